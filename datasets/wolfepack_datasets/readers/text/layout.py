"""Where an edge list's edges begin, and what its columns mean, found from its first lines."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

from wolfepack_datasets.build.columns import (
    Columns,
    find_columns,
    find_weight,
    no_such_columns,
    plain,
)
from wolfepack_datasets.build.tables import NO_WEIGHT_COLUMN
from wolfepack_datasets.errors import DatasetError, at_line
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers.text.dialect import TITLE_ROWS, Dialect, Line, Top
from wolfepack_datasets.readers.text.header import Header
from wolfepack_datasets.readers.text.numbers import is_number

DIRECTIONS = ("undirected", "directed")
EVIDENCE = 20
"""Rows enough that a pattern in them is no accident."""

_EARLIEST, _LATEST = 1e8, 1e19
"""Unix times, from 1973 in seconds to 2286 in nanoseconds."""
_DATE = re.compile(
    r"\d{4}[-/]\d\d?[-/]\d\d?(\D.*)?|\d\d?[-/.]\d\d?[-/.]\d{2,4}(\D.*)?|\d\d?:\d\d(:.*)?"
    r"|(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
)
_SURE_HEADINGS = {"source", "target", "weight"}


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    columns: Columns
    first: Line
    """The first line of edges."""
    model: Line
    """The line that shows how many fields there are."""
    widths: range
    """How many fields a row may have; the usual number comes first."""
    headings: list[str] | None = None
    direction: int | None = None
    """The column in which Gephi says whether each edge is directed."""
    counts: Line | None = None
    """A line above `first` that is either an edge or the numbers of nodes and edges."""
    notices: tuple[str, ...] = ()

    @property
    def weight_column(self) -> str | None:
        if (weight := self.columns.weight) is None:
            return None
        return self.headings[weight] if self.headings else str(weight + 1)


def find_layout(top: Top, header: Header, options: ReadOptions) -> Layout:
    index = _header_row(top, options)
    if index is None:
        return _without_header_row(top, header, options)
    line, headings, body = top.lines[index], top.rows[index], top.rows[index + 1 :]
    if not body:
        raise DatasetError("holds a header but no edges; give one edge a line below it.")
    notices = (f"Skipped the title above the header on line {line.number}.",) if index else ()
    if all(len(row) == len(headings) + 1 and row[0] == str(n) for n, row in enumerate(body, 1)):
        # R writes the rows' numbers with no heading above them. One row proves nothing.
        headings = ["", *headings] if len(body) > 1 else headings
    columns = find_columns(headings, options) or find_columns(
        headings, _first_two(headings, options)
    )
    if columns is None:
        raise at_line(line.number, _lowered(no_such_columns(headings, options)))
    widths = range(len(headings), len(headings) + 1)
    layout = Layout(top.dialect, columns, top.lines[index + 1], line, widths, headings)
    return _with_other_columns(replace(layout, notices=notices), body, options)


def has_header_row(top: Top) -> bool:
    return any(_names_the_ends(top.rows, index) for index in range(len(top.rows[:TITLE_ROWS])))


def _header_row(top: Top, options: ReadOptions) -> int | None:
    rows = top.rows
    named = any(not name.isdecimal() for name in options.columns.values())
    if options.header is False:
        return None
    for index, row in enumerate(rows[:TITLE_ROWS]):
        if (named and find_columns(row, options)) or _names_the_ends(rows, index):
            return index
        if len(row) > 1 and row[0].isdecimal() and row[1].isdecimal():
            break
    if _is_counts(rows) or (named and _commented_headings(top, options)):
        return None
    if options.header or named:
        return 0
    if not _is_unlike_the_rest(rows, options):
        return None
    if (options.source and options.target) or (len(rows[0]) == 3 and plain(rows[0][2]) == "weight"):
        return 0
    names = [name[:30] for name in rows[0]] if len(rows[0]) == len(rows[-1]) > 1 else ["A", "B"]
    raise at_line(
        top.lines[0].number,
        "is not an edge like the rest; remove it, or name its columns, as in "
        f"FILE:source={names[0]},target={names[1]}, or read FILE:header=false if it is one.",
    )


def _names_the_ends(rows: list[list[str]], index: int) -> bool:
    """Whether this row is a header, and not an edge between nodes called u and v, say."""
    row = rows[index]
    columns = find_columns(row)
    if columns is None:
        return False
    ends = [row[columns.source], row[columns.target]]
    if _SURE_HEADINGS.issuperset(map(plain, ends)):
        return True
    others = {name for other in rows if other != row for name in other}
    stems = {re.sub(r"\d+$", "", name) for name in others if name[-1:].isdecimal()}
    alike = any(end in others or end[:-1] in stems - {""} for end in ends)
    follows_edges = index > 0 and len(rows[index - 1]) == len(row) and len(ends[0]) == 1
    return not (alike or follows_edges or any(map(is_number, row)))


def _is_unlike_the_rest(rows: list[list[str]], options: ReadOptions) -> bool:
    """Whether the first row is words, above numbers or among the surest headings."""
    first, rest = rows[0], rows[1:EVIDENCE]
    if _SURE_HEADINGS & set(map(plain, first)):
        return True
    if not rest or any(is_number(field) for field in first):
        return False
    ends = find_columns([""] * len(rest[-1]), replace(options, weight=None)) or Columns(0, 1, None)
    numbered = all(
        len(row) > max(ends[:2]) and (row[ends[0]] + row[ends[1]]).isdecimal() for row in rest
    )
    numbers_below = (
        all(len(row) > column and is_number(row[column]) for row in rest)
        for column in range(2, len(first))
    )
    return numbered or any(numbers_below)


def _is_counts(rows: list[list[str]]) -> bool:
    """Whether the first row could be 'nodes edges', or 'nodes nodes edges'."""
    first = rows[0]
    shaped = len(first) == 2 or (len(first) == 3 and first[0] == first[1])
    numbers = all(re.fullmatch("[0-9]{1,18}", field) for field in first)
    return shaped and numbers and len(rows) > 1 and len(rows[1]) > 1


def _first_two(headings: list[str], options: ReadOptions) -> ReadOptions:
    """The options with the source put in the first column that is not the weights'."""
    weight = find_weight(dict(enumerate(map(plain, headings))))
    return options if options.columns else replace(options, source="2" if weight == 0 else "1")


