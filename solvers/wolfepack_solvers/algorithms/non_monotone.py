"""Frank-Wolfe for objectives that are not monotone, on sets that are not down-closed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wolfepack_solvers.algorithms.base import Solver, Step, prefer
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.algorithms.paths import Point, Segment
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import require_count
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.subclasses import is_shipped


@dataclass(frozen=True)
class NonMonotoneFrankWolfe(Solver):
    """Frank-Wolfe in short steps from the lowest member of any convex set (Mualem and Feldman).

    It reaches (1 − m)/4 of the optimum of a non-negative DR-submodular objective, where m is the
    largest share of an upper bound at the start. It returns its iterate of highest value.
    """

    iterations: int = 100

    def __post_init__(self) -> None:
        require_count("iterations", self.iterations)

    def steps(self, objective: Objective, constraint: Constraint) -> Iterator[Step]:
        return prefer(lambda step: step.value, self._climb(objective, constraint))

    def _climb(self, objective: Objective, constraint: Constraint) -> Iterator[Step]:
        # By time t it has e⁻ᵗ − e⁻²ᵗ of (1 − m) OPT, which is most at t = ln 2.
        size = math.log(2) / self.iterations
        point = Point.at(constraint.lowest(), objective)
        for k in range(self.iterations):
            vertex = constraint.maximize_linear(point.gradient)
            gap = point.gap(vertex)
            yield Step(point.x, point.value, gap, size if k else None)
            point = Segment(objective, point, k, self.iterations, vertex, gap).at(size)
        gap = point.gap(constraint.maximize_linear(point.gradient))
        yield Step(point.x, point.value, gap, size, stop="iterations")

    @property
    def length(self) -> int:
        return self.iterations + 1

    @property
    def stays_feasible(self) -> bool:
        return is_shipped(self)

    def guarantee(self, objective: Objective, constraint: Constraint) -> Guarantee:
        room = constraint.upper > 0
        share = float(np.max(constraint.lowest()[room] / constraint.upper[room], initial=0))
        statement = f"f ≥ (1 − {share:.3g}) OPT/4 − O(LD²/K) (Mualem and Feldman)"
        return Guarantee((1 - share) / 4, statement).given(
            objective, "dr_submodular", "non_negative"
        )
