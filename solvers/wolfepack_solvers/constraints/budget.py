"""The box with a weighted budget."""

import numpy as np
from numpy.typing import ArrayLike

from wolfepack_machine.kernels import kernel
from wolfepack_solvers import subclasses
from wolfepack_solvers.constraints.amounts import budget_amount, full_cost
from wolfepack_solvers.constraints.box import Box, count_outside
from wolfepack_solvers.constraints.bracketing import Knapsack, Projection
from wolfepack_solvers.constraints.group_structure import GroupStructure
from wolfepack_solvers.constraints.pricing import (
    CLOSE,
    NEARLY,
    REFINEMENTS,
    best_vertex,
    lower,
    nearest_point,
)
from wolfepack_solvers.errors import require_non_negative
from wolfepack_solvers.named.index import Positions
from wolfepack_solvers.numerics.blocks import block_size, is_uniform
from wolfepack_solvers.numerics.blockwise import beside, map_blocks, sum_blocks
from wolfepack_solvers.numerics.vectors import Vector, spread


class Budget(Box):
    """Spend at most `budget` in all: 0 ≤ x ≤ upper and ⟨weights, x⟩ ≤ budget.

    Args:
        upper: The most that each variable may take: one number for all, one each, or a Series or
            dict of them by name.
        budget: The most to spend: a number, or a share such as "10%" of what all the upper bounds
            would cost.
        weights: What a unit of each variable costs, given as `upper` is. By default, 1.
        dimension: The number of variables, if no other argument shows it.

    Example:
        >>> wolfepack.Budget(1, "50%", dimension=4).maximize_linear([5, 1, 3, 2])
        array([1., 0., 1., 0.])
    """

    _share: str | None = None
    """The budget as text, kept if what it comes to depends on how names and arrays are paired."""

    def __init__(
        self,
        upper: ArrayLike,
        budget: float | str,
        *,
        weights: ArrayLike = 1.0,
        dimension: int | None = None,
    ) -> None:
        upper, weights = self._take(upper=upper, weights=weights)
        dimension = self._counted(dimension)
        if dimension is None and np.ndim(upper) == 0 and np.ndim(weights) > 0:
            dimension = np.size(weights)
        super().__init__(upper, dimension=dimension)
        self.weights = spread("weights", weights, self.dimension, least=0)
        if not subclasses.is_shipped(self):
            self.weights = self.weights.copy()
        if isinstance(budget, str):
            if not self._is_paired:
                self._share = budget
            budget = budget_amount(budget, full_cost(self.upper, self.weights))
        require_non_negative("budget", budget)
        self.budget = float(budget)

    def _rearrange(self, order: Positions) -> None:
        super()._rearrange(order)
        self.weights = self._moved("weights", self.weights, order)
        if self._share:
            self.budget = budget_amount(self._share, full_cost(self._stated_upper, self.weights))

    @property
    def runs_on_slices(self) -> bool:
        return type(self) is Budget

    def _facts(self) -> list[str]:
        return [*super()._facts(), f"budget {self.budget:g}"]

    @property
    def _is_short(self) -> bool:
        """Whether one kernel on the whole vector finds a price sooner than bracketing does."""
        length = len(self.upper)
        return length <= 1 << 14 and length <= block_size(length)

    def maximize_linear(self, gradient: Vector) -> Vector:
        """The fractional knapsack: buy the best gains per unit of cost until the budget is gone.

        Args:
            gradient: What a unit of each variable gains.
        """
        gains = self._checked("The gradient", gradient)
        vectors = gains, self.upper, self.weights
        if self._is_short:
            return map_blocks(best_vertex, vectors, self.budget)
        offers = vectors[:2]
        if not (is_uniform(self.weights) and self.weights[0] == 1):
            with np.errstate(all="ignore"):
                offers = gains / self.weights, self.upper * self.weights
        return Knapsack(offers, self.budget).vertex(self.upper, self.weights)

    def project(self, y: Vector) -> Vector:
        y, budget = self._checked("The point", y), self.budget
        if self._is_short:
            return map_blocks(nearest_point, (y, self.upper, self.weights), budget)
        for _ in range(REFINEMENTS):
            vectors = y, self.upper, self.weights
            price, doubtful = Projection(vectors, budget).price()
            if not doubtful:
                return map_blocks(lower, vectors, price)
            spent, x = sum_blocks(lower, vectors, price, outputs=1)
            if not abs(spent - budget) > CLOSE * budget > 0:
                break
            y = y - NEARLY * price * beside(self.weights, y)
        if spent > budget:
            return map_blocks(_scale_paid, (x, self.weights), budget / spent)
        return x  # type: ignore[no-any-return]

    def contains(self, x: Vector, tolerance: float = 1e-9) -> bool:
        vectors = self._checked("The point", x), self.upper, self.weights
        outside, spent, owed = sum_blocks(_account, vectors, tolerance)
        slack = tolerance * self.budget
        return bool(not outside and spent <= self.budget + slack and owed <= slack)

    def group_structure(self) -> GroupStructure:
        return GroupStructure.single(beside(self.weights, self.upper), self.budget)


def _account(
    x: Vector, upper: Vector, weights: Vector, tolerance: float
) -> tuple[int, float, float]:
    """How many entries leave the box, what those above 0 cost, and what those below 0 save."""
    costs = weights * x
    spent, owed = np.maximum(costs, 0).sum(), -np.minimum(costs, 0).sum()
    return count_outside(x, upper, tolerance), spent, owed


@kernel
def _scale_paid(x: Vector, weights: Vector, factor: float, scaled: Vector) -> None:
    for i in range(len(x)):
        scaled[i] = x[i] * factor if weights[i] > 0 else x[i]
