"""Graphs from Arrow tables of edges, whether in memory or in a Parquet file."""

from collections.abc import Callable, Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wolfepack_datasets.build.columns import find_columns, no_such_columns
from wolfepack_datasets.build.edges import assemble, described
from wolfepack_datasets.build.labels import EdgeLog, Names, as_ids
from wolfepack_datasets.errors import DatasetError
from wolfepack_datasets.graph import Graph, Weights, unusable
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.store.cache import Scratch


def from_batches(
    format: str,
    header: list[str],
    batches: Callable[[list[int]], Iterable[list[pa.Array]]],
    options: ReadOptions,
    scratch: Scratch | None,
) -> Graph:
    """`batches` yields the columns that it is asked for, some rows at a time."""
    columns = find_columns(header, options)
    if columns is None:
        raise no_such_columns(header, options)
    log = EdgeLog(scratch)
    for batch in batches([column for column in columns if column is not None]):
        try:
            sources, targets = (_ends(column, log.count) for column in batch[:2])
            weights = None if columns.weight is None else _weights(batch[2], log.count)
        except pa.ArrowException as error:
            raise DatasetError(
                f"An edge table needs names for ends and numbers for weights ({error.args[0]}); "
                "convert the column, or choose another."
            ) from None
        log.add(sources, targets, weights)
    labels, edges, _ = log.number()
    graph = assemble(labels, edges, scratch, directed=options.directed)
    if columns.weight is not None:
        return described(graph, format, header[columns.weight])
    unused = len(header) > 2 and not options.unweighted
    return described(graph, format, None, *[NO_WEIGHT_COLUMN] * unused)


NO_WEIGHT_COLUMN = (
    "No column is headed 'weight', so every edge has weight 1; name one with weight=COLUMN."
)


def _ends(column: pa.Array, before: int) -> Names:
    column.validate(full=True)
    missing = pc.is_null(column, nan_is_null=True)
    if not pa.types.is_integer(column.type):
        column = column.cast(pa.large_string())
        missing = pc.or_kleene(missing, pc.fill_null(pc.equal(column, ""), True))
    if (row := pc.index(missing, True).as_py()) >= 0:
        raise DatasetError(
            f"Some edges lack a source or a target, first in row {before + row + 1}; "
            "fill them in or drop those rows."
        )
    return as_ids(column)


def _weights(column: pa.Array, before: int) -> Weights:
    weights = np.asarray(column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))
    if (row := unusable(weights)) is not None:
        raise DatasetError(
            f"The weight in row {before + row + 1} is {weights[row]:g}; write a finite number."
        )
    return weights
