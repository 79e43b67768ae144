"""A table of edges as a graph: SNAP, KONECT, CSV, a sheet, Parquet, a data frame, an array."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from wolfepack_datasets.build.edges import assemble, described
from wolfepack_datasets.build.labels import EdgeLog, Numbering
from wolfepack_datasets.errors import DatasetError, at_line
from wolfepack_datasets.graph import Graph
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers.tables.edge_rows import EdgeRows
from wolfepack_datasets.readers.tables.evidence import EVIDENCE
from wolfepack_datasets.readers.tables.headings import Columns
from wolfepack_datasets.readers.tables.layout import Layout, find_layout, has_header_row
from wolfepack_datasets.readers.tables.table import Table
from wolfepack_datasets.readers.text.dialect import TITLE_ROWS, Line, Top
from wolfepack_datasets.readers.text.header import Header, parse_header
from wolfepack_datasets.readers.text.numbers import is_number
from wolfepack_datasets.store.cache import Scratch

_MOST_COMPARED = 2**16
"""Beyond so many, names were not typed by hand."""

Part = Callable[[], AbstractContextManager[Table | None]]
"""Opens a further file of the same table; None if that has no rows."""


def read_edges(
    table: Table, options: ReadOptions, scratch: Scratch | None, parts: Iterable[Part] = ()
) -> Graph:
    top, header = table.top, parse_header(table.top.comments)
    layout = find_layout(top, header, options)
    rows = EdgeRows(layout, header, options, scratch)
    expected = header.directed if options.directed is None else options.directed
    rows.read(table, expected)
    for part in parts:
        with part() as other:
            if other and (continued := _continued(layout, other.top)):
                rows.layout = continued
                rows.read(other, expected)
    notices, rows.layout = [*table.notices, *layout.notices], layout
    if first := layout.counts:
        counts = int(top.rows[0][0]), int(top.rows[0][-1])
        # A line of another width than the rest is no edge.
        no_edge = bool(options.header) or len(top.rows[0]) != len(top.rows[1])
        if _are_counts(first, *counts, rows.log, options.header, no_edge, notices):
            header = replace(
                header, line=first.number, nodes=None if layout.two_sided else counts[0]
            )
        else:
            rows.add(first.text.encode(), first.number)
    notices += rows.finish()
    directed = rows.direction() if options.directed is None else options.directed
    labels, edges, left = _number(rows.log, header, notices)
    if respelled := rows.log.respelled:
        notices.append(
            f"Read ids by their value, so {respelled[0]} is {respelled[1]}; "
            f"to keep them as written, {top.advice(ids='text')}."
        )
    notices += _lookalikes(labels) if options.ids is None else []
    graph = assemble(labels, edges, scratch, directed=directed, left=left)
    if options.header is None and header == Header() and not top.typed:
        notices += _doubts_about_first_row(graph, top, layout)
    return described(graph, table.format or header.format, layout.weight_column, *notices)


def _continued(layout: Layout, top: Top) -> Layout | None:
    """The first part's layout, for a later part, whose columns are matched by name."""
    headings = layout.headings or []
    repeats = (
        at for at, row in enumerate(top.rows[:TITLE_ROWS]) if sorted(row) == sorted(headings)
    )
    if (index := next(repeats, None)) is None:
        if top.headed or has_header_row(top):
            raise DatasetError("has other columns than the other parts; give all the same.")
        return replace(layout, first=top.lines[0], start=None, model=top.lines[0])
    if index + 1 == len(top.rows):
        return None
    row = top.rows[index]

    def moved(column: int | None) -> int | None:
        return column if column is None or row == headings else row.index(headings[column])

    source, target, weight = map(moved, layout.columns)
    return replace(
        layout,
        columns=Columns(source or 0, target or 0, weight),
        direction=moved(layout.direction),
        headings=row,
        model=top.lines[index],
        first=top.lines[index + 1],
        start=top.start_of(index + 1),
    )


