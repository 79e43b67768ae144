"""Copying runs and studies from the workspace into one MLflow store.

Every write can be repeated. A run that MLflow may know is found again by its tag and its start.
"""

import re
import shutil
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from wolfepack.results.run import Run
from wolfepack.storage.studies import Study, study_folder, sweep_id
from wolfepack.storage.workspace import Workspace
from wolfepack.tracking import embedded, entries
from wolfepack.tracking.backlog import Note
from wolfepack.tracking.entries import Metric, Tree, milliseconds
from wolfepack.tracking.environment import at_least, import_mlflow, setting
from wolfepack.tracking.failures import StoreError, http_status, upload_failure
from wolfepack.tracking.history import Entry, History
from wolfepack.tracking.store import Destination, Store

REPLACED_TAG = "wolfepack.replaced"
"""Marks an earlier attempt at a run, on a server that does not let this user delete it."""

_STATUSES = {"finished": "FINISHED", "failed": "FAILED", "interrupted": "KILLED"}
_UPLOAD_SECONDS, _SLOWEST_BYTES_A_SECOND = 30, 100_000
_REFUSALS = 3
"""After this many failed uploads in a row, the rest are left to `sync`."""


@dataclass
class Copy:
    """A run in MLflow, and what it has so far."""

    mlflow_id: str
    artifacts: str
    name: str
    parameters: dict[str, str] = field(default_factory=dict)
    tags: dict[str, str] = field(default_factory=dict)
    steps: set[int] = field(default_factory=set)
    has_dataset: bool = False


def _is_missing(error: Exception) -> bool:
    return getattr(error, "error_code", None) == "RESOURCE_DOES_NOT_EXIST"


