"""Budgets over disjoint groups of variables: what pricing, rounding and greedy need to know."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wolfepack_machine.kernels import kernel
from wolfepack_solvers.numerics.blockwise import indices_like
from wolfepack_solvers.numerics.vectors import Vector, dot
from wolfepack_solvers.sharding.grouped import Groups, by_group


class GroupStructure(NamedTuple):
    """Budgets for groups of variables, of which each variable is in exactly one.

    Attributes:
        order: The variables' numbers, group after group.
        offsets: Where each group starts: group g is `order[offsets[g]:offsets[g + 1]]`.
        weights: What a unit of each variable costs.
        limits: The most that each group may spend.
    """

    order: NDArray[np.intp]
    offsets: NDArray[np.intp]
    weights: Vector
    limits: Vector

    @classmethod
    def single(cls, weights: Vector, limit: float) -> "GroupStructure":
        """One budget for all variables.

        Args:
            weights: What a unit of each variable costs.
            limit: The most to spend.
        """
        offsets = np.array([0, len(weights)])
        return cls(indices_like(weights), offsets, weights, np.array([float(limit)]))

    def groups(self) -> NDArray[np.intp]:
        """Each variable's group."""
        groups = np.empty(len(self.order), np.intp)
        groups[self.order] = np.repeat(np.arange(len(self.limits)), np.diff(self.offsets))
        return groups

    def spent(self, x: Vector) -> Vector:
        """What each group spends.

        Args:
            x: A point.
        """
        if len(self.limits) == 1:
            return np.array([dot(self.weights, x)])
        groups = Groups(self.order, self.offsets)
        return by_group(_spent, groups, (self.weights * x,), (), replies=True)[0]  # type: ignore[no-any-return]

    def left(self, x: Vector) -> Vector:
        """What each group has yet to spend, with an allowance for rounding.

        Args:
            x: A point.
        """
        return np.asarray(self.limits * (1 + 1e-12) - self.spent(x))


@kernel
def _spent(order: NDArray[np.intp], offsets: NDArray[np.intp], costs: Vector) -> Any:
    """Each group's sum, with Kahan's correction, since a group can be millions long."""
    totals = np.zeros(len(offsets) - 1)
    for group in range(len(totals)):
        total = lost = 0.0
        for member in order[offsets[group] : offsets[group + 1]]:
            term = costs[member] - lost
            total, lost = total + term, (total + term - total) - term
        totals[group] = total
    return totals