def _are_counts(
    line: Line,
    nodes: int,
    edges: int,
    rest: EdgeLog,
    said: bool | None,
    no_edge: bool,
    notices: list[str],
) -> bool:
    """Whether a first line of two numbers counts the nodes and edges of the rest."""
    within = rest.largest is not None and rest.largest <= nodes
    evident = within and rest.count >= EVIDENCE
    if rest.count not in (edges, 2 * edges):
        if said or (evident and edges >= 2 * nodes):
            raise at_line(
                line.number,
                f"declares {edges:,} edges but lists {rest.count:,}; get a whole copy, "
                "or read FILE:header=false if that line is an edge.",
                "header",
            )
        doubtful, counts = evident and edges > max(nodes + 1, rest.count), False
    else:
        labels = rest.number().labels.cast(pa.large_string())
        unseen = any(pc.index(labels, str(number)).as_py() < 0 for number in (nodes, edges))
        doubtful = len(labels) <= nodes and (evident or rest.count == edges)
        sure = evident or (len(labels) == nodes and unseen) or (within and edges > nodes)
        counts = no_edge or (doubtful and sure)
    if counts:
        notices.append(f"Line {line.number} counts the nodes and edges; it is no edge.")
    elif doubtful:
        notices.append(
            f"Took line {line.number} for an edge; if it counts the nodes and edges, "
            "read FILE:header=true."
        )
    return counts


def _number(log: EdgeLog, header: Header, notices: list[str]) -> Numbering:
    """Number the nodes, with any isolated ones that the header declares."""
    numbering, declared = log.number(header.ids, marked=header.bipartite), header.nodes
    named = len(numbering.labels)
    if declared is None or named == declared:
        return numbering
    if named > declared:
        raise at_line(
            header.line, f"declares {declared:,} nodes but names {named:,}; correct its header."
        )
    first = 0 if str(numbering.labels[0]) == "0" else 1
    if numbering.left is None and log.largest is not None and log.largest < first + declared:
        return log.number((range(first, first + declared),))
    notices.append(
        f"Line {header.line} declares {declared:,} nodes, "
        f"but only the {named:,} in edges have names."
    )
    return numbering


def _lookalikes(labels: pa.Array) -> list[str]:
    """A notice if two names differ only as 7 and 7.0 do, or in how an accent is encoded."""
    if pa.types.is_integer(labels.type):
        return []
    unusual = labels.filter(pc.match_substring_regex(labels, r"^\d+\.0+$|[^\x00-\x7f]"))
    keys = pc.replace_substring_regex(pc.utf8_normalize(unusual, "NFD"), r"^(\d+)\.0+$", r"\1")
    changed = pc.not_equal(keys, unusual)
    twins = (
        unusual.filter(changed).filter(pc.is_in(keys.filter(changed), labels)) if len(keys) else []
    )
    if not len(twins):
        return _other_cases(labels) if len(labels) <= _MOST_COMPARED else []
    return [
        f"The name {twins[0].as_py()[:30]!r} is also written with other digits or accents, "
        "and each spelling is a node; write it one way if they are the same."
    ]


def _other_cases(labels: pa.Array) -> list[str]:
    """A notice if two names differ only as Ann, ann and Ann. do."""
    keys = pc.utf8_rtrim(pc.utf8_lower(pc.utf8_normalize(labels, "NFKC")), ".")
    counts = pc.value_counts(keys)
    repeated = counts.field("values").filter(pc.greater(counts.field("counts"), 1))
    return [
        f"The names {' and '.join(map(repr, labels.filter(pc.equal(keys, key))[:2].to_pylist()))} "
        "are two nodes; write them one way if they are the same."
        for key in repeated[:1]
    ]


def _doubts_about_first_row(graph: Graph, top: Top, layout: Layout) -> list[str]:
    """A notice if a first row of words shares no node with the rest, as a header would not."""
    if layout.headings or layout.counts or graph.edges < 4 or graph.stored:
        return []
    ends = [top.rows[0][column] for column in layout.columns[:2]]
    if any(is_number(end) for end in ends) or graph.left is not None:
        return []
    nodes = [pc.index(graph.labels, end).as_py() for end in ends]
    matrix = graph.to_scipy()
    if (matrix + matrix.T)[nodes].nnz > 2:
        return []
    return [
        f"Took line {layout.first.number} for an edge, though {ends[0][:30]!r} and "
        f"{ends[1][:30]!r} are in no other; if it is a header, read FILE:header=true."
    ]
