"""Annealed interchange, for facility location and coverage.

A move closes a random facility and opens the best in its place, judged with Gumbel noise: the
heat-bath rule. What each facility would gain is kept up to date, as in fast interchange, so a move
reads only the customers that it affects.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from wolfepack_machine.kernels import kernel
from wolfepack_solvers.algorithms.base import State, Step
from wolfepack_solvers.algorithms.search.base import CompiledSearch, Task, gathered
from wolfepack_solvers.numerics.bits import STRIDE, stream_key, uniform
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.sharding.terms import Terms

Indices = NDArray[np.int64]

LARGEST = 5_000_000
"""In entries and variables together."""
_OPERATIONS = 1.5e9
"""The most that it does by default."""
_HOT, _COLD = (0.3, 0.1, 0.6, 0.2), 0.01
"""The temperatures at which runs begin, in turn, and end, as shares of what a facility adds."""


class _Lists(NamedTuple):
    """List k is `others[offsets[k]:offsets[k + 1]]`, with a weight for each."""

    offsets: Indices
    others: NDArray[np.uint32]
    weights: Vector


class _Budgets(NamedTuple):
    members: Indices
    """The facilities that may open, group by group."""
    offsets: Indices
    groups: Indices
    costs: Vector
    uneven: bool


class _Solution(NamedTuple):
    opened: NDArray[np.bool_]
    gains: Vector
    """What each closed facility would add."""
    served: Vector
    """Each customer's best weight from an open facility."""
    left: Vector


class Interchange(CompiledSearch):
    """Each run starts from the items of the best point, from the largest down while they fit."""

    def __init__(self, task: Task, terms: Terms, linear: Vector | float) -> None:
        size, (offsets, items, weights, scales) = task.objective.dimension, terms.listed()
        weights = np.ones(len(items)) if weights is None else np.array(weights)
        weights *= 1.0 if scales is None else np.repeat(scales, np.diff(offsets))
        self._customers = _Lists(offsets.astype(np.int64), items.astype(np.uint32), weights)
        rows = sparse.csc_array((weights, items, offsets), (size, len(offsets) - 1)).tocsr()
        self._facilities = _Lists(
            rows.indptr.astype(np.int64), rows.indices.astype(np.uint32), rows.data
        )
        self._gains = rows.sum(axis=1) + np.asarray(linear)
        budgets = gathered(task.constraint)
        groups, costs = np.array(budgets.groups(), np.int64), np.array(budgets.weights)
        self._allowed = np.asarray(task.constraint.upper) >= 1
        members = np.flatnonzero(self._allowed)
        members = members[np.argsort(groups[members], kind="stable")]
        starts = np.searchsorted(groups[members], np.arange(len(budgets.limits) + 1))
        self._budgets = _Budgets(members, starts, groups, costs, bool(np.ptp(costs)))
        self._limits = np.array(budgets.left(np.zeros(size)))
        work = len(items) + 20 * size
        super().__init__(task, 30 * work, 1e8, min(100 * size * work, _OPERATIONS))

    def run(self, number: int, best: Step, last: Step, state: State | None) -> Iterator[Step]:
        task, x = self._task, np.asarray(best.x) * self._allowed
        order = np.argsort(-x, kind="stable")[: np.count_nonzero(x)]
        served = np.zeros(len(self._customers.offsets) - 1)
        empty = _Solution(np.zeros(len(x), bool), self._gains.copy(), served, self._limits.copy())
        noise = task.random(2, number).gumbel(size=len(x) + min(30 * len(x), 1 << 14))
        operations = self.operations(number)
        schedule, key = (_HOT[number % len(_HOT)], operations), stream_key(task.seed, number)
        lists = self._facilities, self._customers
        x = _anneal(lists, self._budgets, empty, order, noise, schedule, key).astype(np.float64)
        task.charge(operations)
        yield task.outcome(x)


