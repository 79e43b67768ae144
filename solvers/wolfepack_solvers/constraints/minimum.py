"""A budget of which some must be spent."""

import copy
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from wolfepack_solvers.constraints.box import Box
from wolfepack_solvers.constraints.budget import Budget
from wolfepack_solvers.constraints.group_structure import GroupStructure
from wolfepack_solvers.constraints.groups import GroupBudgets
from wolfepack_solvers.errors import InputError, require_non_negative
from wolfepack_solvers.named.index import Positions
from wolfepack_solvers.numerics.vectors import Vector, as_vector, require_vectors

_VECTORS = 8
"""About how many vectors it takes to sort the variables into their groups."""


class MinimumSpend(Box):
    """Spend at most `budget` in all, and at least `minimum` on each group of variables.

    It is not down-closed, unless every minimum is 0.

    Args:
        upper: The most that each variable may take: one number for all, or one each.
        budget: The most that all variables may add up to.
        minimum: The least that a group's variables must add up to: one number for all groups, a
            mapping from their names, or a sequence in the names' sorted order.
        groups: The name of each variable's group. By default they are all in one.
        dimension: The number of variables, if no other argument shows it.

    Example:
        >>> regions = wolfepack.MinimumSpend(5, 6, minimum=2, groups=["north", "north", "south"])
        >>> regions.maximize_linear([3, 2, -1])
        array([4., 0., 2.])
    """

    _stated: tuple[Any, Any] | None = None
    """The groups' names and the minimums as they were given, kept if something came by name."""

    def __init__(
        self,
        upper: ArrayLike,
        budget: float,
        minimum: ArrayLike | Mapping[Any, float],
        *,
        groups: ArrayLike | None = None,
        dimension: int | None = None,
    ) -> None:
        upper, groups = self._take(upper=upper, groups=groups)
        dimension = self._counted(dimension)
        super().__init__(upper, dimension=dimension if groups is None else np.size(groups))
        require_non_negative("budget", budget)
        self.budget = float(budget)
        require_vectors(self.dimension, _VECTORS)
        names = np.zeros(self.dimension, int) if groups is None else groups
        if self._naming:
            self._stated = np.array(names), copy.copy(minimum)
        self._set_minimums(names, minimum)
        if self._is_paired:
            self._check_pairing()

    def _set_minimums(self, names: Any, minimum: Any) -> None:
        # Both oracles first spend exactly the minimums, as these budgets do when they bind.
        self._floors = GroupBudgets(names, minimum, self._stated_upper)
        self.minimums = self._floors.budgets
        """The least that each group must spend."""
        self.groups = self._floors.group_structure().groups()
        """Each variable's group, as a position in `minimums`."""
        self.down_closed = not self.minimums.any()

    def _rearrange(self, order: Positions) -> None:
        super()._rearrange(order)
        names, minimum = self._stated or (self.groups, self.minimums)
        names = self._moved("groups", names, order)
        self._stated = names, minimum
        self._set_minimums(names, minimum)
        self._floors = self._floors.capped(self.upper)

    def _check_pairing(self) -> None:
        if self.minimums.sum() > self.budget * (1 + 1e-12):
            raise InputError(
                f"The minimum spends add up to {self.minimums.sum():g}, which is over the budget "
                f"of {self.budget:g}; lower them, or raise the budget.",
                option="minimum",
            )
        self._check_room()

    def maximize_linear(self, gradient: Vector) -> Vector:
        """Each group's minimum on its best variables, and what is left wherever it gains most."""
        gradient = as_vector("The gradient", gradient, self.dimension)
        floor = self._filled(gradient)
        return self._above(floor, self._rest(floor).maximize_linear(gradient))

    def project(self, y: Vector) -> Vector:
        """A group pays the budget's price, or the lower one at which it spends its minimum."""
        y = as_vector("The point", y, self.dimension)
        # Moving a group's deciding coordinate to its minimum makes that bind, and keeps precision.
        deciding = np.full(len(self.minimums), y.max())
        np.minimum.at(deciding, self.groups, np.where(self._filled(y) > 0, y, np.inf))
        floor = self._floors.project(y - deciding[self.groups] + self.minimums[self.groups])
        return self._above(floor, self._rest(floor).project(y - floor))

    def contains(self, x: Vector, tolerance: float = 1e-9) -> bool:
        spent = np.bincount(self.groups, np.maximum(as_vector("The point", x, self.dimension), 0))
        enough = np.all(spent >= self.minimums * (1 - tolerance))
        affordable = spent.sum() <= self.budget * (1 + tolerance)
        return bool(enough and affordable) and super().contains(x, tolerance)

    def capped(self, upper: Vector) -> Self:
        smaller = super().capped(upper)
        smaller._floors = self._floors.capped(smaller.upper)
        if smaller._is_paired:
            smaller._check_room()
        return smaller

    def lowest(self) -> Vector:
        room = np.bincount(self.groups, self.upper)
        shares = np.divide(self.minimums, room, out=np.zeros(len(room)), where=room > 0)
        return np.asarray(self.upper * np.minimum(shares, 1)[self.groups])

    def _facts(self) -> list[str]:
        return [*super()._facts(), f"budget {self.budget:g}", f"at least {self.minimums.sum():g}"]

    def group_structure(self) -> GroupStructure:
        return GroupStructure.single(np.ones(self.dimension), self.budget)

    def inequalities(self) -> tuple[sparse.csr_array, Vector]:
        rows = sparse.vstack([super().inequalities()[0], -self._floors.inequalities()[0]], "csr")
        return rows, np.append(self.budget, -self.minimums)

    def _filled(self, scores: Vector) -> Vector:
        """The minimums must go somewhere, so only the order of the scores counts."""
        ranks = np.unique(scores, return_inverse=True)[1].astype(np.float64) + 1
        return self._floors.maximize_linear(ranks)

    def _rest(self, floor: Vector) -> Budget:
        return Budget(np.maximum(self.upper - floor, 0), max(self.budget - float(floor.sum()), 0.0))

    def _above(self, floor: Vector, extra: Vector) -> Vector:
        return np.asarray(np.minimum(floor + extra, self.upper))

    def _check_room(self) -> None:
        room = np.bincount(self.groups, self.upper)
        if len(short := np.flatnonzero(room < self.minimums * (1 - 1e-12))):
            raise InputError(
                f"A group must spend {self.minimums[short[0]]:g}, but its upper bounds add up to "
                f"{room[short[0]]:g}; lower its minimum, or raise upper."
            )
