"""An objective whose parts live in Ray actors."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from wolfepack_cluster.nodes.placement import Layout
from wolfepack_cluster.shards.group import ShardGroup
from wolfepack_solvers.numerics.blocks import is_long
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import Estimate, Objective, Wrapper
from wolfepack_solvers.objectives.cursors import Cursor
from wolfepack_solvers.sharding.workloads import routed

_log = logging.getLogger("wolfepack")


class ShardedObjective(Wrapper):
    """Gives the same bits as the objective it wraps, on whole arrays or on `shards.space`."""

    def __init__(self, objective: Objective, shards: ShardGroup) -> None:
        super().__init__(objective)
        self.shards = shards
        self._routes = {
            workload: partial(shards.ask, number)
            for number, workload in enumerate(objective.workloads())
        }

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        with routed(self._routes):
            return self.inner.evaluate(x)

    def value(self, x: Vector) -> float:
        with routed(self._routes):
            return self.inner.value(x)

    def estimate(self, x: Vector) -> Estimate:
        with routed(self._routes):
            return self.inner.estimate(x)

    def prepare(self) -> None:
        with routed(self._routes):
            self.inner.prepare()

    def cursor(self, x: Vector) -> Cursor:
        """Moving one coordinate takes far less than a round trip, so it is done in this process."""
        return self.inner.cursor(x)


@contextmanager
def shard(
    objective: Objective,
    layout: Layout,
    deadline: float | None = None,
    notice: Callable[[str], None] | None = None,
) -> Iterator[ShardedObjective]:
    """For the block, the objective in actors on the Ray instance that is connected."""
    sliced = objective.runs_on_slices and is_long(objective.dimension)
    dimension = objective.dimension if sliced else None
    shards = ShardGroup(objective.workloads(), layout, deadline, notice or _log.warning, dimension)
    try:
        shards.start()
        yield ShardedObjective(objective, shards)
    finally:
        shards.stop()
