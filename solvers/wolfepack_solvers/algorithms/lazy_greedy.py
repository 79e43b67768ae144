"""Discrete greedy, the usual baseline for choosing a set."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wolfepack_solvers.algorithms.base import Solver, Step
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.subclasses import is_shipped


@dataclass(frozen=True)
class LazyGreedy(Solver):
    """Keeps buying the whole unit that gains most for its cost, until none gains or fits.

    Gains only diminish, so it looks again only at the one that was best. On the unit box this is
    the greedy choice of a set.
    """

    def steps(self, objective: Objective, constraint: Constraint) -> Iterator[Step]:
        budgets, upper = constraint.group_structure(), np.floor(constraint.upper)
        cursor, groups = objective.cursor(np.zeros(objective.dimension)), budgets.groups()
        costs, left, bought = budgets.weights, budgets.left(cursor.x), 0
        yield Step(cursor.x.copy(), objective.value(cursor.x))

        # In the heap: −gain/cost, −gain, the variable, and the units bought when it was looked at.
        heap = [(-math.inf, -math.inf, i, -1) for i in range(objective.dimension)]
        while heap:
            *_, i, seen = heapq.heappop(heap)
            if seen == bought:
                cursor.move(i, cursor.x[i] + 1)
                left[groups[i]] -= costs[i]
                bought += 1
                if bought % 10 ** max(len(str(bought)) - 2, 0) == 0:  # 90 reports a decade
                    yield Step(cursor.x.copy(), objective.value(cursor.x))
            if cursor.x[i] < upper[i] and costs[i] <= left[groups[i]]:
                gain = float(cursor.gains(i, cursor.x[i : i + 1] + 1)[0])
                if gain > 0:
                    rate = gain / costs[i] if costs[i] else math.inf
                    heapq.heappush(heap, (-rate, -gain, i, bought))
        yield Step(cursor.x.copy(), objective.value(cursor.x), stop="iterations")

    @property
    def stays_feasible(self) -> bool:
        return is_shipped(self)

    def guarantee(self, objective: Objective, constraint: Constraint) -> Guarantee:
        budgets = constraint.group_structure()
        if np.ptp(budgets.weights):
            return Guarantee.none("its units differ in cost, as those of coordinate-greedy may")
        ratio, factor = (1 - 1 / math.e, "1 − 1/e") if len(budgets.limits) == 1 else (0.5, "1/2")
        statement = f"f ≥ ({factor}) × the optimum in whole units"
        return Guarantee(ratio, statement, discrete=True).given(
            objective, "monotone", "dr_submodular", "non_negative"
        )

    def objection(self, objective: Objective, constraint: Constraint) -> str | None:
        if objective.properties.noisy:
            return "compares values, which must not be noisy"
        if not constraint.is_grouped:
            return "works on a box, a budget, groups or a partition"
        if constraint.upper.max() < 1:
            return "buys whole units, but every upper bound is below 1"
        return None
