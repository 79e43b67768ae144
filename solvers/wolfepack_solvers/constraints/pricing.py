"""The price of a budget, from which its linear oracle and its projection both follow.

Each is found exactly by pivoting on random candidates, as quickselect does, in O(n) expected time.
These kernels take whole arrays: a short vector, one group, or the candidates from `bracketing`.
"""

import numpy as np

from wolfepack_machine.kernels import kernel
from wolfepack_solvers.numerics.vectors import Vector

_SAMPLE = 16384
REFINEMENTS, CLOSE, NEARLY = 32, 1e-11, 1 - 1e-10
"""When y is far outside the box, the box is lost in the rounding of y − price × weights.

Lowering y by `NEARLY` that price keeps its projection and brings it nearer. That is repeated
until the point's cost is `CLOSE` to the budget, as a share of it.
"""


@kernel
def _shuffle(state: int) -> int:
    """The next state of a Lehmer generator. Fixed pivots keep the rounding repeatable."""
    return state * 48271 % 2147483647


@kernel
def knapsack_price(ratios: Vector, costs: Vector, budget: float) -> tuple[float, float]:
    """The ratio at which the budget runs out, and the money left for items at that ratio.

    A sample of a long vector brackets the price, so one pass leaves only a few items to search.
    """
    stride = len(ratios) // _SAMPLE
    if stride > 4:
        sample = ratios[::stride].copy(), costs[::stride].copy()
        share = budget / stride
        # Four standard deviations of what the sample's items above the true price cost.
        doubt = 4 * np.sqrt(share * sample[1].max()) + sample[1].max()
        low = _search(*_between(*sample, 0.0, np.inf)[:2], share + doubt, 0.0)[0]
        high = np.inf
        if share > doubt:
            high = _search(*_between(*sample, 0.0, np.inf)[:2], share - doubt, 0.0)[0]
        open_ratios, open_costs, above = _between(ratios, costs, low, high)
        if above <= budget and (low == 0 or budget < above + open_costs.sum()):
            return _search(open_ratios, open_costs, budget - above, low)
    return _search(*_between(ratios, costs, 0.0, np.inf)[:2], budget, 0.0)


@kernel
def _between(
    ratios: Vector, costs: Vector, low: float, high: float
) -> tuple[Vector, Vector, float]:
    """The gainful items with ratios from low to high, and what those above them cost.

    This loop and the search's store every item and advance only past those they keep, since a
    branch on a random pivot would be mispredicted half of the time.
    """
    open_ratios, open_costs = np.empty(len(ratios)), np.empty(len(ratios))
    count, above = 0, 0.0
    for i in range(len(ratios)):
        ratio, cost = ratios[i], costs[i]
        open_ratios[count], open_costs[count] = ratio, cost
        count += (ratio > 0) & (cost > 0) & (ratio >= low) & (ratio <= high)
        above += cost * (ratio > high)
    return open_ratios[:count], open_costs[:count], above


@kernel
def _search(
    open_ratios: Vector, open_costs: Vector, budget: float, floor: float
) -> tuple[float, float]:
    """The price among these items, which are overwritten; `floor` if all can be afforded."""
    state, count = 1, len(open_ratios)
    while count:
        state = _shuffle(state)
        pivot = open_ratios[state % count]
        above = level = 0.0
        for i in range(count):
            above += open_costs[i] * (open_ratios[i] > pivot)
            level += open_costs[i] * (open_ratios[i] == pivot)
        if above <= budget < above + level:
            return pivot, budget - above
        too_dear = above > budget
        if too_dear:
            floor = pivot
        else:
            budget -= above + level
        kept = 0
        for i in range(count):
            ratio = open_ratios[i]
            open_ratios[kept], open_costs[kept] = ratio, open_costs[i]
            kept += ratio > pivot if too_dear else ratio < pivot
        count = kept
    return floor, 0.0


@kernel
def fill(
    ratios: Vector, upper: Vector, weights: Vector, price: float, left: float, vertex: Vector
) -> Vector:
    """Take all of each item above the price, and spend what is left at the price, in order."""
    for i in range(len(ratios)):
        vertex[i] = upper[i] * (ratios[i] > price)
        if ratios[i] == price and price > 0:
            cost = upper[i] * weights[i]
            vertex[i] = upper[i] if cost <= left else min(left / weights[i], upper[i])
            left = max(left - cost, 0.0)
    return vertex


@kernel
def lower(y: Vector, upper: Vector, weights: Vector, price: float, x: Vector) -> float:
    """Set x = clip(y − price × weights, 0, upper), and return what it costs."""
    spent = 0.0
    for i in range(len(y)):
        x[i] = min(max(y[i] - price * weights[i], 0.0), upper[i])
        spent += weights[i] * x[i]
    return spent


@kernel
def best_vertex(
    gains: Vector, upper: Vector, weights: Vector, budget: float, vertex: Vector
) -> None:
    """Set `vertex` to the point within the budget that gains most."""
    ratios = gains / weights
    price, left = knapsack_price(ratios, upper * weights, budget)
    fill(ratios, upper, weights, price, left, vertex)


@kernel
def nearest_point(y: Vector, upper: Vector, weights: Vector, budget: float, x: Vector) -> None:
    """Set x to the projection of y on the points within the budget."""
    if lower(y, upper, weights, 0.0, x) <= budget:
        return
    near = y.copy()
    for _ in range(REFINEMENTS):
        price = sloping_price(near, upper, weights, budget, 0.0, np.inf, 0.0)
        spent = lower(near, upper, weights, price, x)
        if not (price > 0 and abs(spent - budget) > CLOSE * budget > 0):
            break
        for i in range(len(near)):
            near[i] -= NEARLY * price * weights[i]
    for i in range(len(x) if spent > budget else 0):
        x[i] *= budget / spent if weights[i] > 0 else 1.0


@kernel
def sloping_price(
    y: Vector, upper: Vector, weights: Vector, budget: float, low: float, high: float, slope: float
) -> float:
    """The λ between low and high at which Σ wᵢ clip(yᵢ − λwᵢ, 0, uᵢ) − λ × slope is the budget.

    Term i is linear but for two kinks, where it leaves its cap and where it ends at zero. Once
    neither lies inside the bracket, the term is folded into base − λ × slope.
    """
    items = np.arange(len(y))
    base, state = 0.0, 1
    while True:
        count = 0
        for i in items:
            # A weight of 0 puts the kinks at infinity or NaN, and adds nothing to the sums.
            leaves, ends = (y[i] - upper[i]) / weights[i], y[i] / weights[i]
            capped, sloping = leaves >= high, (leaves <= low) & (ends >= high)
            base += weights[i] * (upper[i] * capped + y[i] * sloping)
            slope += weights[i] * weights[i] * sloping
            items[count] = i
            count += ((low < leaves) & (leaves < high)) | ((low < ends) & (ends < high))
        if count == 0 and slope > 0:
            return min(max((base - budget) / slope, low), high)
        if count == 0:
            # Spending is level between the two, so it passes the budget in a jump at one end.
            return high if base > budget and high < np.inf else low
        items = items[:count]

        state = _shuffle(state)
        i = items[(state >> 1) % count]
        leaves, ends = (y[i] - upper[i]) / weights[i], y[i] / weights[i]
        first, second = (leaves, ends) if state & 1 else (ends, leaves)
        pivot = first if low < first < high else second
        spent = base - pivot * slope
        for i in items:
            spent += weights[i] * min(max(y[i] - pivot * weights[i], 0.0), upper[i])
        if spent > budget:
            low = pivot
        else:
            high = pivot
