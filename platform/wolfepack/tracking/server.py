"""MLflow's web interface on a workspace's own store."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.client import HTTPConnection, HTTPException

import psutil

from wolfepack.storage.workspace import Workspace
from wolfepack.tracking.embedded import artifacts_uri, follow_move
from wolfepack.tracking.environment import PRIVATE
from wolfepack.tracking.store import embedded_uri
from wolfepack_solvers.errors import InputError, RunError

HOST = "127.0.0.1"
"""The server has no login, so it is never offered to the network."""
START_SECONDS = 120


@contextmanager
def serve(workspace: Workspace, port: int) -> Iterator[subprocess.Popen[bytes]]:
    """Run the server for the block, which is entered once it answers."""
    if not workspace.database.exists():
        raise InputError(
            f"There is no MLflow store in {workspace.root}; make one with 'wolfepack run', "
            "or give the right --workspace."
        )
    _check_free(port)
    follow_move(workspace)
    arguments = ["--backend-store-uri", embedded_uri(workspace)]
    arguments += ["--artifacts-destination", artifacts_uri(workspace)]
    with launch(arguments, port) as server:
        yield server


@contextmanager
def launch(arguments: list[str], port: int) -> Iterator[subprocess.Popen[bytes]]:
    """Run `mlflow server` as one worker on loopback, with no telemetry and no job runners."""
    folders = os.environ.get("PATH", "").split(os.pathsep)
    environment = {
        **os.environ,
        **PRIVATE,
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        "MLFLOW_ENABLE_AI_GATEWAY": "false",
        # If it finds docker, the server calls the Docker daemon as it starts.
        "PATH": os.pathsep.join(path for path in folders if not shutil.which("docker", path=path)),
    }
    command = [sys.executable, "-m", "mlflow", "server", "--workers", "1"]
    command += ["--host", HOST, "--port", str(port), *arguments]
    with tempfile.TemporaryFile() as log:
        server = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
        try:
            deadline = time.monotonic() + START_SECONDS
            while not _healthy(port):
                if server.poll() is not None or time.monotonic() > deadline:
                    log.seek(0)
                    lines = log.read().decode(errors="replace").strip().splitlines()
                    raise RunError(f"MLflow's server did not start: {(lines or ['no output'])[-1]}")
                time.sleep(0.2)
            yield server
        finally:
            _stop(server)


def _check_free(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise InputError(
            f"Cannot listen on port {port} ({os.strerror(error.errno or 0)}); "
            "choose another with --port."
        ) from None


def _healthy(port: int) -> bool:
    connection = HTTPConnection(HOST, port, timeout=2)
    try:
        connection.request("GET", "/health")
        return connection.getresponse().status == 200
    except (OSError, HTTPException):
        return False
    finally:
        connection.close()


def _stop(server: subprocess.Popen[bytes]) -> None:
    """End the server and the worker it started."""
    with suppress(psutil.NoSuchProcess):
        family = (
            psutil.Process(server.pid).children(recursive=True) if server.poll() is None else []
        )
        server.terminate()
        for straggler in psutil.wait_procs(family, timeout=5)[1]:
            straggler.kill()
    server.kill()
    server.wait()
