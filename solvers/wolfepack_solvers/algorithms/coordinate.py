"""Solvers that set one coordinate at a time, and need no gradient."""

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from wolfepack_solvers.algorithms.base import Solver, Step, Stop, prefer
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.algorithms.linear_form import box_objection
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.constraints.box import Box
from wolfepack_solvers.constraints.budget import Budget
from wolfepack_solvers.errors import InputError, require_count, require_memory
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.objectives.cursors import Cursor
from wolfepack_solvers.subclasses import is_shipped

REPORTS = 100
"""About how many steps a run is recorded in, however many coordinates it sets."""
_ZOOMS = 5
_CLOSE_UP = np.linspace(0, 1, 9)
_BYTES_A_LEVEL = 64
"""The level, its gain, and the temporaries by which they are compared."""
_MOST_LEVELS = 10**7
"""No limit stops a run while it lists the levels of a coordinate, so that must be quick."""
_LEVELS_AT_ONCE = 1024
"""Limits on calls and time are looked at after each batch of this many gains."""


@dataclass(frozen=True)
class CoordinateSolver(Solver):
    """Tries `levels` even steps of each coordinate, unless the objective knows its breakpoints."""

    levels: int = 32

    def __post_init__(self) -> None:
        require_count("levels", self.levels)
        require_memory("levels", self.levels, _BYTES_A_LEVEL * int(self.levels))
        require_count("levels", self.levels, most=_MOST_LEVELS)

    @property
    def stays_feasible(self) -> bool:
        return is_shipped(self)

    def objection(self, objective: Objective, constraint: Constraint) -> str | None:
        return "compares values, which must not be noisy" if objective.properties.noisy else None

    def _candidates(self, cursor: Cursor, index: int, upper: float) -> tuple[Vector, bool]:
        """Levels from 0 to upper in ascending order, and whether no others need be tried."""
        known = cursor.breakpoints(index)
        if known is None:
            return np.linspace(0, upper, self.levels + 1), False
        return np.unique(np.append(known[known < upper], [0.0, upper])), True


@dataclass(frozen=True)
class DoubleGreedy(CoordinateSolver):
    """Draws the two corners of a box together, a coordinate at a time (Bian et al., 2017, 2019).

    Each corner proposes its best level. The rule `larger` takes the one that gains more, and
    reaches 1/3 of the optimum of a submodular objective. The rule `mean` weights the two by their
    gains, and reaches 1/2 for a DR-submodular one, for which `auto` chooses it.

    Args:
        levels: The even steps of each coordinate to try before it refines the best, unless the
            objective knows its breakpoints. By default, 32.
        rule: "larger", "mean", or by default "auto".
    """

    rule: Literal["auto", "larger", "mean"] = "auto"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rule not in ("auto", "larger", "mean"):
            raise InputError(
                f"rule must be auto, larger or mean, not {self.rule!r}.", option="rule"
            )

    def steps(self, objective: Objective, constraint: Constraint) -> Iterator[Step]:
        averages = self._averages(objective)

        def level(low: Cursor, high: Cursor, i: int, upper: float) -> float:
            (a, gain_a), (b, gain_b) = self._best(low, i, upper), self._best(high, i, upper)
            if averages and gain_a > 0 and gain_b > 0:
                return min(a + (b - a) * gain_b / (gain_a + gain_b), upper)
            return a if gain_a >= gain_b else b

        return meet(objective, constraint, level)

    def _best(self, cursor: Cursor, index: int, upper: float) -> tuple[float, float]:
        """The best level and its gain: from a grid, and then finer ones around the best so far."""
        levels, complete = self._candidates(cursor, index, upper)
        level, gain = 0.0, -math.inf
        for _ in range(1 if complete else 1 + _ZOOMS):
            gains = gains_at(cursor, index, levels)
            top = int(gains.argmax())
            if gains[top] > gain:
                level, gain = float(levels[top]), float(gains[top])
            start, stop = levels[max(top - 1, 0)], levels[min(top + 1, len(levels) - 1)]
            levels = np.minimum(start + (stop - start) * _CLOSE_UP, upper)
        return level, gain

    def _averages(self, objective: Objective) -> bool:
        return self.rule == "mean" or (self.rule == "auto" and objective.properties.dr_submodular)

    def guarantee(self, objective: Objective, constraint: Constraint) -> Guarantee:
        share, needs = (2, "dr_submodular") if self._averages(objective) else (3, "submodular")
        statement = f"f ≥ OPT/{share} − O(n × the error of a coordinate search) (Bian et al.)"
        return Guarantee(1 / share, statement).given(objective, needs, "non_negative")

    def objection(self, objective: Objective, constraint: Constraint) -> str | None:
        return box_objection(constraint) or super().objection(objective, constraint)


def gains_at(cursor: Cursor, index: int, levels: Vector) -> Vector:
    """The gain of each level of one coordinate, asked for in batches so that a run can be stopped.

    Args:
        cursor: The point.
        index: The coordinate.
        levels: The values to try for it.
    """
    if len(levels) <= _LEVELS_AT_ONCE:
        return cursor.gains(index, levels)
    starts = range(0, len(levels), _LEVELS_AT_ONCE)
    batches = (levels[start : start + _LEVELS_AT_ONCE] for start in starts)
    return np.concatenate([cursor.gains(index, batch) for batch in batches])


