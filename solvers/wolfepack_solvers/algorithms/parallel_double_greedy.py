"""Double greedy on all coordinates at once, after Chen, Feldman and Karbasi (2019)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wolfepack_solvers.algorithms.base import State, Step, prefer
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.algorithms.iterative import IterativeSolver
from wolfepack_solvers.algorithms.linear_form import box_objection
from wolfepack_solvers.algorithms.paths import Point
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.numerics.vectors import Vector, dot
from wolfepack_solvers.objectives.base import Objective


@dataclass(frozen=True)
class ParallelDoubleGreedy(IterativeSolver):
    """Draws the two corners of a box together in all coordinates at once, so that it shards.

    It reaches 1/2 − 5/K of the optimum of a non-negative DR-submodular objective, from two
    gradients a step. It returns the best point that either corner passes.

    Args:
        iterations: K, the number of steps. By default, 100.
    """

    def _answers(self, steps: Iterator[Step], state: State | None) -> Iterator[Step]:
        return prefer(lambda step: step.value, steps, state)

    def _first(self, objective: Objective, constraint: Constraint) -> Step:
        upper = constraint.upper
        inset = self._inset(objective, upper)
        size = (1 - 2 * inset) / self.iterations
        return self._arrive(objective, 0, size, inset * upper, (1 - inset) * upper)

    def _after(self, objective: Objective, constraint: Constraint, state: State) -> Iterator[Step]:
        upper, size = constraint.upper, state["size"]
        for k in range(state["k"] + 1, self.iterations + 1):
            low, high = Point(**state["low"]), Point(**state["high"])
            up, down = np.maximum(low.gradient, 0), np.maximum(-high.gradient, 0)
            pulled = up + down > 0
            share = np.where(pulled, up, 1.0) / np.where(pulled, up + down, 2.0)
            x = np.minimum(low.x + size * share * upper, upper)
            y = np.maximum(high.x - size * (1 - share) * upper, 0)
            yield (step := self._arrive(objective, k, size, x, y))
            assert step.state
            state = step.state

    def _arrive(self, objective: Objective, k: int, size: float, x: Vector, y: Vector) -> Step:
        low, high = Point.at(x, objective), Point.at(y, objective)
        better = low if low.value >= high.value else high
        state = {"k": k, "size": size, "low": low._asdict(), "high": high._asdict()}
        return Step(*better[:2], step_size=size if k else None, stop=self._stop(k), state=state)

    def _inset(self, objective: Objective, upper: Vector) -> float:
        """How far along the diagonal the corners start: where their slopes differ by 16 f(centre).

        That difference bounds the error of all steps together, and f(centre) ≥ OPT/4.
        """
        if not objective.properties.non_negative:
            return 0.0
        most = 16 * objective.value(upper / 2)

        def is_steep(t: float) -> bool:
            low, high = (objective.evaluate(share * upper)[1] for share in (t, 1 - t))
            return dot(low - high, upper) > most

        steep, gentle = 0.0, 0.5 if is_steep(0.0) else 0.0
        while gentle - steep > 1 / self.iterations:
            middle = (steep + gentle) / 2
            steep, gentle = (middle, gentle) if is_steep(middle) else (steep, middle)
        return gentle

    def guarantee(self, objective: Objective, constraint: Constraint) -> Guarantee:
        half = Guarantee(0.5, "f ≥ (1/2 − 5/K) OPT (after Chen, Feldman and Karbasi)")
        return half.given(objective, "dr_submodular", "non_negative")

    def objection(self, objective: Objective, constraint: Constraint) -> str | None:
        return box_objection(constraint) or super().objection(objective, constraint)
