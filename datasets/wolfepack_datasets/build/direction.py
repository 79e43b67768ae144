"""A graph with its direction changed, out of core if it is stored."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from wolfepack_datasets.build.compression import Edges, EdgeStream, compress, disk_needed
from wolfepack_datasets.build.edges import assemble
from wolfepack_datasets.graph import Graph, Rows
from wolfepack_datasets.store.cache import Scratch
from wolfepack_datasets.store.folders import SYMMETRIC, open_rows, publish, write_rows
from wolfepack_datasets.store.index import ID_LENGTH, build_once, remembered
from wolfepack_datasets.store.pieces import piece_length, spans


def with_direction(graph: Graph, directed: bool | None) -> Graph:
    """Each edge as two arcs, or each arc as an edge, unless the graph is that way already."""
    if directed in (None, graph.directed):
        return graph

    def build(scratch: Scratch | None) -> Graph:
        return assemble(graph.labels, _arcs(graph), scratch, directed=directed)

    source = f"{graph.fingerprint[:ID_LENGTH]} made {'directed' if directed else 'undirected'}"
    made = remembered(source, graph.fingerprint, build) if graph.stored else build(None)
    repeats = graph.reading.repeats + made.reading.repeats
    reading = replace(graph.reading, repeats=repeats, mirrored=made.reading.mirrored)
    return replace(made, left=graph.left, notices=graph.notices, reading=reading)


def plus_transpose(graph: Graph, store: Path) -> Rows:
    """W + Wᵀ, kept beside the graph's store."""
    folder = store.with_name(store.name + SYMMETRIC)

    def build(scratch: Scratch) -> Rows:
        weighted = graph.weights is not None
        scratch.expect(disk_needed(len(graph.targets), weighted, both_ways=True))
        scratch.folder()
        rows = compress(
            _arcs(graph), scratch, both_ways=True, repeats="add" if weighted else "list"
        )
        weights = rows.weights.spelled_out() if weighted else None
        publish(write_rows(scratch, rows.offsets, rows.targets, weights), folder, {})
        mapped = open_rows(folder)
        assert mapped is not None
        return mapped

    return build_once(folder.name, partial(open_rows, folder), build)


def _arcs(graph: Graph) -> EdgeStream:
    def piece(span: slice) -> Edges:
        first, last = np.searchsorted(graph.offsets, [span.start, span.stop - 1], "right") - 1
        degrees = np.diff(graph.offsets[first : last + 2].clip(span.start, span.stop))
        sources = np.repeat(np.arange(first, last + 1, dtype=np.int32), degrees)
        weights = None if graph.weights is None else graph.weights[span]
        return Edges(sources, graph.targets[span], weights)

    count = len(graph.targets)
    pieces = [partial(piece, span) for span in spans(count, piece_length() // 2)]
    return EdgeStream(graph.nodes, count, graph.weights is not None, pieces)
