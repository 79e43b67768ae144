"""A command's side of its writer: what has been handed over, and what has come of it."""

import os
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from wolfepack.observer import Observer
from wolfepack.storage.workspace import Workspace
from wolfepack.tracking.backlog import Backlog
from wolfepack.tracking.failures import StoreError
from wolfepack.tracking.logins import scrubbed
from wolfepack.tracking.process import WriterProcess
from wolfepack.tracking.store import Destination

_RESTARTS = 3
_POLL_SECONDS = 0.2
_CATCH_UP = "the work goes on into Parquet, and 'wolfepack sync' will catch up"


class Delivery:
    """The writer is started by the first message, and started again if it dies."""

    def __init__(
        self, workspace: Workspace, owner: str, observer: Observer, *, quiet: bool = False
    ) -> None:
        """If `quiet`, failures get no notice, since the caller will report them."""
        self._workspace, self._owner, self._observer = workspace, owner, observer
        self._writer: WriterProcess | None = None
        self._unanswered = Counter[str]()
        self._places: dict[str, tuple[Destination, str]] = {}
        self._opening: tuple[Destination, bool] | None = None
        self._cause = "it was killed"
        self._uris: set[str | None] = set()
        """All that the writer has been given, and so may repeat as it crashes."""
        self._deaths, self._quiet, self._finishing = 0, quiet, False
        self.on_sent: Callable[[str, str], None] = observer.tracked
        self.sent = self.incomplete = 0
        self.failure: StoreError | None = None

    @property
    def owed(self) -> int:
        """How many runs and studies have been handed over and not yet sent."""
        return len(self._places)

    def open(self, destination: Destination, *, thorough: bool = False) -> StoreError | None:
        """Connect to a store, and wait to hear why not."""
        self._opening, self.failure = (destination, thorough), None
        self.tell("open", *self._opening)
        while self._opening and self._writer:
            self.poll(_POLL_SECONDS)
        return self.failure

    def send(self, destination: Destination, subject: str, owner: str) -> None:
        self._unanswered[subject] += 1
        self._places[subject] = destination, owner
        self.tell("send", destination, subject, owner)

    def tell(self, action: str, *arguments: Any) -> None:
        self._uris.update(each.uri for each in arguments if isinstance(each, Destination))
        if self._writer is None and self._deaths <= _RESTARTS:
            self._start()
        if self._writer:
            self._writer.send(action, *arguments)

    def poll(self, seconds: float = 0.0) -> None:
        """Take in what the writer has said."""
        while self._writer and (message := self._writer.receive(seconds)):
            getattr(self, f"_{message[0]}")(*message[1:])
            seconds = 0.0

    def wait(self) -> None:
        """Until everything is sent, or its store has failed once more."""
        if self._writer:
            self._finishing = True
            self._writer.send("finish")
        before = self.sent
        while self._writer:
            if self.owed:
                done = self.sent - before
                self._observer.counted("Waiting for MLflow", done, done + self.owed)
            self.poll(_POLL_SECONDS)

    def stop(self) -> None:
        """Leave the rest to `sync`."""
        if writer := self._writer:
            self._writer = None
            writer.stop()
            while message := writer.receive(0):
                if message[0] == "sent":
                    self._sent(*message[1:])
            with suppress(OSError):
                Backlog(self._workspace).clear_writer(self._owner)

    def report(self, error: StoreError) -> None:
        if not self._quiet:
            cure = "" if error.passing else f" once you {error.cure}"
            self._observer.notice(f"{error.event}; {_CATCH_UP}{cure}.")
        self.failure, self._quiet = error, True

    def _start(self) -> None:
        try:
            self._writer = WriterProcess.take()
        except OSError as error:
            self._deaths = _RESTARTS + 1
            self._give_up(f"The process that writes to MLflow cannot start ({error.strerror})")
            return
        root = str(self._workspace.root)
        self._writer.send("start", root, self._owner, dict(os.environ), str(Path.cwd()))

    def _give_up(self, event: str) -> None:
        self.report(StoreError(event, "mend that"))

    def _crashed(self, cause: str) -> None:
        self._cause = scrubbed(cause, *self._uris)

    def _died(self) -> None:
        self.stop()
        self._deaths += 1
        if self._deaths > _RESTARTS:
            self._give_up(f"The process that writes to MLflow keeps dying ({self._cause})")
            return
        if self._opening:
            self.tell("open", *self._opening)
        self._unanswered = Counter(self._places.keys())
        for subject, (destination, owner) in self._places.items():
            self.tell("send", destination, subject, owner)
        if self._finishing:
            self.tell("finish")

    def _done(self) -> None:
        if self._writer:
            self._writer.give_back()
        self._writer, self._finishing = None, False

    def _opened(self, error: StoreError | None) -> None:
        self._opening, self.failure = None, error

    def _failed(self, error: StoreError) -> None:
        self.report(error)

    def _notice(self, text: str) -> None:
        self._observer.notice(text)

    def _sent(self, subject: str, mlflow_id: str | None, refusal: StoreError | None) -> None:
        if self._answered(subject):
            self.sent += not refusal
            if refusal:
                self.incomplete += 1
                self.report(refusal)
        if mlflow_id:
            self.on_sent(subject, mlflow_id)

    def _rejected(self, subject: str, reason: str) -> None:
        self.incomplete += self._answered(subject)
        self.report(StoreError(f"MLflow rejected {subject} ({reason})", "mend that"))

    def _answered(self, subject: str) -> bool:
        """Whether that was the last answer due on this subject."""
        self._unanswered[subject] -= 1
        if self._unanswered[subject] > 0:
            return False
        del self._unanswered[subject]
        return self._places.pop(subject, None) is not None
