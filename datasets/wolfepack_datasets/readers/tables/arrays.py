"""Arrays that list edges: one a row, as OGB saves them, or one a column, as PyG does."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wolfepack_datasets.matrix import Matrix
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers.tables import evidence
from wolfepack_datasets.readers.tables.kinds import Wanted
from wolfepack_datasets.readers.tables.typed import TypedTable, as_typed
from wolfepack_datasets.readers.text.dialect import SAMPLE


def array_as_table(
    array: NDArray[Any], options: ReadOptions, wanted: Wanted, *, is_file: bool = False
) -> TypedTable | None:
    """The table of a record array or of an array of edges; None if it is to be a matrix."""
    if array.dtype.names and array.ndim == 1:
        return as_typed(array, is_file=is_file)
    if array.ndim != 2 or options.format == "matrix" or not array.size:
        return None
    said = options.format == "edges" or bool(options.columns)
    rows = array.T if array.shape[0] in (2, 3) and array.shape[1] > array.shape[0] else array
    is_edges = said or (wanted in ("graph", "either") and _lists_edges(array))
    if not (is_edges or array.dtype.kind == "U"):
        return None
    table = as_typed(np.asarray(rows), is_file=is_file)
    if not said and array.dtype.kind != "U":
        notice = (
            f"Read the {array.shape[0]:,} by {array.shape[1]:,} array as a list of edges; "
            f"if it is a matrix, {table.top.advice(format='matrix')}."
        )
        table.top = replace(table.top, notices=(notice,))
    return table


def array_as_matrix(array: Any, options: ReadOptions, wanted: Wanted) -> Matrix:
    """With a notice if it could as well list edges."""
    matrix = Matrix.of(array)
    doubtful = wanted == "matrix" and options.format != "matrix" and isinstance(array, np.ndarray)
    if doubtful and array.dtype.kind in "iu" and array.ndim == 2 and _lists_edges(array):
        notice = "Read the array as a matrix; if it lists edges, load it with format=edges."
        return replace(matrix, notices=(notice,))
    return matrix


def _lists_edges(array: NDArray[Any]) -> bool:
    if array.shape[0] == array.shape[1] or min(array.shape) not in (2, 3):
        return array.shape == (1, 2) and array.dtype.kind in "iu"
    ends = (array if array.shape[0] < array.shape[1] else array.T)[:2, :SAMPLE].tolist()
    return evidence.could_be_ends(*([str(end) for end in side] for side in ends))
