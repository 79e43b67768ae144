"""Which command has the right to go on with a run, or with a sweep."""

from collections.abc import Iterator
from contextlib import contextmanager

from wolfepack.storage.studies import sweep_id
from wolfepack.storage.workspace import Workspace
from wolfepack_machine.locks import Lock, RemoteHolder
from wolfepack_solvers.errors import InputError


@contextmanager
def owning_run(workspace: Workspace, run_id: str) -> Iterator[None]:
    """Within the block, no other command can go on with this run.

    Args:
        workspace: The one that has the run.
        run_id: The run's whole id.

    Raises:
        InputError: If another command has it, or another block of this one.
    """
    lock = Lock(workspace.pending / f".{run_id}.running")
    if not lock.acquire(0):
        raise _still_going(run_id, lock)
    try:
        yield
    finally:
        lock.release()


def refuse_running(workspace: Workspace, text: str) -> None:
    """Raise if a run is going on in some command.

    Args:
        workspace: The one that has the run.
        text: The start or the end of the run's id.
    """
    for path in workspace.pending.glob(".*.running"):
        run_id = path.stem.removeprefix(".")
        if run_id.startswith(text) or run_id.endswith(text):
            with owning_run(workspace, run_id):
                pass


@contextmanager
def owning_sweep(workspace: Workspace, name: str) -> Iterator[None]:
    """Two commands on one sweep take turns, so that no trial is done twice.

    Args:
        workspace: The one that has the sweep. Its observer is told of a wait.
        name: The sweep's name.
    """
    lock = Lock(workspace.pending / f".{sweep_id(name)}.lock")
    if not lock.acquire(0):
        notice = f"Another command is running the sweep {name}; waiting for it to end."
        if holder := lock.remote_holder():
            notice += f" {if_it_died(holder, 'this one will go on')}"
        workspace.observer.notice(notice)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def if_it_died(holder: RemoteHolder, sequel: str) -> str:
    """A sentence on a command whose death cannot be seen from this host.

    Args:
        holder: That command.
        sequel: What can happen once its lock is free, such as "try again".
    """
    return f"It is on {holder.host}; if it has died there, {sequel} in {holder.seconds_left} s."


def _still_going(run_id: str, lock: Lock) -> InputError:
    message = f"The run {run_id} is still going on; stop it first."
    if holder := lock.remote_holder():
        message += f" {if_it_died(holder, 'try again')}"
    return InputError(message)
