"""Streaming a run's Parquet files, so that memory does not grow with their length."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

Array = NDArray[np.float64]
Places = NDArray[np.int64]

UNREADABLE = (OSError, KeyError, pa.ArrowException)
"""What a lost or damaged file raises. It costs the report a curve, and no more."""

_BATCH_ROWS = 1 << 16


@contextmanager
def open_file(path: str | bytes | None) -> Iterator[pq.ParquetFile]:
    """Open a run's file for the block.

    Args:
        path: A cell of the run table. It is bytes if the file's name cannot be decoded.
    """
    if path is None:
        raise FileNotFoundError("the run left no file")
    with pa.OSFile(os.fsencode(path)) as source:
        yield pq.ParquetFile(source, buffer_size=1 << 20, pre_buffer=False)


def batches(file: pq.ParquetFile, names: Sequence[str]) -> Iterator[tuple[int, list[Array]]]:
    """Each batch's first row and its columns, with NaN for null."""
    start = 0
    for batch in file.iter_batches(_BATCH_ROWS, columns=names, use_threads=False):
        yield start, [_floats(batch.column(name)) for name in names]
        start += batch.num_rows


def cells(file: pq.ParquetFile, name: str, rows: Places) -> list[object]:
    """A column's entries at these rows. Row groups that hold none of them are not read."""
    found: dict[int, object] = {}
    end = 0
    for group in range(file.num_row_groups):
        start, end = end, end + file.metadata.row_group(group).num_rows
        if not _between(rows, start, end):
            continue
        for batch in file.iter_batches(_BATCH_ROWS, [group], [name], use_threads=False):
            column = batch.column(name)
            for row in _between(rows, start, start + len(column)):
                found[row] = column[row - start].as_py()
            start += len(column)
    return [found.get(row) for row in rows.tolist()]


def _between(rows: Places, start: int, end: int) -> list[int]:
    return list(rows[(start <= rows) & (rows < end)].tolist())


def _floats(column: pa.Array) -> Array:
    return np.asarray(column.to_numpy(zero_copy_only=False), dtype=np.float64)
