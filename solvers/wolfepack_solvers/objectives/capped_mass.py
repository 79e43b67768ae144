"""The concave function above a coverage objective.

The chance that a set is met, 1 − Π(1 − aᵢ), is at most min(1, Σaᵢ). An expected maximum is a sum of
such chances, one for each of its weights.
"""

from wolfepack_solvers import subclasses
from wolfepack_solvers.numerics.vectors import Vector, as_vector
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.objectives.maps import CONCAVE
from wolfepack_solvers.sharding.terms_parts import CAPPED_MASS, TermSum


class CappedMass(Objective):
    """`worth` × Σ min(1, Σaᵢ), with the corner rounded off between 1 ± softness.

    If `above`, the value is instead that of the plane with the same slopes that touches the corner.
    """

    upper = 1.0
    properties = CONCAVE

    def __init__(
        self, terms: TermSum, dimension: int, worth: float, softness: float, above: bool
    ) -> None:
        self._terms, self.dimension, self._worth = terms, dimension, worth
        self._formula, self._above = CAPPED_MASS._replace(setting=float(softness)), above

    @property
    def runs_on_slices(self) -> bool:
        return subclasses.is_shipped(self)

    def constituents(self) -> list[TermSum]:
        return [self._terms]

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        values, gradient = self._terms.sum_of(
            self._formula, as_vector("x", x, self.dimension, sliced=True)
        )
        return self._worth * values[self._above], self._worth * gradient
