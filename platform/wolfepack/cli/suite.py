"""`wolfepack suite`."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wolfepack.cli.arguments import (
    AsJson,
    ClusterAddress,
    Experiment,
    TrackingUri,
    Wait,
    WorkspaceFolder,
    option,
)
from wolfepack.cli.comparison import ResultDisplay
from wolfepack.cli.progress import ProgressDisplay
from wolfepack.cli.terminal import complain, console, examples, figure, inert, table
from wolfepack_solvers.errors import InputError

if TYPE_CHECKING:
    from wolfepack.suites.definition import Suite
    from wolfepack.suites.driver import SuiteResult

app = typer.Typer(no_args_is_help=True, help="Compare solvers on standard sets of problems.")

SuiteName = Annotated[
    str, typer.Argument(help="A name from 'wolfepack suite list', or a suite's YAML file.")
]
SolverNames = Annotated[
    list[str] | None,
    option(
        "Solvers",
        "SOLVER",
        "A name or file.py:Name, then :key=value options; may be repeated. Start with LABEL= to "
        "name it in tables. Default: auto.",
    ),
]
_FAILURES_SHOWN = 5


@app.command("list", epilog=examples("wolfepack suite list", "wolfepack suite list gset"))
def list_command(
    suite: Annotated[
        str | None, typer.Argument(help="Show this suite's problems.", show_default=False)
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List the suites, or the problems of one."""
    from wolfepack.suites.definition import list_suites, load_suite

    suites = list_suites() if suite is None else [load_suite(suite)]
    if as_json:
        print("\n".join(each.model_dump_json() for each in suites))
    elif suite is not None:
        _print_problems(suites[0])
    else:
        listing = table("suite", "problems", "each run", "what it is", figures=("problems",))
        for each in suites:
            listing.add_row(each.name, str(len(each.problems)), _budget(each), each.summary)
        console().print(listing)
        console().print("\nFor one suite's problems, run: wolfepack suite list NAME")


@app.command(
    "run",
    no_args_is_help=True,
    epilog=examples(
        "wolfepack suite run quick --solver mine.py:Mine",
        "wolfepack suite run gset --solver Ours=mine.py:Mine --against auto --output results",
        "wolfepack suite run my-suite.yaml --solver auto --solver pga --time-limit 10",
    ),
)
def run_command(
    suite: SuiteName,
    solver: SolverNames = None,
    against: Annotated[
        list[str] | None,
        option("Solvers", "NAME", "Compare with this solver's stored results; may be repeated."),
    ] = None,
    references: Annotated[
        bool,
        typer.Option(help="Compare with the suite's stored results.", rich_help_panel="Solvers"),
    ] = True,
    seeds: Annotated[
        int | None, option("Budget", "N", "Runs on each problem. Default: the suite's.")
    ] = None,
    call_limit: Annotated[
        int | None, option("Budget", "N", "Oracle calls a run, in place of the suite's budget.")
    ] = None,
    time_limit: Annotated[
        float | None, option("Budget", "SECONDS", "Time a run, in place of the suite's budget.")
    ] = None,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Do again the trials that failed before.")
    ] = False,
    redo: Annotated[bool, typer.Option("--redo", help="Do every trial again.")] = False,
    address: ClusterAddress = None,
    output: Annotated[
        Path | None,
        option("Results", "FOLDER", "For the report, tables and figures. Default: the workspace."),
    ] = None,
    workspace: WorkspaceFolder = None,
    tracking_uri: TrackingUri = None,
    experiment: Experiment = None,
    wait: Wait = True,
    as_json: AsJson = False,
) -> None:
    """Run solvers on a suite, and rank them. Run it again to do only what is missing."""
    if against and not references:
        raise InputError("--against picks from the stored results; leave out --no-references.")
    with ResultDisplay(wait=wait) as display:
        from wolfepack.suites.driver import run_suite

        result = run_suite(
            suite,
            _labelled(solver),
            seeds=seeds,
            call_limit=call_limit,
            time_limit=time_limit,
            references=against or references,
            output=output,
            address=address,
            retry_failed=retry_failed,
            redo=redo,
            wait=wait,
            workspace=workspace,
            tracking_uri=tracking_uri,
            experiment=experiment,
            observer=display,
        )
    if as_json:
        for standing in result.standings:
            print(json.dumps(standing))
    else:
        _print_tables(result)
    where = f"The report is {result.page}, and the tables and figures are beside it."
    console(stderr=True).print(inert(where), soft_wrap=True)
    _exit_on_failures(result)


