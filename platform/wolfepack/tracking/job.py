"""What a writer does for one command. If a store fails, it rests, and is tried again later."""

import os
import sqlite3
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sqlalchemy import event
from sqlalchemy.engine import Engine

from wolfepack.observer import Observer
from wolfepack.results.run import Run
from wolfepack.storage.studies import Study
from wolfepack.storage.workspace import Workspace
from wolfepack.tracking.backlog import Backlog, Note
from wolfepack.tracking.entries import Tree
from wolfepack.tracking.environment import import_mlflow
from wolfepack.tracking.failures import StoreError, first_clause, http_status
from wolfepack.tracking.history import History
from wolfepack.tracking.mirror import Mirror
from wolfepack.tracking.store import Destination, explained, open_store

REST_SECONDS = 30.0
"""How long a store that has failed is left alone. The rest doubles with each further failure."""
_MOST_FAILURES = 5
"""A store that answers, but fails on this many runs in a row, counts as down."""

_engines: set[Engine] = set()
event.listen(Engine, "engine_connect", lambda connection: _engines.add(connection.engine))
_unflushed: set[Path] = set()


@event.listens_for(Engine, "connect")
def _skip_flushes(connection: Any, record: object) -> None:
    """MLflow commits five times a run, and waiting for the disk would take longer than the rest.

    A workspace's own store is flushed once instead. It survives a kill, and `sync` rebuilds it if
    a power cut damages it.
    """
    if isinstance(connection, sqlite3.Connection):
        # As bytes, since the name need not be UTF-8.
        [(file,), *_] = connection.execute("SELECT CAST(file AS BLOB) FROM pragma_database_list")
        if Path(os.fsdecode(file)) in _unflushed:
            connection.execute("PRAGMA synchronous = OFF")


@dataclass
class _Outlet:
    """A destination, and the subjects that wait for it, each with the owner of its note."""

    destination: Destination
    waiting: deque[tuple[str, str]] = field(default_factory=deque)
    mirror: Mirror | None = None
    resting_until: float = 0.0
    rest: float = REST_SECONDS
    failures: int = 0
    tried_again: set[str] = field(default_factory=set)


