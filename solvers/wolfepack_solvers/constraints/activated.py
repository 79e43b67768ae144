"""Budgets on x, seen in the variables a = 1 − exp(−rate × x), in which they are still convex."""

import copy
from typing import Self

import numpy as np

from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.constraints.box import count_outside
from wolfepack_solvers.constraints.group_structure import GroupStructure
from wolfepack_solvers.constraints.parabolas import Axes, Response, respond
from wolfepack_solvers.numerics.blockwise import sum_blocks
from wolfepack_solvers.numerics.vectors import Vector


class ActivatedBudgets(Constraint):
    """The image of the points that keep to some group budgets. All rates must be positive.

    Attributes:
        prices: The last answer's prices, from which the next search starts. They are its only
            state. Capped copies share the array, so restore it in place.
    """

    down_closed = True
    keeps_state = True

    def __init__(self, axes: Axes, budgets: GroupStructure) -> None:
        self._axes, self._budgets, self.upper = axes, budgets, axes.tops
        self.prices = np.zeros(len(budgets.limits))

    def maximize_linear(self, gradient: Vector) -> Vector:
        return self._best(gradient, 0.0)

    def linear_bound(self, gradient: Vector) -> float:
        return self._respond(gradient, 0.0).ceiling

    def project(self, y: Vector) -> Vector:
        return self._best(y, -1.0)

    def contains(self, x: Vector, tolerance: float = 1e-9) -> bool:
        if sum_blocks(count_outside, (x, self.upper), tolerance)[0]:
            return False
        left = self._budgets.left(self._axes.spending(np.clip(x, 0, self.upper)))
        return bool(np.all(left >= -tolerance * self._budgets.limits))

    def capped(self, upper: Vector) -> Self:
        smaller = copy.copy(self)
        smaller.upper = np.clip(upper, 0, self.upper)
        smaller._axes = Axes(self._axes.rates, self._axes.spending(smaller.upper), smaller.upper)
        return smaller

    def _best(self, slopes: Vector, curve: float) -> Vector:
        response = self._respond(slopes, curve)
        self.prices[:] = response.prices
        return response.a

    def _respond(self, slopes: Vector, curve: float) -> Response:
        curves = np.full_like(self.upper, curve)
        return respond(slopes, curves, self._axes, self._budgets, self.prices, 1e-9)
