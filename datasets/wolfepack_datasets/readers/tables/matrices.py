"""A table as a matrix, as values by name, or as rows of text."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from wolfepack_datasets.errors import DatasetError, counted
from wolfepack_datasets.matrix import Matrix
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers.tables.headings import TOTALS, heads_index, plain
from wolfepack_datasets.readers.tables.margins import (
    Margins,
    below_titles,
    find_margins,
    usual_width,
)
from wolfepack_datasets.readers.tables.table import Body, Table
from wolfepack_datasets.readers.tables.typed import as_name
from wolfepack_datasets.readers.text.numbers import Numbers


@dataclass(frozen=True)
class Cells:
    """Rows of text, all equally long, and the line of each."""

    rows: list[list[str]]
    lines: list[int]
    separator: str | None
    notices: tuple[str, ...]


def read_cells(table: Table) -> Cells:
    """Everything below any titles, the header included."""
    top, width = table.top, usual_width(table.top)
    first = below_titles(top)
    # A row that leaves its last cells blank is no title, and does not set the width.
    while first and len(top.rows[first - 1]) > 1 and top.written(first - 1) >= width:
        first -= 1
    width = top.written(first)
    body = table.body(first, width, first)
    columns = [body.text(column) for column in range(width)]
    while len(columns) > 1 and not any(columns[-1]) and not top.typed:
        columns.pop()
    rows, lines = list(map(list, zip(*columns, strict=True))), body.lines.tolist()
    if top.typed and top.headed:
        rows, lines = [top.rows[0], *rows], [0, *lines]
    if top.index is not None:
        rows = [row[top.index :] + row[: top.index] for row in rows]
    notices = [f"Skipped the title above line {top.lines[first].number}."] if first else []
    return Cells(rows, lines, top.dialect.separator, (*table.notices, *notices, *body.notices))


def read_numbers(
    table: Table, options: ReadOptions, margins: Margins | None = None, *, gaps: bool = False
) -> Matrix:
    """Numbers, under an optional title and header, and beside an optional column of names.

    With `gaps`, a blank cell beside a name is NaN, for the caller to fill or refuse.
    """
    top, margins = table.top, margins or find_margins(table, options)
    header, first, width, names, kept, notices = margins
    body = table.body(first, width, first - (header is not None))
    reader = Numbers(top.dialect.separator, options=options, unit=top.unit)
    values = body.numbers(kept, reader)
    reader.finish()
    labels = None if names is None else _labels(table, body, names, margins)
    headings = header and [header[column] for column in kept]
    notices = (*table.notices, *notices, *body.notices, *reader.notices)
    matrix = _without_totals(Matrix(values, labels, headings, notices), body).by_name()
    if header and names is not None:
        matrix = replace(matrix, indexed=heads_index(header[names]))
    blank = np.isnan(matrix.values)
    if not blank.any() or (gaps and labels and options.blank is None):
        return matrix
    named = bool(labels and headings and len(headings) > 1)
    if options.blank == "refuse" or (options.blank is None and not named):
        row, column = np.argwhere(np.isnan(values))[0]
        cure = "fill it in" if options.blank else f"if blanks are 0, {top.advice(blank='zero')}"
        raise body.error(row, f"field {kept[column] + 1} is '', a blank; {cure}.", "blank")
    return _filled(matrix, blank, "" if options.blank else top.advice(blank="refuse"))


def _labels(table: Table, body: Body, names: int, margins: Margins) -> list[str]:
    """A frame's own index is taken as it is, with all its levels."""
    if (index := table.top.index) is not None and names >= index:
        if table.index is not None:
            return list(map(as_name, table.index))
        levels = [body.text(level) for level in range(index, margins.width)]
        return [", ".join(parts) for parts in zip(*levels, strict=True)]
    labels = body.text(names)
    if "" in labels:
        raise body.error(labels.index(""), "the name is blank; fill it in or remove the line.")
    if repeated := [name for name, times in Counter(labels).items() if times > 1]:
        if margins.header and heads_index(margins.header[names]) and "".join(labels).isdecimal():
            return list(map(str, range(len(labels))))
        raise DatasetError(f"names two rows {repeated[0]!r}; give each row its own name.")
    return labels


def _filled(matrix: Matrix, blank: NDArray[np.bool_], cure: str) -> Matrix:
    """Blank cells as missing entries, which count as 0. One blank triangle mirrors the other."""
    values: Any = matrix.values
    beside = ~np.eye(*blank.shape, dtype=np.bool_)
    if cure and matrix.row_labels == matrix.column_labels and len(blank) > 2:
        triangles = np.triu(beside), np.tril(beside)
        if any(np.array_equal(blank & beside, triangle) for triangle in triangles):
            notice = "One triangle is blank, so it mirrors the other; for zeros, add blank=zero."
            values = np.nan_to_num(np.where(blank, values.T, values))
            return replace(matrix, values=values, notices=(*matrix.notices, notice))
    values = sparse.csr_array((values[~blank], np.nonzero(~blank)), shape=blank.shape)
    notice = f"Took {counted(int(blank.sum()), 'blank cell')} for 0; if data is missing, {cure}."
    return replace(matrix, values=values, notices=(*matrix.notices, *[notice] * bool(cure)))


def _without_totals(matrix: Matrix, body: Body) -> Matrix:
    """The matrix without a last row or column that is named as a total, and is one."""
    values, notices = matrix.values, matrix.notices
    labels = [matrix.row_labels, matrix.column_labels]
    for axis, what in enumerate(("row", "column")):
        names = labels[axis]
        if not names or len(names) < 2 or plain(names[-1]) not in (*TOTALS, "all"):
            continue
        rest, totals = np.delete(values, -1, axis), values.take(-1, axis)
        # The sheet may have rounded each number that it shows.
        if np.any(np.abs(np.nansum(rest, axis) - totals) > 0.01 * np.nansum(np.abs(rest), axis)):
            if plain(names[-1]) == "all" or body.unit == "row":
                continue
            raise body.error(
                -1 if axis == 0 else 0,
                f"the {what} {names[-1]!r} is not the sum of the others; remove it, or rename it.",
            )
        values, labels[axis] = rest, names[:-1]
        notices += (f"Left out the {what} {names[-1]!r}, which adds up the others.",)
    return Matrix(values, labels[0], labels[1], notices)
