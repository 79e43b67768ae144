"""`wolfepack sweep`."""

from __future__ import annotations

import json
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wolfepack.cli.arguments import (
    AsJson,
    ClusterAddress,
    Experiment,
    TrackingUri,
    Wait,
    WorkspaceFolder,
)
from wolfepack.cli.comparison import ResultDisplay
from wolfepack.cli.terminal import complain, console, examples, figure, inert, share, table

if TYPE_CHECKING:
    import pyarrow as pa

    from wolfepack.results.run import Run

EXAMPLES = examples(
    "wolfepack sweep examples/step-sizes.yaml --dry-run",
    "wolfepack sweep examples/step-sizes.yaml --address head-node:6379",
)
_SOLVERS_SHOWN, _PROBLEMS_SHOWN, _FAILURES_SHOWN = 5, 12, 5


class SweepDisplay(ResultDisplay):
    def __init__(self, as_json: bool = False, wait: bool = True) -> None:
        super().__init__(as_json, wait)
        self.new: set[str] = set()

    def finished(self, run: Run) -> None:
        self.new.add(run.run_id)
        super().finished(run)


class _LeadersDisplay(SweepDisplay):
    def concluded(self, runs: pa.Table | None) -> None:
        if runs is not None and not self.as_json:
            with self.paused():
                _print_leaders(runs)


def command(
    file: Annotated[Path, typer.Argument(help="A YAML file in which every list is an axis.")],
    address: ClusterAddress = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the file and list its trials.")
    ] = False,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Do again the trials that failed before.")
    ] = False,
    redo: Annotated[
        bool, typer.Option("--redo", help="Do every trial again, and replace its result.")
    ] = False,
    workspace: WorkspaceFolder = None,
    tracking_uri: TrackingUri = None,
    experiment: Experiment = None,
    wait: Wait = True,
    as_json: AsJson = False,
) -> None:
    """Run the trials of a sweep side by side on Ray. Run it again to do only what is missing."""
    with _LeadersDisplay(as_json, wait) as display:
        from wolfepack.sweeps.driver import sweep

        runs = sweep(
            file,
            address=address,
            dry_run=dry_run,
            retry_failed=retry_failed,
            redo=redo,
            wait=wait,
            workspace=workspace,
            tracking_uri=tracking_uri,
            experiment=experiment,
            observer=display,
        )
    if dry_run:
        kept = () if redo else ("finished",) if retry_failed else ("finished", "failed")
        _print_trials(runs.to_pylist(), as_json, kept)
        return
    if as_json:
        from wolfepack.results.run import Run

        for row in (row for batch in runs.to_batches() for row in batch.to_pylist()):
            if row["run_id"] not in display.new:
                print(Run.from_row(row, Path()).to_json())
    rows = runs.select(["status", "solver", "error"])
    _conclude(rows.to_pylist(), len(display.new), runs["sweep"][0].as_py(), workspace)


def _print_trials(trials: list[dict[str, Any]], as_json: bool, kept: tuple[str, ...]) -> None:
    if as_json:
        print("\n".join(map(json.dumps, trials)))
        return
    always = ("problem", "solver", "seed", "status")
    names = [n for n in trials[0] if n in always or len({trial[n] for trial in trials}) > 1]
    names = sorted(set(names) - {"run_id"}, key=lambda n: (n == "status", names.index(n)))
    # Rich takes milliseconds over each row of a table, and there may be very many.
    cells = [names, *([inert(str(trial[name])) for name in names] for trial in trials)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    missing = sum(trial["status"] not in kept for trial in trials)
    console(stderr=True).print(f"{len(trials):,} trials, of which {missing:,} would be run.")


def _print_leaders(runs: pa.Table) -> None:
    from wolfepack.sweeps.leaderboard import leaderboards

    problems = leaderboards(runs)
    output, figures = console(), ("mean value", "±", "certified", "runs", "seconds")
    for problem, ranked in list(problems.items())[:_PROBLEMS_SHOWN]:
        leaders = table("solver", *figures, figures=figures)
        for each in ranked[:_SOLVERS_SHOWN]:
            leaders.add_row(
                *(inert(each.solver), figure(each.mean_value), each.spread()),
                *(share(each.certified), str(each.runs), f"{each.seconds:.3f}"),
            )
        more = f" (the best {_SOLVERS_SHOWN} of {len(ranked):,})" * (len(ranked) > _SOLVERS_SHOWN)
        output.print(inert(problem) + more, style="bold", soft_wrap=True)
        output.print(leaders)
        output.print()
    if len(problems) > _PROBLEMS_SHOWN:
        output.print(f"The report has {len(problems) - _PROBLEMS_SHOWN:,} more problems.")


def _conclude(runs: list[dict[str, Any]], new: int, name: str, workspace: Path | None) -> None:
    from wolfepack.storage.workspace import Workspace
    from wolfepack.sweeps.driver import report_path

    failures = Counter((run["solver"], run["error"]) for run in runs if run["status"] == "failed")
    summary = f"{len(runs):,} trials: {new:,} run now, {len(runs) - new:,} done before."
    report = report_path(Workspace(workspace), name)
    console(stderr=True).print(inert(f"{summary} The report is {report}"), soft_wrap=True)
    for (solver, error), count in failures.most_common(_FAILURES_SHOWN):
        complain(f"{solver} failed{f' in {count:,} trials' * (count > 1)}: {error}")
    if failures:
        complain(f"{failures.total():,} failed in all; --retry-failed does them again.")
        raise typer.Exit(1)
