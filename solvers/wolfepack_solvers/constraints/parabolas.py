"""Maximizing a sum of parabolas in a = 1 − exp(−rate × x), under budgets on x."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wolfepack_machine.kernels import kernel
from wolfepack_solvers.constraints.group_structure import GroupStructure
from wolfepack_solvers.numerics.blocks import block_size, is_long, read_only
from wolfepack_solvers.numerics.blockwise import beside, collect_blocks, sample, sum_blocks
from wolfepack_solvers.numerics.vectors import Vector, uniform_vector
from wolfepack_solvers.sharding.grouped import Groups, by_group

_PASSES = 200
"""Enough to find a price anywhere in floating point's range, and then to bisect it."""


class Axes(NamedTuple):
    """As xᵢ goes from 0 to `upper`, aᵢ goes from 0 to `tops`. A rate of 0 stands for a = x."""

    rates: Vector
    upper: Vector
    tops: Vector

    @classmethod
    def of(cls, rates: Vector | float, upper: Vector) -> "Axes":
        """The axes, held as `upper` is."""
        each: Any = rates if np.ndim(rates) else uniform_vector(float(rates), len(upper))
        each = beside(each, upper)
        return cls(each, upper, np.where(each > 0, -np.expm1(-each * upper), upper))

    def spending(self, a: Vector) -> Vector:
        """The x that gives a."""
        with np.errstate(divide="ignore", invalid="ignore"):
            x = np.where(self.rates > 0, -np.log1p(-a) / self.rates, a)
        return np.minimum(x, self.upper)


class Response(NamedTuple):
    a: Vector
    x: Vector
    prices: Vector
    ceiling: float
    """No point within the budgets has a larger sum."""


_Parabolas = tuple[Vector, ...]
"""The slopes, curves, rates, upper bounds, tops and weights."""


class _Search(NamedTuple):
    price: float
    low: float
    """A price known to overspend, or −1."""
    high: float
    reach: float
    """The factor by which to move while there is no price on one side."""
    stride: float
    tries: int
    settled: bool


def respond(
    slopes: Vector,
    curves: Vector,
    axes: Axes,
    budgets: GroupStructure,
    guesses: Vector,
    tolerance: float,
) -> Response:
    """Maximize Σ slopeᵢ aᵢ + ½ curveᵢ aᵢ² within the budgets, by putting a price on each.

    The point is always feasible. If no curve is positive it is the maximum, but for leaving up to
    `tolerance` of a budget unspent. Prices near the `guesses` are found soonest. It depends on its
    arguments alone, and the vectors may be on shards.
    """
    parabolas, limits = (slopes, curves, *axes, budgets.weights), budgets.limits
    if len(limits) > 1:
        groups, figures = Groups(budgets.order, budgets.offsets), (limits, guesses)
        found = by_group(_clear, groups, parabolas, figures, tolerance, outputs=2, replies=True)
    elif len(slopes) <= block_size(len(slopes)):
        found = collect_blocks(_clear_block, parabolas, limits[0], guesses[0], tolerance, outputs=2)
    else:
        return _clear_by_blocks(parabolas, float(limits[0]), float(guesses[0]), tolerance)
    prices, ceilings, a, x = found
    return Response(a, x, prices, float(ceilings.sum()))


@kernel
def peak(
    slope: float, curve: float, charge: float, rate: float, upper: float, top: float
) -> tuple[float, float, float, float]:
    """The maximum of slope × a + ½ curve × a² − charge × x on one axis; a, x and ∂x/∂charge there.

    It is at an end, or at the one local maximum between them. With z = 1 − a, the derivative in a
    vanishes where curve × z² − (slope + curve) z + charge/rate = 0.
    """
    best = a = x = yielding = 0.0
    end = top * (slope + 0.5 * curve * top) - charge * upper
    if end > 0:
        best, a, x = end, top, upper
    if rate == 0:
        inside = spent = (charge - slope) / curve
        if not (curve < 0 and 0 < inside < top):
            return best, a, x, yielding
        change = 1 / curve
    else:
        toll, middle = charge / rate, slope + curve
        discriminant = middle * middle - 4 * curve * toll
        if discriminant < 0:
            return best, a, x, yielding
        root = math.sqrt(discriminant)
        z = 2 * toll / (middle + root) if middle > 0 else (middle - root) / (2 * curve)
        # 1 − z cancels where a is tiny, so the same root is then taken in a.
        faint = z > 0.999 and slope > curve
        inside = 2 * (slope - toll) / (root + slope - curve) if faint else 1 - z
        if not (z > 0 and 0 < inside <= top):
            return best, a, x, yielding
        spent = min(-(math.log1p(-inside) if faint else math.log(z)) / rate, upper)
        change = -1 / (rate * rate * (toll - curve * z * z))
    height = inside * (slope + 0.5 * curve * inside) - charge * spent
    # Where it is concave a stationary point is the maximum, even if rounding says otherwise.
    if height > best or (curve <= 0 and charge >= 0):
        return max(height, best), inside, spent, change
    return best, a, x, yielding


