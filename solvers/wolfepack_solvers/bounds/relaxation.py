"""Bounds from the tangent planes of a concave function above the objective."""

from wolfepack_solvers.algorithms.ascent import ascend
from wolfepack_solvers.algorithms.bound import Bound, least
from wolfepack_solvers.bounds.tangents import tangent_peak
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.objectives.structure import bare, concave_above, wrapped_like

_SOFTNESS = (0.5, 0.25, 0.12, 0.06, 0.03, 0.015)
_STEPS = 200


def relaxation_bound(objective: Objective, constraint: Constraint) -> Bound | None:
    """Climb ever sharper relaxations, and take a tangent plane near the top of each."""
    core, x, bound = bare(objective), constraint.start(), None
    for softness in _SOFTNESS:
        smooth, planes = (concave_above(core, softness, above) for above in (False, True))
        if smooth is None or planes is None:
            return None
        x = near_top(wrapped_like(objective, smooth), constraint, x)
        peak = tangent_peak(constraint, x, *wrapped_like(objective, planes).evaluate(x))
        bound = least(bound, Bound(peak, "concavity" if smooth is core else "concave relaxation"))
    return bound


def near_top(concave: Objective, constraint: Constraint, x: Vector) -> Vector:
    """Of the points on a climb from x, the one whose tangent plane peaks lowest."""
    steps = ascend(concave, constraint, x, _STEPS)
    return min(steps, key=lambda step: step.value + (step.gap or 0.0)).x
