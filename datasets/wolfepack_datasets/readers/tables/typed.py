"""Tables whose columns have types: data frames, Arrow tables, Parquet files and arrays."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from wolfepack_datasets.errors import DatasetError, at_line
from wolfepack_datasets.readers.tables.table import Body, Table, read_filled
from wolfepack_datasets.readers.text.dialect import SAMPLE, Dialect, Line, Top
from wolfepack_datasets.readers.text.numbers import Numbers
from wolfepack_datasets.store.pieces import spans

BATCH = 1 << 17
_MOST_SAMPLED = 20_000
"""Cells. A wide table shows fewer rows."""

Batches = Callable[[Sequence[int], int], Iterable[list[pa.Array]]]
"""Yields the columns that it is asked for, at most so many rows at a time."""


class TypedTable(Table):
    """`index` is the column that its source marks as the rows' names."""

    height: int

    def __init__(
        self,
        format: str,
        headings: list[str] | None,
        shape: tuple[int, int],
        batches: Batches,
        index: int | None = None,
        *,
        is_file: bool = False,
    ) -> None:
        self.format, self.batches, (self.height, width) = format, batches, shape
        if not (self.height and width):
            raise DatasetError("The table has no rows; give it one for each edge or item.")
        count = min(SAMPLE, max(_MOST_SAMPLED // width, 3))
        with converting():
            columns = next(iter(batches(range(width), count)), [])
            rows = [list(row) for row in zip(*map(_sampled, columns), strict=True)]
        rows = rows if headings is None else [headings, *rows]
        lines = [Line(number, 0, "") for number in range(headings is None, len(rows) + 1)]
        self.top = Top(
            *([], lines[: len(rows)], rows, Dialect(",")),
            is_cut=self.height > count,
            headed=headings is not None,
            index=index,
            typed=True,
            is_file=is_file,
        )

    def body(self, first: int, width: int, model: int) -> Body:
        return _TypedBody(self)


def as_typed(data: Any, *, is_file: bool = False) -> TypedTable:
    """The table in a pandas Series or frame, an array's columns, or anything Arrow reads."""
    if hasattr(data, "iloc"):
        return _from_frame(data if hasattr(data, "columns") else data.to_frame())
    if isinstance(data, np.ndarray):
        names = data.dtype.names
        columns = [data[name] for name in names] if names else list(data.T)
        format, headings = "edge array", list(names) if names else None
    else:
        with converting():
            table = pa.table(data)
        columns, format, headings = table.columns, "edge table", table.column_names
    shape = (len(columns[0]) if columns else 0, len(columns))
    batches = _sliced(lambda place, span: columns[place][span], shape[0])
    return TypedTable(format, headings, shape, batches, is_file=is_file)


def is_text(column: pa.Array) -> bool:
    return bool(pa.types.is_string(column.type) or pa.types.is_large_string(column.type))


def as_text(column: pa.Array) -> pa.Array:
    """Ids that passed through floats are whole again. A missing cell is blank."""
    text = column.cast(pa.large_string())
    if pa.types.is_floating(column.type):
        numbers = as_floats(column)
        whole = (np.abs(numbers) < 2**63) & (numbers == np.round(numbers))
        digits = pa.array(np.where(whole, numbers, 0).astype(np.int64)).cast(pa.large_string())
        text = pc.if_else(np.isnan(numbers), "", pc.if_else(whole, digits, text))
    return text.fill_null("")


def as_floats(column: pa.Array) -> NDArray[np.float64]:
    """With NaN for a missing cell."""
    return np.asarray(column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))


@contextmanager
def converting() -> Iterator[None]:
    try:
        yield
    except DatasetError:
        raise
    except (pa.ArrowException, ValueError, OverflowError) as error:
        raise DatasetError(
            f"A table needs names for ends and numbers for weights or entries ({error}); "
            "convert the column, or choose another."
        ) from None


class TypedRows:
    """A batch of rows, with the columns that were asked for, and what each is to an edge."""

    def __init__(self, roles: dict[int, str], columns: list[pa.Array], before: int) -> None:
        self._roles, self._columns = roles, dict(zip(roles, columns, strict=True))
        self.lines = np.arange(len(columns[0])) + before + 1

    def __len__(self) -> int:
        return len(self.lines)

    def column(self, index: int) -> pa.Array:
        column = self._columns[index]
        missing = pc.is_null(column, nan_is_null=True)
        if is_text(column):
            missing = pc.or_kleene(missing, pc.equal(column, ""))
        if (row := pc.index(missing, True).as_py()) >= 0:
            raise DatasetError(
                f"Some edges lack {self._roles[index]}, first in row {self.lines[row]}; "
                "fill them in or drop those rows."
            )
        return column

    def error(self, index: int, problem: str, option: str | None = None) -> DatasetError:
        return at_line(int(self.lines[index]), problem, option, "row")


class _TypedBody(Body):
    unit = "row"

    def __init__(self, table: TypedTable) -> None:
        self._table, self.lines = table, np.arange(1, table.height + 1)

    def text(self, column: int) -> list[str]:
        with converting():
            batches = self._table.batches([column], BATCH)
            return [cell for (cells,) in batches for cell in as_text(cells).to_pylist()]

    def numbers(self, columns: Sequence[int], reader: Numbers) -> NDArray[np.float64]:
        values, done = np.empty((len(self.lines), len(columns))), 0
        with converting():
            for batch in self._table.batches(columns, BATCH):
                for place, cells in enumerate(batch):
                    part = values[done : done + len(cells), place]
                    part[:] = _numbers(cells, reader, done, f"column {columns[place] + 1}")
                done += len(batch[0])
        return values


def _numbers(cells: pa.Array, reader: Numbers, before: int, what: str) -> NDArray[np.float64]:
    if not is_text(cells):
        return as_floats(cells)
    text = pc.utf8_trim_whitespace(cells.fill_null(""))
    return read_filled(text, reader, lambda at: (before + at + 1, what))


def _from_frame(frame: Any) -> TypedTable:
    """The index comes last, as in Arrow, so that the columns keep their numbers."""
    index, headings = frame.index, list(map(as_name, frame.columns))
    columns = [series.array for _, series in frame.items()]
    counts = getattr(index, "start", None) == 0 and getattr(index, "step", None) == 1
    if not counts or index.name is not None:
        headings += ["" if name is None else as_name(name) for name in index.names]
        columns += [index.get_level_values(level).array for level in range(index.nlevels)]
    names = len(frame.columns) if len(columns) > len(frame.columns) else None
    batches = _sliced(lambda place, span: columns[place][span], len(frame))
    table = TypedTable("edge table", headings, (len(frame), len(columns)), batches, names)
    table.index = index
    return table


def _sliced(cells: Callable[[int, slice], Any], height: int) -> Batches:
    return lambda places, count: (
        [plain_array(cells(place, span)) for place in places] for span in spans(height, count)
    )


def plain_array(cells: Any) -> pa.Array:
    """One Arrow array, with no dictionary. A column of mixed types becomes text."""
    if not isinstance(cells, pa.Array | pa.ChunkedArray):
        if isinstance(cells, np.ndarray) and not cells.dtype.isnative:
            cells = cells.astype(cells.dtype.newbyteorder("="))
        try:
            cells = pa.array(cells, from_pandas=True)
        except (pa.ArrowException, OverflowError, TypeError):
            try:
                cells = pa.array(np.asarray(cells), from_pandas=True)
            except (pa.ArrowException, OverflowError):
                cells = pa.array(list(map(as_name, cells)), pa.large_string())
    cells = cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
    cells.validate(full=True)
    cells = cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells
    return cells.cast(pa.large_string()) if pa.types.is_string_view(cells.type) else cells


def _sampled(column: pa.Array) -> list[str]:
    if pa.types.is_temporal(column.type) or pa.types.is_binary(column.type):
        try:
            column = column.cast(pa.string())
        except pa.ArrowException:
            return ["?"] * len(column)
    return ["" if _is_missing(cell) else str(cell) for cell in column.to_pylist()]


def as_name(cell: object) -> str:
    if _is_missing(cell):
        return ""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def _is_missing(cell: object) -> bool:
    missing = isinstance(cell, float) and cell != cell
    return missing or cell is None or type(cell).__name__ in ("NAType", "NaTType")
