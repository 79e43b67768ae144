"""Bounds from the value and the gradient at one point of the box, feasible or not."""

import numpy as np

from wolfepack_solvers.algorithms.bound import ROUNDING, Bound
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.numerics.vectors import Vector, dot
from wolfepack_solvers.objectives.base import Properties


def tangent_bound(
    declared: Properties, constraint: Constraint, x: Vector, value: float, gradient: Vector
) -> Bound | None:
    """The bound that the declarations allow. The value and gradient must be exact."""
    if np.any((x < 0) | (x > constraint.upper)):
        return None
    if declared.concave:
        return Bound(tangent_peak(constraint, x, value, gradient), "concavity")
    if declared.dr_submodular:
        return _diminishing(declared, constraint, x, value, gradient)
    return None


def tangent_peak(constraint: Constraint, x: Vector, value: float, gradient: Vector) -> float:
    """The highest that the tangent plane at x gets on the constraint."""
    rounding = ROUNDING * (abs(value) + dot(np.abs(gradient), x))
    return value - dot(gradient, x) + _most(constraint, gradient) + rounding


def _diminishing(
    declared: Properties, constraint: Constraint, x: Vector, value: float, gradient: Vector
) -> Bound | None:
    """(1 − m) f(v) ≤ f(x ∨ v) ≤ f(x) + Σ (∂ᵢf)₊ (1 − xᵢ/uᵢ) vᵢ, with m = 0 or max xᵢ/uᵢ."""
    upper = constraint.upper
    used = x / np.where(upper > 0, upper, 1.0)
    lost = 0.0 if declared.monotone else float(used.max())
    if lost > 0.999 or (lost > 0 and not declared.non_negative):
        return None
    joined = value + _most(constraint, np.maximum((1 - used) * gradient, 0)) + ROUNDING * abs(value)
    return Bound(joined / (1 - lost), "diminishing returns")


def _most(constraint: Constraint, slopes: Vector) -> float:
    most = constraint.linear_bound(slopes)
    return most + ROUNDING * abs(most)
