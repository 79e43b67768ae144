"""Doing a stored run again, or going on with one that was stopped."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from wolfepack.analysis.browsing import find_run
from wolfepack.execution.comparing import START, Comparison, Task
from wolfepack.execution.placement import Placement
from wolfepack.execution.solver_spec import SolverSpec
from wolfepack.observer import Observer
from wolfepack.problems.identity import Named, is_instance
from wolfepack.problems.problem import Request, make_problem
from wolfepack.registry.choices import Choice
from wolfepack.registry.digests import file_hashes
from wolfepack.registry.fingerprints import fingerprint
from wolfepack.registry.keywords import suggesting
from wolfepack.registry.paths import beside
from wolfepack.results.run import Run
from wolfepack.storage.checkpoints import Checkpoints
from wolfepack.storage.ownership import refuse_running
from wolfepack.storage.spec import Spec
from wolfepack.storage.workspace import RunFolder, Workspace
from wolfepack.tracking.recovery import continuing
from wolfepack.tracking.store import Destination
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
    home, observer = Workspace(workspace, observer), observer or Observer()
    stored = _folder(find_run(home, run_id))
    placement = _placement(stored.spec, shards, threads, address)
    comparison = Comparison(
        placement, home, Destination.named(tracking_uri, experiment), observer, wait=wait
    )
    return comparison.run(lambda: _load(stored, observer, "repeat it from the same program"))[0]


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
    home, observer = Workspace(workspace, observer), observer or Observer()
    refuse_running(home, run_id)
    run = find_run(home, run_id)
    if run.status == "finished":
        observer.notice(f"The run {run.run_id} has finished; there is nothing to resume.")
        observer.finished(run)
        return run
    if run.sweep:
        raise InputError(f"That is a trial of {run.sweep!r}; run the sweep again to finish it.")
    stored = _folder(run)

    def load() -> Task:
        cure = "pass the same objects to wolfepack.resume"
        task = _load(stored, observer, cure, objective, dataset, constraint, solver)
        chosen, content = task.solvers[0], stored.spec.solver.content
        same_options = Named.of(chosen.choice).options == stored.spec.solver.options
        if not same_options or (content and content != fingerprint(chosen.solver)):
            raise InputError(f"The solver is not what it was in that run; {cure}.")
        if not (chosen.solver.resumable and Checkpoints(home, run.run_id).exist):
            observer.notice("The run left no state to go on from, so it starts afresh.")
        return task._replace(resumes=stored)

    placement = _placement(stored.spec, shards, threads, address)
    destination = continuing(home, run.run_id, tracking_uri, experiment)
    interval = stored.spec.checkpoint if checkpoint is None else checkpoint
    return Comparison(placement, home, destination, observer, interval, wait=wait).run(load)[0]


def _folder(run: Run) -> RunFolder:
    return RunFolder(run.solution.parent, Spec.model_validate(run.spec))


def _placement(spec: Spec, shards: Shards, threads: int | None, address: str | None) -> Placement:
    if shards is None:
        shards, threads = spec.shards or ("auto" if address else 0), threads or spec.threads
    return Placement.asked(shards, threads, address, None)


def _typed(choice: Choice, stored: Named) -> Choice:
    """The choice with numbers again for the options that only became text on the way back."""
    numbers = {
        key: value for key, value in stored.options.items() if isinstance(value, int | float)
    }
    texts = (key for key, value in choice.options.items() if isinstance(value, str))
    return Choice(choice.name, {**choice.options, **{k: numbers[k] for k in texts if k in numbers}})


def _load(
    stored: RunFolder,
    observer: Observer,
    cure: str,
    objective: Objective | None = None,
    data: Any = None,
    constraint: Constraint | None = None,
    solver: Solver | None = None,
) -> Task:
    """The run's work, from its spec and from whatever objects the spec cannot hold."""
    spec, dataset, limits = stored.spec, stored.spec.dataset, stored.spec.constraint
    if (not spec.by_name and objective is None and constraint is None) or (
        dataset and not dataset.source and data is None
    ):
        raise InputError(f"That run was given Python objects; {cure}.")
    now = file_hashes(map(Path, spec.files))
    if changed := [path for path, content in spec.files.items() if now.get(path) != content]:
        raise InputError(f"{changed[0]} has changed or gone since that run; restore it.")

    def text(section: Named) -> str:
        return beside(Path(spec.folder), str(section.choice))

    source, directed = (dataset.source, dataset.directed) if dataset else (None, None)
    own_lower = constraint is not None and limits.name == "AtLeast"
    request = Request(
        *(objective or text(spec.objective), source if data is None else data, directed),
        *(None if constraint else limits.upper, spec.seed, None if own_lower else limits.lower),
    )
    problem = make_problem(request, constraint or text(limits), None, observer)
    problem = replace(
        problem,
        objective_choice=_typed(problem.objective_choice, spec.objective),
        constraint_choice=_typed(problem.constraint_choice, limits),
    )
    if not is_instance(problem, spec.instance, spec.files):
        raise InputError(
            f"{dataset.name if dataset else 'The problem'} is not what it was in that run; "
            "restore it, or start a new run."
        )
    chosen = SolverSpec.of(solver or text(spec.solver), None, spec.seed)
    start = None
    if spec.start:
        start = np.load(path) if (path := stored.path / START).is_file() else None
        if fingerprint(start) != spec.start:
            raise InputError(f"{path} has changed or gone since that run; restore it.")
    problem = replace(problem, label=spec.problem, notices=())
    return Task(problem, [replace(chosen, label=spec.solver.label)], spec.settings, start)
