"""The sparse product y = Mx, split by rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from wolfepack_solvers.numerics.kernels import kernel
from wolfepack_solvers.numerics.vectors import Vector, as_vector
from wolfepack_solvers.sharding.tiles import LEAST_SPARSE, SPARSE, Entries, Rows
from wolfepack_solvers.sharding.workloads import Size, Workload, even_cuts

_SENT_SPARSE = 4
"""A vector with fewer than one in this many entries non-zero goes to shards as those alone."""
_SAMPLE = 2048


@dataclass(frozen=True, eq=False)
class SparseMatrix(Workload):
    """A matrix in compressed rows, `width` columns wide. Without weights, every entry is 1."""

    offsets: NDArray[np.int64]
    columns: NDArray[np.int32]
    weights: Vector | None
    width: int

    @classmethod
    def of(cls, matrix: Any) -> "SparseMatrix":
        rows = csr_array(matrix, dtype=np.float64)
        weights = None if np.all(rows.data == 1) else rows.data
        offsets, columns = rows.indptr.astype(np.int64), rows.indices.astype(np.int32, copy=False)
        return cls(offsets, columns, weights, rows.shape[1])

    @property
    def height(self) -> int:
        return len(self.offsets) - 1

    def times(self, x: Vector) -> Vector:
        x = as_vector("The vector", x, self.width)
        sparse = _is_sparse(x, _SENT_SPARSE if self.is_routed() else SPARSE)
        slices = self.ask(Entries(*_non_zeros(x)) if sparse else x)
        return np.asarray(slices[0]) if len(slices) == 1 else np.concatenate(slices)

    def row(self, index: int) -> tuple[NDArray[np.int32], Vector]:
        """The columns and values of one row's entries."""
        entries = slice(self.offsets[index], self.offsets[index + 1])
        columns = self.columns[entries]
        return columns, np.ones(len(columns)) if self.weights is None else self.weights[entries]

    def row_sums(self) -> Vector:
        if self.weights is None:
            return np.diff(self.offsets).astype(np.float64)
        sums, filled = np.zeros(self.height), np.diff(self.offsets) > 0
        sums[filled] = np.add.reduceat(self.weights, self.offsets[:-1][filled])
        return sums

    def signs(self) -> tuple[bool, bool]:
        """Whether any entry is negative, and whether any is positive."""
        if self.weights is None or not len(self.weights):
            return False, bool(len(self.columns))
        return bool(self.weights.min() < 0), bool(self.weights.max() > 0)

    def row_sizes(self) -> Vector:
        """The sum of the absolute values in each row."""
        sizes = None if self.weights is None else np.abs(self.weights)
        return SparseMatrix(self.offsets, self.columns, sizes, self.width).row_sums()

    def plus_transpose(self) -> "SparseMatrix":
        matrix = self.to_scipy()
        total = (matrix + matrix.T).tocsr()
        offsets, columns = total.indptr.astype(np.int64), total.indices.astype(np.int32)
        if self.weights is not None:
            return SparseMatrix(offsets, columns, total.data, self.width)
        # Listing a 2 as two entries is smaller and faster than a weight for every entry.
        ends = np.concatenate([[0], np.cumsum(total.data, dtype=np.int64)])
        return SparseMatrix(ends[offsets], np.repeat(columns, total.data), None, self.width)

    def size(self) -> Size:
        entries = len(self.columns)
        return Size(entries, entries * (4 if self.weights is None else 12))

    def split(self, count: int) -> Iterator[Rows]:
        """`count` runs of rows with about as many entries each. They are views of this matrix."""
        for start, stop in pairwise(even_cuts(self.offsets, count)):
            entries = slice(self.offsets[start], self.offsets[stop])
            weights = None if self.weights is None else self.weights[entries]
            offsets = self.offsets[start : stop + 1]
            yield Rows(start, stop, offsets, self.columns[entries], weights, self.width)

    def to_scipy(self) -> csr_array:
        entries = np.ones(len(self.columns), np.int8) if self.weights is None else self.weights
        return csr_array((entries, self.columns, self.offsets), shape=(self.height, self.width))


def _is_sparse(x: Vector, ratio: int) -> bool:
    """Judged from a sample. The product has the same bits either way."""
    if len(x) < LEAST_SPARSE:
        return False
    sample = x[:: len(x) // _SAMPLE | 1]
    return bool(ratio * np.count_nonzero(sample) < len(sample))


@kernel
def _non_zeros(x: Vector) -> tuple[NDArray[np.int32], Vector]:
    columns, values, count = np.empty(len(x), np.int32), np.empty(len(x)), 0
    for column in range(len(x)):
        columns[count], values[count] = column, x[column]
        count += x[column] != 0
    return columns[:count], values[:count]
