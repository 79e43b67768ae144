"""Which store each run and study was given to. A line is added before MLflow first hears of one.

So whatever has no line is new to MLflow, and needs no search; and a lost store can be rebuilt with
the runs that it had, in their experiments.
"""

import json
from contextlib import suppress
from typing import NamedTuple

from wolfepack.storage.workspace import Workspace
from wolfepack.tracking.backlog import Backlog

_NEW_STORE = "new store"


class Entry(NamedTuple):
    started: int | None
    """The start of the attempt that was given, in milliseconds. None if its store is lost."""
    uri: str | None
    experiment: str


class History:
    def __init__(self, workspace: Workspace) -> None:
        self._path, self._offset = workspace.root / "mlflow-history.jsonl", 0
        self._changing = Backlog(workspace).changing
        self.entries: dict[str, Entry] = {}
        self.store_was_made = False
        """Whether the workspace's own store is younger than this history."""
        self.refresh()

    def refresh(self) -> None:
        """Read what has been added. A line that was cut off counts for nothing."""
        with suppress(FileNotFoundError), self._path.open("rb") as file:
            file.seek(self._offset)
            while (line := file.readline()).endswith(b"\n"):
                self._offset += len(line)
                with suppress(ValueError, TypeError):
                    self._apply(*json.loads(line))

    def add(self, subject: str, entry: Entry) -> None:
        self._append([subject, *entry])

    def add_new_store(self) -> None:
        self._append([_NEW_STORE])

    def _append(self, line: list[object]) -> None:
        with self._changing:
            self.refresh()
            with self._path.open("a") as file:
                cut_off = file.tell() > self._offset
                file.write("\n" * cut_off + json.dumps(line) + "\n")
        self.refresh()

    def _apply(self, subject: str, *entry: object) -> None:
        if subject != _NEW_STORE:
            self.entries[subject] = Entry._make(entry)
            return
        self.store_was_made = True
        for name, each in self.entries.items():
            if each.uri is None:
                self.entries[name] = each._replace(started=None)
