"""Adjacency lists: each line holds a node and then its neighbours. SIF has a relation between."""

import numpy as np
import pyarrow.compute as pc

from wolfepack_datasets.build.edges import assemble, described
from wolfepack_datasets.build.labels import EdgeLog, as_ids
from wolfepack_datasets.graph import Graph
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers.tables.table import TextTable
from wolfepack_datasets.readers.text.rows import Rows, comment_notice, split_rows
from wolfepack_datasets.store.cache import Scratch


def read_lists(
    table: TextTable, options: ReadOptions, scratch: Scratch, *, relations: bool = False
) -> Graph:
    """A pair that is listed twice is one edge. A node alone on its line is kept."""
    top, text, log = table.top, table.text, EdgeLog(scratch, two_sided=bool(options.bipartite))
    start, comments = top.start_of(bool(options.header)), np.empty(0, np.int64)
    for block, line in text.blocks(start.offset, start.number):
        rows = split_rows(block, line, top.dialect)
        comments = np.append(comments, rows.comments)
        if len(rows):
            _add(rows, log, 1 + relations)
        scratch.report("Reading edges", text.content.fraction)
    labels, edges, left = log.number(marked=False)
    graph = assemble(labels, edges, scratch, directed=options.directed, left=left, repeats="drop")
    notices = [comment_notice(len(comments), int(comments[0]))] if len(comments) else []
    return described(
        graph, "SIF" if relations else "adjacency list", None, *table.notices, *notices
    )


def _add(rows: Rows, log: EdgeLog, leading: int) -> None:
    if leading > 1 and (short := np.flatnonzero(rows.widths() == leading)).size:
        raise rows.error(short[0], "has a relation but no target; complete it.")
    heads = pc.replace_substring_regex(rows.column(0), r"(.)\s*:$", r"\1")
    lists = pc.list_slice(rows.fields, leading)
    neighbours = pc.utf8_trim_whitespace(lists.flatten())
    named = pc.invert(pc.match_substring_regex(neighbours, "^:?$"))
    owners = pc.list_parent_indices(lists).filter(named)
    log.declare(as_ids(heads))
    if len(owners):
        log.add(as_ids(heads.take(owners)), as_ids(neighbours.filter(named)), None)
