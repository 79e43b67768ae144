"""The one step that decides what a table is: edges, lists of neighbours, or a matrix.

Every table is judged on the same evidence. What the caller wants settles what that leaves open.
"""

from typing import Literal, NamedTuple

from wolfepack_datasets.errors import DatasetError, at_line
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers.tables import evidence
from wolfepack_datasets.readers.tables.ends import by_position
from wolfepack_datasets.readers.tables.headings import are_numbered, heads_index, plain, two_kinds
from wolfepack_datasets.readers.tables.layout import has_header_row
from wolfepack_datasets.readers.tables.margins import Margins, find_margins
from wolfepack_datasets.readers.tables.matrices import read_numbers
from wolfepack_datasets.readers.tables.table import Table
from wolfepack_datasets.readers.text.dialect import Top
from wolfepack_datasets.readers.text.header import Header, parse_header

Wanted = Literal["graph", "either", "matrix", "numbers"]
"""Where a matrix is wanted a graph will do, but not where numbers are."""

_WIDEST_EDGE_LIST = 4


class Kind(NamedTuple):
    name: str
    """edges, adjlist or matrix, as for the option `format`."""
    notices: tuple[str, ...] = ()


def decide(table: Table, options: ReadOptions, wanted: Wanted) -> Kind:
    top = table.top
    if options.format in ("edges", "adjlist", "matrix"):
        return Kind(options.format)
    if wanted == "numbers":
        return Kind("matrix")
    if options.columns or parse_header(top.comments) != Header():
        return Kind("edges")
    if len(top.rows) == 1 and top.headed is None:
        return Kind("matrix" if wanted == "matrix" and _is_one_row(top.rows[0]) else "edges")
    margins = find_margins(table, options)
    if _has_the_same_names(top, margins):
        return Kind("matrix")
    if has_header_row(top):
        return Kind("edges")
    if _lists_neighbours(top):
        notice = "Read each line as a node and its neighbours"
        if len(set(map(len, top.rows))) == 1:
            cure = top.advice(format="edges", weight="none")
            notice += f"; if only the first two columns name nodes, {cure}"
        return Kind("adjlist", (f"{notice}.",))
    _refuse_spaced_names(top, options)
    columns = _data_columns(top, margins)
    if _has_two_sides(margins, columns):
        return Kind("edges")
    if wanted == "matrix":
        if _is_numbers(table, margins, columns, options):
            return Kind("matrix")
        notice = (
            f"Read the table as an edge list; if it is a matrix, {top.advice(format='matrix')}."
        )
        return Kind("edges", (notice,) * all(map(evidence.are_numbers, list(columns.values())[1:])))
    if _is_adjacency(table, margins, options):
        notice = (
            f"Read the square table as a matrix; if it lists edges, {top.advice(format='edges')}."
        )
        return Kind("matrix", (notice,))
    named = margins.names is not None or are_numbered(margins.header or [])
    named = named and margins.header is not None and len(margins.kept) > 1
    if _is_pivot(margins, columns) or (
        (named or wanted == "either") and not _could_list_edges(columns)
    ):
        return Kind("matrix" if _holds_numbers(top, margins) else "edges")
    return Kind("edges")


def _is_one_row(row: list[str]) -> bool:
    return evidence.are_numbers(row[1:] or row) and not (
        1 < len(row) <= _WIDEST_EDGE_LIST and evidence.are_digits(row[:2])
    )


def _data_columns(top: Top, margins: Margins) -> dict[int, list[str]]:
    """The first cells of each column, but for an index that only numbers the rows."""
    body = top.rows[margins.first :]
    columns = {place: evidence.column(body, place) for place in range(margins.width)}
    indexes = [at for at, name in enumerate(margins.header or []) if heads_index(name)]
    if not margins.header and by_position(body, margins.width, ReadOptions()).columns.source:
        indexes = [0]
    data = {
        place: cells
        for place, cells in columns.items()
        if not (place in indexes and evidence.are_whole(cells))
    }
    return data if len(data) > 1 else columns


def _could_list_edges(columns: dict[int, list[str]]) -> bool:
    named = [cells for cells in columns.values() if evidence.could_name_nodes(cells)]
    return len(named) > 1 and evidence.could_be_ends(*named[:2])


def _holds_numbers(top: Top, margins: Margins) -> bool:
    body = top.rows[margins.first :]
    cells = [cell for place in margins.kept for cell in evidence.column(body, place)]
    return evidence.are_mostly_numbers(cells)


def _has_the_same_names(top: Top, margins: Margins) -> bool:
    """Whether the rows are named as the columns are. An index beside 0, 1, 2 may be anything."""
    header, names = margins.header, margins.names
    if not header or names is None or len(margins.kept) < 2 or not _holds_numbers(top, margins):
        return False
    rows, columns = (
        evidence.column(top.rows[margins.first :], names),
        map(header.__getitem__, margins.kept),
    )
    if are_numbered(header) and len(margins.kept) <= _WIDEST_EDGE_LIST:
        return False
    shared = len(set(rows).intersection(columns))
    if evidence.are_words(rows) and evidence.are_distinct(rows):
        # A cross-table lacks the row of a node that is only ever a target.
        return 2 * shared >= min(len(rows), len(margins.kept)) and shared > 1
    return shared == len(set(rows)) and (top.is_cut or shared == len(margins.kept))


