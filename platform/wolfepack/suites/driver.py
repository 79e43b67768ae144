"""`run_suite`: run a suite as a sweep, and set the results beside the published and stored ones."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from wolfepack.analysis.comparison import load_benchmarks, save_benchmark, told_apart
from wolfepack.analysis.reporting import save_figures, save_page, save_tables
from wolfepack.execution.session import Session
from wolfepack.observer import Observer
from wolfepack.problems.request import check_call_limit
from wolfepack.registry.choices import unknown
from wolfepack.registry.keywords import suggesting
from wolfepack.storage.files import local_path
from wolfepack.storage.workspace import Workspace
from wolfepack.suites.definition import Suite, read_suite
from wolfepack.suites.problems import (
    WithoutNotices,
    build,
    fingerprint,
    has_fingerprint,
    published,
    sweep_entry,
)
from wolfepack.suites.records import new_records
from wolfepack.suites.references import read_references
from wolfepack.sweeps.driver import run_plans, with_mlflow_ids
from wolfepack.sweeps.grid import MOST_TRIALS, Grid
from wolfepack.sweeps.plan import Plan, make_plan
from wolfepack_dashboards.labels import file_name
from wolfepack_dashboards.model import Report, Table
from wolfepack_dashboards.published import Benchmark, Reference
from wolfepack_dashboards.report import COMPARISON, compose
from wolfepack_dashboards.sections.comparison import DIAGRAM, PAIRS, RANKS, RESULTS
from wolfepack_dashboards.sections.targets import BY_CALLS, BY_TIME
from wolfepack_datasets.store.snapshots import snapshot
from wolfepack_machine.text import encodable
from wolfepack_solvers.algorithms.base import Solver
from wolfepack_solvers.errors import InputError, require_count, require_positive

_One = str | Solver | type[Solver]
Solvers = _One | Sequence[_One] | Mapping[str, _One]

_FILES = {
    **dict.fromkeys((RESULTS, RANKS, PAIRS), ("tex", "md")),
    **dict.fromkeys((DIAGRAM, BY_CALLS, BY_TIME), ("pdf", "png")),
}
_STANDING = ("solver", "mean_rank", "gap", "at_worst", "reached", "calls", "seconds", "failed")


@dataclass(frozen=True)
class SuiteResult:
    """How the solvers did on a suite.

    Attributes:
        suite: The suite, with the budget and seeds that were used.
        runs: The solvers' runs, as `load_runs` gives them.
        results: A row for each problem: its label under "Problem", any published value under
            "Published", and each solver's mean over the seeds, in the same terms, under its name.
        standings: A row for each solver, stored ones too, best first: `solver`, `mean_rank`,
            the mean `gap` to the published values and the gap `at_worst` as shares, the number
            of problems where it `reached` them, and where it `failed`, and its median `calls` and
            `seconds`. What does not apply is None.
        verdict: What the statistical tests allow one to say.
        note: Whose results are stored ones, and which solvers or problems are left out.
        records: The score reached on each problem whose best-known value was beaten.
        page: The report. The tables and figures are in the same folder.
        tables: The results and the standings, as they are printed.
    """

    suite: Suite = field(repr=False)
    runs: pa.Table = field(repr=False)
    results: list[dict[str, Any]] = field(repr=False)
    standings: list[dict[str, Any]]
    verdict: str
    note: str
    records: dict[str, float]
    page: Path
    tables: list[Table] = field(repr=False)


@suggesting
def run_suite(
    suite: str | os.PathLike[str] | Suite,
    solver: Solvers = "auto",
    *,
    seeds: int | None = None,
    call_limit: int | None = None,
    time_limit: float | None = None,
    references: bool | str | Sequence[str] = True,
    output: str | os.PathLike[str] | None = None,
    address: str | None = None,
    retry_failed: bool = False,
    redo: bool = False,
    workspace: str | os.PathLike[str] | None = None,
    tracking_uri: str | None = None,
    experiment: str | None = None,
    wait: bool = True,
    observer: Observer | None = None,
) -> SuiteResult:
    """Run solvers on a suite of problems and rank them, as `wolfepack suite run` does.

    It is a sweep, so trials that the workspace already has are not done again.

    Args:
        suite: The name of a shipped suite, the path of a suite's file, or a `Suite`.
        solver: A solver as text, a class or an object; a list of them; or a dict of them by the
            names to show. Each takes the seed and iterations as for `run`. Default: auto.
        seeds: Run with the seeds from 0 up to this many. Default: the suite's seeds.
        call_limit: Oracle calls for each run, in place of the suite's budget.
        time_limit: Seconds for each run, in place of the suite's budget.
        references: Whether to rank the suite's stored results too, or the names of the solvers
            whose results to rank. They are left out under another budget. Default: True.
        output: The folder for the report, tables and figures. Default: one under suites/ in the
            workspace.
        address: The Ray cluster to join, as HOST:PORT. Default: start one on this machine.
        retry_failed: Whether to do again the trials that failed before. Default: False.
        redo: Whether to do every trial again, and replace its result. Default: False.
        workspace: Where results are kept. Default: WOLFEPACK_WORKSPACE, or ./wolfepack-runs.
        tracking_uri: An MLflow server. Default: MLFLOW_TRACKING_URI, or the workspace's own store.
        experiment: The MLflow experiment. Default: wolfepack.
        wait: Whether to return only once MLflow has every trial. Default: True.
        observer: Is told of progress and notices. Default: none.

    Raises:
        InputError: For bad input, before any trial starts.
        RunError: If a run beats a proved optimum. The runs and the report are kept.

    Example:
        Rank a solver of your own among the stored results of `auto` and `pga`::

            result = wolfepack.run_suite("quick", {"Ours": Mine}, references=["auto", "pga"])
            print(result.verdict)
    """
    session = Session(
        workspace=workspace,
        tracking_uri=tracking_uri,
        experiment=experiment,
        address=address,
        wait=wait,
        observer=observer,
    )
    observer = session.observer
    chosen = suite if isinstance(suite, Suite) else read_suite(suite, observer)
    chosen, name = _adjusted(chosen, seeds, call_limit, time_limit)
    usual_folder = session.workspace.root / "suites" / file_name(name)
    folder = usual_folder if output is None else local_path(output, "--output").absolute()
    if os.path.isfile(folder):  # noqa: PTH113 (Path.is_file raises for a name that is too long)
        raise InputError(f"{folder} is a file; give --output a folder for the tables and figures.")
    grid = Grid.read(_as_sweep(chosen, name, solver), observer)
    stored = read_references(chosen, observer)
    shown = _picked(stored, references)
    with session.recording():
        benchmark, instances = _benchmark(chosen, name, stored, observer)
        plan = make_plan(grid, session)
        _require_same_problems(plan, chosen, instances)
        _keep(benchmark, chosen, session.workspace)
        runs = run_plans([plan], session, retry_failed=retry_failed, redo=redo)
    runs = with_mlflow_ids(runs, session.workspace)
    observer.working("Writing the tables and figures")
    report = compose(name, told_apart(runs), benchmarks=[replace(benchmark, references=shown)])
    page = _publish(report, folder, observer)
    records = new_records(chosen, benchmark.published, runs, observer)
    tables = {table.title: table for _, table in _comparison(report).tables()}
    results, ranks = tables.get(RESULTS), tables.get(RANKS)
    return SuiteResult(
        suite=chosen,
        runs=runs,
        results=_rows(results, lambda title: "Published" if title == "Optimum" else title),
        standings=[dict.fromkeys(_STANDING) | row for row in _rows(ranks, _key)],
        verdict=ranks.note if ranks else "There is nothing to rank.",
        note=" ".join(section.note for section in _comparison(report).sections),
        records=records,
        page=page,
        tables=[table for table in (results, ranks) if table],
    )


def _picked(stored: list[Reference], wanted: bool | str | Sequence[str]) -> list[Reference]:
    if isinstance(wanted, bool):
        return stored if wanted else []
    names, known = [wanted] if isinstance(wanted, str) else wanted, {s.solver for s in stored}
    for name in names:
        if not known:
            raise InputError(f"No results are stored for this suite and budget; run {name} too.")
        if name not in known:
            raise unknown("stored solver", name, sorted(known))
    return [each for each in stored if each.solver in names]


def _adjusted(
    suite: Suite, seeds: int | None, call_limit: int | None, time_limit: float | None
) -> tuple[Suite, str]:
    """The suite as it is to be run, and its sweep's name. Another budget is another sweep."""
    require_count("seeds", seeds, most=MOST_TRIALS)
    if call_limit is not None:
        check_call_limit("The call limit", call_limit)
    require_positive("The time limit", time_limit)
    name, budget = f"{suite.name}-v{suite.version}", (call_limit, time_limit)
    if any(budget) and budget != (suite.call_limit, suite.time_limit):
        suite = suite.model_copy(update={"call_limit": call_limit, "time_limit": time_limit})
        name += f"-{call_limit}-calls" if call_limit else ""
        name += f"-{time_limit:g}-seconds" if time_limit else ""
    return suite.model_copy(update={"seeds": tuple(range(seeds))}) if seeds else suite, name


