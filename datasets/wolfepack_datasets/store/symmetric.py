"""A graph's arcs as a stream of edges, and W + Wᵀ made of them out of core."""

from functools import partial
from pathlib import Path

import numpy as np

from wolfepack_datasets.graph import Graph, Rows
from wolfepack_datasets.store.cache import Scratch
from wolfepack_datasets.store.compression import compress, disk_needed
from wolfepack_datasets.store.folders import build_once, open_rows, publish, write_rows
from wolfepack_datasets.store.pieces import piece_length, spans
from wolfepack_datasets.store.streams import Edges, EdgeStream


def plus_transpose(graph: Graph, store: Path) -> Rows:
    """W + Wᵀ, kept beside the graph's store."""
    folder = store.with_name(f"{store.name}-symmetric")

    def build(scratch: Scratch) -> Rows:
        weighted = graph.weights is not None
        scratch.expect(disk_needed(len(graph.targets), weighted, both_ways=True))
        scratch.folder()
        rows = compress(
            arcs_of(graph), scratch, both_ways=True, repeats="add" if weighted else "list"
        )
        weights = rows.weights.spelled_out() if weighted else None
        publish(write_rows(scratch, rows.offsets, rows.targets, weights), folder, {}, open_rows)
        mapped = open_rows(folder)
        assert mapped is not None
        return mapped

    return build_once(folder.name, partial(open_rows, folder), build)


def arcs_of(graph: Graph) -> EdgeStream:
    def piece(span: slice) -> Edges:
        first, last = np.searchsorted(graph.offsets, [span.start, span.stop - 1], "right") - 1
        degrees = np.diff(graph.offsets[first : last + 2].clip(span.start, span.stop))
        sources = np.repeat(np.arange(first, last + 1, dtype=np.int32), degrees)
        weights = None if graph.weights is None else graph.weights[span]
        return Edges(sources, graph.targets[span], weights)

    count = len(graph.targets)
    pieces = [partial(piece, span) for span in spans(count, piece_length() // 2)]
    return EdgeStream(graph.nodes, count, graph.weights is not None, pieces)
