"""What is left of a constraint once every variable has its lower bound."""

import numpy as np

from wolfepack_solvers import subclasses
from wolfepack_solvers.constraints.base import Constraint, in_final_order
from wolfepack_solvers.constraints.box import Box
from wolfepack_solvers.constraints.budget import Budget
from wolfepack_solvers.constraints.groups import GroupBudgets, Simplex
from wolfepack_solvers.constraints.minimum import MinimumSpend
from wolfepack_solvers.constraints.polytope import Polytope
from wolfepack_solvers.errors import InputError
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.shifted import distance_up

_ROUNDING = 1e-13


def remainder(constraint: Constraint, lower: Vector) -> Constraint:
    """The z ≥ 0 for which lower + z is a member."""
    room = distance_up(lower, constraint.upper)
    if constraint.is_grouped:
        return _grouped(constraint, lower, room)
    if not subclasses.redefines(constraint, "contains", "inequalities"):
        if isinstance(constraint, Polytope):
            return _polytope(constraint, lower, room)
        if isinstance(constraint, Simplex):
            total = min(_left(constraint, lower)[0], room.sum())
            return Simplex(len(room), total, room) if total else Box(0 * room)
        if isinstance(constraint, MinimumSpend):
            return _minimum_spend(constraint, lower, room)
    raise InputError(
        f"Lower bounds cannot be added to a {type(constraint).__name__}, whose limits are not "
        "known; build them into the class, or write it as a Polytope."
    )


def _left(constraint: Constraint, lower: Vector) -> Vector:
    """What each budget has left."""
    budgets = constraint.group_structure()
    spent = np.bincount(budgets.groups(), budgets.weights * lower)
    if len(over := np.flatnonzero(spent > budgets.limits * (1 + 1e-10))):
        raise InputError(
            f"The lower bounds cost {spent[over[0]]:g}, which is over "
            f"{'the' if len(spent) == 1 else 'their group'} budget of "
            f"{budgets.limits[over[0]]:g}; reduce them, or raise the budget."
        )
    return np.maximum(budgets.limits - spent, 0)


def _grouped(constraint: Constraint, lower: Vector, room: Vector) -> Constraint:
    budgets, left = constraint.group_structure(), _left(constraint, lower)
    if not budgets.weights.any():
        return Box(room)
    if len(left) == 1:
        return Budget(room, left[0], weights=budgets.weights)
    if np.all(budgets.weights == 1):
        return GroupBudgets(budgets.groups(), left, room)
    return Polytope(constraint.inequalities()[0], left, room)


def _minimum_spend(constraint: MinimumSpend, lower: Vector, room: Vector) -> Constraint:
    groups, left = constraint.groups, _left(constraint, lower)[0]
    owed = np.clip(constraint.minimums - np.bincount(groups, lower), 0, np.bincount(groups, room))
    if owed.sum() > left + 1e-10 * constraint.budget:
        raise InputError(
            f"The lower bounds leave {left:g} of the budget, but the minimum spends need "
            f"{owed.sum():g} more; reduce either, or raise the budget."
        )
    if not owed.any():
        return Budget(room, left)
    return MinimumSpend(room, max(left, owed.sum()), owed, groups=groups)


def _polytope(constraint: Polytope, lower: Vector, room: Vector) -> Constraint:
    left = constraint.b - constraint.a @ lower
    left[np.abs(left) <= _ROUNDING * (abs(constraint.a) @ lower)] = 0
    # A copy keeps its class: what is left of a matching can still be rounded.
    smaller = in_final_order(constraint)
    try:
        Polytope.__init__(smaller, constraint.a, left, room)
    except InputError:
        raise InputError(
            "No x between the lower and upper bounds has Ax ≤ b; reduce the lower bounds."
        ) from None
    return smaller
