"""`paper`: run the shipped sweeps, judge the paper's claims, and draw its figures."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from string import ascii_lowercase

import pyarrow as pa

from wolfepack.analysis.reporting import save_figures, save_page
from wolfepack.observer import Observer
from wolfepack.paper.claims import CLAIMS, Finding
from wolfepack.paper.contests import NEAR, Contest, contests
from wolfepack.storage.files import local_path
from wolfepack.storage.workspace import Workspace
from wolfepack.sweeps.driver import sweep
from wolfepack_dashboards.model import Chart, Column, Panel, Report, Section, Table
from wolfepack_dashboards.report import compose
from wolfepack_dashboards.sections.allocation import WHO_GOT_WHAT
from wolfepack_dashboards.sections.convergence import VALUE_BY_ITERATION
from wolfepack_solvers.errors import InputError, RunError

SWEEPS = {
    5: ("figure-5",),
    6: ("figure-6",),
    7: ("figure-7",),
    8: ("figure-7",),
    9: ("figure-9", "table-3"),
}
"""The files in this folder that each figure needs. Each names its sweep paper-FILE."""

_TITLE = "Continuous Submodular Function Maximization, Section 9"


@dataclass(frozen=True)
class Reproduction:
    findings: list[Finding]
    page: Path


def paper(
    figures: Iterable[int] = SWEEPS,
    *,
    output: str | os.PathLike[str] | None = None,
    address: str | None = None,
    workspace: str | os.PathLike[str] | None = None,
    tracking_uri: str | None = None,
    experiment: str | None = None,
    redo: bool = False,
    wait: bool = True,
    observer: Observer | None = None,
) -> Reproduction:
    """Rerun these figures, as `wolfepack paper` does. Trials that are done are not done again.

    `output` is the folder for the report and the figures, by default paper/ in the workspace.
    """
    chosen, observer = sorted(set(figures)), observer or Observer()
    if not chosen or set(chosen) - SWEEPS.keys():
        wrong = ", ".join(str(figure) for figure in chosen if figure not in SWEEPS)
        raise InputError(f"Section 9 has Figures 5 to 9; choose from those, not {wrong or 'none'}.")
    folder = (
        Workspace(workspace).root / "paper" if output is None else local_path(output, "--output")
    )
    if os.path.isfile(folder):  # noqa: PTH113 (Path.is_file raises for a name that is too long)
        raise InputError(f"{folder} is a file; give --output a folder for the report and figures.")

    files = dict.fromkeys(name for figure in chosen for name in SWEEPS[figure])
    runs = sweep(
        [Path(__file__).with_name(f"{name}.yaml") for name in files],
        address=address,
        retry_failed=True,
        redo=redo,
        wait=wait,
        workspace=workspace,
        tracking_uri=tracking_uri,
        experiment=experiment,
        observer=observer,
    )
    observer.working("Writing the report")
    report, page = compose(_TITLE, _numbered(runs)), folder.absolute() / "report.html"
    if errors := list(filter(None, runs["error"].to_pylist())):
        save_page(report, page)
        raise RunError(
            f"{len(errors)} of {len(runs)} trials failed ({errors[0].rstrip('.')}), so no claim "
            f"was judged; see {page}, and run the command again to retry them."
        )

    evidence = {figure: contests(_of(figure, runs)) for figure in chosen}
    findings = [claim.judge(evidence[claim.figure]) for claim in CLAIMS if claim.figure in evidence]
    tables = [_claims(findings), *([_table_3(evidence[9])] if 9 in evidence else [])]
    claims = Section("The paper's claims", [Panel(tables)])
    save_page(replace(report, sections=[claims, *report.sections]), page)
    save_figures(_figures(report, chosen), folder, observer)
    return Reproduction(findings, page)


def _of(figure: int, runs: pa.Table) -> pa.Table:
    names = {f"paper-{name}" for name in SWEEPS[figure]}
    return runs.filter([name in names for name in runs["sweep"].to_pylist()])


def _numbered(runs: pa.Table) -> pa.Table:
    """The runs, with each problem under the number and letter that it has in the paper."""
    places: dict[str, list[str]] = {}
    titles = []
    for name, problem in zip(runs["sweep"].to_pylist(), runs["problem"].to_pylist(), strict=True):
        if problem not in (seen := places.setdefault(name, [])):
            seen.append(problem)
        kind, number = name.removeprefix("paper-").split("-")
        letter = {"3": "", "7": "b"}.get(number, ascii_lowercase[seen.index(problem)])
        titles.append(f"{kind.capitalize()} {number}{letter}: {problem}")
    return runs.set_column(runs.column_names.index("problem"), "problem", pa.array(titles))


def _figures(report: Report, chosen: Sequence[int]) -> dict[str, tuple[str, Chart]]:
    """The charts that the paper has, by file name."""
    charts = {}
    for subject, chart in report.charts():
        place, _, problem = subject.partition(": ")
        if chart.title == WHO_GOT_WHAT and 8 in chosen:
            place = "Figure 8"
        elif chart.title != VALUE_BY_ITERATION or (place == "Figure 7b" and 7 not in chosen):
            continue
        charts[place.lower().replace(" ", "-")] = f"{place}: {problem}", replace(chart, title="")
    return charts


def _claims(findings: Sequence[Finding]) -> Table:
    columns = (
        Column("Figure", "count"),
        Column("The paper says", "prose"),
        Column("We measure", "prose"),
        Column("Verdict", "verdict"),
    )
    note = (
        f'"The best" is the best value that any of these solvers found. We read "good", "high" '
        f'and "competitive" as {NEAR:.0%} of it. A count is of the instances where the claim held.'
    )
    return Table("", columns, findings, note, paged=False)


def _table_3(graphs: Sequence[Contest]) -> Table:
    rows = []
    for contest in sorted(graphs, key=lambda contest: contest.spec["dataset"]["nodes"]):
        graph, limits, pga = (
            contest.spec["dataset"],
            contest.spec["constraint"],
            contest.best("pga"),
        )
        rows.append(
            (
                *(graph["name"], graph["nodes"], graph["edges"]),
                *(f"{contest.spec['objective']['options']['q']:g}", limits["upper"]),
                limits["amount"],
                *(contest.best("shrunken-fw").value, contest.best("two-phase").value, pga.value),
                str(pga.solver),
            )
        )
    columns = (
        *(Column("Dataset"), Column("Nodes", "count"), Column("Edges", "count", "Distinct pairs")),
        *(Column("q"), Column("u", "number"), Column("Budget", "number")),
        *(Column(name, "number") for name in ("Shrunken FW", "Two-Phase", "Best PGA")),
        Column("Its setting", "solver"),
    )
    return Table("Table 3, with the revenue reached", columns, rows)
