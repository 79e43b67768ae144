"""How each solver's value, gap and bound move on one problem, with bands over seeds."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wolfepack_dashboards.files import Array
from wolfepack_dashboards.model import Axis, Chart, Grid, Series, Style
from wolfepack_dashboards.runs import Run, evenly, mean, ranked
from wolfepack_dashboards.styles import GREY, Styles, shortlist
from wolfepack_dashboards.trajectories import Trajectories, spread

VALUE_BY_ITERATION = "Value by iteration"

_LEAST_SHORTFALL = 1e-4
_X_AXES = {
    "iteration": Axis("Iteration", whole=True),
    "oracle_calls": Axis("Oracle calls", whole=True),
    "seconds": Axis("Seconds"),
}


class _View(NamedTuple):
    title: str
    x: str
    y: str
    axis: Axis
    note: str = ""


_VIEWS = (
    _View(
        VALUE_BY_ITERATION,
        "iteration",
        "value",
        Axis("Value of the iterate"),
        "A solver may restart, or return an earlier iterate.",
    ),
    _View("Value by oracle call", "oracle_calls", "best", Axis("Best value so far")),
    _View("Value by time", "seconds", "best", Axis("Best value so far")),
    _View(
        "Distance from the best",
        "iteration",
        "shortfall",
        Axis("Below the best value", log=True, suffix="%"),
        f"Of the best iterate so far, down to {_LEAST_SHORTFALL:g}%.",
    ),
    _View(
        "Gap",
        "iteration",
        "gap",
        Axis("Frank-Wolfe gap", log=True),
        "A gap of zero is not drawn, and some solvers have none.",
    ),
    _View(
        "Upper bound",
        "iteration",
        "upper_bound",
        Axis("Bound on the optimum"),
        "What each run had proved by then.",
    ),
)


class _Band:
    """The mean and range of curves on one grid, updated a run at a time."""

    def __init__(self, grid: Array) -> None:
        self._grid = grid
        self._count = 0
        self._sum = np.zeros_like(grid)
        self._low = np.full_like(grid, np.inf)
        self._high = np.full_like(grid, -np.inf)

    def add(self, x: Array, y: Array) -> None:
        known = np.isfinite(x) & np.isfinite(y)
        if not known.any():
            return
        # A run that stopped early keeps its last figure; before its first there is none.
        curve = np.interp(self._grid, x[known], y[known], left=np.nan)
        self._count += 1
        self._sum += curve
        self._low = np.minimum(self._low, curve)
        self._high = np.maximum(self._high, curve)

    def series(self, name: str, style: Style) -> Series | None:
        drawn = np.isfinite(self._sum)
        if not self._count or not drawn.any():
            return None
        low, high = self._low[drawn], self._high[drawn]
        band = None if np.array_equal(low, high) else (low, high)
        return Series(name, "curve", style, self._grid[drawn], self._sum[drawn] / self._count, band)


def convergence(
    runs: Sequence[Run], styles: Styles, trajectories: Trajectories, points: int, seeds: int
) -> Grid:
    """Charts of one problem's finished runs, each curve of at most `points` and `seeds`."""
    solvers = ranked(runs)
    shown = shortlist(list(solvers))
    drawn: dict[_View, list[Series]] = {view: [] for view in _VIEWS}
    for solver in shown:
        for view, band in _bands(evenly(solvers[solver], seeds), trajectories, points).items():
            if curve := band.series(solver, styles[solver]):
                drawn[view].append(curve)
    charts = []
    for view, series in drawn.items():
        if any(_worth_drawing(view, each) for each in series):
            x, ceiling = _x_axis(view, series), _ceiling(view, series, runs)
            charts.append(Chart(view.title, x, view.axis, series + ceiling, view.note))
    notes = []
    if any(len(solvers[solver]) > 1 for solver in shown):
        notes.append("A line is the mean over seeds and repeats, and its band their range.")
    if any(len(solvers[solver]) > seeds for solver in shown):
        notes.append(f"At most {seeds} runs of each solver are drawn.")
    if len(shown) < len(solvers):
        notes.append(f"Of {len(solvers):,} solvers, each method's best are drawn.")
    if any(run.standard_error is not None for run in runs):
        notes.append("Curves show sampled values as the solver saw them; the table, fresh ones.")
    return Grid("Convergence", charts, " ".join(notes), one_legend=True)


def _worth_drawing(view: _View, series: Series) -> bool:
    # A bound that no step improves is already in the table.
    if view.y == "upper_bound":
        return bool(np.ptp(series.y))
    if view.y == "shortfall":
        return max(series.y) > 2 * _LEAST_SHORTFALL
    return not view.axis.log or max(series.y) > 0


def _x_axis(view: _View, series: Sequence[Series]) -> Axis:
    """Costs go on a logarithmic axis if one long run would squeeze the others into a corner."""
    ends = [each.x[-1] for each in series]
    uneven = max(ends) > 5 * min(ends) and all(each.x[0] > 0 for each in series)
    return replace(_X_AXES[view.x], log=bool(uneven))


def _bands(runs: Sequence[Run], trajectories: Trajectories, points: int) -> dict[_View, _Band]:
    grids = {
        "iteration": spread(max(run.iterations or 0 for run in runs), points, whole=True),
        "oracle_calls": spread(max(run.oracle_calls or 0 for run in runs), points, whole=True),
        "seconds": spread(max(run.seconds or 0 for run in runs), points, whole=False),
    }
    bands = {view: _Band(grids[view.x]) for view in _VIEWS}
    for run in runs:
        if columns := trajectories.thinned(run):
            columns["shortfall"] = np.maximum(100 * columns["shortfall"], _LEAST_SHORTFALL)
            for view, band in bands.items():
                band.add(columns[view.x], columns[view.y])
    return bands


def _ceiling(view: _View, series: Sequence[Series], runs: Sequence[Run]) -> list[Series]:
    """The bound on the optimum, unless it is so loose that it would flatten the curves."""
    bounds = [run.instance.upper_bound for run in runs]
    bound = None if None in bounds else mean(bounds)
    if view.y not in ("value", "best") or bound is None:
        return []
    top, bottom = max(max(each.y) for each in series), min(min(each.y) for each in series)
    if bound - top > (top - bottom) / 4:
        return []
    ends = [min(each.x[0] for each in series), max(each.x[-1] for each in series)]
    return [Series("upper bound", "guide", Style(GREY, (3, 3)), ends, [bound, bound])]
