"""Frank-Wolfe for objectives that are not monotone, on sets that are not down-closed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wolfepack_solvers.algorithms.base import State, Step, prefer
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.algorithms.iterative import IterativeSolver
from wolfepack_solvers.algorithms.paths import Point, Segment
from wolfepack_solvers.algorithms.stationary import point_in
from wolfepack_solvers.constraints.base import Constraint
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


def _lowest_share(constraint: Constraint) -> float:
    """The largest share of an upper bound that the lowest member takes."""
    return float(np.max(constraint.lowest() / np.where(constraint.upper > 0, constraint.upper, 1)))
