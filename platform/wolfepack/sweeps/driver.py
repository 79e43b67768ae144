"""`sweep`: check the whole of each file, then do what the workspace lacks."""

import os
import shutil
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pyarrow as pa

from wolfepack.analysis.browsing import presented
from wolfepack.analysis.reporting import report
from wolfepack.execution.interrupts import Interrupts
from wolfepack.execution.placement import on_ray, reachable
from wolfepack.observer import Observer
from wolfepack.registry.keywords import suggesting
from wolfepack.storage.environment import hardware, versions
from wolfepack.storage.files import is_full, replacing
from wolfepack.storage.ownership import owning_sweep
from wolfepack.storage.studies import Study, study_folder, sweep_id
from wolfepack.storage.workspace import Workspace
from wolfepack.sweeps import leaderboard
from wolfepack.sweeps.grid import Grid, Source
from wolfepack.sweeps.plan import Plan, Trial, TrialBuilder
from wolfepack.tracking.process import start_early
from wolfepack.tracking.recovery import room_in
from wolfepack.tracking.store import Destination
from wolfepack.tracking.tracker import Tracker, tracking
from wolfepack_solvers.errors import InputError

_MISSING = {"status": "missing"}

Stored = dict[str, dict[str, Any]]
"""The status and labels of each trial that has been done, by its id."""


@suggesting
def sweep(
    source: Source | Sequence[Source],
    *,
    address: str | None = None,
    dry_run: bool = False,
    retry_failed: bool = False,
    redo: bool = False,
    workspace: str | os.PathLike[str] | None = None,
    tracking_uri: str | None = None,
    experiment: str | None = None,
    wait: bool = True,
    observer: Observer | None = None,
) -> pa.Table:
    """Run a sweep's missing trials on Ray, as `wolfepack sweep` does, and return all its runs.

    The table is that of `load_runs`. A trial that fails is marked so, and the rest go on.

    Args:
        source: A YAML file, a dict with the same keys, or a list of either. In a dict, a dataset
            may be a graph or matrix, and a solver an object or a class.
        address: The HOST:PORT of a Ray cluster to join. By default, this machine's cores.
        dry_run: Whether to start nothing, and return each trial with its status so far.
        retry_failed: Whether to do again the trials that failed before.
        redo: Whether to do every trial again. Each new result replaces the old one.
        workspace: The folder for results. By default, WOLFEPACK_WORKSPACE, or ./wolfepack-runs.
        tracking_uri: An MLflow server. By default, MLFLOW_TRACKING_URI, or the workspace's store.
        experiment: The MLflow experiment. By default, "wolfepack".
        wait: Whether to return only once MLflow has every trial. If false, `sync` sends the rest.
        observer: Is told of progress and notices. By default, notices are logged.

    Raises:
        InputError: For bad input, before any trial starts.

    Example:
        >>> grid = {"objective": "revenue", "dataset": "karate-club", "solver": ["pga", "auto"]}
        >>> wolfepack.sweep(grid, dry_run=True)["solver"].to_pylist()
        ['pga', 'auto']
    """
    observer = observer or Observer()
    folder = Workspace(workspace, observer)
    sources: Any = source if isinstance(source, list | tuple) else [source]
    grids = [Grid.read(each, observer) for each in sources]
    destination = Destination.named(tracking_uri, experiment)
    cluster = None if dry_run else reachable(address)
    if not dry_run:
        start_early()
    interrupts, builder = Interrupts(), TrialBuilder(observer)
    with interrupts.watch(), room_in(folder), ExitStack() as stack:
        plans = [_announced(builder.plan(grid), observer) for grid in grids]
        trials = [trial for plan in plans for trial in plan.trials]
        if dry_run:
            return _listing(trials, _stored(trials, folder))
        folder.create()
        for name in sorted({plan.grid.name for plan in plans}):
            stack.enter_context(owning_sweep(folder, name))
        tracker = stack.enter_context(tracking(folder, destination, observer, wait=wait))
        stored = {} if redo else _stored(trials, folder)
        settled = ("finished",) if retry_failed else ("finished", "failed")
        missing = [
            [t for t in plan.trials if stored.get(t.run_id, _MISSING)["status"] not in settled]
            for plan in plans
        ]
        with ExitStack() as on_cluster:
            if layouts := {trial.layout for each in missing for trial in each}:
                tracker.require_room()
                most = max(max(shards, 1) * threads for shards, threads in layouts)
                on_cluster.enter_context(on_ray(cluster, most, observer))
                from wolfepack_cluster.nodes.capacity import await_room

                for layout in layouts:
                    await_room(layout, observer.notice)
            for plan, todo in zip(plans, missing, strict=True):
                renamed = _rename(plan, stored, builder, tracker)
                _carry_out(plan, todo, renamed, builder, tracker, interrupts)
        run_ids = [trial.run_id for trial in trials]
        runs = tracker.results = presented(folder.table(run_ids), folder)
    if runs["mlflow_run_id"].null_count:
        return presented(folder.table(run_ids), folder)
    return runs


