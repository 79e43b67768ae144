"""How a run tells its caller what it is doing."""

from __future__ import annotations

import logging
from typing import TYPE_CHECKING

from wolfepack_machine.text import encodable

if TYPE_CHECKING:
    import pyarrow as pa

    from wolfepack.results.run import Run
    from wolfepack.results.trajectory import Record

_log = logging.getLogger("wolfepack")


class Observer:
    """Subclass it to follow `run`. As it stands it logs notices and failures, and nothing else."""

    def working(self, activity: str) -> None:
        """Something slow begins, such as loading the graph.

        Args:
            activity: What it is, in a few words.
        """

    def downloading(self, name: str, done: int, total: int | None) -> None:
        """Bytes of a dataset have arrived.

        Args:
            name: The dataset's name.
            done: The bytes so far.
            total: The bytes in all, if the server has said.
        """

    def counted(self, activity: str, done: int, total: int) -> None:
        """Another piece of a long job is done, such as a trial of a sweep.

        Args:
            activity: The job, in a few words.
            done: The pieces so far.
            total: The pieces in all.
        """

    def notice(self, text: str) -> None:
        """Something was assumed, changed or could not be done, and the work goes on.

        Args:
            text: A sentence or two for the user.
        """
        _log.warning("%s", encodable(text))

    def started(self, solver: str, length: int | None) -> None:
        """A solver starts, and will take at most `length` steps.

        Args:
            solver: The solver as it was written.
            length: None if it is not known.
        """

    def stepped(self, record: Record) -> None:
        """A step was taken. The run's clock is stopped meanwhile.

        Args:
            record: Its row of the trajectory.
        """

    def finished(self, run: Run) -> None:
        """A run has been stored, however it ended. MLflow may not have it yet.

        Args:
            run: Its row of the run table.
        """
        if run.status == "failed":
            _log.warning("%s failed: %s", run.solver, run.error)

    def tracked(self, run_id: str, mlflow_run_id: str) -> None:
        """MLflow has a run that was stored.

        Args:
            run_id: Its id in the workspace.
            mlflow_run_id: Its id in MLflow.
        """

    def concluded(self, runs: pa.Table | None) -> None:
        """The work is over, and all that remains is to wait for MLflow.

        Args:
            runs: All of a sweep's runs, if it came to its end; otherwise None.
        """


class NoticesOnce(Observer):
    """Passes on what loading problems says, with each notice once however often it comes.

    Args:
        target: The observer to tell.
    """

    def __init__(self, target: Observer) -> None:
        self.target = target
        self._said: set[str] = set()

    def working(self, activity: str) -> None:
        self.target.working(activity)

    def downloading(self, name: str, done: int, total: int | None) -> None:
        self.target.downloading(name, done, total)

    def counted(self, activity: str, done: int, total: int) -> None:
        self.target.counted(activity, done, total)

    def notice(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self.target.notice(text)


def only_logs(observer: Observer) -> bool:
    """Whether its notices end as warnings in the log, as the plain observer's do."""
    final = observer.target if isinstance(observer, NoticesOnce) else observer
    return type(final).notice is Observer.notice