@kernel
def _anneal(
    lists: tuple[_Lists, _Lists],
    budgets: _Budgets,
    solution: _Solution,
    order: Indices,
    noise: Vector,
    schedule: tuple[float, float],
    key: np.uint64,
) -> NDArray[np.bool_]:
    """The best set that it meets."""
    (opened, gains, _, left), (hot, operations) = solution, schedule
    members, offsets, groups, costs, uneven = budgets
    chosen, count, value, done = np.empty(len(opened), np.int64), 0, 0.0, 0
    for i in order:
        if costs[i] <= left[groups[i]] and gains[i] > 0:
            chosen[count], count, value = i, count + 1, value + gains[i]
            done += _switch(lists, budgets, solution, i)
    best, most, scale, moves = opened.copy(), value, 0.0, 0
    while done < operations:
        # The first moves fill each group in turn.
        group, moves, closing = moves, moves + 1, moves >= len(left)
        if closing and not count:
            break
        group = -1 if closing else group
        while closing and count:
            key += STRIDE
            place = int(uniform(key) * count)
            i = chosen[place]
            if group < 0 or groups[i] == group:
                group, chosen[place], count = groups[i], chosen[count - 1], count - 1
                done += _switch(lists, budgets, solution, i)
                value -= gains[i]
                scale += (abs(gains[i]) - scale) / min(moves - len(left), 1000)
            # A dear facility may need the room of several.
            key += STRIDE
            closing = uneven and uniform(key) < 0.5
        heat = scale * hot * (_COLD / hot) ** (done / operations)
        candidates = members[offsets[group] : offsets[group + 1]]
        while done < 2 * operations:
            key += STRIDE
            drawn = noise[int(uniform(key) * (len(noise) - len(opened))) :]
            i = _choose(candidates, costs, solution, left[group], drawn, heat, uneven and moves % 2)
            done += 100 + 2 * len(candidates)
            if i < 0:
                break
            chosen[count], count, value = i, count + 1, value + gains[i]
            done += _switch(lists, budgets, solution, i)
        if value > most:
            best, most = opened.copy(), value
    return best


@kernel
def _choose(
    candidates: Indices,
    costs: Vector,
    solution: _Solution,
    room: float,
    noise: Vector,
    heat: float,
    per_cost: int,
) -> int:
    """Of those that fit and gain, the best by its noisy gain, or by that for its cost; or −1."""
    opened, gains, chosen, most = solution.opened, solution.gains, -1, -np.inf
    for place, i in enumerate(candidates):
        score = gains[i] + heat * noise[place]
        score = score / costs[i] if per_cost else score
        if score > most and costs[i] <= room and gains[i] > 0 and not opened[i]:
            chosen, most = i, score
    return chosen


@kernel
def _switch(lists: tuple[_Lists, _Lists], budgets: _Budgets, solution: _Solution, i: int) -> int:
    """Open facility i if it is closed, or else close it. Return what that cost."""
    (starts, customers, offers), (offsets, facilities, weights) = lists
    opened, gains, served, left = solution
    opened[i] = opening = not opened[i]
    sign, cost = -1.0 if opening else 1.0, 150 + 2 * (starts[i + 1] - starts[i])
    left[budgets.groups[i]] += sign * budgets.costs[i]
    for entry in range(starts[i], starts[i + 1]):
        customer, high = customers[entry], offers[entry]
        if high < served[customer] or (opening and high == served[customer]):
            continue
        low, first, end = served[customer], offsets[customer], offsets[customer + 1]
        if not opening:
            other = first
            while other < end and not opened[facilities[other]]:
                other += 1
            low, cost = weights[other] if other < end else 0.0, cost + other - first
        served[customer], other = high if opening else low, first
        while other < end and weights[other] > low:
            gains[facilities[other]] += sign * (min(weights[other], high) - low)
            other += 1
        cost += 25 + 2 * (other - first)
    return int(cost)
