"""Parquet tables of edges, read a batch at a time."""

from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa
import pyarrow.parquet as pq

from wolfepack_datasets.build.tables import from_batches
from wolfepack_datasets.errors import DatasetError
from wolfepack_datasets.graph import Graph
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers.packing import Content, check_expansion
from wolfepack_datasets.store.cache import Scratch

_BATCH = 1 << 17


def read_parquet(content: Content, options: ReadOptions, scratch: Scratch) -> Graph:
    source = content.seekable()
    with _reading():
        file = pq.ParquetFile(source, pre_buffer=False)
        header, rows = file.schema_arrow.names, file.metadata.num_rows
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        check_expansion(max(8 * rows, sum(group.total_byte_size for group in groups)), content.size)

    def batches(columns: list[int]) -> Iterator[list[pa.Array]]:
        names, done = [header[column] for column in columns], 0
        with _reading():
            for batch in file.iter_batches(_BATCH, columns=names, use_threads=False):
                done += len(batch)
                check_expansion(batch.nbytes * rows / max(len(batch), 1) / 8, content.size)
                scratch.report("Reading edges", done, rows)
                yield [batch.column(name) for name in names]
        if done != rows:
            raise DatasetError(f"declares {rows:,} rows but holds {done:,}; get a whole copy.")

    return from_batches("Parquet", header, batches, options, scratch)


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, KeyError, UnicodeError) as error:
        cause = " ".join(str(error).split())[:80]
        raise DatasetError(f"is not a whole Parquet file ({cause}); get a whole copy.") from None
