"""Running `wolfepack` as a user does: in a process of its own, which knows nothing of pytest."""

import json
import os
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import psutil

COMMAND = [sys.executable, "-m", "wolfepack"]


def user_environment(**extra):
    """MLflow turns its telemetry off under pytest and CI, which would hide a missing switch."""
    hidden = ("PYTEST_", "MLFLOW_", "RAY_", "GITHUB_", "DO_NOT_TRACK", "OMP_NUM")
    kept = {k: v for k, v in os.environ.items() if k != "CI" and not k.startswith(hidden)}
    return kept | extra


def wolfepack(*arguments, cwd=None, prefix=(), **environment):
    return subprocess.run(
        [*prefix, *COMMAND, *map(str, arguments)],
        cwd=cwd,
        env=user_environment(**environment),
        capture_output=True,
        text=True,
        timeout=300,
    )


def start(*arguments, prefix=(), environment=(), **options):
    return subprocess.Popen(
        [*prefix, *COMMAND, *map(str, arguments)],
        env=user_environment(**dict(environment)),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **options,
    )


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.1)
    return outcome


def query(workspace, statement):
    """Rows from a workspace's MLflow store, or none if it has no tables yet."""
    try:
        with closing(sqlite3.connect(f"file:{workspace}/mlflow.db?mode=ro", uri=True)) as database:
            return database.execute(statement).fetchall()
    except sqlite3.OperationalError:
        return []


@contextmanager
def node(*arguments, prefix=(), **environment):
    """A running `wolfepack node start`, with the head's address as `address`."""
    with start("node", "start", *arguments, prefix=prefix, environment=environment) as process:
        try:
            process.address = process.stdout.readline().strip()
            assert process.address, process.stderr.read()
            yield process
        finally:
            kill_family(process)


def kill_family(process):
    """End a process that a test started, and all of its descendants, as a power cut would."""
    if process.poll() is None:
        parent = psutil.Process(process.pid)
        for each in [*parent.children(recursive=True), parent]:
            with suppress(psutil.NoSuchProcess):
                each.kill()
        process.wait()


GATES = Path(__file__).with_name("gates.py")


def at_gate(gate, count=1):
    """Wait for this many processes to stop at the gate, and give their ids."""
    wait_for(lambda: len(list(gate.parent.glob(f"{gate.name}.*"))) >= count)
    return [int(path.suffix[1:]) for path in gate.parent.glob(f"{gate.name}.*")]


def ip(*arguments):
    subprocess.run(["ip", *arguments], check=True)
