"""Tables as spreadsheets save them: of numbers, or of text."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wolfepack_datasets.build.columns import plain
from wolfepack_datasets.errors import DatasetError, naming
from wolfepack_datasets.matrix import Matrix
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers.packing import open_content
from wolfepack_datasets.readers.text.decoding import Text
from wolfepack_datasets.readers.text.dialect import TITLE_ROWS, Top, read_top
from wolfepack_datasets.readers.text.header import Header, parse_header
from wolfepack_datasets.readers.text.layout import has_header_row
from wolfepack_datasets.readers.text.numbers import Numbers, is_number
from wolfepack_datasets.readers.text.rows import Rows, comment_notice, split_rows
from wolfepack_datasets.store.pieces import spans

LABEL_HEADINGS = {"node", "label", "name", "id", "item", "nodeid", "variable"}
TOTALS = {"total", "totals", "grandtotal", "sum"}
_WIDEST_EDGE_LIST = 4


@dataclass(frozen=True)
class Table:
    """Rows of text, all equally long, and the line of each."""

    rows: list[list[str]]
    lines: list[int]
    separator: str | None
    notices: tuple[str, ...]


def read_table(path: Path, options: ReadOptions) -> Table:
    with naming(path), open_content(path, options.member) as content:
        source = Text(content, options.encoding)
        text = source.whole()
        top = read_top(text)
        first = _below_titles(top, _usual_width(top))
        # A row that leaves its last cells blank is no title, and does not set the width.
        while (
            first
            and len(top.rows[first - 1]) > 1
            and _written_width(top, first - 1) >= _usual_width(top)
        ):
            first -= 1
        rows, remarks = _rows(text, top, first, first)
        width = min(_written_width(top, first), int(rows.widths().max()))
        cells = _cells(rows, width).to_pylist()
    fields = [cells[span] for span in spans(len(cells), width)]
    return Table(fields, rows.lines.tolist(), top.dialect.separator, source.notices + remarks)


def is_table_of_numbers(top: Top) -> bool:
    """Whether a text file is a matrix rather than an edge list, where a matrix is wanted.

    An edge list says that it is one, or has at most four columns, the first two of which are both
    names or both whole numbers, and is not square.
    """
    if _is_surely_edges(top):
        return False
    rows = top.rows[_below_titles(top, _usual_width(top)) :]
    body, width = rows[1:] or rows, len(rows[-1])
    ends = [field for row in body for field in row[:2]]
    named = not any(map(is_number, ends))
    if named or width < 2:
        return not named
    return width > _WIDEST_EDGE_LIST or width == len(rows) or not all(map(str.isdecimal, ends))


def is_adjacency(text: Text, top: Top) -> bool:
    """Whether a text file is a square matrix rather than an edge list, where a graph is wanted."""
    width = _usual_width(top)
    if width < 3 or _is_surely_edges(top):
        return False
    if not text.is_short:
        return width > 100
    if text.head.count(b"\n") > 3 * width + 100:
        return False
    try:
        matrix = read_numbers(text.head, top)
    except DatasetError:
        return False
    if matrix.shape[0] != matrix.shape[1]:
        return False
    alike = matrix.row_labels and set(matrix.row_labels) == set(matrix.column_labels or ())
    return bool(alike or matrix.shape[0] > _WIDEST_EDGE_LIST or not matrix.values.diagonal().any())


def read_numbers(text: bytes, top: Top) -> Matrix:
    """Numbers, under an optional title and header, and beside an optional column of names."""
    header, first = _header(top, _usual_width(top))
    rows, notices = _rows(text, top, first, first - (header is not None))
    width = len(header or rows.row(0))
    cells = _cells(rows, width, top.lines[first - 1].number if header else None)
    names, kept = _columns(header, top.rows[first:], width)
    if header and (words := [header[at] for at in range(width) if at != names and at not in kept]):
        notices += (f"Left out the column {words[0]!r}, which holds no numbers.",)
    places = (np.arange(len(rows))[:, None] * width + kept).ravel()
    numbers, count = Numbers(top.dialect.separator), len(kept)
    values = numbers.read(
        cells.take(places), lambda at: (rows.lines[at // count], f"field {kept[at % count] + 1}")
    )
    numbers.finish()
    labels = None if names is None else cells[names::width].to_pylist()
    if labels and "" in labels:
        raise rows.error(labels.index(""), "the name is blank; fill it in or remove the line.")
    if labels and (repeated := [name for name, times in Counter(labels).items() if times > 1]):
        raise DatasetError(f"names two rows {repeated[0]!r}; give each row its own name.")
    headings = header and [header[column] for column in kept]
    return _without_totals(Matrix(values.reshape(-1, count), labels, headings, notices), rows)


def _columns(
    header: list[str] | None, body: list[list[str]], width: int
) -> tuple[int | None, list[int]]:
    """The column of names if there is one, and those of numbers. Notes under a heading are not."""

    def is_words(column: int) -> bool:
        cells = [row[column] for row in body if len(row) > column and row[column]]
        return bool(cells) and not any(map(is_number, cells))

    def is_notes(column: int) -> bool:
        # '12 kg' is a mistake to be refused, not a note.
        starts = (row[column][:1] for row in body if len(row) > column)
        return header is not None and is_words(column) and not any(map(str.isdecimal, starts))

    headed = (
        at
        for at, name in enumerate(header or [])
        if _heads_names(name) and (not at or is_words(at))
    )
    names = next(headed, 0 if is_words(0) else None) if width > 1 else None
    others = [column for column in range(width) if column != names]
    return names, [column for column in others if not is_notes(column)] or others


def _is_surely_edges(top: Top) -> bool:
    return has_header_row(top) or parse_header(top.comments) != Header()


def _usual_width(top: Top) -> int:
    counts = Counter(map(len, top.rows))
    return max(counts, key=lambda width: (counts[width], width))


def _written_width(top: Top, index: int) -> int:
    """A row's fields, with the blank ones at its end."""
    line, dialect = top.lines[index].text, top.dialect
    padding = line[len(line.rstrip(dialect.padding)) :]
    return len(top.rows[index]) + padding.count(dialect.separator or "\t")


