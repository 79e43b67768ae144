"""Running solvers on one problem, each as a run that is stored, checkpointed and tracked."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from wolfepack.execution.checkpointing import Checkpointing
from wolfepack.execution.coordinator import Callback
from wolfepack.execution.interrupts import Interrupts
from wolfepack.execution.placement import Placed, Placement
from wolfepack.execution.solver_spec import SolverSpec
from wolfepack.execution.solving import prove_bound
from wolfepack.execution.starts import started
from wolfepack.execution.trial import describe_trial, run_trial
from wolfepack.observer import Observer
from wolfepack.problems.fit import check_fit
from wolfepack.problems.identity import describe_problem
from wolfepack.problems.problem import Problem
from wolfepack.registry.fingerprints import fingerprint
from wolfepack.results.outcome import Outcome
from wolfepack.results.run import Run
from wolfepack.results.trajectory import Record
from wolfepack.storage.bounds import Bounds
from wolfepack.storage.checkpoints import Checkpoints
from wolfepack.storage.files import replacing
from wolfepack.storage.ownership import owning_run
from wolfepack.storage.spec import RunSettings, Spec
from wolfepack.storage.workspace import RunFolder, Workspace, new_id
from wolfepack.tracking.process import start_early
from wolfepack.tracking.store import Destination
from wolfepack.tracking.tracker import Tracker, tracking
from wolfepack_solvers.algorithms.bound import Bound
from wolfepack_solvers.errors import require_non_negative
from wolfepack_solvers.numerics.blocks import is_long
from wolfepack_solvers.numerics.vectors import Vector

START = "start.npy"
"""The file in a run's folder that holds the start it was given."""


class Task(NamedTuple):
    problem: Problem
    solvers: list[SolverSpec]
    settings: RunSettings
    start: Vector | None = None
    resumes: RunFolder | None = None
    """The stopped run that its one solver goes on with."""


@dataclass(frozen=True)
class Comparison:
    """Where a command's solvers run, and where their results go."""

    placement: Placement
    workspace: Workspace
    destination: Destination
    observer: Observer
    checkpoint: float | None = None
    callback: Callback | None = None
    wait: bool = True
    """Whether to end only once MLflow has every run."""
    _interrupts: Interrupts = field(default_factory=Interrupts, init=False)

    def run(self, load: Callable[[], Task]) -> list[Run]:
        require_non_negative("checkpoint", self.checkpoint or 0)
        self.destination.check_reachable()
        start_early()
        observer, interrupts = self.observer, self._interrupts
        with interrupts.watch(), ExitStack() as stack:
            observer.working("Loading the problem")
            task = load()
            problem, settings = task.problem, task.settings
            for each in task.solvers:
                check_fit(problem.objective, problem.constraint, each.solver, settings.rounding)
            for notice in problem.notices:
                observer.notice(notice)
            placed = stack.enter_context(self.placement.open(problem, observer))

            with interrupts.held():
                tracker = stack.enter_context(
                    tracking(self.workspace, self.destination, observer, wait=self.wait)
                )
            tracker.open(needed=True)
            described = describe_problem(problem)
            bound = (
                self._bound(placed, problem, described.instance, tracker)
                if settings.certify
                else None
            )
            runs = []
            for each in task.solvers:
                more: dict[str, Any] = {}
                if self.checkpoint is not None:
                    more["checkpoint"] = self.checkpoint
                if task.start is not None and each.solver.takes_start:
                    more["start"] = fingerprint(task.start)
                spec = describe_trial(described, each, settings, placed.layout, **more)
                if task.resumes:
                    spec = task.resumes.spec.model_copy(update=placed.layout._asdict() | more)
                with interrupts.held():
                    runs.append(self._run_one(task, each, spec, placed, bound, tracker))
                    observer.finished(runs[-1])
                    if runs[-1].status == "interrupted":
                        raise KeyboardInterrupt
            return runs

    def _bound(
        self, placed: Placed, problem: Problem, instance: str, tracker: Tracker
    ) -> Bound | None:
        bounds = Bounds(self.workspace)
        if instance in bounds:
            return bounds.get(instance)
        self.observer.working("Proving a bound")
        bound = prove_bound(placed, problem.constraint)
        with tracker.unless_full():
            bounds.put(instance, bound)
        return bound

    def _run_one(
        self,
        task: Task,
        chosen: SolverSpec,
        spec: Spec,
        placed: Placed,
        bound: Bound | None,
        tracker: Tracker,
    ) -> Run:
        observer, problem, solver = self.observer, task.problem, chosen.solver
        run_id, constraint = (
            task.resumes.path.name if task.resumes else new_id(),
            problem.constraint,
        )
        if task.start is not None:
            constraint = started(constraint, task.start, chosen, observer.notice)
        self._say_what_cannot_resume(chosen, problem)
        checkpoints = Checkpoints(self.workspace, run_id, observer.notice)
        saving = Checkpointing(checkpoints, problem.labels, self.checkpoint, observer.notice)
        # A round that is cut short would leave the slices in no known state.
        sliced = solver.runs_on_slices and is_long(constraint.dimension)

        def on_step(record: Record) -> None:
            live.log(record._asdict())
            observer.stepped(record)

        def keep(outcome: Outcome) -> Run:
            return tracker.store(folder, outcome, problem.labels)

        with ExitStack() as stack:
            with tracker.unless_full():
                stack.enter_context(owning_run(self.workspace, run_id))
            observer.started(chosen.label, solver.length)
            folder = (
                replace(task.resumes, spec=spec) if task.resumes else tracker.begin(run_id, spec)
            )
            if spec.start and not task.resumes:
                with (
                    tracker.unless_full(),
                    replacing(folder.path / START) as draft,
                    draft.open("wb") as file,
                ):
                    np.save(file, np.asarray(task.start))
            live = tracker.live(folder)
            run = run_trial(
                *(placed, constraint, solver, task.settings, bound, keep),
                on_step=on_step,
                callback=self.callback,
                interruptible=self._interrupts.deferred if sliced else self._interrupts.allowed,
                saving=saving,
            )
            if not tracker.is_full and (run.status == "finished" or not solver.resumable):
                checkpoints.remove()
        for notice in (run.notices or "").splitlines():
            observer.notice(f"{chosen.label}: {notice}")
        return tracker.finish(run)

    def _say_what_cannot_resume(self, chosen: SolverSpec, problem: Problem) -> None:
        long = self.checkpoint is None and is_long(problem.objective.dimension)
        if not (self.checkpoint or long):
            return
        if not chosen.solver.resumable:
            self.observer.notice(
                f"{chosen.label} cannot save its state. If it is stopped, its best point is kept, "
                "but resuming starts it afresh."
            )
        elif problem.constraint.keeps_state:
            self.observer.notice(
                "This constraint's oracle remembers its earlier calls, so a resumed run may break "
                "ties differently."
            )
