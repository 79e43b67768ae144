"""A local search of additions and swaps that needs values only, on levels or on whole units.

One kind of move does it all. A random variable is forced to another level; others give way, at the
least loss, until the limits hold again; and then whatever gains most is done, greedily. On a large
problem the moves keep to a shortlist of variables, which is drawn again and again.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from wolfepack_solvers.algorithms.base import State, Step
from wolfepack_solvers.algorithms.search.base import FINISHED, Stage, Task
from wolfepack_solvers.algorithms.search.guards import BREAKDOWNS, GuardedObjective
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.cursors import Cursor

Indices = NDArray[np.intp]

SHORTLIST = 12
_GAINS, _LEAST_GAINS, _WORK = 3000, 100, 2e8
"""A search asks for this many gains at most and at least, and between them for this much work."""
_SCANNED = 64
"""Without a gradient, a shortlist is chosen from this many random variables."""
_LEVELS = 8
_ROUNDING = 1e-13


class Exchanges(Stage):
    """Each run sets out from the best point. With `whole`, that and every step are whole."""

    repeats = True
    is_quick = False

    def __init__(self, task: Task, *, whole: bool = False) -> None:
        super().__init__(task)
        self._whole, self._objective = whole, GuardedObjective(task.objective)
        rows, self._limits = task.constraint.inequalities()
        self._rows = sparse.csr_array(rows, copy=True)
        self._rows.eliminate_zeros()
        self._columns = self._rows.tocsc()
        upper = np.asarray(task.constraint.upper)
        self._upper = np.floor(upper) if whole else upper
        self._gains = min(max(_WORK / task.size, _LEAST_GAINS), _GAINS, 60 * len(upper) ** 2)
        if whole and len(upper) <= SHORTLIST:
            self._gains = min(self._gains, 12 * float(np.prod(self._upper + 1)))
        self.runs = math.ceil(task.effort)

    def run(self, number: int, best: Step, last: Step, state: State | None) -> Iterator[Step]:
        random, allowance = self._task.random(4, number), self._gains
        best = Step(np.asarray(best.x), best.value)
        # Where nothing can move no gain is asked for, and a limit on calls must still be reached.
        self._objective.charge(1)
        while allowance > 0:
            x, few = best.x, len(best.x) <= SHORTLIST
            cursor = self._objective.cursor(x)
            listed = np.arange(len(x)) if few else self._shortlist(cursor, random)
            columns = self._columns[:, listed]
            touched = np.unique(columns.indices)
            left = (self._limits - self._rows @ x)[touched]
            limits = columns.tocsr()[touched].toarray(), left, self._limits[touched]
            moves = _Moves(cursor, listed, self._upper[listed], limits, self._whole, random)
            for levels in moves.search(allowance if few else min(allowance, 300)):
                if levels is not None:
                    best = self._better(best, listed, levels)
                yield best
            allowance -= moves.asked + 20 if moves.asked else allowance
        yield replace(best, state=FINISHED)

    def _better(self, best: Step, listed: Indices, levels: Vector) -> Step:
        """The constraint has the last word, since its inequalities may not be all of it."""
        x = best.x.copy()
        x[listed] = levels
        if not self._task.constraint.contains(x, 1e-11):
            return best
        value = self._objective.value(x)
        return Step(x, value) if value > best.value else best

    def _shortlist(self, cursor: Cursor, random: np.random.Generator) -> Indices:
        """Variables that would gain most by moving, and the weakest of those in their way."""
        x, costs = cursor.x, abs(self._columns).sum(axis=0)
        slopes = self._slopes(cursor, random) * random.lognormal(0, 0.2, len(x))
        rates = slopes / np.maximum(costs, 1e-3 * costs.max() or 1.0)
        risers = _largest(np.where(x < self._upper, rates, np.nan), SHORTLIST // 2)
        rows = np.unique(self._columns[:, risers].indices)
        near = np.zeros(len(x), bool)
        near[self._rows[rows].indices] = True
        held = (x > 0) & ((slopes < 0) | near | (not len(rows)))
        return np.union1d(risers, _largest(np.where(held, -rates, np.nan), SHORTLIST // 2))

    def _slopes(self, cursor: Cursor, random: np.random.Generator) -> Vector:
        """The gradient; or, for some variables, the slope to the far end of their range."""
        x = cursor.x
        if self._objective.properties.smooth:
            return self._objective.evaluate(x.copy())[1]
        slopes = np.full(len(x), np.nan)
        for side, ends in ((x < self._upper, self._upper), (x > 0, 0 * x)):
            for i in random.permutation(np.flatnonzero(side))[: _SCANNED // 2]:
                slopes[i] = cursor.gains(i, ends[i : i + 1])[0] / (ends[i] - x[i])
        return slopes


def _largest(scores: Vector, count: int) -> Indices:
    known = np.flatnonzero(~np.isnan(scores))
    return known[np.argsort(-scores[known], kind="stable")[:count]]


class _Moves:
    """The search on a few variables, with the others fixed.

    Attributes:
        asked: How many gains it has asked for.
    """

    def __init__(
        self,
        cursor: Cursor,
        listed: Indices,
        upper: Vector,
        limits: tuple[Vector, Vector, Vector],
        whole: bool,
        random: np.random.Generator,
    ) -> None:
        """`limits` has the rows that hold these variables, what each has left, and its limit."""
        self._cursor, self._listed, self._upper, self._whole = cursor, listed, upper, whole
        self._random, self._x, self.asked = random, cursor.x[listed], 0
        self._rows, left, given = limits
        self._limits = left + self._rows @ self._x
        self._slack = _ROUNDING * (np.abs(given) - np.minimum(self._rows, 0) @ upper)
        self._costs = np.maximum(self._rows, 0).sum(axis=0)
        with np.errstate(divide="ignore"):
            self._per_unit = 1 / np.abs(np.stack([self._rows.clip(0), self._rows.clip(None, 0)]))
        self._tops = self._ends(self._limits - np.minimum(self._rows, 0) @ upper, 0.0)[1]
        self._known = [cursor.breakpoints(i) for i in listed]

    def search(self, allowance: float) -> Iterator[Vector | None]:
        """Yield the levels of each new best point, and None now and then as a sign of life."""
        movable, gained, most, failures = np.flatnonzero(self._tops > 0), 0.0, 0.0, 0
        reported, forced = 0, movable[:0]
        while self.asked < allowance and len(movable):
            before, stuck = self._x.copy(), len(forced) > 1
            gain = self._move(forced)
            if gain >= 0 or (stuck and gain > -math.inf):
                gained += gain
            else:
                for k in np.flatnonzero(self._x != before).tolist():
                    self._set(k, before[k])
            failures = 0 if stuck else failures + (gain <= 1e-3 * abs(gained) or gained <= most)
            if gained > most:
                most, reported = gained, self.asked
                yield self._x.copy()
            elif self.asked > reported + 200:
                reported = self.asked
                yield None
            # After many failures, several variables are forced, and the result is kept regardless.
            count = 3 if failures > 2 * len(movable) else 1
            forced, self.asked = self._random.permutation(movable)[:count], self.asked + 1

    def _move(self, forced: Indices) -> float:
        """Make a move and return its gain, which is −∞ if the limits could not be restored."""
        gain, free = 0.0, np.ones(len(self._x), bool)
        try:
            for k in forced:
                level = self._random_level(k)
                gain += self._gains(k, [level])[0]
                self._set(k, level)
                free[k] = False
            gain += self._give_way(free)
            if gain > -math.inf:
                gain += self._fill(free, by_rate=self._random.random() < 0.5)
                gain += self._fill(~free, by_rate=False)
        except BREAKDOWNS:
            return -math.inf
        return gain

    def _random_level(self, k: int) -> float:
        """An end, a breakpoint, or a level nearby at any scale; at most what k could have alone."""
        here, random = self._x[k], self._random
        top = self._tops[k]
        rising = here <= 0 or (here < top and random.random() < 0.5)
        end, known = top if rising else 0.0, self._known[k]
        if known is not None and not self._whole:
            between = known[(known > here) & (known <= top) if rising else known < here]
            return float(random.choice(np.append(between, end)))
        level = here + (end - here) * min(2 ** random.uniform(-5, 2), 1)
        return float((np.ceil(level) if rising else np.floor(level)) if self._whole else level)

    def _give_way(self, free: NDArray[np.bool_]) -> float:
        """While a limit is broken, make the change that loses least for what it mends."""
        gain = 0.0
        for _ in range(2 * len(free)):
            left = self._limits - self._rows @ self._x
            if not len(broken := np.flatnonzero(left < -self._slack)):
                return gain
            row, excess, chosen = self._rows[broken[0]], -left[broken[0]], None
            helps = np.where(row > 0, self._x > 0, self._x < self._upper) & (row != 0)
            for k in np.flatnonzero(free & helps).tolist():
                here = self._x[k]
                enough = min(max(here - excess / row[k], 0.0), self._upper[k])
                if self._whole:
                    enough = np.floor(enough + 1e-9) if row[k] > 0 else np.ceil(enough - 1e-9)
                if not (levels := self._levels(k, min(enough, here), max(enough, here))):
                    continue
                for level, change in zip(levels, self._gains(k, levels), strict=True):
                    score = change / min(row[k] * (here - level), excess)
                    if chosen is None or score > chosen[0]:
                        chosen = score, k, level, change
            if chosen is None:
                break
            self._set(*chosen[1:3])
            gain += chosen[3]
        return -math.inf

    def _fill(self, free: NDArray[np.bool_], *, by_rate: bool) -> float:
        """Keep making the change of one variable that gains most, or most for its cost."""
        gain, hopeful = 0.0, np.flatnonzero(free).tolist()
        for _ in range(len(hopeful)):
            lows, highs = self._ends(self._limits - self._rows @ self._x, self._x)
            offers = []
            for k in hopeful:
                here, cost = self._x[k], self._costs[k] if by_rate else 0.0
                if levels := self._levels(k, lows[k], highs[k]):
                    offers += [
                        (
                            change / (cost * (level - here)) if cost and level > here else math.inf,
                            change,
                            -level,
                            k,
                        )
                        for level, change in zip(levels, self._gains(k, levels), strict=True)
                        if change > 0
                    ]
            if not offers:
                break
            _, change, level, k = max(offers)
            self._set(k, -level)
            gain += change
            hopeful = sorted({offer[3] for offer in offers} - (set() if by_rate else {k}))
        return gain

    def _ends(self, left: Vector, x: Vector | float) -> tuple[Vector, Vector]:
        """The least and the most that each variable could have, if it alone moved from x."""
        room = np.maximum(left, 0) + self._slack / 2 + 1e-300
        up, down = (room[:, None] * self._per_unit).min(axis=1, initial=np.inf)
        lows, highs = np.maximum(x - down, 0), np.minimum(x + up, self._upper)
        return (np.ceil(lows), np.floor(highs)) if self._whole else (lows, highs)

    def _levels(self, k: int, low: float, high: float) -> list[float]:
        """A few levels from low to high, other than the variable's own."""
        here, known = self._x[k], self._known[k]
        if self._whole:
            levels = [here - 1, here + 1]
        elif known is None:
            levels = [here + (end - here) * share for end in (low, high) for share in (0.1, 0.4)]
        else:
            levels = known[(known > low) & (known < high)].tolist()
            if len(levels) > _LEVELS:
                levels = self._random.choice(levels, _LEVELS, replace=False).tolist()
        least = 1e-9 * self._upper[k] * (not self._whole)
        return [v for v in {low, high, *levels} if low <= v <= high and abs(v - here) > least]

    def _gains(self, k: int, levels: list[float]) -> list[float]:
        self.asked += len(levels)
        return self._cursor.gains(self._listed[k], np.array(levels)).tolist()  # type: ignore[no-any-return]

    def _set(self, k: int, level: float) -> None:
        self._x[k] = level
        self._cursor.move(self._listed[k], level)