@app.command(
    "record",
    no_args_is_help=True,
    epilog=examples("wolfepack suite record my-suite.yaml --solver auto --solver pga"),
)
def record_command(suite: SuiteName, solver: SolverNames = None) -> None:
    """Store solvers' results beside a suite's file, for later runs to be compared with."""
    with ProgressDisplay() as display:
        from wolfepack.suites.definition import SHIPPED, read_suite
        from wolfepack.suites.references import record_references

        chosen = read_suite(suite, display)
        if chosen.file.parent == SHIPPED:
            raise InputError(
                f"{chosen.name} comes with Wolfepack; copy {chosen.file}, and record the copy."
            )
        path = record_references(chosen, _labelled(solver), display)
    print(inert(str(path)))


def _labelled(solvers: list[str] | None) -> dict[str, str]:
    """Each solver by its label. The "=" of an option has a colon before it, and a label's none."""
    labelled: dict[str, str] = {}
    for text in solvers or ["auto"]:
        found = re.fullmatch(r"([^:=]+)=(.+)", text)
        label, solver = (part.strip() for part in (found.groups() if found else (text, text)))
        if labelled.setdefault(label, solver) != solver:
            raise InputError(f"Two solvers are labelled {label!r}; rename one.")
    return labelled


def _budget(suite: Suite) -> str:
    calls = suite.call_limit and f"{suite.call_limit:,} calls"
    seconds = suite.time_limit and f"{suite.time_limit:g} s"
    return ", ".join(str(limit) for limit in (calls, seconds) if limit) or "no limit"


def _print_problems(suite: Suite) -> None:
    from wolfepack.observer import Observer
    from wolfepack.suites.references import read_references

    output = console()
    output.print(inert(f"{suite.name}, version {suite.version}. {suite.summary}"), soft_wrap=True)
    listing = table("problem", "objective", "published", "source", figures=("published",))
    for problem in suite.problems:
        status = "optimum" if problem.optimum is not None else "best known"
        known = problem.published is not None
        listing.add_row(
            inert(problem.label),
            inert(problem.objective.partition(":")[0]),
            f"{problem.published:,.10g}" if known else figure(None),
            inert(": ".join(filter(None, (status, problem.source)))) if known else "",
        )
    output.print(listing)
    stored = sorted({each.solver for each in read_references(suite, Observer())})
    facts = {
        "Each run": _budget(suite),
        "Seeds": ", ".join(map(str, suite.seeds)),
        "Stored results": ", ".join(stored) or "none",
        "Credit": suite.credit,
        "File": str(suite.file),
    }
    output.print()
    for name, fact in facts.items():
        if fact:
            output.print(inert(f"{name}: {fact}"), soft_wrap=True)


def _print_tables(result: SuiteResult) -> None:
    from wolfepack_dashboards.typesetting import cells

    output = console()
    for shown in result.tables:
        titles = [inert(column.title) for column in shown.columns]
        printed = table(*titles, figures=tuple(titles[1:]))
        for row in cells(shown):
            printed.add_row(*map(inert, row))
        output.print(printed)
        output.print()
    for line in filter(None, (result.verdict, result.note)):
        output.print(inert(line), soft_wrap=True)


def _exit_on_failures(result: SuiteResult) -> None:
    runs = result.runs.select(["status", "solver", "problem", "error"]).to_pylist()
    failed = [run for run in runs if run["status"] == "failed"]
    kinds = {(run["solver"], run["error"]): run["problem"] for run in reversed(failed)}
    for (solver, error), problem in list(kinds.items())[:_FAILURES_SHOWN]:
        complain(f"{solver} failed on {problem}: {error}")
    if failed:
        complain(f"{len(failed):,} of {len(runs):,} trials failed; --retry-failed does them again.")
        raise typer.Exit(1)
