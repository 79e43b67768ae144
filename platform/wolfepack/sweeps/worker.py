"""What a worker does. It reads and writes no results: they go back to the driver."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from wolfepack.execution.building import started
from wolfepack.execution.placement import Placed, placed_on
from wolfepack.execution.trial import gathered, prove_bound, run_trial
from wolfepack.results.outcome import Outcome
from wolfepack.storage.spec import RunSettings, place_and_time
from wolfepack_cluster.nodes.calls import LostError
from wolfepack_cluster.nodes.placement import Layout
from wolfepack_solvers.algorithms.base import Solver
from wolfepack_solvers.algorithms.bound import Bound
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import Objective


class Stage(NamedTuple):
    placed: Placed
    constraint: Constraint


@contextmanager
def set_stage(
    objective: Objective, constraint: Constraint, layout: Layout, deadline: float | None
) -> Iterator[Stage]:
    """The problem made ready, for all the trials on it that come this worker's way."""
    with placed_on(objective, layout, deadline) as placed:
        placed.objective.prepare()
        yield Stage(placed, constraint)


def prove(stage: Stage) -> Bound | None:
    return prove_bound(*stage)


def attempt(
    solver: Solver, start: Vector | None, settings: RunSettings, bound: Bound | None, stage: Stage
) -> tuple[Outcome, dict[str, Any]]:
    """How the trial ended, and where and when it ran. A lost shard is the pool's to deal with."""
    circumstances = place_and_time()
    constraint = started(stage.constraint, start)
    outcome = run_trial(
        stage.placed, constraint, solver, settings, bound, gathered, passing=(LostError,)
    )
    return outcome, circumstances
