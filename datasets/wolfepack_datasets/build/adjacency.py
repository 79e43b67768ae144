"""The graph of an adjacency matrix, or of a matrix of one side by another."""

from typing import Any

import numpy as np
import pyarrow as pa
from scipy import sparse

from wolfepack_datasets.build.edges import described, from_edges
from wolfepack_datasets.build.labels import joined_sides
from wolfepack_datasets.errors import DatasetError
from wolfepack_datasets.graph import Graph, numbered
from wolfepack_datasets.matrix import Matrix
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.store.compression import ROUNDING


def from_matrix(matrix: Matrix, options: ReadOptions) -> Graph:
    """Rows and columns are matched by name. The graph is undirected if the matrix is symmetric."""
    if matrix.values.ndim != 2 or matrix.values.dtype.kind == "c":
        raise DatasetError("An adjacency matrix must have rows and columns of real numbers.")
    arcs = sparse.coo_array(matrix.values, dtype=np.float64)
    if options.unweighted:
        arcs = sparse.coo_array(arcs != 0, dtype=np.float64)
    rows, columns, notices = matrix.row_labels, matrix.column_labels, matrix.notices
    for names in filter(None, (rows, columns)):
        if len(set(names)) < len(names):
            raise DatasetError("Two nodes have the same name; give each its own.")
    height, width = matrix.shape
    shared = bool(rows and columns) and _name_the_same_things(rows or [], columns or [])
    if options.bipartite is None and rows and columns and height != width and not shared:
        notices += ("The rows and the columns have other names, so they are two sides.",)
    elif not options.bipartite:
        if shared and rows and columns:
            places = {name: place for place, name in enumerate(dict.fromkeys(rows + columns))}
            if len(places) > min(height, width):
                notices += (
                    "Some nodes have only a row or only a column, and were matched by name; "
                    "if the rows and the columns are two sides, add bipartite=true.",
                )
            targets = np.array([places[name] for name in columns])[arcs.col]
            arcs = sparse.coo_array((arcs.data, (arcs.row, targets)), shape=(len(places),) * 2)
            rows = list(places)
        elif height != width:
            raise DatasetError(
                f"An adjacency matrix must be square, not {height:,} by {width:,}; "
                "if its rows and its columns are two sides, add bipartite=true.",
                option="bipartite",
            )
        labels = pa.array(rows or columns) if rows or columns else numbered(height, matrix.first)
        return _one_sided(labels, arcs, options.directed, notices)
    sides = [
        pa.array(names) if names else numbered(count, matrix.first)
        for names, count in ((rows, height), (columns, width))
    ]
    graph = from_edges(
        *(joined_sides(*sides), arcs.row, arcs.col.astype(np.int64) + height, arcs.data),
        directed=bool(options.directed),
        left=height,
    )
    return described(graph, "two-sided matrix", None, *notices)


def _name_the_same_things(rows: list[str], columns: list[str]) -> bool:
    """Whether they share a name. Numbers must all agree, as both axes may be counted apart."""
    if "".join(rows + columns).isdecimal():
        return set(rows) == set(columns)
    return not set(rows).isdisjoint(columns)


def _one_sided(
    labels: pa.Array, arcs: Any, directed: bool | None, notices: tuple[str, ...]
) -> Graph:
    uneven = (arcs != arcs.T).nnz > 0
    if uneven and not directed and _is_symmetric_but_for_rounding(arcs.tocsr()):
        arcs, uneven = sparse.coo_array(arcs / 2 + arcs.T / 2), False
        notices += ("The matrix is symmetric but for rounding, so the graph is undirected.",)
    graph = from_edges(
        labels, arcs.row, arcs.col, arcs.data, directed=uneven if directed is None else directed
    )
    return described(graph, "adjacency matrix", None, *notices)


def _is_symmetric_but_for_rounding(matrix: Any) -> bool:
    """A sum that nearly cancels is as uncertain as the largest entry, in the precision it had."""
    data = matrix.data
    are_counts = np.all(data == np.round(data)) and np.abs(data).max() < 2**53
    if are_counts or not np.isfinite(data).all():
        return False
    with np.errstate(over="ignore"):
        single = np.array_equal(data, data.astype(np.float32))
    noise = 4 * np.finfo(np.float32 if single else np.float64).eps * np.abs(data).max()
    excess = abs(matrix - matrix.T) - ROUNDING * abs(matrix).maximum(abs(matrix.T))
    return bool(excess.max() <= noise)
