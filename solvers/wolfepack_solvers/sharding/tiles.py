"""Rows of a sparse matrix, laid out for the cache.

Compressed rows read x at random, and mispredict a branch at the end of every short row. Here
rows are grouped into bands whose slice of y fits in cache, and a band's entries are sorted by
column, so x is read in order. An entry takes four bytes: its row within the band, and its column
within a tile of the band. Each band reads all of x, so a wider matrix has taller bands.

Each row still adds its entries in column order, so y has the same bits however the rows are
divided among bands, threads and shards.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wolfepack_machine.kernels import kernel, prefetch
from wolfepack_machine.threads import thread_count, thread_map
from wolfepack_solvers.numerics.blocks import read_only
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.sharding.mapped import release
from wolfepack_solvers.sharding.workloads import Part, even_cuts

SPARSE = 128
"""With fewer than one in this many entries of x non-zero, it pays to look up their columns."""
LEAST_SPARSE = 1 << 16
"""A shorter x is never taken for sparse."""
BAND_ENTRIES = 1 << 18
"""A band with fewer entries takes about as long as handing it to a thread."""
BANDS_A_THREAD = 8
"""Bands to aim for in a large part, so that threads finish together."""
NEARLY_ALL = 0.7
"""A shard that touches this share of a slice takes all of it: one message then serves many."""
_SAMPLE, _AT_ONCE = 2048, 1 << 24
_RUN, _AHEAD = np.uint64(8), np.uint64(64)
"""The processor's own prefetching lags these streams, so each run of entries asks for more."""


class Entries(NamedTuple):
    """A vector as its non-zero entries, in order."""

    columns: NDArray[np.int32]
    values: Vector

    @classmethod
    def of(cls, x: Vector) -> "Entries":
        return cls(*_non_zeros(read_only(x)))


