"""Charts as PDF and PNG files for papers, drawn by Matplotlib with no browser."""

import textwrap
import warnings
from io import BytesIO
from typing import Any

import matplotlib
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wolfepack_dashboards.model import Axis, Chart, RankDiagram, Series

_SETTINGS: Any = {
    # A label with two dollar signs is not a formula.
    "text.parse_math": False,
    "text.usetex": False,
    # Publishers refuse Type 3 fonts.
    "pdf.fonttype": 42,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#E8EAEE",
    "hatch.linewidth": 0.6,
}
_MARKERS = {
    "circle": "o",
    "square": "s",
    "diamond": "D",
    "triangle-up": "^",
    "triangle-down": "v",
    "cross": "P",
    "x": "X",
}


def pictures(chart: Chart | RankDiagram, subject: str) -> dict[str, bytes]:
    """The chart's files, by suffix."""
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        # A label in a script that the font lacks gets boxes, which says the same.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = _figure(chart, subject) if isinstance(chart, Chart) else _ranks(chart)
        pdf, png = BytesIO(), BytesIO()
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        figure.set_layout_engine("none")
        figure.savefig(png, format="png", dpi=300)
    return {"pdf": pdf.getvalue(), "png": png.getvalue()}


def _figure(chart: Chart, subject: str) -> Figure:
    names = list(dict.fromkeys(series.name for series in chart.series))
    longest = max(map(len, names), default=0)
    columns = 1 if longest > 44 else 2 if longest > 22 else 3
    lines = [*_folded(subject), *_folded(chart.title)]
    height = 3.1 + 0.17 * len(lines) + 0.16 * -(-len(names) // columns)
    figure = Figure((5.5, height), layout="constrained")
    axes = figure.subplots()
    figure.suptitle("\n".join(lines), fontsize=9)
    axes.set_title(_legible(chart.note, 100), fontsize=7, color="#5B6574")

    keys: dict[str, Any] = {}
    stacks: dict[float, float] = {}
    for place, series in enumerate(chart.series):
        # Series that share a category stand side by side.
        slot = (place + 0.5) / len(chart.series) - 0.5
        if series.shape == "bars":
            key = _bars(axes, chart, series, slot, stacks)
        else:
            key = _line(axes, chart, series, slot)
        keys.setdefault(series.name, key)
    _axis(axes, "x", chart.x)
    _axis(axes, "y", chart.y)
    legend = figure.legend(
        keys.values(),
        ["name"] * len(keys),
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=7,
        columnspacing=1,
        handlelength=3.2,
    )
    # Given as a label, a name that starts with an underscore may be left out.
    for text, name in zip(legend.get_texts(), keys, strict=True):
        text.set_text(_legible(name, 80))
    return figure


def _ranks(diagram: RankDiagram) -> Figure:
    """Solvers on an axis of mean rank, named on the nearer side. A unit of height is a line."""
    count = len(diagram.solvers)
    half, below = -(-count // 2), 1 + 0.4 * len(diagram.groups)
    figure = Figure((5.5, 0.6 + 0.2 * (below + half)), layout="constrained")
    axes = figure.subplots()
    axes.set(xlim=(1, count), ylim=(below + half - 0.5, 0), xticks=range(1, count + 1), yticks=[])
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
    axes.xaxis.tick_top()
    axes.set_title("Mean rank", fontsize=9)
    for place, (name, rank, colour) in enumerate(diagram.solvers):
        side, row = (-1, place) if place < half else (1, count - 1 - place)
        x, y = (count + 1 + side * 1.06 * (count - 1)) / 2, below + row
        axes.plot([rank, rank, x], [0, y, y], color=colour, linewidth=1.2, clip_on=False)
        axes.annotate(
            f"{_legible(name, 26)} ({rank:.2f})",
            (x, y),
            (3 * side, 0),
            textcoords="offset points",
            annotation_clip=False,
            ha="right" if side < 0 else "left",
            va="center",
            fontsize=8,
        )
    for row, (low, high) in enumerate(diagram.groups):
        # It overhangs, so that it shows between solvers of the same rank.
        ends = (low - 0.01 * count, high + 0.01 * count)
        axes.plot(ends, [0.5 + 0.4 * row] * 2, color="black", linewidth=2.8, clip_on=False)
    return figure


def _line(axes: Axes, chart: Chart, series: Series, slot: float) -> Any:
    shape, style = series.shape, series.style
    x, y = np.asarray(series.x, float), np.asarray(series.y, float)
    if chart.y.log:
        y = np.where(y > 0, y, np.nan)
    if shape == "points" and chart.x.ticks:
        x = x + 0.6 * slot
    if series.band:
        low, high = np.asarray(series.band, float)
        low = np.where(low > 0, low, y) if chart.y.log else low
        if shape == "points":
            axes.vlines(x, low, high, color=style.colour, linewidth=0.7)
        else:
            axes.fill_between(x, low, high, color=style.colour, alpha=0.14, linewidth=0)
    size = 11 if shape == "rings" else 2 if shape == "points" and len(x) > 50 else 4
    # Each curve's markers start at another place, so that none hides the others'.
    stride = max(len(x) // 5, 1)
    few = slice(int((slot + 0.5) * stride), None, stride)
    (line,) = axes.plot(
        x,
        y,
        color=style.colour,
        linewidth=0.9 if shape == "guide" else 1.3,
        linestyle="" if shape in ("points", "rings") else (0, style.dash) if style.dash else "-",
        drawstyle="steps-post" if shape == "steps" else "default",
        marker="" if shape == "guide" else _MARKERS[style.marker],
        markersize=size,
        markevery=few if shape in ("curve", "steps") else None,
        markerfacecolor="none" if series.projected or shape == "rings" else style.colour,
    )
    if series.colours:
        axes.scatter(x, y, (size + 1) ** 2, series.colours, marker=line.get_marker(), zorder=3)
    return line


def _bars(axes: Axes, chart: Chart, series: Series, slot: float, stacks: dict[float, float]) -> Any:
    x, y = np.asarray(series.x, float), np.nan_to_num(np.asarray(series.y, float))
    hatched = series.projected or (not chart.stacked and series.style.dash)
    bottom = np.array([stacks.get(place, 0.0) for place in x])
    if chart.stacked:
        stacks.update(zip(x, bottom + y, strict=True))
    return axes.bar(
        x if chart.stacked else x + 0.8 * slot,
        y,
        0.8 if chart.stacked else 0.8 / len(chart.series),
        bottom,
        color=series.style.colour,
        edgecolor="white",
        linewidth=0,
        hatch="////" if hatched else None,
    )


def _axis(axes: Axes, name: str, axis: Axis) -> None:
    drawn = getattr(axes, f"{name}axis")
    drawn.set_label_text(_legible(axis.title, 60))
    drawn.grid(axis.log or not axis.ticks)
    least, most = drawn.get_data_interval()
    if axis.log and most > 0:
        axes.set(**{f"{name}scale": "log"})
        drawn.set_minor_locator(ticker.NullLocator())
        if 0 < most < 150 * least:
            drawn.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    elif axis.whole:
        drawn.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if axis.ticks:
        labels = [_legible(text, 22) for _, text in axis.ticks]
        tilt = {"rotation": 40, "ha": "right"} if sum(len(t) + 2 for t in labels) > 60 else {}
        drawn.set_ticks([place for place, _ in axis.ticks], labels, **tilt)
    else:
        drawn.set_major_formatter(lambda value, _: f"{round(value, 30) + 0:,.9g}{axis.suffix}")
    if axis.from_zero:
        axes.update_datalim([(0, 0)], updatex=name == "x", updatey=name == "y")
        axes.autoscale_view()


def _legible(text: str, most: int) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if len(text) <= most else f"{text[: most - 1]}…"


def _folded(text: str) -> list[str]:
    return textwrap.wrap(_legible(text, 150), 75)
