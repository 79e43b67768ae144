"""Why an MLflow store cannot be used, in a sentence that has the cure and no secret."""

import re
from typing import Any

from wolfepack.tracking.logins import scrubbed, without_secrets
from wolfepack_solvers.errors import InputError

_LOGIN = "set MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD, or MLFLOW_TRACKING_TOKEN"
_DATABRICKS = "check DATABRICKS_HOST and DATABRICKS_TOKEN, or the profile that the URI names"
_SAGEMAKER = "check the ARN, your AWS credentials, and that they allow sagemaker-mlflow actions"
_ELSEWHERE = "choose another with --experiment"
_ARTIFACT_PACKAGES = {
    "s3": "boto3",
    "gs": "google-cloud-storage",
    "wasbs": "azure-storage-blob and azure-identity",
    "abfss": "azure-storage-file-datalake and azure-identity",
}
"""By scheme, what a client needs to write to an artifact store that the server does not proxy."""
_LONGEST_GIST = 200
"""MLflow's messages can hold a whole web page."""


class StoreError(InputError):
    """A store cannot be used.

    Args:
        event: What happened.
        cure: What the user can do about it.
        passing: Whether it may go away by itself, as when a server is down.
    """

    def __init__(self, event: str, cure: str, passing: bool = False) -> None:
        super().__init__(f"{event}; {cure}.")
        self.event = event
        self.cure = cure
        self.passing = passing

    def __reduce__(self) -> tuple[Any, ...]:
        return StoreError, (self.event, self.cure, self.passing)


def remote_failure(error: Exception, uri: str, experiment: str) -> StoreError:
    """An error from a store that the user has named, with the cure that fits it.

    Args:
        error: What MLflow's client raised.
        uri: The store's, as the user wrote it.
        experiment: The name of the experiment in use.
    """
    shown = without_secrets(uri)
    gist = first_clause(error, uri)
    status = http_status(error)
    if "must be an absolute path" in str(error):
        return not_a_path(experiment)
    if "Missing dependencies for SOCKS support" in str(error):
        event = f"The MLflow server at {shown} is behind a SOCKS proxy"
        return StoreError(event, "install PySocks, or name the server in NO_PROXY")
    if shown.startswith("databricks"):
        return StoreError(f"Cannot use MLflow at {shown} ({gist})", _DATABRICKS)
    if shown.startswith("arn:"):
        return StoreError(f"Cannot use MLflow at {shown} ({gist})", _SAGEMAKER)
    if status == 401:
        return StoreError(f"The MLflow server at {shown} wants a valid login", _LOGIN)
    if status == 403:
        return StoreError(
            f"The MLflow server at {shown} refuses access to the experiment {experiment!r}",
            f"ask for permission to edit it (and that --allowed-hosts has the server's name), or "
            f"{_ELSEWHERE}",
        )
    if "ProxyError" in str(error):
        event = f"The proxy for the MLflow server at {shown} does not lead there"
        cure = "correct HTTP_PROXY, HTTPS_PROXY or ALL_PROXY, or name the server in NO_PROXY"
        return StoreError(event, cure, passing=True)
    if shown.startswith("http"):
        return unreachable(uri, gist)
    return StoreError(
        f"Cannot use the MLflow store at {shown} ({gist})",
        "correct --tracking-uri or MLFLOW_TRACKING_URI, or choose another --workspace",
    )


def upload_failure(error: Exception, uri: str | None, artifacts: str) -> StoreError:
    """An error from sending a run's files, with the cure that fits it.

    Args:
        error: What MLflow's client raised.
        uri: The store's, or None for the workspace's own.
        artifacts: The URI under which the store keeps the run's files.
    """
    event = f"MLflow took the figures of a run but not its files ({first_clause(error, uri)})"
    scheme = artifacts.partition(":")[0]
    if scheme not in _ARTIFACT_PACKAGES:
        return StoreError(event, "mend the server's artifact store")
    why = f"since the server has its clients write to {scheme}:// themselves"
    if isinstance(error, ImportError):
        return StoreError(event, f"install {_ARTIFACT_PACKAGES[scheme]} here, {why}")
    return StoreError(event, f"give this machine access to the artifact store, {why}")


def unreachable(uri: str, reason: object) -> StoreError:
    """The error for a server that does not answer.

    Args:
        uri: The server's, as the user wrote it.
        reason: What came of trying, with no secret in it.
    """
    return StoreError(
        f"No MLflow server answers at {without_secrets(uri)} ({reason})",
        "start it, or leave out --tracking-uri and MLFLOW_TRACKING_URI to track in the workspace",
        passing=True,
    )


def deleted_experiment(name: str) -> StoreError:
    """The error for an experiment in MLflow's bin.

    Args:
        name: The experiment's.
    """
    return StoreError(f"The MLflow experiment {name!r} was deleted", f"restore it, or {_ELSEWHERE}")


def not_a_path(name: str) -> StoreError:
    """The error for a name that Databricks does not take for an experiment.

    Args:
        name: The experiment's.
    """
    return StoreError(
        f"Databricks names an experiment by a path in its workspace, which {name!r} is not",
        "give one such as /Users/YOU/wolfepack with --experiment or MLFLOW_EXPERIMENT_NAME",
    )


def http_status(error: Exception) -> int | None:
    """The status of the reply that refused a request, if it can be told.

    Args:
        error: What MLflow's client raised.
    """
    codes = {"UNAUTHENTICATED": 401, "CUSTOMER_UNAUTHORIZED": 401, "PERMISSION_DENIED": 403}
    if status := codes.get(getattr(error, "error_code", "")):
        return status
    # A reply that is not JSON, as from a proxy, has its status only in MLflow's message.
    found = re.search(r"error code (\d{3}) != 200", str(error))
    return int(found[1]) if found else None


def first_clause(error: Exception, uri: str | None) -> str:
    """The gist of one of MLflow's long messages.

    Args:
        error: What MLflow's client raised.
        uri: The store's, whose secrets are hidden before the message is cut.
    """
    gist = re.split(r"\n|\. |: ?<| with exception", scrubbed(str(error), uri).strip())[0]
    return gist[:_LONGEST_GIST].rstrip(".") or type(error).__name__
