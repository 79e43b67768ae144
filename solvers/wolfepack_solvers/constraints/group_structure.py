"""Budgets over disjoint groups of variables: what pricing, rounding and greedy need to know."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wolfepack_solvers.numerics.vectors import Vector


class GroupStructure(NamedTuple):
    """Group g is `order[offsets[g]:offsets[g + 1]]`, and spends at most `limits[g]`.

    A unit of a variable costs its weight.
    """

    order: NDArray[np.intp]
    offsets: NDArray[np.intp]
    weights: Vector
    limits: Vector

    @classmethod
    def single(cls, weights: Vector, limit: float) -> "GroupStructure":
        count = len(weights)
        return cls(np.arange(count), np.array([0, count]), weights, np.array([float(limit)]))

    def groups(self) -> NDArray[np.intp]:
        """Each variable's group."""
        groups = np.empty_like(self.order)
        groups[self.order] = np.repeat(np.arange(len(self.limits)), np.diff(self.offsets))
        return groups

    def left(self, x: Vector) -> Vector:
        """What each group has yet to spend, with an allowance for rounding."""
        spent = np.add.reduceat((self.weights * x)[self.order], self.offsets[:-1])
        return np.asarray(self.limits * (1 + 1e-12) - spent)
