"""A run's saved state, from which it goes on after a lost shard, a kill or a power cut.

checkpoints/RUN/STEP/ holds the trajectory so far, each array as a .npy file, and state.json with
the numbers and every file's checksum. Nothing is pickled, and nothing depends on the number of
shards. It lies in the workspace, which outlives any node.
"""

import json
import math
import os
import shutil
import zlib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from wolfepack.results.outcome import Outcome
from wolfepack.results.result import Result
from wolfepack.results.trajectory import Record, as_trajectory, trajectory_of
from wolfepack.storage.files import read_json, read_table, write_json, write_table
from wolfepack.storage.solutions import Labels, write_names
from wolfepack.storage.workspace import Workspace
from wolfepack_solvers.algorithms.bound import Bound
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.numerics.blockwise import from_pieces, pieces, space_of
from wolfepack_solvers.numerics.vectors import Vector

KEPT = 2
_ARRAY = "$array"
_UNREADABLE = (OSError, ValueError, KeyError, TypeError)


class Checkpoint(NamedTuple):
    records: Sequence[Record]
    length: int
    """How many of the records it covers. The run may have gone on to add more."""
    tree: Mapping[str, Any]
    """Numbers, text, arrays and more such dicts."""
    best: Vector
    """The best point so far, in the user's variables."""


class Checkpoints:
    """Those of one run."""

    def __init__(
        self, workspace: Workspace, run_id: str, notice: Callable[[str], None] = lambda text: None
    ) -> None:
        self._folder, self._notice = workspace.root / "checkpoints" / run_id, notice

    @property
    def exist(self) -> bool:
        return bool(self._saved())

    def save(self, checkpoint: Checkpoint, labels: Labels) -> None:
        draft, final = self._folder / ".draft", self._folder / f"{checkpoint.length - 1:012}"
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(parents=True)
        try:
            if not (names := self._folder / "names.parquet").exists():
                write_names(labels, len(checkpoint.best), names)
            records = checkpoint.records[: checkpoint.length]
            write_table(trajectory_of(records), draft / "trajectory.parquet")
            state = _written({"tree": checkpoint.tree, "best": checkpoint.best}, draft, {})
            state["files"] = {path.name: _checksum(path) for path in draft.iterdir()}
            write_json(state | {"checksum": _checksum_of(state)}, draft / "state.json")
            for path in draft.iterdir():
                with path.open("rb") as file:
                    os.fsync(file.fileno())
            shutil.rmtree(final, ignore_errors=True)
            draft.rename(final)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        for older in self._saved()[KEPT:]:
            shutil.rmtree(older, ignore_errors=True)

    def load(self, like: Vector | None = None) -> Checkpoint | None:
        """The latest that is whole. Its vectors are held as `like` is, or else left on disk."""
        for folder in self._saved():
            try:
                state = read_json(folder / "state.json")
                whole = state.pop("checksum") == _checksum_of(state) and all(
                    _checksum(folder / name) == checksum
                    for name, checksum in state["files"].items()
                )
            except _UNREADABLE:
                whole = False
            if whole:
                steps = as_trajectory(read_table(folder / "trajectory.parquet")).to_pylist()
                tree, best = _read(state["tree"], folder, like), _read(state["best"], folder, None)
                return Checkpoint([Record(**step) for step in steps], len(steps), tree, best)
            self._notice(f"The checkpoint {folder} is damaged; going back to what came before it.")
            shutil.rmtree(folder, ignore_errors=True)
        return None

    def salvage(self) -> tuple[Outcome, Labels] | None:
        """The best point and the steps so far, as a run that was interrupted there.

        A sampled objective's point gets NaN for a value, since no fresh samples can be drawn here.
        """
        if (saved := self.load()) is None:
            return None
        last, tree = saved.records[-1], saved.tree
        result = Result(
            x=saved.best,
            value=math.nan if _may_be_sampled(tree) else tree["best"]["value"],
            standard_error=None,
            gap=tree["best"]["gap"],
            stopped="interrupt",
            guarantee=Guarantee.none("the run stopped before its last step"),
            iterations=last.iteration,
            oracle_calls=last.oracle_calls,
            seconds=last.seconds,
            trajectory=trajectory_of(saved.records),
            bound=Bound(**tree["bound"]) if last.upper_bound is not None else None,
        )
        try:
            names = read_table(self._folder / "names.parquet")["node"]
        except _UNREADABLE:
            names = pa.nulls(len(saved.best), pa.large_string())
        return Outcome("interrupted", result), lambda start, stop: names[start:stop]

    def remove(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _saved(self) -> list[Path]:
        return sorted(self._folder.glob("[0-9]*"), reverse=True)


def salvage(workspace: Workspace, run_id: str) -> tuple[Outcome, Labels] | None:
    """What a run that died has left, with the names of its variables."""
    return Checkpoints(workspace, run_id).salvage()


def _may_be_sampled(tree: Mapping[str, Any]) -> bool:
    """Whether the saved values may be from samples that the solver saw."""
    if "sampled" in tree:
        return bool(tree["sampled"])
    # Release 0.2 did not say. Only exact values come with a sure bound and no random stream.
    has_sure_bound = bool(tree["bound"]) and not tree["bound"]["confidence"]
    return tree["random_state"] is not None or not has_sure_bound


def _written(item: Any, folder: Path, files: dict[int, str]) -> Any:
    """The item as JSON can hold it, with each array in a file of its own."""
    if isinstance(item, Mapping):
        return {key: _written(each, folder, files) for key, each in item.items()}
    if isinstance(item, list | tuple):
        return [_written(each, folder, files) for each in item]
    if isinstance(item, np.generic):
        return item.item()
    if isinstance(item, str | int | float | None):
        return item
    if not (isinstance(item, np.ndarray) or space_of(item)) or item.dtype.hasobject:
        raise TypeError(f"a state holds arrays, numbers and text, not a {type(item).__name__}")
    if id(item) not in files:
        files[id(item)] = f"{len(files)}.npy"
        with (folder / files[id(item)]).open("wb") as file:
            header = {"descr": item.dtype.str, "fortran_order": False, "shape": item.shape}
            np.lib.format.write_array_header_1_0(file, header)
            for piece in pieces(item) if item.ndim == 1 else [item]:
                file.write(piece.tobytes())
    return {_ARRAY: files[id(item)], "sliced": bool(space_of(item))}


def _read(item: Any, folder: Path, like: Vector | None) -> Any:
    if isinstance(item, list):
        return [_read(each, folder, like) for each in item]
    if not isinstance(item, dict):
        return item
    if _ARRAY not in item:
        return {key: _read(each, folder, like) for key, each in item.items()}
    path = folder / item[_ARRAY]
    if like is None or not item["sliced"]:
        return np.load(path, "r" if item["sliced"] else None)
    stored = np.load(path, "r")

    def read(start: int, stop: int) -> Any:
        offset = stored.offset + start * stored.itemsize
        return np.fromfile(path, stored.dtype, stop - start, offset=offset)

    return from_pieces(read, like, stored.dtype)


def _checksum(path: Path) -> int:
    checksum = 0
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            checksum = zlib.crc32(block, checksum)
    return checksum


def _checksum_of(state: Mapping[str, Any]) -> int:
    return zlib.crc32(json.dumps(state).encode())
