"""Sums of many small terms, each over a few items: coverage, facility location and their kin.

Parts and threads hold different terms but add to the same gradient. They add in 64-bit fixed
point, where sums are exact, so the order of the terms cannot change the result. The resolution is
2⁻⁶¹ of the largest possible sum.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from wolfepack_solvers.numerics.kernels import kernel, thread_count, thread_map
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.sharding.workloads import Part, Size, Workload, even_cuts

Counts = NDArray[np.int64]
_THREAD_ENTRIES = 1 << 16
"""Fewer entries are not worth a thread."""


@dataclass(frozen=True, eq=False)
class Terms(Workload, Part):
    """Term t counts `scales[t]` times, and lists its items with the largest weight first.

    Without weights or scales, each is 1.
    """

    offsets: NDArray[np.int64]
    items: NDArray[np.int32]
    weights: Vector | None = None
    scales: Vector | None = None

    @classmethod
    def of(cls, matrix: Any, scales: Vector | None = None, *, weighted: bool) -> "Terms":
        """A term for each column of a matrix whose rows are the items."""
        columns = csc_array(matrix)
        offsets, items = columns.indptr.astype(np.int64), columns.indices.astype(np.int32)
        if not weighted:
            return cls(offsets, items, None, scales)
        weights = columns.data.astype(np.float64)
        _sort_each(offsets, items, weights)
        return cls(offsets, items, weights, scales)

    def bound(self) -> float:
        """Σ |scale| × largest weight, which no value or slope of an expected maximum exceeds."""
        tops = (np.diff(self.offsets) > 0).astype(np.float64)
        if self.weights is not None:
            tops[tops > 0] = self.weights[self.offsets[:-1][tops > 0]]
        return float(np.sum(tops if self.scales is None else tops * np.abs(self.scales)))

    def size(self) -> Size:
        return Size(len(self.items), len(self.items) * (4 if self.weights is None else 12))

    def split(self, count: int) -> Iterator["Terms"]:
        for start, stop in pairwise(even_cuts(self.offsets, count)):
            entries = slice(self.offsets[start], self.offsets[stop])
            yield Terms(
                self.offsets[start : stop + 1] - self.offsets[start],
                self.items[entries],
                None if self.weights is None else self.weights[entries],
                None if self.scales is None else self.scales[start:stop],
            )

    def compute(self, message: tuple[str, Vector, float]) -> Counts:
        name, x, unit = message
        threads = min(thread_count(), len(self.items) // _THREAD_ENTRIES + 1)

        def add_up(span: tuple[int, int]) -> Counts:
            offsets = self.offsets[span[0] : span[1] + 1]
            scales = None if self.scales is None else self.scales[span[0] : span[1]]
            return _KERNELS[name](offsets, self.items, self.weights, scales, x, unit)

        totals = thread_map(add_up, list(pairwise(even_cuts(self.offsets, threads))))
        return sum(totals[1:], totals[0])

    def prepare(self) -> None:
        """Compile the main kernel. As a workload it has nothing to build: its parts are views."""
        nothing = (self.offsets[:1], self.items, self.weights, self.scales)
        for writeable in (True, False):
            x = np.zeros(1)
            x.flags.writeable = writeable
            _expected_maximum(*nothing, x, 1.0)


def add_terms(work: Workload, name: str, x: Vector, bound: float) -> Vector:
    """The named kernel's sums over all terms, none of which can exceed `bound`."""
    unit = math.ldexp(1.0, min(62 - math.frexp(bound)[1], 1000))
    replies = work.ask((name, x, unit))
    return np.asarray(sum(replies[1:], replies[0]) / unit)


@kernel
def _sort_each(offsets: NDArray[np.int64], items: NDArray[np.int32], weights: Vector) -> None:
    for term in range(len(offsets) - 1):
        span = slice(offsets[term], offsets[term + 1])
        order = np.argsort(-weights[span], kind="mergesort")
        items[span], weights[span] = items[span][order], weights[span][order]


