"""The files of one table, read in turn. A single file is a table of one part."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse

from wolfepack_datasets.errors import DatasetError, EmptyError, naming
from wolfepack_datasets.matrix import Matrix
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers.detection import detect, open_table
from wolfepack_datasets.readers.packing import check_expansion, open_content
from wolfepack_datasets.readers.tables import evidence
from wolfepack_datasets.readers.tables.edges import Part
from wolfepack_datasets.readers.tables.headings import are_numbered, heads_index
from wolfepack_datasets.readers.tables.margins import find_margins
from wolfepack_datasets.readers.tables.matrices import Cells, read_cells, read_numbers
from wolfepack_datasets.readers.tables.table import Table


class Parts:
    """The `model` is the largest, which shows best what the table is. The caller opens that."""

    def __init__(
        self, files: list[Path], options: ReadOptions, notices: tuple[str, ...] = ()
    ) -> None:
        self._files, self._options, self.notices = files, options, notices
        self.model = max(files, key=_size)
        self.others = [file for file in files if file != self.model]
        self._packed, self._unpacked = sum(map(_size, files)), 0

    def compare(self, table: Table) -> None:
        """Note in the model's top that its first row is a header, if another part starts so too."""
        first = table.top.rows[0]
        if table.top.headed is not None or self._options.header is not None:
            return
        for path in sorted(self.others, key=_size)[-1:]:
            with self._opened(path, table) as other:
                could_head = are_numbered(first) or not evidence.are_numbers(first)
                if other and sorted(other.top.rows[0]) == sorted(first) and could_head:
                    table.top = replace(table.top, headed=True)

    def openers(self, table: Table) -> list[Part]:
        return [partial(self._opened, path, table) for path in self.others]

    def matrix(self, table: Table, *, gaps: bool) -> Matrix:
        """The parts' rows, one below the other."""
        options, margins = self._options, find_margins(table, self._options)
        model = read_numbers(table, options, margins, gaps=gaps)
        if not self.others:
            return model
        matrices = []
        for path in self._files:
            if path == self.model:
                matrices.append(model)
                continue
            with self._opened(path, table) as other:
                headed = bool(other and other.top.rows[0] == margins.header)
                if other and (
                    len(other.top.rows[0]) > margins.width or (other.top.headed and not headed)
                ):
                    raise DatasetError("has other columns than the other parts; give all the same.")
                if other and len(other.top.rows) > headed:
                    own = margins._replace(first=int(headed))
                    matrices.append(read_numbers(other, options, own, gaps=gaps))
        if len({(each.shape[1], *(each.column_labels or ())) for each in matrices}) > 1:
            raise DatasetError("has parts that are each a whole matrix; name one with member=.")
        values = [matrix.values for matrix in matrices]
        stacked = (
            sparse.vstack(list(map(sparse.csr_array, values)), "csr")
            if any(map(sparse.issparse, values))
            else np.vstack(values)
        )
        labels = [name for matrix in matrices for name in matrix.row_labels or ()]
        if margins.header and margins.names is not None and not evidence.are_distinct(labels):
            if not heads_index(margins.header[margins.names]):
                raise DatasetError("names two rows alike; give each row its own name.")
            # Each part numbered its own rows.
            labels = []
        return replace(model, values=stacked, row_labels=labels or None).by_name()

    def cells(self, table: Table) -> Cells:
        """The rows of all the parts, with a header that they share only once."""
        self.compare(table)
        model, headed = read_cells(table), bool(table.top.headed)
        rows, lines = model.rows[:headed], model.lines[:headed]
        for path in self._files:
            with nullcontext(table) if path == self.model else self._opened(path, table) as other:
                own = other and (model if other is table else read_cells(other))
                if own and (
                    len(own.rows[0]) != len(model.rows[0]) or own.rows[:headed] != rows[:headed]
                ):
                    raise DatasetError("has other columns than the other parts; give all the same.")
                if own:
                    rows, lines = rows + own.rows[headed:], lines + own.lines[headed:]
        return replace(model, rows=rows, lines=lines)

    @contextmanager
    def _opened(self, path: Path, model: Table) -> Iterator[Table | None]:
        with naming(path.name), open_content(path) as content:
            table = None
            with suppress(EmptyError):
                found = detect(content, self._options) if content.start else None
                table = found and open_table(content, found, self._options, model.top.dialect)
            if table and table.top.typed != model.top.typed:
                raise DatasetError("is in another format than the other parts; keep one.")
            yield table
            # Each small part may expand freely, but not all of them together.
            self._unpacked += content.unpacked
            check_expansion(self._unpacked, self._packed)


def _size(path: Path) -> int:
    with suppress(OSError, ValueError):
        return path.stat().st_size
    return 0