def compressed(x: Vector, ratio: int = SPARSE) -> Vector | Entries:
    """Its entries, if a sample has under one in `ratio` non-zero. A product's bits are the same."""
    if len(x) < LEAST_SPARSE:
        return x
    sample = x[:: len(x) // _SAMPLE | 1]
    return Entries.of(x) if ratio * np.count_nonzero(sample) < len(sample) else x


@dataclass(frozen=True)
class Band:
    """Rows `start` to `stop` of a part. Tile t holds the entries `tiles[t]` to `tiles[t + 1]`."""

    start: int
    stop: int
    tiles: NDArray[np.int64]
    places: NDArray[np.uint32]
    weights: Vector | None


@dataclass(frozen=True, eq=False)
class Rows(Part):
    """Rows `start` to `stop` of a matrix. Given x, it replies with that slice of Mx.

    Its offsets count from the matrix's first entry. It is tiled in the process that uses it.
    """

    start: int
    stop: int
    offsets: NDArray[np.int64]
    columns: NDArray[np.int32]
    weights: Vector | None
    width: int
    cuts: tuple[int, ...] = ()
    """The cuts between the slices of x, if it is in several."""

    @property
    def renumbered(self) -> bool:
        """Whether it reads x packed to the `touched` columns, so that its cost is its entries'."""
        return bool(self.cuts)

    def compute(self, message: Vector | Entries) -> Vector:
        if isinstance(message, Entries) and (
            self.renumbered or SPARSE * len(message.columns) > self.width
        ):
            entries, message = message, np.zeros(self.width)
            message[entries.columns] = entries.values
        if self.renumbered:
            message = np.take(message, self.touched)
        return self.multiply(message, np.empty(self.stop - self.start))

    def multiply(self, x: Vector | Entries, y: Vector) -> Vector:
        """Fill y with these rows' product, where x is packed if they are renumbered."""
        sparse, bits = isinstance(x, Entries), self.row_bits
        if self.width < LEAST_SPARSE and len(self.bands) == 1 and isinstance(x, np.ndarray):
            (only,) = self.bands
            _multiply(only.tiles, only.places, only.weights, bits, x, y)
            return y
        arrays = (
            [read_only(x.columns), read_only(x.values)]
            if isinstance(x, Entries)
            else [read_only(x)]
        )
        product: Any = _multiply_sparse if sparse else _multiply

        def multiply(band: Band) -> None:
            product(band.tiles, band.places, band.weights, bits, *arrays, y[band.start : band.stop])

        thread_map(multiply, self.bands)
        return y

    def prepare(self) -> None:
        self._rehearsed  # noqa: B018

    @cached_property
    def _rehearsed(self) -> bool:
        y = self.multiply(np.zeros(self._packed_width), np.empty(self.stop - self.start))
        if self.width >= LEAST_SPARSE:
            self.multiply(Entries.of(np.zeros(1)), y)
        return True

    @cached_property
    def touched(self) -> NDArray[np.int32]:
        """The columns to fetch, in order: its own slice, and any others that have an entry."""
        marks = np.zeros(self.width, np.bool_)
        marks[self.start : self.stop] = True
        for first in range(0, len(self.columns), _AT_ONCE):
            _mark(read_only(self.columns[first : first + _AT_ONCE]), marks)
            release(self.columns)
        for span in map(slice, self.cuts, self.cuts[1:]):
            marks[span] |= np.count_nonzero(marks[span]) > NEARLY_ALL * len(marks[span])
        return np.flatnonzero(marks).astype(np.int32)

    @property
    def _packed_width(self) -> int:
        return len(self.touched) if self.renumbered else self.width

    @cached_property
    def row_bits(self) -> int:
        return min(max(self.width.bit_length() - 5, 16), 19)

    @cached_property
    def bands(self) -> list[Band]:
        # Every band reads all of x, so a shard with one thread takes no more than its cache needs.
        alone = self.renumbered and thread_count() == 1
        most = 1 if alone else BANDS_A_THREAD * thread_count()
        spans: list[tuple[int, int]] = []
        count = min(max(len(self.columns) // BAND_ENTRIES, 1), most)
        for begin, end in pairwise(even_cuts(self.offsets, count)):
            pieces = ((end - begin - 1) >> self.row_bits) + 1
            spans += pairwise(
                begin + (end - begin) * k // pieces for k in range(pieces + 1) if pieces
            )
        numbers = None
        if self.renumbered:
            numbers = np.empty(self.width, np.int32)
            numbers[self.touched] = np.arange(len(self.touched), dtype=np.int32)
        return thread_map(lambda span: self._band(*span, numbers), spans)

    def _band(self, start: int, stop: int, numbers: NDArray[np.int32] | None) -> Band:
        entries = slice(*(self.offsets[[start, stop]] - self.offsets[0]))
        offsets, bits = self.offsets[start : stop + 1] - self.offsets[start], self.row_bits
        columns = self.columns[entries] if numbers is None else numbers[self.columns[entries]]
        count, weighted = (self._packed_width >> (32 - bits)) + 1, self.weights is not None
        tiles, places, origins = _tile(offsets, read_only(columns), bits, count, weighted)
        for tile in map(slice, tiles[:-1], tiles[1:]):
            if weighted:
                origins[tile] = origins[tile][np.argsort(places[tile])]
            places[tile].sort()
        weights = None if self.weights is None else self.weights[entries][origins]
        release(self.offsets, self.columns, self.weights)
        return Band(start, stop, tiles, places, weights)


@kernel
def _mark(columns: NDArray[np.int32], marks: NDArray[np.bool_]) -> None:
    for column in columns:
        marks[column] = True


@kernel
def _non_zeros(x: Vector) -> tuple[NDArray[np.int32], Vector]:
    columns, values, count = np.empty(len(x), np.int32), np.empty(len(x)), 0
    for column in range(len(x)):
        columns[count], values[count] = column, x[column]
        count += x[column] != 0
    return columns[:count], values[:count]


@kernel
def _tile(
    offsets: NDArray[np.int64], columns: NDArray[np.int32], bits: int, count: int, traced: bool
) -> tuple[NDArray[np.int64], NDArray[np.uint32], NDArray[np.int64]]:
    """Deal a band's entries into tiles: where each tile starts, their places, and their origins."""
    tiles, shift = np.zeros(count + 1, np.int64), 32 - bits
    for entry in range(offsets[0], offsets[-1]):
        tiles[(columns[entry] >> shift) + 1] += 1
    tiles = np.cumsum(tiles)
    free = tiles.copy()
    places, origins = np.empty(tiles[-1], np.uint32), np.empty(tiles[-1] * traced, np.int64)
    for row in range(len(offsets) - 1):
        for entry in range(offsets[row], offsets[row + 1]):
            tile, column = columns[entry] >> shift, columns[entry] & ((1 << shift) - 1)
            places[free[tile]] = column << bits | row
            if traced:
                origins[free[tile]] = entry
            free[tile] += 1
    return tiles, places, origins


@kernel
def _multiply(
    tiles: NDArray[np.int64],
    places: NDArray[np.uint32],
    weights: Vector | None,
    bits: int,
    x: Vector,
    y: Vector,
) -> None:
    """yᵢ = Σⱼ Mᵢⱼ xⱼ for one band. Unsigned indices spare Numba its test for negative ones."""
    shift, mask = np.uint32(bits), np.uint32((1 << bits) - 1)
    y[:] = 0.0
    for tile in range(len(tiles) - 1):
        columns = x[tile << (32 - bits) :]
        first, end = np.uint64(tiles[tile]), np.uint64(tiles[tile + 1])
        while first + _AHEAD < end:
            prefetch(places, first + _RUN * _AHEAD)
            prefetch(columns, (places[first + _AHEAD] >> shift) + _AHEAD + _AHEAD)
            for step in range(_RUN):
                _add(places, weights, first + step, shift, mask, columns, y)
            first += _RUN
        for entry in range(first, end):
            _add(places, weights, entry, shift, mask, columns, y)


@kernel
def _add(
    places: NDArray[np.uint32],
    weights: Vector | None,
    entry: Any,
    shift: np.uint32,
    mask: np.uint32,
    columns: Vector,
    y: Vector,
) -> None:
    place = places[entry]
    term = columns[place >> shift]
    y[place & mask] += term if weights is None else weights[entry] * term


@kernel
def _multiply_sparse(
    tiles: NDArray[np.int64],
    places: NDArray[np.uint32],
    weights: Vector | None,
    bits: int,
    columns: NDArray[np.int32],
    values: Vector,
    y: Vector,
) -> None:
    """The same sums without their zero terms: each column's entries are found by galloping."""
    entry, shift = 0, 32 - bits
    y[:] = 0.0
    for position, column in enumerate(columns):
        tile, first = column >> shift, (column & ((1 << shift) - 1)) << bits
        entry, end, leap = max(entry, tiles[tile]), tiles[tile + 1], 16
        while entry + leap < end and places[entry + leap] < first:
            entry, leap = entry + leap, 2 * leap
        entry += np.searchsorted(places[entry : min(entry + leap, end)], first)
        value = values[position]
        while entry < end and places[entry] < first + (1 << bits):
            y[places[entry] - first] += value if weights is None else weights[entry] * value
            entry += 1