def _commented_headings(top: Top, options: ReadOptions) -> list[str] | None:
    """The headings in the last comment, as in SNAP's '# FromNodeId ToNodeId'."""
    if not top.comments:
        return None
    headings = re.split(r"[\s,;|]+", top.comments[-1].text.lstrip("#% \t"))
    columns = find_columns(headings, options)
    if columns and any(not name.isdecimal() for name in options.columns.values()):
        return headings
    # A sentence may say 'from' and 'to' as well; a header says them first, or fits the rows.
    found = find_columns(headings)
    fits = found and len(headings) == len(top.rows[-1]) and plain(headings[found.source]) != "from"
    return headings if columns and found and (found[:2] == (0, 1) or fits) else None


def _without_header_row(top: Top, header: Header, options: ReadOptions) -> Layout:
    counted = options.header is not False and not header.edges and _is_counts(top.rows)
    counted = counted and header.format != "KONECT"
    first, body = top.lines[counted], top.rows[counted:]
    width = len(body[0])
    widths = range(width, width + 1)
    if header.format == "KONECT" and max(map(len, body)) > 2:
        # Each of its lines may end with a time or not.
        widths = range(3, 5)
    headings = _commented_headings(top, options)
    if headings:
        headings += [""] * (width - len(headings))
        columns = find_columns(headings, options)
    else:
        columns = _by_position(max(width, widths.start, 2), options)
    if columns is None:
        raise at_line(first.number, _lowered(no_such_columns(body[0], options)))
    counts = top.lines[0] if counted else None
    notices = _edge_like_comments(top, width) if not headings and header == Header() else ()
    layout = Layout(top.dialect, columns, first, first, widths, headings, None, counts, notices)
    if headings:
        return _with_other_columns(layout, body, options)
    return layout if options.weight or header.weighted else _without_times(layout, body)


def _by_position(width: int, options: ReadOptions) -> Columns | None:
    columns = find_columns([""] * width, _first_two([], options))
    if columns and not options.weight:
        weight = next((column for column in range(width) if column not in columns[:2]), None)
        # Columns that the user has moved the ends past are not weights.
        return columns._replace(weight=weight if weight == 2 else None)
    return columns


def _with_other_columns(layout: Layout, body: list[list[str]], options: ReadOptions) -> Layout:
    headings = list(map(plain, layout.headings or []))
    spare = [place for place, name in enumerate(headings) if place not in layout.columns]
    for place in spare:
        if headings[place] == "type" and "".join(body[0][place : place + 1]).lower() in DIRECTIONS:
            layout = replace(layout, direction=place)
    numeric = any(is_number("".join(body[0][place : place + 1])) for place in spare)
    if layout.columns.weight is None and numeric and not options.unweighted:
        return replace(layout, notices=(*layout.notices, NO_WEIGHT_COLUMN))
    return layout


def _without_times(layout: Layout, body: list[list[str]]) -> Layout:
    """The layout, with no weights if the unnamed third column holds dates or times."""
    if layout.columns.weight is None:
        return layout
    third = [row[2] for row in body if len(row) > 2]
    values = [
        float(field) for field in third if re.fullmatch(r"[0-9]+(\.[0-9]*)?(e\+?\d+)?", field)
    ]
    times = sum(_EARLIEST <= value <= _LATEST for value in values)
    if 2 * (times + sum(bool(_DATE.fullmatch(field)) for field in third)) > len(third):
        notice = (
            "The third column holds times, so it is not used; "
            "if they are weights, read FILE:weight=3."
        )
        columns = layout.columns._replace(weight=None)
        return replace(layout, columns=columns, notices=(*layout.notices, notice))
    if all(
        row[0].isdecimal() and len(row[0]) in (10, 13) and len("".join(row[1:3])) < 10
        for row in body
    ):
        notice = "The first column looks like times; if so, read FILE:source=2,target=3."
        return replace(layout, notices=(*layout.notices, notice))
    rising = len(set(values)) >= EVIDENCE and all(a <= b for a, b in pairwise(values))
    years = len(values) > 1 and all(1900 <= value <= 2100 for value in values)
    if rising or years:
        notice = (
            "The third column is taken for weights but looks like times; "
            "if so, read FILE:weight=none."
        )
        return replace(layout, notices=(*layout.notices, notice))
    return layout


def _edge_like_comments(top: Top, width: int) -> tuple[str, ...]:
    """A notice if the comments at the top could be edges of a node like #tag."""
    for line in top.comments:
        if re.match(r"[#%]\w", line.text) and len(top.dialect.fields(line.text)) == width:
            return (
                f"Took line {line.number} for a comment; "
                "put a name that starts with # or % in quotes.",
            )
    return ()


def _lowered(error: DatasetError) -> str:
    return str(error)[0].lower() + str(error)[1:]
