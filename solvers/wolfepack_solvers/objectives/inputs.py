"""The graphs and matrices that objectives are built from, checked once."""

import os
from collections.abc import Callable
from typing import Any, Literal, NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from wolfepack_solvers.errors import InputError, require_memory
from wolfepack_solvers.named.index import Index, Names, listed, moves_nothing, only_count
from wolfepack_solvers.named.labelled import index_names, is_frame
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.sharding.sparse import SparseMatrix

_BYTES_A_COPIED_VARIABLE = 160
"""Half for its label, and half for its entries in the ten or so vectors of a run."""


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


@runtime_checkable
class NamedMatrix(Protocol):
    """A dense or sparse matrix, with the names that came with it."""

    @property
    def values(self) -> Any: ...
    @property
    def row_labels(self) -> Names: ...
    @property
    def column_labels(self) -> Names: ...


Loader = Callable[[Any, Literal["graph", "matrix"]], Adjacency | NamedMatrix]
"""Loads a name, a path or another library's object as what is wanted. A graph is a matrix too."""

_loader: Loader | None = None


def load_with(loader: Loader) -> None:
    """Let objectives take whatever this loads. This package reads no data by itself."""
    global _loader
    _loader = loader


class Table(NamedTuple):
    """What an objective takes for a matrix: a graph or an array, and the names along each side.

    A bipartite graph stands for its first side by its second, any other for its adjacency matrix.
    """

    data: Any
    rows: Names = None
    columns: Names = None

    @property
    def graph(self) -> Adjacency | None:
        return self.data if isinstance(self.data, Adjacency) else None


def as_graph(data: Any, *, signed: bool = False) -> Adjacency:
    """The graph in anything that `load_graph` takes. Only if `signed` may weights be negative."""
    graph = data if isinstance(data, Adjacency) or _loader is None else _loader(data, "graph")
    if not isinstance(graph, Adjacency):
        raise InputError(
            f"A {type(data).__module__}.{type(data).__name__} must be loaded first; "
            "pass it through wolfepack.load_graph."
        )
    if not signed and is_signed(graph):
        raise InputError(
            "The graph has negative weights, which this objective cannot take; max-cut and "
            "quadratic can. Remove those edges, or shift the weights to zero or more."
        )
    return graph


def is_signed(graph: Adjacency) -> bool:
    """Whether some weight is negative. A stored graph knows without reading them all."""
    known = getattr(graph, "signed", None)
    if known is None:
        return graph.weights is not None and bool(graph.weights.min(initial=0) < 0)
    return bool(known)


def node_names(graph: Adjacency) -> Names:
    """The graph's own labels, not a copy."""
    return getattr(graph, "labels", None)


def as_table(data: Any) -> Table:
    """The matrix in an array, a data frame, or anything that `load_graph` takes."""
    if isinstance(data, Table):
        return data
    loaded = _loader(data, "matrix") if _loader and _needs_loading(data) else data
    if isinstance(loaded, Adjacency):
        names, left = node_names(loaded), loaded.left
        two_sided = names is not None and left is not None
        return (
            Table(loaded, names[:left], names[left:]) if two_sided else Table(loaded, names, names)
        )
    if isinstance(loaded, NamedMatrix):
        table = Table(loaded.values, loaded.row_labels or None, loaded.column_labels or None)
    elif is_frame(loaded):
        table = Table(loaded.to_numpy(), index_names(loaded.index), index_names(loaded.columns))
    else:
        return Table(loaded)
    # A frame's default index only counts, though a loader gives it as names.
    if is_frame(data) and table.data.shape == data.shape:
        rows, columns = index_names(data.index), index_names(data.columns)
        return Table(table.data, rows and table.rows, columns and table.columns)
    return table


def square_table(data: Any) -> Table:
    """A table whose rows and columns are the same things. Any graph gives all of its nodes."""
    table = as_table(data)
    if table.graph:
        return Table(table.data, node_names(table.data), node_names(table.data))
    rows, columns = table.rows, table.columns
    if columns and not rows and sorted(columns) == sorted(numbers := listed(range(len(columns)))):
        rows = numbers
    if rows and columns and len(rows) == len(columns) and _disagree(listed(rows), listed(columns)):
        headings = Index(columns, or_in_order=only_count(columns) or only_count(rows))
        order = headings.positions_of(rows, "The matrix's row of headings")
        return Table(table.data if moves_nothing(order) else table.data[:, order], rows, rows)
    return Table(table.data, rows or columns, rows or columns)


def _disagree(rows: list[str], columns: list[str]) -> bool:
    """Whether some name heads a row and another column. Counting from 0 and from 1 agree."""
    pairs = set(zip(rows, columns, strict=True))
    if all(a.isdecimal() and b.isdecimal() for a, b in pairs) and set(rows) != set(columns):
        return False
    return any((name, name) not in pairs for name in set(rows) & set(columns))


