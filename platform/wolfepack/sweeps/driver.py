"""`sweep`: check the whole of each file, then do what the workspace lacks."""

import os
import shutil
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa
from filelock import FileLock, Timeout

from wolfepack.analysis.browsing import presented
from wolfepack.analysis.reporting import report
from wolfepack.execution.interrupts import Interrupts
from wolfepack.execution.placement import on_ray, reachable
from wolfepack.observer import Observer
from wolfepack.storage.environment import hardware, versions
from wolfepack.storage.studies import Study, study_folder, sweep_id
from wolfepack.storage.workspace import Workspace
from wolfepack.sweeps.grid import Grid, Source
from wolfepack.sweeps.plan import Plan, Trial, TrialBuilder
from wolfepack.tracking.store import Destination
from wolfepack.tracking.tracker import Tracker, tracking
from wolfepack_solvers.errors import InputError


def sweep(
    source: Source | Sequence[Source],
    *,
    address: str | None = None,
    dry_run: bool = False,
    retry_failed: bool = False,
    workspace: str | os.PathLike[str] | None = None,
    tracking_uri: str | None = None,
    experiment: str | None = None,
    observer: Observer | None = None,
) -> pa.Table:
    """Run a sweep's missing trials on Ray, as `wolfepack sweep` does, and return all its runs.

    The source is a file, a dict with the same keys, or a list of either. The table is that of
    `load_runs`. A dry run starts nothing, and returns each trial with its status so far.

    Bad input raises `InputError` before any trial starts. A trial that fails is marked so, and is
    done again only with `retry_failed`.
    """
    observer, folder = observer or Observer(), Workspace(workspace)
    sources: Any = source if isinstance(source, list | tuple) else [source]
    grids = [Grid.read(each, observer) for each in sources]
    destination = Destination.named(tracking_uri, experiment)
    cluster = None if dry_run else reachable(address)
    interrupts, builder = Interrupts(), TrialBuilder(observer)
    with interrupts.watch(), ExitStack() as stack:
        plans = [_announced(builder.plan(grid), observer) for grid in grids]
        trials = [trial for plan in plans for trial in plan.trials]
        if dry_run:
            return _listing(trials, folder)
        tracker = stack.enter_context(tracking(folder, destination, observer))
        for name in sorted({plan.grid.name for plan in plans}):
            stack.enter_context(_alone(folder, name, observer))
        wanted = ("missing", "failed") if retry_failed else ("missing",)
        missing = [[t for t in plan.trials if _status(t, folder) in wanted] for plan in plans]
        if layouts := {trial.layout for each in missing for trial in each}:
            most = max(max(shards, 1) * threads for shards, threads in layouts)
            stack.enter_context(on_ray(cluster, most, observer))
            from wolfepack_cluster.nodes.capacity import await_room

            for layout in layouts:
                await_room(layout, observer.notice)
        for plan, todo in zip(plans, missing, strict=True):
            _carry_out(plan, todo, builder, tracker, observer, interrupts)
    return presented(folder.table([trial.run_id for trial in trials]), folder)


def report_path(workspace: Workspace, name: str) -> Path:
    return study_folder(workspace, sweep_id(name)) / "report.html"


def _announced(plan: Plan, observer: Observer) -> Plan:
    if not plan.trials:
        raise InputError(f"No trial of {plan.grid.name} can run. {next(iter(plan.skipped))}")
    for reason, count in plan.skipped.items():
        observer.notice(f"Skipping {count:,} trial{'s' * (count > 1)}. {reason}")
    return plan


def _carry_out(
    plan: Plan,
    todo: list[Trial],
    builder: TrialBuilder,
    tracker: Tracker,
    observer: Observer,
    interrupts: Interrupts,
) -> None:
    folder, name = tracker.workspace, plan.grid.name
    study = Study.load(folder, sweep_id(name)) or Study(sweep_id(name), name)
    if not todo and study.status in ("finished", "failed"):
        return
    study.status = "running"
    study.tags = {"trials": len(plan.trials), "versions": versions(), "hardware": hardware()}
    try:
        if todo:
            from wolfepack.sweeps.execution import Execution

            execution = Execution(name, builder, tracker, observer, interrupts)
            execution.run(todo, len(plan.trials), partial(_begin, study, plan, tracker, interrupts))
        counts = Counter(_status(trial, folder) for trial in plan.trials)
        study.tags["trials_failed"] = counts["failed"]
        study.status = "failed" if counts["failed"] else "finished"
        observer.working("Writing the report")
        report(folder.root, sweep=name, output=report_path(folder, name))
    except BaseException:
        study.status = "interrupted"
        raise
    finally:
        if study_folder(folder, study.study_id).exists() or not todo:
            with interrupts.held():
                tracker.update(study)


def _begin(study: Study, plan: Plan, tracker: Tracker, interrupts: Interrupts) -> None:
    with interrupts.held():
        tracker.open(needed=False)
        tracker.update(study)
        if plan.grid.file:
            copy = study_folder(tracker.workspace, study.study_id) / "sweep.yaml"
            if not (copy.exists() and copy.samefile(plan.grid.file)):
                shutil.copyfile(plan.grid.file, copy)


@contextmanager
def _alone(workspace: Workspace, name: str, observer: Observer) -> Iterator[None]:
    """Two commands on one sweep take turns, so that no trial is done twice."""
    lock = FileLock(workspace.pending / f".{sweep_id(name)}.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        observer.notice(f"Another command is running the sweep {name}; waiting for it to end.")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _status(trial: Trial, workspace: Workspace) -> str:
    return run.status if (run := workspace.find(trial.run_id)) else "missing"


def _listing(trials: list[Trial], workspace: Workspace) -> pa.Table:
    return pa.Table.from_pylist(
        [
            {
                "run_id": trial.run_id,
                "status": _status(trial, workspace),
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
