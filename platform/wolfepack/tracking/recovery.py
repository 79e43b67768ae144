"""Tidying up after commands that died, and giving MLflow what it lacks."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace

import pyarrow as pa

from wolfepack.observer import Observer
from wolfepack.storage.files import DamagedError, is_full
from wolfepack.storage.ownership import if_it_died
from wolfepack.storage.studies import Study
from wolfepack.storage.workspace import Workspace
from wolfepack.system import require_posix
from wolfepack.tracking import embedded
from wolfepack.tracking.backlog import Backlog, Note
from wolfepack.tracking.delivery import Delivery
from wolfepack.tracking.failures import StoreError
from wolfepack.tracking.history import Entry, History
from wolfepack.tracking.logins import MASK, is_stored_form
from wolfepack.tracking.store import Destination
from wolfepack_solvers.errors import RunError

_DIED = "The process that ran it died."


def sync(
    workspace: str | os.PathLike[str] | None = None,
    *,
    tracking_uri: str | None = None,
    observer: Observer | None = None,
) -> int:
    """Give MLflow the runs and sweeps that it lacks, as `wolfepack sync` does; return how many.

    If the workspace's own MLflow store is outdated it is migrated, and if it is missing or damaged
    it is rebuilt from Parquet. The old file is kept beside the new one.

    Args:
        workspace: The folder of results. Default: WOLFEPACK_WORKSPACE, or ./wolfepack-runs.
        tracking_uri: Where to send what is waiting. Default: the store that each was meant for.
        observer: Is told of progress and notices. Default: none.

    Raises:
        RunError: If anything could not be sent. The rest has been, and a second call is safe.
    """
    require_posix("Tracking runs")
    folder = Workspace(workspace, observer)
    folder.require()
    named = Destination.named(tracking_uri)
    with room_in(folder), _delivering(folder, quiet=True) as (backlog, delivery, stack):
        restoring = not tracking_uri and _check_store(folder, delivery, named)
        orphans = stack.enter_context(adopted(folder, backlog))
        for holder in backlog.remote_owners():
            sequel = if_it_died(holder, "sync again")
            folder.observer.notice(f"Another command's runs are left to it. {sequel}")
        for note in [*orphans, *_forgotten(folder, backlog, named, restoring)]:
            target = Destination(named.uri, note.experiment) if tracking_uri else aimed(note, named)
            delivery.send(target, note.subject, note.owner)
    if (left := delivery.owed + delivery.incomplete) and (failure := delivery.failure):
        cure = f"{failure.cure}, and run 'wolfepack sync' again"
        if failure.passing:
            cure = "run 'wolfepack sync' again when it is back, or name it with --tracking-uri"
        raise RunError(f"{failure.event}; {left:,} still to be sent, so {cure}.")
    return delivery.sent


def catch_up(workspace: Workspace, observer: Observer, using: Destination | None = None) -> None:
    """Close whatever dead commands left running. With a store in use, send all that is owed."""
    if not os.access(workspace.pending, os.W_OK):
        return
    # Results can still be read on a disk that is full.
    with suppress(OSError):
        if using or Backlog(workspace).has_dead_owner():
            named = using or Destination.named(None)
            with _delivering(workspace, observer=observer) as (backlog, delivery, stack):
                for note in stack.enter_context(adopted(workspace, backlog)):
                    if (using or note.maybe_running) and not note.files_only:
                        delivery.send(aimed(note, named), note.subject, note.owner)


def make_browsable(workspace: Workspace) -> None:
    """Mend the workspace's own store if it cannot be served, and say if it is behind."""
    observer = workspace.observer
    catch_up(workspace, observer)
    if not os.access(workspace.pending, os.W_OK):
        return
    if not embedded.is_sound(workspace, thorough=False):
        try:
            sync(workspace.root, observer=observer)
        except RunError as error:
            observer.notice(str(error))
    elif waiting := len(Backlog(workspace).subjects()):
        observer.notice(
            f"MLflow still lacks {waiting:,} of these runs; unless their command is still going, "
            "'wolfepack sync' sends them."
        )


@contextmanager
def adopted(workspace: Workspace, backlog: Backlog) -> Iterator[list[Note]]:
    """The notes that other commands have left, with whatever they left running closed."""
    with backlog.orphans() as notes:
        kept = [note for note in notes if _close(workspace, note)]
        for subject in {note.subject for note in notes} - {note.subject for note in kept}:
            backlog.remove(subject)
        yield kept


def aimed(note: Note, named: Destination) -> Destination:
    """Where it was meant to go. A note has no password, so the user's URI is better if it fits."""
    uri = named.uri if is_stored_form(note.uri, named.uri) else note.uri
    return Destination(uri, note.experiment)


