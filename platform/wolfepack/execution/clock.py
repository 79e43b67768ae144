"""A solver's time, without what is spent once and would not be spent again."""

import importlib
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from wolfepack_solvers.numerics.kernels import is_compiling, on_compilation


class Clock:
    """Adds up the time inside `running`, less any that went on compiling kernels or on imports."""

    def __init__(self, compiled_elsewhere: Callable[[], float]) -> None:
        """`compiled_elsewhere` gives the seconds that shards have spent compiling so far."""
        self.seconds = 0.0
        self._elsewhere = compiled_elsewhere

    @contextmanager
    def running(self) -> Iterator[None]:
        excused = [-self._elsewhere()]
        start = time.perf_counter()
        with on_compilation(excused.append), _on_import(excused.append):
            yield
        elapsed = time.perf_counter() - start
        self.seconds += max(elapsed - sum(excused, self._elsewhere()), 0.0)


@contextmanager
def _on_import(report: Callable[[float], None]) -> Iterator[None]:
    """Report the seconds that this thread spends loading each module that was not yet loaded.

    Python has no hook for the end of an import, so the function that they all pass is wrapped.
    """
    machinery: Any = importlib._bootstrap
    load, thread, loading = machinery._find_and_load, threading.get_ident(), False

    def timed(*arguments: Any) -> Any:
        nonlocal loading
        # What the compiler imports is part of its own time.
        if loading or threading.get_ident() != thread or is_compiling():
            return load(*arguments)
        loading, start = True, time.perf_counter()
        try:
            return load(*arguments)
        finally:
            loading = False
            report(time.perf_counter() - start)

    machinery._find_and_load = timed
    try:
        yield
    finally:
        if machinery._find_and_load is timed:
            machinery._find_and_load = load
