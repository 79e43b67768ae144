"""Noticing that a cluster's head is lost, and saying how to go on.

A minute after it loses its head, Ray ends the program from compiled code, with a message that
gives no advice. No exception is raised, and the main thread may be stuck in a call to the head, so
another thread has to speak first.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from wolfepack_cluster.nodes.address import Address
from wolfepack_solvers.errors import InputError, RunError

PROBE_SECONDS = 3.0
_SILENT_PROBES = 4
"""So many in a row are no hiccup. Even if each times out, they end well within Ray's minute."""
_ADVICE = (
    "once the cluster is up again, go on with `wolfepack runs resume`, or run the same sweep "
    "again, which does only what is missing."
)


@contextmanager
def watch_head(head: Address, notice: Callable[[str], None]) -> Iterator[None]:
    """Watch a head for the block.

    Args:
        head: Where it listens.
        notice: Is told, from another thread, each time that it stops answering.

    Raises:
        RunError: In place of an error in the block, if the head turns out to be lost.
    """
    ended = threading.Event()
    watcher = threading.Thread(
        target=_watch, args=(head, notice, ended), name="wolfepack-head", daemon=True
    )
    watcher.start()
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if head.answers():
            raise
        raise RunError(f"Ray's head at {head} was lost; {_ADVICE}") from error
    finally:
        ended.set()


def _watch(head: Address, notice: Callable[[str], None], ended: threading.Event) -> None:
    silent = 0
    while not ended.wait(PROBE_SECONDS):
        silent = 0 if head.answers() else silent + 1
        if silent == _SILENT_PROBES and not ended.is_set():
            notice(
                f"Ray's head at {head} has stopped answering, and Ray will end this program "
                f"unless it is back within a minute; {_ADVICE}"
            )
