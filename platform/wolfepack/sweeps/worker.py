"""What a worker does. It reads and writes no results: they go back to the driver."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any, NamedTuple

from wolfepack.execution.coordinator import certify
from wolfepack.execution.trial import run_trial
from wolfepack.results.outcome import Outcome
from wolfepack.storage.spec import RunSettings, place_and_time
from wolfepack_cluster.nodes.calls import LostError
from wolfepack_cluster.nodes.placement import Layout
from wolfepack_cluster.shards.objective import shard
from wolfepack_solvers.algorithms.base import Solver
from wolfepack_solvers.algorithms.bound import Bound
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.objectives.base import Objective


class Stage(NamedTuple):
    objective: Objective
    constraint: Constraint


@contextmanager
def set_stage(objective: Objective, constraint: Constraint, layout: Layout) -> Iterator[Stage]:
    """The problem made ready, for all the trials on it that come this worker's way."""
    with shard(objective, layout) if layout.shards else nullcontext(objective) as oracle:
        oracle.prepare()
        yield Stage(oracle, constraint)


def prove(stage: Stage) -> Bound | None:
    return certify(*stage)


def attempt(
    solver: Solver, settings: RunSettings, bound: Bound | None, stage: Stage
) -> tuple[Outcome, dict[str, Any]]:
    """How the trial ended, and where and when it ran. A lost shard is the pool's to deal with."""
    circumstances = place_and_time()
    return run_trial(*stage, solver, settings, bound, passing=(LostError,)), circumstances
