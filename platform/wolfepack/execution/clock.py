"""A solver's time, without what is spent once and would not be spent again."""

import importlib
import threading
import time
from collections.abc import Callable
from typing import Any

from wolfepack_machine.kernels import compiling_seconds, is_compiling

_MACHINERY: Any = importlib._bootstrap
_load = _MACHINERY._find_and_load
"""Python has no hook for the end of an import, so this, which they all pass, is wrapped."""
_running: dict[int, "Clock"] = {}
"""The clock that is running on each thread."""


class Clock:
    """Adds up the time inside its `with` blocks, less any that went on compiling or on imports."""

    def __init__(self, compiled_elsewhere: Callable[[], float]) -> None:
        """`compiled_elsewhere` gives the seconds that shards have spent compiling so far."""
        self.seconds = self.importing = self._start = 0.0
        self._elsewhere = compiled_elsewhere

    def __enter__(self) -> None:
        _running[threading.get_ident()], _MACHINERY._find_and_load = self, _timed_load
        self._start = self.now()

    def __exit__(self, *failure: object) -> None:
        self.seconds += max(self.now() - self._start, 0.0)
        _running.pop(threading.get_ident(), None)
        if not _running:
            _MACHINERY._find_and_load = _load

    def now(self) -> float:
        return time.perf_counter() - compiling_seconds() - self._elsewhere() - self.importing


def _timed_load(*arguments: Any) -> Any:
    thread = threading.get_ident()
    # What the compiler imports is part of its own time.
    if is_compiling() or (clock := _running.pop(thread, None)) is None:
        return _load(*arguments)
    start = clock.now()
    try:
        return _load(*arguments)
    finally:
        clock.importing += clock.now() - start
        _running[thread] = clock
