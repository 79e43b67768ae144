"""The shard actors of one objective: started, asked, timed, and replaced when they are lost."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wolfepack_cluster.nodes import inventory
from wolfepack_cluster.nodes.calls import LostError, reply
from wolfepack_cluster.nodes.placement import Layout, shrink
from wolfepack_cluster.nodes.runtime import ray
from wolfepack_cluster.shards.actor import Shard
from wolfepack_cluster.transfer.payloads import LARGE_BYTES, Packer, supply
from wolfepack_solvers.errors import RunError
from wolfepack_solvers.sharding.workloads import Workload

START_SECONDS = 120
"""How long shards may wait for cores on a busy cluster."""
DEADLINE_SECONDS = 900.0
"""How long a shard may take over one call before it counts as hung."""
ATTEMPTS = 4
_LOAD_SECONDS = 600
"""Allowed on top of the deadline for compiling kernels and building a part."""


@dataclass
class Meter:
    """Totals over all calls. A round trip is the slowest shard's work plus communication."""

    mean_compute: float = 0.0
    slowest_compute: float = 0.0
    round_trips: float = 0.0
    bytes_sent: int = 0
    rebuilds: int = 0


class ShardGroup:
    """Inside a placement group, a lost shard is left to the group's owner to replace."""

    def __init__(
        self,
        workloads: Sequence[Workload],
        layout: Layout,
        deadline: float | None,
        notice: Callable[[str], None],
    ) -> None:
        self.layout = layout
        self.actors: list[Any] = [None] * layout.shards
        self.meter = Meter()
        self._workloads, self._notice = workloads, notice
        self._deadline = deadline or DEADLINE_SECONDS
        self._group = ray.util.get_current_placement_group()

    def start(self) -> None:
        self._persist(lambda: None)

    def ask(self, workload: int, message: Any) -> list[Any]:
        return self._persist(lambda: self._round_trip(workload, message))  # type: ignore[no-any-return]

    def peak_memory(self) -> list[int]:
        return self._gather([actor.peak_memory.remote() for actor in self.actors])

    def stop(self) -> None:
        self._kill(range(len(self.actors)))

    def _round_trip(self, workload: int, message: Any) -> list[Any]:
        start, meter, size = time.perf_counter(), self.meter, _size(message)
        sent = ray.put(message) if size >= LARGE_BYTES else message
        calls = [actor.compute.remote(workload, sent) for actor in self.actors]
        replies, seconds = zip(*self._gather(calls), strict=True)
        meter.round_trips += time.perf_counter() - start
        meter.mean_compute += sum(seconds) / len(seconds)
        meter.slowest_compute += max(seconds)
        meter.bytes_sent += size * len(replies) + _size(replies)
        return list(replies)

    def _persist(self, work: Callable[[], Any]) -> Any:
        """Calls are stateless, and any number of shards gives the same bits, so just try again."""
        losses = 0
        while True:
            try:
                self._replace_missing()
                return work()
            except LostError as loss:
                self._kill(loss.actors)
                if self._group:
                    raise
                if (losses := losses + 1) == ATTEMPTS:
                    raise RunError(
                        f"A shard was lost {ATTEMPTS} times in a row ({loss}); check the nodes "
                        "and their memory, or raise --deadline if a call is just slow."
                    ) from loss
                self.meter.rebuilds += 1
                self._notice(f"A shard was lost ({loss}); rebuilding it on what remains.")

    def _replace_missing(self) -> None:
        """Fill the vacancies. If the shards no longer fit, start afresh with fewer."""
        if all(actor is not None for actor in self.actors):
            return
        nodes = inventory.nodes()
        fitting = shrink([node.cores for node in nodes], self.layout)
        if not fitting.shards:
            raise RunError("No node with cores remains in the cluster; start one, and run again.")
        if fitting != self.layout:
            self.stop()
            self.layout, self.actors = fitting, [None] * fitting.shards
        vacant = [index for index, actor in enumerate(self.actors) if actor is None]
        try:
            self._fill(vacant, nodes)
        except BaseException as error:
            self._kill(vacant)
            if isinstance(error, LostError):
                raise LostError(error.cause) from error
            raise

    def _fill(self, vacant: list[int], nodes: list[inventory.Node]) -> None:
        splits = [workload.split(self.layout.shards) for workload in self._workloads]
        packer, shares = Packer(), list(zip(*splits, strict=True))
        payloads = [packer.pack(list(shares[index])) for index in vacant]
        started = [self._launch(index) for index in vacant]
        self._await_cores(started, nodes)
        supply(started, payloads, self._gather)
        loads = [
            actor.load.remote(payload) for actor, payload in zip(started, payloads, strict=True)
        ]
        self._gather(loads, _LOAD_SECONDS)

    def _launch(self, index: int) -> Any:
        place: Any = "SPREAD"
        if self._group:
            place = ray.util.scheduling_strategies.PlacementGroupSchedulingStrategy(
                self._group, index
            )
        threads = self.layout.threads
        remote = ray.remote(num_cpus=threads, scheduling_strategy=place)(Shard)
        self.actors[index] = remote.remote(threads)
        return self.actors[index]

    def _await_cores(self, started: list[Any], nodes: list[inventory.Node]) -> None:
        calls, limit = (
            [actor.answer.remote() for actor in started],
            time.monotonic() + START_SECONDS,
        )
        while ray.wait(calls, num_returns=len(calls), timeout=0.5)[1]:
            if not set(nodes) <= set(inventory.nodes()):
                raise LostError("its node went down")
            if time.monotonic() > limit:
                raise RunError(
                    f"The shards had not started after {START_SECONDS:g} seconds; free some of "
                    "the cluster's cores, or ask for fewer shards or threads."
                )
        self._gather(calls)

    def _gather(self, calls: list[Any], extra_seconds: float = 0.0) -> list[Any]:
        seconds = self._deadline + extra_seconds
        limit, replies, losses = time.monotonic() + seconds, [], {}
        for index, call in enumerate(calls):
            try:
                replies.append(reply(call, max(limit - time.monotonic(), 0.1)))
            except ray.exceptions.GetTimeoutError:
                losses[index] = f"it gave no answer in {seconds:g} seconds"
            except LostError as loss:
                losses[index] = loss.cause
        if losses:
            raise LostError(next(iter(losses.values())), tuple(losses))
        return replies

    def _kill(self, indices: Sequence[int]) -> None:
        for index in indices:
            if self.actors[index] is not None:
                ray.kill(self.actors[index])
                self.actors[index] = None


def _size(message: Any) -> int:
    """The bytes in a message's arrays."""
    if isinstance(message, tuple | list):
        return sum(map(_size, message))
    return message.nbytes if isinstance(message, np.ndarray) else 0
