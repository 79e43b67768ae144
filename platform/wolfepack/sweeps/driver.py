"""`sweep`: check the whole of each file, then do what the workspace lacks."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pyarrow as pa

from wolfepack.analysis.browsing import presented
from wolfepack.analysis.reporting import report
from wolfepack.execution.placement import on_ray
from wolfepack.execution.session import Session
from wolfepack.observer import Observer
from wolfepack.registry.keywords import suggesting
from wolfepack.storage.environment import hardware, versions
from wolfepack.storage.files import is_full, replacing
from wolfepack.storage.ownership import owning_sweep
from wolfepack.storage.studies import Study, study_folder, sweep_id
from wolfepack.storage.workspace import Workspace
from wolfepack.sweeps import leaderboard
from wolfepack.sweeps.grid import Grid, Source
from wolfepack.sweeps.plan import Plan, Planned, make_plan, rebuild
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
        source: A YAML file, a dict with the same keys, or a list of either. In a dict, a setting
            may also be an object that `run` takes for it. A list is an axis, and so is an array of
            upper bounds, unless it is inside a list.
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
    session = Session(
        workspace=workspace,
        tracking_uri=tracking_uri,
        experiment=experiment,
        address=address,
        wait=wait,
        observer=observer,
    )
    sources: Any = source if isinstance(source, list | tuple) else [source]
    grids = [Grid.read(each, session.observer) for each in sources]
    if dry_run:
        trials = [trial for grid in grids for trial in make_plan(grid, session).trials]
        return _listing(trials, _stored(trials, session.workspace))
    with session.recording():
        plans = [make_plan(grid, session) for grid in grids]
        runs = run_plans(plans, session, retry_failed=retry_failed, redo=redo)
    return with_mlflow_ids(runs, session.workspace)


def run_plans(plans: list[Plan], session: Session, *, retry_failed: bool, redo: bool) -> pa.Table:
    """Do the trials that the workspace lacks, in a session that is recording, and give all."""
    workspace = session.workspace
    workspace.create()
    for name in sorted({plan.grid.name for plan in plans}):
        session.hold(owning_sweep(workspace, name))
    tracker = session.tracker
    trials = [trial for plan in plans for trial in plan.trials]
    stored = {} if redo else _stored(trials, workspace)
    settled = ("finished",) if retry_failed else ("finished", "failed")
    missing = [
        [t for t in plan.trials if stored.get(t.run_id, _MISSING)["status"] not in settled]
        for plan in plans
    ]
    with ExitStack() as on_cluster:
        if layouts := {trial.layout for each in missing for trial in each}:
            tracker.require_room()
            widest = max(layouts, key=lambda each: max(each.shards, 1) * each.threads)
            on_cluster.enter_context(on_ray(session.cluster, widest, session.observer))
            from wolfepack_cluster.nodes.capacity import await_room

            for layout in layouts:
                await_room(layout, session.observer.notice)
        for plan, todo in zip(plans, missing, strict=True):
            renamed = _rename(plan, stored, session)
            _carry_out(plan, todo, renamed, session)
    tracker.results = presented(workspace.table([trial.run_id for trial in trials]), workspace)
    return tracker.results


def with_mlflow_ids(runs: pa.Table, workspace: Workspace) -> pa.Table:
    """The same runs, read again if MLflow had yet to take some when they were first read."""
    if runs["mlflow_run_id"].null_count:
        return presented(workspace.table(runs["run_id"].to_pylist()), workspace)
    return runs


def report_path(workspace: Workspace, name: str) -> Path:
    """Where the report of the sweep of this name is."""
    return study_folder(workspace, sweep_id(name)) / "report.html"


def _stored(trials: list[Planned], workspace: Workspace) -> Stored:
    columns = ["run_id", "status", "problem", "solver"]
    rows = workspace.table([trial.run_id for trial in trials], columns).to_pylist()
    return {row["run_id"]: row for row in rows}


def _rename(plan: Plan, stored: Stored, session: Session) -> int:
    """Give stored trials the labels that the sweep has for them now, and say how many changed."""
    changed = [
        trial
        for trial in plan.trials
        if (row := stored.get(trial.run_id))
        and trial.point.is_labelled
        and (row["problem"], row["solver"]) != (trial.problem, trial.solver)
    ]
    for trial in changed:
        _, spec = rebuild(trial, plan.grid.name, session)
        session.tracker.rename(trial.run_id, spec)
    return len(changed)


def _carry_out(plan: Plan, todo: list[Planned], renamed: int, session: Session) -> None:
    workspace = session.workspace
    tracker = session.tracker
    name = plan.grid.name
    study = Study.load(workspace, sweep_id(name)) or Study(sweep_id(name), name)
    if not (todo or renamed) and study.status in ("finished", "failed"):
        return
    study.status = "running"
    study.tags = {"trials": len(plan.trials), "versions": versions(), "hardware": hardware()}
    home = study_folder(workspace, study.study_id)

    def begin() -> None:
        tracker.open(needed=False)
        with session.interrupts.held():
            tracker.update(study)
            tracker.require_room()
            if plan.grid.text is not None:
                with replacing(home / "sweep.yaml") as draft:
                    draft.write_bytes(plan.grid.text)

    try:
        if todo:
            from wolfepack.sweeps.execution import Execution

            Execution(name, session).run(todo, len(plan.trials), begin)
        runs = workspace.table([trial.run_id for trial in plan.trials], leaderboard.COLUMNS)
        failed = study.tags["trials_failed"] = runs["status"].to_pylist().count("failed")
        study.status = "failed" if failed else "finished"
        with tracker.unless_full():
            _write_pages(study, runs, workspace)
    except BaseException:
        study.status = "interrupted"
        raise
    finally:
        if tracker.is_full:
            study.status = "interrupted"
        if home.exists() or not todo:
            with session.interrupts.held():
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


def _listing(trials: list[Planned], stored: Stored) -> pa.Table:
    rows = []
    for trial in trials:
        request = trial.point.request()
        rows.append(
            {
                "run_id": trial.run_id,
                "status": stored.get(trial.run_id, _MISSING)["status"],
                "problem": trial.problem,
                "solver": trial.solver,
                "seed": request.seed,
                **trial.layout._asdict(),
                "iterations": request.iterations,
                "time_limit": request.time_limit,
                "call_limit": request.call_limit,
                "start": trial.point.shown("start"),
            }
        )
    return pa.Table.from_pylist(rows)
