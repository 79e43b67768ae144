"""Running solvers on one problem in turn, each as a run that is stored, checkpointed and live."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace

from wolfepack.execution.building import Trial
from wolfepack.execution.checkpointing import Checkpointing
from wolfepack.execution.coordinator import Callback
from wolfepack.execution.placement import Placed, Placement
from wolfepack.execution.session import Session
from wolfepack.execution.trial import prove_bound, run_trial
from wolfepack.problems.problem import Problem
from wolfepack.results.outcome import Outcome
from wolfepack.results.run import Run
from wolfepack.results.trajectory import Record
from wolfepack.storage.bounds import Bounds
from wolfepack.storage.checkpoints import Checkpoints
from wolfepack.storage.ownership import owning_run
from wolfepack.storage.spec import Spec
from wolfepack.storage.workspace import RunFolder, new_id
from wolfepack_solvers.algorithms.bound import Bound
from wolfepack_solvers.errors import InputError, require_non_negative
from wolfepack_solvers.numerics.blocks import is_long


@dataclass(frozen=True)
class Comparison:
    """Runs trials that share a problem, with this process as their coordinator.

    Attributes:
        session: Where they run and are stored. It must be `recording`.
        checkpoint: The seconds between checkpoints, or 0 for none.
        callback: Called with each step's record and point, and may end that run.
    """

    session: Session
    checkpoint: float | None = None
    callback: Callback | None = None

    def __post_init__(self) -> None:
        require_non_negative("checkpoint", self.checkpoint or 0)

    def check_places(self, shards: object) -> None:
        """Refuse places that cannot be used, before a large graph is loaded."""
        if self.session.address is not None and shards == 0:
            raise InputError("--shards 0 stays in this process; leave out either it or --address.")
        self.session.destination.check_reachable()

    def run(self, trials: Sequence[Trial], resumes: Run | None = None) -> list[Run]:
        """Run each trial. One that is interrupted is stored before KeyboardInterrupt is raised.

        Args:
            trials: Their requests differ only in the solver.
            resumes: The stopped run that a single trial goes on with. The caller must own it.
        """
        session = self.session
        problem = trials[0].problem
        request = trials[0].request
        # Objects are hashed as they were given, before anything is worked out on them.
        instance = problem.spec.instance
        for trial in trials:
            trial.check_fit()
        for trial in trials:
            session.announce(trial)
        placement = Placement(request.shards, request.threads, session.cluster, request.deadline)
        with placement.open(problem, session.observer) as placed:
            session.tracker.open(needed=True)
            bound = self._bound(placed, problem, instance) if request.certify else None
            runs = []
            for trial in trials:
                with session.interrupts.held():
                    runs.append(session.finish(self._run_one(trial, placed, bound, resumes)))
                    if runs[-1].status == "interrupted":
                        raise KeyboardInterrupt
            return runs

    def _bound(self, placed: Placed, problem: Problem, instance: str) -> Bound | None:
        bounds = Bounds(self.session.workspace)
        if instance in bounds:
            return bounds.get(instance)
        self.session.observer.working("Proving a bound")
        bound = prove_bound(placed, problem.constraint)
        with self.session.tracker.unless_full():
            bounds.put(instance, bound)
        return bound

    def _run_one(
        self, trial: Trial, placed: Placed, bound: Bound | None, resumes: Run | None
    ) -> Run:
        session = self.session
        tracker = session.tracker
        observer = session.observer
        solver = trial.solver.solver
        labels = trial.problem.labels
        run_id = resumes.run_id if resumes else new_id()
        checkpoints = Checkpoints(session.workspace, run_id, observer.notice)
        # A round that is cut short would leave the slices in no known state.
        sliced = solver.runs_on_slices and is_long(trial.problem.objective.dimension)
        self._say_what_cannot_resume(trial)

        def on_step(record: Record) -> None:
            live.log(record._asdict())
            observer.stepped(record)

        def keep(outcome: Outcome) -> Run:
            if resumes and _falls_short(outcome, resumes):
                return replace(resumes, status="interrupted")
            return tracker.store(folder, outcome, labels)

        with ExitStack() as stack:
            if not resumes:
                with tracker.unless_full():
                    stack.enter_context(owning_run(session.workspace, run_id))
            observer.started(trial.label, solver.length)
            folder = self._folder(run_id, trial, placed, resumes)
            live = tracker.live(folder)
            run = run_trial(
                *(placed, trial.constraint, solver, trial.settings, bound, keep),
                on_step=on_step,
                callback=self.callback,
                interruptible=session.interrupts.deferred if sliced else session.interrupts.allowed,
                saving=Checkpointing(checkpoints, labels, self.checkpoint, observer.notice),
            )
            if not tracker.is_full and (run.status == "finished" or not solver.resumable):
                checkpoints.remove()
        return run

    def _folder(self, run_id: str, trial: Trial, placed: Placed, resumes: Run | None) -> RunFolder:
        """A new run's folder; or a resumed run's, whose spec changes only in where it runs."""
        chosen = {} if self.checkpoint is None else {"checkpoint": self.checkpoint}
        if resumes:
            spec = Spec.model_validate(resumes.spec | placed.layout._asdict() | chosen)
            return self.session.workspace.folder(run_id, spec)
        spec = trial.spec(placed.layout).model_copy(update=chosen)
        return self.session.begin(run_id, trial, spec)

    def _say_what_cannot_resume(self, trial: Trial) -> None:
        long = self.checkpoint is None and is_long(trial.problem.objective.dimension)
        if not (self.checkpoint or long):
            return
        if not trial.solver.solver.resumable:
            self.session.observer.notice(
                f"{trial.label} cannot save its state. If it is stopped, its best point is kept, "
                "but resuming starts it afresh."
            )
        elif trial.problem.constraint.keeps_state:
            self.session.observer.notice(
                "This constraint's oracle remembers its earlier calls, so a resumed run may break "
                "ties differently."
            )


def _falls_short(outcome: Outcome, earlier: Run) -> bool:
    """Whether a resumed run was interrupted before it got as far as the stored one had."""
    reached = outcome.result.iterations if outcome.result else -1
    return outcome.status == "interrupted" and reached < earlier.iterations
