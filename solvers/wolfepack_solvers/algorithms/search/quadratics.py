"""Simulated annealing of a quadratic, a coordinate at a time, on a box or under budgets.

A visit sets one variable to its exact best level, after adding logistic noise to its slope. Where
the objective is linear in the variable, that is the heat-bath rule. The gradient is kept up to
date, so a visit that moves nothing costs almost nothing.
"""

from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from wolfepack_machine.kernels import kernel
from wolfepack_solvers.algorithms.base import State, Step
from wolfepack_solvers.algorithms.search.base import STEP_OPERATIONS, CompiledSearch, Task, gathered
from wolfepack_solvers.constraints.parabolas import peak
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import QuadraticForm

LARGEST = 2_000_000
"""In entries and variables together. A larger problem would get too few sweeps."""
_HOT, _COLD = (1.2, 0.6, 0.8, 0.5, 2.0, 0.6, 0.9, 0.4), 0.15
"""The temperatures at which runs begin, in turn, and end, in units of a variable's couplings."""
_PRICED = (0.5, 0.1), (0.15, 0.03), (1.0, 0.1), (0.7, 0.1)
"""Both, for each run in turn under budgets."""
_ON_BOX, _UNDER_BUDGETS = 3e9, 3.5e8
"""The most operations that it does by default."""
_SHORT, _IN_SHORT = 150, 0.4
"""On a box, a run ends in cycles of this many sweeps, which take this share of it."""
_DIFFERENT = 0.2
"""Under budgets, the share of its range by which a variable must differ to be recombined."""
_QUENCH = 300
"""The most sweeps without noise that end a run."""
_VISIT, _PRICED_VISIT, _MOVE = 2, 25, 20
"""What each costs, in operations."""


class _Hessian(NamedTuple):
    offsets: NDArray[np.uint32]
    columns: NDArray[np.uint32]
    entries: Vector
    diagonal: Vector
    tops: Vector
    """The variables a go from 0 to these."""
    per_top: Vector


class _Budgets(NamedTuple):
    groups: NDArray[np.intp]
    weights: Vector
    rates: Vector
    upper: Vector
    units: Vector
    """What a typical variable of each group costs."""
    left: Vector
    prices: Vector
    changes: Vector
    """The latest change in each price."""


