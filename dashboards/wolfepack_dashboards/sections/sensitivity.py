"""How the results depend on each parameter that was swept."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from wolfepack_dashboards.labels import method, natural, number, without
from wolfepack_dashboards.model import Axis, Chart, Grid, Series
from wolfepack_dashboards.runs import Run, grouped
from wolfepack_dashboards.styles import MOST_SERIES, Styles

_EFFORT = ("iterations", "time_limit", "call_limit", "shards", "threads", "certify", "round")
_MOST_LEVELS = 25
"""A parameter with more values than this was drawn at random, so each run is a point."""
_MOST_POINTS = 1000
_MOST_FACETS = 6


@dataclass(frozen=True)
class _Parameter:
    name: str
    axis: Axis
    places: dict[str, float]
    numeric: bool

    def place(self, run: Run) -> float:
        return self.places[str(run.parameters[self.name])]

    @property
    def scattered(self) -> bool:
        return len(self.places) > _MOST_LEVELS


def sensitivity(runs: Sequence[Run], styles: Styles) -> Grid | None:
    """Charts of one sweep's finished runs. Seeds are the bands and solvers the lines."""
    names = {name for run in runs for name in run.parameters} - {"seed", "solver", "problem"}
    charts: list[Chart] = []
    for name in sorted(names, key=natural):
        swept = [run for run in runs if name in run.parameters]
        parameter = _parameter(name, {str(run.parameters[name]) for run in swept})
        if len(parameter.places) > 1:
            charts += _charts(parameter, swept, styles)
    note = (
        "A point is the mean over seeds and the other parameters, and its band their range. "
        "Where a parameter has many values, each point is a run."
    )
    return Grid("", charts, note) if charts else None


def _charts(parameter: _Parameter, runs: Sequence[Run], styles: Styles) -> Iterator[Chart]:
    def chart(title: str, y: Axis, chosen: Sequence[Run], figure: Callable[[Run], float]) -> Chart:
        lines, note = _lines(parameter.name, chosen)
        series = [_series(name, parameter, lines[name], figure, styles) for name in lines]
        return Chart(title, parameter.axis, y, series, note)

    name = parameter.name
    # With one run on each instance, every run would be the best.
    if len({run.instance.name for run in runs}) < len(runs) or not _sets_problem(name):
        below = Axis("Below the best value found", suffix="%", from_zero=True)
        yield chart(f"Quality by {name}", below, runs, lambda run: 100 * run.shortfall)
    if name in _EFFORT:
        seconds = Axis("Seconds", from_zero=True)
        yield chart(f"Time by {name}", seconds, runs, lambda run: run.seconds or 0)
    if _sets_problem(name):
        for facet, chosen in _facets(parameter, runs).items():
            yield chart(
                f"Value by {name}{facet}", Axis("Value"), chosen, lambda run: run.value or 0
            )


def _sets_problem(name: str) -> bool:
    return name.partition(".")[0] not in ("solver", "seed", *_EFFORT)


def _parameter(name: str, values: set[str]) -> _Parameter:
    suffix = "%" if all(value.endswith("%") for value in values) else ""
    figures = {value: number(value.removesuffix(suffix)) for value in values}
    places = {value: figure for value, figure in figures.items() if figure is not None}
    if len(places) < len(values):
        return _categories(name, sorted(values, key=natural))
    least, most = min(places.values()), max(places.values())
    levels = sorted({place: f"{place:g}{suffix}" for place in places.values()}.items())
    axis = Axis(name, least > 0 and most >= 30 * least, suffix, levels if len(levels) < 6 else None)
    return _Parameter(name, axis, places, True)


def _categories(name: str, values: list[str]) -> _Parameter:
    # What all the values start with, such as a folder or a generator, goes in the title.
    starts = [values[0][: mark.end()] for mark in re.finditer("[:,/]", values[0])]
    start = max((s for s in starts if all(v.startswith(s) for v in values)), default="")
    ticks = [(place, value.removeprefix(start)) for place, value in enumerate(values)]
    title = f"{name} {start}…" if start else name
    axis = Axis(title, ticks=ticks[:: 1 + len(ticks) // (_MOST_LEVELS + 1)])
    return _Parameter(name, axis, {value: place for place, value in enumerate(values)}, False)


def _facets(parameter: _Parameter, runs: Sequence[Run]) -> dict[str, list[Run]]:
    """The runs split by the rest of the problem, since values on two graphs do not average."""
    # Across datasets or objectives, quality is the better measure, if there are rivals to give it.
    if not parameter.numeric and len({run.instance.name for run in runs}) < len(runs):
        return {}
    levels: dict[str, set[str]] = {}
    for run in runs:
        for name, value in run.parameters.items():
            levels.setdefault(name, set()).add(str(value))
    others = [
        name
        for name in sorted(levels)
        if name != parameter.name and _sets_problem(name) and 1 < len(levels[name]) <= _MOST_LEVELS
    ]

    def facet(run: Run) -> str:
        return "".join(f", {n}={run.parameters[n]}" for n in others if n in run.parameters)

    facets = grouped(runs, facet)
    varied = [name for name in facets if len(set(map(parameter.place, facets[name]))) > 1]
    return {name: facets[name] for name in sorted(varied, key=natural)[:_MOST_FACETS]}


def _lines(name: str, runs: Sequence[Run]) -> tuple[dict[str, list[Run]], str]:
    """The runs on each line, and a note if some had to be pooled or left out."""
    own = name.startswith("solver.") or name in _EFFORT
    option = name.removeprefix("solver.") if own else ""
    lines, note = grouped(runs, lambda run: without(run.solver, option)), ""
    if len(lines) > MOST_SERIES:
        lines = grouped(runs, lambda run: method(without(run.solver, option)))
        note = "The settings of each method are pooled."
    kept = sorted(lines, key=lambda line: (-len(lines[line]), line))[:MOST_SERIES]
    if len(kept) < len(lines):
        note += f" The {len(kept)} with the most runs are drawn."
    return {line: lines[line] for line in sorted(kept, key=natural)}, note


def _series(
    name: str,
    parameter: _Parameter,
    runs: Sequence[Run],
    figure: Callable[[Run], float],
    styles: Styles,
) -> Series:
    style = styles.shared(run.solver for run in runs)
    runs = sorted(runs, key=parameter.place)
    if parameter.scattered:
        points = [[run] for run in runs[:: 1 + (len(runs) - 1) // _MOST_POINTS]]
    else:
        points = list(grouped(runs, parameter.place).values())
    figures = [[figure(run) for run in point] for point in points]
    low, high = list(map(min, figures)), list(map(max, figures))
    colours = [styles.shared(run.solver for run in point).colour for point in points]
    x = np.array([parameter.place(point[0]) for point in points], dtype=float)
    return Series(
        name,
        "joined" if parameter.numeric and not parameter.scattered else "points",
        style,
        x,
        list(map(fmean, figures)),
        None if low == high else (low, high),
        None if set(colours) == {style.colour} else colours,
    )
