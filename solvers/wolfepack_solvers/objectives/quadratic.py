"""Quadratics, and the objectives on graphs that are quadratics."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from wolfepack_solvers.errors import (
    InputError,
    require_count,
    require_non_negative,
    require_positive,
    require_probabilities,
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
from wolfepack_solvers.objectives.inputs import Adjacency, arcs_of, as_square, symmetric_part
from wolfepack_solvers.objectives.set_functions import ClosedForm
from wolfepack_solvers.sharding.sparse import SparseMatrix

_LARGEST_SPECTRUM = 500
"""Concavity is read from the eigenvalues up to this size, and not declared beyond it."""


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
        """As they are for a graph's matrix, which has no diagonal and no negative entry."""
        sums = self._row_sums()
        return RowSummary(np.zeros(self.dimension), sums, np.abs(sums))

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


class Quadratic(SparseQuadratic):
    """½ xᵀHx + linear·x + constant for a matrix H, on the box up to `upper` (6.1).

    Its properties are read from the signs of the entries.
    """

    def __init__(
        self, matrix: Any, *, linear: Numbers = 0.0, constant: float = 0.0, upper: float = 1.0
    ) -> None:
        require_positive("upper", upper)
        square = as_square(matrix, signed=True)
        hessian = (square + square.T) / 2
        slopes = spread("linear", linear, hessian.shape[0])
        super().__init__(SparseMatrix.of(hessian), 1.0, slopes, spread("constant", constant, 1)[0])
        self.upper = upper
        self.properties = _properties(hessian, slopes, constant, upper)
        diagonal = hessian.diagonal()
        rest = hessian - sparse.diags_array(diagonal)
        self._rows = RowSummary(diagonal, rest.sum(axis=1), abs(rest).sum(axis=1))

    def rows(self) -> RowSummary:
        return self._rows


class RandomQuadratic(Quadratic):
    """A seeded, non-negative DR-submodular quadratic on the unit box, monotone or not (6.1).

    H is symmetric with entries in [−1, 0]. The linear term is −H1 if it is monotone, and otherwise
    a fifth of that, with a constant that keeps the value from going below zero.
    """

    def __init__(
        self, *, dimension: int = 50, density: float = 1.0, monotone: bool = False, seed: int = 0
    ) -> None:
        require_count("dimension", dimension)
        require_probabilities("density", density)
        require_count("seed", seed, least=0)
        if density * dimension**2 > 1e8:
            raise InputError("That is over 100 million entries; lower dimension or density.")
        shape, random = (dimension, dimension), np.random.default_rng(seed)
        half = sparse.triu(sparse.random_array(shape, density=density, rng=random)).tocsr()
        pull = half + sparse.triu(half, k=1).T
        sums = pull.sum(axis=1)
        share, constant = (1.0, 0.0) if monotone else (0.2, 0.3 * sums.sum())
        super().__init__(-pull, linear=share * sums, constant=constant)


class Stability(Quadratic):
    """−xᵀ(A + I)x, whose maximum on the simplex is −1 over the stability number (6.1).

    This is the theorem of Motzkin and Straus, so −1/value never exceeds the stability number.
    """

    defaults: ClassVar = {"constraint": "simplex"}

    def __init__(self, graph: Adjacency) -> None:
        arcs = arcs_of(graph).to_scipy()
        adjacent = (arcs + arcs.T > 0).astype(np.float64)
        super().__init__(-2 * (adjacent + sparse.eye_array(arcs.shape[0])))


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
        pull = multiple * matrix.row_sums()
        self.properties = Properties(
            submodular=True,
            multilinear=True,
            monotone=bool(np.all(self.linear + pull >= 0)),
            non_negative=bool(np.all(self.linear + pull / 2 >= 0)),
        )


def _properties(hessian: Any, linear: Vector, constant: float, upper: float) -> Properties:
    diagonal = hessian.diagonal()
    off_diagonal = hessian - sparse.diags_array(diagonal)
    lowest, highest = (
        upper * part.sum(axis=1) for part in (hessian.minimum(0), hessian.maximum(0))
    )
    # Declarations allow for the rounding of these sums.
    slack = 1e-12 * (highest - lowest)
    floor = constant + upper * np.minimum(linear + lowest / 2 + slack, 0).sum()
    concave = False
    if len(linear) <= _LARGEST_SPECTRUM:
        spectrum = np.linalg.eigvalsh(hessian.toarray())
        concave = spectrum[-1] <= 1e-12 * abs(spectrum[0])
    return Properties(
        monotone=bool(np.all(linear + lowest >= -slack)),
        decreasing=bool(np.all(linear + highest <= slack)),
        submodular=off_diagonal.max() <= 0,
        dr_submodular=hessian.max() <= 0,
        supermodular=off_diagonal.min() >= 0,
        ir_supermodular=hessian.min() >= 0,
        concave=concave,
        multilinear=not diagonal.any(),
        non_negative=floor >= 0,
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