class QuadraticAnnealing(CompiledSearch):
    """Each cycle heats the best point so far, cools it again, and recombines the two.

    One slow cycle suits a random graph, and many short ones suit a grid, whose regions improve
    separately; so on a box a run has both. Under budgets every point is feasible, and a price on
    each budget leaves enough of it unspent for spending to move between variables.
    """

    def __init__(self, task: Task, form: QuadraticForm) -> None:
        quadratic, size = form.quadratic, form.quadratic.dimension
        self._budgets = budgets = gathered(task.constraint)
        self._groups, self._weights = np.asarray(budgets.groups()), np.array(budgets.weights)
        limits, upper = budgets.limits[self._groups], np.array(task.constraint.upper)
        self._binds = bool(np.any(budgets.left(upper) < 0))
        affordable = np.divide(limits, self._weights, out=upper.copy(), where=self._weights > 0)
        self._upper = np.minimum(upper, affordable)
        self._rates = np.zeros(size) + np.asarray(form.rates)
        self._matrix = sparse.csr_array(quadratic.matrix.to_scipy() * float(quadratic.multiple))
        self._linear = np.array(quadratic.linear)
        self._hessian = _hessian(self._matrix, self._activations(self._upper))
        self._hot, self._cold = _couplings(self._matrix, self._hessian.tops, self._linear)
        visit = _PRICED_VISIT if self._binds else _VISIT
        sweep = visit * size + (_MOVE * size + self._matrix.nnz) / (2 if self._binds else 10)
        self._sweep = sweep
        total = min(300 * size * sweep, _ON_BOX)
        if self._binds:
            total = min(100 * size * sweep, _UNDER_BUDGETS)
        super().__init__(task, 30 * sweep, min(4 * size * sweep, _ON_BOX), total)

    def run(self, number: int, best: Step, last: Step, state: State | None) -> Iterator[Step]:
        random, x = self._task.random(1, number), np.minimum(np.asarray(best.x), self._upper)
        # Each sweep reads its noise from a random place in one table.
        noise = random.logistic(size=len(x) + min(30 * len(x), 1 << 15))
        operations, short = self.operations(number), max(_SHORT * self._sweep, STEP_OPERATIONS / 4)
        shorts = 0 if self._binds else int(operations * _IN_SHORT / short)
        turns = _PRICED if self._binds else [(hot, _COLD) for hot in _HOT]
        for k, length in enumerate([operations - shorts * short] + [short] * shorts):
            hot, cold = turns[(number + k) % len(turns)]
            schedule = hot * self._hot, cold * self._cold, length
            x = yield from self._cycle(x, best, schedule, noise, random)
            best = self._task.outcome(x)
            yield best if k == shorts else replace(best, state=None)

    def _cycle(
        self,
        origin: Vector,
        best: Step,
        schedule: tuple[float, float, float],
        noise: Vector,
        random: np.random.Generator,
    ) -> Generator[Step, None, Vector]:
        """Heat the origin, cool it and recombine. Meanwhile it yields `best`, for the clock."""
        x, a = origin.copy(), self._activations(origin)
        point, operations = (a, x, self._linear + self._matrix @ a), schedule[2]
        budgets, done, quenched = self._priced(x, point[2]) if self._binds else None, 0.0, False
        sweeps = int(min(STEP_OPERATIONS / self._sweep, operations / (_VISIT * len(a)))) + 1
        while not quenched:
            places, before = random.integers(len(noise) - len(a), size=sweeps), done
            done, quenched = _cool(self._hessian, budgets, point, noise, places, schedule, done)
            self._task.charge(done - before)
            if not quenched:
                yield replace(best, state=None)
        if budgets is None:
            return self._spending(self._recombined(origin, a))
        yield replace(self._task.outcome(x), state=None)
        return self._recombined_at_prices(origin, x, budgets, operations)

    def _recombined(self, origin: Vector, a: Vector) -> Vector:
        """The better of the two points on each connected set of variables where they differ.

        Such sets do not interact. A cut equals its mirror image, so that is tried as well.
        """
        self._task.objective.charge(3)
        old = self._activations(origin)
        for other in (old, self._hessian.tops - old):
            gains = (self._linear + self._matrix @ ((a + other) / 2)) * (other - a)
            a = np.where(_gainful(self._hessian, a != other, gains), other, a)
        return a

    def _recombined_at_prices(
        self, origin: Vector, x: Vector, budgets: _Budgets, operations: float
    ) -> Vector:
        """The same, with spending charged for and small differences ignored; and then quenched."""
        a, old = self._activations(x), self._activations(origin)
        differs = np.abs(old - a) > _DIFFERENT * self._hessian.tops
        gains = (self._linear + self._matrix @ ((a + old) / 2)) * (old - a)
        gains -= budgets.prices[self._groups] * self._weights * (origin - x)
        x = np.where(_gainful(self._hessian, differs, gains), origin, x)
        spent, limits = np.bincount(self._groups, self._weights * x), self._budgets.limits
        x *= np.divide(limits, spent, out=np.ones(len(spent)), where=spent > limits)[self._groups]
        a = self._activations(x)
        point, zero = (a, x, self._linear + self._matrix @ a), np.zeros(len(x))
        budgets = self._priced(x, point[2])._replace(prices=budgets.prices)
        schedule, places = (0.0, 0.0, operations), np.zeros(1, np.int64)
        done = _cool(self._hessian, budgets, point, zero, places, schedule, operations)[0]
        self._task.charge(done - operations + 3 * self._task.size)
        return x

    def _priced(self, x: Vector, gradient: Vector) -> _Budgets:
        """The budgets at x. Each price starts at the mean return on what its group spends."""
        groups, weights, tops = self._groups, self._weights, self._hessian.tops
        spans = weights * np.divide(tops, self._rates, out=tops.copy(), where=self._rates > 0)
        units = np.bincount(groups, spans) / np.maximum(np.bincount(groups, spans > 0), 1)
        spent, slopes = np.bincount(groups, weights * x), gradient * np.exp(-self._rates * x)
        returns = np.bincount(groups, slopes * np.where(self._rates > 0, self._rates, 1) * x)
        prices = np.divide(returns.clip(0), spent, out=np.zeros(len(spent)), where=spent > 0)
        left, units = np.maximum(self._budgets.limits - spent, 0), np.where(units > 0, units, 1)
        return _Budgets(groups, weights, self._rates, self._upper, units, left, prices, 0 * prices)

    def _activations(self, x: Vector) -> Vector:
        return np.where(self._rates > 0, -np.expm1(-self._rates * x), x)

    def _spending(self, a: Vector) -> Vector:
        with np.errstate(divide="ignore", invalid="ignore"):
            x = np.where(self._rates > 0, -np.log1p(-a) / self._rates, a)
        return np.clip(x, 0, self._upper)