def _benchmark(
    suite: Suite, name: str, stored: list[Reference], observer: Observer
) -> tuple[Benchmark, dict[str, str]]:
    """What the report knows of the suite, and each problem's instance under its first seed."""
    known = {}
    fingerprints = {}
    instances = {}
    for done, problem in enumerate(suite.problems):
        observer.counted("Loading the problems", done, len(suite.problems))
        with snapshot():
            # The sweep loads it again, and gives the notices then.
            made = build(suite, problem, suite.seeds[0], WithoutNotices(observer))
            fingerprints[problem.label] = fingerprint(suite, problem)
        instances[encodable(problem.label)] = made.spec.instance
        known[problem.label] = published(suite, problem, made)
    return Benchmark(name, known, stored, fingerprints), instances


def _require_same_problems(plan: Plan, suite: Suite, instances: Mapping[str, str]) -> None:
    """Refuse a plan that was made from other files than the suite's hashes were."""
    for trial in plan.trials:
        first = trial.point.request().seed == suite.seeds[0]
        if first and trial.instance != instances[trial.problem]:
            raise InputError(
                f"A file of {trial.problem} changed as the suite was loaded; try again."
            )


def _keep(benchmark: Benchmark, suite: Suite, workspace: Workspace) -> None:
    """Save it for later reports. In one version, a label that has results names one problem."""
    workspace.create()
    for earlier in load_benchmarks(workspace, [benchmark.sweep]):
        was = earlier.fingerprints
        changed = {
            problem.label
            for problem in suite.problems
            if problem.label in was and not has_fingerprint(suite, problem, was[problem.label])
        }
        if changed:
            runs = workspace.table(columns=["sweep", "problem"]).to_pylist()
            if used := changed & {r["problem"] for r in runs if r["sweep"] == benchmark.sweep}:
                raise InputError(
                    f"{min(used)} has changed since {workspace.root} got its results; write "
                    f"'version: {suite.version + 1}' in {suite.file}, or use another --workspace."
                )
        benchmark = replace(
            benchmark,
            published={**earlier.published, **benchmark.published},
            fingerprints={**was, **benchmark.fingerprints},
        )
    save_benchmark(workspace, benchmark)


