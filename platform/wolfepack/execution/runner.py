"""`run`: load a problem, shard it if asked, and run each solver on it."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

from wolfepack.execution.comparing import Comparison
from wolfepack.execution.coordinator import Callback
from wolfepack.execution.session import Session
from wolfepack.observer import Observer
from wolfepack.problems.request import TrialRequest
from wolfepack.registry.keywords import suggesting
from wolfepack.results.run import Run
from wolfepack_solvers.algorithms.base import Solver
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.objectives.base import Objective


@suggesting
def run(
    objective: str | Objective,
    dataset: Any = None,
    solver: str | Solver | Sequence[str | Solver] | None = None,
    *,
    directed: bool | None = None,
    upper: Any = None,
    lower: Any = None,
    budget: float | str | None = None,
    constraint: str | Constraint | None = None,
    iterations: int | None = None,
    time_limit: float | None = None,
    call_limit: int | None = None,
    start: Any = None,
    seed: int = 0,
    certify: bool = False,
    rounding: bool = False,
    shards: int | Literal["auto"] = "auto",
    threads: int | None = None,
    address: str | None = None,
    deadline: float | None = None,
    checkpoint: float | None = None,
    workspace: str | os.PathLike[str] | None = None,
    tracking_uri: str | None = None,
    experiment: str | None = None,
    wait: bool = True,
    observer: Observer | None = None,
    callback: Callback | None = None,
) -> list[Run]:
    """Run each solver on one problem, as `wolfepack run` does, and return a `Run` for each.

    Bad input raises `InputError` before anything is stored. A solver that fails gives a run
    marked failed, and the rest go on. An interrupted run is stored before KeyboardInterrupt is
    raised again.

    Args:
        objective: An object, or its text, such as "revenue:q=0.8" or "mine.py:Mine".
        dataset: Anything that `load_graph` takes, or a matrix.
        solver: An object or its text, or a list of them to compare. By default, "auto".
        directed: Whether the graph's edges have a direction. By default, what the data says.
        upper: The most that a variable may take: one number for all, or a file, dict or Series by
            name. By default, and for names that are left out, the problem's own, or else 10.
        lower: The least that a variable may take, given in the same ways. By default, 0.
        budget: The most to spend: a number, or a share such as "10%" of what the upper bounds
            would cost. By default, the problem's own, or else 20%.
        constraint: An object, or its text, such as "groups:file=regions.csv". By default, a budget.
        iterations: The steps of each solver that has not set its own.
        time_limit: The seconds after which each solver is stopped. By default, no limit.
        call_limit: The most evaluations of the objective by each solver. By default, no limit.
        start: Where to begin: a file, a run or its id, a `Result`, an array, or a dict or Series by
            name. By default, 0. A solver that cannot use it says so.
        seed: The seed of whatever is random and has not set its own. By default, 0.
        certify: Whether to spend more on a tight upper bound.
        rounding: Whether to round each answer to whole units as well.
        shards: The Ray actors to split the problem over; 0 stays in this process. By default,
            "auto", which shards where that pays.
        threads: The cores of each shard, or of this process. By default, an even share of all.
        address: The HOST:PORT of a Ray cluster to join.
        deadline: The seconds of silence after which a shard is replaced. By default, 900.
        checkpoint: The seconds between checkpoints, or 0 for none. By default, 180, or more if
            saving would take over 5% of the time.
        workspace: The folder for results. By default, WOLFEPACK_WORKSPACE, or ./wolfepack-runs.
        tracking_uri: An MLflow server. By default, MLFLOW_TRACKING_URI, or the workspace's store.
        experiment: The MLflow experiment. By default, "wolfepack".
        wait: Whether to return only once MLflow has the runs. If false, `sync` sends the rest.
        observer: Is told of progress and notices. By default, notices are logged.
        callback: Called with each step's `Record` and a copy of its x, off the clock. If it
            returns True or raises `StopIteration`, that solver's run ends there.

    Example:
        >>> runs = wolfepack.run("revenue", "karate-club", ["shrunken-fw", "pga"], budget=20)
        >>> [(run.solver, run.status) for run in runs]
        [('shrunken-fw', 'finished'), ('pga', 'finished')]
    """
    request = TrialRequest(
        objective=objective,
        dataset=dataset,
        directed=directed,
        upper=upper,
        lower=lower,
        budget=budget,
        constraint=constraint,
        iterations=iterations,
        time_limit=time_limit,
        call_limit=call_limit,
        start=start,
        seed=seed,
        certify=certify,
        rounding=rounding,
        shards=shards,
        threads=threads,
        deadline=deadline,
    )
    solvers: Any = solver if isinstance(solver, list | tuple) else [solver]
    requests = [replace(request, solver=each) for each in solvers or [None]]
    session = Session(
        workspace=workspace,
        tracking_uri=tracking_uri,
        experiment=experiment,
        address=address,
        wait=wait,
        observer=observer,
    )
    comparison = Comparison(session, checkpoint, callback)
    # A misspelt solver is refused before a large graph is loaded.
    for each in requests:
        session.builder.solver(each)
    comparison.check_places(shards)
    with session.recording():
        session.observer.working("Loading the problem")
        return comparison.run([session.builder.trial(each) for each in requests])