@kernel
def _expected_maximum(
    offsets: NDArray[np.int64],
    items: NDArray[np.int32],
    weights: Vector | None,
    scales: Vector | None,
    a: Vector,
    unit: float,
) -> Counts:
    """The gradient, then the value, of Σ E[largest weight present], item i having chance aᵢ.

    With Pₗ the chance that nothing ahead of entry l is present and Rₗ the expected best behind it,
    the slope in that entry is Pₗ(wₗ − Rₗ). Nothing is divided by 1 − a, so a = 1 is safe. With all
    weights 1 this is the coverage product 1 − Π(1 − aᵢ).
    """
    sums = np.zeros(len(a) + 1, np.int64)
    ahead = np.empty(len(a))
    for term in range(len(offsets) - 1):
        start = stop = offsets[term]
        chance = unit if scales is None else unit * scales[term]
        negligible = abs(chance) * 2.0**-70
        while stop < offsets[term + 1] and abs(chance) > negligible:
            ahead[stop - start] = chance
            chance *= 1 - a[items[stop]]
            stop += 1
        # An item that is sure to be present still has a slope, which depends on those behind it.
        behind, none = 0.0, 1.0
        for entry in range(stop, offsets[term + 1]):
            behind += none * a[items[entry]] * (1.0 if weights is None else weights[entry])
            none *= 1 - a[items[entry]]
            if none < 2.0**-70:
                break
        for entry in range(stop - 1, start - 1, -1):
            excess = (1.0 if weights is None else weights[entry]) - behind
            sums[items[entry]] += np.int64(ahead[entry - start] * excess)
            behind += a[items[entry]] * excess
        if stop > start:
            sums[-1] += np.int64(ahead[0] * behind)
    return sums


@kernel
def _capped_mass(
    offsets: NDArray[np.int64],
    items: NDArray[np.int32],
    weights: Vector | None,
    scales: Vector | None,
    a: Vector,
    unit: float,
) -> Counts:
    """The gradient and two values of Σ (wₗ − wₗ₊₁) min(1, mₗ), where mₗ adds up a to entry l.

    The last entry of a is a softness ε, and the slope y of min(1, m) falls evenly between 1 ± ε.
    The first value is of that smooth function; the second of 1 − y + ym, which is above min(1, m).
    """
    sums, softness = np.zeros(len(a) + 1, np.int64), a[-1]
    slopes = np.empty(len(a))
    for term in range(len(offsets) - 1):
        start = stop = offsets[term]
        end, scale = offsets[term + 1], unit if scales is None else unit * scales[term]
        mass = plane = dip = 0.0
        while stop < end:
            mass += a[items[stop]]
            height = 1.0 if weights is None else weights[stop]
            if mass >= 1 + softness:
                plane += height
                break
            if stop + 1 < end:
                height -= 1.0 if weights is None else weights[stop + 1]
            y = min((1 + softness - mass) / (2 * softness), 1.0)
            slopes[stop - start] = height * y
            plane += height * (1 - y + y * mass)
            dip += height * softness * y * (1 - y)
            stop += 1
        slope = 0.0
        for entry in range(stop - 1, start - 1, -1):
            slope += slopes[entry - start]
            sums[items[entry]] += np.int64(np.ceil(scale * slope))
        sums[-2] += np.int64(scale * (plane - dip))
        sums[-1] += np.int64(np.ceil(scale * plane))
    return sums


@kernel
def _coverage_moments(
    offsets: NDArray[np.int64],
    items: NDArray[np.int32],
    weights: None,
    scales: None,
    a: Vector,
    unit: float,
) -> Counts:
    """Σ c and Σ c² over terms, where c = 1 − Π(1 − aᵢ)."""
    sums = np.zeros(2, np.int64)
    for term in range(len(offsets) - 1):
        covered = 0.0
        for entry in range(offsets[term], offsets[term + 1]):
            covered += a[items[entry]] * (1 - covered)
        sums[0] += np.int64(unit * covered)
        sums[1] += np.int64(unit * covered * covered)
    return sums


@kernel
def _best_service(
    offsets: NDArray[np.int64],
    items: NDArray[np.int32],
    weights: Vector,
    scales: None,
    y: Vector,
    unit: float,
) -> Counts:
    """Σ terms max wᵢyᵢ."""
    sums = np.zeros(1, np.int64)
    for term in range(len(offsets) - 1):
        best = 0.0
        for entry in range(offsets[term], offsets[term + 1]):
            best = max(best, weights[entry] * y[items[entry]])
        sums[0] += np.int64(unit * best)
    return sums


@kernel
def _levels_reached(
    offsets: NDArray[np.int64],
    items: NDArray[np.int32],
    weights: Vector,
    scales: Vector,
    x: Vector,
    unit: float,
) -> Counts:
    """The scales of the terms in which some xᵢ reaches its weight."""
    sums = np.zeros(1, np.int64)
    for term in range(len(offsets) - 1):
        for entry in range(offsets[term + 1] - 1, offsets[term] - 1, -1):
            if x[items[entry]] >= weights[entry]:
                sums[0] += np.int64(unit * scales[term])
                break
    return sums


_KERNELS: dict[str, Callable[..., Counts]] = {
    "expected maximum": _expected_maximum,
    "capped mass": _capped_mass,
    "coverage moments": _coverage_moments,
    "best service": _best_service,
    "levels reached": _levels_reached,
}
