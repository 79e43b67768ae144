"""What a report says, apart from how it is drawn. The page and the exported figures both read it.

All text here is plain. Whatever draws it must escape it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Numbers = Sequence[float] | NDArray[np.float64]
"""NaN stands where there is nothing to draw."""
Cell = str | float | None
Format = Literal[
    "text", "prose", "code", "solver", "problem", "verdict",
    "number", "rough", "amount", "rank", "count", "percent", "proven", "seconds", "bytes",
]  # fmt: skip
"""`rough` has three digits, and an `amount` a bar. `proven` is a percentage that is rounded down,
so as not to claim too much."""

MOST_ROWS = 5000
"""Of any one table, so that the page stays small."""


@dataclass(frozen=True)
class Style:
    colour: str
    dash: tuple[int, ...] = ()
    """Lengths on and off, in line widths."""
    marker: str = "circle"


@dataclass(frozen=True)
class Series:
    name: str
    shape: Literal["curve", "steps", "joined", "points", "guide", "rings", "bars"]
    """A curve has a few markers and a joined line one at each point. Rings flag other points."""
    style: Style
    x: Numbers
    y: Numbers
    band: tuple[Numbers, Numbers] | None = None
    colours: Sequence[str] | None = None
    """One for each point, where they differ from the line's."""
    projected: bool = False
    """Not measured, so drawn hollow or hatched."""


@dataclass(frozen=True)
class Axis:
    title: str
    log: bool = False
    suffix: str = ""
    ticks: Sequence[tuple[float, str]] | None = None
    from_zero: bool = False
    whole: bool = False


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    note: str = ""
    stacked: bool = False


@dataclass(frozen=True)
class Column:
    title: str
    format: Format = "text"
    meaning: str = ""


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    paged: bool = True
    bold: Sequence[tuple[int, int]] = ()
    """Cells, by row and column."""
    footer: Sequence[Sequence[str]] = ()

    def without_empty_columns(self) -> "Table":
        kept = [i for i in range(len(self.columns)) if any(r[i] is not None for r in self.rows)]
        rows = [[row[i] for i in kept] for row in self.rows]
        return replace(self, columns=[self.columns[i] for i in kept], rows=rows)


@dataclass(frozen=True)
class Grid:
    """Charts side by side."""

    title: str
    charts: Sequence[Chart]
    note: str = ""
    one_legend: bool = False


@dataclass(frozen=True)
class RankDiagram:
    """A critical-difference diagram."""

    title: str
    solvers: Sequence[tuple[str, float, str]]
    """Each one's name, mean rank and colour, best first."""
    groups: Sequence[tuple[float, float]]
    """The ends of the bars that join solvers which cannot be told apart."""
    note: str = ""


Block = Table | Grid | RankDiagram


@dataclass(frozen=True)
class Panel:
    blocks: Sequence[Block]
    title: str = ""
    note: str = ""


@dataclass(frozen=True)
class Section:
    """If it has several panels, the reader picks one at a time."""

    title: str
    panels: Sequence[Panel]
    note: str = ""


@dataclass(frozen=True)
class Report:
    title: str
    facts: Sequence[tuple[str, str]]
    sections: Sequence[Section]
    colours: Mapping[str, str] = field(default_factory=dict)
    """Each solver's colour."""
    note: str = ""

    def blocks(self) -> Iterator[tuple[str, Block]]:
        """Each block, after its subject: the title of its panel or else of its section."""
        for section in self.sections:
            for panel in section.panels:
                yield from ((panel.title or section.title, block) for block in panel.blocks)

    def charts(self) -> Iterator[tuple[str, Chart]]:
        for subject, block in self.blocks():
            if isinstance(block, Grid):
                yield from ((subject, chart) for chart in block.charts)

    def figures(self) -> list[tuple[str, Chart | RankDiagram]]:
        diagrams = ((s, block) for s, block in self.blocks() if isinstance(block, RankDiagram))
        return [*diagrams, *self.charts()]

    def tables(self) -> list[tuple[str, Table]]:
        return [(subject, block) for subject, block in self.blocks() if isinstance(block, Table)]
