"""Measured continuous greedy that keeps away from a stationary point."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from wolfepack_solvers.algorithms.base import State, Step, continued
from wolfepack_solvers.algorithms.continuous_greedy import ContinuousGreedy, Vertices
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.algorithms.two_phase import StationaryFirst
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import Objective

_AVOIDING = 0.372
"""The share of the steps that keep away from the stationary point. It maximizes the ratio."""


@dataclass(frozen=True)
class AidedFrankWolfe(StationaryFirst):
    """Shrunken Frank-Wolfe that at first avoids a stationary point (Buchbinder and Feldman).

    If the stationary point is poor, it lies far from the optimum, and avoiding it helps. The better
    of the two points reaches 0.385 of the optimum of a non-negative DR-submodular objective.

    Args:
        inner: Finds the stationary point, from a chosen start if there is one. The second phase
            takes as many `iterations`. By default, `NonconvexFrankWolfe()`.
    """

    def _second(self, objective: Objective, constraint: Constraint, state: State) -> Iterator[Step]:
        first = Step(**state["first"])
        greedy = _Avoiding(self.inner.iterations, avoided=first.x)
        for step in continued(greedy, objective, constraint, state["inner"]):
            better = None if step.value > first.value else first
            yield replace(step, phase=2, preferred=better, state={**state, "inner": step.state})

    def _both_phases(self) -> Guarantee:
        error = "0.128 × the first phase's gap − O(LD²/K)"
        return Guarantee(0.385, f"f ≥ 0.385 OPT − {error} (Buchbinder and Feldman)")


@dataclass(frozen=True)
class _Avoiding(ContinuousGreedy):
    avoided: Vector = field(kw_only=True)

    def vertices(self, objective: Objective, constraint: Constraint) -> Vertices:
        def vertex(k: int, x: Vector, gradient: Vector) -> Vector:
            room = constraint.upper - x
            if k < _AVOIDING * self.iterations:
                room = np.maximum(room - self.avoided, 0)
            return constraint.capped(room).maximize_linear(gradient)

        return vertex
