"""A graph with its direction changed, out of core if it is stored."""

from dataclasses import replace

from wolfepack_datasets.build.edges import assemble
from wolfepack_datasets.graph import Graph
from wolfepack_datasets.store.cache import Scratch
from wolfepack_datasets.store.index import ID_LENGTH, remembered
from wolfepack_datasets.store.symmetric import arcs_of


def with_direction(graph: Graph, directed: bool | None) -> Graph:
    """Each edge as two arcs, or each arc as an edge, unless the graph is that way already."""
    if directed in (None, graph.directed):
        return graph

    def build(scratch: Scratch | None) -> Graph:
        return assemble(graph.labels, arcs_of(graph), scratch, directed=directed)

    source = f"{graph.fingerprint[:ID_LENGTH]} made {'directed' if directed else 'undirected'}"
    made = remembered(source, graph.fingerprint, build) if graph.stored else build(None)
    repeats = graph.reading.repeats + made.reading.repeats
    reading = replace(graph.reading, repeats=repeats, mirrored=made.reading.mirrored, mutual=0)
    return replace(made, left=graph.left, notices=graph.notices, reading=reading)
