"""A trial is one solver on one problem. `run_trial` runs it, whichever command it comes from."""

import traceback
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from wolfepack.execution.checkpointing import Checkpointing
from wolfepack.execution.coordinator import Callback, Coordinator, Interruptible
from wolfepack.execution.placement import Placed
from wolfepack.execution.solver_spec import SolverSpec
from wolfepack.problems.identity import ProblemSpec
from wolfepack.results.outcome import Outcome
from wolfepack.results.trajectory import Record
from wolfepack.storage.spec import LabelledSolver, RunSettings, Spec, SweepPlace, place_and_time
from wolfepack_cluster.nodes.placement import Layout
from wolfepack_solvers.algorithms.base import Solver
from wolfepack_solvers.algorithms.bound import Bound
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import RunError, sentence

Kept = TypeVar("Kept")


def describe_trial(
    problem: ProblemSpec,
    solver: SolverSpec,
    settings: RunSettings,
    layout: Layout,
    sweep: SweepPlace | None = None,
    **more: Any,
) -> Spec:
    shared: dict[str, Any] = dict(problem) | more
    shared["files"] = problem.files | solver.files
    content = {"content": solver.content} if solver.content else {}
    return Spec(
        **shared,
        solver=LabelledSolver.of(solver.choice, label=solver.label, **content),
        **vars(settings),
        **layout._asdict(),
        sweep=sweep,
        folder=str(Path.cwd()),
        **place_and_time(),
    )


def run_trial(
    placed: Placed,
    constraint: Constraint,
    solver: Solver,
    settings: RunSettings,
    bound: Bound | None,
    keep: Callable[[Outcome], Kept],
    *,
    on_step: Callable[[Record], object] = lambda record: None,
    callback: Callback | None = None,
    interruptible: Interruptible = nullcontext,
    saving: Checkpointing | None = None,
    passing: tuple[type[Exception], ...] = (),
) -> Kept:
    """Run the solver, and `keep` its outcome while the shards still hold the answer.

    A failure or an interrupt is an outcome too, unless it is `passing`. The run begins at its
    latest checkpoint, if it has one, and goes back there whenever a shard is lost.
    """
    reported = -1
    handled_outside: tuple[type[Exception], ...] = (RunError, *passing)

    def call_back(record: Record, x: Any) -> object:
        return callback and record.iteration > reported and callback(record, x)

    while True:
        coordinator = None
        try:
            try:
                with interruptible():
                    coordinator = Coordinator(placed, constraint, solver, settings, bound)
                    if saving:
                        coordinator.resume(saving.checkpoints)
                for record in coordinator.records(interruptible, callback and call_back):
                    if record.iteration > reported:
                        reported = record.iteration
                        placed.progressed()
                        on_step(record)
                    if saving:
                        saving.offer(coordinator.checkpoint())
                outcome = Outcome("finished", coordinator.result())
            except KeyboardInterrupt:
                if saving:
                    saving.save()
                best = coordinator.result("interrupt") if coordinator else None
                outcome = Outcome("interrupted", best)
            except handled_outside:
                raise
            except (Exception, SystemExit) as error:
                outcome = _failure(error, coordinator)
            return keep(outcome)
        except passing:
            raise
        except RunError as error:
            if saving:
                saving.forget()
            if (fatal := _recover(placed, error)) is None:
                continue
            try:
                return keep(_failure(fatal, coordinator))
            except RunError:
                # Its best point went with the shards. A checkpoint may have an earlier one.
                saved = saving and saving.checkpoints.salvage()
                result = saved[0].result if saved else None
                failed = _failure(fatal, None)
                return keep(replace(failed, result=result and replace(result, stopped="error")))


def gathered(outcome: Outcome) -> Outcome:
    """The outcome with its answer as an ordinary array."""
    result = outcome.result
    return replace(outcome, result=result and replace(result, x=np.array(result.x)))


def _recover(placed: Placed, error: RunError) -> RunError | None:
    """The error that ends the run, or None if it can go on with new shards."""
    try:
        return None if placed.recover(error) else error
    except RunError as fatal:
        return fatal


def _failure(error: BaseException, coordinator: Coordinator | None) -> Outcome:
    lines = "".join(traceback.format_exception(error))
    best = coordinator.result("error") if coordinator else None
    return Outcome("failed", best, sentence(error), lines)
