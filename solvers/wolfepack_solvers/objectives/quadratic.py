"""Quadratics given by their Hessian, with the properties that its entries show."""

from typing import Annotated, Any, ClassVar

import numpy as np
from scipy import sparse

from wolfepack_machine.limits import random_sparse_bytes
from wolfepack_solvers.errors import (
    require_count,
    require_memory,
    require_positive,
    require_probabilities,
    require_seed,
)
from wolfepack_solvers.named.labelled import names_in, values_for
from wolfepack_solvers.named.layouts import ByVariable
from wolfepack_solvers.numerics.blocks import read_only
from wolfepack_solvers.numerics.vectors import Numbers, Vector, spread
from wolfepack_solvers.objectives.base import Properties, RowSummary
from wolfepack_solvers.objectives.definiteness import EPSILON, least_eigenvalue, units_of
from wolfepack_solvers.objectives.inputs import (
    Table,
    arcs_of,
    as_graph,
    as_square,
    node_names,
    square_table,
)
from wolfepack_solvers.objectives.sparse_quadratic import SparseQuadratic
from wolfepack_solvers.sharding.sparse import SparseMatrix

_LARGEST_SPECTRUM = 500
"""Concavity is read from the eigenvalues up to this size, and from the rows alone beyond it."""


class Quadratic(SparseQuadratic):
    """½ xᵀHx + linear·x + constant for a matrix H, on the box up to `upper` (6.1).

    Its properties are read from the signs of the entries.

    Args:
        matrix: H, dense or sparse, or a graph's adjacency matrix. Only its symmetric part counts.
        linear: The slopes at 0: one number for all, or one each.
        constant: The value at 0.
        upper: The most that any variable may be. What is declared holds up to there.

    Example:
        >>> wolfepack.Quadratic([[0, -1], [-1, 0]], linear=1)
        <Quadratic: 2 variables, monotone, DR-submodular>
    """

    def __init__(
        self,
        matrix: Any,
        *,
        linear: Annotated[Numbers, ByVariable] = 0.0,
        constant: float = 0.0,
        upper: float = 1.0,
    ) -> None:
        require_positive("upper", upper)
        table = square_table(matrix)
        square = as_square(table, signed=True)
        hessian = (square + square.T) / 2
        names = table.rows or names_in("linear", linear)
        slopes = values_for("linear", linear, names, hessian.shape[0])
        super().__init__(SparseMatrix.of(hessian), 1.0, slopes, spread("constant", constant, 1)[0])
        self.upper, self.variable_names = upper, names
        self.properties = _properties(hessian, slopes, constant, upper)
        diagonal = hessian.diagonal()
        rest = hessian - sparse.diags_array(diagonal)
        summary = diagonal, rest.sum(axis=1), abs(rest).sum(axis=1)
        self._rows = RowSummary(*map(read_only, summary))


class RandomQuadratic(Quadratic):
    """A seeded, non-negative DR-submodular quadratic on the unit box, monotone or not (6.1).

    H is symmetric with entries in [−1, 0]. The linear term is −H1 if it is monotone, and otherwise
    a fifth of that, with a constant that keeps the value from going below zero.

    Args:
        dimension: The number of variables.
        density: The share of H's entries that are not 0.
        monotone: Whether the value rises with every variable.
        seed: Of the entries.
    """

    def __init__(
        self, *, dimension: int = 50, density: float = 1.0, monotone: bool = False, seed: int = 0
    ) -> None:
        require_count("dimension", dimension)
        require_probabilities("density", density)
        require_seed(seed)
        require_memory("dimension", dimension, random_sparse_bytes(dimension, dimension, density))
        shape, random = (dimension, dimension), np.random.default_rng(seed)
        half = sparse.triu(sparse.random_array(shape, density=density, rng=random)).tocsr()
        pull = half + sparse.triu(half, k=1).T
        sums = pull.sum(axis=1)
        share, constant = (1.0, 0.0) if monotone else (0.2, 0.3 * sums.sum())
        super().__init__(-pull, linear=share * sums, constant=constant)


class Stability(Quadratic):
    """−xᵀ(A + I)x, whose maximum on the simplex is −1 over the stability number (6.1).

    This is the theorem of Motzkin and Straus, so −1/value never exceeds the stability number.

    Args:
        graph: Anything that `load_graph` takes. Directions and weights are ignored.
    """

    defaults: ClassVar = {"constraint": "simplex"}

    def __init__(self, graph: Any) -> None:
        graph = as_graph(graph, signed=True)
        arcs = abs(arcs_of(graph, signed=True).to_scipy())
        adjacent = (arcs + arcs.T > 0).astype(np.float64)
        super().__init__(
            Table(-2 * (adjacent + sparse.eye_array(arcs.shape[0])), node_names(graph))
        )


def _properties(hessian: Any, linear: Vector, constant: float, upper: float) -> Properties:
    diagonal = hessian.diagonal()
    off_diagonal = hessian - sparse.diags_array(diagonal)
    lowest, highest = (
        upper * part.sum(axis=1) for part in (hessian.minimum(0), hessian.maximum(0))
    )
    # Declarations allow for the rounding of these sums, and for no more.
    rounding = EPSILON * (2 + np.sqrt(np.diff(hessian.indptr)))
    least, most = linear + lowest * (1 - rounding), linear + highest * (1 - rounding)
    floor = constant + upper * np.minimum(linear + lowest * (0.5 - rounding), 0).sum()
    return Properties(
        monotone=bool(np.all(least >= 0)),
        decreasing=bool(np.all(most <= 0)),
        submodular=off_diagonal.max() <= 0,
        dr_submodular=hessian.max() <= 0,
        supermodular=off_diagonal.min() >= 0,
        ir_supermodular=hessian.min() >= 0,
        concave=_is_concave(hessian, np.abs(linear).sum() / upper),
        multilinear=not diagonal.any(),
        non_negative=floor >= 0,
    )


def _is_concave(hessian: Any, slope: float) -> bool:
    """A variable with no curvature of its own may have none with any other, however slight.

    Curvature that rounding may hide must be negligible beside `slope`, which is the linear term's
    size over the box's width.
    """
    diagonal, sizes = hessian.diagonal(), abs(hessian).sum(axis=1)
    if diagonal.max() > 0 or sizes[diagonal == 0].any():
        return False
    dominant = bool(np.all(-2 * diagonal >= sizes))
    if dominant or len(diagonal) > _LARGEST_SPECTRUM:
        return dominant
    dense = -hessian.toarray()
    least, error = least_eigenvalue(dense, units_of(dense))
    hidden = (error - least) * -diagonal.sum()
    return bool(least >= -error and (hidden <= 1e-9 * slope or not slope))
