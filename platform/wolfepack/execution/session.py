"""`Session`: what one command works with, from its requests to its stored runs."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cached_property

from wolfepack.analysis.browsing import find_run
from wolfepack.execution.building import Trial, TrialBuilder
from wolfepack.execution.coordinator import Callback
from wolfepack.execution.interrupts import Interrupts
from wolfepack.execution.placement import in_this_process, reachable
from wolfepack.execution.starts import save_start
from wolfepack.execution.trial import gathered, prove_bound, run_trial
from wolfepack.observer import NoticesOnce, Observer
from wolfepack.results.outcome import Outcome
from wolfepack.results.run import Run
from wolfepack.results.trajectory import Record
from wolfepack.storage.files import local_path
from wolfepack.storage.spec import Spec
from wolfepack.storage.workspace import RunFolder, Workspace
from wolfepack.system import require_posix
from wolfepack.tracking.process import start_early
from wolfepack.tracking.recovery import room_in
from wolfepack.tracking.store import Destination
from wolfepack.tracking.tracker import Tracker, tracking
from wolfepack_cluster.nodes.address import Address

_NUMBER = re.compile(r"[-+\d.,e]+")


class Session:
    """A workspace, a tracker, a cluster and an observer. None is touched until it is needed.

    Args:
        workspace: The folder for results. By default, WOLFEPACK_WORKSPACE, or ./wolfepack-runs.
        tracking_uri: An MLflow server. By default, MLFLOW_TRACKING_URI, or the workspace's store.
        experiment: The MLflow experiment.
        address: The HOST:PORT of a Ray cluster to join.
        wait: Whether the command ends only once MLflow has everything.
        observer: Is told of progress and notices.

    Attributes:
        builder: Turns requests into trials.
        interrupts: Decides when Ctrl-C takes effect, while the session is `recording`.
    """

    def __init__(
        self,
        *,
        workspace: str | os.PathLike[str] | None = None,
        tracking_uri: str | None = None,
        experiment: str | None = None,
        address: str | None = None,
        wait: bool = True,
        observer: Observer | None = None,
    ) -> None:
        self.observer = observer or Observer()
        self.address = address
        self.interrupts = Interrupts()
        self._folder = workspace
        self._tracking_uri = tracking_uri
        self._experiment = experiment
        self._wait = wait
        # Trials that share a problem would each say what was assumed in making it.
        self._once = NoticesOnce(self.observer)
        self.builder = TrialBuilder(self._once, self.find_run)
        self._corrections: set[tuple[str, str]] = set()
        self._stack = ExitStack()

    @cached_property
    def workspace(self) -> Workspace:
        """Where results are kept."""
        return Workspace(self._folder, self.observer)

    @cached_property
    def destination(self) -> Destination:
        """The MLflow store and experiment."""
        return Destination.named(self._tracking_uri, self._experiment)

    @cached_property
    def cluster(self) -> Address | None:
        """The Ray cluster that was named, once its head has answered."""
        return reachable(self.address)

    @cached_property
    def tracker(self) -> Tracker:
        """Stores runs and hands them to MLflow, until the block of `recording` ends."""
        with self.interrupts.held():
            opening = tracking(self.workspace, self.destination, self.observer, wait=self._wait)
            return self._stack.enter_context(opening)

    @contextmanager
    def recording(self) -> Iterator[None]:
        """The block in which runs are stored. A bad store or cluster is refused before it."""
        require_posix("Storing and tracking runs")
        local_path(os.environ.get("WOLFEPACK_CACHE", ""), "WOLFEPACK_CACHE")
        _ = self.workspace, self.destination, self.cluster
        start_early()
        with self.interrupts.watch(), room_in(self.workspace), self._stack:
            yield

    def hold(self, lock: AbstractContextManager[object]) -> None:
        """Keep a lock until the block of `recording` ends."""
        self._stack.enter_context(lock)

    def find_run(self, text: str) -> Run:
        """The stored run whose id starts or ends with the text."""
        return find_run(self.workspace, text)

    def announce(self, trial: Trial) -> None:
        """Say what was assumed in making a trial, unless it has been said."""
        for notice in trial.notices:
            self._once.notice(notice)

    def attempt(
        self,
        trial: Trial,
        *,
        on_step: Callable[[Record], object] | None = None,
        callback: Callback | None = None,
        passing: tuple[type[BaseException], ...] = (KeyboardInterrupt,),
    ) -> Outcome:
        """Run a trial in this process, and store nothing.

        Args:
            trial: One whose solver takes its problem.
            on_step: Called with each step's record.
            callback: Called with each step's record and point, and may end the run.
            passing: The errors to raise. Any other is an outcome.
        """
        with in_this_process(trial.problem.objective, trial.request.threads) as placed:
            certify = trial.request.certify
            bound = prove_bound(placed, trial.problem.constraint) if certify else None
            return run_trial(
                *(placed, trial.constraint, trial.solver.solver, trial.settings, bound, gathered),
                on_step=on_step,
                callback=callback,
                passing=passing,
            )

    def begin(self, run_id: str, trial: Trial, spec: Spec) -> RunFolder:
        """Make a run's folder, with its spec and its start."""
        folder = self.tracker.begin(run_id, spec)
        if trial.start is not None:
            with self.tracker.unless_full():
                save_start(trial.start, folder.path)
        return folder

    def finish(self, run: Run) -> Run:
        """Hand a stored run to MLflow and to the observer, with what the referee said of it."""
        for notice in (run.notices or "").splitlines():
            # A solver that is corrected once is likely to be corrected in every trial of a sweep.
            gist = run.solver, _NUMBER.sub("", notice)
            if gist not in self._corrections:
                self._corrections.add(gist)
                self.observer.notice(f"{run.solver}: {notice}")
        self.observer.finished(self.tracker.finish(run))
        return run
