"""Copying runs and studies from the workspace into one MLflow store.

Every write can be repeated. A run is found again by its tag, and a metric's time follows from its
run's start, so that MLflow sees a second copy for what it is.
"""

import re
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

from wolfepack.results.run import Run, flatten
from wolfepack.storage.files import read_table
from wolfepack.storage.spec import Spec
from wolfepack.storage.studies import Study, study_folder, sweep_id
from wolfepack.storage.workspace import RunFolder, Workspace
from wolfepack.tracking.environment import import_mlflow
from wolfepack.tracking.store import Store

EVERY_STEP = 1000
"""Each of the first thousand steps is logged, then ever fewer. Parquet has them all."""

_ID_TAG = "wolfepack.run_id"
_STEP_METRICS = ("value", "gap", "step_size", "upper_bound", "seconds", "oracle_calls")
_TRIAL_METRICS = ("value", "gap")
"""MLflow takes longer over a metric than a small trial over a step, so trials log fewer."""
_FINAL_METRICS = (
    *("value", "standard_error", "gap", "upper_bound", "certified", "rounded_value"),
    *("iterations", "oracle_calls", "seconds"),
)
_SETTINGS = (
    *("objective", "dataset", "constraint", "solver", "seed"),
    *("time_limit", "call_limit", "certify", "rounding", "shards", "threads"),
)
_STATUSES = {"finished": "FINISHED", "failed": "FAILED", "interrupted": "KILLED"}
_LONGEST_TEXT = 5000

Step = Mapping[str, Any]