def report_path(workspace: Workspace, name: str) -> Path:
    return study_folder(workspace, sweep_id(name)) / "report.html"


def _announced(plan: Plan, observer: Observer) -> Plan:
    if not plan.trials:
        raise InputError(f"No trial of {plan.grid.name} can run. {next(iter(plan.skipped))}")
    for reason, count in plan.skipped.items():
        observer.notice(f"Skipping {count:,} trial{'s' * (count > 1)}. {reason}")
    return plan


def _stored(trials: list[Trial], workspace: Workspace) -> Stored:
    columns = ["run_id", "status", "problem", "solver"]
    rows = workspace.table([trial.run_id for trial in trials], columns).to_pylist()
    return {row["run_id"]: row for row in rows}


def _rename(plan: Plan, stored: Stored, builder: TrialBuilder, tracker: Tracker) -> int:
    """Give stored trials the labels that the sweep has for them now, and say how many changed."""
    changed = [
        trial
        for trial in plan.trials
        if (row := stored.get(trial.run_id))
        and (trial.point.problem_label or trial.point.solver_label)
        and (row["problem"], row["solver"]) != (trial.problem, trial.solver)
    ]
    for trial in changed:
        tracker.rename(trial.run_id, builder.build(trial.point, plan.grid.name).spec)
    return len(changed)


def _carry_out(
    plan: Plan,
    todo: list[Trial],
    renamed: int,
    builder: TrialBuilder,
    tracker: Tracker,
    interrupts: Interrupts,
) -> None:
    folder, name = tracker.workspace, plan.grid.name
    study = Study.load(folder, sweep_id(name)) or Study(sweep_id(name), name)
    if not (todo or renamed) and study.status in ("finished", "failed"):
        return
    study.status = "running"
    study.tags = {"trials": len(plan.trials), "versions": versions(), "hardware": hardware()}
    home = study_folder(folder, study.study_id)

    def begin() -> None:
        tracker.open(needed=False)
        with interrupts.held():
            tracker.update(study)
            tracker.require_room()
            if plan.grid.file:
                with replacing(home / "sweep.yaml") as draft:
                    shutil.copyfile(plan.grid.file, draft)

    try:
        if todo:
            from wolfepack.sweeps.execution import Execution

            Execution(name, builder, tracker, interrupts).run(todo, len(plan.trials), begin)
        runs = folder.table([trial.run_id for trial in plan.trials], leaderboard.COLUMNS)
        failed = study.tags["trials_failed"] = runs["status"].to_pylist().count("failed")
        study.status = "failed" if failed else "finished"
        with tracker.unless_full():
            _write_pages(study, runs, folder)
    except BaseException:
        study.status = "interrupted"
        raise
    finally:
        if tracker.is_full:
            study.status = "interrupted"
        if home.exists() or not todo:
            with interrupts.held():
                tracker.update(study)


def _write_pages(study: Study, runs: pa.Table, workspace: Workspace) -> None:
    workspace.observer.working("Writing the report")
    boards, page = leaderboard.leaderboards(runs), report_path(workspace, study.name)
    study.tags["mlflow.note.content"] = leaderboard.as_markdown(boards)
    try:
        report(workspace.root, sweep=study.name, output=page)
        leaderboard.save(boards, page.with_name("leaderboard.csv"))
    except InputError as error:
        raise (error.__context__ if is_full(error.__context__) else None) or error from None


def _listing(trials: list[Trial], stored: Stored) -> pa.Table:
    return pa.Table.from_pylist(
        [
            {
                "run_id": trial.run_id,
                "status": stored.get(trial.run_id, _MISSING)["status"],
                "problem": trial.problem,
                "solver": trial.solver,
                "seed": trial.point.get("seed", 0),
                **trial.layout._asdict(),
                "iterations": trial.point.get("iterations"),
                "time_limit": trial.point.get("time_limit"),
                "call_limit": trial.point.get("call_limit"),
            }
            for trial in trials
        ]
    )
