"""Budgets for groups of variables, and the simplex. All have direct oracles."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from wolfepack_solvers.constraints.box import Box
from wolfepack_solvers.constraints.budget import Budget
from wolfepack_solvers.constraints.group_structure import GroupStructure
from wolfepack_solvers.constraints.pricing import fill, knapsack_price, lower, projection_price
from wolfepack_solvers.errors import InputError, require_positive
from wolfepack_solvers.numerics.kernels import kernel
from wolfepack_solvers.numerics.vectors import Vector, as_vector, spread


class GroupBudgets(Box):
    """0 ≤ x ≤ upper, and the variables of each group add up to at most its budget.

    `groups` names each variable's group. `budgets` is one number for all, a mapping from the
    names, or a sequence in the names' sorted order.
    """

    def __init__(
        self, groups: ArrayLike, budgets: ArrayLike | Mapping[Any, float], upper: ArrayLike = 1.0
    ) -> None:
        super().__init__(upper, dimension=np.size(groups))
        names, self._groups = np.unique(np.ravel(groups), return_inverse=True)
        if isinstance(budgets, Mapping):
            if missing := [name for name in names.tolist() if name not in budgets]:
                raise InputError(f"The group {missing[0]!r} has no budget; give it one.")
            budgets = [budgets[name] for name in names.tolist()]
        self.budgets = spread("budgets", budgets, len(names), least=0)
        self._order = np.argsort(self._groups, kind="stable")
        self._offsets = np.append(0, np.cumsum(np.bincount(self._groups)))

    def maximize_linear(self, gradient: Vector) -> Vector:
        gradient = as_vector("The gradient", gradient, self.dimension)
        return _by_group(False, gradient, self.upper, self._order, self._offsets, self.budgets)

    def project(self, y: Vector) -> Vector:
        y = as_vector("The point", y, self.dimension)
        return _by_group(True, y, self.upper, self._order, self._offsets, self.budgets)

    def contains(self, x: Vector, tolerance: float = 1e-9) -> bool:
        spent = np.bincount(self._groups, as_vector("The point", x, self.dimension))
        return super().contains(x, tolerance) and bool(
            np.all(spent <= self.budgets * (1 + tolerance))
        )

    def group_structure(self) -> GroupStructure:
        return GroupStructure(self._order, self._offsets, np.ones(self.dimension), self.budgets)


class PartitionMatroid(GroupBudgets):
    """The polytope of the sets that take at most `capacities` items from each group."""

    def __init__(self, groups: ArrayLike, capacities: ArrayLike | Mapping[Any, float] = 1) -> None:
        super().__init__(groups, capacities)
        if np.any(self.budgets % 1):
            raise InputError("A matroid's capacities are whole numbers; else use group budgets.")


class Simplex(Box):
    """x ≥ 0 and Σx = total, with no coordinate above `upper`. It is not down-closed."""

    down_closed = False

    def __init__(self, dimension: int, total: float = 1.0, upper: ArrayLike | None = None) -> None:
        require_positive("total", total)
        super().__init__(total if upper is None else upper, dimension=dimension)
        self.total = total
        self.upper = np.minimum(self.upper, total)
        self._within()

    def maximize_linear(self, gradient: Vector) -> Vector:
        gradient = as_vector("The gradient", gradient, self.dimension)
        # All of the total must go somewhere, so only the order counts, and not the signs.
        ranks = np.unique(gradient, return_inverse=True)[1].astype(np.float64) + 1
        return self._within().maximize_linear(ranks)

    def project(self, y: Vector) -> Vector:
        # Adding a constant does not move the projection. This one puts the deciding coordinates
        # near the total, where they keep their precision, and makes the budget bind.
        y = as_vector("The point", y, self.dimension)
        deciding = y[self.maximize_linear(y) > 0].min()
        return self._within().project(y - deciding + self.total)

    def contains(self, x: Vector, tolerance: float = 1e-9) -> bool:
        return (
            super().contains(x, tolerance) and abs(float(np.sum(x)) / self.total - 1) <= tolerance
        )

    def group_structure(self) -> GroupStructure:
        return GroupStructure.single(np.ones(self.dimension), self.total)

    def inequalities(self) -> tuple[sparse.csr_array, Vector]:
        signs = np.array([1.0, -1.0])
        return sparse.csr_array(np.outer(signs, np.ones(self.dimension))), signs * self.total

    def lowest(self) -> Vector:
        return np.asarray(self.upper * min(self.total / self.upper.sum(), 1.0))

    def _within(self) -> Budget:
        if self.upper.sum() < self.total * (1 - 1e-12):
            raise InputError(
                "The simplex is empty: the upper bounds add up to less than the total."
            )
        return Budget(self.upper, self.total)


@kernel
def _by_group(
    project: bool,
    vector: Vector,
    upper: Vector,
    order: NDArray[np.intp],
    offsets: NDArray[np.intp],
    budgets: Vector,
) -> Vector:
    """The budget's projection or its oracle, in each group separately."""
    result = np.empty(len(vector))
    for group, budget in enumerate(budgets):
        members = order[offsets[group] : offsets[group + 1]]
        own, caps, ones = vector[members], upper[members], np.ones(len(members))
        x = np.empty(len(members))
        if project:
            if lower(own, caps, ones, 0.0, x) > budget:
                price = projection_price(own, caps, ones, budget, 0.0, np.inf)
                spent = lower(own, caps, ones, price, x)
                x *= budget / spent if spent > budget else 1.0
        else:
            price, left = knapsack_price(own, caps, budget)
            fill(own, caps, ones, price, left, x)
        for position, member in enumerate(members):
            result[member] = x[position]
    return result
