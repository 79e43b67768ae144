"""From a fractional answer to a choice that can be acted on: whole units, or a stable set."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wolfepack_solvers.algorithms.base import Step
from wolfepack_solvers.algorithms.search.base import Stage, Task, gathered
from wolfepack_solvers.algorithms.search.exchanges import Exchanges
from wolfepack_solvers.algorithms.search.guards import GuardedObjective
from wolfepack_solvers.algorithms.search.stable_sets import StableSetSearch, stable_set_graph
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.constraints.polytope import Matching
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.objectives.structure import structure_of
from wolfepack_solvers.rounding import matchings, pipage
from wolfepack_solvers.subclasses import redefines


class Rounded(NamedTuple):
    """A feasible point of whole numbers, or for `Stability` equal shares on a stable set.

    Attributes:
        x: The point.
        value: The objective there.
        standard_error: That of the value, if the objective is sampled; by default, None.
    """

    x: Vector
    value: float
    standard_error: float | None = None


def objection(constraint: Constraint, objective: Objective) -> str | None:
    """Why an answer to this problem cannot be rounded, with the cure; None if it can."""
    if not (constraint.is_grouped or _is_matching(constraint)):
        if stable_set_graph(objective, constraint) is not None:
            return None
        return (
            "works on a box, a budget, groups, a partition or a matching, and for stability on "
            "the simplex; use one of those, or do not round"
        )
    if constraint.upper.max() < 1:
        return "gives whole units, but every upper bound is below 1; raise upper"
    return None


def round_point(objective: Objective, constraint: Constraint, x: Vector, seed: int) -> Rounded:
    """The best of several roundings of x, improved by a local search. It works on whole arrays."""
    task, x = Task(objective, constraint, seed=seed), np.asarray(x)
    search: Stage | None = None
    if (graph := stable_set_graph(objective, constraint)) is not None:
        best, search = Step(x.copy(), -np.inf), StableSetSearch(task, graph)
    else:
        guarded = GuardedObjective(objective)
        steps = (
            Step(each, guarded.value(each)) for each in _roundings(guarded, constraint, x, seed)
        )
        best = max(steps, key=lambda step: step.value)
        if constraint.is_grouped and objective.properties.smooth:
            best = pipage.top_up(guarded, gathered(constraint), _tops(constraint), best)
        if not objective.properties.noisy or structure_of(objective).exact_at_corners:
            search = Exchanges(task, whole=True)
    for step in search.run(0, best, best, None) if search else ():
        best = step
    value, error = objective.estimate(best.x)
    return Rounded(np.array(best.x), value, error if objective.properties.sampled else None)


def _roundings(
    objective: Objective, constraint: Constraint, x: Vector, seed: int
) -> Iterator[Vector]:
    x = np.clip(x, 0, _tops(constraint))
    x = np.where(np.abs(x - np.round(x)) < pipage.WHOLE, np.round(x), x)
    if isinstance(constraint, Matching):
        return matchings.roundings(objective, constraint, x, seed)
    budgets = gathered(constraint)
    return (pipage.within(budgets, each) for each in pipage.roundings(objective, budgets, x, seed))


def _tops(constraint: Constraint) -> Vector:
    return np.floor(np.asarray(constraint.upper))


def _is_matching(constraint: Constraint) -> bool:
    return isinstance(constraint, Matching) and not redefines(
        constraint, "contains", "inequalities"
    )
