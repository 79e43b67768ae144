"""Reading trajectories one at a time, thinned to what a plot can show."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wolfepack_dashboards.files import UNREADABLE, Array, batches, open_file
from wolfepack_dashboards.published import Reference
from wolfepack_dashboards.runs import Run

TARGETS = 10.0 ** -(np.arange(5, 26) / 5)
"""Distances from the best value, from 10% down to 0.001%, five to each power of ten."""
TARGET = 0.01
"""A run has solved its instance once it is this near the best value."""

_COLUMNS = ("iteration", "oracle_calls", "seconds", "value", "gap", "upper_bound")
_VERDICTS = ("feasible", "checked")
"""The referee's columns. A step counts unless one of them is false; older files have neither."""
_MOST_ROWS = 2000
_SOLVED = int(np.abs(TARGETS - TARGET).argmin())


class Cost(NamedTuple):
    oracle_calls: float
    seconds: float


def spread(last: float, points: int, *, whole: bool) -> Array:
    """Places from 0 to `last`: even ones, and more near the start, where most happens."""
    if whole and last < points:
        return np.arange(last + 1, dtype=np.float64)
    if last <= 0:
        return np.zeros(1)
    early = np.geomspace(1 if whole else last / 1000, last, points // 3, endpoint=False)
    places = np.concatenate([np.linspace(0, last, points - len(early)), early])
    return np.unique(places.round() if whole else places)


@dataclass
class Trajectories:
    """Keeps nothing of a trajectory but what it cost to reach each target."""

    unreadable: set[str] = field(default_factory=set)
    _costs: dict[str, Array] = field(default_factory=dict)

    def thinned(self, run: Run) -> dict[str, Array] | None:
        """The columns, with the `best` value so far and its `shortfall`."""
        costs = self._costs[run.run_id] = np.full((2, len(TARGETS)), math.inf)
        try:
            return _recall(run, run.reference, costs) if run.reference else _read(run, costs)
        except UNREADABLE:
            self.unreadable.add(run.run_id)
            return None

    def costs(self, run: Run) -> Array:
        """A row of calls and one of seconds, with a column for each target; ∞ if it is missed."""
        # A sampled objective's trajectory may flatter it, so the final value must agree.
        met = run.shortfall <= TARGETS
        if met.any() and run.run_id not in self._costs:
            self.thinned(run)
        seconds = math.inf if run.reference else run.seconds or 0
        whole = np.array([[run.oracle_calls or 0], [seconds]])
        return np.where(met, np.minimum(self._costs.get(run.run_id, whole), whole), math.inf)

    def cost(self, run: Run) -> Cost:
        """What it took to come within `TARGET`."""
        if run.shortfall > TARGET:
            return Cost(math.inf, math.inf)
        return Cost(*self.costs(run)[:, _SOLVED].tolist())


def _read(run: Run, costs: Array) -> dict[str, Array] | None:
    parts, best = [], -math.inf
    with open_file(run.trajectory) as file:
        kept = spread(file.metadata.num_rows - 1, _MOST_ROWS, whole=True).astype(np.int64)
        verdicts = [name for name in _VERDICTS if name in file.schema_arrow.names]
        for start, columns in batches(file, [*_COLUMNS, *verdicts]):
            table = np.array(columns)
            _, calls, seconds, value, gap, _ = table[: len(_COLUMNS)]
            counts = (table[len(_COLUMNS) :] != 0).all(axis=0)
            value[~counts] = gap[~counts] = math.nan
            so_far = np.fmax(np.fmax.accumulate(value), best)
            best, shortfall = so_far[-1], _shortfall(run, so_far)
            _lower(costs, shortfall, calls, seconds)
            rows = kept[(start <= kept) & (kept < start + len(value))] - start
            # Thinning must not lose the few steps that were checked.
            latest = np.maximum.accumulate(np.where(counts, np.arange(len(value)), 0))
            rows = np.union1d(rows, latest[rows])
            parts.append(np.vstack([table[: len(_COLUMNS)], so_far, shortfall])[:, rows])
    if not parts:
        return None
    return dict(zip((*_COLUMNS, "best", "shortfall"), np.hstack(parts), strict=True))


def _recall(run: Run, stored: Reference, costs: Array) -> dict[str, Array] | None:
    """A stored run has only its best value by calls, which holds until the next improvement."""
    if not stored.curve:
        return None
    calls, best = np.repeat(np.array(stored.curve, dtype=np.float64), 2, axis=0).T
    calls[2::2] -= 0.5
    calls, best = calls[1:], best[:-1]
    unknown, shortfall = np.full(len(calls), math.nan), _shortfall(run, best)
    _lower(costs, shortfall, calls, np.full(len(calls), math.inf))
    known = {"oracle_calls": calls, "best": best, "shortfall": shortfall}
    return dict.fromkeys(_COLUMNS, unknown) | known


def _shortfall(run: Run, best: Array) -> Array:
    return np.where(np.isfinite(best), run.instance.shortfall(best), math.inf)


def _lower(costs: Array, shortfall: Array, calls: Array, seconds: Array) -> None:
    """Lower each target's costs to those of the first step that meets it."""
    first = np.searchsorted(-shortfall, -TARGETS)
    met = first < len(shortfall)
    costs[:, met] = np.minimum(costs[:, met], [calls[first[met]], seconds[first[met]]])