def continuing(
    workspace: Workspace, run_id: str, tracking_uri: str | None, experiment: str | None
) -> Destination:
    """Where a resumed run goes: where it was, unless the user says otherwise."""
    named = Destination.named(tracking_uri, experiment)
    if (entry := History(workspace).entries.get(run_id)) is None:
        return named
    same = tracking_uri or is_stored_form(entry.uri, named.uri) or MASK in (entry.uri or "")
    return Destination(named.uri if same else entry.uri, experiment or entry.experiment)


def no_room(workspace: Workspace, error: OSError, what: str = "no more can be") -> RunError:
    return RunError(
        f"There is no room in {workspace.root} ({os.strerror(error.errno or 0)}), so {what} "
        "stored; earlier results are whole, so make room or choose another --workspace."
    )


@contextmanager
def room_in(workspace: Workspace) -> Iterator[None]:
    """A full disk is an error of one sentence."""
    try:
        yield
    except OSError as error:
        if is_full(error):
            raise no_room(workspace, error) from error
        raise


@contextmanager
def _delivering(
    workspace: Workspace, *, observer: Observer | None = None, quiet: bool = False
) -> Iterator[tuple[Backlog, Delivery, ExitStack]]:
    """All that is sent in the block is waited for, before the stack is closed."""
    workspace.create()
    backlog = Backlog(workspace)
    delivery = Delivery(workspace, backlog.owner, observer or workspace.observer, quiet=quiet)
    with backlog.alive(), ExitStack() as stack:
        try:
            yield backlog, delivery, stack
            delivery.wait()
        finally:
            delivery.stop()


def _check_store(workspace: Workspace, delivery: Delivery, named: Destination) -> bool:
    """Make the workspace's own store sound, if it has or had one, and say whether it has."""
    if not workspace.database.exists():
        entries = History(workspace).entries
        had_one = workspace.artifacts.exists() or any(e.uri is None for e in entries.values())
        # Release 0.1 kept no history, so its runs were local unless a server is named now.
        if not (had_one or (named.uri is None and _has_unplaced_runs(workspace, entries))):
            return False
    if embedded.is_sound(workspace, thorough=True):
        return True
    failure: StoreError | None = delivery.open(Destination(None, named.experiment), thorough=True)
    if failure and not embedded.is_deleted(workspace, named.experiment):
        raise RunError(str(failure))
    return True


def _has_unplaced_runs(workspace: Workspace, entries: dict[str, Entry]) -> bool:
    runs = workspace.table(columns=["run_id", "mlflow_run_id"]).drop_null()
    return not entries.keys() >= set(runs["run_id"].to_pylist())


def _forgotten(
    workspace: Workspace, backlog: Backlog, named: Destination, restoring: bool
) -> Iterator[Note]:
    """Notes for whatever has none and is not in MLflow: its note, row or store was lost."""
    noted = set(backlog.subjects())
    rows = workspace.table(columns=["run_id", "mlflow_run_id"]).to_pydict()
    studies = sorted(path.parent.name for path in workspace.root.glob("studies/*/study.json"))
    # Read after the rows, since a writer gives MLflow a run before it gives the row its id.
    history, present = History(workspace), embedded.contents(workspace) if restoring else set()
    for subject, mlflow_id in [
        *zip(*rows.values(), strict=True),
        *zip(studies, studies, strict=True),
    ]:
        entry = history.entries.get(subject)
        local = entry.uri is None if entry else history.store_was_made
        lost = restoring and local and mlflow_id and mlflow_id not in present
        if subject not in noted and (lost or not mlflow_id):
            uri, experiment = entry[1:] if entry else (named.public_uri, named.experiment)
            uri, is_new = None if lost else uri, bool(lost or entry)
            note = Note(subject, uri, experiment, backlog.owner, False, is_new=is_new)
            with backlog.changing:
                if backlog.read(subject):
                    continue
                backlog.write(note)
            yield note


def _close(workspace: Workspace, note: Note) -> bool:
    """Mark a dead command's run or study as interrupted. False if nothing of it is kept."""
    subject = note.subject
    if subject in workspace.rows and not note.maybe_running:
        return True
    if study := Study.load(workspace, subject):
        if study.status == "running":
            study.status = "interrupted"
            study.save(workspace)
        return True
    run = workspace.find(subject)
    if run and run.status != "interrupted":
        return True
    try:
        folder = workspace.reopen(subject)
    except (DamagedError, ValueError):
        return run is not None
    if folder is None or folder.spec.sweep:
        if not run:
            # A trial that was half stored is missing, and its sweep will do it again.
            workspace.discard(subject)
        return run is not None
    from wolfepack.results.outcome import Outcome
    from wolfepack.storage.checkpoints import salvage

    nothing = Outcome("interrupted"), pa.array([], pa.string())
    outcome, labels = salvage(workspace, subject) or nothing
    # A run that was resumed has a row already, which stands unless it has got further since.
    if run is None or (outcome.result and outcome.result.iterations > run.iterations):
        workspace.store(folder, replace(outcome, error=_DIED), labels)
    return True
