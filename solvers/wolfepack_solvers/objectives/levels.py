"""Objectives in which each column takes the best that any one row offers. None is smooth."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wolfepack_solvers.errors import InputError
from wolfepack_solvers.numerics.kernels import kernel
from wolfepack_solvers.numerics.vectors import Numbers, Vector, as_vector, spread
from wolfepack_solvers.objectives.base import Objective, Properties
from wolfepack_solvers.objectives.composition import Compose
from wolfepack_solvers.objectives.cursors import Cursor
from wolfepack_solvers.objectives.inputs import as_matrix
from wolfepack_solvers.objectives.maps import CurveName, Separable
from wolfepack_solvers.sharding.terms import Terms, add_terms


class Nonsmooth(Objective):
    """An objective with values only."""

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        raise InputError("This objective is not smooth and has no gradient; ask for its value.")


class _BestOffer(Nonsmooth):
    properties = Properties(monotone=True, submodular=True, non_negative=True, smooth=False)

    def __init__(self, matrix: Any, credits: Vector | None) -> None:
        """With credits, a row offers a column's credit from its level on; otherwise level × x."""
        self.dimension = matrix.shape[0]
        self.rows, self.terms = matrix, Terms.of(matrix, credits, weighted=True)
        self._bound = self.terms.bound() if credits is None else float(credits.sum())

    def constituents(self) -> list[Terms]:
        return [self.terms]

    def value(self, x: Vector) -> float:
        x = as_vector("x", x, self.dimension)
        if self.terms.scales is None:
            return float(add_terms(self.terms, "best service", x, self._bound * x.max())[0])
        return float(add_terms(self.terms, "levels reached", x, self._bound)[0])

    def cursor(self, x: Vector) -> Cursor:
        return _OfferCursor(self, x)


class MaxCoverage(_BestOffer):
    """The credit of the columns covered; a row covers one once its x reaches their entry (6.8.2).

    The entries are confidence levels, and a zero means never.
    """

    def __init__(self, matrix: Any, *, credits: Numbers = 1.0) -> None:
        levels = as_matrix(matrix, loops=True)
        super().__init__(levels, spread("credits", credits, levels.shape[1], least=0))
        self.upper = max(float(levels.max()), 1.0)


class Summarization(MaxCoverage):
    """Coverage of concepts (columns) by sentences (rows) chosen with some confidence (6.8.1).

    A concept's credit defaults to the number of sentences that mention it.
    """

    def __init__(self, matrix: Any, *, credits: Numbers = None) -> None:
        levels = as_matrix(matrix, loops=True)
        super().__init__(levels, credits=(levels > 0).sum(axis=0) if credits is None else credits)


class ScaledFacility(Compose):
    """The sum over customers (columns) of their best wᵢ × curve(xᵢ) from any facility (6.8.5)."""

    def __init__(self, matrix: Any, *, curve: CurveName = "sqrt") -> None:
        services = _BestOffer(as_matrix(matrix, loops=True), None)
        super().__init__(services, Separable(curve, services.dimension))


class _OfferCursor(Cursor):
    def __init__(self, objective: _BestOffer, x: Vector) -> None:
        super().__init__(x)
        self._rows, self._terms = objective.rows, objective.terms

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
