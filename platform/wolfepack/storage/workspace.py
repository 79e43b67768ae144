"""The folder that holds results. Parquet is the record, and MLflow its index."""

from __future__ import annotations

import os
import secrets
import shutil
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from wolfepack.observer import Observer
from wolfepack.results.run import Run
from wolfepack.storage.files import (
    is_full,
    local_path,
    read_json,
    replacing,
    write_json,
    write_table,
)
from wolfepack.storage.run_table import RunTable
from wolfepack.system import require_posix
from wolfepack_solvers.errors import InputError

# The process that writes to MLflow uses a workspace, and has no need of the solvers.
if TYPE_CHECKING:
    from wolfepack.results.outcome import Outcome
    from wolfepack.storage.solutions import Labels
    from wolfepack.storage.spec import Spec


def new_id() -> str:
    return f"{datetime.now(UTC):%Y%m%d-%H%M%S}-{secrets.token_hex(4)}"


@dataclass(frozen=True)
class RunFolder:
    path: Path
    spec: Spec

    @property
    def started(self) -> datetime:
        return datetime.fromisoformat(self.spec.started)


class Workspace:
    """runs/ID/ holds each run's files, and table/ a row for each, to be read as one table.

    A run is recorded at the moment its row appears.
    """

    def __init__(
        self, root: str | os.PathLike[str] | None = None, observer: Observer | None = None
    ) -> None:
        chosen = root or os.environ.get("WOLFEPACK_WORKSPACE") or "wolfepack-runs"
        self.root = local_path(chosen, "The workspace").resolve()
        self.database = self.root / "mlflow.db"
        self.artifacts = self.root / "mlflow-artifacts"
        self.pending = self.root / "pending"
        self.observer = observer or Observer()
        self.rows = RunTable(self.root, self.observer)

    def create(self) -> None:
        """Make the folders now, so that no run is lost for want of them."""
        require_posix("Writing to a workspace")
        try:
            for name in ("runs", "table", "pending"):
                (self.root / name).mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=self.root / name, prefix=".").close()
        except OSError as error:
            if is_full(error):
                raise
            raise InputError(
                f"Cannot write to the workspace {self.root} ({error.strerror}); "
                "choose another folder with --workspace."
            ) from None

    def require(self) -> None:
        if not (self.root / "table").is_dir():
            raise InputError(
                f"There are no results in {self.root}; make some with 'wolfepack run', "
                "or give the right --workspace."
            )

    def folder(self, run_id: str, spec: Spec) -> RunFolder:
        return RunFolder(self.root / "runs" / run_id, spec)

    def begin(self, run_id: str, spec: Spec) -> RunFolder:
        """Make a run's folder. An earlier attempt stays whole until this one is stored."""
        folder = self.folder(run_id, spec)
        if run_id not in self.rows:
            shutil.rmtree(folder.path, ignore_errors=True)
            folder.path.mkdir()
            write_json(spec.to_tree(), folder.path / "spec.json")
        return folder

    def reopen(self, run_id: str) -> RunFolder | None:
        from wolfepack.storage.spec import Spec

        with suppress(FileNotFoundError):
            tree = read_json(self.root / "runs" / run_id / "spec.json")
            return self.folder(run_id, Spec.model_validate(tree))
        return None

    def describe(self, folder: RunFolder, outcome: Outcome) -> Run:
        """The run as it will be stored."""
        spec = folder.spec
        return Run(
            run_id=folder.path.name,
            sweep=spec.sweep.name if spec.sweep else None,
            parameters=spec.sweep.parameters if spec.sweep else {},
            objective=spec.objective.name,
            dataset=spec.dataset.name if spec.dataset else None,
            solver=spec.solver.label,
            started=folder.started,
            trajectory=folder.path / "trajectory.parquet",
            solution=folder.path / "solution.parquet",
            spec=spec.to_tree(),
            **spec.model_dump(include={"problem", "instance", "shards", "threads", "seed"}),
            **outcome.figures(),
        )

    def store(self, folder: RunFolder, outcome: Outcome, labels: Labels | pa.Array) -> Run:
        """Write a run's files, and then its row. They take the place of any under the same id."""
        run = self.describe(folder, outcome)
        if run.run_id not in self.rows:
            if not folder.path.exists():
                # This process was suspended for so long that another host took it for dead.
                self.begin(run.run_id, folder.spec)
            self._write_files(run, outcome, labels, folder.path)
            self.enter(run)
            return run
        # All is written before anything is replaced, in case the disk fills up.
        staged = folder.path / ".next"
        try:
            shutil.rmtree(staged, ignore_errors=True)
            staged.mkdir(parents=True)
            write_json(run.spec, staged / "spec.json")
            self._write_files(run, outcome, labels, staged)
            with self.rows.entering(run):
                self.rows.remove(run.run_id)
                (folder.path / "error.txt").unlink(missing_ok=True)
                for path in list(staged.iterdir()):
                    path.replace(folder.path / path.name)
        finally:
            shutil.rmtree(staged, ignore_errors=True)
        return run

    def enter(self, run: Run) -> None:
        with self.rows.entering(run):
            pass

    def find(self, run_id: str) -> Run | None:
        return self.rows.find(run_id)

    def discard(self, run_id: str) -> None:
        self.rows.remove(run_id)
        shutil.rmtree(self.root / "runs" / run_id, ignore_errors=True)

    def run_ids(self) -> list[str]:
        return self.rows.ids()

    def table(
        self, run_ids: Sequence[str] | None = None, columns: Sequence[str] | None = None
    ) -> pa.Table:
        """The rows of these runs in their order, or else of all runs in no order."""
        return self.rows.read(run_ids, columns)

    def _write_files(
        self, run: Run, outcome: Outcome, labels: Labels | pa.Array, folder: Path
    ) -> None:
        from wolfepack.storage.solutions import write_solution

        write_table(outcome.trajectory(), folder / run.trajectory.name, self.rows.backup(run))
        write_solution(outcome.result, labels, folder / run.solution.name)
        if outcome.traceback:
            with replacing(folder / "error.txt") as draft:
                draft.write_text(outcome.traceback, encoding="utf-8", errors="backslashreplace")
