"""The concave function above a coverage objective.

The chance that a set is met, 1 − Π(1 − aᵢ), is at most min(1, Σaᵢ). An expected maximum is a sum of
such chances, one for each of its weights.
"""

import numpy as np

from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.objectives.maps import CONCAVE
from wolfepack_solvers.sharding.terms import add_terms
from wolfepack_solvers.sharding.workloads import Workload


class CappedMass(Objective):
    """`worth` × Σ min(1, Σaᵢ), with the corner rounded off between 1 ± softness.

    If `above`, the value is instead that of the plane with the same slopes that touches the corner.
    """

    upper = 1.0
    properties = CONCAVE

    def __init__(
        self,
        terms: Workload,
        dimension: int,
        total: float,
        worth: float,
        softness: float,
        above: bool,
    ) -> None:
        self._terms, self._total, self._worth = terms, total, worth
        self.dimension, self._softness, self._above = dimension, softness, above

    def constituents(self) -> list[Workload]:
        return [self._terms]

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        message = np.append(x, self._softness)
        sums = self._worth * add_terms(self._terms, "capped mass", message, 2 * self._total)
        return float(sums[-1 if self._above else -2]), sums[:-2]