def arcs_of(graph: Any, *, signed: bool = False) -> SparseMatrix:
    """The graph's own arrays, as a matrix."""
    graph = as_graph(graph, signed=signed)
    return SparseMatrix(graph.offsets, graph.targets, graph.weights, len(graph.offsets) - 1)


def arcs_into(graph: Adjacency) -> SparseMatrix:
    """Wᵀ. An undirected graph needs no second copy, and one too large for memory brings its own."""
    arcs = arcs_of(graph, signed=True)
    if not graph.directed:
        return arcs
    if rows := getattr(graph, "transposed", None):
        return SparseMatrix(rows.offsets, rows.targets, rows.weights, arcs.width)
    return SparseMatrix.of(arcs.to_scipy().T)


def symmetric_part(graph: Any, *, signed: bool = False) -> tuple[SparseMatrix, float]:
    """W + Wᵀ, as a matrix and a multiple of it. An undirected graph needs no second copy."""
    graph = as_graph(graph, signed=signed)
    arcs = arcs_of(graph, signed=True)
    if not graph.directed:
        return arcs, 2.0
    # A graph too large for memory brings its own.
    if rows := getattr(graph, "symmetric", None):
        return SparseMatrix(rows.offsets, rows.targets, rows.weights, arcs.width), 1.0
    return arcs.plus_transpose(), 1.0


def as_matrix(
    data: Any,
    name: str = "The matrix",
    *,
    signed: bool = False,
    loops: bool = False,
    cure: str = "",
) -> sparse.csr_array:
    """A copy in memory of a table, without its zeros.

    To a graph's adjacency matrix, `loops` adds each node's tie to itself, as heavy as the heaviest
    edge. Unless `signed`, a negative entry is refused, and the refusal ends with the `cure`.
    """
    table = as_table(data)
    if graph := table.graph:
        matrix = sparse.csr_array(arcs_of(graph, signed=signed).to_scipy(), dtype=np.float64)
        if graph.left is not None:
            return matrix[: graph.left, graph.left :]
        return matrix + matrix.max() * sparse.eye_array(matrix.shape[0]) if loops else matrix
    matrix = sparse.csr_array(real_entries(table.data, name), dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    wrong = np.flatnonzero(~np.isfinite(matrix.data) | (~np.bool_(signed) & (matrix.data < 0)))
    if wrong.size:
        entry, row = matrix.data[wrong[0]], np.searchsorted(matrix.indptr, wrong[0], side="right")
        raise InputError(
            f"{name} has {entry:g} in row {row}, column {matrix.indices[wrong[0]] + 1}; its "
            f"entries must be finite{'' if signed else ' and zero or more'}."
            f"{f' {cure}' if cure and np.isfinite(entry) else ''}"
        )
    return matrix


def as_square(
    data: Any, name: str = "The matrix", *, signed: bool = False, cure: str = ""
) -> sparse.csr_array:
    """A square matrix. Any graph, bipartite or not, gives its adjacency matrix."""
    table = square_table(data)
    whole = arcs_of(table.data, signed=signed).to_scipy() if table.graph else table
    matrix = as_matrix(whole, name, signed=signed, cure=cure)
    if matrix.shape[0] != matrix.shape[1]:
        rows, columns = matrix.shape
        raise InputError(f"{name} must be square, not {rows} by {columns}. {cure}".strip())
    return matrix


def real_entries(data: Any, name: str) -> Any:
    """A dense or sparse array that has rows and columns of real numbers."""
    try:
        entries = data if sparse.issparse(data) else np.asarray(data)
    except ValueError:
        entries = np.empty(0)
    if entries.ndim != 2 or entries.dtype.kind not in "biuf" or 0 in entries.shape:
        raise InputError(f"{name} must be a table of real numbers, with rows and columns.")
    return entries


def require_copies(option: str, copies: int, variables: int) -> None:
    """Refuse so many copies of the variables that a problem on them would not fit in memory.

    Args:
        option: The option that asks for them.
        copies: Its value.
        variables: How many there are in one copy.
    """
    if copies > 1:
        require_memory(option, copies, _BYTES_A_COPIED_VARIABLE * int(copies) * variables)


def repeat_labels(names: list[str], what: str, copies: int) -> list[str]:
    """The names of several copies of the variables, one copy after another."""
    if copies == 1:
        return names
    return [f"{what} {copy + 1}: {name}" for copy in range(copies) for name in names]


def is_networkx(data: Any) -> bool:
    """Whether it is a NetworkX graph. NetworkX is never imported."""
    return hasattr(data, "adj")


def _needs_loading(data: Any) -> bool:
    """Whether it is a name, a path, a NetworkX graph, or a table that may list edges."""
    is_foreign = is_frame(data) or hasattr(data, "__arrow_c_stream__") or is_networkx(data)
    return is_foreign or isinstance(data, str | os.PathLike)
