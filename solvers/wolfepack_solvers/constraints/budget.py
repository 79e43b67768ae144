"""The box with a weighted budget."""

import numpy as np
from numpy.typing import ArrayLike

from wolfepack_solvers.constraints.box import Box
from wolfepack_solvers.constraints.group_structure import GroupStructure
from wolfepack_solvers.constraints.pricing import fill, knapsack_price, lower, projection_price
from wolfepack_solvers.errors import require_non_negative
from wolfepack_solvers.numerics.vectors import Vector, as_vector, dot, spread

_SAMPLE = 8192


class Budget(Box):
    """0 ≤ x ≤ upper and ⟨weights, x⟩ ≤ budget. A unit of each coordinate costs its weight."""

    def __init__(
        self,
        upper: ArrayLike,
        budget: float,
        *,
        weights: ArrayLike = 1.0,
        dimension: int | None = None,
    ) -> None:
        if dimension is None and np.ndim(upper) == 0 and np.ndim(weights) > 0:
            dimension = np.size(weights)
        super().__init__(upper, dimension=dimension)
        require_non_negative("budget", budget)
        self.budget = float(budget)
        self.weights = spread("weights", weights, self.dimension, least=0)
        self._unweighted = bool(np.all(self.weights == 1))

    def maximize_linear(self, gradient: Vector) -> Vector:
        """The fractional knapsack: buy the best gains per unit of cost until the budget is gone."""
        ratios, costs = as_vector("The gradient", gradient, self.dimension), self.upper
        if not self._unweighted:
            with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
                ratios, costs = ratios / self.weights, costs * self.weights
        price, left = knapsack_price(ratios, costs, self.budget)
        return fill(ratios, self.upper, self.weights, price, left, np.empty(self.dimension))

    def project(self, y: Vector) -> Vector:
        y = as_vector("The point", y, self.dimension)
        x = np.empty(self.dimension)
        if lower(y, self.upper, self.weights, 0.0, x) <= self.budget:
            return x
        price = projection_price(y, self.upper, self.weights, self.budget, *self._bracket(y, x))
        spent = lower(y, self.upper, self.weights, price, x)
        # Rounding in y − price × weights can overspend when y is far outside the box.
        if spent > self.budget:
            np.multiply(x, self.budget / spent, out=x, where=self.weights > 0)
        return x

    def contains(self, x: Vector, tolerance: float = 1e-9) -> bool:
        x = as_vector("The point", x, self.dimension)
        affordable = dot(self.weights, x) <= self.budget * (1 + tolerance)
        return affordable and super().contains(x, tolerance)

    def group_structure(self) -> GroupStructure:
        return GroupStructure.single(self.weights, self.budget)

    def _bracket(self, y: Vector, scratch: Vector) -> tuple[float, float]:
        """Prices either side of the projection's: guessed from a sample, then checked."""
        low, high, stride = 0.0, np.inf, self.dimension // _SAMPLE
        if stride > 4:
            sample = y[::stride].copy(), self.upper[::stride].copy(), self.weights[::stride].copy()
            for share in (1.1 / stride, 0.9 / stride):
                guess = projection_price(*sample, share * self.budget, 0.0, np.inf)
                if low < guess < high:
                    overspent = lower(y, self.upper, self.weights, guess, scratch) > self.budget
                    low, high = (guess, high) if overspent else (low, guess)
        return low, high