class Mirror:
    def __init__(
        self, workspace: Workspace, destination: Destination, store: Store, history: History
    ) -> None:
        self._workspace, self._destination, self._history = workspace, destination, history
        self._experiment, self._client = store.experiment_id, store.client
        self._entities = import_mlflow().entities
        self._parents: dict[str, Copy] = {}
        self._live: dict[str, Copy] = {}
        self._refusals = 0
        self._last_refusal: StoreError | None = None
        self.refusal: StoreError | None = None
        """Why the files of the last run or study were not taken, if they were not."""

    def begin(self, run_id: str, spec: Tree, known: bool) -> None:
        """Show a run that is going on. MLflow may have it already if it is `known`."""
        copy = self._copy_of(run_id, spec, {}, known)
        if copy.parameters:
            self._client.update_run(copy.mlflow_id, "RUNNING")
        self._describe(copy, spec, [], {})
        self._live[run_id] = copy

    def log(self, run_id: str, started: int, steps: list[Tree]) -> None:
        # If these do not get through, the run is looked up again once it is stored.
        if copy := self._live.pop(run_id, None):
            steps = [step for step in steps if step["iteration"] not in copy.steps]
            self._log(copy, entries.step_metrics(started, steps, entries.STEP_METRICS), {}, {})
            copy.steps.update(step["iteration"] for step in steps)
            self._live[run_id] = copy

    def copy(self, run: Run, note: Note) -> str:
        """Log whatever MLflow lacks of a stored run, close it, and give its id."""
        ending = entries.ending_tags(run)
        replaces = note.replaces if note.replaces != run.mlflow_run_id else None
        copy = self._live.pop(run.run_id, None)
        copy = copy or self._copy_of(run.run_id, run.spec, ending, not note.is_new, replaces)
        tags = entries.tags(run.spec) | ending
        self._describe(copy, run.spec, entries.metrics(run, copy.steps), tags)
        for key in (copy.tags.keys() & entries.ENDING_TAGS) - ending.keys():
            self._client.delete_tag(copy.mlflow_id, key)
        if copy.name != (name := entries.name(run.spec)):
            self._client.update_run(copy.mlflow_id, name=name)
        self._upload(copy, run.trajectory.parent)
        end = milliseconds(run.started, run.seconds)
        self._client.set_terminated(copy.mlflow_id, _STATUSES[run.status], end)
        return copy.mlflow_id

    def copy_study(self, study: Study) -> None:
        copy = self._parent(study)
        started = milliseconds(study.started)
        metrics = [(name, figure, started, step) for name, figure, step in study.metrics]
        self._log(copy, metrics, {}, entries.texts(study.tags))
        if study.status == "running":
            self._client.update_run(copy.mlflow_id, "RUNNING")
            return
        self._upload(copy, study_folder(self._workspace, study.study_id))
        ended = milliseconds(study.ended) if study.ended else int(time.time() * 1000)
        self._client.set_terminated(copy.mlflow_id, _STATUSES[study.status], ended)

    def _retire(self, mlflow_id: str) -> None:
        """Delete a run that another takes the place of, or else mark it as replaced."""
        try:
            self._client.delete_run(mlflow_id)
        except Exception as error:
            if http_status(error) == 403:
                self._mark_replaced(mlflow_id)
            elif not _is_missing(error):
                raise

    def _mark_replaced(self, mlflow_id: str) -> None:
        """Deleting a run takes the permission MANAGE, and this only EDIT."""
        try:
            info = self._client.get_run(mlflow_id).info
            if info.lifecycle_stage == "deleted":
                return
            self._client.set_tag(mlflow_id, REPLACED_TAG, "true")
            if info.status == "RUNNING":
                self._client.set_terminated(mlflow_id, _STATUSES["interrupted"])
            outcome = f"stay there, with the tag {REPLACED_TAG}"
            refused = "delete runs, which takes the permission MANAGE"
        except Exception as error:
            if _is_missing(error):
                return
            if http_status(error) != 403:
                raise
            outcome = "stay there unmarked"
            refused = "delete or tag some runs"
        self._workspace.observer.notice(
            f"The MLflow server does not let you {refused}, so the attempts that are replaced "
            f"{outcome}."
        )

    def _copy_of(
        self, run_id: str, spec: Tree, tags: Tree, known: bool, replaces: str | None = None
    ) -> Copy:
        started = milliseconds(spec["started"])
        self._history.refresh()
        given = (entry := self._history.entries.get(run_id)) and entry.started
        if replaces:
            self._retire(replaces)
        elif given and given != started and (earlier := self._find(run_id, given)):
            self._retire(earlier.mlflow_id)
        if (known or given == started) and (found := self._find(run_id, started)):
            return found
        tags = {**entries.tags(spec), **tags}
        if spec["sweep"]:
            name = spec["sweep"]["name"]
            parent = self._parents.get(sweep_id(name)) or self._parent(self._study(name))
            tags["mlflow.parentRunId"] = parent.mlflow_id
        return self._create(run_id, entries.name(spec), started, tags)

    def _study(self, name: str) -> Study:
        if (study := Study.load(self._workspace, sweep_id(name))) is None:
            (study := Study(sweep_id(name), name, "interrupted")).save(self._workspace)
            self.copy_study(study)
        return study

    def _parent(self, study: Study) -> Copy:
        key, started = study.study_id, milliseconds(study.started)
        if key not in self._parents:
            name = entries.as_text(study.name)[:250]
            with embedded.lock(self._workspace):
                found = self._find(key, started)
                self._parents[key] = found or self._create(key, name, started, {})
        return self._parents[key]

    def _find(self, run_id: str, started: int) -> Copy | None:
        """Workspaces that share a server may hold the same trial, so its start must match too."""
        if not re.fullmatch(r"[\w-]+", run_id):
            return None
        query = f"tags.`{embedded.ID_TAG}` = '{run_id}' AND start_time = {started}"
        matches = self._client.search_runs([self._experiment], query)
        found = [each for each in matches if REPLACED_TAG not in each.data.tags]
        if not found:
            return None
        # A server may have carried out a request after we gave up on it.
        run, *twins = sorted(found, key=lambda each: -len(each.data.params))
        for twin in twins:
            self._retire(twin.info.run_id)
        info, data = run.info, run.data
        logged = self._client.get_metric_history(info.run_id, "value") if data.metrics else []
        steps = {metric.step for metric in logged}
        dataset = bool(run.inputs and run.inputs.dataset_inputs)
        return Copy(
            info.run_id, info.artifact_uri, info.run_name, data.params, data.tags, steps, dataset
        )

    def _create(self, run_id: str, name: str, started: int, tags: Tree) -> Copy:
        destination = self._destination
        self._history.add(run_id, Entry(started, destination.public_uri, destination.experiment))
        tags = {**tags, embedded.ID_TAG: run_id, "mlflow.source.name": "wolfepack"}
        # A second try of this call would make a second run.
        with setting("MLFLOW_HTTP_REQUEST_MAX_RETRIES", 0):
            info = self._client.create_run(self._experiment, started, tags, name).info
        return Copy(info.run_id, info.artifact_uri, name, tags=tags)

    def _describe(self, copy: Copy, spec: Tree, metrics: list[Metric], tags: Tree) -> None:
        self._log(copy, metrics, entries.parameters(spec), tags)
        if (dataset := spec["dataset"]) and not copy.has_dataset:
            name = entries.as_text(dataset["name"])[:500]
            source = entries.as_text(dataset["source"] or "memory")
            entity = self._entities.Dataset(name, dataset["fingerprint"][:32], "wolfepack", source)
            self._client.log_inputs(copy.mlflow_id, [self._entities.DatasetInput(entity, [])])
            copy.has_dataset = True

    def _log(self, copy: Copy, metrics: Iterable[Metric], parameters: Tree, tags: Tree) -> None:
        """One call, for whatever is new. A parameter cannot change, so its first value stays."""
        new = {key: value for key, value in parameters.items() if key not in copy.parameters}
        changed = {key: value for key, value in tags.items() if copy.tags.get(key) != value}
        entities = self._entities
        self._client.log_batch(
            copy.mlflow_id,
            [entities.Metric(name, float(figure), *when) for name, figure, *when in metrics],
            [entities.Param(*each) for each in new.items()],
            [entities.RunTag(*each) for each in changed.items()],
        )
        copy.parameters |= new
        copy.tags |= changed

    def _upload(self, copy: Copy, folder: Path) -> None:
        """A server may take metrics and refuse files, so a failure here stops nothing else."""
        if self._refusals >= _REFUSALS:
            self.refusal = self._last_refusal
            return
        try:
            for path in sorted(folder.glob("[!.]*")):
                if copy.artifacts.startswith("file:") and path.is_file():
                    # The client would fetch the whole run again, only to learn this place.
                    place = Path(url2pathname(urlsplit(copy.artifacts).path))
                    place.mkdir(parents=True, exist_ok=True)
                    shutil.copyfile(path, place / path.name)
                    continue
                seconds = _UPLOAD_SECONDS + path.stat().st_size // _SLOWEST_BYTES_A_SECOND
                with at_least("MLFLOW_HTTP_REQUEST_TIMEOUT", seconds):
                    self._client.log_artifact(copy.mlflow_id, str(path))
            self._refusals, self.refusal = 0, None
        except Exception as error:
            self._refusals += 1
            self._last_refusal = upload_failure(error, self._destination.uri, copy.artifacts)
            self.refusal = self._last_refusal
