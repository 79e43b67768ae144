"""Who got what: the solutions of each method's best run on one problem."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wolfepack_dashboards.files import UNREADABLE, Array, Places, batches, cells, open_file
from wolfepack_dashboards.labels import method, natural
from wolfepack_dashboards.model import Axis, Cell, Chart, Column, Grid, Series, Table
from wolfepack_dashboards.runs import Run, grouped, ranked
from wolfepack_dashboards.styles import Styles

WHO_GOT_WHAT = "Who got what"

_MOST_SOLVERS = 6
_MOST_NODES = 100
_MOST_BARS = 20
_LEVELS = 64


@dataclass(frozen=True)
class _Solution:
    run: Run
    size: int
    served: int
    total: float
    largest: Places
    """The rows of the largest amounts, largest first, with ties to the lower row."""
    levels: Array
    at_least: Array
    """How many nodes get each level or more."""


def allocation(runs: Sequence[Run], styles: Styles, unreadable: set[str]) -> list[Grid | Table]:
    """Blocks on one problem's finished runs. Those with no solution join `unreadable`."""
    solutions = []
    for run in _contenders([run for run in runs if not run.reference]):
        try:
            solutions.append(_survey(run))
        except UNREADABLE:
            unreadable.add(run.run_id)
    solutions = [each for each in solutions if each.size and each.size == solutions[0].size]
    if not any(each.served for each in solutions):
        return []
    best = solutions[0]
    rows = np.arange(best.size) if best.size <= _MOST_BARS else best.largest
    try:
        nodes = [str(node) for node in _cells(best.run, "node", rows)]
        amounts = {each.run.solver: _cells(each.run, "x", rows) for each in solutions}
        rounded = _cells(best.run, "rounded", rows)
    except UNREADABLE:
        unreadable.add(best.run.run_id)
        return []

    few = best.size <= _MOST_BARS
    chart = _bars(nodes, amounts, styles) if few else _concentration(solutions, styles)
    note = (
        f"The best run, of {best.run.solver}, gives {best.total:,.6g} in all to {best.served:,} "
        f"of {best.size:,} nodes."
    )
    first, *others = (Column(solver, "amount") for solver in amounts)
    leader, *rest = amounts.values()
    table = Table(
        "Amounts" if few else f"{WHO_GOT_WHAT}: the best run's {len(rows)} largest amounts",
        [Column("Node"), first, Column("Rounded", "amount", "The best run's, rounded"), *others],
        list(zip(nodes, leader, rounded, *rest, strict=True)),
    )
    grid = Grid("Allocation", [chart], note, one_legend=True)
    return [grid, table.without_empty_columns()] if nodes else [grid]


def _contenders(runs: Sequence[Run]) -> list[Run]:
    """The best runs on the instance that most ran on, since only those share their nodes."""
    shared = max(grouped(runs, lambda run: run.instance.name).values(), key=len, default=[])
    best = [min(group, key=lambda run: run.shortfall) for group in ranked(shared).values()]
    best.sort(key=lambda run: run.shortfall)
    if len(best) > _MOST_SOLVERS:
        best = [group[0] for group in grouped(best, lambda run: method(run.solver)).values()]
    return best[:_MOST_SOLVERS]


def _survey(run: Run) -> _Solution:
    rows, amounts = np.empty(0, np.int64), np.empty(0)
    total, served = 0.0, 0
    with open_file(run.solution) as file:
        for start, (x,) in batches(file, ["x"]):
            total += float(np.nansum(x))
            served += int(np.count_nonzero(x > 0))
            new = np.flatnonzero(x > (amounts[-1] if len(amounts) == _MOST_NODES else 0))
            rows, amounts = np.append(rows, start + new), np.append(amounts, x[new])
            order = np.argsort(-amounts, kind="stable")[:_MOST_NODES]
            rows, amounts = rows[order], amounts[order]

        # Sums of steps leave amounts that are equal but for rounding, which must share a level.
        most = float(amounts.max(initial=0))
        counts = np.zeros(_LEVELS + 1)
        for _, (x,) in batches(file, ["x"]) if most else ():
            level = (x[x > 0] / most * _LEVELS + 1e-9).astype(np.int64)
            counts += np.bincount(level, minlength=_LEVELS + 1)
        size = file.metadata.num_rows
    levels = np.linspace(most, 0, _LEVELS + 1)
    return _Solution(run, size, served, total, rows, levels, np.cumsum(counts[::-1]))


def _cells(run: Run, name: str, rows: Places) -> list[Cell]:
    with open_file(run.solution) as file:
        if name not in file.schema_arrow.names:
            return [None] * len(rows)
        found = cells(file, name, rows)
    return [cell if isinstance(cell, str | None) else float(str(cell)) for cell in found]


def _bars(nodes: list[str], amounts: dict[str, list[Cell]], styles: Styles) -> Chart:
    places = list(range(len(nodes)))
    series = [
        Series(solver, "bars", styles[solver], places, np.array(amounts[solver], dtype=float))
        for solver in sorted(amounts, key=natural)
    ]
    x = Axis("Node", ticks=list(enumerate(nodes)))
    return Chart(WHO_GOT_WHAT, x, Axis("Amount", from_zero=True), series)


def _concentration(solutions: Sequence[_Solution], styles: Styles) -> Chart:
    series = []
    for each in sorted(solutions, key=lambda each: natural(each.run.solver)):
        # Each count holds until the next, which is at a lower level.
        x, y = np.append(0, each.at_least), np.append(each.levels, 0)
        series.append(Series(each.run.solver, "steps", styles[each.run.solver], x, y))
    x_axis = Axis("Nodes, from the largest amount down", whole=True)
    note = f"Amounts are rounded down to 1/{_LEVELS} of the largest."
    return Chart("How the budget is spread", x_axis, Axis("Amount", from_zero=True), series, note)
