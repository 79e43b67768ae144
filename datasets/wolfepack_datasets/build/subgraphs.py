"""Parts of a graph."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wolfepack_datasets.build.edges import from_edges
from wolfepack_datasets.errors import DatasetError
from wolfepack_datasets.graph import Graph, Indices


def first_of_each_side(graph: Graph, left: int | None, right: int | None) -> Graph:
    """The first nodes of each side of a bipartite graph, or all of a side that is given None."""
    if graph.left is None:
        raise DatasetError("Only a bipartite graph has a left and a right; leave out the options.")
    sizes = {"left": graph.left, "right": graph.nodes - graph.left}
    for side, count in (("left", left), ("right", right)):
        if count is not None and not 1 <= count <= sizes[side]:
            raise DatasetError(f"{side} must be from 1 to {sizes[side]:,}, not {count:,}.")
    left, right = left or sizes["left"], right or sizes["right"]
    nodes = np.concatenate([np.arange(left), graph.left + np.arange(right)])
    return replace(_induced(graph, nodes, graph.labels.take(nodes)), left=left)


def renamed(graph: Graph, names: dict[str, str]) -> Graph:
    """The nodes that `names` has a new name for, and the edges among them."""
    nodes = pc.index_in(pa.array(names, graph.labels.type), graph.labels).to_numpy()
    return _induced(graph, nodes, pa.array(names.values()))


def _induced(graph: Graph, nodes: Indices, labels: pa.Array) -> Graph:
    arcs = graph.to_scipy()[nodes][:, nodes].tocoo()
    return from_edges(labels, arcs.row, arcs.col, arcs.data, directed=graph.directed)
