"""The settings that keep MLflow quiet and off the network. It reads them as it is imported."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

PRIVATE = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_DISABLE_AGENT_HINT": "1",
}
_DEFAULTS = {
    "MLFLOW_CONFIGURE_LOGGING": "false",
    # Links to runs would go to standard output, and progress bars over ours.
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    # A dead server would otherwise hold up each call for minutes.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "10",
}


def import_mlflow() -> ModuleType:
    """Import MLflow, which takes seconds, and is done nowhere else.

    It changes the environment, so Wolfepack calls it only in the writer's process.
    """
    os.environ.update(PRIVATE)
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)
    with collector_paused():
        import mlflow

    return mlflow


@contextmanager
def at_least(name: str, seconds: int) -> Iterator[None]:
    """Within the block, one of MLflow's time limits is no shorter than this."""
    with setting(name, max(seconds, int(os.environ.get(name) or 0))):
        yield


@contextmanager
def setting(name: str, value: object) -> Iterator[None]:
    """MLflow takes the settings for a request from the environment, as it makes it."""
    before, os.environ[name] = os.environ.get(name), str(value)
    try:
        yield
    finally:
        del os.environ[name]
        os.environ.update({name: before} if before is not None else {})


@contextmanager
def collector_paused() -> Iterator[None]:
    """MLflow starts by making a million objects that last. Scanning them takes a third of it."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()
