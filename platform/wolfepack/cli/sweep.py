"""`wolfepack sweep`."""

from __future__ import annotations

import json
import statistics
from collections import Counter, defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wolfepack.cli.arguments import AsJson, ClusterAddress, Experiment, TrackingUri, WorkspaceFolder
from wolfepack.cli.progress import ProgressDisplay
from wolfepack.cli.terminal import complain, console, examples, figure, inert, share, table

if TYPE_CHECKING:
    from wolfepack.results.run import Run

EXAMPLES = examples(
    "wolfepack sweep examples/step-sizes.yaml --dry-run",
    "wolfepack sweep examples/step-sizes.yaml --address head-node:6379",
)
_SOLVERS_SHOWN, _PROBLEMS_SHOWN, _FAILURES_SHOWN = 5, 12, 5


class SweepDisplay(ProgressDisplay):
    def __init__(self, as_json: bool = False) -> None:
        super().__init__()
        self.new: set[str] = set()
        self._as_json = as_json

    def finished(self, run: Run) -> None:
        self.new.add(run.run_id)
        if self._as_json:
            self.print_result(run.to_json())


def command(
    file: Annotated[Path, typer.Argument(help="A YAML file in which every list is an axis.")],
    address: ClusterAddress = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the file and list its trials.")
    ] = False,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Do again the trials that failed before.")
    ] = False,
    workspace: WorkspaceFolder = None,
    tracking_uri: TrackingUri = None,
    experiment: Experiment = None,
    as_json: AsJson = False,
) -> None:
    """Run the trials of a sweep side by side on Ray. Run it again to do only what is missing."""
    with SweepDisplay(as_json) as display:
        from wolfepack.sweeps.driver import sweep

        runs = sweep(
            file,
            address=address,
            dry_run=dry_run,
            retry_failed=retry_failed,
            workspace=workspace,
            tracking_uri=tracking_uri,
            experiment=experiment,
            observer=display,
        )
    if dry_run:
        _print_trials(runs.to_pylist(), as_json)
        return
    if as_json:
        from wolfepack.results.run import Run

        for row in (row for batch in runs.to_batches() for row in batch.to_pylist()):
            if row["run_id"] not in display.new:
                print(Run.from_row(row, Path()).to_json())
    rows = runs.select(["status", "problem", "solver", "value", "certified", "seconds", "error"])
    if not as_json:
        _print_leaders(rows.to_pylist())
    _conclude(rows.to_pylist(), len(display.new), runs["sweep"][0].as_py(), workspace)


def _print_trials(trials: list[dict[str, Any]], as_json: bool) -> None:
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
    missing = sum(trial["status"] == "missing" for trial in trials)
    console(stderr=True).print(f"{len(trials):,} trials, of which {missing:,} would be run.")


def _print_leaders(runs: list[dict[str, Any]]) -> None:
    """For each problem its best solvers, by their mean over seeds and other axes."""
    problems: dict[str, dict[str, list[dict[str, Any]]]] = defaultdict(lambda: defaultdict(list))
    for run in runs:
        if run["status"] == "finished":
            problems[run["problem"]][run["solver"]].append(run)
    output, figures = console(), ("mean value", "±", "certified", "runs", "seconds")
    for problem, solvers in list(problems.items())[:_PROBLEMS_SHOWN]:
        leaders = table("solver", *figures, figures=figures)
        values = {name: [run["value"] for run in own] for name, own in solvers.items()}
        ranked = sorted(solvers, key=lambda name: -statistics.fmean(values[name]))
        for name in ranked[:_SOLVERS_SHOWN]:
            ratios = [run["certified"] for run in solvers[name]]
            leaders.add_row(
                inert(name),
                figure(statistics.fmean(values[name])),
                _spread(values[name]),
                share(None if None in ratios else min(ratios)),
                str(len(values[name])),
                f"{statistics.fmean(run['seconds'] for run in solvers[name]):.3f}",
            )
        more = f" (the best {_SOLVERS_SHOWN} of {len(ranked):,})" * (len(ranked) > _SOLVERS_SHOWN)
        output.print(inert(problem) + more, style="bold", soft_wrap=True)
        output.print(leaders)
        output.print()
    if len(problems) > _PROBLEMS_SHOWN:
        output.print(f"The report has {len(problems) - _PROBLEMS_SHOWN:,} more problems.")


def _spread(values: list[float]) -> str:
    """The standard deviation, unless it is only rounding."""
    if len(values) < 2:
        return "-"
    deviation = statistics.stdev(values)
    return f"{float(f'{deviation:.2g}'):g}" if deviation > 1e-9 * abs(values[0]) else "0"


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
