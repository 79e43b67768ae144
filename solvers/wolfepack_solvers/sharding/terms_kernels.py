"""The formulas that are added up over terms, in integers so that their order cannot matter.

Each kernel takes the terms, the point and a `setting` of its own. It adds its totals to `totals`,
exactly, and its slopes to `slopes`, in which item i counts in steps of 1 / `units[i]`, or of
1 / `unit` without them.
"""

import math

import numpy as np
from numpy.typing import NDArray

from wolfepack_machine.kernels import kernel
from wolfepack_solvers.numerics.vectors import Vector

Counts = NDArray[np.int64]
Items = NDArray[np.int32]

DIGITS = 66
"""An exact sum has this many digits in base 2³², of which the first counts 2⁻¹⁰⁷⁴."""
_NEGLIGIBLE = 2.0**-70


def rounded(digits: Counts) -> float:
    """The number that an exact sum stands for."""
    places = np.flatnonzero(digits)
    return math.fsum(np.ldexp(digits[places], 32 * places - 1074).tolist())


@kernel
def _add(digits: Counts, number: float) -> None:
    """Add a number to an exact sum. A digit has room for the carries of 2³¹ additions."""
    bits = np.float64(number).view(np.int64)
    exponent, sign = (bits >> 52) & 0x7FF, 1 | (bits >> 63)
    mantissa = bits & (2**52 - 1) | (2**52 if exponent else 0)
    place, shift = divmod(exponent - (exponent > 0), 32)
    high = mantissa >> (32 - shift)
    digits[place] += sign * ((mantissa << shift) & (2**32 - 1))
    digits[place + 1] += sign * (high & (2**32 - 1))
    digits[place + 2] += sign * (high >> 32)


@kernel
def expected_maximum(
    offsets: Counts,
    items: Items,
    weights: Vector | None,
    scales: Vector | None,
    a: Vector,
    setting: float,
    totals: Counts,
    slopes: Counts,
    unit: float,
    units: Vector | None,
) -> None:
    """Σ E[largest weight present], item i having chance aᵢ.

    With Pₗ the chance that nothing ahead of entry l is present and Rₗ the expected best behind it,
    the slope in that entry is Pₗ(wₗ − Rₗ). Nothing is divided by 1 − a, so a = 1 is safe. With all
    weights 1 this is the coverage product 1 − Π(1 − aᵢ).
    """
    ahead, total = np.empty(len(a)), totals[0]
    for term in range(len(offsets) - 1):
        start = stop = offsets[term]
        chance = scale = 1.0 if scales is None else scales[term]
        negligible = abs(scale) * _NEGLIGIBLE
        while stop < offsets[term + 1] and abs(chance) > negligible:
            ahead[stop - start] = chance
            chance *= 1 - a[items[stop]]
            stop += 1
        # An item that is sure to be present still has a slope, which depends on those behind it.
        behind, none = 0.0, 1.0
        for entry in range(stop, offsets[term + 1]):
            behind += none * a[items[entry]] * (1.0 if weights is None else weights[entry])
            none *= 1 - a[items[entry]]
            if none < _NEGLIGIBLE:
                break
        for entry in range(stop - 1, start - 1, -1):
            item, excess = items[entry], (1.0 if weights is None else weights[entry]) - behind
            steps = unit if units is None else units[item]
            slopes[item] += np.int64(ahead[entry - start] * steps * excess)
            behind += a[item] * excess
        _add(total, scale * behind)


@kernel
def capped_mass(
    offsets: Counts,
    items: Items,
    weights: Vector | None,
    scales: Vector | None,
    a: Vector,
    softness: float,
    totals: Counts,
    slopes: Counts,
    unit: float,
    units: Vector | None,
) -> None:
    """Two values of Σ (wₗ − wₗ₊₁) min(1, mₗ), where mₗ adds up a to entry l.

    The slope y of min(1, m) falls evenly between 1 ± softness. The first value is of that smooth
    function; the second of 1 − y + ym, which is above min(1, m).
    """
    rises, smooth, above = np.empty(len(a)), totals[0], totals[1]
    for term in range(len(offsets) - 1):
        start = stop = offsets[term]
        end, scale = offsets[term + 1], 1.0 if scales is None else scales[term]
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
            rises[stop - start] = height * y
            plane += height * (1 - y + y * mass)
            dip += height * softness * y * (1 - y)
            stop += 1
        slope = 0.0
        for entry in range(stop - 1, start - 1, -1):
            slope += rises[entry - start]
            steps = unit if units is None else units[items[entry]]
            slopes[items[entry]] += np.int64(np.ceil(scale * steps * slope))
        _add(smooth, scale * (plane - dip))
        _add(above, scale * plane)


@kernel
def products(
    offsets: Counts,
    items: Items,
    weights: None,
    scales: Vector | None,
    x: Vector,
    setting: float,
    totals: Counts,
    slopes: Counts,
    unit: float,
    units: Vector | None,
) -> None:
    """Σ Π xᵢ. An entry's slope is the product of those ahead of it and those behind it."""
    ahead, total = np.empty(len(x)), totals[0]
    for term in range(len(offsets) - 1):
        start, product, behind = offsets[term], 1.0 if scales is None else scales[term], 1.0
        for entry in range(start, offsets[term + 1]):
            ahead[entry - start] = product
            product *= x[items[entry]]
        for entry in range(offsets[term + 1] - 1, start - 1, -1):
            steps = unit if units is None else units[items[entry]]
            slopes[items[entry]] += np.int64(ahead[entry - start] * steps * behind)
            behind *= x[items[entry]]
        _add(total, product)


@kernel
def coverage_moments(
    offsets: Counts, items: Items, weights: None, scales: None, a: Vector, totals: Counts
) -> None:
    """Σ c and Σ c², where c = 1 − Π(1 − aᵢ)."""
    for term in range(len(offsets) - 1):
        covered = 0.0
        for entry in range(offsets[term], offsets[term + 1]):
            covered += a[items[entry]] * (1 - covered)
        _add(totals[0], covered)
        _add(totals[1], covered * covered)


@kernel
def best_service(
    offsets: Counts, items: Items, weights: Vector, scales: None, y: Vector, totals: Counts
) -> None:
    """Σ max wᵢyᵢ."""
    for term in range(len(offsets) - 1):
        best = 0.0
        for entry in range(offsets[term], offsets[term + 1]):
            best = max(best, weights[entry] * y[items[entry]])
        _add(totals[0], best)


@kernel
def levels_reached(
    offsets: Counts, items: Items, weights: Vector, scales: Vector, x: Vector, totals: Counts
) -> None:
    """The scales of the terms in which some xᵢ reaches its weight."""
    for term in range(len(offsets) - 1):
        for entry in range(offsets[term + 1] - 1, offsets[term] - 1, -1):
            if x[items[entry]] >= weights[entry]:
                _add(totals[0], scales[term])
                break


@kernel
def sort_each(offsets: Counts, items: Items, weights: Vector) -> None:
    """Put the largest weight of each term first."""
    for term in range(len(offsets) - 1):
        span = slice(offsets[term], offsets[term + 1])
        order = np.argsort(-weights[span], kind="mergesort")
        items[span], weights[span] = items[span][order], weights[span][order]
