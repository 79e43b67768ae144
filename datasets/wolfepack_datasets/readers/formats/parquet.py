"""Parquet files, as tables that are read a batch at a time."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import pyarrow as pa
import pyarrow.parquet as pq

from wolfepack_datasets.errors import DatasetError, EmptyError
from wolfepack_datasets.readers.packing import Content, check_expansion
from wolfepack_datasets.readers.tables.typed import TypedTable, plain_array


def open_parquet(content: Content) -> TypedTable:
    source = content.seekable()
    with _reading():
        file = pq.ParquetFile(source, pre_buffer=False)
        header, rows = file.schema_arrow.names, file.metadata.num_rows
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        check_expansion(max(8 * rows, sum(group.total_byte_size for group in groups)), content.size)
        # pandas saves an index that does more than count as the last columns.
        levels = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        index = min((header.index(level) for level in levels if level in header), default=None)
    if rows <= 0:
        raise EmptyError("holds no rows; give it one for each edge or item.")

    def batches(columns: Sequence[int], count: int) -> Iterator[list[pa.Array]]:
        names, done = [header[column] for column in columns], 0
        with _reading():
            for batch in file.iter_batches(count, columns=names, use_threads=False):
                done += len(batch)
                check_expansion(batch.nbytes * rows / max(len(batch), 1) / 8, content.size)
                if done > rows:
                    break
                yield [plain_array(batch.column(name)) for name in names]
        if done != rows:
            raise DatasetError(f"declares {rows:,} rows but holds {done:,}; get a whole copy.")

    return TypedTable("Parquet", header, (rows, len(header)), batches, index, is_file=True)


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except DatasetError:
        raise
    except (pa.ArrowException, OSError, KeyError, ValueError, AttributeError, TypeError) as error:
        cause = " ".join(str(error).split())[:80]
        raise DatasetError(f"is not a whole Parquet file ({cause}); get a whole copy.") from None
