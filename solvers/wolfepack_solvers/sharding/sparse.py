"""The sparse product y = Mx, split by rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from wolfepack_solvers.numerics.blocks import Named, Uniform
from wolfepack_solvers.numerics.blockwise import pieces, space_of
from wolfepack_solvers.numerics.sliced import Sliced
from wolfepack_solvers.numerics.space import Handle
from wolfepack_solvers.numerics.vectors import Vector, as_vector
from wolfepack_solvers.sharding.ghosts import Ghosts, Mirror
from wolfepack_solvers.sharding.mapped import release
from wolfepack_solvers.sharding.shard import Collective, Exchange, Shard
from wolfepack_solvers.sharding.tiles import Rows, compressed
from wolfepack_solvers.sharding.workloads import Size, Workload, even_cuts

_SENT_SPARSE = 4
"""A vector with fewer than one in this many entries non-zero goes to shards as those alone."""
_ROWS_AT_ONCE = 1 << 16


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

    def fits(self, dimension: int) -> bool:
        """Whether it is square, with a row and a column for each of so many variables."""
        return self.height == self.width == dimension

    def times(self, x: Vector) -> Vector:
        """The product. If x is on the shards that hold the rows, so is it, and takes no round."""
        space = space_of(x)
        if space and self in space.workloads and self.fits(space.length):
            x, handle = as_vector("The vector", x, self.width, sliced=True), space.handle()
            space.note(_Multiply(space.workloads[self], cast(Sliced, x).reference, handle.number))
            return cast(Vector, Sliced(space, np.float64, handle))
        x = as_vector("The vector", x, self.width)
        if not self.is_routed():
            return cast(Rows, self.whole).multiply(compressed(x), np.empty(self.height))
        slices = self.ask(compressed(x, _SENT_SPARSE))
        return np.asarray(slices[0]) if len(slices) == 1 else np.concatenate(slices)

    def row(self, index: int) -> tuple[NDArray[np.int32], Vector]:
        """The columns and values of one row's entries."""
        entries = slice(self.offsets[index], self.offsets[index + 1])
        columns = self.columns[entries]
        return columns, np.ones(len(columns)) if self.weights is None else self.weights[entries]

    def row_sums(self, like: Vector | None = None) -> Vector:
        """The sum of each row. If `like` is on shards, they make it from their own rows, once."""
        return self._totals(like, absolute=False)

    def row_sizes(self, like: Vector | None = None) -> Vector:
        """The sum of the absolute values in each row, held as `like` is."""
        return self._totals(like, absolute=self.signs[0])

    def runs(self) -> "Iterator[tuple[slice, Vector, Vector]]":
        """Short runs of rows with their sums and sizes, for a process that must stay small."""
        for start in range(0, self.height, _ROWS_AT_ONCE):
            part = self._rows(start, min(start + _ROWS_AT_ONCE, self.height))
            sums = _row_totals(part.offsets, part.weights, False)
            sizes = _row_totals(part.offsets, part.weights, True) if self.signs[0] else sums
            yield slice(part.start, part.stop), sums, sizes

    @cached_property
    def signs(self) -> tuple[bool, bool]:
        """Whether any entry is negative, and whether any is positive."""
        if self.weights is None:
            return False, bool(len(self.columns))
        negative = positive = False
        for piece in pieces(self.weights):
            negative, positive = negative or piece.min() < 0, positive or piece.max() > 0
            release(piece)
        return bool(negative), bool(positive)

    def _totals(self, like: Vector | None, absolute: bool) -> Vector:
        space = space_of(like)
        if space is None:
            return _row_totals(self.offsets, self.weights, absolute)

        def make() -> Handle:
            handle, parts = space.handle(), (self._rows(s.start, s.stop) for s in space.spans)
            makers = [partial(_row_totals, part.offsets, part.weights, absolute) for part in parts]
            space.transport.load(handle.number, makers)
            return handle

        totals = space.remember(self, "row sizes" if absolute else "row sums", make)
        return cast(Vector, Sliced(space, np.float64, totals))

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
        return (self._rows(*ends) for ends in pairwise(even_cuts(self.offsets, count)))

    def split_at(self, cuts: Sequence[int]) -> Iterator[Rows]:
        """The runs of rows between these cuts, each with its columns renumbered."""
        return (self._rows(*ends, tuple(cuts) * (len(cuts) > 2)) for ends in pairwise(cuts))

    def _rows(self, start: int, stop: int, cuts: tuple[int, ...] = ()) -> Rows:
        entries = slice(self.offsets[start], self.offsets[stop])
        weights = None if self.weights is None else self.weights[entries]
        offsets = self.offsets[start : stop + 1]
        return Rows(start, stop, offsets, self.columns[entries], weights, self.width, cuts)

    def to_scipy(self) -> csr_array:
        entries = np.ones(len(self.columns), np.int8) if self.weights is None else self.weights
        return csr_array((entries, self.columns, self.offsets), shape=(self.height, self.width))


@dataclass(frozen=True)
class _Multiply(Collective):
    """Each shard learns what changed in the columns that it touches, and multiplies its rows."""

    workload: int
    x: Named | Uniform
    into: int

    @property
    def operands(self) -> list[Named | Uniform]:
        return [self.x]

    def run(self, shard: Shard) -> Exchange[None]:
        rows, x = shard.parts[self.workload], shard.value(self.x)
        if rows.renumbered:
            if rows not in shard.agreed:
                ghosts = yield from Ghosts.agree(shard, rows.touched)
                shard.agreed[rows] = Mirror(ghosts, shard.index)
            yield from shard.agreed[rows].update(x)
            x = shard.agreed[rows].entries
        rows.multiply(compressed(x), shard.allocate(self.into))


def _row_totals(offsets: NDArray[np.int64], weights: Vector | None, absolute: bool) -> Vector:
    """The sum of each row's weights, or of their sizes. The weights start at `offsets[0]`."""
    totals = np.diff(offsets).astype(np.float64)
    for start in range(0, len(totals), _ROWS_AT_ONCE) if weights is not None else ():
        rows = slice(start, start + _ROWS_AT_ONCE)
        ends, filled = offsets[start : rows.stop + 1] - offsets[0], totals[rows] > 0
        entries = cast(Vector, weights)[ends[0] : ends[-1]]
        starts = ends[:-1][filled] - ends[0]
        totals[rows][filled] = np.add.reduceat(np.abs(entries) if absolute else entries, starts)
        release(weights)
    release(offsets)
    return totals