def _below_titles(top: Top, width: int) -> int:
    """The first row that is no title. A title holds words, and is not as wide as the table."""
    for index, row in enumerate(top.rows[: min(TITLE_ROWS, len(top.rows) - 1)]):
        spaced = top.dialect.separator is None and len(row) > width
        numbers = len(row) > 1 and all(map(is_number, row[1:])) and not spaced
        if not (len(row) < width or spaced) or numbers or is_number(" ".join(row)):
            return index
    return min(TITLE_ROWS, len(top.rows) - 1)


def _header(top: Top, width: int) -> tuple[list[str] | None, int]:
    """The header if there is one, and the first row of numbers."""
    rows, first = top.rows, _below_titles(top, width)
    # Where spaces separate, or nothing does, a title may happen to be as wide as the table.
    if top.dialect.separator is None and first + 2 < len(rows):
        worded = not any(map(is_number, rows[first][-1:] + rows[first + 1]))
        first += worded and not _heads_names(rows[first][0])
    if first + 1 < len(rows) and _is_header(rows[first], rows[first + 1 :]):
        return rows[first], first + 1
    cornerless = first and _lacks_only_its_corner(top, first, width)
    return ["", *rows[first - 1]] if cornerless else None, first


def _heads_names(heading: str) -> bool:
    return not heading or plain(heading) in LABEL_HEADINGS


def _is_header(first: list[str], rest: list[list[str]]) -> bool:
    numeric = list(map(is_number, first))
    if not first[0] and all(numeric[1:]) and is_number(rest[0][0]):
        # Numbers after a blank are a row with a gap, unless they count or name the rows too.
        counts = (list(map(str, range(start, start + len(first) - 1))) for start in (0, 1))
        return first[1:] in counts or {row[0] for row in rest} <= set(first)
    # pandas numbers its columns, which shows above numbers that are all written with a point.
    counting = first == list(map(str, range(len(first)))) and all("." in cell for cell in rest[0])
    # The first field alone may be a row's name.
    return counting or _heads_names(first[0]) or not any(numeric[1:] or numeric)


def _lacks_only_its_corner(top: Top, first: int, width: int) -> bool:
    """Whether the line above the numbers is R's header, with nothing over the rows' names."""
    names = [row[0] for row in top.rows[first:]]
    named = not any(map(is_number, names)) or top.lines[first].text.startswith('"1"')
    named = named or (width > 2 and names == [str(n + 1) for n in range(len(names))])
    return named and len(top.rows[first - 1]) == width - 1 > 1


def _rows(text: bytes, top: Top, first: int, titles: int) -> tuple[Rows, tuple[str, ...]]:
    line = top.lines[first]
    rows = split_rows(text[line.offset :], line.number, top.dialect, _usual_width(top))
    notices = [f"Skipped the title above line {top.lines[titles].number}."] if titles else []
    if len(rows.comments):
        notices.append(comment_notice(len(rows.comments), int(rows.comments[0])))
    return rows, tuple(notices)


def _cells(rows: Rows, width: int, model: int | None = None) -> pa.Array:
    """All the cells, row by row, with the blank ones that a row ends in."""
    widths = rows.widths()
    if (odd := np.flatnonzero((widths > width) | (widths + rows.padding < width))).size:
        raise rows.error(
            odd[0],
            f"has {widths[odd[0]]} fields where line {model or rows.lines[0]} has {width}; "
            "give every row the same number.",
        )
    padded = pc.list_slice(rows.fields, 0, width, return_fixed_size_list=True)
    return pc.utf8_trim_whitespace(padded.flatten().fill_null(""))


def _without_totals(matrix: Matrix, rows: Rows) -> Matrix:
    """The matrix without a last row or column that is named as a total, and is one."""
    values, labels, notices = (
        matrix.values,
        [matrix.row_labels, matrix.column_labels],
        matrix.notices,
    )
    for axis, what in enumerate(("row", "column")):
        names = labels[axis]
        if not names or len(names) < 2 or plain(names[-1]) not in TOTALS:
            continue
        rest, totals = np.delete(values, -1, axis), values.take(-1, axis)
        # The sheet may have rounded each number that it shows.
        if np.any(np.abs(rest.sum(axis) - totals) > 0.01 * np.abs(rest).sum(axis)):
            raise rows.error(
                -1 if axis == 0 else 0,
                f"the {what} {names[-1]!r} is not the sum of the others; remove it, or rename it.",
            )
        values, labels[axis] = rest, names[:-1]
        notices += (f"Left out the {what} {names[-1]!r}, which adds up the others.",)
    return Matrix(values, labels[0], labels[1], notices)
