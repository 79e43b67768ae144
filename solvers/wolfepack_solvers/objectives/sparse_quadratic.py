"""Quadratics on a sparse matrix, and those that a graph gives: cuts and the Ising model."""

import numpy as np
from numpy.typing import NDArray

from wolfepack_solvers.errors import (
    require_non_negative,
)
from wolfepack_solvers.numerics.bits import Words, count_bits
from wolfepack_solvers.numerics.kernels import kernel
from wolfepack_solvers.numerics.vectors import Numbers, Vector, as_vector, dot, spread
from wolfepack_solvers.objectives.base import (
    Objective,
    Properties,
    QuadraticForm,
    RowSummary,
    Structure,
)
from wolfepack_solvers.objectives.cursors import Cursor
from wolfepack_solvers.objectives.inputs import Adjacency, arcs_of, symmetric_part
from wolfepack_solvers.objectives.set_functions import ClosedForm
from wolfepack_solvers.sharding.sparse import SparseMatrix


class SparseQuadratic(Objective):
    """½ xᵀHx + h·x + c, where H is `multiple` times a symmetric sparse matrix."""

    def __init__(
        self, matrix: SparseMatrix, multiple: float, linear: Vector, constant: float = 0.0
    ) -> None:
        self.dimension = matrix.height
        self.matrix, self.multiple, self.linear, self.constant = matrix, multiple, linear, constant

    def constituents(self) -> list[SparseMatrix]:
        return [self.matrix]

    def known_structure(self) -> Structure:
        return Structure(quadratic=QuadraticForm(self, self, 0.0))

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        x = as_vector("x", x, self.dimension)
        gradient = self.linear + self.multiple * self.matrix.times(x)
        return (dot(x, gradient) + dot(x, self.linear)) / 2 + self.constant, gradient

    def cursor(self, x: Vector) -> Cursor:
        return _RowCursor(self, x)

    def rows(self) -> RowSummary:
        """As they are for a graph's matrix, which has no diagonal."""
        radii = abs(self.multiple) * self.matrix.row_sizes()
        return RowSummary(np.zeros(self.dimension), self._row_sums(), radii)

    def _row_sums(self) -> Vector:
        return self.multiple * self.matrix.row_sums()


class _RowCursor(Cursor):
    """Along one coordinate a quadratic is a parabola, which one row of H gives."""

    def __init__(self, quadratic: SparseQuadratic, x: Vector) -> None:
        super().__init__(x)
        self._quadratic = quadratic

    def gains(self, index: int, levels: Vector) -> Vector:
        slope, curvature = self._parabola(index)
        change = levels - self.x[index]
        return np.asarray(change * (slope + curvature * change / 2))

    def breakpoints(self, index: int) -> Vector | None:
        return None if self._parabola(index)[1] else np.empty(0)

    def _parabola(self, index: int) -> tuple[float, float]:
        columns, entries = self._quadratic.matrix.row(index)
        entries = self._quadratic.multiple * entries
        slope = self._quadratic.linear[index] + dot(entries, self.x[columns])
        return slope, entries[columns == index].sum()


class MaxCut(SparseQuadratic, ClosedForm):
    """The expected weight of the arcs that leave a random set; directed if the graph is (6.2.1)."""

    properties = Properties(submodular=True, multilinear=True, non_negative=True)
    lanes = 64

    def __init__(self, graph: Adjacency) -> None:
        arcs = arcs_of(graph)
        matrix, multiple = symmetric_part(graph)
        super().__init__(matrix, -multiple, arcs.row_sums())
        self._arcs = arcs.offsets, arcs.columns, arcs.weights
        self._directed = graph.directed
        negative, positive = arcs.signs()
        if negative:
            self.properties = Properties(supermodular=not positive, multilinear=True)

    def _row_sums(self) -> Vector:
        return super()._row_sums() if self._directed else -2 * self.linear

    def tally(self, words: Words, with_gains: bool) -> tuple[float, Vector]:
        return _tally_cuts(words, *self._arcs)


class Ising(SparseQuadratic, ClosedForm):
    """Σ fieldᵢ xᵢ − coupling × Σ wᵢⱼ xᵢ xⱼ over the edges: an antiferromagnet (equation 43)."""

    def __init__(self, graph: Adjacency, *, field: Numbers = 1.0, coupling: float = 1.0) -> None:
        require_non_negative("coupling", coupling)
        matrix, multiple = symmetric_part(graph)
        # An undirected edge is two arcs, and counts once.
        multiple *= -coupling if graph.directed else -coupling / 2
        super().__init__(matrix, multiple, spread("field", field, matrix.height))
        negative, positive = matrix.signs()
        # The sum of the negative entries in each row of the Hessian.
        pull = multiple * (matrix.row_sums() + matrix.row_sizes()) / 2
        self.properties = Properties(
            submodular=not (negative and coupling),
            supermodular=negative and not positive,
            multilinear=True,
            monotone=bool(np.all(self.linear + pull >= 0)),
            non_negative=bool(np.all(self.linear + pull / 2 >= 0)),
        )


@kernel
def _tally_cuts(
    words: Words, offsets: NDArray[np.int64], targets: NDArray[np.int32], weights: Vector | None
) -> tuple[float, Vector]:
    """An arc i → j is cut where i is in and j is out: i gains by it where j is out, and j loses."""
    total, gains = 0.0, np.zeros(len(words))
    for i in range(len(words)):
        inside, gained = count_bits(words[i]), 0.0
        for arc in range(offsets[i], offsets[i + 1]):
            j, weight = targets[arc], 1.0 if weights is None else weights[arc]
            total += weight * count_bits(words[i] & ~words[j])
            gained += weight * count_bits(~words[j])
            gains[j] -= weight * inside
        gains[i] += gained
    return total, gains
