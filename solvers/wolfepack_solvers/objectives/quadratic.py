"""Quadratics given by their Hessian, with the properties that its entries show."""

from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from wolfepack_solvers.errors import (
    InputError,
    require_count,
    require_positive,
    require_probabilities,
)
from wolfepack_solvers.numerics.vectors import Numbers, Vector, spread
from wolfepack_solvers.objectives.base import (
    Properties,
    RowSummary,
)
from wolfepack_solvers.objectives.inputs import Adjacency, arcs_of, as_square
from wolfepack_solvers.objectives.sparse_quadratic import SparseQuadratic
from wolfepack_solvers.sharding.sparse import SparseMatrix

_LARGEST_SPECTRUM = 500
"""Concavity is read from the eigenvalues up to this size, and not declared beyond it."""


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