def meet(
    objective: Objective, box: Constraint, level: Callable[[Cursor, Cursor, int, float], float]
) -> Iterator[Step]:
    """Set each coordinate of the box's lowest and highest corner to the `level` chosen for it."""
    count = objective.dimension
    low, high = objective.cursor(np.zeros(count)), objective.cursor(box.upper)
    for i, upper in enumerate(box.upper):
        if i % math.ceil(count / REPORTS) == 0:
            yield _report(objective, low)
        chosen = level(low, high, i, upper)
        low.move(i, chosen)
        high.move(i, chosen)
    yield _report(objective, low, stop="iterations")


class _Raise(NamedTuple):
    """Ordered so that a heap gives the most gain for its cost first, then the lower index."""

    rank: float
    coordinate: int
    level: float
    moves_seen: int


@dataclass(frozen=True)
class CoordinateGreedy(CoordinateSolver):
    """Keeps making the raise of one coordinate that gains most for its cost, within a budget.

    It returns that point or the best with a single coordinate, which together reach (1 − 1/e)/2 of
    the best point on its levels for a monotone submodular objective, smooth or not.

    Args:
        levels: The even steps of each coordinate to try, unless the objective knows its
            breakpoints. By default, 32.
    """

    def steps(self, objective: Objective, constraint: Constraint) -> Iterator[Step]:
        return prefer(lambda step: step.value, self._spend(objective, _as_budget(constraint)))

    def _spend(self, objective: Objective, budget: Budget) -> Iterator[Step]:
        cursor = objective.cursor(np.zeros(objective.dimension))
        yield _report(objective, cursor)
        heap, single, most = [], np.zeros(objective.dimension), (0.0, 0, 0.0)
        for i in range(objective.dimension):
            levels, gains = self._raises(cursor, i, budget, budget.budget)
            heap += _densest(cursor, i, budget, levels, gains, 0)
            if len(gains) and gains.max() > most[0]:
                most = (gains.max(), i, levels[gains.argmax()])
        single[most[1]] = most[2]
        yield Step(single, objective.value(single))

        # Raising other coordinates only lowers a gain, so a stale rank is still a bound.
        heapq.heapify(heap)
        left, moves, reported = budget.budget, 0, budget.budget
        while heap:
            _, i, level, moves_seen = heapq.heappop(heap)
            if moves_seen == moves:
                left -= budget.weights[i] * (level - cursor.x[i])
                cursor.move(i, level)
                moves += 1
                if reported - left > budget.budget / REPORTS:
                    reported = left
                    yield _report(objective, cursor)
            levels, gains = self._raises(cursor, i, budget, left)
            for again in _densest(cursor, i, budget, levels, gains, moves):
                heapq.heappush(heap, again)
        yield _report(objective, cursor, stop="iterations")

    def _raises(self, cursor: Cursor, i: int, budget: Budget, left: float) -> tuple[Vector, Vector]:
        """The higher levels of a coordinate that can be afforded, and their gains."""
        upper, weight, here = budget.upper[i], budget.weights[i], cursor.x[i]
        # The allowance keeps rounding in `left` from putting a breakpoint just out of reach.
        allowance = 1e-12 * budget.budget
        reach = min(upper, here + (left + allowance) / weight) if weight else upper
        levels = self._candidates(cursor, i, upper)[0]
        levels = levels[(levels > here) & (levels <= reach)]
        if reach < upper and left > 1000 * allowance:
            levels = np.append(levels, here + left / weight)
        return levels, gains_at(cursor, i, levels) if len(levels) else levels

    def guarantee(self, objective: Objective, constraint: Constraint) -> Guarantee:
        statement = "f ≥ (1 − 1/e)/2 × the optimum on its levels"
        return Guarantee((1 - 1 / math.e) / 2, statement, discrete=True).given(
            objective, "monotone", "submodular", "non_negative"
        )

    def objection(self, objective: Objective, constraint: Constraint) -> str | None:
        if type(constraint) not in (Box, Budget):
            return "works on a box with at most one budget"
        return super().objection(objective, constraint)


def _densest(
    cursor: Cursor, i: int, budget: Budget, levels: Vector, gains: Vector, moves: int
) -> list[_Raise]:
    """The raise that gains most for its cost, if any gains at all."""
    if not len(gains) or gains.max() <= 0:
        return []
    rates = gains / (levels - cursor.x[i])
    # Of raises as good but for rounding, the largest saves steps.
    top = np.flatnonzero(rates >= rates.max() * (1 - 1e-12))[-1]
    rank = -rates[top] / budget.weights[i] if budget.weights[i] else -math.inf
    return [_Raise(rank, i, levels[top], moves)]


def _as_budget(constraint: Constraint) -> Budget:
    if isinstance(constraint, Budget):
        return constraint
    return Budget(constraint.upper, float(constraint.upper.sum()))


def _report(objective: Objective, cursor: Cursor, stop: Stop = None) -> Step:
    x = cursor.x.copy()
    return Step(x, objective.value(x), stop=stop)
