"""`evaluate`: what an allocation that the user already has is worth."""

import json
import os
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from wolfepack.execution.counting import CallLog, CountingObjective
from wolfepack.execution.placement import Placed, in_this_process
from wolfepack.execution.referee import FEASIBLE, Referee
from wolfepack.execution.session import Session
from wolfepack.execution.starts import read_point
from wolfepack.execution.trial import prove_bound
from wolfepack.observer import Observer
from wolfepack.problems.problem import Problem
from wolfepack.problems.request import TrialRequest
from wolfepack.registry.keywords import suggesting
from wolfepack.results import display
from wolfepack.results.result import certified_share
from wolfepack_solvers.algorithms.bound import Bound
from wolfepack_solvers.bounds.running import RunningBound
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.constraints.lower import AtLeast, from_lower_bounds
from wolfepack_solvers.numerics.vectors import Vector, dot
from wolfepack_solvers.objectives.base import Objective


@dataclass(frozen=True, repr=False)
class Evaluation:
    """What an allocation is worth, whether it is allowed, and how far from the best it can be.

    Attributes:
        problem: The problem in words.
        value: The objective at the allocation; None if that is outside the objective's domain.
        standard_error: That of a value which is an estimate.
        feasible: Whether it meets the constraint, to a millionth of each limit.
        violation: If not, a limit that it breaks.
        upper_bound: No feasible point is worth more.
        bound: How that was proved.
        certified: The share of the optimum that it is proved to reach, if it is feasible.
    """

    problem: str
    value: float | None
    standard_error: float | None
    feasible: bool
    violation: str | None
    upper_bound: float | None
    bound: str | None
    certified: float | None

    def __repr__(self) -> str:
        return display.one_line("Evaluation", asdict(self) | {"problem": None, "bound": None})

    def _repr_html_(self) -> str:
        return display.as_html("Evaluation", asdict(self))

    def to_json(self) -> str:
        """One line of JSON, as `--json` prints it."""
        return json.dumps(asdict(self))


@suggesting
def evaluate(
    objective: str | Objective,
    allocation: Any,
    constraint: str | Constraint | None = None,
    *,
    dataset: Any = None,
    directed: bool | None = None,
    upper: Any = None,
    lower: Any = None,
    budget: float | str | None = None,
    certify: bool = True,
    seed: int = 0,
    workspace: str | os.PathLike[str] | None = None,
    observer: Observer | None = None,
) -> Evaluation:
    """Judge an allocation that you already have, as `wolfepack evaluate` does. Nothing is stored.

    Args:
        objective: An object, or its text, such as "revenue:q=0.8".
        allocation: A file, a run or its id, a `Result`, an array, or a dict or Series by name.
            Names that are left out get 0.
        constraint: An object, or its text. By default, a budget.
        dataset: Anything that `load_graph` takes, or a matrix.
        directed: Whether the graph's edges have a direction. By default, what the data says.
        upper: The most that a variable may take, as for `run`.
        lower: The least that a variable may take, as for `run`.
        budget: The most to spend, as for `run`.
        certify: Whether to prove a tight bound, as by default, or only a quick one.
        seed: The seed of whatever is random. By default, 0.
        workspace: Where to look for a run's id. By default, as for `run`.
        observer: Is told of progress and notices. By default, notices are logged.

    Example:
        >>> gains = wolfepack.Modular({"ann": 3, "bob": 2, "cy": 1})
        >>> found = wolfepack.evaluate(gains, {"cy": 1, "ann": 1}, wolfepack.Budget([1, 1, 1], 2))
        >>> found.value, found.feasible, round(found.certified, 3)
        (4.0, True, 0.8)
    """
    request = TrialRequest(
        objective=objective,
        dataset=dataset,
        directed=directed,
        upper=upper,
        lower=lower,
        budget=budget,
        constraint=constraint,
        seed=seed,
    )
    session = Session(workspace=workspace, observer=observer)
    session.observer.working("Loading the problem")
    problem = session.builder.problem(request)
    x = read_point("The allocation", allocation, problem.inputs, session.find_run)
    with in_this_process(problem.objective, None):
        return _judge(problem, x, certify, session.observer)


def _judge(problem: Problem, x: Vector, certify: bool, observer: Observer) -> Evaluation:
    # Objects are hashed as they were given, before anything is worked out on them.
    label = problem.label
    objective = problem.objective
    referee = Referee(objective, problem.constraint, CallLog(), strict=True)
    feasible = referee.is_feasible(x)
    inside = np.clip(x, 0, objective.upper)
    objective.prepare()
    is_defined = feasible or np.array_equal(inside, x)
    value, error = CountingObjective(objective).estimate(inside) if is_defined else (None, 0.0)
    observer.working("Proving a bound")
    bound = _bound(problem, inside if feasible else problem.constraint.start(), certify)
    if feasible and value is not None and not objective.properties.sampled:
        referee.test_bound(bound, value)
    for notice in (*problem.notices, *referee.findings.notices.values()):
        observer.notice(notice)
    bound = None if referee.findings.doubt else bound
    return Evaluation(
        problem=label,
        value=value,
        standard_error=error if objective.properties.sampled else None,
        feasible=feasible,
        violation=None if feasible else _violation(problem, x),
        upper_bound=bound and bound.value,
        bound=bound and bound.method,
        certified=certified_share(value, bound) if feasible and value is not None else None,
    )


def _bound(problem: Problem, x: Vector, tight: bool) -> Bound | None:
    known = prove_bound(Placed(problem.objective), problem.constraint) if tight else None
    moved = from_lower_bounds(problem.objective, problem.constraint)
    moved.constraint.prepare()
    bounds = RunningBound(CountingObjective(moved.objective), moved.constraint, known)
    bounds.open()
    bounds.close(moved.reduce(x))
    return bounds.bound


def _violation(problem: Problem, x: Vector) -> str:
    limits = problem.constraint
    lower = limits.lower if isinstance(limits, AtLeast) else np.zeros(len(x))
    slack = FEASIBLE * limits.upper
    for outside, side, bounds in (
        (x > limits.upper + slack, "above its upper", limits.upper),
        (x < np.where(lower > 0, lower * (1 - FEASIBLE), -slack), "below its lower", lower),
    ):
        for at in np.flatnonzero(outside)[:1].tolist():
            name = problem.labels(at, at + 1)[0].as_py()
            return f"{name!r} has {x[at]:.10g}, {side} bound of {bounds[at]:.10g}"
    order, offsets, weights, budgets = limits.group_structure()
    for group, budget in enumerate(budgets):
        members = np.asarray(order)[offsets[group] : offsets[group + 1]]
        if (spent := dot(np.asarray(weights)[members], x[members])) > budget * (1 + FEASIBLE):
            first = problem.labels(members[0], members[0] + 1)[0].as_py()
            who = "it" if len(budgets) == 1 else f"the group of {first!r}"
            return f"{who} spends {spent:.10g} of a budget of {budget:.10g}"
    return f"it breaks a limit of the constraint {problem.constraint_choice.name}"
