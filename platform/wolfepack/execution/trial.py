"""A trial is one solver on one problem. `run_trial` runs it, whichever command it comes from."""

import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from wolfepack.execution.checkpointing import Checkpointing
from wolfepack.execution.coordinator import Callback, Coordinator, Interruptible
from wolfepack.execution.counting import CountingObjective
from wolfepack.execution.placement import Placed
from wolfepack.results.outcome import Outcome
from wolfepack.results.trajectory import Record
from wolfepack.storage.spec import RunSettings
from wolfepack_solvers.algorithms.base import Solver
from wolfepack_solvers.algorithms.bound import Bound
from wolfepack_solvers.bounds.tight import tight_bound
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.constraints.lower import from_lower_bounds
from wolfepack_solvers.errors import InputError, RunError, sentence
from wolfepack_solvers.objectives.structure import structure_of

Kept = TypeVar("Kept")


def prove_bound(placed: Placed, constraint: Constraint) -> Bound | None:
    """The tight bound of a problem that has been placed."""

    def prove() -> Bound | None:
        # A sampled objective is bounded through its closed form, which the shards do not hold.
        on_slices = structure_of(placed.objective).closed_form is None
        problem = from_lower_bounds(*placed.pair(constraint, on_slices=on_slices))
        problem.objective.prepare()
        problem.constraint.prepare()
        return tight_bound(CountingObjective(problem.objective), problem.constraint)

    with _within_memory():
        return placed.shards.persist(prove) if placed.shards else prove()


def run_trial(
    placed: Placed,
    constraint: Constraint,
    solver: Solver,
    settings: RunSettings,
    bound: Bound | None,
    keep: Callable[[Outcome], Kept],
    *,
    on_step: Callable[[Record], object] | None = None,
    callback: Callback | None = None,
    interruptible: Interruptible = nullcontext,
    saving: Checkpointing | None = None,
    passing: tuple[type[BaseException], ...] = (),
) -> Kept:
    """Run the solver, and `keep` its outcome while the shards still hold the answer.

    A failure or an interrupt is an outcome too, unless it is `passing`. The run begins at its
    latest checkpoint, if it has one, and goes back there whenever a shard is lost.
    """
    reported = -1
    handled_outside: tuple[type[BaseException], ...] = (RunError, *passing)

    def call_back(record: Record, x: Any) -> object:
        return callback and record.iteration > reported and callback(record, x)

    while True:
        coordinator = None
        try:
            try:
                with _within_memory():
                    with interruptible():
                        coordinator = Coordinator(placed, constraint, solver, settings, bound)
                        if saving:
                            coordinator.resume(saving.checkpoints)
                    for record in coordinator.records(interruptible, callback and call_back):
                        if record.iteration > reported:
                            reported = record.iteration
                            placed.progressed()
                            if on_step:
                                on_step(record)
                        if saving:
                            saving.offer(coordinator.checkpoint())
                    outcome = Outcome("finished", coordinator.result())
            except handled_outside:
                raise
            except KeyboardInterrupt:
                if saving:
                    saving.save()
                best = coordinator.result("interrupt") if coordinator else None
                outcome = Outcome("interrupted", best)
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


@contextmanager
def _within_memory() -> Iterator[None]:
    """The last resort: sizes that can be foreseen are refused before memory is taken."""
    try:
        yield
    except MemoryError as error:
        raise InputError(
            "There is not enough memory to solve this problem; ask for a smaller one, "
            "or spread it over more machines."
        ) from error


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
