"""The share of targets that each solver reaches within a cost, as COCO plots it."""

from collections.abc import Mapping

import numpy as np

from wolfepack_dashboards.files import Array
from wolfepack_dashboards.labels import counted, natural
from wolfepack_dashboards.model import Axis, Chart, Grid, Series
from wolfepack_dashboards.runs import evenly
from wolfepack_dashboards.sections.comparison import Comparison
from wolfepack_dashboards.styles import Styles
from wolfepack_dashboards.trajectories import TARGETS, Trajectories

BY_CALLS, BY_TIME = "Targets reached by oracle call", "Targets reached by time"

_MOST_RUNS = 600
"""Each costs the reading of its trajectory."""
_POINTS = 150


def targets(comparison: Comparison, styles: Styles, trajectories: Trajectories) -> Grid | None:
    each = _MOST_RUNS // len(comparison.solvers)
    rows = evenly(list(comparison.runs.values()), each)
    calls: dict[str, Array] = {}
    seconds: dict[str, Array] = {}
    weights: dict[str, Array] = {}
    sampled = len(rows) < len(comparison.runs)
    for solver in sorted(comparison.solvers, key=natural):
        groups = [evenly(row[solver], each // len(rows)) for row in rows]
        runs = [run for group in groups for run in group]
        sampled |= len(runs) < sum(len(row[solver]) for row in rows)
        costs = np.hstack([trajectories.costs(run) for run in runs])
        # A problem weighs the same however many seeds were run on it.
        shares = [100 / len(group) / len(rows) for group in groups for _ in group]
        weights[solver] = np.repeat(shares, len(TARGETS)) / len(TARGETS)
        calls[solver] = np.maximum(costs[0], 1)
        if not any(run.reference for run in runs):
            seconds[solver] = np.maximum(costs[1], 1e-6)
    y = Axis("Share of targets reached", suffix="%", from_zero=True)
    views = ((BY_CALLS, "Oracle calls", calls), (BY_TIME, "Seconds", seconds))
    charts = [
        Chart(title, Axis(unit, log=True), y, series)
        for title, unit, costs_of in views
        if (series := _steps(costs_of, weights, styles))
    ]
    note = (
        f"Higher and further left is better. Each of {counted(len(rows), 'problem')} has "
        f"{len(TARGETS)} targets: to come within {TARGETS[0]:.0%}, and so on down to "
        f"{TARGETS[-1]:.3%}, of the published value, or else of the best found."
    )
    note += " The runs are an even sample; narrow the report with --where for all." * sampled
    return Grid("Targets", charts, note, one_legend=True) if charts else None


def _steps(
    costs: Mapping[str, Array], weights: Mapping[str, Array], styles: Styles
) -> list[Series]:
    reached = np.concatenate([[], *(own[np.isfinite(own)] for own in costs.values())])
    if not len(reached):
        return []
    x = np.geomspace(reached.min(), 1.5 * reached.max(), _POINTS)
    return [
        Series(solver, "steps", styles[solver], x, (own <= x[:, None]) @ weights[solver])
        for solver, own in costs.items()
    ]
