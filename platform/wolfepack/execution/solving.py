"""`solve` and `certify`: the plain calls, with no files and no tracking."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from wolfepack.execution.coordinator import Callback, Coordinator
from wolfepack.execution.counting import CountingObjective
from wolfepack.execution.placement import Placed
from wolfepack.execution.solver_spec import SolverSpec
from wolfepack.execution.starts import feasible_start, point_of, started
from wolfepack.observer import Observer
from wolfepack.problems.fit import aligned, check_fit, default_solver
from wolfepack.registry.keywords import suggesting
from wolfepack.results.result import Result
from wolfepack.results.trajectory import Record
from wolfepack.storage.spec import RunSettings
from wolfepack_machine.threads import use_threads
from wolfepack_solvers.algorithms.base import Solver
from wolfepack_solvers.algorithms.bound import Bound
from wolfepack_solvers.bounds.tight import tight_bound
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.constraints.lower import from_lower_bounds
from wolfepack_solvers.errors import require_count
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.objectives.structure import structure_of


@suggesting
def solve(
    objective: Objective,
    constraint: Constraint,
    solver: Solver | str | None = None,
    *,
    certify: bool = False,
    rounding: bool = False,
    time_limit: float | None = None,
    call_limit: int | None = None,
    start: Any = None,
    threads: int | None = None,
    on_step: Callable[[Record], object] | None = None,
    callback: Callback | None = None,
) -> Result:
    """Maximize the objective over the constraint in this process, with no files and no tracking.

    Args:
        objective: The function to maximize.
        constraint: The feasible set. Whatever it was given by name is matched to the variables.
        solver: An object, or its text, such as "pga:step=sqrt,scale=10". By default, "auto".
        certify: Whether to spend more on a tight upper bound.
        rounding: Whether to add a point of whole units, as `Result.rounded`.
        time_limit: The seconds after which the answer so far is returned. By default, no limit.
        call_limit: The most evaluations of the objective. By default, no limit.
        start: Where to begin: an array, a dict or Series by name, a file, a `Result` or a `Run`.
            By default, 0. A solver that cannot use it says so.
        threads: The cores to use. By default, all.
        on_step: Called with each step's `Record`, off the clock.
        callback: Called with each step's `Record` and a copy of its x, off the clock. If it
            returns True or raises `StopIteration`, the run ends there.

    Example:
        >>> f = wolfepack.Revenue("karate-club", q=0.8)
        >>> result = wolfepack.solve(f, wolfepack.Budget(10, 20, dimension=34))
        >>> round(float(result.x.sum()), 6), result.certified > 0.5
        (20.0, True)
    """
    require_count("threads", threads)
    settings, observer = RunSettings(0, time_limit, certify, rounding, call_limit), Observer()
    constraint = aligned(objective, constraint)
    chosen = SolverSpec.of(solver or default_solver(objective, constraint), None, 0)
    check_fit(objective, constraint, chosen.solver, rounding)
    notices = list(objective.notices)
    if start is not None:
        x = feasible_start(point_of(start, objective, constraint), constraint, notices.append)
        constraint = started(constraint, x, chosen, notices.append)
    with use_threads(threads):
        placed = Placed(objective)
        bound = prove_bound(placed, constraint) if certify else None
        coordinator = Coordinator(placed, constraint, chosen.solver, settings, bound)
        for record in coordinator.records(callback=callback):
            if on_step:
                on_step(record)
        result = coordinator.result()
        result = replace(result, x=np.array(result.x), notices=(*notices, *result.notices))
    for notice in result.notices:
        observer.notice(notice)
    return result


def certify(objective: Objective, constraint: Constraint) -> Bound | None:
    """The tightest upper bound on the optimum that Wolfepack can prove, or None if there is none.

    Args:
        objective: The function to maximize. The bound rests on what it declares.
        constraint: The feasible set.

    Example:
        >>> bound = wolfepack.certify(wolfepack.Modular([3, 2, 1]), wolfepack.Budget([1, 1, 1], 2))
        >>> round(bound.value, 6)
        5.0
    """
    return prove_bound(Placed(objective), aligned(objective, constraint))


def prove_bound(placed: Placed, constraint: Constraint) -> Bound | None:
    """The tight bound of a problem that has been placed."""

    def prove() -> Bound | None:
        # A sampled objective is bounded through its closed form, which the shards do not hold.
        on_slices = structure_of(placed.objective).closed_form is None
        problem = from_lower_bounds(*placed.pair(constraint, on_slices=on_slices))
        problem.objective.prepare()
        problem.constraint.prepare()
        return tight_bound(CountingObjective(problem.objective), problem.constraint)

    return placed.shards.persist(prove) if placed.shards else prove()
