"""Tidying up after commands that died, and giving MLflow what it missed."""

import os
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import pyarrow as pa

from wolfepack.observer import Observer
from wolfepack.results.outcome import Outcome
from wolfepack.storage.checkpoints import salvage
from wolfepack.storage.studies import Study
from wolfepack.storage.workspace import Workspace
from wolfepack.tracking.backlog import Backlog, Note
from wolfepack.tracking.mirror import Mirror
from wolfepack.tracking.store import Destination, first_clause, open_store, without_password
from wolfepack_solvers.errors import RunError

_DIED = "The process that ran it died."


class Progress(NamedTuple):
    sent: int = 0
    left: int = 0
    reason: str | None = None


def sync(
    workspace: str | os.PathLike[str] | None = None,
    *,
    tracking_uri: str | None = None,
    observer: Observer | None = None,
) -> int:
    """Give MLflow the runs and sweeps that it missed, as `wolfepack sync` does; return how many.

    Each goes to the store it was meant for, unless `tracking_uri` names another.
    """
    folder = Workspace(workspace)
    folder.require()
    named = Destination.named(tracking_uri)
    progress = _settle(folder, observer or Observer(), named, every=True, move=bool(tracking_uri))
    if progress.left:
        raise RunError(
            f"{progress.reason}; {progress.left:,} still to be sent, so run 'wolfepack sync' "
            "again when it is back, or name it with --tracking-uri."
        )
    return progress.sent


def catch_up(workspace: Workspace, observer: Observer, using: Destination | None = None) -> None:
    """Close whatever dead commands left running, and send all that the store in use is owed."""
    if os.access(workspace.pending, os.W_OK):
        progress = _settle(workspace, observer, using or Destination.named(None), bool(using))
        if progress.left and not using:
            observer.notice(f"{progress.reason}; run 'wolfepack sync' when it is back.")


def _settle(
    workspace: Workspace, observer: Observer, named: Destination, every: bool, move: bool = False
) -> Progress:
    backlog = Backlog(workspace)
    if not any(backlog.notes()):
        return Progress()
    sent, left, reason = 0, 0, None
    with backlog.orphans() as notes:
        owed: dict[Destination, list[Note]] = defaultdict(list)
        for note in notes:
            if not _close(workspace, note.subject):
                backlog.remove(note.subject)
            elif every or note.maybe_running:
                # A note has no password, so the URI that the user gives now is better.
                same = move or note.uri == (named.uri and without_password(named.uri))
                owed[Destination(named.uri if same else note.uri, note.experiment)].append(note)
        for destination, waiting in owed.items():
            done = 0
            try:
                mirror = Mirror(workspace, open_store(workspace, destination))
                for note in waiting:
                    observer.counted("Catching MLflow up", done, len(waiting))
                    _send(workspace, mirror, note)
                    backlog.remove(note.subject)
                    done += 1
            except Exception as error:
                reason = getattr(error, "event", f"MLflow failed ({first_clause(error)})")
            sent, left = sent + done, left + len(waiting) - done
    return Progress(sent, left, reason)


def _close(workspace: Workspace, subject: str) -> bool:
    """Mark a dead command's run or study as interrupted. False if nothing of it is kept."""
    if study := Study.load(workspace, subject):
        if study.status == "running":
            study.status = "interrupted"
            study.save(workspace)
        return True
    if workspace.find(subject):
        return True
    folder = workspace.reopen(subject)
    if folder is None or folder.spec.sweep:
        # A trial that was half stored is missing, and its sweep will do it again.
        workspace.discard(subject)
        return False
    outcome, labels = salvage(workspace, subject) or (
        Outcome("interrupted"),
        pa.array([], "string"),
    )
    workspace.store(folder, replace(outcome, error=_DIED), labels)
    return True


def _send(workspace: Workspace, mirror: Mirror, note: Note) -> None:
    if study := Study.load(workspace, note.subject):
        mirror.copy_study(study)
    elif run := workspace.find(note.subject):
        mirror.copy(run, resume=True, replaces=note.replaces)
