"""The linear limits of a constraint, as the bounds that put prices on them need them."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from wolfepack_machine.kernels import kernel
from wolfepack_solvers.algorithms.bound import ROUNDING
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.constraints.group_structure import GroupStructure
from wolfepack_solvers.numerics.vectors import Vector, dot
from wolfepack_solvers.sharding.grouped import Groups, by_group


class Limits(ABC):
    """Ax ≤ `limits`, for every member x of a constraint."""

    limits: Vector

    @abstractmethod
    def spent(self, x: Vector) -> Vector:
        """Ax."""

    @abstractmethod
    def charges(self, prices: Vector) -> Vector:
        """Aᵀ × prices: what a unit of each variable costs."""

    @abstractmethod
    def usual_prices(self, worth: Vector, upper: Vector) -> Vector:
        """For each row, what its variables are worth over what they would cost in full."""

    @abstractmethod
    def budgets(self, prices: Vector, upper: Vector) -> tuple[GroupStructure, Vector]:
        """Budgets that every member keeps to, and prices for them that come to the same charges."""


def limits_of(constraint: Constraint) -> Limits:
    return _Budgets(constraint) if constraint.is_grouped else _Inequalities(constraint)


def reach(constraint: Constraint) -> Vector:
    """The most that each variable can be: its upper bound, or what its whole budget would buy."""
    budgets, upper = constraint.group_structure(), constraint.upper
    if budgets.weights.min() < 0 or budgets.weights.max() * upper.max() <= budgets.limits.min():
        return upper
    limits = _of_own_group(budgets, budgets.limits)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        affordable = limits / budgets.weights * (1 + 1e-15)
        return np.where(budgets.weights > 0, np.minimum(upper, affordable), upper)


class _Budgets(Limits):
    """The vectors may be on shards."""

    def __init__(self, constraint: Constraint) -> None:
        self._budgets = constraint.group_structure()
        self.limits = self._budgets.limits

    def spent(self, x: Vector) -> Vector:
        return self._budgets.spent(x)

    def charges(self, prices: Vector) -> Vector:
        return self._budgets.weights * _of_own_group(self._budgets, prices)

    def usual_prices(self, worth: Vector, upper: Vector) -> Vector:
        paying = self._budgets._replace(weights=np.sign(self._budgets.weights))
        return _ratios(paying.spent(worth), self.spent(upper))

    def budgets(self, prices: Vector, upper: Vector) -> tuple[GroupStructure, Vector]:
        return self._budgets, prices


class _Inequalities(Limits):
    def __init__(self, constraint: Constraint) -> None:
        self._rows, self.limits = constraint.inequalities()
        self._columns = self._rows.T.tocsr()

    def spent(self, x: Vector) -> Vector:
        return np.asarray(self._rows @ x)

    def charges(self, prices: Vector) -> Vector:
        return np.asarray(self._columns @ prices)

    def usual_prices(self, worth: Vector, upper: Vector) -> Vector:
        return _ratios((self._rows != 0) @ worth, abs(self._rows) @ upper)

    def budgets(self, prices: Vector, upper: Vector) -> tuple[GroupStructure, Vector]:
        """Every member keeps to any weighted sum of the inequalities."""
        slack = ROUNDING * dot(prices, np.abs(self.limits) + abs(self._rows) @ upper)
        pooled = GroupStructure.single(self.charges(prices), dot(prices, self.limits) + slack)
        return pooled, np.ones(1)


def _ratios(worth: Vector, cost: Vector) -> Vector:
    return np.divide(worth, cost, out=np.zeros(len(cost)), where=cost > 0)


def _of_own_group(budgets: GroupStructure, figures: Vector) -> Vector | float:
    """For each variable, its group's figure."""
    if len(figures) == 1:
        return float(figures[0])
    groups = Groups(budgets.order, budgets.offsets)
    return by_group(_repeat, groups, (budgets.weights,), (figures,), outputs=1)[0]  # type: ignore[no-any-return]


@kernel
def _repeat(
    order: NDArray[np.intp], offsets: NDArray[np.intp], _: Vector, figures: Vector, each: Vector
) -> None:
    for group, figure in enumerate(figures):
        for member in order[offsets[group] : offsets[group + 1]]:
            each[member] = figure
