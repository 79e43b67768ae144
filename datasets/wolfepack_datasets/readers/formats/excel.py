"""Excel workbooks. A sheet's cells are written out as text, and so follow the rules of CSV."""

import csv
import io
import warnings
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice
from typing import Any

import openpyxl

from wolfepack_datasets.errors import DatasetError, choices
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers.packing import Content, check_held, in_memory
from wolfepack_datasets.readers.tables.headings import plain
from wolfepack_datasets.readers.tables.table import TextTable
from wolfepack_datasets.readers.text.decoding import Text
from wolfepack_datasets.readers.text.dialect import Dialect

_MOST_ROWS = 2**20
"""Excel's own limit."""
_BYTES_A_CELL = 8
_NO_CELLS: list[str] = []
_EDGE_SHEETS = ("edges", "edge", "edgelist", "links", "arcs", "ties")


def open_workbook(content: Content, options: ReadOptions) -> TextTable:
    """The sheet that is named, or the one of edges, or the first that holds anything."""
    try:
        with warnings.catch_warnings():
            # They are about styles and extensions, which are not read.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(
                content.seekable(), read_only=True, data_only=True, keep_links=False
            )
            with closing(book):
                rows, notices = _chosen(book.worksheets, options.sheet, content.size)
    except DatasetError:
        raise
    # openpyxl lets through whatever a damaged file makes its XML parser or its own code raise.
    except Exception as error:
        cause = " ".join(str(error).split())[:80]
        raise DatasetError(f"is not a whole workbook ({cause}); save it again.") from None
    margin = min(next(at for at, cell in enumerate(row) if cell) for row in rows if row)
    width = max(map(len, rows))
    check_held(len(rows) * (width - margin), content.size)
    text, pasted = io.StringIO(), width - margin == 1
    if pasted:
        # One column may hold lines that were never split into cells.
        text.writelines(f"{''.join(row)}\n" for row in rows)
    else:
        padded = (row[margin:] + [""] * (width - max(len(row), margin)) for row in rows)
        csv.writer(text, lineterminator="\n").writerows(padded)
    cells = Text(in_memory("sheet.csv", b"\xef\xbb\xbf" + text.getvalue().encode(errors="replace")))
    table = TextTable(cells, options, None if pasted else Dialect(","))
    table.format, table.top = "Excel", replace(table.top, notices=notices + table.top.notices)
    return table


def _chosen(
    sheets: list[Any], name: str | None, size: int
) -> tuple[list[list[str]], tuple[str, ...]]:
    titles = [sheet.title for sheet in sheets]
    if name is not None:
        named = [sheet for sheet in sheets if sheet.title.casefold() == name.casefold()]
        by_number = [sheet for at, sheet in enumerate(sheets, 1) if str(at) == name]
        if not (sheets := named or by_number):
            raise DatasetError(f"has no sheet {name!r}; {choices(name, titles)}", option="sheet")
    elif shown := [sheet for sheet in sheets if sheet.sheet_state == "visible"]:
        sheets = sorted(shown, key=lambda sheet: plain(sheet.title) not in _EDGE_SHEETS)
    filled = [sheet for sheet in sheets if any(_rows(sheet, size))]
    if not filled:
        raise DatasetError("holds no values; if it holds formulas, open it in Excel and save it.")
    notices = tuple(
        f"Read the sheet {filled[0].title!r}; for another, read FILE:sheet={other.title}."
        for other in filled[1:2]
    )
    return list(_rows(filled[0], size)), notices


def _rows(sheet: Any, size: int) -> Iterator[list[str]]:
    """Each row from the first, without the blank cells at its end."""
    # The size that a sheet declares is often wrong, and may be huge.
    sheet.reset_dimensions()
    count = 0
    rows = sheet.iter_rows(values_only=True)
    for values in islice(rows, _MOST_ROWS):
        if not values:
            yield _NO_CELLS
            continue
        count += len(values)
        check_held(_BYTES_A_CELL * count, size)
        row = ["" if value is None else _text(value) for value in values]
        while row and not row[-1]:
            row.pop()
        yield row
    if next(rows, None) is not None:
        raise DatasetError(f"has a sheet of over {_MOST_ROWS:,} rows; save it as CSV.")


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**63:
        return str(int(value))
    return " ".join(str(value).splitlines()).strip()
