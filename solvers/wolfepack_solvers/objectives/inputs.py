"""The graphs and matrices that objectives are built from, checked once."""

from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from wolfepack_solvers.errors import InputError
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.sharding.sparse import SparseMatrix


@runtime_checkable
class Adjacency(Protocol):
    """A graph without loops, in compressed rows. An undirected edge appears as two arcs."""

    @property
    def offsets(self) -> NDArray[np.int64]: ...
    @property
    def targets(self) -> NDArray[np.int32]: ...
    @property
    def weights(self) -> Vector | None: ...
    @property
    def directed(self) -> bool: ...
    @property
    def left(self) -> int | None:
        """In a bipartite graph, how many nodes, at the start, make up the first side."""


def arcs_of(graph: Adjacency) -> SparseMatrix:
    if not isinstance(graph, Adjacency):
        raise InputError(
            f"This objective needs a Graph, not a {type(graph).__name__}; "
            "pass it through wolfepack.load_graph first."
        )
    return SparseMatrix(graph.offsets, graph.targets, graph.weights, len(graph.offsets) - 1)


def symmetric_part(graph: Adjacency) -> tuple[SparseMatrix, float]:
    """W + Wᵀ, as a matrix and a multiple of it. An undirected graph needs no second copy."""
    arcs = arcs_of(graph)
    if not graph.directed:
        return arcs, 2.0
    # A graph too large for memory brings its own.
    if rows := getattr(graph, "symmetric", None):
        return SparseMatrix(rows.offsets, rows.targets, rows.weights, arcs.width), 1.0
    return arcs.plus_transpose(), 1.0


def as_matrix(
    data: Any, name: str = "The matrix", *, signed: bool = False, loops: bool = False
) -> sparse.csr_array:
    """A dense or sparse matrix, or a graph's, without its zeros.

    A bipartite graph gives its first side by its second. Any other gives its adjacency matrix, to
    which `loops` adds each node's tie to itself, as heavy as the heaviest edge.
    """
    if isinstance(data, Adjacency):
        matrix = sparse.csr_array(arcs_of(data).to_scipy(), dtype=np.float64)
        if data.left is not None:
            return matrix[: data.left, data.left :]
        return matrix + matrix.max() * sparse.eye_array(matrix.shape[0]) if loops else matrix
    try:
        entries = data if sparse.issparse(data) else np.asarray(data)
        if entries.ndim != 2 or entries.dtype.kind not in "biuf" or 0 in entries.shape:
            raise ValueError
    except ValueError:
        raise InputError(
            f"{name} must be a table of real numbers, with rows and columns."
        ) from None
    matrix = sparse.csr_array(entries, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    wrong = np.flatnonzero(~np.isfinite(matrix.data) | (~np.bool_(signed) & (matrix.data < 0)))
    if wrong.size:
        row = np.searchsorted(matrix.indptr, wrong[0], side="right")
        raise InputError(
            f"{name} has {matrix.data[wrong[0]]:g} in row {row}, column "
            f"{matrix.indices[wrong[0]] + 1}; its entries must be finite"
            f"{'' if signed else ' and zero or more'}."
        )
    return matrix


def as_square(data: Any, name: str = "The matrix", *, signed: bool = False) -> sparse.csr_array:
    """A square matrix. Any graph, bipartite or not, gives its adjacency matrix."""
    whole = arcs_of(data).to_scipy() if isinstance(data, Adjacency) else data
    matrix = as_matrix(whole, name, signed=signed)
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name} must be square, not {matrix.shape[0]} by {matrix.shape[1]}.")
    return matrix


def repeat_labels(names: list[str], what: str, copies: int) -> list[str]:
    """The names of several copies of the variables, one copy after another."""
    if copies == 1:
        return names
    return [f"{what} {copy + 1}: {name}" for copy in range(copies) for name in names]
