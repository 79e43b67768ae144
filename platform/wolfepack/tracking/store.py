"""Opening an MLflow store: the workspace's own SQLite file, or a server."""

import os
import re
import socket
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from importlib.metadata import entry_points
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from wolfepack.storage.workspace import Workspace
from wolfepack.tracking import embedded, logins
from wolfepack.tracking.entries import as_text
from wolfepack.tracking.environment import collector_paused, import_mlflow, setting
from wolfepack.tracking.failures import (
    StoreError,
    deleted_experiment,
    first_clause,
    not_a_path,
    remote_failure,
    unreachable,
)

DEFAULT_EXPERIMENT = "wolfepack"
TIMEOUT_SECONDS = 5

_DEFAULT_PORTS = {"http": 80, "https": 443}
_SERVICE = re.compile(r"databricks(-uc)?|arn:aws[a-z-]*:sagemaker:[\w:/.#+=,@-]+")
"""The tracking URIs that have no "://". An ARN may end in # and the ARN of a role to assume."""


@dataclass(frozen=True)
class Store:
    client: Any
    experiment_id: str


class Destination(NamedTuple):
    """Where runs are tracked.

    Attributes:
        uri: As the user wrote it, secrets and all. None for the workspace's own store.
        experiment: The name of the experiment.
    """

    uri: str | None
    experiment: str

    def __repr__(self) -> str:
        return f"Destination(uri={self.public_uri!r}, experiment={self.experiment!r})"

    @classmethod
    def named(cls, tracking_uri: str | None, experiment: str | None = None) -> "Destination":
        """From the user's options, or else from the environment.

        Args:
            tracking_uri: By default MLFLOW_TRACKING_URI, or else the workspace's own store.
            experiment: By default MLFLOW_EXPERIMENT_NAME, or else "wolfepack".

        Raises:
            StoreError: If the URI is malformed. It is not repeated, since nobody can tell which
                part of it is a password.
        """
        uri = (tracking_uri or os.environ.get("MLFLOW_TRACKING_URI") or "").strip() or None
        if uri and (fault := _fault_of(uri)):
            cure = "correct --tracking-uri or MLFLOW_TRACKING_URI"
            raise StoreError(f"Cannot use the tracking URI ({fault})", cure)
        name = experiment or os.environ.get("MLFLOW_EXPERIMENT_NAME") or DEFAULT_EXPERIMENT
        return cls(uri, as_text(name))

    @property
    def public_uri(self) -> str | None:
        """The URI as it may be stored and shown."""
        return self.uri and logins.without_secrets(self.uri)

    @property
    def client_uri(self) -> str | None:
        """The URI as it is given to MLflow and other libraries."""
        return self.uri and logins.for_client(self.uri)

    @property
    def is_served(self) -> bool:
        """Whether a service keeps the store, and so chooses the place of its artifacts."""
        if self.uri is None:
            return False
        parts = logins.split(self.uri)
        return not parts.is_database and parts.prefix != "file://"

    def in_use(self) -> AbstractContextManager[None]:
        """Within the block MLflow's plug-ins see this store. SageMaker's signs requests by it."""
        return setting("MLFLOW_TRACKING_URI", self.client_uri) if self.uri else nullcontext()

    def check_experiment(self) -> None:
        """Refuse a name that the store will never take, before any run is noted for it."""
        if (self.client_uri or "").startswith("databricks") and self.experiment[:1] != "/":
            raise not_a_path(self.experiment)

    def check_reachable(self) -> None:
        """Refuse a server that is not there, without waiting for MLflow to be imported."""
        self.check_experiment()
        uri = self.client_uri or ""
        if uri.startswith("arn:") and not entry_points(group="mlflow.tracking_store", name="arn"):
            event = f"MLflow needs a plug-in to reach SageMaker at {self.public_uri}"
            raise StoreError(event, "install sagemaker-mlflow")
        if not uri.startswith(("http://", "https://")):
            return
        try:
            parts = urlsplit(uri)
            if not _is_proxied(uri):
                address = parts.hostname, parts.port or _DEFAULT_PORTS[parts.scheme]
                socket.create_connection(address, TIMEOUT_SECONDS).close()
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or first_clause(error, self.uri)
            raise unreachable(str(self.uri), reason) from None


def embedded_uri(workspace: Workspace) -> str:
    return embedded.sqlite_uri(workspace.database)


def open_store(workspace: Workspace, destination: Destination, *, thorough: bool = False) -> Store:
    """`thorough` checks every page of the workspace's own store, which takes time."""
    destination.check_reachable()
    mlflow = import_mlflow()
    served = destination.is_served
    try:
        with collector_paused(), destination.in_use():
            if destination.uri is None:
                embedded.prepare(workspace, thorough=thorough)
            # A database keeps artifacts in ./mlruns unless it is told where.
            location = None if served else embedded.artifacts_uri(workspace)
            with nullcontext() if served else embedded.lock(workspace):
                client = mlflow.MlflowClient(destination.client_uri or embedded_uri(workspace))
                found = _experiment(client, destination.experiment, location)
    except Exception as error:
        # The cause may repeat a password.
        raise explained(error, workspace, destination) from None
    if found.lifecycle_stage == "deleted":
        raise deleted_experiment(destination.experiment)
    return Store(client, found.experiment_id)


def explained(error: Exception, workspace: Workspace, destination: Destination) -> StoreError:
    """One of MLflow's errors, with the cure that fits it."""
    if isinstance(error, StoreError):
        return error
    if destination.uri is None:
        event = f"Cannot use the MLflow store {workspace.database} ({first_clause(error, None)})"
        return StoreError(event, "mend that, and run 'wolfepack sync'", passing=True)
    return remote_failure(error, destination.uri, destination.experiment)


def _fault_of(uri: str) -> str | None:
    """What makes a tracking URI malformed, in words that repeat none of it."""
    if _SERVICE.fullmatch(uri):
        return None
    parts = logins.split(uri)
    if not parts.prefix:
        return "it is not a URI like http://HOST:5000"
    try:
        address = urlsplit(logins.for_client(uri))
        # What follows the colon in databricks://PROFILE:PREFIX is no port.
        if not address.scheme.startswith("databricks"):
            _ = address.port
    except ValueError:
        return "its host or its port is malformed"
    if address.scheme in _DEFAULT_PORTS and not address.hostname:
        return "it names no host"
    return None


def _is_proxied(uri: str) -> bool:
    """Whether MLflow's requests to this URI go to a proxy. It asks the library that makes them."""
    from urllib.request import getproxies

    # Most machines have no proxy, and are spared the import.
    if not getproxies():
        return False
    from requests.utils import get_environ_proxies, select_proxy

    return bool(select_proxy(uri, get_environ_proxies(uri)))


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
