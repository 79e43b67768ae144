"""Algorithm 3 of Bian, Buhmann and Krause."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count

from wolfepack_solvers.algorithms.base import Step, prefer
from wolfepack_solvers.algorithms.paths import Arc, Point
from wolfepack_solvers.algorithms.stationary import StationarySolver
from wolfepack_solvers.algorithms.step_rules import Backtracking, Move, StepRule
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import InputError
from wolfepack_solvers.numerics.vectors import Vector, dot
from wolfepack_solvers.objectives.base import Objective


@dataclass(frozen=True)
class ProjectedGradientAscent(StationarySolver):
    """Projected gradient ascent; returns its iterate of highest value (Algorithm 3).

    A stationary point is worth half the optimum of a monotone DR-submodular objective.
    """

    step: StepRule = field(default_factory=Backtracking)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.step.needs_segment:
            raise InputError(
                "The curvature and line-search rules measure a Frank-Wolfe segment, which "
                "pga does not have; use step=backtracking, or the solver nonconvex-fw."
            )

    def steps(self, objective: Objective, constraint: Constraint) -> Iterator[Step]:
        return prefer(lambda step: step.value, self._climb(objective, constraint))

    def _climb(self, objective: Objective, constraint: Constraint) -> Iterator[Step]:
        move = Move(0.0, Point.at(constraint.start(), objective))
        for k in count():
            x, _, gradient = move.point
            vertex = constraint.maximize_linear(gradient)
            yield (step := self._report(k, move, move.point.gap(vertex)))
            if step.stop:
                return
            if k == 0:
                crossing = crossing_size(x, gradient, vertex)
            arc = Arc(objective, move.point, k, self.iterations, constraint, crossing)
            move = self.step.move(arc, move.estimate)


def crossing_size(x: Vector, gradient: Vector, vertex: Vector) -> float:
    """The step size that makes the gradient as long as the way from x to its vertex."""
    steepness = dot(gradient, gradient)
    return math.sqrt(dot(vertex - x, vertex - x) / steepness) if steepness else 0.0
