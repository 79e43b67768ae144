"""Spectral projected gradient ascent: a local method that needs no step size.

It is that of Birgin, Martínez and Raydan (2001).
"""

from collections.abc import Iterator

import numpy as np

from wolfepack_solvers.algorithms.base import State, Step
from wolfepack_solvers.algorithms.paths import Point, Segment
from wolfepack_solvers.algorithms.projected_gradient import crossing_size
from wolfepack_solvers.algorithms.stationary import point_in
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.numerics.blockwise import sum_blocks
from wolfepack_solvers.numerics.vectors import Vector, dot
from wolfepack_solvers.objectives.base import Objective

STATIONARY = 1e-7
"""It stops once the gap is this share of the value."""
_MEMORY = 8
_ATTEMPTS = 20


def ascend(
    objective: Objective, constraint: Constraint, x: Vector, steps: int, state: State | None = None
) -> Iterator[Step]:
    """Climb from x for at most `steps` steps, each sized by the curvature along the one before.

    A step need only beat the worst of the last few values. Where projecting is dear, it heads for
    the Frank-Wolfe vertex instead. Given the `state` of one of its steps, it goes on from there.
    """
    if state is None:
        memory = {"k": 0, "size": 0.0, "longest": 0.0, "recent": np.empty(0)}
        state = _arrive(Point.at(x, objective), constraint, memory)
        yield Step(x, state["value"], state["gap"], state=state)
    while state["k"] < steps and state["gap"] > STATIONARY * abs(state["value"]):
        x, value, gradient = point = point_in(state)
        k, size, longest = state["k"], state["size"], state["longest"]
        target, gap = state["vertex"], state["gap"]
        if k == 0:
            size = crossing_size(x, gradient, target)
            longest = 1e6 * size
        if constraint.projects_cheaply:
            gap = point.gap(target := constraint.project(x + size * gradient))
        if not gap:
            return
        segment = Segment(objective, point, k, steps, target, gap)
        recent = np.append(state["recent"], value)[-_MEMORY:]
        share = 1.0 if constraint.projects_cheaply else min(size * segment.pull, 1.0)
        if not (reached := _search(segment, share, recent.min())):
            return
        bend, square = sum_blocks(_secant, (x, gradient, reached.x, reached.gradient))
        size = min(square / bend if bend > 0 else 4 * size, longest)
        memory = {"k": k + 1, "size": size, "longest": longest, "recent": recent}
        state = _arrive(reached, constraint, memory)
        yield Step(reached.x, reached.value, state["gap"], size or None, state=state)


def _arrive(point: Point, constraint: Constraint, memory: State) -> State:
    vertex = constraint.maximize_linear(point.gradient)
    return {**memory, **point._asdict(), "vertex": vertex, "gap": point.gap(vertex)}


def _secant(x: Vector, slope: Vector, y: Vector, later_slope: Vector) -> tuple[float, float]:
    """How far the slope falls along y − x, and the square of that length."""
    change = y - x
    return dot(change, slope - later_slope), dot(change, change)


def _search(segment: Segment, share: float, floor: float) -> Point | None:
    """Shorten the step, to the top of the parabola that it reveals, until it clears the floor."""
    for _ in range(_ATTEMPTS):
        point, rise = segment.at(share), share * segment.gap
        if point.value > floor + 1e-4 * rise:
            return point
        shortfall = segment.origin.value + rise - point.value
        share *= min(max(rise / (2 * shortfall), 0.1), 0.5) if shortfall > 0 else 0.5
    return None
