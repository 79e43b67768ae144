"""What a worker does. It reads and writes no results: they go back to the driver."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import NamedTuple

from wolfepack.execution.coordinator import Coordinator, certify
from wolfepack.results.outcome import Outcome
from wolfepack.results.run import Spec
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
    solver: Solver, rules: RunSettings, bound: Bound | None, stage: Stage
) -> tuple[Outcome, Spec]:
    """How the trial ended, and where and when it ran."""
    circumstances = place_and_time()
    coordinator = Coordinator(
        *stage, solver, rules.time_limit, bound=bound, rounding=rules.rounding, seed=rules.seed
    )
    try:
        for _ in coordinator.records():
            pass
    except LostError:
        raise
    except Exception as error:
        return Outcome.of(coordinator, error), circumstances
    return Outcome.of(coordinator, None), circumstances
