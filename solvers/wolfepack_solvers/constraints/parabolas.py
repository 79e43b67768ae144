"""Maximizing a sum of parabolas in a = 1 − exp(−rate × x), under budgets on x."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wolfepack_solvers.constraints.group_structure import GroupStructure
from wolfepack_solvers.numerics.kernels import BLOCK, blocks, kernel, thread_map
from wolfepack_solvers.numerics.vectors import Vector

_SAMPLE = 16384
_PASSES = 200
"""Enough to find a price anywhere in floating point's range, and then to bisect it."""


class Axes(NamedTuple):
    """As xᵢ goes from 0 to `upper`, aᵢ goes from 0 to `tops`. A rate of 0 stands for a = x."""

    rates: Vector
    upper: Vector
    tops: Vector

    @classmethod
    def of(cls, rates: Vector | float, upper: Vector) -> "Axes":
        rates = np.full(len(upper), rates, np.float64)
        return cls(rates, upper, np.where(rates > 0, -np.expm1(-rates * upper), upper))

    def spending(self, a: Vector) -> Vector:
        """The x that gives a."""
        with np.errstate(divide="ignore", invalid="ignore"):
            x = np.where(self.rates > 0, -np.log1p(-a) / self.rates, a)
        return np.asarray(np.minimum(x, self.upper))


class Response(NamedTuple):
    a: Vector
    x: Vector
    prices: Vector
    ceiling: float
    """No point within the budgets has a larger sum."""


class _Market(NamedTuple):
    slopes: Vector
    curves: Vector
    axes: Axes
    weights: Vector
    a: Vector
    x: Vector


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
    `tolerance` of a budget unspent. Prices near the `guesses` are found soonest.
    """
    size = len(slopes)
    market = _Market(slopes, curves, axes, budgets.weights, np.empty(size), np.empty(size))
    clear = _clear_on_threads if len(guesses) == 1 and size > BLOCK else _clear
    ceiling = clear(market, budgets, prices := guesses.copy(), tolerance)
    return Response(market.a, market.x, prices, ceiling)


@kernel
def _peak(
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
        if not (0 < z < 1 and 1 - z <= top):
            return best, a, x, yielding
        inside, spent = 1 - z, min(-math.log(z) / rate, upper)
        change = -1 / (rate * rate * (toll - curve * z * z))
    height = inside * (slope + 0.5 * curve * inside) - charge * spent
    # Where it is concave a stationary point is the maximum, even if rounding says otherwise.
    if height > best or (curve <= 0 and charge >= 0):
        return max(height, best), inside, spent, change
    return best, a, x, yielding


@kernel
def _tally(
    market: _Market, members: NDArray[np.intp], price: float
) -> tuple[float, float, float, float]:
    """Set a and x at this price. Return the sum of the peaks, Σwx, its derivative, and a scale."""
    slopes, curves, (rates, upper, tops), weights, a, x = market
    total = spent = yielding = worth = 0.0
    for i in members:
        height, a[i], x[i], change = _peak(
            slopes[i], curves[i], price * weights[i], rates[i], upper[i], tops[i]
        )
        total += height
        spent += weights[i] * x[i]
        yielding += weights[i] * weights[i] * change
        worth += abs(slopes[i] + curves[i] * a[i] / 2) * a[i]
    return total, spent, yielding, worth


@kernel
def _opening(price: float) -> _Search:
    return _Search(price, -1.0, np.inf, 4.0, np.inf, 0, False)


@kernel
def _haggle(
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
def _clear(market: _Market, budgets: GroupStructure, prices: Vector, tolerance: float) -> float:
    """Settle each group's price in turn, and return the ceiling."""
    ceiling = 0.0
    for group, limit in enumerate(budgets.limits):
        members = budgets.order[budgets.offsets[group] : budgets.offsets[group + 1]]
        search, total = _opening(prices[group]), 0.0
        while not search.settled:
            total, spent, yielding, worth = _tally(market, members, search.price)
            search = _haggle(search, limit, tolerance, spent, yielding, worth)
        prices[group] = search.price
        ceiling += total + search.price * limit
    return ceiling


def _clear_on_threads(
    market: _Market, budgets: GroupStructure, prices: Vector, tolerance: float
) -> float:
    """The same for one large group, whose sums are taken in fixed blocks."""
    pieces = [budgets.order[block] for block in blocks(len(budgets.order))]
    search, limit = _opening(prices[0]), budgets.limits[0]
    while not search.settled:
        sums = thread_map(partial(_tally, market, price=search.price), pieces)
        total, spent, yielding, worth = map(sum, zip(*sums, strict=True))
        tried, search = search.price, _haggle(search, limit, tolerance, spent, yielding, worth)
        if not search.settled and search.tries == 1 and spent > 0:
            guess = _sampled_price(market, budgets, tried, limit * (1 - tolerance / 2) / spent)
            if max(search.low, 0) < guess < search.high:
                search = search._replace(price=guess)
    prices[0] = search.price
    return float(total + search.price * limit)


def _sampled_price(market: _Market, budgets: GroupStructure, price: float, factor: float) -> float:
    """The price at which a sample of the variables spends `factor` times what it does at `price`.

    Newton's method would take several passes over all of them to come as near.
    """
    chosen = budgets.order[:: len(budgets.order) // _SAMPLE | 1]
    slopes, curves, axes, weights, _, _ = market
    few = _Market(
        *(slopes[chosen], curves[chosen], Axes(*(each[chosen] for each in axes))),
        *(weights[chosen], np.empty(len(chosen)), np.empty(len(chosen))),
    )
    limit = factor * _tally(few, np.arange(len(chosen)), price)[1]
    _clear(few, GroupStructure.single(few.weights, limit), prices := np.array([price]), 1e-4)
    return float(prices[0])
