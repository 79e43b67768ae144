"""Budgets for groups of variables, and the simplex. All have direct oracles."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from wolfepack_machine.kernels import kernel
from wolfepack_solvers.constraints.amounts import budget_amount
from wolfepack_solvers.constraints.box import Box
from wolfepack_solvers.constraints.budget import Budget
from wolfepack_solvers.constraints.group_structure import GroupStructure
from wolfepack_solvers.constraints.pricing import best_vertex, nearest_point
from wolfepack_solvers.errors import InputError, require_count, require_memory, require_positive
from wolfepack_solvers.named.index import Positions
from wolfepack_solvers.named.labelled import in_order
from wolfepack_solvers.numerics.blocks import is_uniform, read_only
from wolfepack_solvers.numerics.blockwise import beside, indices_like
from wolfepack_solvers.numerics.vectors import (
    Vector,
    as_vector,
    require_dimension,
    require_vectors,
    spread,
    uniform_vector,
)
from wolfepack_solvers.sharding.grouped import Groups, by_group

_BYTES_A_GROUP = 40
"""Its offset and its budget, and the temporaries that they are worked out in."""
_SIMPLEX_VECTORS = 4
"""A simplex's own bounds, and the copies made for the budget that its oracles use."""


@dataclass(frozen=True)
class EqualRuns:
    """Groups 0, 1, 2 and so on of consecutive variables, with no array to say which is whose.

    Args:
        dimension: The number of variables.
        count: The number of groups, or of variables if those are fewer. Sizes differ by 1 at most.
    """

    dimension: int
    count: int

    def offsets(self) -> NDArray[np.intp]:
        """Where each group starts, and where the last one ends."""
        require_count("count", self.count)
        require_dimension(self.dimension)
        count = min(self.count, self.dimension)
        require_memory("count", self.count, _BYTES_A_GROUP * int(count))
        return -(np.arange(count + 1) * -self.dimension // count)


class GroupBudgets(Box):
    """0 ≤ x ≤ upper, and the variables of each group add up to at most its budget.

    Args:
        groups: The name of each variable's group: one each, or a Series or dict of them by name.
        budgets: The most that a group may spend: one for all, a dict or Series by the groups'
            names, or a sequence in the names' sorted order. For all, or in a dict, it may be a
            share such as "10%" of the group's upper bounds.
        upper: The most that each variable may take: one number for all, or one each. By default, 1.

    Example:
        >>> regions = wolfepack.GroupBudgets(["east", "east", "west"], {"east": 1, "west": 0.5})
        >>> regions.maximize_linear([2, 3, 1])
        array([0. , 1. , 0.5])
    """

    _shares: list[float | str] | None = None
    """Each group's budget as it was given, kept if some are text and something came by name."""

    def __init__(
        self,
        groups: ArrayLike | EqualRuns,
        budgets: ArrayLike | Mapping[Any, float | str],
        upper: ArrayLike = 1.0,
    ) -> None:
        groups, upper = self._take(groups=groups, upper=upper)
        self._order: NDArray[np.intp] | None = None
        if isinstance(groups, EqualRuns):
            super().__init__(upper, dimension=groups.dimension)
            self._offsets = read_only(groups.offsets())
            names: Any = range(len(self._offsets) - 1)
        else:
            super().__init__(upper, dimension=np.size(groups))
            distinct, numbers = np.unique(np.ravel(groups), return_inverse=True)
            names = distinct.tolist()
            self._offsets = read_only(np.append(0, np.cumsum(np.bincount(numbers))))
            self._order = _order_by_group(numbers)
        amounts = cast(Any, budgets)
        if isinstance(budgets, str):
            amounts = budget_amount(budgets, cast(float, self._full_costs()))
            if self._naming:
                self._shares = [budgets] * len(names)
        elif isinstance(budgets, Mapping):
            if missing := [name for name in names if name not in budgets]:
                raise InputError(f"The group {missing[0]!r} has no budget; give it one.")
            shares = [budgets[name] for name in names]
            amounts = self._amounts(shares)
            if self._naming and any(isinstance(share, str) for share in shares):
                self._shares = shares
        self.budgets = spread("budgets", in_order("budgets", amounts, names), len(names), least=0)

    def _rearrange(self, order: Positions) -> None:
        super()._rearrange(order)
        if self._is_by_name("groups"):
            self._order = _order_by_group(GroupBudgets.group_structure(self).groups()[order])
        if self._shares:
            self.budgets = spread("budgets", self._amounts(self._shares), len(self._shares))

    def _amounts(self, shares: list[float | str]) -> list[float]:
        """What each group's budget comes to."""
        return [
            budget_amount(share, full) if isinstance(share, str) else share
            for share, full in zip(shares, self._full_costs(), strict=True)
        ]

    def _full_costs(self) -> Vector:
        upper = self._stated_upper
        if is_uniform(upper):
            return np.asarray(upper[0] * np.diff(self._offsets))
        return np.add.reduceat(upper[self._groups.order], self._offsets[:-1])

    @property
    def _groups(self) -> Groups:
        order = indices_like(self.upper) if self._order is None else self._order
        return Groups(order, self._offsets)

    @property
    def runs_on_slices(self) -> bool:
        return type(self) in (GroupBudgets, PartitionMatroid)

    def _facts(self) -> list[str]:
        return [*super()._facts(), f"{len(self.budgets):,} group{'s' * (len(self.budgets) != 1)}"]

    def maximize_linear(self, gradient: Vector) -> Vector:
        return self._in_each_group(self._checked("The gradient", gradient), project=False)

    def project(self, y: Vector) -> Vector:
        return self._in_each_group(self._checked("The point", y), project=True)

    def contains(self, x: Vector, tolerance: float = 1e-9) -> bool:
        x, budgets = self._checked("The point", x), GroupBudgets.group_structure(self)
        slack = tolerance * self.budgets
        return bool(
            super().contains(x, tolerance)
            and np.all(budgets.spent(np.maximum(x, 0)) <= self.budgets + slack)
            and np.all(budgets.spent(np.minimum(x, 0)) >= -slack)
        )

    def group_structure(self) -> GroupStructure:
        ones = beside(uniform_vector(1.0, self.dimension), self.upper)
        return GroupStructure(*self._groups, ones, self.budgets)

    def _in_each_group(self, vector: Vector, project: bool) -> Vector:
        vectors, limits = (vector, self.upper), (self.budgets,)
        return by_group(_solve_groups, self._groups, vectors, limits, project, outputs=1)[0]  # type: ignore[no-any-return]


class PartitionMatroid(GroupBudgets):
    """The polytope of the sets that take at most `capacities` items from each group.

    Args:
        groups: The name of each item's group: one each, or a Series or dict of them by name.
        capacities: How many items a group may give: one whole number for all, a dict by the groups'
            names, or a sequence in the names' sorted order. By default, 1.

    Example:
        >>> wolfepack.PartitionMatroid(["a", "a", "b"]).maximize_linear([2, 3, 1])
        array([0., 1., 1.])
    """

    def __init__(
        self, groups: ArrayLike | EqualRuns, capacities: ArrayLike | Mapping[Any, float] = 1
    ) -> None:
        super().__init__(groups, capacities)
        if np.any(self.budgets % 1):
            raise InputError("A matroid's capacities are whole numbers; else use group budgets.")


class Simplex(Box):
    """x ≥ 0 and Σx = total, with no coordinate above `upper`. It is not down-closed.

    Args:
        dimension: The number of variables.
        total: What they must add up to. By default, 1.
        upper: The most that each may take: one number for all, one each, or a Series or dict of
            them by name. By default, the total.

    Example:
        >>> wolfepack.Simplex(3).project([1, 1, -2])
        array([0.5, 0.5, 0. ])
    """

    down_closed = False

    def __init__(self, dimension: int, total: float = 1.0, upper: ArrayLike | None = None) -> None:
        require_positive("total", total)
        super().__init__(total if upper is None else upper, dimension=dimension)
        require_vectors(dimension, _SIMPLEX_VECTORS)
        self.total = total
        self.upper = np.minimum(self.upper, total)
        self._within()

    def _facts(self) -> list[str]:
        return [*super()._facts(), f"total {self.total:g}"]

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
                "The simplex is empty: the upper bounds add up to less than the total.",
                option="total",
            )
        return Budget(self.upper, self.total)


def _order_by_group(numbers: NDArray[np.intp]) -> NDArray[np.intp] | None:
    """The variables group after group, from each one's group; None if they are so already."""
    if np.all(numbers[1:] >= numbers[:-1]):
        return None
    return read_only(np.argsort(numbers, kind="stable"))


@kernel
def _solve_groups(
    order: NDArray[np.intp],
    offsets: NDArray[np.intp],
    vector: Vector,
    upper: Vector,
    budgets: Vector,
    project: bool,
    result: Vector,
) -> None:
    """The budget's projection or its oracle, in each group separately."""
    for group, budget in enumerate(budgets):
        members = order[offsets[group] : offsets[group + 1]]
        own, caps, ones = vector[members], upper[members], np.ones(len(members))
        x = np.empty(len(members))
        if project:
            nearest_point(own, caps, ones, budget, x)
        else:
            best_vertex(own, caps, ones, budget, x)
        for position, member in enumerate(members):
            result[member] = x[position]
