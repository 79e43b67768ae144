"""Arrow tables: the schema that a class's annotations spell, and the files that hold them."""

import os
import typing
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from types import NoneType, UnionType

import pyarrow as pa
import pyarrow.parquet as pq

from wolfepack_machine.text import real_path

_TYPES = {
    bool: pa.bool_(),
    int: pa.int64(),
    float: pa.float64(),
    datetime: pa.timestamp("ms", "UTC"),
}


def schema_of(row: type) -> pa.Schema:
    """A column for each field. Whatever is not a number, a truth value or a time is text."""
    columns = {}
    for name, kind in typing.get_type_hints(row).items():
        kinds = typing.get_args(kind) if isinstance(kind, UnionType) else (kind,)
        columns[name] = _TYPES.get(next(k for k in kinds if k is not NoneType), pa.string())
    return pa.schema(columns)


@contextmanager
def open_parquet(path: str | os.PathLike[str]) -> Iterator[pq.ParquetFile]:
    """Open a file for the block. Arrow takes a name that cannot be decoded only as bytes.

    Args:
        path: The file, or a table's cell that names it.
    """
    with pa.OSFile(os.fsencode(real_path(path))) as source:
        yield pq.ParquetFile(source, page_checksum_verification=True)


def conformed(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """The table with the schema's columns. One that an earlier release lacked is null."""
    columns = [
        table[name].cast(kind) if name in table.column_names else pa.nulls(len(table), kind)
        for name, kind in zip(schema.names, schema.types, strict=True)
    ]
    return pa.table(columns, schema=schema)
