"""A graph's arcs as a stream of edges, and Wᵀ and W + Wᵀ made of them out of core."""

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
    return _derived(graph, store.with_name(f"{store.name}-symmetric"), both_ways=True)


def transpose(graph: Graph, store: Path) -> Rows:
    """Wᵀ, kept beside the graph's store."""
    return _derived(graph, store.with_name(f"{store.name}-transposed"), both_ways=False)


def _derived(graph: Graph, folder: Path, *, both_ways: bool) -> Rows:
    def build(scratch: Scratch) -> Rows:
        weighted = graph.weights is not None
        scratch.expect(disk_needed(len(graph.targets), weighted, both_ways))
        scratch.folder()
        arcs = arcs_of(graph, reverse=not both_ways)
        rows = compress(arcs, scratch, both_ways=both_ways, repeats="add" if weighted else "list")
        weights = rows.weights.spelled_out() if weighted else None
        publish(write_rows(scratch, rows.offsets, rows.targets, weights), folder, {}, open_rows)
        mapped = open_rows(folder)
        assert mapped is not None
        return mapped

    return build_once(folder.name, partial(open_rows, folder), build)


def arcs_of(graph: Graph, *, reverse: bool = False) -> EdgeStream:
    def piece(span: slice) -> Edges:
        first, last = np.searchsorted(graph.offsets, [span.start, span.stop - 1], "right") - 1
        degrees = np.diff(graph.offsets[first : last + 2].clip(span.start, span.stop))
        sources = np.repeat(np.arange(first, last + 1, dtype=np.int32), degrees)
        weights = None if graph.weights is None else graph.weights[span]
        targets = graph.targets[span]
        return Edges(targets, sources, weights) if reverse else Edges(sources, targets, weights)

    count = len(graph.targets)
    pieces = [partial(piece, span) for span in spans(count, piece_length() // 2)]
    return EdgeStream(graph.nodes, count, graph.weights is not None, pieces)
