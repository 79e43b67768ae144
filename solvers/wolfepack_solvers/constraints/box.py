"""The box."""

import copy
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.constraints.group_structure import GroupStructure
from wolfepack_solvers.errors import InputError, require_count
from wolfepack_solvers.numerics.vectors import Vector, as_vector, spread


class Box(Constraint):
    """0 ≤ x ≤ upper. Give a bound for each coordinate, or one bound and the `dimension`."""

    down_closed = True

    def __init__(self, upper: ArrayLike, *, dimension: int | None = None) -> None:
        if dimension is None and np.ndim(upper) == 0:
            raise InputError("One upper bound for all coordinates needs dimension= as well.")
        dimension = np.size(upper) if dimension is None else dimension
        require_count("dimension", dimension)
        self.upper = spread("upper", upper, dimension, least=0)

    def maximize_linear(self, gradient: Vector) -> Vector:
        return self.upper * (as_vector("The gradient", gradient, self.dimension) > 0)

    def project(self, y: Vector) -> Vector:
        return np.clip(as_vector("The point", y, self.dimension), 0.0, self.upper)

    def contains(self, x: Vector, tolerance: float = 1e-9) -> bool:
        x = as_vector("The point", x, self.dimension)
        slack = tolerance * self.upper.max()
        return bool(np.all((x >= -slack) & (x <= self.upper + slack)))

    def group_structure(self) -> GroupStructure:
        """A box has one budget, on which nothing is spent."""
        return super().group_structure()

    def capped(self, upper: Vector) -> Self:
        smaller = copy.copy(self)
        smaller.upper = Box.project(self, upper)
        return smaller
