"""`solve` and `certify`: the plain calls, with no files and no tracking."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from wolfepack.execution.coordinator import Callback
from wolfepack.execution.placement import in_this_process
from wolfepack.execution.session import Session
from wolfepack.execution.trial import prove_bound
from wolfepack.problems.request import TrialRequest
from wolfepack.registry.keywords import suggesting
from wolfepack.results.result import Result
from wolfepack.results.trajectory import Record
from wolfepack_solvers.algorithms.base import Solver
from wolfepack_solvers.algorithms.bound import Bound
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import InputError
from wolfepack_solvers.objectives.base import Objective


@suggesting
def solve(
    objective: Objective,
    constraint: Constraint,
    solver: Solver | str | None = None,
    *,
    iterations: int | None = None,
    seed: int = 0,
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
        iterations: The solver's steps, unless it has set its own.
        seed: The seed of rounding, and of a solver that has not set its own. By default, 0.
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
    _require_objects(objective, constraint)
    request = TrialRequest(
        objective=objective,
        constraint=constraint,
        solver=solver or None,
        iterations=iterations,
        seed=seed,
        certify=certify,
        rounding=rounding,
        time_limit=time_limit,
        call_limit=call_limit,
        start=start,
        threads=threads,
    )
    session = Session()
    trial = session.builder.trial(request)
    trial.check_fit()
    outcome = session.attempt(trial, on_step=on_step, callback=callback, passing=(BaseException,))
    assert outcome.result
    result = replace(outcome.result, notices=(*trial.notices, *outcome.result.notices))
    for notice in result.notices:
        session.observer.notice(notice)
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
    _require_objects(objective, constraint)
    problem = Session().builder.problem(TrialRequest(objective=objective, constraint=constraint))
    with in_this_process(problem.objective, None) as placed:
        return prove_bound(placed, problem.constraint)


def _require_objects(objective: object, constraint: object) -> None:
    for given, kind in ((objective, Objective), (constraint, Constraint)):
        if not isinstance(given, kind):
            raise InputError(f"Expected a wolfepack.{kind.__name__} object, not {given!r}.")