def _has_two_sides(margins: Margins, columns: dict[int, list[str]]) -> bool:
    """Whether it is like user, item, rating, and not a shop's counts of books and games."""
    if not margins.header or len(columns) < 2:
        return False
    (first, left), (second, right) = list(columns.items())[:2]
    headings = margins.header[first], margins.header[second]
    if not (two_kinds(*headings) and evidence.could_be_ends(left, right)):
        return False
    keyed = plain(headings[1]).endswith("id") or evidence.are_words(right)
    return keyed or not evidence.are_distinct(left)


def _is_numbers(
    table: Table, margins: Margins, columns: dict[int, list[str]], options: ReadOptions
) -> bool:
    """Where a matrix is wanted: an edge list starts with two columns of names, or is narrow."""
    if len(columns) < 2:
        return True
    header, (left, right) = margins.header, list(columns.values())[:2]
    narrow = len(columns) <= _WIDEST_EDGE_LIST
    if evidence.are_words(right) and not evidence.are_dates(right) and all(right):
        is_note = header and evidence.are_distinct(left) and not evidence.overlap(left, right)
        if header and evidence.are_numbers(left) and margins.names == list(columns)[1]:
            return True
        return bool(is_note and len(margins.kept) > 1 and _holds_numbers(table.top, margins))
    if not narrow or not evidence.could_be_ends(left, right):
        return True
    if evidence.are_words(left):
        return evidence.are_distinct(left) or table.top.index is not None
    if not evidence.are_digits(left + right) or len(columns) == len(left) or table.top.typed:
        return True
    if margins.names in columns or (header and (margins.names is not None or are_numbered(header))):
        return True
    return bool(header) and options.header is None and "weight" not in map(plain, header or [])


def _is_pivot(margins: Margins, columns: dict[int, list[str]]) -> bool:
    """Whether both axes are named, in a way that no edge list is."""
    header, names = margins.header, margins.names
    if not header or names is None or len(margins.kept) < max(margins.width - 1, 2):
        return False
    if are_numbered(header) or names not in columns:
        return names in columns and evidence.are_words(columns[names])
    if not evidence.are_distinct(columns[names]):
        return False
    by_id = evidence.are_numbers([header[place] for place in margins.kept])
    wide = len(margins.kept) >= _WIDEST_EDGE_LIST and evidence.are_words(columns[names])
    return by_id or wide or heads_index(header[names])


def _is_adjacency(table: Table, margins: Margins, options: ReadOptions) -> bool:
    """Where a graph is wanted: a square of over four columns, or with a zero diagonal."""
    size = len(margins.kept)
    if margins.width < 3 or not _holds_numbers(table.top, margins):
        return False
    if table.height is None:
        return margins.width > 100
    if table.height > 3 * margins.width + 100:
        return False
    try:
        matrix = read_numbers(table, options, margins)
    except DatasetError:
        # Reading it again will say which cell is wrong.
        return size > _WIDEST_EDGE_LIST and size == len(table.top.rows) - margins.first
    if matrix.shape[0] != matrix.shape[1]:
        return False
    alike = matrix.row_labels == matrix.column_labels and not are_numbered(margins.header or [])
    hollow = not matrix.values.diagonal().any()
    return bool(matrix.row_labels and alike) or matrix.shape[0] > _WIDEST_EDGE_LIST or hollow


def _lists_neighbours(top: Top) -> bool:
    """Whether each line has a node of its own first, and then other nodes."""
    rows = top.rows
    heads, rest = [row[0].removesuffix(":") for row in rows], [n for row in rows for n in row[1:]]
    widths = set(map(len, rows))
    if top.headed is not None or len(rows) < 3 or not rest or not evidence.are_distinct(heads):
        return False
    if "" in heads + rest:
        return False
    known = sum(map(set(heads).__contains__, rest))
    # A line of counts above the edges, or one that lacks its weight, is no such sign.
    later_widths = set(map(len, rows[1:]))
    if known == len(rest) and (1 in widths or len(later_widths) > 2):
        return True
    if evidence.are_digits(heads + rest):
        plenty = len(later_widths) > 2
        return plenty and (top.is_cut or 2 * known >= len(rest))
    if max(widths) < 3 or not evidence.are_words(heads + rest):
        return False
    second, later = evidence.column(rows, 1), [name for row in rows for name in row[2:]]
    mixed = evidence.overlap(second, heads) and evidence.overlap(later, heads + second)
    return mixed and (2 * known >= len(rest) or (top.is_cut and len(widths) > 2))


def _refuse_spaced_names(top: Top, options: ReadOptions) -> None:
    """Rows like 'Red Hill Oak Bay' do not show where the first name ends."""
    rows = top.rows
    if not top.is_spaced or top.dialect.attributes or options.header or options.index:
        return
    wide = [at for at, row in enumerate(rows) if len(row) > 2 and evidence.are_words(row[:3])]
    wide = [at for at in wide if rows[at][2][:1].isalpha()]
    # One such row at the top is a title or a header.
    if not wide or (wide[-1] < 3 and len(rows) > len(wide) and wide == list(range(len(wide)))):
        return
    if len(set(map(len, rows))) == 1 and by_position(rows, len(rows[0]), options).reason:
        return
    if not options.unweighted or len(rows[wide[0]]) > 3:
        raise at_line(
            top.lines[wide[0]].number,
            "has more than two words, as if its names held spaces; put each name in quotes, "
            "or separate the names with commas or tabs.",
        )
