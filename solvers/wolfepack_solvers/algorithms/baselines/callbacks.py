"""Turning a library that calls back into an iterator that can be dropped after any item."""

import importlib
import os
from collections.abc import Callable, Iterator
from queue import SimpleQueue
from threading import Event, Thread
from typing import Any, Generic, TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_PATIENCE = 5.0
"""Seconds to wait for a library to unwind. After an interrupt it may be deep in a long step."""


_Jobs = SimpleQueue[tuple[Callable[[], None], Event]]
_spare: list[_Jobs] = []
if hasattr(os, "register_at_fork"):
    # A forked child has none of these threads. Windows cannot fork.
    os.register_at_fork(after_in_child=_spare.clear)


def _on_spare_thread(job: Callable[[], None]) -> Event:
    """Start the job. Threads are used again, since SCIP crashes once 64 different ones have run it.

    An executor's would keep the program from ending while a library is deep in a step.
    """

    def serve(jobs: _Jobs) -> None:
        while True:
            work, ended = jobs.get()
            work()
            del work
            _spare.append(jobs)
            ended.set()

    try:
        jobs = _spare.pop()
    except IndexError:
        jobs = SimpleQueue()
        Thread(target=serve, args=(jobs,), name="wolfepack-baseline", daemon=True).start()
    jobs.put((job, ended := Event()))
    return ended


class AbandonedError(Exception):
    """Nobody reads the items any more, so the library must give up."""


class Callbacks(Generic[Item]):
    """The items that `work` emits. It runs on a thread, but only while the reader waits for one.

    Whatever it hands to `call` runs on the reader's thread, which has the run's thread limits and
    receives its interrupts. An error there goes to the reader, and not through the library.
    """

    def __init__(self, work: "Callable[[Callbacks[Item]], object]") -> None:
        self._work, self._abandoned = work, False
        self._requests: SimpleQueue[tuple[str, Any]] = SimpleQueue()
        self._replies: SimpleQueue[Any] = SimpleQueue()

    def call(self, function: Callable[[], Answer]) -> Answer:
        """The function's result."""
        return self._ask("call", function)  # type: ignore[no-any-return]

    def emit(self, item: Item) -> None:
        """Hand over an item, and wait until the next is wanted."""
        self._ask("item", item)

    def __iter__(self) -> Iterator[Item]:
        ended = _on_spare_thread(self._run)
        try:
            while True:
                kind, content = self._requests.get()
                if kind == "end":
                    return
                if kind == "error":
                    raise content
                if kind == "item":
                    yield content
                self._replies.put(content() if kind == "call" else None)
        finally:
            self._abandoned = True
            self._replies.put(None)
            ended.wait(_PATIENCE)

    def _ask(self, kind: str, content: object) -> Any:
        if not self._abandoned:
            self._requests.put((kind, content))
            reply = self._replies.get()
        if self._abandoned:
            raise AbandonedError
        return reply

    def _run(self) -> None:
        try:
            self._work(self)
            self._requests.put(("end", None))
        except BaseException as error:
            self._requests.put(("error", error))


def missing_extra(package: str, extra: str) -> str | None:
    """The objection of a solver whose package does not load. This keeps loading off the clock.

    Args:
        package: The package that the solver imports.
        extra: The extra of Wolfepack that installs it.
    """
    try:
        importlib.import_module(package)
    except ImportError as error:
        return (
            f"needs the package {package} ({error}), which comes with Wolfepack's extra "
            f"'{extra}' (in its folder: pip install '.[{extra}]')"
        )
    return None
