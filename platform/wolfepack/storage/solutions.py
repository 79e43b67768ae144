"""Writing solution.parquet: a row for each variable, with its name and its amount."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from wolfepack.results.result import Result
from wolfepack.storage.files import write_pieces
from wolfepack_solvers.numerics.blockwise import pieces
from wolfepack_solvers.numerics.sliced import PIECE

Labels = Callable[[int, int], pa.Array]
"""Gives the names of the variables from one position up to another."""

_NODE = pa.field("node", pa.large_string())


def write_solution(result: Result | None, labels: Labels | pa.Array, path: Path) -> None:
    """A few rows at a time, so that a point on the shards is never gathered."""
    x, rounded = (result.x, result.rounded) if result else (np.empty(0), None)
    schema = pa.schema([_NODE, ("x", pa.float64()), *[("rounded", pa.float64())] * bool(rounded)])

    def tables() -> Iterator[pa.Table]:
        stop = 0
        for amounts in pieces(x):
            start, stop = stop, stop + len(amounts)
            names = labels(start, stop) if callable(labels) else labels[start:stop]
            whole = [rounded.x[start:stop]] if rounded else []
            yield pa.table([names, amounts, *whole], schema=schema)

    write_pieces(schema, tables(), path)


def write_names(labels: Labels, count: int, path: Path) -> None:
    schema = pa.schema([_NODE])
    names = (labels(start, min(start + PIECE, count)) for start in range(0, count, PIECE))
    write_pieces(schema, (pa.table([each], schema=schema) for each in names), path)
