"""A budget's price on a long vector, in one pass over memory and one or two rounds on shards.

A sample brackets the price. Each block then sums up the variables that act the same all through
the bracket, and lists the few that do not; the price is found among those. A bracket that misses,
or lists too many, is mended by another pass.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from wolfepack_machine.kernels import kernel
from wolfepack_solvers.constraints.pricing import fill, knapsack_price, sloping_price
from wolfepack_solvers.numerics.blocks import (
    START,
    Array,
    Columns,
    block_size,
    read_only,
    sample_stride,
)
from wolfepack_solvers.numerics.blockwise import collect_blocks, map_blocks, sample
from wolfepack_solvers.numerics.vectors import Vector

_SAMPLE = 16384
_CANDIDATES = 1 << 19
"""The most variables that a pass should list, so that the coordinator stays small."""
_HARMLESS = 256


class _Survey(NamedTuple):
    """What one pass found out about the prices from `low` to `high`."""

    low: float
    high: float
    least: float
    """What is spent at the high end."""
    most: float
    sums: Columns
    """Of the variables that are not listed, by block."""
    counts: Array
    """How many candidates each block has."""
    listed: Columns
    """The candidates, or an even sample of them."""


class _Search(ABC):
    """Spending falls as the price rises. It has a kink or a jump at a few prices a variable."""

    def __init__(self, vectors: tuple[Vector, ...], budget: float) -> None:
        self.vectors, self.budget = vectors, budget

    @abstractmethod
    def survey(self, low: float, high: float, every: int) -> _Survey:
        """One pass, which lists every so many of the candidates."""

    @abstractmethod
    def locate(
        self, few: Columns, scale: float, known: _Survey | None
    ) -> tuple[Vector, float, float]:
        """A sample's kinks; how many lie above the price; and that count's variance over its mean.

        Each variable stands for `scale` of the candidates that `known` counted, or else of all.
        """

    def narrow(self) -> _Survey:
        """A bracket that holds the price, with all of its candidates."""
        length, floor, ceiling, limit = len(self.vectors[0]), 0.0, math.inf, _CANDIDATES
        few, known, stride = sample(self.vectors), None, sample_stride(length)
        scale = length / len(few[0])
        while True:
            kinks, rank, variance = self.locate(tuple(map(read_only, few)), scale, known)
            kinks = np.sort(kinks[(floor < kinks) & (kinks < ceiling)])[::-1]
            # Three standard deviations: a miss costs only two more rounds.
            doubt = 3 * math.sqrt(variance * (rank + 1)) + 2
            prices = np.concatenate([[ceiling], kinks, [floor]])
            ranks = np.clip([rank + 1 - doubt, rank + 1 + doubt], 0, len(prices) - 1).astype(int)
            high, low = prices[ranks].tolist()
            expected = int(scale * np.count_nonzero((low < kinks) & (kinks < high)))
            known = self.survey(low, high, 1 if expected <= limit else expected // _SAMPLE + 1)
            if known.least > self.budget and high < ceiling:
                known = self.survey(high, ceiling, stride)
            elif known.most <= self.budget and low > floor:
                known = self.survey(floor, low, stride)
            floor, ceiling, few, count = known.low, known.high, known.listed, known.counts.sum()
            if len(few[0]) == count:
                return known
            # Allowing more each time ends the search even if samples never help.
            scale, limit = count / len(few[0]), 2 * limit


class Knapsack(_Search):
    """Buy in order of `ratios` until the `costs` reach the budget. Its vectors are those two."""

    def survey(self, low: float, high: float, every: int) -> _Survey:
        above, at_high, inside, at_low, counts, *listed = collect_blocks(
            _survey_ratios, self.vectors, low, high, every
        )
        sums = above, at_high, at_low
        most = above.sum() + at_high.sum() + inside.sum() + at_low.sum()
        return _Survey(low, high, above.sum(), most, sums, counts, tuple(listed))

    def locate(
        self, few: Columns, scale: float, known: _Survey | None
    ) -> tuple[Vector, float, float]:
        spent = known.least + known.sums[1].sum() if known else 0.0
        ratios, costs = few
        price, left = knapsack_price(ratios, costs, max(self.budget - spent, 0.0) / scale)
        gainful = (ratios > 0) & (costs > 0)
        ratios, costs = ratios[gainful], costs[gainful]
        tied, bought = costs[ratios == price], costs[ratios >= price]
        rank = len(bought) - len(tied) * (1 - left / tied.sum() if len(tied) else 0.0)
        return ratios, rank, float(np.mean((bought / bought.mean()) ** 2)) if len(bought) else 1.0

    def vertex(self, upper: Vector, weights: Vector) -> Vector:
        """All of each variable above the price, and the rest of the budget on the first at it."""
        low, high, above, _, (_, at_high, at_low), counts, (ratios, costs) = self.narrow()
        left, price, tied = self.budget - above, high, at_high
        if left >= at_high.sum() and low < high:
            left -= at_high.sum()
            if left >= costs.sum():
                price, tied, left = low, at_low, left - costs.sum()
            else:
                price, left = knapsack_price(read_only(ratios), read_only(costs), left)
                price, ties = max(price, low), np.flatnonzero(ratios == price)
                blocks = np.searchsorted(np.cumsum(counts), ties, side="right")
                tied = np.bincount(blocks, costs[ties], len(counts))
        lefts = np.maximum(left - np.append(0.0, np.cumsum(tied)[:-1]), 0.0) * (tied > 0)
        vectors, size = (self.vectors[0], upper, weights), block_size(len(upper))
        return map_blocks(_fill_block, vectors, price, read_only(lefts), START, size)


class Projection(_Search):
    """Lower y by price × weights until the budget is kept. Its vectors are y, upper, weights."""

    def survey(self, low: float, high: float, every: int) -> _Survey:
        least, most, base, slope, squares, counts, *listed = collect_blocks(
            _survey_kinks, self.vectors, low, high, every
        )
        sums = base, slope, squares
        return _Survey(low, high, least.sum(), most.sum(), sums, counts, tuple(listed))

    def locate(
        self, few: Columns, scale: float, known: _Survey | None
    ) -> tuple[Vector, float, float]:
        y, upper, weights = few
        price = self._price(few, scale, known)
        with np.errstate(all="ignore"):
            kinks = np.append((y - upper) / weights, y / weights)
            kinks = kinks[kinks < (known.high if known else math.inf)]
            spent = weights * np.clip(y - price * weights, 0, upper)
        spent = spent[spent > 0]
        variance = float(np.mean((spent / spent.mean()) ** 2)) if len(spent) else 1.0
        return kinks, int(np.count_nonzero(kinks > price)), 2 * variance

    def price(self) -> tuple[float, bool]:
        """The least price at which the budget is kept, and whether rounding can harm the result.

        Lowering y takes at most price × Σ weights² off its cost, and errs by a share of that.
        """
        known = self.narrow()
        price = known.low if known.most <= self.budget else self._price(known.listed, 1.0, known)
        return price, bool(price * known.sums[2].sum() > _HARMLESS * self.budget)

    def _price(self, few: Columns, scale: float, known: _Survey | None) -> float:
        base, slope = (each.sum() for each in known.sums[:2]) if known else (0.0, 0.0)
        low, high = (known.low, known.high) if known else (0.0, math.inf)
        y, upper, weights = map(read_only, few)
        rest = (self.budget - base) / scale
        return sloping_price(y, upper, weights, rest, low, high, slope / scale)


@kernel
def _survey_ratios(
    ratios: Vector, costs: Vector, low: float, high: float, every: int
) -> tuple[float, float, float, float, int, Vector, Vector]:
    """The costs above the bracket, at its top, inside it and at its bottom; and those inside."""
    inner, found, count = np.empty(len(ratios), np.int32), np.uint64(0), 0
    above = at_high = inside = at_low = 0.0
    # Every index is stored and few advance, since a branch here would be mispredicted.
    for i in range(len(ratios)):
        above += costs[i] * (ratios[i] > high)
        inner[found] = i
        found += np.uint64((ratios[i] >= low) & (ratios[i] <= high) & (ratios[i] > 0))
    for i in inner[:found]:
        if ratios[i] == high:
            at_high += costs[i]
        elif ratios[i] == low:
            at_low += costs[i]
        elif costs[i] > 0:
            inner[count], count, inside = i, count + 1, inside + costs[i]
    listed = inner[:count:every]
    return above, at_high, inside, at_low, count, ratios[listed], costs[listed]


@kernel
def _fill_block(
    ratios: Vector,
    upper: Vector,
    weights: Vector,
    price: float,
    lefts: Vector,
    start: int,
    size: int,
    vertex: Vector,
) -> None:
    """`lefts` is what each block may spend at the price. Most have none, and need no branch."""
    if lefts[start // size] > 0 or price == np.inf:
        fill(ratios, upper, weights, price, lefts[start // size], vertex)
    else:
        for i in range(len(ratios)):
            vertex[i] = upper[i] * (ratios[i] > price)


@kernel
def _survey_kinks(
    y: Vector, upper: Vector, weights: Vector, low: float, high: float, every: int
) -> tuple[float, float, float, float, float, int, Vector, Vector, Vector]:
    """What a block spends at both ends, and as base − price × slope where no kink lies between.

    After those come Σ weights², and the variables that do have a kink.
    """
    inner, count = np.empty(len(y), np.int32), 0
    least = most = base = slope = squares = 0.0
    for i in range(len(y)):
        weight, cap = weights[i], upper[i]
        dear, cheap = y[i] - high * weight if weight else 0.0, y[i] - low * weight
        least += weight * min(max(dear, 0.0), cap)
        most += weight * min(max(cheap, 0.0), cap)
        capped, sloping = dear >= cap, (dear >= 0) & (dear < cap) & (cheap <= cap)
        base += weight * (cap * capped + y[i] * sloping)
        slope += weight * weight * sloping
        squares += weight * weight
        inner[count] = i
        count += (cheap > 0) & (cap > 0) & (weight > 0) & (not capped) & (not sloping)
    listed = inner[:count:every]
    return least, most, base, slope, squares, count, y[listed], upper[listed], weights[listed]