class _Notices(Observer):
    """Passes each notice on to the command, once."""

    def __init__(self, reply: Callable[..., None]) -> None:
        self._reply = reply
        self._said: set[str] = set()

    def notice(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._reply("notice", text)


class Job:
    """`open`, `begin`, `log`, `send` and `finish` are the messages that a command can send."""

    def __init__(
        self,
        reply: Callable[..., None],
        root: str,
        owner: str,
        environment: dict[str, str],
        cwd: str,
    ) -> None:
        os.environ.clear()
        os.environ.update(environment)
        import_mlflow()
        with suppress(OSError):
            os.chdir(cwd)
        self._reply, self._workspace = reply, Workspace(root, _Notices(reply))
        self._backlog, self._history = Backlog(self._workspace), History(self._workspace)
        self._lock = self._backlog.writing(owner)
        self._lock.acquire()
        self._outlets: dict[Destination, _Outlet] = {}
        self._finishing = False
        _unflushed.add(self._workspace.database)

    def open(self, destination: Destination, thorough: bool) -> None:
        outlet = self._outlet(destination)
        try:
            self._connect(outlet, thorough)
            self._reply("opened", None)
        except StoreError as error:
            self._rest(outlet)
            self._reply("opened", error)

    def begin(self, destination: Destination, run_id: str, spec: Tree, known: bool) -> None:
        with self._attempt(self._outlet(destination)) as mirror:
            if mirror:
                mirror.begin(run_id, spec, known)

    def log(self, destination: Destination, run_id: str, started: int, steps: list[Tree]) -> None:
        with self._attempt(self._outlet(destination)) as mirror:
            if mirror:
                mirror.log(run_id, started, steps)

    def send(self, destination: Destination, subject: str, owner: str) -> None:
        self._outlet(destination).waiting.append((subject, owner))

    def finish(self) -> None:
        """No more will come. Each store gets one more try."""
        self._finishing = True
        for outlet in self._outlets.values():
            outlet.resting_until = 0.0

    def has_work(self) -> bool:
        return self._next() is not None

    def is_done(self) -> bool:
        return self._finishing and not any(each.waiting for each in self._outlets.values())

    def work(self) -> None:
        """Send one run or study."""
        if (outlet := self._next()) is None:
            return
        subject, owner = outlet.waiting[0]
        with self._attempt(outlet) as mirror:
            if mirror:
                try:
                    self._deliver(mirror, subject, owner)
                    outlet.failures = 0
                except Exception as error:
                    self._blame(outlet, subject, error)
                    return
                outlet.waiting.popleft()

    def close(self) -> None:
        _disconnect()
        with suppress(OSError), _unflushed.pop().open("rb") as store:
            os.fsync(store.fileno())
        self._lock.release()

    def _deliver(self, mirror: Mirror, subject: str, owner: str) -> None:
        note, workspace = self._backlog.read(subject), self._workspace
        mlflow_id = mirror.refusal = None
        # A note that has another owner by now is for a later attempt, which that one will send.
        if note and note.owner == owner:
            if study := Study.load(workspace, subject):
                mirror.copy_study(study)
                if study.status != "running":
                    self._settle(note, mirror.refusal)
            elif run := workspace.find(subject):
                run = replace(run, mlflow_run_id=mirror.copy(run, note))
                mlflow_id = run.mlflow_run_id if self._settle(note, mirror.refusal, run) else None
            else:
                self._settle(note, None)
        self._reply("sent", subject, mlflow_id, mirror.refusal)

    def _settle(self, note: Note, refusal: StoreError | None, run: Run | None = None) -> bool:
        """Cross a note off, unless a later attempt has begun meanwhile."""
        with self._backlog.changing:
            if self._backlog.read(note.subject) != note:
                return False
            if run:
                self._workspace.enter(run)
            if refusal:
                self._backlog.write(replace(note, files_only=True, is_new=False, replaces=None))
            else:
                self._backlog.remove(note.subject)
        return True

    def _blame(self, outlet: _Outlet, subject: str, error: Exception) -> None:
        """Raise if the store is at fault. Pass over a run that a sound store fails twice."""
        outlet.failures += 1
        if http_status(error) in (401, 403) or outlet.failures > 2 * _MOST_FAILURES:
            raise error
        self._connect(outlet, thorough="malformed" in str(error))
        if subject in outlet.tried_again:
            outlet.waiting.popleft()
            self._reply("rejected", subject, first_clause(error, outlet.destination.uri))
        outlet.tried_again.add(subject)

    @contextmanager
    def _attempt(self, outlet: _Outlet) -> Iterator[Mirror | None]:
        """The store, or None while it rests. Any error in the block makes it rest."""
        if outlet.mirror is None and time.monotonic() >= outlet.resting_until:
            try:
                self._connect(outlet, thorough=False)
            except StoreError as error:
                self._fail(outlet, error)
        try:
            with outlet.destination.in_use():
                yield outlet.mirror
        except Exception as error:
            self._fail(outlet, explained(error, self._workspace, outlet.destination))

    def _connect(self, outlet: _Outlet, thorough: bool) -> None:
        outlet.mirror = None
        _disconnect()
        store = open_store(self._workspace, outlet.destination, thorough=thorough)
        outlet.mirror = Mirror(self._workspace, outlet.destination, store, self._history)

    def _fail(self, outlet: _Outlet, error: StoreError) -> None:
        self._rest(outlet)
        self._reply("failed", error)
        if self._finishing:
            outlet.waiting.clear()

    def _rest(self, outlet: _Outlet) -> None:
        outlet.mirror, outlet.failures = None, 0
        outlet.resting_until = time.monotonic() + outlet.rest
        outlet.rest = min(2 * outlet.rest, 30 * REST_SECONDS)

    def _outlet(self, destination: Destination) -> _Outlet:
        return self._outlets.setdefault(destination, _Outlet(destination))

    def _next(self) -> _Outlet | None:
        now = time.monotonic()
        ready = (o for o in self._outlets.values() if o.waiting and now >= o.resting_until)
        return next(ready, None)


def _disconnect() -> None:
    """MLflow keeps its connections for ever, and a store's file may be replaced meanwhile."""
    while _engines:
        _engines.pop().dispose()
