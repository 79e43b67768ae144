"""Spectral projected gradient ascent: a local method that needs no step size.

It is that of Birgin, Martínez and Raydan (2001).
"""

from collections import deque
from collections.abc import Iterator

from wolfepack_solvers.algorithms.base import Step
from wolfepack_solvers.algorithms.paths import Point, Segment
from wolfepack_solvers.algorithms.projected_gradient import crossing_size
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.numerics.vectors import Vector, dot
from wolfepack_solvers.objectives.base import Objective

STATIONARY = 1e-7
"""It stops once the gap is this share of the value."""
_MEMORY = 8
_ATTEMPTS = 20


def ascend(objective: Objective, constraint: Constraint, x: Vector, steps: int) -> Iterator[Step]:
    """Climb from x for at most `steps` steps, each sized by the curvature along the one before.

    A step need only beat the worst of the last few values. Where projecting is dear, it heads for
    the Frank-Wolfe vertex instead.
    """
    point, size, longest = Point.at(x, objective), 0.0, 0.0
    recent: deque[float] = deque(maxlen=_MEMORY)
    for k in range(steps + 1):
        x, value, gradient = point
        target = constraint.maximize_linear(gradient)
        gap = point.gap(target)
        yield Step(x, value, gap, size or None)
        if gap <= STATIONARY * abs(value) or k == steps:
            return
        if k == 0:
            size = crossing_size(x, gradient, target)
            longest = 1e6 * size
        if constraint.projects_cheaply:
            target = constraint.project(x + size * gradient)
        segment = Segment(objective, point, k, steps, target, point.gap(target))
        recent.append(value)
        if not segment.gap:
            return
        share = 1.0 if constraint.projects_cheaply else min(size * segment.pull, 1.0)
        if not (reached := _search(segment, share, min(recent))):
            return
        point, change = reached, reached.x - x
        bend = dot(change, gradient - point.gradient)
        size = min(dot(change, change) / bend if bend > 0 else 4 * size, longest)


def _search(segment: Segment, share: float, floor: float) -> Point | None:
    """Shorten the step, to the top of the parabola that it reveals, until it clears the floor."""
    for _ in range(_ATTEMPTS):
        point, rise = segment.at(share), share * segment.gap
        if point.value > floor + 1e-4 * rise:
            return point
        shortfall = segment.origin.value + rise - point.value
        share *= min(max(rise / (2 * shortfall), 0.1), 0.5) if shortfall > 0 else 0.5
    return None
