"""Scaling studies: speed-up, efficiency and where a step's time goes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa

from wolfepack_dashboards.model import (
    Axis,
    Chart,
    Column,
    Grid,
    Panel,
    Section,
    Series,
    Style,
    Table,
)
from wolfepack_dashboards.runs import grouped
from wolfepack_dashboards.styles import GREY, nth_style

Point = Mapping[str, Any]

_PARTS = {
    "compute_seconds": ("Compute", "#332288"),
    "wait_seconds": ("Slowest-shard wait", "#88CCEE"),
    "communication_seconds": ("Communication", "#DDCC77"),
    "coordinator_seconds": ("Coordinator", "#AA4499"),
}
_CROWDED = "more shards than cores"


def scaling(studies: pa.Table) -> Section:
    panels = []
    for study, points in sorted(grouped(studies.to_pylist(), lambda p: p["study"]).items())[::-1]:
        points.sort(key=lambda point: (point["projected"], point["shards"]))
        modes = grouped(points, lambda point: point["mode"])
        drawn = [mode for mode in sorted(modes) if any(p["shards"] for p in modes[mode])]
        grids = [grid for mode in drawn for grid in _grids(mode, modes[mode])]
        title = f"{points[0]['objective']}, study {study}"
        panels.append(
            Panel([*grids, _table(points), _costs(points)], title, points[0]["notes"] or "")
        )
    return Section("Scaling", panels)


def _grids(mode: str, points: Sequence[Point]) -> list[Grid]:
    weak = mode == "weak"
    singles = {str(p["dataset"]): p["step_seconds"] for p in points if not p["shards"]}
    points = [point for point in points if point["shards"]]
    lines = grouped(points, lambda point: "growing graph" if weak else str(point["dataset"]))
    counts = sorted({point["shards"] for point in points})
    shards = Axis("Shards", log=True, ticks=[(count, f"{count:,}") for count in counts])
    ideal = {p["shards"]: p["speedup"] / p["efficiency"] for p in points if _has_ideal(p)}
    title = f"{mode.capitalize()} scaling"
    charts = [
        Chart(
            f"{title}: speed-up",
            shards,
            Axis("Speed-up", log=True, suffix="×"),
            [*_curves(lines, "speedup"), _ideal(ideal)],
        ),
        Chart(
            f"{title}: efficiency",
            shards,
            Axis("Efficiency", suffix="%", from_zero=True),
            [*_curves(lines, "efficiency", 100), _ideal(dict.fromkeys(counts, 100))],
        ),
        Chart(
            f"{title}: time a step",
            shards,
            Axis("Seconds", log=True),
            [*_curves(lines, "step_seconds"), *_single_processes(singles, lines, counts)],
        ),
    ]
    if any(point.get("critical_path_speedup") for point in points):
        gains = _curves(lines, "critical_path_speedup", by_clock=False)
        y = Axis("Speed-up", log=True, suffix="×")
        caption = "The processor time of the coordinator plus the busiest shard."
        charts.append(Chart(f"{title}: critical path", shards, y, [*gains, _ideal(ideal)], caption))
    note = "The graph grows with the shards." if weak else "One graph, on more and more shards."
    note += " A band is the spread of the repeats."
    if any(point["projected"] for point in points):
        note += " Hollow points are a projection by the cost model, not measurements."
    breakdowns = [_breakdown(f"{title}: breakdown, {name}", line) for name, line in lines.items()]
    return [
        Grid(title, charts, note, one_legend=True),
        Grid("", breakdowns, "Where a step's time goes.", one_legend=True),
    ]


def _has_ideal(point: Point) -> bool:
    return bool(point["speedup"] and point["efficiency"])


def _ideal(figures: Mapping[int, float]) -> Series:
    counts = sorted(figures)
    return Series("ideal", "guide", Style(GREY, (3, 3)), counts, [figures[n] for n in counts])


def _single_processes(
    seconds: Mapping[str, float], lines: Mapping[str, Sequence[Point]], counts: list[int]
) -> list[Series]:
    """A level line for each curve, at the time that the best single process takes."""
    series = []
    for place, (line, points) in enumerate(lines.items()):
        if level := seconds.get(str(points[0]["dataset"])):
            label, style = f"{line} (one process)", replace(nth_style(place), dash=(6, 3))
            series.append(Series(label, "guide", style, counts, [level] * len(counts)))
    return series


def _curves(
    lines: Mapping[str, Sequence[Point]], name: str, unit: float = 1, *, by_clock: bool = True
) -> list[Series]:
    def columns(points: Sequence[Point]) -> tuple[list[float], list[float]]:
        return [p["shards"] for p in points], [unit * _figure(p[name]) for p in points]

    def edge(point: Point, end: str) -> float:
        ratio = _figure(point[end]) / (point["step_seconds"] or math.nan)
        return unit * _figure(point[name]) * (ratio if name == "step_seconds" else 1 / ratio)

    series = []
    for place, (line, points) in enumerate(lines.items()):
        style = nth_style(place)
        if measured := [point for point in points if not point["projected"]]:
            ends = [sorted(edge(p, end) for end in ("step_low", "step_high")) for p in measured]
            band = [low for low, _ in ends], [high for _, high in ends]
            series.append(
                Series(line, "joined", style, *columns(measured), band if by_clock else None)
            )
        if projected := [point for point in points if point["projected"]]:
            label, dotted = f"{line} (projection)", replace(style, dash=(1, 2))
            series.append(Series(label, "joined", dotted, *columns(projected), projected=True))
    if crowded := [p for points in lines.values() for p in points if by_clock and _crowded(p)]:
        series.append(Series(_CROWDED, "rings", Style("#B42318"), *columns(crowded)))
    return series


def _breakdown(title: str, points: Sequence[Point]) -> Chart:
    totals = [sum(point[part] or 0 for part in _PARTS) or math.nan for point in points]
    series = []
    for projected in (False, True):
        places = [i for i, point in enumerate(points) if point["projected"] == projected]
        for part, (name, colour) in _PARTS.items() if places else ():
            shares = [100 * (points[i][part] or 0) / totals[i] for i in places]
            series.append(Series(name, "bars", Style(colour), places, shares, projected=projected))
    ticks = [(i, f"{p['shards']:,}{'*' * _crowded(p)}") for i, p in enumerate(points)]
    notes = ["Hatched bars are a projection."] * any(point["projected"] for point in points)
    notes += [f"* {_CROWDED.capitalize()}."] * any(map(_crowded, points))
    y = Axis("Share of a step", suffix="%", from_zero=True)
    return Chart(title, Axis("Shards", ticks=ticks), y, series, " ".join(notes), stacked=True)


def _table(points: Sequence[Point]) -> Table:
    figures = {
        "edges": Column("Edges", "count"),
        "shards": Column("Shards", "count", "0 is the best single process"),
        "threads": Column("Threads", "count", "Of each shard"),
        "step_seconds": Column("Step", "seconds", "The median over the repeats"),
        "model_seconds": Column("Model", "seconds", "What the cost model gives for a step"),
        "speedup": Column("Speed-up", "rough"),
        "efficiency": Column("Efficiency", "percent"),
        "speedup_over_single": Column(
            "Over one process", "rough", "The speed-up over the best one"
        ),
    }
    return _listing("Points", points, figures)


def _costs(points: Sequence[Point]) -> Table:
    figures = {
        "shards": Column("Shards", "count"),
        "compute_seconds": Column("Compute", "seconds"),
        "wait_seconds": Column("Wait", "seconds", "For the slowest shard"),
        "communication_seconds": Column("Comm.", "seconds", "Communication"),
        "coordinator_seconds": Column("Coord.", "seconds", "The coordinator's own work"),
        "coordinator_processor_seconds": Column("Coord. CPU", "seconds", "Its processor time"),
        "shard_processor_seconds": Column("Shard CPU", "seconds", "That of the busiest shard"),
        "bytes_sent": Column("Sent", "bytes", "To and from the coordinator"),
        "bytes_between": Column("Between", "bytes", "From shard to shard"),
        "peak_memory_bytes": Column("Memory", "bytes", "At its peak"),
    }
    return _listing("The costs of a step", points, figures)


def _listing(title: str, points: Sequence[Point], figures: Mapping[str, Column]) -> Table:
    rows = [
        (
            *(point["mode"], point["dataset"]),
            "projection" if point["projected"] else "measured" + "*" * _crowded(point),
            *(point.get(name) for name in figures),
        )
        for point in sorted(points, key=lambda p: (p["mode"], p["mode"] != "weak" and p["dataset"]))
    ]
    columns = (Column("Mode"), Column("Dataset", "problem"), Column("Kind"), *figures.values())
    note = f"* {_CROWDED.capitalize()}." * any(map(_crowded, points))
    return Table(title, columns, rows, note).without_empty_columns()


def _crowded(point: Point) -> bool:
    return bool(point["oversubscribed"] and not point["projected"])


def _figure(cell: float | None) -> float:
    return math.nan if cell is None else cell
