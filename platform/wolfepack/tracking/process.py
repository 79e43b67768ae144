"""The process that writes to MLflow, as the command that started it sees it.

It is kept until the program ends, so that a program which makes many runs imports MLflow once.
This module imports little, since a command starts the writer before its own imports.
"""

import atexit
import json
import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, Any

STOP_SECONDS = 3.0
"""How long a writer that is told to stop may take to finish the run that it is sending."""

Message = tuple[Any, ...]
"""The name of a method on the other side, and its arguments."""

_START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from wolfepack.tracking.writer import main; main()"
)
_spare: list["WriterProcess"] = []


class WriterProcess:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, json.dumps(list(map(str, sys.path)))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            # Ctrl-C is for the command, which decides what becomes of its writer.
            process_group=0 if os.name == "posix" else None,
        )
        self._outbox: SimpleQueue[Message | None] = SimpleQueue()
        self._inbox: SimpleQueue[Message] = SimpleQueue()
        threading.Thread(target=self._write, daemon=True).start()
        threading.Thread(target=self._read, daemon=True).start()

    @classmethod
    def take(cls) -> "WriterProcess":
        """One that is idle, or else a new one."""
        with suppress(IndexError):
            while (writer := _spare.pop())._process.poll() is not None:
                writer.stop()
            return writer
        return cls()

    def give_back(self) -> None:
        _spare.append(self)

    def send(self, *message: Any) -> None:
        """Never waits, however slow the writer is."""
        self._outbox.put(message)

    def receive(self, seconds: float) -> Message | None:
        """The next message; "died" is the last."""
        try:
            return self._inbox.get(timeout=seconds) if seconds else self._inbox.get_nowait()
        except Empty:
            return None

    def stop(self) -> None:
        self._process.terminate()
        try:
            self._process.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._outbox.put(None)

    def _write(self) -> None:
        assert self._process.stdin
        with suppress(OSError), self._process.stdin as pipe:
            while message := self._outbox.get():
                write_message(message, pipe)

    def _read(self) -> None:
        assert self._process.stdout
        with self._process.stdout as pipe:
            read_messages(pipe, self._inbox)
        self._inbox.put(("died",))


def start_early() -> None:
    """Have a writer import MLflow while this process does something else."""
    with suppress(OSError):
        WriterProcess.take().give_back()


def write_message(message: Message, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def read_messages(pipe: IO[bytes], inbox: "SimpleQueue[Message]") -> None:
    """Until the other side has gone."""
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            inbox.put(pickle.load(pipe))


@atexit.register
def _stop_spare() -> None:
    while _spare:
        _spare.pop().stop()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_spare.clear)
