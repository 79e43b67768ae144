"""What MLflow is still owed.

A command leaves a note in pending/ before it begins a run or a study, and takes it away once
MLflow has the whole. It holds a lock while it lives, so any later command can tell which notes
were left by one that has died, or whose server was down.
"""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from wolfepack.storage.files import read_json, write_json
from wolfepack.storage.workspace import Workspace


@dataclass(frozen=True)
class Note:
    subject: str
    """The id of a run or a study."""
    uri: str | None
    """Without its password."""
    experiment: str
    owner: str
    maybe_running: bool
    """Whether MLflow may have been told that it started."""
    replaces: str | None = None
    """MLflow's id for a failed attempt that this run takes the place of."""


class Backlog:
    def __init__(self, workspace: Workspace) -> None:
        self._folder = workspace.pending
        self.owner = secrets.token_hex(8)

    @contextmanager
    def alive(self) -> Iterator[None]:
        """Within the block, no other command touches this owner's notes."""
        path = self._lock(self.owner)
        try:
            with FileLock(path):
                yield
        finally:
            path.unlink(missing_ok=True)

    def write(self, note: Note) -> None:
        write_json(asdict(note), self._path(note.subject))

    def remove(self, subject: str) -> None:
        self._path(subject).unlink(missing_ok=True)

    def notes(self) -> Iterator[Note]:
        for path in sorted(self._folder.glob("[!.]*.json")):
            with suppress(FileNotFoundError):
                yield Note(**read_json(path))

    @contextmanager
    def orphans(self) -> Iterator[list[Note]]:
        """The notes whose owners are gone. One command at a time has them."""
        with FileLock(self._folder / ".orphans.lock"):
            notes = list(self.notes())
            gone = set(filter(self._is_gone, {note.owner for note in notes}))
            # An owner may have settled a note between the listing and its going.
            yield [note for note in self.notes() if note.owner in gone]

    def _is_gone(self, owner: str) -> bool:
        try:
            with FileLock(self._lock(owner), timeout=0):
                self._lock(owner).unlink(missing_ok=True)
        except Timeout:
            return False
        return True

    def _path(self, subject: str) -> Path:
        return self._folder / f"{subject}.json"

    def _lock(self, owner: str) -> Path:
        return self._folder / f".{owner}.lock"
