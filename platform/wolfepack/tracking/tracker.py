"""Keeping MLflow in step with one command's work. If the store fails, the work goes on."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from wolfepack.observer import Observer
from wolfepack.results.run import Run
from wolfepack.storage.spec import Spec
from wolfepack.storage.studies import Study
from wolfepack.storage.workspace import RunFolder, Workspace
from wolfepack.tracking.backlog import Backlog, Note
from wolfepack.tracking.mirror import Mirror, Step, is_logged
from wolfepack.tracking.recovery import catch_up
from wolfepack.tracking.store import (
    Destination,
    UnreachableError,
    first_clause,
    open_store,
    without_password,
)
from wolfepack_solvers.errors import InputError

FLUSH_SECONDS = 2.0
REST_SECONDS = 30.0
"""How long a store that has failed is left alone. The rest doubles with each further failure."""


@contextmanager
def tracking(
    workspace: Workspace, destination: Destination, observer: Observer
) -> Iterator["Tracker"]:
    """A tracker for the block, on a workspace that has been tidied after any dead command."""
    workspace.create()
    catch_up(workspace, observer, destination)
    backlog = Backlog(workspace)
    tracker = Tracker(workspace, destination, observer, backlog)
    with backlog.alive():
        yield tracker
    if tracker.behind:
        catch_up(workspace, observer, destination)


class Tracker:
    def __init__(
        self, workspace: Workspace, destination: Destination, observer: Observer, backlog: Backlog
    ) -> None:
        self.workspace = workspace
        self.behind = False
        """Whether MLflow has missed anything."""
        self._destination, self._observer, self._backlog = destination, observer, backlog
        self._mirror: Mirror | None = None
        self._resting_until, self._rest = 0.0, REST_SECONDS

    def open(self, *, needed: bool) -> None:
        """Connect now. Unless it is `needed`, a server that is down is tried again later."""
        try:
            self._mirror = Mirror(self.workspace, open_store(self.workspace, self._destination))
        except UnreachableError as error:
            if needed:
                raise
            self._fail(error.event)

    def begin(self, run_id: str, spec: Spec, replaces: str | None = None) -> RunFolder:
        self._owe(run_id, replaces)
        return self.workspace.begin(run_id, spec)

    def live(self, folder: RunFolder) -> "LiveRun":
        """Show a run in MLflow while it is going on."""
        mlflow_id = None
        with self.attempt() as mirror:
            if mirror:
                mlflow_id = mirror.start(folder)
                mirror.describe(mlflow_id, folder.spec)
        return LiveRun(self, folder, mlflow_id)

    def finish(self, run: Run, live: "LiveRun | None" = None, replaces: str | None = None) -> Run:
        """Give MLflow the rest of a stored run. Only then does its row get MLflow's id."""
        with self.attempt() as mirror:
            if mirror and live and live.mlflow_id:
                mirror.finish(live.mlflow_id, run, live.first_unsent)
                run = mirror.entered(run, live.mlflow_id)
            elif mirror:
                run = mirror.copy(run, resume=live is not None, replaces=replaces)
        if run.mlflow_run_id:
            self._backlog.remove(run.run_id)
        return run

    def update(self, study: Study) -> None:
        """Store a study as it stands, and show it in MLflow."""
        self._owe(study.study_id)
        study.save(self.workspace)
        with self.attempt() as mirror:
            if mirror:
                mirror.copy_study(study)
                if study.status != "running":
                    self._backlog.remove(study.study_id)

    @contextmanager
    def attempt(self) -> Iterator[Mirror | None]:
        """The store, or None while it rests. Any error in the block makes it rest."""
        if self._mirror is None and not self._resting():
            try:
                self.open(needed=True)
            except InputError as error:
                self._fail(str(error).partition(";")[0])
        try:
            yield None if self._resting() else self._mirror
        except Exception as error:
            self._fail(f"MLflow failed ({first_clause(error)})")

    def _resting(self) -> bool:
        return time.monotonic() < self._resting_until

    def _fail(self, event: str) -> None:
        if not self.behind:
            self._observer.notice(
                f"{event}; the work goes on into Parquet, and 'wolfepack sync' will catch up."
            )
        self.behind = True
        self._resting_until = time.monotonic() + self._rest
        self._rest = min(2 * self._rest, 30 * REST_SECONDS)

    def _owe(self, subject: str, replaces: str | None = None) -> None:
        uri, experiment = self._destination
        told = not self._resting() or Study.load(self.workspace, subject) is not None
        self._backlog.write(
            Note(
                subject,
                uri and without_password(uri),
                experiment,
                self._backlog.owner,
                told,
                replaces,
            )
        )


class LiveRun:
    """Sends a run's steps to MLflow every few seconds."""

    def __init__(self, tracker: Tracker, folder: RunFolder, mlflow_id: str | None) -> None:
        self.mlflow_id = mlflow_id
        self.first_unsent = 0
        self._tracker, self._folder = tracker, folder
        self._steps: list[Step] = []
        self._flushed = time.monotonic()

    def log(self, step: Step) -> None:
        due = time.monotonic() - self._flushed >= FLUSH_SECONDS
        if self.mlflow_id and (due or is_logged(step["iteration"])):
            self._steps.append(step)
        if self.mlflow_id and due:
            # Unless these get through, the run is copied whole once it is stored.
            mlflow_id, self.mlflow_id = self.mlflow_id, None
            with self._tracker.attempt() as mirror:
                if mirror:
                    mirror.log(mlflow_id, self._folder, self._steps)
                    self.mlflow_id, self.first_unsent = mlflow_id, step["iteration"] + 1
            self._steps, self._flushed = [], time.monotonic()
