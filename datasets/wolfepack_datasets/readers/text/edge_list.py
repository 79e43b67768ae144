"""Edge lists: SNAP, KONECT, Network Repository, and CSV with or without a header."""

import pyarrow as pa
import pyarrow.compute as pc

from wolfepack_datasets.build.edges import assemble, described
from wolfepack_datasets.build.labels import EdgeLog, Numbering
from wolfepack_datasets.errors import at_line
from wolfepack_datasets.graph import Graph
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers.text.decoding import Text
from wolfepack_datasets.readers.text.dialect import Line, Top
from wolfepack_datasets.readers.text.edge_lines import EdgeLines
from wolfepack_datasets.readers.text.header import Header, parse_header
from wolfepack_datasets.readers.text.layout import EVIDENCE, Layout, find_layout
from wolfepack_datasets.store.cache import Scratch


def read_edge_list(text: Text, top: Top, options: ReadOptions, scratch: Scratch) -> Graph:
    header = parse_header(top.comments)
    layout = find_layout(top, header, options)
    lines = EdgeLines(layout, header, scratch)
    lines.read(text, header.directed if options.directed is None else options.directed)
    notices = [*text.notices, *layout.notices]
    if first := layout.counts:
        counts = int(top.rows[0][0]), int(top.rows[0][-1])
        # A line of another width than the rest is no edge.
        no_edge = bool(options.header) or len(top.rows[0]) != len(top.rows[1])
        if _are_counts(first, *counts, lines.log, options.header, no_edge, notices):
            header = Header(header.format, line=first.number, nodes=counts[0])
        else:
            lines.add(first.text.encode(), first.number)
    notices += lines.finish()
    directed = lines.direction() if options.directed is None else options.directed
    labels, edges, left = _number(lines.log, header, notices)
    notices += _lookalikes(labels)
    graph = assemble(labels, edges, scratch, directed=directed, left=left)
    if options.header is None and header == Header():
        notices += _doubts_about_first_row(graph, top, layout)
    return described(graph, header.format, layout.weight_column, *notices)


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
    numbering, declared = log.number(header.ids), header.nodes
    named = len(numbering.labels)
    if declared is None or named == declared:
        return numbering
    if named > declared:
        raise at_line(
            header.line, f"declares {declared:,} nodes but names {named:,}; correct its header."
        )
    first = 0 if str(numbering.labels[0]) == "0" else 1
    if log.largest is not None and log.largest < first + declared:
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
        return []
    return [
        f"The name {twins[0].as_py()[:30]!r} is also written with other digits or accents, "
        "and each spelling is a node; write it one way if they are the same."
    ]


def _doubts_about_first_row(graph: Graph, top: Top, layout: Layout) -> list[str]:
    """A notice if a first row of words shares no node with the rest, as a header would not."""
    if layout.headings or layout.counts or graph.edges < 4 or graph.stored:
        return []
    ends = [top.rows[0][column] for column in layout.columns[:2]]
    if any(end.isdecimal() for end in ends):
        return []
    nodes = [pc.index(graph.labels, end).as_py() for end in ends]
    matrix = graph.to_scipy()
    if (matrix + matrix.T)[nodes].nnz > 2:
        return []
    return [
        f"Took line {layout.first.number} for an edge, though {ends[0][:30]!r} and "
        f"{ends[1][:30]!r} are in no other; if it is a header, read FILE:header=true."
    ]
