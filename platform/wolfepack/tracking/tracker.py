"""Storing one command's runs, and handing each to the process that writes to MLflow.

A run is done once it is in Parquet. Nothing here waits for MLflow until the command's end.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any
from weakref import WeakValueDictionary

from wolfepack.observer import Observer
from wolfepack.results.run import Run
from wolfepack.storage.files import is_full, write_json
from wolfepack.storage.studies import Study
from wolfepack.storage.workspace import RunFolder, Workspace
from wolfepack.tracking import embedded
from wolfepack.tracking.backlog import Backlog, Note
from wolfepack.tracking.delivery import Delivery
from wolfepack.tracking.entries import Tree, is_logged, milliseconds
from wolfepack.tracking.failures import deleted_experiment
from wolfepack.tracking.recovery import adopted, aimed, no_room, room_in
from wolfepack.tracking.store import Destination

if TYPE_CHECKING:
    import pyarrow as pa

    from wolfepack.results.outcome import Outcome
    from wolfepack.storage.solutions import Labels
    from wolfepack.storage.spec import Spec

FLUSH_SECONDS = 2.0
_SHORT_BACKLOG = 20
"""A command that is cut short still waits for this many runs, so that none is left as running."""


@contextmanager
def tracking(
    workspace: Workspace, destination: Destination, observer: Observer, *, wait: bool = True
) -> Iterator[Tracker]:
    """A tracker for the block, on a workspace that has been tidied after any dead command.

    At the end it waits until MLflow has everything, unless `wait` is false.
    """
    tracker = Tracker(workspace, destination, observer, wait)
    with room_in(workspace), ExitStack() as stack:
        tracker.enter(stack)
        try:
            yield tracker
        except BaseException:
            tracker.leave(cut_short=True)
            raise
        tracker.leave(cut_short=False)
    tracker.require_room()


class Tracker:
    def __init__(
        self, workspace: Workspace, destination: Destination, observer: Observer, wait: bool
    ) -> None:
        self.workspace = workspace
        self._destination, self._observer, self._wait = destination, observer, wait
        self._backlog = Backlog(workspace)
        self._delivery = Delivery(workspace, self._backlog.owner, observer)
        self._delivery.on_sent = self._identify
        self._runs: WeakValueDictionary[str, Run] = WeakValueDictionary()
        self._full: OSError | None = None
        self._unstored = 0
        self.results: pa.Table | None = None
        """What the observer is shown before MLflow is waited for."""

    @property
    def is_full(self) -> bool:
        return self._full is not None

    def enter(self, stack: ExitStack) -> None:
        with self.unless_full():
            self.workspace.create()
            stack.enter_context(self._backlog.alive())
            if self._wait or self._backlog.has_dead_owner():
                for note in stack.enter_context(adopted(self.workspace, self._backlog)):
                    if not note.files_only:
                        self._delivery.send(
                            aimed(note, self._destination), note.subject, note.owner
                        )

    def leave(self, *, cut_short: bool) -> None:
        delivery = self._delivery
        try:
            self._observer.concluded(self.results)
            if self._wait and not self._full and not (cut_short and delivery.owed > _SHORT_BACKLOG):
                delivery.wait()
        finally:
            delivery.stop()
            if delivery.owed and not (delivery.failure or self._full):
                self._observer.notice(
                    f"MLflow still lacks {delivery.owed:,} run{'s' * (delivery.owed > 1)}; "
                    "'wolfepack sync' will send the rest."
                )

    def open(self, *, needed: bool, now: bool = False) -> None:
        """Refuse a store that cannot be used. Unless it is `needed`, a server may be down for now.

        The workspace's own store is waited for only with `now`, as before anything is timed.
        """
        self._destination.check_experiment()
        uri, experiment = self._destination
        if uri is None and embedded.is_deleted(self.workspace, experiment):
            raise deleted_experiment(experiment)
        if (uri or now) and self._wait and not self._full:
            self._observer.working("Opening MLflow")
            if error := self._delivery.open(self._destination):
                if needed or not error.passing:
                    raise error
                self._delivery.report(error)

    def begin(self, run_id: str, spec: Spec) -> RunFolder:
        """Make ready to store a run. If the id is taken, that run will be replaced."""
        if not self._full:
            with self.unless_full():
                earlier = self.workspace.find(run_id) if run_id in self.workspace.rows else None
                known = {"replaces": earlier.mlflow_run_id} if earlier else {"is_new": True}
                self._owe(run_id, spec.sweep is None, **known)
                self.workspace.begin(run_id, spec)
        return self.workspace.folder(run_id, spec)

    def live(self, folder: RunFolder) -> LiveRun:
        """Show a run in MLflow while it is going on. One that is resumed goes on where it was."""
        run_id = folder.path.name
        if not self._full:
            with self.unless_full():
                self._owe(run_id, True)
                known = run_id in self.workspace.rows
                self._tell("begin", run_id, folder.spec.to_tree(), known)
        return LiveRun(self, run_id, milliseconds(folder.started))

    def store(self, folder: RunFolder, outcome: Outcome, labels: Labels) -> Run:
        """Put a run in Parquet. On a full disk it is only described, and the error waits."""
        if not self._full:
            with self.unless_full():
                return self.workspace.store(folder, outcome, labels)
        self._unstored += 1
        return self.workspace.describe(folder, outcome)

    def finish(self, run: Run) -> Run:
        """Hand a stored run over. It gets its `mlflow_run_id` once MLflow has it."""
        if not self._full:
            self._runs[run.run_id] = run
            self._send(run.run_id)
        return run

    def rename(self, run_id: str, spec: Spec) -> None:
        """Give a stored trial the labels that another spec of it has."""
        self._owe(run_id, True)
        if run := self.workspace.find(run_id):
            parameters = spec.sweep.parameters if spec.sweep else {}
            tree = run.spec | spec.model_dump(include={"problem", "sweep"})
            tree["solver"] = tree["solver"] | {"label": spec.solver.label}
            write_json(tree, run.trajectory.with_name("spec.json"))
            run = replace(run, problem=spec.problem, solver=spec.solver.label)
            self.workspace.enter(replace(run, spec=tree, parameters=parameters))
        self._send(run_id)

    def update(self, study: Study) -> None:
        """Store a study as it stands, and show it in MLflow."""
        with self.unless_full():
            self._owe(study.study_id, True)
            study.save(self.workspace)
            self._send(study.study_id)

    def log(self, run_id: str, started: int, steps: list[Tree]) -> None:
        if not self._full:
            self._tell("log", run_id, started, steps)

    def require_room(self) -> None:
        """Raise if the disk has filled up."""
        if self._full:
            lost = self._unstored
            what = (
                f"{lost:,} run{'s were' if lost > 1 else ' was'} not" if lost else "no more can be"
            )
            raise no_room(self.workspace, self._full, what)

    @contextmanager
    def unless_full(self) -> Iterator[None]:
        """A full disk ends the block, but the error waits so that the answer can be shown."""
        try:
            yield
        except OSError as error:
            # A folder that could not be made then is missing now.
            if not (self._full or is_full(error)):
                raise
            self._full = self._full or error

    def _owe(self, subject: str, running: bool, **known: Any) -> None:
        uri, experiment = self._destination.public_uri, self._destination.experiment
        self._backlog.write(Note(subject, uri, experiment, self._backlog.owner, running, **known))

    def _tell(self, action: str, *arguments: object) -> None:
        self._delivery.tell(action, self._destination, *arguments)
        self._delivery.poll()

    def _send(self, subject: str) -> None:
        self._delivery.send(self._destination, subject, self._backlog.owner)
        self._delivery.poll()

    def _identify(self, run_id: str, mlflow_id: str) -> None:
        # The caller has had this run since it was stored, and its id comes only now.
        if run := self._runs.pop(run_id, None):
            object.__setattr__(run, "mlflow_run_id", mlflow_id)
        self._observer.tracked(run_id, mlflow_id)


class LiveRun:
    """Passes a run's steps on every few seconds."""

    def __init__(self, tracker: Tracker, run_id: str, started: int) -> None:
        self._tracker, self._run_id, self._started = tracker, run_id, started
        self._steps: list[Tree] = []
        self._flushed = time.monotonic()

    def log(self, step: Tree) -> None:
        due = time.monotonic() - self._flushed >= FLUSH_SECONDS
        if due or is_logged(step["iteration"]):
            self._steps.append(step)
        if due:
            self._tracker.log(self._run_id, self._started, self._steps)
            self._steps, self._flushed = [], time.monotonic()
