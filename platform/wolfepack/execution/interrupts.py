"""Ctrl-C, SIGTERM and SIGHUP stop a solver at once, but wait while its run is being stored."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]
_PATIENCE = 3
"""The signal with this number gets through, whatever is being written."""


class Interrupts:
    """Turns each of the signals into KeyboardInterrupt, raised only where that is allowed."""

    def __init__(self) -> None:
        self._received = 0
        self._allowed = True

    @contextmanager
    def watch(self) -> Iterator[None]:
        """Handle the signals for the block, except any that is ignored, as under nohup."""
        main = threading.current_thread() is threading.main_thread()
        previous = {
            number: signal.signal(number, self._receive)
            for number in _SIGNALS
            if main and signal.getsignal(number) not in (signal.SIG_IGN, None)
        }
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)

    @contextmanager
    def held(self) -> Iterator[None]:
        """Put off a signal until the block ends, or until it enters `allowed`."""
        self._allowed = False
        try:
            yield
        finally:
            self._allowed = True
        self._raise_pending()

    @contextmanager
    def allowed(self) -> Iterator[None]:
        try:
            self._allowed = True
            self._raise_pending()
            yield
        finally:
            self._allowed = False

    @contextmanager
    def deferred(self) -> Iterator[None]:
        """For work that cannot be cut short: a signal is raised as the next such block begins."""
        self._raise_pending()
        yield

    def _receive(self, number: int, frame: FrameType | None) -> None:
        self._received += 1
        if self._allowed or self._received >= _PATIENCE:
            raise KeyboardInterrupt

    def _raise_pending(self) -> None:
        if self._received:
            raise KeyboardInterrupt
