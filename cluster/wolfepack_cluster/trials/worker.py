"""The actor that runs a pool's jobs."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from wolfepack_cluster.transfer.payloads import Payload, Recipient
from wolfepack_machine.blas import set_openmp_threads
from wolfepack_machine.threads import use_threads
from wolfepack_solvers.errors import RunError, sentence

BATCH_SECONDS = 0.25
"""A batch should take no longer. A worker hands back the jobs that it has not begun by then."""


class Worker(Recipient):
    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._stack = ExitStack()
        self._setting: Any = None

    def load(self, payload: Payload) -> float:
        """Set up for the jobs that follow, and say how many seconds that took."""
        start = time.perf_counter()
        self._stack.close()
        self._setting = None
        with self._opened(payload) as setting:
            self._setting = self._stack.enter_context(setting())
        return time.perf_counter() - start

    def run(self, batch: list[tuple[Payload | None, Payload]]) -> list[tuple[Any, float]]:
        """Do tasks, each after its setting if it has a new one; give their results and seconds."""
        results, began = [], time.perf_counter()
        for setting, payload in batch:
            start = time.perf_counter()
            if setting:
                self.load(setting)
            with self._opened(payload) as task:
                results.append((task(self._setting), time.perf_counter() - start))
            if time.perf_counter() - began > BATCH_SECONDS:
                break
        return results

    @contextmanager
    def _opened(self, payload: Payload) -> Iterator[Any]:
        try:
            thing = payload.open()
            set_openmp_threads(self._threads)
            with use_threads(self._threads):
                yield thing
        except SystemExit as error:
            raise RunError(sentence(error)) from error
