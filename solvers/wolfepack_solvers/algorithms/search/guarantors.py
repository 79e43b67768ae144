"""The solvers whose guarantee `auto` keeps, by running them as one of its stages."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wolfepack_solvers.algorithms.base import Solver, State, Step, continued
from wolfepack_solvers.algorithms.black_box import BlackBoxGreedy
from wolfepack_solvers.algorithms.continuous_greedy import ShrunkenFrankWolfe, SubmodularFrankWolfe
from wolfepack_solvers.algorithms.coordinate import CoordinateGreedy, DoubleGreedy
from wolfepack_solvers.algorithms.frank_wolfe import NonconvexFrankWolfe
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.algorithms.lazy_greedy import LazyGreedy
from wolfepack_solvers.algorithms.non_monotone import NonMonotoneFrankWolfe
from wolfepack_solvers.algorithms.search.base import Stage, Task, gathered
from wolfepack_solvers.algorithms.stochastic import BoostedGradientAscent, StochasticFrankWolfe
from wolfepack_solvers.constraints.activated import ActivatedBudgets
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.constraints.parabolas import Axes
from wolfepack_solvers.numerics.blockwise import beside
from wolfepack_solvers.objectives.structure import quadratic_form

_FEW_VARIABLES, _FEW_ROWS = 100, 100_000
"""Double greedy moves in the coordinator: it is run on this many variables, or matrix entries."""
_FEW_UNITS = 1000
"""Lazy greedy buys a unit at a time: it is run if it can afford at most this many a variable."""


class Guarantor(Stage):
    """A solver, on the problem in the variables where its guarantee holds."""

    needs_point = False

    def __init__(self, task: Task, solver: Solver, axes: Axes | None) -> None:
        super().__init__(task)
        self._solver, self._axes = solver, axes
        self.guarantee = found = solver.guarantee(task.objective, task.constraint)
        if axes and found.ratio is not None:
            self.guarantee = replace(found, statement=f"{found}, in the activation probabilities")

    def run(self, number: int, best: Step, last: Step, state: State | None) -> Iterator[Step]:
        objective, constraint = self._task.objective, self._task.constraint
        prices = constraint.prices if isinstance(constraint, ActivatedBudgets) else np.empty(0)
        if state:
            prices[:] = state["prices"]
        for step in continued(self._solver, objective, constraint, state and state["solver"]):
            x, gap = beside(step.answer.x, constraint.upper), step.answer.gap
            x, gap = (self._axes.spending(x), None) if self._axes else (x, gap)
            saved = step.state and {"solver": step.state, "prices": prices.copy()}
            yield Step(x, step.answer.value, gap, state=saved)


def guarantors(task: Task) -> list[Guarantor]:
    """The solvers that can run on the problem, with the best guarantee first."""
    declared, steps, axes = task.objective.properties, task.iterations, None
    form, constraint = quadratic_form(task.objective), task.constraint
    if form and np.all(form.rates) and constraint.is_grouped and not declared.noisy:
        # In a = 1 − exp(−rate × x), revenue is DR-submodular, and its budgets are still convex.
        axes = Axes.of(form.rates, constraint.upper)
        activated = ActivatedBudgets(axes, constraint.group_structure())
        task = replace(task, objective=form.objective, constraint=activated)
    solvers: list[Solver]
    if declared.noisy:
        solvers = [StochasticFrankWolfe(steps), BoostedGradientAscent(steps, seed=task.seed)]
    elif declared.smooth:
        solvers = [ShrunkenFrankWolfe(steps), SubmodularFrankWolfe(steps)]
        solvers += [NonMonotoneFrankWolfe(steps), NonconvexFrankWolfe(steps)]
        entries = len(form.quadratic.matrix.columns) + constraint.dimension if form else math.inf
        if constraint.dimension <= _FEW_VARIABLES or entries <= _FEW_ROWS:
            solvers.append(DoubleGreedy())
    else:
        solvers = [DoubleGreedy(), CoordinateGreedy()]
        if _units(constraint) <= _FEW_UNITS * constraint.dimension:
            solvers.append(LazyGreedy())
        if all(solver.objection(task.objective, constraint) for solver in solvers):
            solvers = [BlackBoxGreedy(steps, seed=task.seed)]
    fitting = [
        Guarantor(task, solver, axes)
        for solver in solvers
        if not solver.objection(task.objective, task.constraint)
    ]
    fitting.sort(key=lambda each: -(each.guarantee.ratio or 0))
    for first in fitting[:1]:
        first.guarantees = True
    return fitting


def _units(constraint: Constraint) -> float:
    """At least the most whole units that a point within the group budgets can have."""
    budgets, upper = gathered(constraint), np.array(constraint.upper)
    costs, limits = budgets.weights, budgets.limits[budgets.groups()]
    return float(
        np.minimum(upper, np.divide(limits, costs, out=upper.copy(), where=costs > 0)).sum()
    )


def best_guarantee(task: Task) -> Guarantee:
    declared = task.objective.properties
    if declared.concave and declared.smooth and not declared.noisy:
        return NonconvexFrankWolfe().guarantee(task.objective, task.constraint)
    for first in guarantors(task)[:1]:
        return replace(first.guarantee, anytime=False)
    return Guarantee.none("no solver with a guarantee takes the problem")
