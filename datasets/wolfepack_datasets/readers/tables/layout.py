"""Where an edge table's edges begin, and what its columns mean, found from its first rows."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

from wolfepack_datasets.errors import DatasetError
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers.tables import evidence
from wolfepack_datasets.readers.tables.ends import (
    are_amounts,
    by_position,
    guess_columns,
    is_numbered_header,
)
from wolfepack_datasets.readers.tables.headings import (
    Columns,
    are_numbered,
    direction_of,
    find_columns,
    heads_direction,
    heads_index,
    no_such_columns,
    plain,
    two_kinds,
    two_roles,
)
from wolfepack_datasets.readers.text.dialect import TITLE_ROWS, Dialect, Line, Top
from wolfepack_datasets.readers.text.header import Header
from wolfepack_datasets.readers.text.numbers import is_number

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
    start: Line | None = None
    """Where to start reading, if that is above `first`: comments there get a notice."""
    two_sided: bool = False

    @property
    def weight_column(self) -> str | None:
        return None if self.columns.weight is None else self.name(self.columns.weight)

    def name(self, column: int) -> str:
        """What an option would call the column."""
        return (self.headings and self.headings[column]) or str(column + 1)

    def noting(self, notice: str) -> "Layout":
        return replace(self, notices=(*self.notices, notice))


def find_layout(top: Top, header: Header, options: ReadOptions) -> Layout:
    index = _header_row(top, options)
    if index is None:
        return _without_header_row(top, header, options)
    line, headings, body = top.lines[index], top.rows[index], top.rows[index + 1 :]
    if not body:
        raise DatasetError("holds a header but no edges; give one edge a line below it.")
    if all(len(row) == len(headings) + 1 and row[0] == str(n) for n, row in enumerate(body, 1)):
        # R writes the rows' numbers with no heading above them. One row proves nothing.
        headings = ["", *headings] if len(body) > 1 else headings
    widths = range(len(headings), len(headings) + 1)
    layout = Layout(top.dialect, Columns(0, 1, None), top.lines[index + 1], line, widths, headings)
    layout = replace(layout, start=top.start_of(index + 1))
    if index:
        layout = layout.noting(f"Skipped the title above the header on line {line.number}.")
    if are_numbered(headings):
        return _under_numbers(top, layout, body, options)
    columns = find_columns(headings, options)
    if columns is None and options.header and not options.columns:
        guess = guess_columns(headings, body, options)
        sided = guess and two_kinds(headings[guess.source], headings[guess.target])
        columns = None if sided else find_columns(headings, options, first_free=True)
    if columns:
        layout = _with_sides(top, replace(layout, columns=columns), body, options, guessed=False)
    else:
        layout = _guessed(top, layout, body, options)
    return _with_other_columns(top, layout, body, options)


def has_header_row(top: Top) -> bool:
    """Whether a row near the top names the ends of edges."""
    if top.headed is not None:
        return top.headed and find_columns(top.rows[0]) is not None
    return any(_names_the_ends(top.rows, index) for index in range(len(top.rows[:TITLE_ROWS])))


def _header_row(top: Top, options: ReadOptions) -> int | None:
    rows = top.rows
    named = any(not name.isdecimal() for name in options.columns.values())
    if top.headed is not None:
        return 0 if top.headed else None
    if options.header is False:
        return None
    if options.header and are_numbered(rows[0]):
        return 0
    for index, row in enumerate(rows[:TITLE_ROWS]):
        if (named and find_columns(row, options)) or _names_the_ends(rows, index):
            return index
        if len(row) > 1 and row[0].isdecimal() and row[1].isdecimal():
            break
    if _is_counts(rows) or (named and _commented_headings(top, options)):
        return None
    if not top.comments and not top.is_spaced and is_numbered_header(rows):
        return 0
    first = _below_titles(rows)
    unlike = _is_unlike_the_rest(rows[first:], options)
    return first if unlike else 0 if options.header or named else None


def _below_titles(rows: list[list[str]]) -> int:
    """The first row that is not a few words above a wider table."""
    width = len(rows[-1])
    for index, row in enumerate(rows[: min(TITLE_ROWS, len(rows) - 2)]):
        if len(row) >= width - (width > 2) or not evidence.are_words(row[:1]):
            return index
    return 0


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
    """Whether the first row is words above numbers, or has headings that no node would have."""
    first, rest = rows[0], rows[1 : evidence.EVIDENCE]
    if _SURE_HEADINGS & set(map(plain, first)):
        return True
    if not rest or len(first) < 2:
        return False
    cornered = heads_index(first[0]) and first[0] not in evidence.column(rest, 1)
    if len(first) > 2 and cornered and all(first[1:]) and all(row[0] for row in rest):
        return not first[0] or not any(map(is_number, first))
    if any(is_number(field) for field in first):
        return False
    if two_roles(*first[:2]) and not any(evidence.overlap(first[:2], row) for row in rows[1:]):
        return True
    ends = find_columns([""] * len(rest[-1]), replace(options, weight=None)) or Columns(0, 1, None)
    numbered = all(
        len(row) > max(ends[:2]) and evidence.are_whole([row[ends[0]], row[ends[1]]])
        for row in rest
    )
    # A first row that shares a node with the others is an edge, however odd its weight.
    is_apart = not any(evidence.overlap(first[:2], row) for row in rows[1:])
    columns = [evidence.column(rest, place) for place in range(len(first))]
    below = any(map(evidence.are_mostly_numbers, columns[2:])) or (
        len(rest) > 2 and any(all(map(is_number, cells)) for cells in columns[:2])
    )
    return numbered or (is_apart and below)


def _is_counts(rows: list[list[str]]) -> bool:
    """Whether the first row could be 'nodes edges', or 'nodes nodes edges'."""
    first = rows[0]
    shaped = len(first) == 2 or (len(first) == 3 and first[0] == first[1])
    numbers = all(re.fullmatch("[0-9]{1,18}", field) for field in first)
    return shaped and numbers and first[0] != "0" and len(rows) > 1 and len(rows[1]) > 1


def _under_numbers(top: Top, layout: Layout, body: list[list[str]], options: ReadOptions) -> Layout:
    """The headings 0, 1, 2 say nothing, so the columns go by position."""
    headings = layout.headings or []
    if not (top.typed or options.header or "" in headings):
        layout = layout.noting(
            f"Took line {layout.model.number} for the numbers that pandas gives to columns; "
            "if it is an edge, read FILE:header=false."
        )
    columns = find_columns(headings, options, first_free=True)
    if columns is None:
        raise no_such_columns(headings, options)
    layout = replace(layout, columns=columns, two_sided=bool(options.bipartite))
    if options.weight or "2" not in headings or headings.index("2") in columns:
        return layout
    if not evidence.are_numbers(evidence.column(body, third := headings.index("2"))):
        return layout.noting("Left out the third column, which holds no weights.")
    return _without_times(top, replace(layout, columns=columns._replace(weight=third)), body)


def _guessed(top: Top, layout: Layout, body: list[list[str]], options: ReadOptions) -> Layout:
    headings = layout.headings or []
    columns = None if options.columns else guess_columns(headings, body, options, top.index)
    if columns is None:
        raise no_such_columns(headings, options)
    layout = replace(layout, columns=columns)
    source, target = (layout.name(end) for end in columns[:2])
    weight = f", and {layout.weight_column!r} for their weights" * (columns.weight is not None)
    others = "source=, target= and weight="
    if not (top.typed or options.header) and len(headings) == 2:
        others += f"; if line {layout.model.number} is an edge, read FILE:header=false"
    layout = layout.noting(
        f"Took {source!r} and {target!r} for the ends of the edges{weight}. "
        f"Name other columns with {others}."
    )
    return _with_sides(top, layout, body, options, guessed=True)


def _with_sides(
    top: Top, layout: Layout, body: list[list[str]], options: ReadOptions, *, guessed: bool
) -> Layout:
    """Headings such as user and movie suggest two sides. A name in both columns decides."""
    names = [layout.name(end) for end in layout.columns[:2]]
    if options.bipartite is not None or not two_kinds(*names):
        return replace(layout, two_sided=bool(options.bipartite))
    shared = evidence.overlap(*(evidence.column(body, end) for end in layout.columns[:2]))
    headings = f"{names[0]!r} and {names[1]!r}"
    if shared or (guessed and plain(layout.weight_column or "") != "weight"):
        return replace(layout, two_sided=True).noting(
            f"Read {headings} as two sides, each with its own names; "
            f"if they name the same nodes, {top.advice(bipartite=False)}."
        )
    return layout.noting(
        f"Read {headings} as one set of nodes; if they are two sides, {top.advice(bipartite=True)}."
    )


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
    counted = counted and header.format != "KONECT" and top.headed is None
    first, body = top.lines[counted], top.rows[counted:]
    width = len(body[0])
    widths = range(width, width + 1)
    if header.format == "KONECT" and max(map(len, body)) > 2:
        # Each of its lines may end with a time or not.
        widths = range(3, 5)
    headings, reason = _commented_headings(top, options), ""
    columns: Columns | None
    if headings:
        headings += [""] * (width - len(headings))
        columns = find_columns(headings, options)
    elif options.columns or header != Header():
        columns = _as_given(max(width, widths.start, 2), options)
    else:
        columns, reason = by_position(body, width, options)
        columns = columns._replace(weight=None) if options.unweighted else columns
    if columns is None:
        raise no_such_columns(body[0], options)
    counts = top.lines[0] if counted else None
    notices = _doubts(top, options, width) if not headings and header == Header() else ()
    layout = Layout(top.dialect, columns, first, first, widths, headings, None, counts, notices)
    layout = replace(layout, start=top.start_of(1) if counted else None)
    layout = _with_sides(top, layout, body, options, guessed=False)
    if reason:
        cure = top.advice(index=False) if columns.source else "name others with source= and target="
        layout = layout.noting(
            f"{reason}, so the ends are columns {columns.source + 1} and {columns.target + 1}; "
            f"if they are not, {cure}."
        )
    if headings:
        return _with_other_columns(top, layout, body, options)
    return layout if options.weight or header.weighted else _without_times(top, layout, body)


def _as_given(width: int, options: ReadOptions) -> Columns | None:
    columns = find_columns([""] * width, options, first_free=True)
    if columns and not options.weight:
        weight = next((column for column in range(width) if column not in columns[:2]), None)
        # Columns that the user has moved the ends past are not weights.
        return columns._replace(weight=weight if weight == 2 else None)
    return columns


def _with_other_columns(
    top: Top, layout: Layout, body: list[list[str]], options: ReadOptions
) -> Layout:
    headings = layout.headings or []
    spare = [place for place in range(len(headings)) if place not in layout.columns]
    for place in (place for place in spare if heads_direction(headings[place])):
        word = evidence.column(body[:1], place)[0]
        if direction_of(word, headings[place]) is not None:
            layout = replace(layout, direction=place)
        elif options.directed is None and (place == 2 and "Id" in headings):
            layout = layout.noting(
                f"The type {word[:30]!r} is not known, so the edges are undirected; "
                f"if they are directed, {top.advice(directed=True)}."
            )
    unused = [
        place
        for place in spare
        if not heads_index(headings[place]) and are_amounts(evidence.column(body[:1], place))
    ]
    if layout.columns.weight is None and unused and not options.unweighted:
        layout = layout.noting(
            "No column is headed 'weight', so every edge has weight 1; "
            f"to use {layout.name(unused[0])!r}, add weight={layout.name(unused[0])}."
        )
    return layout


def _without_times(top: Top, layout: Layout, body: list[list[str]]) -> Layout:
    """The layout, with no weights if the unnamed column after the ends holds dates or times."""
    if (place := layout.columns.weight) is None:
        return layout
    cells, which = [row[place] for row in body if len(row) > place], layout.name(place)
    if evidence.are_times(cells):
        return replace(layout, columns=layout.columns._replace(weight=None)).noting(
            "The column after the ends holds times, so it is not used; "
            f"if they are weights, {top.advice(weight=which)}."
        )
    if not layout.headings and all(
        row[0].isdecimal() and len(row[0]) in (10, 13) and len("".join(row[1:3])) < 10
        for row in body
    ):
        cure = top.advice(source=2, target=3)
        return layout.noting(f"The first column looks like times; if so, {cure}.")
    values = evidence.values(cells)
    rising = len(set(values)) >= evidence.EVIDENCE and all(a <= b for a, b in pairwise(values))
    years = len(values) > 1 and all(1900 <= value <= 2100 for value in values)
    if rising or years:
        return layout.noting(
            "The column after the ends is taken for weights but looks like times; "
            f"if so, {top.advice(weight='none')}."
        )
    return layout


def _doubts(top: Top, options: ReadOptions, width: int) -> tuple[str, ...]:
    """Notices of what else the top of a table without headings could be."""
    notices = []
    for line in top.comments:
        if re.match(r"[#%]\w", line.text) and len(top.dialect.fields(line.text)) == width:
            cure = "if it is an edge, read FILE:comments=false"
            notices.append(f"Took line {line.number} for a comment; {cure}.")
            break
    if top.typed or top.comments or top.is_spaced or len(top.rows) < 2:
        return tuple(notices)
    if options.header is None and are_numbered(top.rows[0]):
        notices.append(
            f"Took line {top.lines[0].number} for an edge; if it holds the numbers that pandas "
            "gives to columns, read FILE:header=true."
        )
    elif options.index is None and not options.columns and width > 2:
        numbers = evidence.column(top.rows, 0)
        ends = evidence.are_digits(evidence.column(top.rows, 2))
        plain_reading = by_position(top.rows, width, options).columns.source == 0
        if ends and plain_reading and numbers == evidence.counting(len(numbers)):
            notices.append(
                "Took the first column for the sources; if it numbers the rows, "
                "read FILE:index=true."
            )
    return tuple(notices)
