"""Algorithm 3 of Bian, Buhmann and Krause."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from wolfepack_solvers.algorithms.base import State, Step, prefer
from wolfepack_solvers.algorithms.paths import Arc
from wolfepack_solvers.algorithms.stationary import StationarySolver, point_in
from wolfepack_solvers.algorithms.step_rules import Backtracking, StepRule
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import InputError
from wolfepack_solvers.numerics.vectors import Vector, dot
from wolfepack_solvers.objectives.base import Objective


@dataclass(frozen=True)
class ProjectedGradientAscent(StationarySolver):
    """Projected gradient ascent; returns its iterate of highest value (Algorithm 3).

    A stationary point is worth half the optimum of a monotone DR-submodular objective.

    Args:
        iterations: The most steps to take. By default, 100.
        tolerance: The gap at which to stop, as for `FrankWolfe`. By default, 1e-6.
        step: The rule that sizes each step. By default `Backtracking()`, which needs no tuning.

    Example:
        >>> f = wolfepack.Quadratic(-2 * np.eye(2), linear=[1, 4])
        >>> wolfepack.solve(f, wolfepack.Box([1, 1]), "pga:iterations=50").x.round(2)
        array([0.5, 1. ])
    """

    step: StepRule = field(default_factory=Backtracking)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.step.needs_segment:
            raise InputError(
                "The curvature and line-search rules measure a Frank-Wolfe segment, which "
                "pga does not have; use step=backtracking, or the solver nonconvex-fw.",
                option="step",
            )

    def _answers(self, steps: Iterator[Step], state: State | None) -> Iterator[Step]:
        return prefer(lambda step: step.value, steps, state)

    def _after(self, objective: Objective, constraint: Constraint, state: State) -> Iterator[Step]:
        while not state["stop"]:
            point, k = point_in(state), state["k"]
            if k == 0:
                state = {**state, "unit": crossing_size(point.x, point.gradient, state["vertex"])}
            arc = Arc(objective, point, k, self.iterations, constraint, state["unit"])
            move = self.step.move(arc, state["estimate"])
            yield (step := self._arrive(move, constraint, state))
            assert step.state
            state = step.state


def crossing_size(x: Vector, gradient: Vector, vertex: Vector) -> float:
    """The step size that makes the gradient as long as the way from x to its vertex."""
    steepness = dot(gradient, gradient)
    return math.sqrt(dot(vertex - x, vertex - x) / steepness) if steepness else 0.0
