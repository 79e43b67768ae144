"""Algorithms 1 and 2 of Bian, Buhmann and Krause."""

from collections.abc import Iterator
from dataclasses import dataclass

from wolfepack_solvers.algorithms.base import State, Step, prefer
from wolfepack_solvers.algorithms.paths import Segment
from wolfepack_solvers.algorithms.stationary import StationarySolver, point_in
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.objectives.base import Objective


@dataclass(frozen=True)
class FrankWolfe(StationarySolver):
    """Classical Frank-Wolfe; returns its last iterate (Algorithm 1).

    Each step heads for the vertex that the gradient likes best. It comes within its gap of the
    optimum of a concave objective.

    Args:
        iterations: The most steps to take. By default, 100.
        tolerance: The gap at which to stop, in the objective's units. Where the value and the
            first gap are both below 1, it is a share of the larger. By default, 1e-6.
        step: The rule that sizes each step. By default `Oblivious()`, which is 2/(k + 2).

    Example:
        >>> f = wolfepack.Quadratic(-2 * np.eye(2), linear=[1, 4])
        >>> solver = wolfepack.FrankWolfe(step=wolfepack.LineSearch())
        >>> wolfepack.solve(f, wolfepack.Box([1, 1]), solver).x.round(2)
        array([0.5, 1. ])
    """

    def _after(self, objective: Objective, constraint: Constraint, state: State) -> Iterator[Step]:
        while not state["stop"]:
            k, vertex, gap = state["k"], state["vertex"], state["gap"]
            segment = Segment(objective, point_in(state), k, self.iterations, vertex, gap)
            move = self.step.move(segment, state["estimate"])
            yield (step := self._arrive(move, constraint, state))
            assert step.state
            state = step.state


@dataclass(frozen=True)
class NonconvexFrankWolfe(FrankWolfe):
    """Frank-Wolfe that returns its iterate of least gap (Algorithm 2).

    A stationary point is worth half the optimum of a monotone DR-submodular objective.

    Args:
        iterations: The most steps to take. By default, 100.
        tolerance: The gap at which to stop, as for `FrankWolfe`. By default, 1e-6.
        step: The rule that sizes each step. By default `Oblivious()`, which is 2/(k + 2).
    """

    def _answers(self, steps: Iterator[Step], state: State | None) -> Iterator[Step]:
        return prefer(lambda step: -(step.gap or 0.0), steps, state)