def _as_sweep(suite: Suite, name: str, solver: Solvers) -> dict[str, Any]:
    solvers: Any = [solver] if isinstance(solver, str | Solver | type) else solver
    if not solvers:
        raise InputError("Give at least one solver.")
    if isinstance(solvers, Mapping):
        solvers = [{"name": each, "label": label} for label, each in solvers.items()]
    problems = [sweep_entry(suite, problem) for problem in suite.problems]
    axes = {"problems": problems, "solver": solvers, "seed": suite.seeds}
    return {"name": name, **axes, **suite.settings}


def _comparison(report: Report) -> Report:
    return replace(report, sections=[s for s in report.sections if s.title == COMPARISON])


def _publish(report: Report, folder: Path, observer: Observer) -> Path:
    """Write the page, and beside it the comparison's tables and figures, with no headings."""
    save_page(report, page := folder / "report.html")
    part = _comparison(report)
    tables = {file_name(table.title): table for _, table in part.tables()}
    figures = {file_name(f.title): ("", replace(f, title="")) for _, f in part.figures()}
    # Those of an earlier command would pass for this one's.
    for title, suffixes in _FILES.items():
        for suffix in suffixes if file_name(title) not in tables | figures else ():
            (folder / f"{file_name(title)}.{suffix}").unlink(missing_ok=True)
    save_tables(tables, folder)
    save_figures(figures, folder, observer)
    return page


def _rows(table: Table | None, key: Callable[[str], str]) -> list[dict[str, Any]]:
    titles = [key(column.title) for column in table.columns] if table else []
    return [dict(zip(titles, row, strict=True)) for row in table.rows] if table else []


def _key(title: str) -> str:
    key = title.lower().replace(" ", "_")
    return "gap" if key.startswith("gap") else "seconds" if key == "time" else key
