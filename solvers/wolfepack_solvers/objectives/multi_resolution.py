"""Multi-resolution summarization."""

from typing import Any

from wolfepack_solvers.objectives.composition import Compose, Modular, Sum
from wolfepack_solvers.objectives.inputs import as_square, square_table
from wolfepack_solvers.objectives.maps import CurveName, Separable
from wolfepack_solvers.objectives.quadratic import Quadratic
from wolfepack_solvers.objectives.similarities import AS_FEATURES, Metric, similarities


class MultiResolution(Sum):
    """Σ sᵢⱼ curve(xⱼ) − Σ sᵢⱼ xᵢxⱼ for similarities s: scores that rank a summary (equation 55).

    Args:
        matrix: The similarities between the items, zero or more. With `metric`, a row of features
            for each item instead.
        curve: How an item's relevance grows with its score: linear, sqrt, log or saturate.
        metric: How features are compared, as in `FacilityLocation`.
        neighbours: With `metric`, how many of the nearest other items count; by default all.
        bandwidth: The unit of distance, as in `FacilityLocation`.
    """

    def __init__(
        self,
        matrix: Any,
        *,
        curve: CurveName = "log",
        metric: Metric | None = None,
        neighbours: int | None = None,
        bandwidth: float | None = None,
    ) -> None:
        table = square_table(similarities(matrix, metric, neighbours, bandwidth))
        likeness = as_square(table, cure=AS_FEATURES)
        relevance = Compose(Modular(likeness.sum(axis=0)), Separable(curve, likeness.shape[0]))
        super().__init__([relevance, Quadratic(-2 * likeness)])
        self.variable_names = table.rows
