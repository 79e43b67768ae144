"""The actor that holds one part of each of an objective's workloads."""

import time
from typing import Any

from wolfepack_cluster.nodes.memory import peak_memory, reset_peak_memory
from wolfepack_cluster.transfer.payloads import Payload, Recipient
from wolfepack_solvers.numerics.kernels import use_threads
from wolfepack_solvers.sharding.workloads import Part


class Shard(Recipient):
    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._parts: list[Part] = []

    def load(self, payload: Payload) -> None:
        reset_peak_memory()
        self._parts = payload.open()
        with use_threads(self._threads):
            for part in self._parts:
                part.prepare()

    def compute(self, workload: int, message: Any) -> tuple[Any, float]:
        """The part's reply, and the seconds it took."""
        start = time.perf_counter()
        with use_threads(self._threads):
            return self._parts[workload].compute(message), time.perf_counter() - start

    def peak_memory(self) -> int:
        return peak_memory()
