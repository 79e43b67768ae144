"""Which command has the right to go on with a run, or with a sweep."""

from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from wolfepack.storage.studies import sweep_id
from wolfepack.storage.workspace import Workspace
from wolfepack_solvers.errors import InputError


@contextmanager
def owning_run(workspace: Workspace, run_id: str) -> Iterator[None]:
    """Within the block, no other command can go on with this run.

    Raises:
        InputError: If another command has it.
    """
    path = workspace.pending / f".{run_id}.running"
    lock = FileLock(path, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"The run {run_id} is still going on; stop it first.") from None
    try:
        yield
    finally:
        path.unlink(missing_ok=True)
        lock.release()


def refuse_running(workspace: Workspace, text: str) -> None:
    """Raise if the run whose id starts or ends with the text is going on in some command."""
    for path in workspace.pending.glob(".*.running"):
        run_id = path.stem.removeprefix(".")
        if run_id.startswith(text) or run_id.endswith(text):
            with owning_run(workspace, run_id):
                pass


@contextmanager
def owning_sweep(workspace: Workspace, name: str) -> Iterator[None]:
    """Two commands on one sweep take turns, so that no trial is done twice."""
    lock = FileLock(workspace.pending / f".{sweep_id(name)}.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        workspace.observer.notice(
            f"Another command is running the sweep {name}; waiting for it to end."
        )
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
