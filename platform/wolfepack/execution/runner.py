"""`run`: load a problem, shard it if asked, and run each solver on it."""

import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any, Literal

from wolfepack.execution.coordinator import certify as tight_bound
from wolfepack.execution.interrupts import Interrupts
from wolfepack.execution.placement import Placement
from wolfepack.execution.solver_spec import SolverSpec
from wolfepack.execution.trial import describe_trial, run_trial
from wolfepack.observer import Observer
from wolfepack.problems.constraints import budget_amount
from wolfepack.problems.fit import check_fit, default_solver
from wolfepack.problems.identity import describe_problem
from wolfepack.problems.problem import Problem, Request, make_problem
from wolfepack.results.run import Run
from wolfepack.results.trajectory import Record
from wolfepack.storage.bounds import Bounds
from wolfepack.storage.spec import RunSettings
from wolfepack.storage.workspace import Workspace, new_id
from wolfepack.tracking.store import Destination
from wolfepack.tracking.tracker import LiveRun, tracking
from wolfepack_solvers.algorithms.base import Solver
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import require_count, require_positive
from wolfepack_solvers.objectives.base import Objective


def run(
    objective: str | Objective,
    dataset: Any = None,
    solver: str | Solver | Sequence[str | Solver] | None = None,
    *,
    directed: bool | None = None,
    upper: float | None = None,
    budget: float | str | None = None,
    constraint: str | Constraint | None = None,
    iterations: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    certify: bool = False,
    rounding: bool = False,
    shards: int | Literal["auto"] = "auto",
    threads: int | None = None,
    address: str | None = None,
    deadline: float | None = None,
    workspace: str | os.PathLike[str] | None = None,
    tracking_uri: str | None = None,
    experiment: str | None = None,
    observer: Observer | None = None,
) -> list[Run]:
    """Run each solver on one problem, as `wolfepack run` does, and return a `Run` for each.

    The arguments are the command's options. `dataset` is anything `load_graph` takes, or a matrix.
    The objective, constraint and solvers are each their text or an object.

    Bad input raises `InputError` before anything is stored. A solver that fails gives a run
    marked failed, and the rest go on. An interrupted run is stored before KeyboardInterrupt is
    raised again.
    """
    observer, settings = observer or Observer(), RunSettings(seed, time_limit, certify, rounding)
    require_positive("upper", upper)
    budget_amount(budget or 0, 0)
    listed: Any = solver if isinstance(solver, list | tuple) else [] if solver is None else [solver]
    solvers = [SolverSpec.of(each, iterations, seed) for each in listed]
    require_count("iterations", iterations)
    placement = Placement.asked(shards, threads, address, deadline)
    destination = Destination.named(tracking_uri, experiment)

    def load() -> tuple[Problem, list[SolverSpec]]:
        request = Request(objective, dataset, directed, upper, seed)
        problem = make_problem(request, constraint, budget, observer)
        if solvers:
            return problem, solvers
        usual = default_solver(problem.objective, problem.constraint)
        return problem, [SolverSpec.of(usual, iterations, seed)]

    return compare(load, settings, placement, Workspace(workspace), destination, observer)


def compare(
    load: Callable[[], tuple[Problem, list[SolverSpec]]],
    settings: RunSettings,
    placement: Placement,
    workspace: Workspace,
    destination: Destination,
    observer: Observer,
) -> list[Run]:
    destination.check_reachable()
    interrupts = Interrupts()
    with interrupts.watch(), ExitStack() as stack:
        observer.working("Loading the problem")
        problem, solvers = load()
        for each in solvers:
            check_fit(problem.objective, problem.constraint, each.solver, settings.rounding)
        oracle, layout = stack.enter_context(placement.place(problem, observer))

        observer.working("Opening MLflow")
        with interrupts.held():
            tracker = stack.enter_context(tracking(workspace, destination, observer))
            tracker.open(needed=True)
        described, bounds = describe_problem(problem), Bounds(tracker.workspace)
        if settings.certify and described.instance not in bounds:
            observer.working("Proving a bound")
            bounds.put(described.instance, tight_bound(oracle, problem.constraint))
        bound = bounds.get(described.instance) if settings.certify else None
        runs = []
        for each in solvers:
            observer.started(each.label, each.solver.length)
            with interrupts.held():
                folder = tracker.begin(new_id(), describe_trial(described, each, settings, layout))
                live = tracker.live(folder)

                def on_step(record: Record, live: LiveRun = live) -> None:
                    live.log(record._asdict())
                    observer.stepped(record)

                outcome = run_trial(
                    *(oracle, problem.constraint, each.solver, settings, bound),
                    on_step=on_step,
                    interruptible=interrupts.allowed,
                )
                stored = workspace.store(folder, outcome, problem.inputs.labels())
                runs.append(tracker.finish(stored, live))
                observer.finished(runs[-1])
                if outcome.status == "interrupted":
                    raise KeyboardInterrupt
        return runs
