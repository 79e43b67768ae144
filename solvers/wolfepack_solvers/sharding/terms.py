"""Sums of many small terms, each over a few items: coverage, facility location and their kin."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, cast

import numpy as np
from scipy.sparse import csc_array

from wolfepack_solvers.numerics.blocks import read_only
from wolfepack_solvers.numerics.blockwise import pieces
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.sharding.mapped import release
from wolfepack_solvers.sharding.sparse import SparseMatrix
from wolfepack_solvers.sharding.terms_kernels import sort_each
from wolfepack_solvers.sharding.terms_parts import Listed, TermShare, TermSum, Units, units_for
from wolfepack_solvers.sharding.workloads import Size, even_cuts

_ALIKE = 2.0**10
"""Items whose slopes are within this factor of each other share one step of fixed point."""
_ENTRIES_AT_ONCE = 1 << 20


@dataclass(frozen=True, eq=False)
class Terms(TermSum):
    """A term for each of the `rows` of a matrix, over the items in its columns.

    The matrix may be mapped from a graph's store. Only a part's own rows are ever copied, and only
    by the process that holds the part.

    Attributes:
        rows: The terms' items and their weights, which are positive.
        scales: How many times each term counts, or all of them.
        loop: If not 0, term t also holds item t, with this weight. No other weight is larger.
    """

    rows: SparseMatrix
    scales: Vector | float = 1.0
    loop: float = 0.0

    @classmethod
    def of(cls, matrix: Any, scales: Vector | float = 1.0, *, weighted: bool) -> "Terms":
        """A term for each column of a matrix whose rows are the items."""
        columns = csc_array(matrix)
        offsets, items = columns.indptr.astype(np.int64), columns.indices.astype(np.int32)
        weights = columns.data.astype(np.float64) if weighted else None
        return cls(SparseMatrix(offsets, items, weights, columns.shape[0]), scales)

    def listed(self) -> Listed:
        """All the terms, in this process."""
        return cast(TermShare, self.whole).held.terms

    def size(self) -> Size:
        offsets = self.rows.offsets
        entries = int(offsets[-1] - offsets[0]) + self.rows.height * bool(self.loop)
        return Size(entries, entries * (4 if self.rows.weights is None else 12))

    def split(self, count: int) -> Iterator[TermShare]:
        return (_Share(self.units, count == 1, *run) for run in self._runs(count))

    @cached_property
    def units(self) -> Units:
        if not isinstance(self.scales, np.ndarray):
            # With a loop of its own, every item has the heaviest weight in some term.
            lightest, heaviest = (self.loop,) * 2 if self.loop else weight_range(self.rows)
            if heaviest <= _ALIKE * lightest:
                return float(units_for(heaviest * abs(self.scales) * self.rows.height))
        steepest = self.steepest()
        if steepest.max() / _ALIKE <= steepest.min(where=steepest > 0, initial=np.inf):
            return float(units_for(steepest.max()))
        return read_only(units_for(steepest))

    def _runs(self, count: int) -> Iterator[tuple["Terms", int]]:
        """Runs of terms with about as many entries each, as views, and where each begins."""
        rows, scales = self.rows, self.scales
        for start, stop in pairwise(even_cuts(rows.offsets, count)):
            entries = slice(rows.offsets[start], rows.offsets[stop])
            weights = None if rows.weights is None else rows.weights[entries]
            own = SparseMatrix(rows.offsets[start : stop + 1], rows.columns[entries], weights, 0)
            own_scales = scales[start:stop] if isinstance(scales, np.ndarray) else scales
            yield Terms(own, own_scales, self.loop), start

    def steepest(self) -> Vector:
        """Σ |scale| × weight for each item, which none of its slopes exceeds."""
        steepest = np.zeros(self.rows.width)
        for run, _ in self._runs(self.size().entries // _ENTRIES_AT_ONCE + 1):
            rows = run.rows
            sizes = np.repeat(
                np.broadcast_to(np.abs(run.scales), rows.height), np.diff(rows.offsets)
            )
            np.add.at(
                steepest, rows.columns, sizes if rows.weights is None else sizes * rows.weights
            )
            release(rows.offsets, rows.columns, rows.weights)
        return steepest + self.loop * np.abs(self.scales) if self.loop else steepest


def weight_range(matrix: SparseMatrix) -> tuple[float, float]:
    """Its least and greatest entry, found without keeping a mapped matrix in memory."""
    if matrix.weights is None or not len(matrix.weights):
        return 1.0, 1.0
    least, greatest = np.inf, -np.inf
    for piece in pieces(matrix.weights):
        least, greatest = min(least, piece.min()), max(greatest, piece.max())
        release(piece)
    return float(least), float(greatest)


@dataclass(frozen=True, eq=False)
class _Share(TermShare):
    terms: Terms
    first: int

    def make(self) -> Listed:
        rows, scales, loop = self.terms.rows, self.terms.scales, self.terms.loop
        offsets = rows.offsets - rows.offsets[0]
        loops = np.arange(rows.height if loop else 0)
        items = np.insert(rows.columns, offsets[loops], self.first + loops)
        weights = None if rows.weights is None else np.insert(rows.weights, offsets[loops], loop)
        release(rows.offsets, rows.columns, rows.weights)
        if loop:
            offsets += np.arange(len(offsets))
        if weights is not None:
            sort_each(offsets, items, weights)
        once = np.ndim(scales) == 0 and scales == 1
        return Listed(offsets, items, weights, None if once else np.full(rows.height, scales))
