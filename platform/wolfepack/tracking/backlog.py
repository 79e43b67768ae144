"""What MLflow is still owed.

A command leaves a note in pending/ before it begins a run or a study, and its writer takes the note
away once MLflow has the whole. The command holds a lock while it lives, so any later one can tell
which notes have been left behind, and adopts them by taking that lock.
"""

import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from filelock import FileLock, Timeout

from wolfepack.storage.files import DamagedError, read_json, write_json
from wolfepack.storage.workspace import Workspace

_LINGERING_SECONDS = 30
"""How long to wait for the writer of a dead command to notice, and end."""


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
    """MLflow's id for an earlier attempt that this run takes the place of."""
    is_new: bool = False
    """Whether MLflow can have it only if the history says so, which spares a search."""
    files_only: bool = False
    """Whether MLflow has all of it but its files, which it refused."""
    edition: str = field(default_factory=lambda: secrets.token_hex(4))
    """Tells a note from a later one on the same subject."""


class Backlog:
    def __init__(self, workspace: Workspace) -> None:
        self._folder = workspace.pending
        self.owner = secrets.token_hex(8)
        self.changing = FileLock(self._folder / ".changes.lock")
        """Held for a moment by whoever changes a note, a row that has one, or an owner."""

    @contextmanager
    def alive(self) -> Iterator[None]:
        """Within the block, no other command touches this owner's notes."""
        with ExitStack() as stack:
            with self.changing:
                self._hold(self.owner, stack)
            yield

    def writing(self, owner: str) -> FileLock:
        """The lock of an owner's writer, which may outlive the owner by a moment."""
        return FileLock(self._folder / f".{owner}.writing", timeout=_LINGERING_SECONDS)

    def write(self, note: Note) -> None:
        with self.changing:
            write_json(vars(note), self._path(note.subject))

    def read(self, subject: str) -> Note | None:
        try:
            stored = read_json(self._path(subject))
            stored.setdefault("edition", "")
            return Note(**stored)
        except FileNotFoundError:
            return None
        except (DamagedError, TypeError):
            # `sync` finds a run that lacks its MLflow id without a note.
            self.remove(subject)
            return None

    def remove(self, subject: str) -> None:
        self._path(subject).unlink(missing_ok=True)

    def subjects(self) -> list[str]:
        return sorted(path.stem for path in self._folder.glob("[!.]*.json"))

    def notes(self) -> list[Note]:
        return list(filter(None, map(self.read, self.subjects())))

    def has_dead_owner(self) -> bool:
        """Whether a command was killed, and nobody has tidied up after it yet."""
        return any(map(self._is_gone, self._owners("lock")))

    @contextmanager
    def orphans(self) -> Iterator[list[Note]]:
        """The notes whose owners are gone. Within the block they are this command's alone."""
        with ExitStack() as stack:
            notes = self.notes()
            with self.changing:
                owners = {note.owner for note in notes} | self._owners("lock")
                gone = {owner for owner in owners - {self.owner} if self._hold(owner, stack)}
            for owner in self._owners("writing") - {self.owner}:
                if owner in gone or self._is_gone(owner):
                    with suppress(Timeout), self.writing(owner) as lock:
                        Path(lock.lock_file).unlink(missing_ok=True)
            # An owner may have settled a note between the listing and its going.
            again = (self.read(note.subject) for note in notes if note.owner in gone)
            yield [note for note in again if note and note.owner in gone]

    def _hold(self, owner: str, stack: ExitStack) -> bool:
        lock = FileLock(self._lock(owner), timeout=0)
        try:
            lock.acquire()
        except Timeout:
            return False
        stack.callback(self._release, lock)
        return True

    def _release(self, lock: FileLock) -> None:
        with suppress(OSError), self.changing:
            Path(lock.lock_file).unlink(missing_ok=True)
        lock.release()

    def _is_gone(self, owner: str) -> bool:
        with self.changing:
            if not self._lock(owner).exists():
                return True
            try:
                with FileLock(self._lock(owner), timeout=0):
                    pass
            except Timeout:
                return False
            # The file is the sign that its owner died, and some versions of filelock remove it.
            self._lock(owner).touch()
        return True

    def _owners(self, suffix: str) -> set[str]:
        return {path.stem[1:] for path in self._folder.glob(f".{'[0-9a-f]' * 16}.{suffix}")}

    def _path(self, subject: str) -> Path:
        return self._folder / f"{subject}.json"

    def _lock(self, owner: str) -> Path:
        return self._folder / f".{owner}.lock"
