"""Performance profiles, after Dolan and Moré: on what share of cases is a solver within reach?"""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from wolfepack_dashboards.labels import counted, method, natural
from wolfepack_dashboards.model import Axis, Chart, Grid, Series, Style
from wolfepack_dashboards.runs import Run, evenly, grouped
from wolfepack_dashboards.styles import MOST_SERIES, Styles
from wolfepack_dashboards.trajectories import TARGET, Trajectories

Case = Mapping[str, Sequence[Run]]
"""Each rival's runs on one instance with one seed."""

_LEAST_SHORTFALL = 1e-4
_MOST_CORNERS = 200
_MOST_RUNS = 600
"""In the profiles of cost, where each needs its trajectory read."""


def profiles(runs: Sequence[Run], styles: Styles, trajectories: Trajectories) -> Grid | None:
    pooled = len({run.solver for run in runs}) > MOST_SERIES
    rivals = grouped(runs, lambda run: method(run.solver) if pooled else run.solver)
    shown = sorted(rivals, key=lambda name: (-len(rivals[name]), name))[:MOST_SERIES]
    entries = [(name, run) for name in sorted(shown, key=natural) for run in rivals[name]]
    cases: list[Case] = []
    for group in grouped(entries, lambda entry: (entry[1].instance.name, entry[1].seed)).values():
        case = {n: [run for _, run in e] for n, e in grouped(group, lambda e: e[0]).items()}
        if len(case) > 1:
            cases.append(case)
    if not cases:
        return None
    looks = {name: styles.shared(run.solver for run in rivals[name]) for name in shown}

    shortfalls = [
        {name: max(100 * figure, _LEAST_SHORTFALL) for name, figure in scores.items()}
        for scores in _scores(cases, lambda run: run.shortfall)
    ]
    read = _sample(cases)
    fresh = [{name: own for name, own in case.items() if not own[0].reference} for case in read]
    timed = [case for case in fresh if len(case) > 1]
    calls = _ratios(_scores(read, lambda run: max(trajectories.cost(run).oracle_calls, 1)))
    seconds = _ratios(_scores(timed, lambda run: max(trajectories.cost(run).seconds, 1e-6)))
    near = f"to come within {TARGET:.0%} of the best value."
    charts = [
        _chart(
            "Profile of quality",
            Axis("Below the best value, at most", log=True, suffix="%"),
            _steps(shortfalls, _LEAST_SHORTFALL, looks),
            "Where each solver ends.",
        ),
        _chart(
            "Profile of oracle calls",
            Axis("Calls against the fewest, at most", log=True, suffix="×"),
            _steps(calls, 1, looks),
            f"The calls it takes {near}",
        ),
        _chart(
            "Profile of time",
            Axis("Time against the fastest, at most", log=True, suffix="×"),
            _steps(seconds, 1, looks),
            f"The time it takes {near}",
        ),
    ]
    note = (
        f"Higher and further left is better. Over {counted(len(cases), 'case')}, each an instance "
        "and a seed that several solvers ran on; a solver is judged on those it entered, and "
        "loses those it failed."
    )
    if pooled:
        note += " Each method is credited with its best setting on each case."
    if len(shown) < len(rivals):
        note += f" The {len(shown)} with the most runs are drawn."
    if _size(read) < _size(cases):
        note += f" Calls and time are from an even sample of {counted(len(read), 'case')}."
    return Grid("", [chart for chart in charts if chart.series], note, one_legend=True)


def _size(cases: Sequence[Case]) -> int:
    return sum(len(runs) for case in cases for runs in case.values())


def _sample(cases: Sequence[Case]) -> Sequence[Case]:
    """Fewer cases if there are too many runs, and of a case that is too large, the best runs."""
    if (size := _size(cases)) <= _MOST_RUNS:
        return cases
    cases = evenly(cases, max(len(cases) * _MOST_RUNS // size, 20))
    each = max(_MOST_RUNS // sum(map(len, cases)), 1)
    return [
        {name: sorted(runs, key=lambda run: run.shortfall)[:each] for name, runs in case.items()}
        for case in cases
    ]


def _scores(cases: Sequence[Case], measure: Callable[[Run], float]) -> list[dict[str, float]]:
    return [{name: min(map(measure, runs)) for name, runs in case.items()} for case in cases]


def _ratios(cases: Sequence[dict[str, float]]) -> list[dict[str, float]]:
    return [
        {
            name: cost / min(costs.values()) if math.isfinite(cost) else math.inf
            for name, cost in costs.items()
        }
        for costs in cases
    ]


def _steps(
    cases: Sequence[dict[str, float]], start: float, looks: Mapping[str, Style]
) -> list[Series]:
    finite = (score for case in cases for score in case.values() if math.isfinite(score))
    end = 2 * max(finite, default=start)
    series = []
    for name in sorted({name for case in cases for name in case}, key=natural):
        scores = np.sort([case[name] for case in cases if name in case])
        corners = np.unique([start, *scores[np.isfinite(scores)], end])
        corners = corners[np.unique(np.linspace(0, len(corners) - 1, _MOST_CORNERS).astype(int))]
        share = 100 * np.searchsorted(scores, corners, side="right") / len(scores)
        series.append(Series(name, "steps", looks[name], corners, share))
    return series


def _chart(title: str, x: Axis, series: Sequence[Series], note: str) -> Chart:
    return Chart(title, x, Axis("Share of cases", suffix="%", from_zero=True), series, note)
