"""Opening an MLflow store: the workspace's own SQLite file, or a server."""

import os
import re
import socket
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from wolfepack.storage.workspace import Workspace
from wolfepack.tracking import embedded
from wolfepack.tracking.environment import collector_paused, import_mlflow
from wolfepack_solvers.errors import InputError

DEFAULT_EXPERIMENT = "wolfepack"
TIMEOUT_SECONDS = 5

_LOGIN = "set MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD, or MLFLOW_TRACKING_TOKEN"
_DATABRICKS = "check DATABRICKS_HOST and DATABRICKS_TOKEN, or the profile that the URI names"
_ELSEWHERE = "choose another with --experiment"


@dataclass(frozen=True)
class Store:
    client: Any
    experiment_id: str


class StoreError(InputError):
    """A store cannot be used.

    Args:
        event: What happened.
        cure: What the user can do about it.
        passing: Whether it may go away by itself, as when a server is down.
    """

    def __init__(self, event: str, cure: str, passing: bool = False) -> None:
        super().__init__(f"{event}; {cure}.")
        self.event, self.cure, self.passing = event, cure, passing

    def __reduce__(self) -> tuple[Any, ...]:
        return StoreError, (self.event, self.cure, self.passing)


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

    @property
    def public_uri(self) -> str | None:
        return self.uri and without_password(self.uri)

    def check_reachable(self) -> None:
        """Refuse a server that is not there, without waiting for MLflow to be imported."""
        parts = urlsplit(self.uri or "")
        port = {"http": 80, "https": 443}.get(parts.scheme)
        if not port:
            return
        from urllib.request import getproxies

        if parts.scheme not in getproxies():
            try:
                address = parts.hostname, parts.port or port
                socket.create_connection(address, TIMEOUT_SECONDS).close()
            except (OSError, UnicodeError) as error:
                reason = getattr(error, "strerror", None) or error
                raise _unreachable(str(self.uri), reason) from None


def embedded_uri(workspace: Workspace) -> str:
    return embedded.sqlite_uri(workspace.database)


def open_store(workspace: Workspace, destination: Destination, *, thorough: bool = False) -> Store:
    """`thorough` checks every page of the workspace's own store, which takes time."""
    destination.check_reachable()
    mlflow, (uri, name) = import_mlflow(), destination
    # A database keeps artifacts in ./mlruns unless told where; a server knows its own place.
    served = bool(uri and uri.startswith(("http", "databricks")))
    try:
        with collector_paused():
            if uri is None:
                embedded.prepare(workspace, thorough=thorough)
            with nullcontext() if served else embedded.lock(workspace):
                client = mlflow.MlflowClient(uri or embedded_uri(workspace))
                found = _experiment(client, name, None if served else workspace.artifacts.as_uri())
    except Exception as error:
        raise explained(error, workspace, destination) from error
    if found.lifecycle_stage == "deleted":
        raise deleted_experiment(name)
    return Store(client, found.experiment_id)


def deleted_experiment(name: str) -> StoreError:
    return StoreError(f"The MLflow experiment {name!r} was deleted", f"restore it, or {_ELSEWHERE}")


def explained(error: Exception, workspace: Workspace, destination: Destination) -> StoreError:
    """One of MLflow's errors, with the cure that fits it."""
    if isinstance(error, StoreError):
        return error
    uri, gist, status = destination.public_uri, first_clause(error), http_status(error)
    if uri is None:
        event = f"Cannot use the MLflow store {workspace.database} ({gist})"
        return StoreError(event, "mend that, and run 'wolfepack sync'", passing=True)
    if uri.startswith("databricks"):
        return StoreError(f"Cannot use MLflow at {uri} ({gist})", _DATABRICKS)
    if status == 401:
        return StoreError(f"The MLflow server at {uri} wants a valid login", _LOGIN)
    if status == 403:
        name = destination.experiment
        return StoreError(
            f"The MLflow server at {uri} refuses access to the experiment {name!r}",
            f"ask for permission to edit it (and that --allowed-hosts has the server's name), or "
            f"{_ELSEWHERE}",
        )
    return (_unreachable if uri.startswith("http") else _unusable)(uri, gist)


def http_status(error: Exception) -> int | None:
    codes = {"UNAUTHENTICATED": 401, "CUSTOMER_UNAUTHORIZED": 401, "PERMISSION_DENIED": 403}
    if status := codes.get(getattr(error, "error_code", "")):
        return status
    # A reply that is not JSON, as from a proxy, has its status only in MLflow's message.
    found = re.search(r"error code (\d{3}) != 200", str(error))
    return int(found[1]) if found else None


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


def _unreachable(uri: str, reason: object) -> StoreError:
    return StoreError(
        f"No MLflow server answers at {without_password(uri)} ({reason})",
        "start it, or leave out --tracking-uri and MLFLOW_TRACKING_URI to track in the workspace",
        passing=True,
    )


def _unusable(uri: str, reason: object) -> StoreError:
    return StoreError(
        f"Cannot use the MLflow store at {without_password(uri)} ({reason})",
        "correct --tracking-uri or MLFLOW_TRACKING_URI, or choose another --workspace",
    )
