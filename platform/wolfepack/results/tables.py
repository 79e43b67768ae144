"""The Arrow schema that a class's annotations spell."""

import typing
from datetime import datetime
from types import NoneType, UnionType

import pyarrow as pa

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


def conformed(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """The table with the schema's columns. One that an earlier release lacked is null."""
    columns = [
        table[name].cast(kind) if name in table.column_names else pa.nulls(len(table), kind)
        for name, kind in zip(schema.names, schema.types, strict=True)
    ]
    return pa.table(columns, schema=schema)