@kernel
def _tally(
    members: Any, parabolas: _Parabolas, price: float, a: Vector, x: Vector
) -> tuple[float, float, float, float]:
    """Set a and x at this price. Return the sum of the peaks, Σwx, its derivative, and a scale."""
    slopes, curves, rates, upper, tops, weights = parabolas
    total = spent = yielding = worth = 0.0
    for i in members:
        height, a[i], x[i], change = peak(
            slopes[i], curves[i], price * weights[i], rates[i], upper[i], tops[i]
        )
        total += height
        spent += weights[i] * x[i]
        yielding += weights[i] * weights[i] * change
        worth += abs(slopes[i] + curves[i] * a[i] / 2) * a[i]
    return total, spent, yielding, worth


def _tally_block(*arguments: Any) -> tuple[float, float, float, float]:
    *parabolas, price, a, x = arguments
    return _tally(_one_group(len(a)).order, tuple(parabolas), price, a, x)


@functools.lru_cache(4)
def _one_group(size: int) -> Groups:
    return Groups(read_only(np.arange(size)), read_only(np.array([0, size])))


@kernel
def _opening(price: float) -> _Search:
    return _Search(price, -1.0, np.inf, 4.0, np.inf, 0, False)


@kernel
def _next_price(
    search: _Search, limit: float, tolerance: float, spent: float, yielding: float, worth: float
) -> _Search:
    """One step of Newton's method on a price, kept between one too low and one high enough."""
    price, low, high, reach, stride, tries, _ = search
    if spent > limit:
        low = price
    else:
        high = price
    closed = low >= high * (1 - tolerance) or (tries >= _PASSES and high < np.inf)
    enough = price == 0 or spent >= limit * (1 - tolerance) or closed
    if (spent <= limit and enough) or tries > _PASSES or price > 1e250:
        return _Search(price, low, high, reach, stride, tries, True)
    guess = price + (limit * (1 - tolerance / 2) - spent) / yielding
    if closed:
        guess = high
    elif price == 0:
        guess = min(max(worth / abs(spent) if spent else 1.0, 1e-300), high / 4)
    elif high == np.inf:
        if not (price < guess < reach * price and tries < 8):
            guess, reach = reach * price, min(reach * reach, 1e20)
    elif low <= 0:
        if not (price / reach < guess < price and tries < 8):
            guess, reach = price / reach, min(reach * reach, 1e20)
            guess = 0.0 if low < 0 and reach > 16 else guess
    elif not (low < guess < high and abs(guess - price) < stride / 2):
        guess = math.sqrt(low) * math.sqrt(high)
    return _Search(guess, low, high, reach, abs(guess - price), tries + 1, False)


@kernel
def _clear(
    order: NDArray[np.intp],
    offsets: NDArray[np.intp],
    slopes: Vector,
    curves: Vector,
    rates: Vector,
    upper: Vector,
    tops: Vector,
    weights: Vector,
    limits: Vector,
    guesses: Vector,
    tolerance: float,
    a: Vector,
    x: Vector,
) -> tuple[Vector, Vector]:
    """Settle each group's price in turn, and return the prices and the groups' ceilings."""
    parabolas = slopes, curves, rates, upper, tops, weights
    prices, ceilings = np.empty(len(limits)), np.empty(len(limits))
    for group, limit in enumerate(limits):
        members = order[offsets[group] : offsets[group + 1]]
        search, total = _opening(guesses[group]), 0.0
        while not search.settled:
            total, spent, yielding, worth = _tally(members, parabolas, search.price, a, x)
            search = _next_price(search, limit, tolerance, spent, yielding, worth)
        prices[group], ceilings[group] = search.price, total + search.price * limit
    return prices, ceilings


def _clear_block(*arguments: Any) -> tuple[Vector, Vector]:
    """The same for one group that is all of a block."""
    *parabolas, limit, guess, tolerance, a, x = arguments
    figures = read_only(np.array([[limit], [guess]], np.float64))
    return _clear(*_one_group(len(a)), *parabolas, *figures, tolerance, a, x)  # type: ignore[call-arg]


def _clear_by_blocks(
    parabolas: _Parabolas, limit: float, guess: float, tolerance: float
) -> Response:
    """The same for one long group. On shards, each price that is tried takes a round."""
    search = _opening(guess)
    while not search.settled:
        tried = search.price
        total, spent, yielding, worth, a, x = sum_blocks(_tally_block, parabolas, tried, outputs=2)
        search = _next_price(search, limit, tolerance, spent, yielding, worth)
        if not search.settled and search.tries == 1 and spent > 0 and is_long(len(a)):
            few = sample(parabolas)
            guess = _sampled_price(few, tried, limit * (1 - tolerance / 2) / spent)
            if max(search.low, 0) < guess < search.high:
                search = search._replace(price=guess)
    return Response(a, x, np.array([search.price]), float(total + search.price * limit))


def _sampled_price(few: _Parabolas, price: float, factor: float) -> float:
    """The price at which a sample of the variables spends `factor` times what it does at `price`.

    Newton's method would take several passes over all of them to come as near.
    """
    few, scratch = tuple(map(read_only, few)), np.empty((2, len(few[0])))
    limit = factor * _tally_block(*few, price, *scratch)[1]
    return float(_clear_block(*few, limit, price, 1e-4, *scratch)[0][0])
