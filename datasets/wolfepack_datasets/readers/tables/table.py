"""A table of cells. Text, workbooks, Parquet files, data frames and arrays all become one.

Whatever is decided about a table is decided from its `top`: its first rows, as text.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from wolfepack_datasets.errors import DatasetError, at_line
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers.text.decoding import Text
from wolfepack_datasets.readers.text.dialect import Dialect, Top, read_top
from wolfepack_datasets.readers.text.numbers import Numbers, Where
from wolfepack_datasets.readers.text.rows import comment_notice, split_rows


class Body(ABC):
    """All of a table's rows below its header."""

    lines: NDArray[np.int64]
    unit = "line"
    notices: tuple[str, ...] = ()

    @abstractmethod
    def text(self, column: int) -> list[str]:
        """A column's cells."""

    @abstractmethod
    def numbers(self, columns: Sequence[int], reader: Numbers) -> NDArray[np.float64]:
        """Some columns as a matrix, with NaN for a blank cell."""

    def error(self, row: int, problem: str, option: str | None = None) -> DatasetError:
        return at_line(int(self.lines[row]), problem, option, self.unit)


class Table(ABC):
    top: Top
    format: str | None = None
    """What to call its source; None for plain text."""
    height: int | None
    """About how many rows it has; None if they are too many to have been counted."""
    index: Iterable[object] | None = None
    """A data frame's own index, whose entries name the rows as they would in a Series."""

    @property
    def notices(self) -> tuple[str, ...]:
        return self.top.notices

    @abstractmethod
    def body(self, first: int, width: int, model: int) -> Body:
        """The rows from row `first` of the top on, each as wide as its row `model`."""


class TextTable(Table):
    def __init__(self, text: Text, options: ReadOptions, dialect: Dialect | None = None) -> None:
        self.text = text
        self.top = read_top(text.head, options.comments, dialect)
        self.height = text.head.count(b"\n") if text.is_short else None

    @property
    def notices(self) -> tuple[str, ...]:
        return self.text.notices + self.top.notices

    @cached_property
    def whole(self) -> bytes:
        return self.text.whole()

    def body(self, first: int, width: int, model: int) -> Body:
        return _TextBody(self, first, width, model)


class _TextBody(Body):
    def __init__(self, table: TextTable, first: int, width: int, model: int) -> None:
        top, self._width = table.top, width
        start = top.start_of(first)
        rows = split_rows(table.whole[start.offset :], start.number, top.dialect, width)
        self.lines, widths = rows.lines, rows.widths()
        if len(rows.comments):
            self.notices = (comment_notice(len(rows.comments), int(rows.comments[0])),)
        if (odd := np.flatnonzero((widths > width) | (widths + rows.padding < width))).size:
            raise rows.error(
                odd[0],
                f"has {widths[odd[0]]} fields where line {top.lines[model].number} has {width}; "
                "give every row the same number.",
            )
        padded = pc.list_slice(rows.fields, 0, width, return_fixed_size_list=True)
        self._cells: pa.Array = pc.utf8_trim_whitespace(padded.flatten().fill_null(""))

    def text(self, column: int) -> list[str]:
        return list(self._cells[column :: self._width].to_pylist())

    def numbers(self, columns: Sequence[int], reader: Numbers) -> NDArray[np.float64]:
        count = len(columns)
        cells = self._cells.take(
            (np.arange(len(self.lines))[:, None] * self._width + columns).ravel()
        )
        numbers = read_filled(
            cells, reader, lambda at: (self.lines[at // count], f"field {columns[at % count] + 1}")
        )
        return numbers.reshape(-1, count)


def read_filled(cells: pa.Array, reader: Numbers, where: Where) -> NDArray[np.float64]:
    """The numbers in cells of text, with NaN for a blank one."""
    blank = pc.equal(cells, "")
    if not pc.any(blank).as_py():
        return reader.read(cells, where)
    return np.where(blank, np.nan, reader.read(pc.if_else(blank, "0", cells), where))
