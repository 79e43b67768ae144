"""Solvers for objectives that are not monotone, on sets that are not down-closed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wolfepack_solvers.algorithms.base import State, Step, prefer
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.algorithms.iterative import IterativeSolver
from wolfepack_solvers.algorithms.paths import Point, Segment
from wolfepack_solvers.algorithms.stationary import point_in
from wolfepack_solvers.algorithms.stochastic import BoostedGradientAscent
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import Objective


@dataclass(frozen=True)
class NonMonotoneFrankWolfe(IterativeSolver):
    """Frank-Wolfe in short steps from the lowest member of any convex set (Mualem and Feldman).

    It reaches (1 − m)/4 of the optimum of a non-negative DR-submodular objective, where m is the
    largest share of an upper bound at the start. It returns its iterate of highest value.

    Args:
        iterations: K, the number of steps. By default, 100.
    """

    def _answers(self, steps: Iterator[Step], state: State | None) -> Iterator[Step]:
        return prefer(lambda step: step.value, steps, state)

    def _first(self, objective: Objective, constraint: Constraint) -> Step:
        return self._arrive(0, None, Point.at(constraint.lowest(), objective), constraint)

    def _after(self, objective: Objective, constraint: Constraint, state: State) -> Iterator[Step]:
        # By time t it has e⁻ᵗ − e⁻²ᵗ of (1 − m) OPT, which is most at t = ln 2.
        size = math.log(2) / self.iterations
        for k in range(state["k"], self.iterations):
            vertex, gap = state["vertex"], state["gap"]
            point = Segment(objective, point_in(state), k, self.iterations, vertex, gap).at(size)
            yield (step := self._arrive(k + 1, size, point, constraint))
            assert step.state
            state = step.state

    def _arrive(self, k: int, size: float | None, point: Point, constraint: Constraint) -> Step:
        vertex = constraint.maximize_linear(point.gradient)
        gap = point.gap(vertex)
        state = {**point._asdict(), "k": k, "vertex": vertex, "gap": gap}
        return Step(point.x, point.value, gap, size, stop=self._stop(k), state=state)

    def guarantee(self, objective: Objective, constraint: Constraint) -> Guarantee:
        share = _lowest_share(constraint)
        statement = f"f ≥ (1 − {share:.3g}) OPT/4 − O(LD²/K) (Mualem and Feldman)"
        return Guarantee((1 - share) / 4, statement).given(
            objective, "dr_submodular", "non_negative"
        )


@dataclass(frozen=True)
class NonMonotoneGradientAscent(BoostedGradientAscent):
    """Boosted ascent for objectives that are not monotone, on any convex set (Zhang et al., 2024).

    It follows the gradient at a random point between x and the lowest member w. In the mean, and
    through noise, the midpoints of x and w reach (1 − m)/4 of the optimum of a non-negative
    DR-submodular objective. It returns the best of those and of its iterates.

    Args:
        iterations: K, the number of steps. By default, 100.
        scale: The first step's size. By default, one that about crosses the feasible set.
        seed: Seeds the random points. By default, 0.
    """

    def _first(self, objective: Objective, constraint: Constraint) -> Step:
        x = constraint.lowest()
        return Step(x, objective.value(x), state={"k": 0, "x": x, "w": x, "scale": self.scale})

    def _direction(self, objective: Objective, state: State, uniform: float) -> Vector:
        share = 1 - 1 / math.sqrt(1 + 3 * uniform)
        return objective.evaluate(state["w"] + share * (state["x"] - state["w"]))[1]

    def _candidates(self, state: State) -> list[Vector]:
        return [(state["x"] + state["w"]) / 2, state["x"]]

    @property
    def takes_start(self) -> bool:
        return False

    def guarantee(self, objective: Objective, constraint: Constraint) -> Guarantee:
        share = _lowest_share(constraint)
        statement = f"E f ≥ (1 − {share:.3g}) OPT/4 − O(1/√K) (Zhang et al.)"
        return Guarantee((1 - share) / 4, statement, stochastic=True).given(
            objective, "dr_submodular", "non_negative"
        )


def _lowest_share(constraint: Constraint) -> float:
    """The largest share of an upper bound that the lowest member takes."""
    return float(np.max(constraint.lowest() / np.where(constraint.upper > 0, constraint.upper, 1)))
