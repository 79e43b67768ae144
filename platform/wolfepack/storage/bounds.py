"""The tight bounds that a workspace has proved, kept so that each is computed once."""

from contextlib import suppress
from pathlib import Path

from wolfepack.storage.files import read_json, write_json
from wolfepack.storage.workspace import Workspace
from wolfepack.version import __version__
from wolfepack_solvers.algorithms.bound import Bound


class Bounds:
    """By the instance of the problem. A problem that has no bound is kept as None."""

    def __init__(self, workspace: Workspace) -> None:
        self._folder = workspace.root / "bounds"

    def __contains__(self, instance: str) -> bool:
        with suppress(FileNotFoundError):
            return bool(read_json(self._path(instance))["version"] == __version__)
        return False

    def get(self, instance: str) -> Bound | None:
        stored = read_json(self._path(instance))["bound"] if instance in self else None
        return Bound(**stored) if stored else None

    def put(self, instance: str, bound: Bound | None) -> None:
        self._folder.mkdir(exist_ok=True)
        stored = {"version": __version__, "bound": bound and bound._asdict()}
        write_json(stored, self._path(instance))

    def _path(self, instance: str) -> Path:
        return self._folder / f"{instance}.json"
