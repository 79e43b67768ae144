"""The box."""

import copy
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from wolfepack_solvers import subclasses
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.constraints.group_structure import GroupStructure
from wolfepack_solvers.errors import InputError, require_count
from wolfepack_solvers.named import by_name
from wolfepack_solvers.numerics.blocks import is_uniform
from wolfepack_solvers.numerics.blockwise import sum_blocks
from wolfepack_solvers.numerics.vectors import Vector, as_vector, spread, uniform_vector


class Box(Constraint):
    """0 ≤ x ≤ upper. Give a bound for each coordinate, or one bound and the `dimension`.

    Args:
        upper: The most that each variable may take: one number for all, one each, or a Series or
            dict of them by name.
        dimension: The number of variables, if `upper` does not show it.

    Example:
        >>> wolfepack.Box(upper=2, dimension=3).project([-1, 0.5, 7])
        array([0. , 0.5, 2. ])
    """

    down_closed = True
    _only_groups = True

    @by_name("upper")
    def __init__(self, upper: ArrayLike, *, dimension: int | None = None) -> None:
        if dimension is None and np.ndim(upper) == 0:
            raise InputError("One upper bound for all coordinates needs dimension= as well.")
        dimension = np.size(upper) if dimension is None else dimension
        require_count("dimension", dimension)
        self.upper = spread("upper", upper, dimension, least=0)
        if not subclasses.is_shipped(self):
            # A user's class may write into it, which a long vector from `spread` forbids.
            self.upper = self.upper.copy()

    @property
    def runs_on_slices(self) -> bool:
        return type(self) is Box

    def maximize_linear(self, gradient: Vector) -> Vector:
        return self.upper * (self._checked("The gradient", gradient) > 0)

    def project(self, y: Vector) -> Vector:
        return np.clip(self._checked("The point", y), 0.0, self.upper)

    def contains(self, x: Vector, tolerance: float = 1e-9) -> bool:
        vectors = self._checked("The point", x), self.upper
        return not sum_blocks(count_outside, vectors, tolerance)[0]

    def group_structure(self) -> GroupStructure:
        """A box has one budget, on which nothing is spent."""
        return super().group_structure()

    def capped(self, upper: Vector) -> Self:
        smaller, both = copy.copy(self), (self.upper, upper)
        if all(
            isinstance(v, np.ndarray) and v.shape == self.upper.shape and is_uniform(v)
            for v in both
        ):
            smaller.upper = uniform_vector(np.clip(upper[0], 0, self.upper[0]), self.dimension)
        else:
            smaller.upper = Box.project(self, upper)
        return smaller

    def _checked(self, name: str, vector: Vector) -> Vector:
        return as_vector(name, vector, self.dimension, sliced=self.runs_on_slices)


def count_outside(x: Vector, upper: Vector, tolerance: float) -> int:
    """How many entries are out of bounds by more than `tolerance` times their own upper bound."""
    slack = tolerance * upper
    return len(x) - int(np.count_nonzero((x >= -slack) & (x <= upper + slack)))
