"""Opening an MLflow store: the workspace's own SQLite file, or a server."""

import os
import re
import socket
import sqlite3
import urllib.request
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote, urlsplit

from filelock import FileLock

from wolfepack.storage.files import replacing
from wolfepack.storage.workspace import Workspace
from wolfepack.tracking.environment import collector_paused, import_mlflow
from wolfepack_datasets.store.cache import cache_folder
from wolfepack_solvers.errors import InputError

DEFAULT_EXPERIMENT = "wolfepack"
TIMEOUT_SECONDS = 5


@dataclass(frozen=True)
class Store:
    client: Any
    experiment_id: str


class UnreachableError(InputError):
    """A server does not answer now, and may later."""

    def __init__(self, uri: str, reason: object) -> None:
        self.event = f"No MLflow server answers at {without_password(uri)} ({reason})"
        super().__init__(
            f"{self.event}; start it, or leave out --tracking-uri and MLFLOW_TRACKING_URI to "
            "track in the workspace."
        )


class Destination(NamedTuple):
    uri: str | None
    """None for the workspace's own store."""
    experiment: str

    @classmethod
    def named(cls, tracking_uri: str | None, experiment: str | None = None) -> "Destination":
        """From the user's options, or else from the environment."""
        uri = tracking_uri or os.environ.get("MLFLOW_TRACKING_URI") or None
        try:
            if uri and "://" not in uri and not uri.startswith("databricks"):
                raise ValueError("it is not a URI like http://HOST:5000")
            if (
                uri
                and uri.startswith("http")
                and not (urlsplit(uri).port or urlsplit(uri).hostname)
            ):
                raise ValueError("it names no host")
        except ValueError as error:
            raise _unusable(str(uri), error) from None
        return cls(
            uri, experiment or os.environ.get("MLFLOW_EXPERIMENT_NAME") or DEFAULT_EXPERIMENT
        )

    def check_reachable(self) -> None:
        """Refuse a server that is not there, without waiting for MLflow to be imported."""
        parts = urlsplit(self.uri or "")
        port = {"http": 80, "https": 443}.get(parts.scheme)
        if port and parts.scheme not in urllib.request.getproxies():
            try:
                address = parts.hostname, parts.port or port
                socket.create_connection(address, TIMEOUT_SECONDS).close()
            except (OSError, UnicodeError) as error:
                reason = getattr(error, "strerror", None) or error
                raise UnreachableError(str(self.uri), reason) from None


def embedded_uri(workspace: Workspace) -> str:
    return f"sqlite:///{quote(workspace.database.as_posix())}"


def open_store(workspace: Workspace, destination: Destination) -> Store:
    destination.check_reachable()
    mlflow = import_mlflow()
    uri, name = destination.uri or embedded_uri(workspace), destination.experiment
    # A database keeps artifacts in ./mlruns unless told where; a server knows its own place.
    served = uri.startswith(("http", "databricks"))
    try:
        # MLflow takes no lock while it creates its tables.
        with nullcontext() if served else FileLock(workspace.root / ".mlflow.lock"):
            with collector_paused(), nullcontext() if destination.uri else _from_blank(workspace):
                client = mlflow.MlflowClient(uri)
            follow_move(workspace)
            found = _experiment(client, name, None if served else workspace.artifacts.as_uri())
    except Exception as error:
        raise (UnreachableError if served else _unusable)(uri, first_clause(error)) from error
    if found.lifecycle_stage == "deleted":
        raise InputError(
            f"The MLflow experiment {name!r} was deleted; restore it, or choose another "
            "with --experiment."
        )
    return Store(client, found.experiment_id)


@contextmanager
def _from_blank(workspace: Workspace) -> Iterator[None]:
    """Start a new store as a copy of an empty one, since making its tables takes seconds."""
    blank = cache_folder() / f"mlflow-{import_mlflow().__version__}-blank.db"
    is_new = not workspace.database.exists()
    if is_new:
        _copy(blank, workspace.database)
    yield
    if is_new and not blank.exists():
        _copy(workspace.database, blank)


def _copy(source: Path, target: Path) -> None:
    with suppress(OSError), source.open("rb") as file:
        target.parent.mkdir(parents=True, exist_ok=True)
        with replacing(target) as draft:
            draft.write_bytes(file.read())


def follow_move(workspace: Workspace) -> None:
    """Point the embedded store at its artifacts, whose place it keeps as an absolute URI."""
    if not workspace.database.exists():
        return
    here = workspace.artifacts.as_uri()
    with closing(sqlite3.connect(workspace.database, timeout=20)) as database, database:
        moved = database.execute(
            "SELECT DISTINCT artifact_location FROM experiments "
            "WHERE artifact_location LIKE ? AND artifact_location != ?",
            (f"file:%/{workspace.artifacts.name}", here),
        ).fetchall()
        for (there,) in moved:
            for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
                database.execute(
                    f"UPDATE {table} SET {column} = replace({column}, ?, ?)", (there, here)
                )


def latest_experiment(workspace: Workspace) -> int:
    """The number of the experiment that the embedded store's newest run is in."""
    with closing(sqlite3.connect(workspace.database, timeout=20)) as database:
        newest = database.execute("SELECT experiment_id FROM runs ORDER BY start_time DESC")
        return int((newest.fetchone() or [0])[0])


def first_clause(error: Exception) -> str:
    """The gist of one of MLflow's long messages."""
    gist = re.split(r"\n|\. |: ?<| with exception", str(error).strip())[0]
    return without_password(gist)[:200].rstrip(".") or type(error).__name__


def without_password(text: str) -> str:
    return re.sub(r"(://[^/:@\s]*):\S*@", r"\1:***@", text)


def _experiment(client: Any, name: str, location: str | None) -> Any:
    if (found := client.get_experiment_by_name(name)) is not None:
        return found
    try:
        client.create_experiment(
            name, location, {"mlflow.experimentKind": "custom_model_development"}
        )
    except Exception as error:
        # Another command got there first.
        if getattr(error, "error_code", None) != "RESOURCE_ALREADY_EXISTS":
            raise
    return client.get_experiment_by_name(name)


def _unusable(uri: str, reason: object) -> InputError:
    return InputError(
        f"Cannot use the MLflow store at {without_password(uri)} ({reason}); correct "
        "--tracking-uri or MLFLOW_TRACKING_URI, or choose another --workspace."
    )
