"""Each problem's solvers, ranked by their mean over seeds."""

from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from wolfepack.analysis.comparison import told_apart
from wolfepack.analysis.export import export

COLUMNS = (
    "status",
    "problem",
    "instance",
    "solver",
    "seed",
    "spec",
    "value",
    "certified",
    "seconds",
)
_SOLVERS_SHOWN, _LONGEST_NOTE = 10, 4800


class Standing(NamedTuple):
    solver: str
    mean_value: float
    deviation: float | None
    certified: float | None
    """The least of its runs', if each has one."""
    runs: int
    seconds: float

    def spread(self) -> str:
        """The standard deviation, unless it is only rounding."""
        if self.deviation is None:
            return "-"
        real = self.deviation > 1e-9 * abs(self.mean_value)
        return f"{float(f'{self.deviation:.2g}'):g}" if real else "0"


Leaderboards = dict[str, list[Standing]]


def leaderboards(runs: pa.Table) -> Leaderboards:
    """Each problem's solvers, best first. Problems and solvers are told apart as in the report."""
    finished = told_apart(runs.select(COLUMNS)).filter(pc.equal(runs["status"], "finished"))
    figures = [
        ("value", "mean"),
        ("value", "stddev", pc.VarianceOptions(ddof=1)),
        ("certified", "min", pc.ScalarAggregateOptions(skip_nulls=False)),
        ("value", "count"),
        ("seconds", "mean"),
    ]
    groups = finished.group_by(["problem", "solver"], use_threads=False).aggregate(figures)
    boards: Leaderboards = {problem: [] for problem in finished["problem"].unique().to_pylist()}
    for row in groups.sort_by([("value_mean", "descending")]).to_pylist():
        found = (row[f"{column}_{function}"] for column, function, *_ in figures)
        boards[row["problem"]].append(Standing(row["solver"], *found))
    return boards


def save(boards: Leaderboards, path: Path) -> None:
    rows = [
        {"problem": problem, "rank": rank, **standing._asdict()}
        for problem, ranked in boards.items()
        for rank, standing in enumerate(ranked, 1)
    ]
    if rows:
        export(pa.Table.from_pylist(rows), path)


def as_markdown(boards: Leaderboards) -> str:
    """As much as fits in the description of a run in MLflow.

    It is a block of code, in which names stay text. MLflow would run a table's columns together.
    """
    blocks: list[str] = []
    for problem, ranked in boards.items():
        rows = [("solver", "mean value", "±", "certified", "runs", "seconds")]
        for each in ranked[:_SOLVERS_SHOWN]:
            share = "-" if each.certified is None else f"{int(each.certified * 1000) / 10}%"
            value, costs = f"{each.mean_value:,.7g}", (str(each.runs), f"{each.seconds:.3f}")
            rows.append((_plain(each.solver), value, each.spread(), share, *costs))
        first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
        lines = ("  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows)
        blocks.append("\n".join([_plain(problem), *lines]))
        if sum(map(len, blocks)) + 2 * len(blocks) > _LONGEST_NOTE:
            blocks[-1] = f"There are {len(boards) - len(blocks) + 1:,} more problems."
            break
    shown = "\n\n".join(blocks) or "No trial finished."
    return f"```\n{shown}\n```\n\nUnder Artifacts are all of leaderboard.csv, and report.html."


def _plain(text: str) -> str:
    """One line, which cannot end the block."""
    return " ".join(text.split())[:120].replace("`", "'").replace("~~~", "~ ~ ~")
