"""An external sort of integer keys, each perhaps with a weight.

Each piece of the input is dealt into bins by its leading bits, and written out as one run. Then
each bucket of neighbouring bins is gathered from all the runs and sorted in memory. A bin too
large for that is dealt again, by its next bits.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from wolfepack_datasets.store.cache import Scratch
from wolfepack_datasets.store.pieces import in_order, piece_length
from wolfepack_datasets.store.spool import Spool
from wolfepack_machine.kernels import kernel

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_MOST_BIN_BITS = 11


class Keyed(NamedTuple):
    keys: NDArray[np.int64]
    weights: NDArray[np.float64]
    """Empty if the keys have none."""


class Sorter:
    """Sorts keys from `low` up to `low` + 2^`bits`. Keys 2k and 2k + 1 share a bucket."""

    def __init__(self, bits: int, scratch: Scratch | None, low: int = 0) -> None:
        # Each run's table of bins stays in memory, so it must be far shorter than the run.
        bin_bits = min(piece_length().bit_length() - 8, _MOST_BIN_BITS)
        self._low, self._shift, self._scratch = low, max(bits - bin_bits, 1), scratch
        self._bins = 1 << max(bits - self._shift, 0)
        self._keys, self._weights = Spool(np.int64, scratch), Spool(np.float64, scratch)
        self._runs: list[NDArray[np.int64]] = []

    def __len__(self) -> int:
        return len(self._keys)

    def extend(
        self, make: Callable[[Item], Keyed], items: Iterable[Item], activity: str | None, total: int
    ) -> None:
        """Add what `make` gives for each item, which will bring the keys to about `total`."""

        def deal(item: Item) -> tuple[Keyed, NDArray[np.int64]]:
            keys, weights = make(item)
            dealt = Keyed(np.empty_like(keys), np.empty_like(weights))
            starts = np.zeros(self._bins + 1, np.int64)
            _deal(keys, weights, self._low, self._shift, starts, starts.copy(), *dealt)
            return dealt, starts

        for dealt, starts in in_order(deal, items):
            self._runs.append(starts + len(self))
            self._keys.append(dealt.keys)
            self._weights.append(dealt.weights)
            self._report(activity, len(self), total)

    def map(self, task: Callable[[Keyed], Outcome], activity: str | None) -> Iterator[Outcome]:
        """`task` of each sorted bucket, in order. Equal keys are in the order of their weights."""

        def sort(bucket: tuple[Sorter, NDArray[np.int64]]) -> tuple[int, Outcome]:
            keyed = _sorted(bucket[0]._gather(bucket[1]))
            return len(keyed.keys), task(keyed)

        done = 0
        for count, outcome in in_order(sort, self._buckets()):
            done += count
            self._report(activity, done, len(self))
            yield outcome

    def close(self) -> None:
        self._keys.close()
        self._weights.close()

    def _report(self, activity: str | None, done: int, total: int) -> None:
        if activity and self._scratch:
            self._scratch.report(activity, done, total)

    def _buckets(self) -> Iterator[tuple["Sorter", NDArray[np.int64]]]:
        """For each bucket, who holds it, and where it starts and stops in each run."""
        if not len(self):
            return
        runs, most = np.array(self._runs), piece_length()
        before = runs.sum(axis=0) - runs[:, 0].sum()
        first = 0
        while before[first] < before[-1]:
            last = max(int(np.searchsorted(before, before[first] + most, "right")) - 1, first + 1)
            count, ranges = int(before[last] - before[first]), runs[:, [first, last]]
            if count > most and self._shift > 1:
                finer = Sorter(self._shift, self._scratch, self._low + (first << self._shift))
                ends = np.cumsum(ranges[:, 1] - ranges[:, 0]) // most
                groups = np.split(ranges, np.flatnonzero(np.diff(ends)) + 1)
                finer.extend(self._gather, groups, None, count)
                yield from finer._buckets()
            elif count:
                yield self, ranges
            first = last

    def _gather(self, ranges: NDArray[np.int64]) -> Keyed:
        lengths = ranges[:, 1] - ranges[:, 0]
        keys = np.empty(lengths.sum(), np.int64)
        weights = np.empty(len(keys) if len(self._weights) else 0)
        filled = 0
        for start, stop in ranges[lengths > 0].tolist():
            place = slice(filled, filled := filled + stop - start)
            self._keys.read(slice(start, stop), keys[place])
            if len(weights):
                self._weights.read(slice(start, stop), weights[place])
        return Keyed(keys, weights)


def _sorted(keyed: Keyed) -> Keyed:
    keys, weights = keyed
    if not len(weights):
        keys.sort()
        return keyed
    order = np.argsort(keys)
    keys, weights = keys[order], weights[order]
    # Ties go by weight, so that their sum depends on neither the budget nor the order of lines.
    same = keys[1:] == keys[:-1]
    tied = np.flatnonzero(np.append(same, False) | np.append(False, same))
    weights[tied] = weights[tied][np.lexsort((weights[tied], keys[tied]))]
    return Keyed(keys, weights)


@kernel
def _deal(
    keys: NDArray[np.int64],
    weights: NDArray[np.float64],
    low: int,
    shift: int,
    starts: NDArray[np.int64],
    free: NDArray[np.int64],
    dealt_keys: NDArray[np.int64],
    dealt_weights: NDArray[np.float64],
) -> None:
    """A counting sort by bin. Unsigned indices spare Numba its test for negative ones."""
    for key in keys:
        starts[np.uint64(((key - low) >> shift) + 1)] += 1
    for index in range(1, len(starts)):
        starts[index] += starts[index - 1]
        free[index] = starts[index]
    for index in range(len(keys)):
        home = np.uint64((keys[index] - low) >> shift)
        place = free[home]
        free[home] = place + 1
        dealt_keys[np.uint64(place)] = keys[index]
        if len(weights):
            dealt_weights[np.uint64(place)] = weights[index]
