"""The shard actors of one objective: started, asked, and replaced when they are lost."""

import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from wolfepack_cluster.nodes import capacity, groups, inventory
from wolfepack_cluster.nodes.calls import LostError
from wolfepack_cluster.nodes.placement import Layout
from wolfepack_cluster.nodes.runtime import ray
from wolfepack_cluster.shards.actor import CONCURRENT_CALLS, ShardActor
from wolfepack_cluster.shards.meter import Meter
from wolfepack_cluster.shards.rounds import Rounds, gather
from wolfepack_cluster.transfer.messages import array_bytes
from wolfepack_cluster.transfer.payloads import Packer, supply
from wolfepack_solvers.errors import RunError
from wolfepack_solvers.numerics.blocks import block_size
from wolfepack_solvers.numerics.space import Program, Space
from wolfepack_solvers.sharding.division import divide
from wolfepack_solvers.sharding.messages import Compute
from wolfepack_solvers.sharding.shard import Shard
from wolfepack_solvers.sharding.workloads import Workload

START_SECONDS = 120
"""How long shards may wait for cores on a busy cluster."""
DEADLINE_SECONDS = 900.0
"""How long a shard may take over one call before it counts as hung."""
ATTEMPTS = 4
_LOAD_SECONDS = 600
"""Allowed on top of the deadline for compiling kernels and building a part."""

Outcome = TypeVar("Outcome")


class ShardGroup:
    """Actors that hold parts of the workloads and, given a `dimension`, slices of vectors.

    On a sweep's worker, a lost shard is left to the pool to replace.

    Attributes:
        space: The vectors on the shards, if they hold any. It is a new one after each loss.
    """

    def __init__(
        self,
        workloads: Sequence[Workload],
        layout: Layout,
        deadline: float | None,
        notice: Callable[[str], None],
        dimension: int | None = None,
    ) -> None:
        self.layout, self.meter = layout, Meter()
        self.actors: list[Any] = [None] * layout.shards
        self.space: Space | None = None
        self._workloads, self._notice, self._dimension = workloads, notice, dimension
        self._deadline = deadline or DEADLINE_SECONDS
        self._reserved, self._started = groups.is_reserved(layout), time.monotonic()
        self._rounds: Rounds | None = None
        self._losses = 0

    def start(self) -> None:
        self.persist(lambda: None)

    def ask(self, workload: int, message: Any) -> list[Any]:
        """The parts' replies to a message of whole arrays."""

        def round_trip() -> list[Any]:
            assert self._rounds
            program = Program([Compute(workload, message)])
            return [reply for (reply,) in self._rounds.run(program, array_bytes(message))]

        return self.persist(round_trip)

    def persist(self, work: Callable[[], Outcome]) -> Outcome:
        """Do work that needs no earlier vector, and do it again on new shards if some are lost."""
        losses = 0
        while True:
            try:
                self._replace_missing()
                return work()
            except LostError as loss:
                if not self._accept(loss, losses := losses + 1):
                    raise

    def recover(self, loss: RunError) -> bool:
        """Rebuild the shards, if the error is a loss that is theirs to mend. No vector is kept."""
        if not isinstance(loss, LostError):
            return False
        if self._rounds and self._rounds.loss is None:
            # A call on whole arrays met the loss first, and has rebuilt them.
            return True
        self._losses += 1
        if accepted := self._accept(loss, self._losses):
            self.start()
        return accepted

    def progressed(self) -> None:
        """Note that the run has got further than ever, so its next loss is not one in a row."""
        self._losses = 0

    def peak_memory(self) -> list[int]:
        """The most bytes that each shard has held."""
        return self._gather([actor.peak_memory.remote() for actor in self.actors])

    def hosts(self) -> list[str]:
        """The address of each shard's host."""
        return self._gather([actor.host.remote() for actor in self.actors])

    def stop(self) -> None:
        self._kill(range(len(self.actors)))
        if self._rounds:
            self._rounds.close()

    def _accept(self, loss: LostError, in_a_row: int) -> bool:
        self._kill(loss.actors)
        self._rounds = None
        if self._reserved:
            return False
        if in_a_row >= ATTEMPTS:
            self._losses = 0
            raise RunError(
                f"A shard was lost {ATTEMPTS} times in a row ({loss}); check the nodes "
                "and their memory, or raise --deadline if a call is just slow."
            ) from loss
        self.meter.rebuilds += 1
        self._notice(f"A shard was lost ({loss}); rebuilding it on what remains.")
        return True

    def _replace_missing(self) -> None:
        """Fill the vacancies. If the shards no longer fit, wait for nodes or start with fewer."""
        if self._rounds:
            return
        if not (self._reserved or capacity.has_room(self.layout)):
            self.stop()
            memory = sum(size.memory for each in self._workloads if (size := each.size()))
            elapsed = time.monotonic() - self._started
            self.layout = capacity.refit(self.layout, memory, elapsed, self._notice)
            self.actors = [None] * self.layout.shards
        nodes = inventory.nodes()
        shards = self._divide()
        vacant = [index for index, actor in enumerate(self.actors) if actor is None]
        try:
            self._fill([shards[index] for index in vacant], nodes)
        except BaseException as error:
            self._kill(vacant)
            if isinstance(error, LostError):
                raise LostError(error.cause) from error
            raise
        self._gather([actor.meet.remote(self.actors) for actor in self.actors])
        self._rounds = Rounds(self.actors, self._deadline, self.meter)
        if self._dimension:
            self.space = Space(self._rounds, shards[0].cuts, self._workloads)

    def _divide(self) -> list[Shard]:
        count, dimension = self.layout.shards, self._dimension or 0
        if dimension:
            cuts, shares = divide(self._workloads, dimension, count)
        else:
            splits = [workload.split(count) for workload in self._workloads]
            cuts, shares = [0] * (count + 1), [list(each) for each in zip(*splits, strict=True)]
        return [Shard(k, cuts, block_size(dimension), parts) for k, parts in enumerate(shares)]

    def _fill(self, shards: list[Shard], nodes: list[inventory.Node]) -> None:
        payloads = list(map(Packer().pack, shards))
        started = [self._launch(shard.index) for shard in shards]
        self._await_cores(started, nodes)
        supply(started, payloads, self._gather)
        loads = [
            actor.load.remote(payload) for actor, payload in zip(started, payloads, strict=True)
        ]
        self._gather(loads, _LOAD_SECONDS)

    def _launch(self, index: int) -> Any:
        options = groups.shard_options(index, self.layout)
        # Nothing reads Ray's record of each call, which costs the caller time to keep.
        options |= {"max_concurrency": CONCURRENT_CALLS, "enable_task_events": False}
        remote: Any = ray.remote(**options)(ShardActor)
        self.actors[index] = remote.remote(self.layout.threads)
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
        return gather(calls, self._deadline + extra_seconds)

    def _kill(self, indices: Sequence[int]) -> None:
        for index in indices:
            if self.actors[index] is not None:
                ray.kill(self.actors[index])
                self.actors[index] = None
