"""What MLflow is still owed.

A command leaves a note in pending/ before it begins a run or a study, and its writer takes the note
away once MLflow has the whole. The command holds a lock while it lives, so any later one can tell
which notes have been left behind, and adopts them by taking that lock.
"""

import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from wolfepack.storage.files import DamagedError, read_json, write_json
from wolfepack.storage.workspace import Workspace
from wolfepack.tracking.logins import without_secrets
from wolfepack_machine.locks import Lock, RemoteHolder

_LINGERING_SECONDS = 30
"""How long to wait for the writer of a dead command to notice, and end."""


@dataclass(frozen=True)
class Note:
    subject: str
    """The id of a run or a study."""
    uri: str | None
    """Without its secrets."""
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
        self.changing = Lock(self._folder / ".changes.lock")
        """Held for a moment by whoever changes a note, a row that has one, or an owner."""

    @contextmanager
    def alive(self) -> Iterator[None]:
        """Within the block, no other command touches this owner's notes."""
        with ExitStack() as stack:
            with self.changing:
                self._hold(self.owner, stack)
            yield

    def writing(self, owner: str) -> Lock:
        """The lock of an owner's writer, which may outlive the owner by a moment."""
        return Lock(self._folder / f".{owner}.writing")

    def clear_writer(self, owner: str, seconds: float = 0.0) -> None:
        """Remove the lock that an owner's writer has left, waiting so long for it to end."""
        lock = self.writing(owner)
        if lock.acquire(seconds):
            lock.release()

    def write(self, note: Note) -> None:
        # A note of release 0.2 that is written again may still have a secret.
        uri = note.uri and without_secrets(note.uri)
        with self.changing:
            write_json(vars(note) | {"uri": uri}, self._path(note.subject))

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
        # The file is looked at last, since an owner that ends well takes it away.
        return any(
            self._is_gone(owner) and self._lock(owner).path.exists()
            for owner in self._owners("lock")
        )

    def remote_owners(self) -> list[RemoteHolder]:
        """The commands on other hosts that may still be going."""
        holders = (self._lock(owner).remote_holder() for owner in sorted(self._owners("lock")))
        return [holder for holder in holders if holder]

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
                    self.clear_writer(owner, _LINGERING_SECONDS)
            # An owner may have settled a note between the listing and its going.
            again = (self.read(note.subject) for note in notes if note.owner in gone)
            yield [note for note in again if note and note.owner in gone]

    def _hold(self, owner: str, stack: ExitStack) -> bool:
        lock = self._lock(owner)
        if not lock.acquire(0):
            return False
        stack.callback(lock.release)
        return True

    def _is_gone(self, owner: str) -> bool:
        with self.changing:
            return not self._lock(owner).is_held()

    def _owners(self, suffix: str) -> set[str]:
        return {path.stem[1:] for path in self._folder.glob(f".{'[0-9a-f]' * 16}.{suffix}")}

    def _path(self, subject: str) -> Path:
        return self._folder / f"{subject}.json"

    def _lock(self, owner: str) -> Lock:
        return Lock(self._folder / f".{owner}.lock")
