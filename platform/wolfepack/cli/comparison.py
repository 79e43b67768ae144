"""What `wolfepack run` prints: a line of JSON for each run, or one table of them all."""

from __future__ import annotations

import json
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Self

from wolfepack.cli.progress import ProgressDisplay
from wolfepack.cli.terminal import console, figure, inert, share, table
from wolfepack.registry.choices import Choice
from wolfepack.tracking.process import start_early

if TYPE_CHECKING:
    from wolfepack.results.run import Run


class ResultDisplay(ProgressDisplay):
    """With `as_json`, prints a line for each run: once it has its MLflow id, if it is to `wait`."""

    def __init__(self, as_json: bool = False, wait: bool = True) -> None:
        super().__init__()
        self.as_json, self._wait = as_json, wait
        self._lines: dict[str, str] = {}

    def __enter__(self) -> Self:
        start_early()
        return super().__enter__()

    def __exit__(self, *failure: object) -> None:
        super().__exit__()
        for run_id in list(self._lines):
            print(self._lines.pop(run_id), flush=True)

    def finished(self, run: Run) -> None:
        if self.as_json:
            self._lines[run.run_id] = run.to_json()
            if run.mlflow_run_id or not self._wait:
                self.tracked(run.run_id, run.mlflow_run_id)

    def tracked(self, run_id: str, mlflow_run_id: str | None) -> None:
        if line := self._lines.pop(run_id, None):
            with self.paused():
                print(json.dumps(json.loads(line) | {"mlflow_run_id": mlflow_run_id}))


class RunDisplay(ResultDisplay):
    """Keeps each run as it ends, so that an interrupted command still shows those it has."""

    def __init__(self, as_json: bool, wait: bool = True) -> None:
        super().__init__(as_json, wait)
        self.runs: list[Run] = []
        self._shown = as_json

    def __exit__(self, *failure: object) -> None:
        self.concluded(None)
        super().__exit__()

    def finished(self, run: Run) -> None:
        self.runs.append(run)
        super().finished(run)

    def concluded(self, runs: object) -> None:
        if self.runs and not self._shown:
            self._shown = True
            with self.paused():
                print_comparison(self.runs)


def print_comparison(runs: Sequence[Run]) -> None:
    output = console()
    for line in _problem(runs[0]):
        output.print(inert(line), soft_wrap=True)
    output.print()

    best = max((run.value for run in runs if run.value is not None), default=0.0)
    bounded = (run for run in runs if run.upper_bound is not None)
    tightest = min(bounded, key=lambda run: run.upper_bound or 0.0, default=None)
    rows = [_cells(run, best) for run in runs]
    shown = [name for name in rows[0] if any(row[name] != "-" for row in rows) or name == "value"]
    comparison = table(*shown, figures=tuple(shown[1:-1]))
    for run, row in zip(runs, rows, strict=True):
        style = "red" if run.status == "failed" else "bold" if run.value == best else None
        comparison.add_row(*(row[name] for name in shown), style=style)
    output.print(comparison)
    output.print()

    if tightest and tightest.upper_bound is not None:
        claim = f"The optimum is at most {figure(tightest.upper_bound)} ({tightest.bound})"
        if 0 < best <= tightest.upper_bound:
            claim += f", so the best value is at least {share(best / tightest.upper_bound)} of it"
            if not tightest.spec["certify"] and best < 0.99 * tightest.upper_bound:
                claim += "; --certify may prove more"
        output.print(inert(f"{claim}."), soft_wrap=True)
    if any(run.standard_error is not None for run in runs):
        output.print("Values are estimated on fresh samples, with 95% confidence intervals.")
    for guarantee in dict.fromkeys(run.guarantee for run in runs):
        solvers = ", ".join(run.solver for run in runs if run.guarantee == guarantee)
        output.print(inert(f"Guarantee for {solvers} — {guarantee}"), soft_wrap=True)


def say_where(workspace: Path | None, tracking_uri: str | None) -> None:
    from wolfepack.storage.workspace import Workspace
    from wolfepack.tracking.store import Destination

    if uri := Destination.named(tracking_uri).public_uri:
        browse = f"tracked at {uri}"
    else:
        flag = f" --workspace {shlex.quote(str(workspace))}" if workspace else ""
        browse = f"browse them with: wolfepack ui{flag}"
    root = Workspace(workspace).root
    console(stderr=True).print(inert(f"Results are in {root}; {browse}"), soft_wrap=True)


def _cells(run: Run, best: float) -> dict[str, str]:
    return {
        "solver": inert(run.solver),
        "value": _value(run),
        "of best": "-" if run.value is None or best <= 0 else f"{run.value / best:.2%}",
        "certified": share(run.certified),
        "rounded": figure(run.rounded_value),
        "gap": "-" if run.gap is None else f"{run.gap:.3g}",
        "steps": f"{run.iterations:,}",
        "calls": f"{run.oracle_calls:,}",
        "seconds": f"{run.seconds:.3f}",
        "stopped by": run.stopped,
    }


def _problem(run: Run) -> list[str]:
    objective, dataset, limits = (run.spec[key] for key in ("objective", "dataset", "constraint"))
    problem = str(Choice(objective["name"], objective["options"]))
    if dataset and "rows" in dataset:
        problem += f" on {run.dataset} (a {dataset['rows']:,} by {dataset['columns']:,} matrix)"
    elif dataset:
        kind = "directed edges" if dataset["directed"] else "edges"
        problem += f" on {run.dataset} ({dataset['nodes']:,} nodes, {dataset['edges']:,} {kind})"
    upper = f"{limits['upper']:g}" if isinstance(limits["upper"], float) else "its upper bound"
    lower = limits.get("lower", 0.0)
    lower = f"{lower:g}" if isinstance(lower, float) else "its lower bound"
    limit = str(Choice(limits["name"], limits["options"]))
    if "amount" in limits:
        limit = f"{'Σx' if limits['weights'] == 1 else 'cost'} ≤ {limits['amount']:,.10g}"
    threads = f"{run.threads} thread{'s' * (run.threads > 1)}"
    place = f"{run.shards} shard{'s' * (run.shards > 1)} of" if run.shards else "in-process on"
    return [problem, f"{lower} ≤ x ≤ {upper}, {limit}; {place} {threads}"]


def _value(run: Run) -> str:
    if run.value is None:
        return "-"
    margin = "" if run.value_high is None else f" ± {float(f'{run.value_high - run.value:.2g}'):g}"
    return figure(run.value) + margin
