"""Graphs from the Python objects that users already hold."""

import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from scipy import sparse

from wolfepack_datasets.build.direction import with_direction
from wolfepack_datasets.build.edges import described, from_edges
from wolfepack_datasets.build.tables import from_batches
from wolfepack_datasets.errors import DatasetError
from wolfepack_datasets.graph import Graph, numbered
from wolfepack_datasets.matrix import Matrix
from wolfepack_datasets.options import AS_FOUND, ReadOptions


def is_networkx(source: Any) -> bool:
    """Whoever holds a NetworkX graph has imported NetworkX, so nobody else need wait for that."""
    return "networkx" in sys.modules and isinstance(source, sys.modules["networkx"].Graph)


def from_object(source: Any, options: ReadOptions = AS_FOUND) -> Graph:
    """The graph in a Graph, a NetworkX graph, a SciPy matrix, or an Arrow or pandas edge table."""
    if is_networkx(source):
        _refuse_options(replace(options, weight=None), "NetworkX graph")
        return with_direction(_from_networkx(source, options), options.directed)
    if hasattr(source, "__arrow_c_stream__"):
        _refuse_options(replace(options, source=None, target=None, weight=None), "table")
        return _from_table(source, options)
    if isinstance(source, Graph):
        _refuse_options(options, "Graph")
        return with_direction(source, options.directed)
    if isinstance(source, Matrix) or sparse.issparse(source):
        _refuse_options(replace(options, weight=None) if options.unweighted else options, "matrix")
        return _from_matrix(source if isinstance(source, Matrix) else Matrix(source), options)
    raise DatasetError(
        f"A {type(source).__name__} is not a graph; give a catalog name, a path, "
        "a NetworkX graph, a SciPy sparse matrix, or an Arrow or pandas edge table."
    )


def _refuse_options(options: ReadOptions, what: str) -> None:
    if given := replace(options, directed=None).given():
        raise DatasetError(f"A {what} takes no option {next(iter(given))}; leave it out.")


def _from_networkx(network: Any, options: ReadOptions) -> Graph:
    # NetworkX marks the sides of a bipartite graph with 0 and 1.
    sides = dict(network.nodes(data="bipartite"))
    two_sided = set(sides.values()) == {0, 1} and all(
        sides[u] != sides[v] for u, v in network.edges()
    )
    nodes = sorted(network, key=sides.__getitem__) if two_sided else list(network)
    left = list(sides.values()).count(0) if two_sided else None
    labels = [str(node) for node in nodes]
    if len(set(labels)) < len(labels):
        raise DatasetError("Two nodes have the same name as text, like 1 and '1'; relabel them.")
    positions = {node: position for position, node in enumerate(nodes)}
    name = options.weight or "weight"
    edges = list(network.edges(data=name))
    weighted = not options.unweighted and any(weight is not None for _, _, weight in edges)
    if options.columns and not weighted:
        raise DatasetError(f"No edge has the attribute {name!r}; name one that they have.")
    try:
        given = [1 if weight is None or not weighted else weight for _, _, weight in edges]
        weights = np.array(given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise DatasetError(f"Each edge's {name!r} must be a number ({error}).") from None
    sources = np.array([positions[source] for source, _, _ in edges], dtype=np.int32)
    targets = np.array([positions[target] for _, target, _ in edges], dtype=np.int32)
    graph = from_edges(
        pa.array(labels), sources, targets, weights, left=left, directed=network.is_directed()
    )
    return described(graph, "NetworkX", name if weighted else None)


def _from_matrix(matrix: Matrix, options: ReadOptions) -> Graph:
    """A matrix is undirected if it is symmetric."""
    values = matrix.values
    if values.shape != (values.shape[0],) * 2 or values.dtype.kind == "c":
        raise DatasetError(
            f"An adjacency matrix must be square and real, not {values.shape} of {values.dtype}; "
            "give a graph's."
        )
    rows, columns = matrix.row_labels, matrix.column_labels
    if rows and columns and sorted(rows) == sorted(columns):
        places = {name: place for place, name in enumerate(columns)}
        values = values[:, [places[name] for name in rows]]
    arcs = sparse.coo_array(values, dtype=np.float64)
    if options.unweighted:
        arcs = sparse.coo_array(arcs != 0, dtype=np.float64)
    directed = (arcs != arcs.T).nnz > 0 if options.directed is None else options.directed
    labels = (
        pa.array(rows or columns) if rows or columns else numbered(values.shape[0], matrix.first)
    )
    if len(labels.unique()) < len(labels):
        raise DatasetError("Two nodes have the same name; give each its own.")
    graph = from_edges(labels, arcs.row, arcs.col, arcs.data, directed=directed)
    return described(graph, "adjacency matrix", None, *matrix.notices)


def _from_table(source: Any, options: ReadOptions) -> Graph:
    try:
        table = pa.table(source)
    except (pa.ArrowException, ValueError, OverflowError) as error:
        raise DatasetError(
            f"An edge table needs one type in each column ({error.args[0]}); convert the column."
        ) from None

    def batches(columns: list[int]) -> Iterator[list[pa.Array]]:
        return (batch.columns for batch in table.select(columns).to_batches())

    return from_batches("edge table", table.column_names, batches, options, None)
