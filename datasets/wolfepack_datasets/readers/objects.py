"""Graphs from the Python objects that users already hold."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from scipy import sparse

from wolfepack_datasets.build.adjacency import from_matrix
from wolfepack_datasets.build.direction import with_direction
from wolfepack_datasets.build.edges import described, from_edges
from wolfepack_datasets.errors import DatasetError, choices
from wolfepack_datasets.graph import Graph
from wolfepack_datasets.matrix import Matrix
from wolfepack_datasets.options import AS_FOUND, ReadOptions
from wolfepack_datasets.readers.tables.arrays import array_as_matrix, array_as_table
from wolfepack_datasets.readers.tables.edges import read_edges
from wolfepack_datasets.readers.tables.kinds import Wanted, decide
from wolfepack_datasets.readers.tables.matrices import read_numbers
from wolfepack_datasets.readers.tables.table import Table
from wolfepack_datasets.readers.tables.typed import as_typed
from wolfepack_machine.text import encodable

_FOR_TABLES = (
    "source",
    "target",
    "weight",
    "format",
    "bipartite",
    "index",
    "decimal",
    "blank",
    "ids",
)


def from_object(source: Any, options: ReadOptions = AS_FOUND) -> Graph:
    """The graph in anything that `read_object` takes."""
    data = read_object(source, options, "graph")
    return data if isinstance(data, Graph) else from_matrix(data, options)


def read_object(source: Any, options: ReadOptions, wanted: Wanted) -> Graph | Matrix:
    """What is in a Graph, a NetworkX graph, a matrix, an array, or an Arrow or pandas table."""
    # Whoever holds a NetworkX graph has imported NetworkX, so nobody else need wait for that.
    if "networkx" in sys.modules and isinstance(source, sys.modules["networkx"].Graph):
        options.allow("A NetworkX graph", "weight")
        return with_direction(_from_networkx(source, options), options.directed)
    if isinstance(source, Graph):
        options.allow("A Graph")
        return with_direction(source, options.directed)
    if hasattr(source, "__arrow_c_stream__") or hasattr(source, "iloc"):
        options.allow("A table", *_FOR_TABLES)
        return _from_table(as_typed(source), options, wanted)
    array = source.values if isinstance(source, Matrix) and source.is_bare else source
    if isinstance(array, np.ndarray) and (table := array_as_table(array, options, wanted)):
        options.allow("An array", *_FOR_TABLES)
        if array.dtype.names:
            return _from_table(table, options, wanted)
        return read_edges(table, options, None)
    is_matrix = isinstance(source, Matrix | np.ndarray) or sparse.issparse(source)
    if not is_matrix and wanted in ("graph", "either"):
        raise DatasetError(
            f"A {type(source).__name__} is not a graph; give a catalog name, a path, a NetworkX "
            "graph, a NumPy or SciPy matrix, an array of edges, or an Arrow or pandas table."
        )
    options.allow("A matrix", "format", "bipartite", *["weight"] * options.unweighted)
    return source if isinstance(source, Matrix) else array_as_matrix(source, options, wanted)


def _from_table(table: Table, options: ReadOptions, wanted: Wanted) -> Graph | Matrix:
    kind = decide(table, options, wanted)
    if kind.name != "matrix":
        return read_edges(table, options, None)
    matrix = read_numbers(table, options)
    rows = matrix.row_labels or list(map(str, range(matrix.shape[0])))
    # A default index only counts, and so leaves the naming of a graph's nodes to the columns.
    if wanted != "graph" or set(rows) == set(matrix.column_labels or ()):
        matrix = replace(matrix, row_labels=rows).by_name()
    return matrix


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
        known = {str(key): None for *_, own in network.edges(data=True) for key in own}
        raise DatasetError(
            f"No edge has the attribute {name!r}; {choices(name, [*known, 'none'])}",
            option="weight",
        )
    try:
        given = [1 if weight is None or not weighted else weight for _, _, weight in edges]
        weights = np.array(given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise DatasetError(f"Each edge's {name!r} must be a number ({error}).") from None
    sources = np.array([positions[source] for source, _, _ in edges], dtype=np.int32)
    targets = np.array([positions[target] for _, target, _ in edges], dtype=np.int32)
    graph = from_edges(
        pa.array(list(map(encodable, labels))),
        sources,
        targets,
        weights,
        left=left,
        directed=network.is_directed(),
    )
    return described(graph, "NetworkX", name if weighted else None)
