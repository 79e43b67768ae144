"""Objectives in which each column takes the best that any one row offers. None is smooth."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from wolfepack_machine.kernels import kernel
from wolfepack_solvers.named.labelled import values_for
from wolfepack_solvers.named.layouts import ByColumn
from wolfepack_solvers.numerics.vectors import Numbers, Vector, as_vector
from wolfepack_solvers.objectives.base import Properties
from wolfepack_solvers.objectives.composition import Compose
from wolfepack_solvers.objectives.cursors import Cursor
from wolfepack_solvers.objectives.inputs import Table, as_matrix, as_table
from wolfepack_solvers.objectives.maps import CurveName, Separable
from wolfepack_solvers.objectives.similarities import AS_FEATURES, Metric, similarities
from wolfepack_solvers.objectives.values_only import ValuesOnly
from wolfepack_solvers.sharding.terms import Terms
from wolfepack_solvers.sharding.terms_parts import BEST_SERVICE, LEVELS_REACHED


class _BestOffer(ValuesOnly):
    properties = Properties(monotone=True, submodular=True, non_negative=True, smooth=False)

    def __init__(self, table: Table, credits: Annotated[Numbers, ByColumn], cure: str = "") -> None:
        """With credits, a row offers a column's credit from its level on; otherwise level × x."""
        self.rows = as_matrix(table, loops=True, cure=cure)
        (self.dimension, columns), self.variable_names = self.rows.shape, table.rows
        self._formula = BEST_SERVICE
        scales: Vector | float = 1.0
        if credits is not None:
            self._formula = LEVELS_REACHED
            scales = values_for("credits", credits, table.columns, columns, least=0)
        self.terms = Terms.of(self.rows, scales, weighted=True)

    def constituents(self) -> list[Terms]:
        return [self.terms]

    def value(self, x: Vector) -> float:
        return self.terms.sum_of(self._formula, as_vector("x", x, self.dimension))[0][0]

    def cursor(self, x: Vector) -> Cursor:
        return _OfferCursor(self, x)


class MaxCoverage(_BestOffer):
    """The credit of the columns covered; a row covers one once its x reaches their entry (6.8.2).

    Args:
        matrix: The level at which each row covers each column. A zero means never.
        credits: What covering a column is worth: one number for all, or one each.

    Example:
        >>> wolfepack.MaxCoverage([[0.3, 0.8]]).value(np.array([0.5]))
        1.0
    """

    def __init__(self, matrix: Any, *, credits: Annotated[Numbers, ByColumn] = 1.0) -> None:
        super().__init__(as_table(matrix), 1.0 if credits is None else credits)
        self.upper = max(float(self.rows.max()), 1.0)


class Summarization(MaxCoverage):
    """Coverage of concepts (columns) by sentences (rows) chosen with some confidence (6.8.1).

    Args:
        matrix: The confidence at which each sentence covers each concept. A zero means never.
        credits: What each concept is worth. By default, the number of sentences that mention it.
    """

    def __init__(self, matrix: Any, *, credits: Annotated[Numbers, ByColumn] = None) -> None:
        table = as_table(matrix)
        if credits is None:
            credits = (as_matrix(table, loops=True) > 0).sum(axis=0)
        super().__init__(table, credits=credits)


class ScaledFacility(Compose):
    """The sum over customers (columns) of their best wᵢ × curve(xᵢ) from any facility (6.8.5).

    Args:
        matrix: How well each facility (row) serves each customer, zero or more. With `metric`, a
            row of features for each item instead.
        curve: How a facility's service grows with its size x: linear, sqrt, log or saturate.
        metric: How features are compared, as in `FacilityLocation`.
        neighbours: With `metric`, how many of the nearest other items may serve an item; by
            default all.
        bandwidth: The unit of distance, as in `FacilityLocation`.
    """

    def __init__(
        self,
        matrix: Any,
        *,
        curve: CurveName = "sqrt",
        metric: Metric | None = None,
        neighbours: int | None = None,
        bandwidth: float | None = None,
    ) -> None:
        table = similarities(matrix, metric, neighbours, bandwidth)
        services = _BestOffer(table, None, AS_FEATURES)
        super().__init__(services, Separable(curve, services.dimension))


class _OfferCursor(Cursor):
    def __init__(self, objective: _BestOffer, x: Vector) -> None:
        super().__init__(x)
        self._rows, self._terms = objective.rows, objective.terms.listed()

    def gains(self, index: int, levels: Vector) -> Vector:
        row, terms = self._row(index), self._terms
        assert terms.weights is not None
        columns, entries = self._rows.indices[row], self._rows.data[row]
        rivals = terms.offsets, terms.items, terms.weights
        return _gains(columns, entries, *rivals, terms.scales, self.x, index, levels)

    def breakpoints(self, index: int) -> Vector | None:
        return None if self._terms.scales is None else self._rows.data[self._row(index)]

    def _row(self, index: int) -> slice:
        return slice(self._rows.indptr[index], self._rows.indptr[index + 1])


@kernel
def _offer(entry: float, level: float, credits: Vector | None, column: int) -> float:
    return entry * level if credits is None else credits[column] * (level >= entry)


@kernel
def _gains(
    columns: NDArray[np.int32],
    entries: Vector,
    offsets: NDArray[np.int64],
    items: NDArray[np.int32],
    weights: Vector,
    credits: Vector | None,
    x: Vector,
    index: int,
    levels: Vector,
) -> Vector:
    """In each of a row's columns, compare its offer at each level with the best of its rivals."""
    gains = np.zeros(len(levels))
    for position, column in enumerate(columns):
        rival = 0.0
        for other in range(offsets[column], offsets[column + 1]):
            if items[other] != index:
                rival = max(rival, _offer(weights[other], x[items[other]], credits, column))
        now = max(rival, _offer(entries[position], x[index], credits, column))
        for k, level in enumerate(levels):
            gains[k] += max(rival, _offer(entries[position], level, credits, column)) - now
    return gains
