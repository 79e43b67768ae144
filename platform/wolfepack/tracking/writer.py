"""The writer's process: the only one that imports MLflow. It ends when its command does."""

import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from wolfepack.tracking.environment import collector_paused, import_mlflow
from wolfepack.tracking.process import STOP_SECONDS, Message, read_messages, write_message
from wolfepack_solvers.errors import sentence

_NICENESS = 3
_POLL_SECONDS = 1.0


class _Ending:
    """SIGTERM ends the process at once, unless it is part-way through a run."""

    def __init__(self) -> None:
        self.busy = self.asked = False
        signal.signal(signal.SIGTERM, self.ask)

    def ask(self, *details: object) -> None:
        self.asked = True
        if not self.busy:
            os._exit(0)


def main() -> None:
    if hasattr(os, "nice"):
        # Solvers are timed, so they get the cores first.
        os.nice(_NICENESS)
    # Whatever MLflow prints must stay out of the replies.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    inbox, ending = SimpleQueue[Message](), _Ending()

    def listen() -> None:
        read_messages(sys.stdin.buffer, inbox)
        ending.ask()
        time.sleep(STOP_SECONDS)
        os._exit(0)

    def reply(*message: Any) -> None:
        with suppress(OSError):
            write_message(message, replies)

    threading.Thread(target=listen, daemon=True).start()
    try:
        _serve(inbox, reply, ending)
    except Exception as error:
        reply("crashed", sentence(error))
    os._exit(0)


def _serve(inbox: "SimpleQueue[Message]", reply: Callable[..., None], ending: _Ending) -> None:
    parent = os.getppid()
    with collector_paused():
        import_mlflow()
        from wolfepack.tracking.job import Job

        gc.freeze()
    job: Job | None = None
    # A process that the command has forked would keep the pipe open after the command's death.
    while os.getppid() == parent and not ending.asked:
        message = None
        with suppress(Empty):
            message = inbox.get(timeout=0 if job and job.has_work() else _POLL_SECONDS)
        ending.busy = True
        if message and message[0] == "start":
            job = Job(reply, *message[1:])
        elif job and message:
            getattr(job, message[0])(*message[1:])
        elif job:
            job.work()
        if job and job.is_done():
            job.close()
            job = None
            reply("done")
        ending.busy = False
