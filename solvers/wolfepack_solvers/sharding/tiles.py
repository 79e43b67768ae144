"""Rows of a sparse matrix, laid out for the cache.

Compressed rows read x at random, and mispredict a branch at the end of every short row. Here
rows are grouped into bands whose slice of y fits in cache, and a band's entries are sorted by
column, so x is read in order. An entry takes four bytes: its row within the band, and its column
within a tile of the band. Each band reads all of x, so a wider matrix has taller bands.

Each row still adds its entries in column order, so y has the same bits however the rows are
divided among bands, threads and shards.
"""

import mmap
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wolfepack_solvers.numerics.kernels import kernel, prefetch, thread_count, thread_map
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.sharding.workloads import Part, even_cuts

SPARSE = 128
"""With fewer than one in this many entries of x non-zero, it pays to look up their columns."""
LEAST_SPARSE = 1 << 16
"""A shorter x is never taken for sparse."""
BAND_ENTRIES = 1 << 18
"""A band with fewer entries takes about as long as handing it to a thread."""
BANDS_A_THREAD = 8
"""Bands to aim for in a large part, so that threads finish together."""
_RUN, _AHEAD = np.uint64(8), np.uint64(64)
"""The processor's own prefetching lags these streams, so each run of entries asks for more."""


class Entries(NamedTuple):
    """A vector as its non-zero entries, in order."""

    columns: NDArray[np.int32]
    values: Vector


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

    def compute(self, message: Vector | Entries) -> Vector:
        if isinstance(message, Entries) and SPARSE * len(message.columns) > self.width:
            entries, message = message, np.zeros(self.width)
            message[entries.columns] = entries.values
        sparse, bits = isinstance(message, Entries), self.row_bits
        x = tuple(map(_read_only, message if sparse else [message]))
        product: Any = _multiply_sparse if sparse else _multiply
        y = np.empty(self.stop - self.start)

        def multiply(band: Band) -> None:
            product(band.tiles, band.places, band.weights, bits, *x, y[band.start : band.stop])

        thread_map(multiply, self.bands)
        return y

    def prepare(self) -> None:
        self._rehearsed  # noqa: B018

    @cached_property
    def _rehearsed(self) -> bool:
        self.compute(np.zeros(self.width))
        if self.width >= LEAST_SPARSE:
            self.compute(Entries(np.empty(0, np.int32), np.empty(0)))
        return True

    @property
    def row_bits(self) -> int:
        return min(max(self.width.bit_length() - 5, 15), 19)

    @cached_property
    def bands(self) -> list[Band]:
        count = min(max(len(self.columns) // BAND_ENTRIES, 1), BANDS_A_THREAD * thread_count())
        spans: list[tuple[int, int]] = []
        for begin, end in pairwise(even_cuts(self.offsets, count)):
            pieces = ((end - begin - 1) >> self.row_bits) + 1
            spans += pairwise(
                begin + (end - begin) * k // pieces for k in range(pieces + 1) if pieces
            )
        return thread_map(lambda span: self._band(*span), spans)

    def _band(self, start: int, stop: int) -> Band:
        offsets, bits = self.offsets[start : stop + 1] - self.offsets[0], self.row_bits
        count, weighted = (self.width >> (32 - bits)) + 1, self.weights is not None
        tiles, places, origins = _tile(offsets, _read_only(self.columns), bits, count, weighted)
        for tile in map(slice, tiles[:-1], tiles[1:]):
            if weighted:
                origins[tile] = origins[tile][np.argsort(places[tile])]
            places[tile].sort()
        weights = None if self.weights is None else self.weights[origins]
        _unmap(self.columns, self.weights)
        return Band(start, stop, tiles, places, weights)


def _read_only(array: Any) -> Any:
    """Actors receive read-only arrays; one array type means one compiled kernel."""
    view = array.view()
    view.flags.writeable = False
    return view


def _unmap(*arrays: Any) -> None:
    """Give back the pages of a mapped file. They come again if they are read again."""
    for array in arrays:
        while isinstance(getattr(array, "base", None), np.ndarray):
            array = array.base
        if isinstance(array, np.memmap) and array.mode == "r" and hasattr(mmap, "MADV_DONTNEED"):
            array.base.madvise(mmap.MADV_DONTNEED)  # type: ignore[union-attr]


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
