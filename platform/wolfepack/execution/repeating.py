"""Doing a stored run again, or going on with one that was stopped."""

import os
from typing import Any, Literal

from wolfepack.execution.comparing import Comparison
from wolfepack.execution.restoring import restore_trial
from wolfepack.execution.session import Session
from wolfepack.observer import Observer
from wolfepack.registry.keywords import suggesting
from wolfepack.results.run import Run
from wolfepack.storage.checkpoints import Checkpoints
from wolfepack.storage.ownership import owning_run, refuse_running
from wolfepack.tracking.recovery import continuing
from wolfepack_solvers.algorithms.base import Solver
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import InputError
from wolfepack_solvers.objectives.base import Objective

Shards = int | Literal["auto"] | None


@suggesting
def repeat(
    run_id: str,
    *,
    shards: Shards = None,
    threads: int | None = None,
    address: str | None = None,
    workspace: str | os.PathLike[str] | None = None,
    tracking_uri: str | None = None,
    experiment: str | None = None,
    wait: bool = True,
    observer: Observer | None = None,
) -> Run:
    """Do a stored run again, as `wolfepack runs repeat` does, and return the new run.

    It is refused if the dataset or any other file has changed.

    Args:
        run_id: The run's id, or enough of its start or end.
        shards: The number of shards, or "auto". By default, as before.
        threads: The cores of each. By default, as before.
        address: The HOST:PORT of a Ray cluster to join.
        workspace: The folder of results. By default, WOLFEPACK_WORKSPACE, or ./wolfepack-runs.
        tracking_uri: An MLflow server. By default, MLFLOW_TRACKING_URI, or the workspace's store.
        experiment: The MLflow experiment. By default, "wolfepack".
        wait: Whether to return only once MLflow has the run. If false, `sync` sends the rest.
        observer: Is told of progress and notices. By default, notices are logged.
    """
    session = Session(
        workspace=workspace,
        tracking_uri=tracking_uri,
        experiment=experiment,
        address=address,
        wait=wait,
        observer=observer,
    )
    stored = session.find_run(run_id)
    place = _place(stored, shards, threads, address)
    comparison = Comparison(session)
    comparison.check_places(place["shards"])
    with session.recording():
        session.observer.working("Loading the problem")
        trial = restore_trial(stored, session.builder, place, "repeat it from the same program")
        return comparison.run([trial])[0]


@suggesting
def resume(
    run_id: str,
    *,
    objective: Objective | None = None,
    dataset: Any = None,
    constraint: Constraint | None = None,
    solver: Solver | None = None,
    shards: Shards = None,
    threads: int | None = None,
    address: str | None = None,
    checkpoint: float | None = None,
    workspace: str | os.PathLike[str] | None = None,
    tracking_uri: str | None = None,
    experiment: str | None = None,
    wait: bool = True,
    observer: Observer | None = None,
) -> Run:
    """Go on with a run that was stopped or killed, as `wolfepack runs resume` does, and return it.

    It stays the same run, and ends with the bits of one that was never stopped. With no checkpoint
    it starts afresh. A finished run is returned as it is.

    Args:
        run_id: The run's id, or enough of its start or end.
        objective: The run's objective, if it was given as an object. It must have the same content.
        dataset: Likewise, its dataset.
        constraint: Likewise, its constraint.
        solver: Likewise, its solver, unless that is one of Wolfepack's own.
        shards: The number of shards, or "auto". By default, as before.
        threads: The cores of each. By default, as before.
        address: The HOST:PORT of a Ray cluster to join.
        checkpoint: The seconds between checkpoints, or 0 for no more. By default, as before.
        workspace: The folder of results. By default, WOLFEPACK_WORKSPACE, or ./wolfepack-runs.
        tracking_uri: An MLflow server. By default, MLFLOW_TRACKING_URI, or the workspace's store.
        experiment: The MLflow experiment. By default, "wolfepack".
        wait: Whether to return only once MLflow has the run. If false, `sync` sends the rest.
        observer: Is told of progress and notices. By default, notices are logged.
    """
    session = Session(
        workspace=workspace,
        tracking_uri=tracking_uri,
        experiment=experiment,
        address=address,
        wait=wait,
        observer=observer,
    )
    refuse_running(session.workspace, run_id)
    stored = session.find_run(run_id)
    if stored.status == "finished":
        return _finished_already(stored, session.observer)
    if stored.sweep:
        raise InputError(f"That is a trial of {stored.sweep!r}; run the sweep again to finish it.")
    objects = {
        "objective": objective,
        "dataset": dataset,
        "constraint": constraint,
        "solver": solver,
    }
    changes = {name: given for name, given in objects.items() if given is not None}
    changes |= _place(stored, shards, threads, address)
    interval = stored.spec.get("checkpoint") if checkpoint is None else checkpoint
    comparison = Comparison(session, checkpoint=interval)
    session.destination = continuing(session.workspace, stored.run_id, tracking_uri, experiment)
    comparison.check_places(changes["shards"])
    with session.recording():
        session.workspace.create()
        with owning_run(session.workspace, stored.run_id):
            # Another command may have gone on with it since it was looked up.
            stored = session.workspace.find(stored.run_id) or stored
            if stored.status == "finished":
                return _finished_already(stored, session.observer)
            session.observer.working("Loading the problem")
            cure = "pass the same objects to wolfepack.resume"
            trial = restore_trial(stored, session.builder, changes, cure)
            saved = Checkpoints(session.workspace, stored.run_id).exist
            if not (trial.solver.solver.resumable and saved):
                session.observer.notice("The run left no state to go on from, so it starts afresh.")
            return comparison.run([trial], resumes=stored)[0]


def _finished_already(run: Run, observer: Observer) -> Run:
    observer.notice(f"The run {run.run_id} has finished; there is nothing to resume.")
    observer.finished(run)
    return run


def _place(run: Run, shards: Shards, threads: int | None, address: str | None) -> dict[str, Any]:
    """The shards and threads that are asked for, or else those that the run had."""
    if shards is not None:
        return {"shards": shards, "threads": threads}
    return {"shards": run.shards or ("auto" if address else 0), "threads": threads or run.threads}
