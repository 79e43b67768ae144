"""METIS graphs: a line of sizes, and then for each node a line of its neighbours."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wolfepack_datasets.build.direction import with_direction
from wolfepack_datasets.build.edges import assemble, described
from wolfepack_datasets.build.labels import EdgeLog, check_declared
from wolfepack_datasets.errors import DatasetError, at_line
from wolfepack_datasets.graph import Graph
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers.text.decoding import Text
from wolfepack_datasets.readers.text.dialect import SPACE, Top
from wolfepack_datasets.readers.text.numbers import Numbers, whole_numbers
from wolfepack_datasets.readers.text.rows import split_lines
from wolfepack_datasets.store.cache import Scratch

_SIZES = re.compile(r"([0-9]{1,18})\s+([0-9]{1,18})(?:\s+([01]{1,3})(?:\s+([0-9]{1,6}))?)?")
_CURE = "get a whole copy, or read FILE:format=edges if it is an edge list."


@dataclass(frozen=True)
class _Sizes:
    line: int
    nodes: int
    edges: int
    leading: int
    """How many numbers about the node itself start its line."""
    step: int
    """How many numbers there are for each neighbour."""


def read_metis(text: Text, top: Top, options: ReadOptions, scratch: Scratch) -> Graph:
    """The nodes are numbered from 1. Their own sizes and weights are not used."""
    sizes = _sizes(top)
    lists = _Lists(sizes, not options.unweighted, scratch)
    lists.add(text.head[top.lines[0].offset :].partition(b"\n")[2], sizes.line + 1)
    line = text.head.count(b"\n") + 1
    for block in text.rest:
        lists.add(clean := text.clean(block, line), line)
        line += clean.count(b"\n")
        scratch.report("Reading edges", text.content.fraction)
    lists.numbers.finish()
    if lists.log.count != 2 * sizes.edges:
        raise at_line(
            sizes.line,
            f"declares {sizes.edges:,} edges but lists {lists.log.count / 2:,.10g}; {_CURE}",
        )
    labels, edges, _ = lists.log.number((range(1, sizes.nodes + 1),))
    graph = assemble(labels, edges, scratch, directed=False)
    if not graph.reading.mirrored:
        raise DatasetError(f"does not list each edge at both its ends, with one weight; {_CURE}")
    return with_direction(described(graph, "METIS", None), options.directed)


def _sizes(top: Top) -> _Sizes:
    line = top.lines[0]
    found = _SIZES.fullmatch(line.text.strip(SPACE))
    if not found:
        raise at_line(line.number, f"should hold METIS's numbers of nodes and edges; {_CURE}")
    check_declared(int(found[1]), int(found[2]))
    sized, valued, weighted = map(int, (found[3] or "").zfill(3))
    leading = sized + valued * int(found[4] or 1)
    return _Sizes(line.number, int(found[1]), int(found[2]), leading, 1 + weighted)


class _Lists:
    def __init__(self, sizes: _Sizes, weighted: bool, scratch: Scratch) -> None:
        self._sizes, self._weighted, self._next_node = sizes, weighted and sizes.step == 2, 1
        self.log, self.numbers = EdgeLog(scratch), Numbers()

    def add(self, text: bytes, first_line: int) -> None:
        """Whole lines. A blank one is a node with no neighbours."""
        if not text:
            return
        sizes, bare = self._sizes, pc.utf8_trim(split_lines(text), SPACE)
        kept = np.flatnonzero(~np.asarray(pc.starts_with(bare, "%")))
        nodes = np.arange(self._next_node, self._next_node + len(kept))
        self._next_node += len(kept)
        filled = np.asarray(pc.binary_length(bare))[kept] > 0
        lines, nodes = kept[filled] + first_line, nodes[filled]
        fields = pc.ascii_split_whitespace(bare.take(pa.array(kept[filled])))
        lengths = np.asarray(pc.list_value_length(fields))
        if (extra := lines[nodes > sizes.nodes]).size:
            raise at_line(extra[0], f"is past the {sizes.nodes:,} nodes declared; {_CURE}")
        if (
            odd := lines[(lengths < sizes.leading) | ((lengths - sizes.leading) % sizes.step > 0)]
        ).size:
            raise at_line(odd[0], f"lacks a weight that line {sizes.line} promises; {_CURE}")

        rows = np.repeat(np.arange(len(lines)), lengths)
        places = np.arange(len(rows)) - (np.cumsum(lengths) - lengths)[rows] - sizes.leading
        ends = np.flatnonzero((places >= 0) & (places % sizes.step == 0))
        values, where = fields.flatten(), lines[rows[ends]].item
        problem = f"names the node {{}}, but they are numbered from 1 to {sizes.nodes:,}; {_CURE}"
        targets = whole_numbers(values.take(ends), range(1, sizes.nodes + 1), where, problem)
        weights = None
        if self._weighted:
            written = values.take(ends + 1)
            weights = self.numbers.read(written, lambda end: (where(end), "a weight"))
        self.log.add(nodes[rows[ends]].astype(np.int32), targets, weights)
