"""The folder that holds results. Parquet is the record, and MLflow its index."""

import os
import secrets
import shutil
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import pyarrow as pa

from wolfepack.results.outcome import Outcome
from wolfepack.results.run import RUN_TABLE, Run
from wolfepack.storage.files import read_json, read_table, replacing, write_json, write_table
from wolfepack.storage.solutions import Labels, write_solution
from wolfepack.storage.spec import Spec
from wolfepack_solvers.errors import InputError

_BATCH = 256
"""Rows joined at a time: a table of one row takes far more memory than the row."""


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

    def __init__(self, root: str | os.PathLike[str] | None = None) -> None:
        chosen = root or os.environ.get("WOLFEPACK_WORKSPACE") or "wolfepack-runs"
        self.root = Path(chosen).expanduser().resolve()
        self.database = self.root / "mlflow.db"
        self.artifacts = self.root / "mlflow-artifacts"
        self.pending = self.root / "pending"

    def create(self) -> None:
        """Make the folders now, so that no run is lost for want of them."""
        try:
            for name in ("runs", "table", "pending"):
                (self.root / name).mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=self.root / name, prefix=".").close()
        except OSError as error:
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

    def begin(self, run_id: str, spec: Spec) -> RunFolder:
        path = self.root / "runs" / run_id
        self.discard(run_id)
        path.mkdir()
        write_json(spec.to_tree(), path / "spec.json")
        return RunFolder(path, spec)

    def reopen(self, run_id: str) -> RunFolder | None:
        path = self.root / "runs" / run_id
        with suppress(FileNotFoundError):
            return RunFolder(path, Spec.model_validate(read_json(path / "spec.json")))
        return None

    def store(self, folder: RunFolder, outcome: Outcome, labels: Labels | pa.Array) -> Run:
        """Write a run's files, and then its row."""
        result, spec = outcome.result, folder.spec
        trajectory, solution = folder.path / "trajectory.parquet", folder.path / "solution.parquet"
        write_table(outcome.trajectory(), trajectory)
        write_solution(result, labels, solution)
        if outcome.traceback:
            with replacing(folder.path / "error.txt") as draft:
                draft.write_text(outcome.traceback, encoding="utf-8", errors="backslashreplace")
        run = Run(
            run_id=folder.path.name,
            sweep=spec.sweep.name if spec.sweep else None,
            parameters=spec.sweep.parameters if spec.sweep else {},
            objective=spec.objective.name,
            dataset=spec.dataset.name if spec.dataset else None,
            solver=spec.solver.label,
            started=folder.started,
            trajectory=trajectory,
            solution=solution,
            spec=spec.to_tree(),
            **spec.model_dump(include={"problem", "instance", "shards", "threads", "seed"}),
            **outcome.figures(),
        )
        self.enter(run)
        return run

    def enter(self, run: Run) -> None:
        write_table(pa.Table.from_pylist([run.to_row(self.root)], RUN_TABLE), self._row(run.run_id))

    def find(self, run_id: str) -> Run | None:
        with suppress(FileNotFoundError):
            return Run.from_row(read_table(self._row(run_id)).to_pylist()[0], self.root)
        return None

    def discard(self, run_id: str) -> None:
        self._row(run_id).unlink(missing_ok=True)
        shutil.rmtree(self.root / "runs" / run_id, ignore_errors=True)

    def run_ids(self) -> list[str]:
        return sorted(path.stem for path in (self.root / "table").glob("[!.]*.parquet"))

    def table(self, run_ids: list[str] | None = None) -> pa.Table:
        run_ids, batches = run_ids or self.run_ids(), [RUN_TABLE.empty_table()]
        for start in range(0, len(run_ids), _BATCH):
            rows = []
            for run_id in run_ids[start : start + _BATCH]:
                # A sweep that retries a failed trial may have just taken its row away.
                with suppress(FileNotFoundError):
                    rows += read_table(self._row(run_id)).to_pylist()
            batches.append(pa.Table.from_pylist(rows, RUN_TABLE))
        return pa.concat_tables(batches)

    def _row(self, run_id: str) -> Path:
        return self.root / "table" / f"{run_id}.parquet"