def _hessian(matrix: sparse.csr_array, tops: Vector) -> _Hessian:
    per_top = np.divide(1, tops, out=np.zeros(len(tops)), where=tops > 0)
    offsets, columns = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32)
    return _Hessian(offsets, columns, matrix.data, matrix.diagonal(), tops, per_top)


def _couplings(matrix: sparse.csr_array, tops: Vector, linear: Vector) -> tuple[float, float]:
    """The scale of a strongly coupled variable, and of a weakly coupled one.

    As a spin, variable i has the couplings Jᵢⱼ = Hᵢⱼ topᵢ topⱼ/4, and freezes near T = ‖Jᵢ‖.
    """
    couplings = sparse.csr_array(matrix * tops * tops[:, None] / 4)
    if not (largest := np.abs(couplings.data).max(initial=0)):
        return (float(np.abs(linear * tops).mean() / 4),) * 2
    squares = (couplings / largest).power(2).sum(axis=1)
    squares = squares[squares > 0]
    return largest * np.sqrt(squares.mean()), largest * np.sqrt(np.quantile(squares, 0.25))


@kernel
def _cool(
    hessian: _Hessian,
    budgets: _Budgets | None,
    point: tuple[Vector, Vector, Vector],
    noise: Vector,
    places: NDArray[np.int64],
    schedule: tuple[float, float, float],
    done: float,
) -> tuple[float, bool]:
    """Sweep once for each place. Return the operations so far, and whether it is over.

    The temperature falls geometrically with the operations done. Then it is 0 until nothing moves,
    or for another third of the run.
    """
    (a, x, gradient), (hot, cold, operations) = point, schedule
    for sweep in range(len(places) + _QUENCH):
        share = done / operations
        if sweep >= len(places) and share < 1:
            return done, False
        heat = hot * (cold / hot) ** share if share < 1 and hot > 0 else 0.0
        drawn = noise[places[sweep % len(places)] :]
        if budgets is None:
            moves, largest = _sweep(hessian, a, gradient, drawn, heat)
            done += _VISIT * len(a) + moves
        else:
            moves, largest = _priced_sweep(hessian, budgets, a, x, gradient, drawn, heat)
            done += _PRICED_VISIT * len(a) + moves
        if share >= 1 and (largest < 1e-9 or done > 4 / 3 * operations + 1e5):
            break
    if budgets is not None:
        # What is left of a budget is spent for free.
        prices = budgets.prices.copy()
        budgets.prices[:] = 0.0
        _priced_sweep(hessian, budgets, a, x, gradient, noise, 0.0)
        budgets.prices[:] = prices
    return done, True


