"""A sweep or a scaling experiment as a whole: a folder, and the parent run in MLflow."""

from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from wolfepack.registry.digests import digest
from wolfepack.results.run import Status
from wolfepack.storage.files import DamagedError, read_json, write_json
from wolfepack.storage.workspace import Workspace
from wolfepack_machine.text import encodable


def sweep_id(name: str) -> str:
    """A name can be any text, so it is kept out of paths. The run table's spelling will do."""
    return f"sweep-{digest(encodable(name))}"


def study_folder(workspace: Workspace, study_id: str) -> Path:
    """Where a study's description and report are. MLflow gets a copy of all that is there."""
    return workspace.root / "studies" / study_id


@dataclass
class Study:
    study_id: str
    name: str
    status: Status | Literal["running"] = "running"
    started: str = field(default_factory=lambda: datetime.now(UTC).isoformat())
    tags: dict[str, Any] = field(default_factory=dict)
    metrics: list[tuple[str, float, int]] = field(default_factory=list)
    """Each is a name, a figure and a step."""
    ended: str | None = None

    @classmethod
    def load(cls, workspace: Workspace, study_id: str) -> "Study | None":
        try:
            return cls(**read_json(study_folder(workspace, study_id) / "study.json"))
        except FileNotFoundError:
            return None
        except (DamagedError, TypeError):
            workspace.observer.notice(f"Skipping the damaged file of the study {study_id}.")
            return None

    def save(self, workspace: Workspace) -> None:
        folder = study_folder(workspace, self.study_id)
        folder.mkdir(parents=True, exist_ok=True)
        self.ended = None if self.status == "running" else datetime.now(UTC).isoformat()
        write_json(asdict(self), folder / "study.json")