def is_logged(iteration: int) -> bool:
    return iteration % (1 + (iteration // EVERY_STEP) ** 2) == 0


class Mirror:
    def __init__(self, workspace: Workspace, store: Store) -> None:
        self._workspace, self._experiment, self._client = (
            workspace,
            store.experiment_id,
            store.client,
        )
        self._entities = import_mlflow().entities
        self._studies: dict[str, str] = {}

    def find(self, run_id: str, started: datetime) -> str | None:
        """MLflow's id for one of our runs or studies, if it has been started there.

        Workspaces that share a server may hold the same trial, so its start must match too.
        """
        if not re.fullmatch(r"[\w-]+", run_id):
            return None
        query = f"tags.`{_ID_TAG}` = '{run_id}' AND start_time = {_milliseconds(started)}"
        found = self._client.search_runs([self._experiment], query)
        return found[0].info.run_id if found else None

    def start(self, folder: RunFolder) -> str:
        spec = folder.spec
        tags = spec.model_dump(include={"versions", "hardware", "problem", "instance"})
        if spec.sweep:
            name = spec.sweep.name
            parent = Study.load(self._workspace, sweep_id(name)) or Study(sweep_id(name), name)
            tags |= {"sweep": name, "mlflow.parentRunId": self._parent(parent)}
        return self._create(folder.path.name, spec.solver.label, folder.started, tags)

    def describe(self, mlflow_id: str, spec: Spec) -> None:
        entities, settings = self._entities, _texts(spec.model_dump(include={*_SETTINGS}))
        self._client.log_batch(mlflow_id, params=[entities.Param(*p) for p in settings.items()])
        if dataset := spec.dataset:
            name, source = dataset.name[:500], dataset.source or "memory"
            described = entities.Dataset(name, dataset.fingerprint[:32], "wolfepack", source)
            self._client.log_inputs(mlflow_id, [entities.DatasetInput(described, [])])

    def log(self, mlflow_id: str, folder: RunFolder, steps: Iterable[Step]) -> None:
        metrics = list(self._step_metrics(folder.started, steps, _STEP_METRICS))
        self._client.log_batch(mlflow_id, metrics=metrics)

    def finish(self, mlflow_id: str, run: Run, first_step: int = 0) -> None:
        """Log a stored run from `first_step` on, with its files, and close it."""
        trajectory = read_table(run.trajectory)
        last = len(trajectory) - 1
        kept = [k for k in range(first_step, last + 1) if is_logged(k) or k == last]
        steps = trajectory.take(kept).to_pylist() if kept else []
        names = _TRIAL_METRICS if run.sweep else _STEP_METRICS
        end = _milliseconds(run.started, run.seconds)
        finals = [(f"final_{name}", getattr(run, name), 0) for name in _FINAL_METRICS]
        metrics = [*self._step_metrics(run.started, steps, names), *self._metrics(finals, end)]
        tags = {name: getattr(run, name) for name in ("guarantee", "bound", "stopped", "error")}
        self._client.log_batch(mlflow_id, metrics=metrics, tags=self._tags(tags))
        try:
            self._client.log_artifacts(mlflow_id, str(run.trajectory.parent))
        finally:
            self._client.set_terminated(mlflow_id, _STATUSES[run.status], end)

    def copy(self, run: Run, *, resume: bool, replaces: str | None) -> Run:
        """Log a stored run whole. With `resume`, MLflow may have part of it already."""
        if replaces:
            self._delete(replaces)
        folder = RunFolder(run.trajectory.parent, Spec.model_validate(run.spec))
        mlflow_id = (self.find(run.run_id, run.started) if resume else None) or self.start(folder)
        self.describe(mlflow_id, folder.spec)
        self.finish(mlflow_id, run)
        return self.entered(run, mlflow_id)

    def entered(self, run: Run, mlflow_id: str) -> Run:
        self._workspace.enter(run := replace(run, mlflow_run_id=mlflow_id))
        return run

    def _delete(self, mlflow_id: str) -> None:
        try:
            self._client.delete_run(mlflow_id)
        except Exception as error:
            if getattr(error, "error_code", None) != "RESOURCE_DOES_NOT_EXIST":
                raise

    def copy_study(self, study: Study) -> None:
        mlflow_id, started = self._parent(study), datetime.fromisoformat(study.started)
        metrics = list(self._metrics(study.metrics, _milliseconds(started)))
        self._client.log_batch(mlflow_id, metrics=metrics, tags=self._tags(study.tags))
        if study.status == "running":
            self._client.update_run(mlflow_id, "RUNNING")
            return
        try:
            self._client.log_artifacts(
                mlflow_id, str(study_folder(self._workspace, study.study_id))
            )
        finally:
            self._client.set_terminated(mlflow_id, _STATUSES[study.status], int(time.time() * 1000))

    def _parent(self, study: Study) -> str:
        key, started = study.study_id, datetime.fromisoformat(study.started)
        if key not in self._studies:
            found = self.find(key, started)
            self._studies[key] = found or self._create(key, study.name, started, {})
        return self._studies[key]

    def _create(self, run_id: str, name: str, started: datetime, tags: dict[str, Any]) -> str:
        tags = _texts({**tags, _ID_TAG: run_id, "mlflow.source.name": "wolfepack"})
        created = self._client.create_run(
            self._experiment, _milliseconds(started), tags, name[:250]
        )
        return str(created.info.run_id)

    def _step_metrics(
        self, started: datetime, steps: Iterable[Step], names: tuple[str, ...]
    ) -> Iterator[object]:
        for step in steps:
            figures = [(name, step[name], step["iteration"]) for name in names]
            yield from self._metrics(figures, _milliseconds(started, step["seconds"]))

    def _metrics(self, figures: Iterable[tuple[str, Any, int]], when: int) -> Iterator[object]:
        for name, figure, step in figures:
            if figure is not None:
                yield self._entities.Metric(name, float(figure), when, step)

    def _tags(self, tree: dict[str, Any]) -> list[object]:
        return [self._entities.RunTag(*tag) for tag in _texts(tree).items()]


def _milliseconds(started: datetime, seconds: float = 0.0) -> int:
    return round(started.timestamp() * 1000) + round(seconds * 1000)


def _texts(tree: dict[str, Any]) -> dict[str, str]:
    """Keys and values that MLflow accepts."""
    return {
        re.sub(r"[^\w.\-]", "_", key)[:250]: str(value)[:_LONGEST_TEXT]
        for key, value in flatten(tree).items()
    }