@kernel
def _sweep(
    hessian: _Hessian, a: Vector, gradient: Vector, noise: Vector, heat: float
) -> tuple[int, float]:
    """Visit each variable. Return what the moves cost, and the largest as a share of its range."""
    offsets, columns, entries, diagonal, tops, per_top = hessian
    moves, largest = 0, 0.0
    for i in range(len(a)):
        slope, curve = gradient[i] + heat * noise[i] * per_top[i], diagonal[i]
        if curve < 0:
            level = min(max(a[i] - slope / curve, 0.0), tops[i])
        else:
            level = tops[i] * (slope + curve * (0.5 * tops[i] - a[i]) > 0)
        if level != a[i]:
            change, a[i] = level - a[i], level
            for entry in range(offsets[i], offsets[i + 1]):
                gradient[columns[entry]] += change * entries[entry]
            moves += _MOVE + int(offsets[i + 1]) - int(offsets[i])
            largest = max(largest, abs(change) * per_top[i])
    return moves, largest


@kernel
def _priced_sweep(
    hessian: _Hessian,
    budgets: _Budgets,
    a: Vector,
    x: Vector,
    gradient: Vector,
    noise: Vector,
    heat: float,
) -> tuple[int, float]:
    """The same, with spending charged for and stopped at the budgets.

    Then a price rises if its budget stopped a move, and otherwise falls, by a step that grows
    while the direction stays the same.
    """
    offsets, columns, entries, diagonal, tops, per_top = hessian
    groups, weights, rates, upper, units, left, prices, changes = budgets
    moves, largest, stopped = 0, 0.0, np.zeros(len(left), np.bool_)
    for i in range(len(a)):
        group, curve = groups[i], diagonal[i]
        slope = gradient[i] - curve * a[i] + heat * noise[i] * per_top[i]
        charge = prices[group] * weights[i]
        _, level, spent, _ = peak(slope, curve, charge, rates[i], upper[i], tops[i])
        if weights[i] * (spent - x[i]) > left[group]:
            stopped[group], spent = True, x[i] + left[group] / weights[i]
            level = -np.expm1(-rates[i] * spent) if rates[i] else spent
        if spent != x[i]:
            left[group] = max(left[group] - weights[i] * (spent - x[i]), 0.0)
            change, a[i], x[i] = level - a[i], level, spent
            for entry in range(offsets[i], offsets[i + 1]):
                gradient[columns[entry]] += change * entries[entry]
            moves += _MOVE + int(offsets[i + 1]) - int(offsets[i])
            largest = max(largest, abs(change) * per_top[i])
    for group in range(len(left)):
        sign = 1.0 if stopped[group] else -1.0
        step = abs(changes[group]) * (1.3 if sign * changes[group] > 0 else 0.5)
        least = 0.02 * heat / units[group]
        changes[group] = sign * max(min(step, prices[group] / 2), least)
        prices[group] = max(prices[group] + changes[group], 0.0)
        if prices[group] > 0 and left[group] > 1e-3 * units[group]:
            largest = 1.0
    return moves, largest


@kernel
def _gainful(hessian: _Hessian, differs: NDArray[np.bool_], gains: Vector) -> NDArray[np.bool_]:
    """Of the connected sets of variables that differ, those whose gains add up to more than 0."""
    offsets, columns = hessian.offsets, hessian.columns
    waiting, queue = differs.copy(), np.empty(len(gains), np.int64)
    chosen = np.zeros(len(gains), np.bool_)
    for root in range(len(gains)):
        if not waiting[root]:
            continue
        waiting[root], queue[0] = False, root
        seen, found, gain = 0, 1, 0.0
        while seen < found:
            i, seen = queue[seen], seen + 1
            gain += gains[i]
            for j in columns[offsets[i] : offsets[i + 1]]:
                if waiting[j]:
                    waiting[j], queue[found] = False, j
                    found += 1
        for i in queue[:found]:
            chosen[i] = gain > 0
    return chosen
