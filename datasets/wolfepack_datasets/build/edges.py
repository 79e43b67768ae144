"""The one place where edges become a graph."""

from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from wolfepack_datasets.errors import DatasetError, counted
from wolfepack_datasets.graph import MOST_NODES, Graph, Indices, Reading, Weights, unusable
from wolfepack_datasets.store.cache import Scratch
from wolfepack_datasets.store.compression import Repeats, compress
from wolfepack_datasets.store.folders import write_rows
from wolfepack_datasets.store.graphs import publish_graph
from wolfepack_datasets.store.pieces import piece_length, spans
from wolfepack_datasets.store.streams import Compressed, Edges, EdgeStream


def assemble(
    labels: pa.Array,
    edges: EdgeStream,
    scratch: Scratch | None,
    *,
    directed: bool | None,
    left: int | None = None,
    repeats: Repeats = "add",
) -> Graph:
    """The graph of these edges: in a store if they outgrow memory and there is a scratch folder.

    Loops are dropped and repeated edges add up, but an undirected list that gives every edge once
    each way counts it once. `directed=None` means undirected, on nobody's word.
    """
    if len(labels) > MOST_NODES:
        raise DatasetError(f"A graph holds at most {MOST_NODES:,} nodes, not {len(labels):,}.")
    rows = compress(edges, scratch, both_ways=not directed, repeats=repeats)
    if not len(rows.targets):
        raise DatasetError(
            "The graph has no edge of positive weight, or of negative, between two different "
            "nodes; give it one."
        )
    mirrored = rows.mirrored and repeats == "add"
    if mirrored:
        rows.weights = rows.weights.halved(scratch)
    distinct = len(rows.targets) // (1 if directed or mirrored else 2)
    merged = edges.count - rows.loops - rows.zeros - distinct
    mutual = rows.mutual if directed is None and not mirrored else 0
    reading = Reading(None, None, edges.count, rows.loops, rows.zeros, merged, mirrored, mutual)
    notices = _notices(rows, assumed=directed is None, adding=repeats == "add")

    labels = labels.cast(pa.large_string())
    weights = None if rows.weights.constant == 1 else rows.weights.spelled_out()
    if weights is not None:
        with np.errstate(over="ignore"):
            pieces = map(weights.read, spans(len(weights), piece_length()))
            total = sum(np.abs(piece).sum() for piece in pieces)
        if not np.isfinite(total):
            raise DatasetError("The weights add up to more than a float holds; scale them down.")
    if scratch and scratch.used:
        draft = write_rows(scratch, rows.offsets, rows.targets, weights)
        graph = publish_graph(draft, labels, bool(directed))
    else:
        values = None if weights is None else weights.whole()
        graph = Graph(labels, rows.offsets, rows.targets.whole(), values, bool(directed))
    return replace(graph, notices=notices, left=left, reading=reading)


def from_edges(
    labels: pa.Array,
    sources: Indices,
    targets: Indices,
    weights: Weights | None = None,
    *,
    directed: bool | None,
    left: int | None = None,
    scratch: Scratch | None = None,
) -> Graph:
    """The graph of edges held in memory, whose ends are positions in `labels`."""
    if weights is not None and (edge := unusable(weights)) is not None:
        raise DatasetError(
            f"The edge from {labels[int(sources[edge])]} to {labels[int(targets[edge])]} has "
            f"weight {weights[edge]:g}; give it a finite one."
        )
    weights = None if weights is None or np.all(weights == 1) else weights
    pieces = [
        partial(Edges, sources[span], targets[span], None if weights is None else weights[span])
        for span in spans(len(sources), piece_length() // 2)
    ]
    edges = EdgeStream(len(labels), len(sources), weights is not None, pieces)
    return assemble(labels, edges, scratch, directed=directed, left=left)


def described(graph: Graph, format: str, weight_column: str | None, *notices: str) -> Graph:
    """The graph with what its reader knows about it."""
    reading = replace(graph.reading, format=format, weight_column=weight_column)
    return replace(graph, reading=reading, notices=(*notices, *graph.notices))


def _notices(rows: Compressed, *, assumed: bool, adding: bool) -> tuple[str, ...]:
    notices = []
    if rows.loops:
        notices.append(f"Dropped {counted(rows.loops, 'self-loop')}.")
    if rows.zeros:
        notices.append(f"Dropped {counted(rows.zeros, 'edge')} of weight 0.")
    if assumed and rows.mirrored:
        notices.append("Every edge is listed once each way, and counts once.")
    elif assumed and rows.mutual:
        notices.append(
            f"Read as undirected, {'adding up' if adding else 'with'} "
            f"{counted(rows.mutual, 'pair')} listed both ways; "
            "pass --directed if the direction matters."
        )
    return tuple(notices)
