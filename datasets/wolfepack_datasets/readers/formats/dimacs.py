"""DIMACS graphs: a line 'p edge NODES EDGES', then 'e I J' for each edge or 'a I J W' an arc."""

import re

import numpy as np
import pyarrow.compute as pc

from wolfepack_datasets.build.edges import assemble, described
from wolfepack_datasets.build.labels import EdgeLog, check_declared
from wolfepack_datasets.errors import DatasetError, at_line, counted
from wolfepack_datasets.graph import Graph
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers.text.decoding import Text
from wolfepack_datasets.readers.text.dialect import Dialect
from wolfepack_datasets.readers.text.numbers import Numbers, whole_numbers
from wolfepack_datasets.readers.text.rows import Rows, split_rows
from wolfepack_datasets.store.cache import Scratch

START = r"(?:\s|[c#%][^\n]*\n)*+p[ \t]+[a-z]+[ \t]+[0-9]+[ \t]+[0-9]+[ \t]*\n"
_PROBLEM = re.compile(rb"^[ \t]*p[ \t]+[a-z]+[ \t]+([0-9]{1,18})[ \t]+([0-9]{1,18})\s*?\n", re.M)
_COMMENT = re.compile(rb"^[ \t]*c.*", re.M)


def read_dimacs(text: Text, options: ReadOptions, scratch: Scratch) -> Graph:
    """The nodes are numbered from 1. Arcs make it directed."""
    problem = _PROBLEM.search(text.head)
    if not problem:
        raise DatasetError("lacks DIMACS's line 'p edge NODES EDGES'; put it above the edges.")
    line, nodes, count = text.head.count(b"\n", 0, problem.end()), int(problem[1]), int(problem[2])
    check_declared(nodes, count)
    lines = _Lines(nodes, options, scratch)
    for block, first in text.blocks(problem.end(), line + 1):
        lines.add(split_rows(_COMMENT.sub(b"", block), first, Dialect(None)))
        scratch.report("Reading edges", text.content.fraction)
    lines.numbers.finish()
    # Collections disagree on whether an edge that is listed both ways counts once or twice.
    if lines.log.count not in ((count,) if lines.tag == "a" else (count, 2 * count, count / 2)):
        raise at_line(
            line,
            f"declares {count:,} edges but lists {lines.log.count:,}; "
            "get a whole copy, or correct that line.",
        )
    numbering = lines.log.number((range(1, nodes + 1),))
    graph = assemble(
        numbering.labels,
        numbering.edges,
        scratch,
        directed=lines.tag == "a" if options.directed is None else options.directed,
        repeats="drop" if lines.tag == "e" and lines.width == 3 else "add",
    )
    unused = f"Left out {counted(lines.about_nodes, 'line')} about nodes; only edges are read."
    return described(
        graph, "DIMACS", "4" if lines.weighted else None, *[unused] * bool(lines.about_nodes)
    )


class _Lines:
    """The first edge sets the tag and the width of the rest."""

    def __init__(self, nodes: int, options: ReadOptions, scratch: Scratch) -> None:
        self._ids, self._unweighted = range(1, nodes + 1), options.unweighted
        self.log, self.numbers = EdgeLog(scratch), Numbers()
        self.tag, self.width, self.about_nodes = "", 0, 0

    @property
    def weighted(self) -> bool:
        return self.width == 4 and not self._unweighted

    def add(self, rows: Rows) -> None:
        if len(rows):
            about_nodes = np.asarray(pc.match_substring_regex(rows.column(0), "^[nv]$"))
            self.about_nodes += int(about_nodes.sum())
            rows = rows.take(np.flatnonzero(~about_nodes))
        if not len(rows):
            return
        if not self.tag:
            self.tag, self.width = rows.row(0)[0], len(rows.row(0))
        sound = np.asarray(pc.equal(rows.column(0), self.tag)) & (rows.widths() == self.width)
        if self.tag not in ("e", "a") or self.width not in (3, 4) or not sound.all():
            raise rows.error(
                int(sound.argmin()),
                "is not like a DIMACS edge; write all as 'e I J', 'e I J W' or 'a I J W'.",
            )
        problem = f"names the node {{}}, but they go from 1 to {len(self._ids):,}; correct it."
        sources, targets = (
            whole_numbers(rows.column(end), self._ids, rows.lines.item, problem) for end in (1, 2)
        )
        weights = None
        if self.weighted:
            weights = self.numbers.read(rows.column(3), lambda at: (rows.lines[at], "the weight"))
        self.log.add(sources, targets, weights)
