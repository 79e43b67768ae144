"""A store on disk: a folder of raw arrays, named after its content, that never changes.

It is written under another name and renamed, so a folder with a store's name is whole.
"""

import json
import os
import shutil
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray

from wolfepack_datasets.graph import Rows
from wolfepack_datasets.store.cache import BuiltMeanwhileError, Scratch, unwritable
from wolfepack_datasets.store.spool import Spool
from wolfepack_machine.folders import cache_folder
from wolfepack_machine.locks import Lock

Built = TypeVar("Built")

VERSION = 1
"""Raise it when the files change, or when the same source would now give another graph."""
FACTS = "store.json"
_OFFSETS, _TARGETS, _WEIGHTS = "offsets.i64", "targets.i32", "weights.f64"
DAMAGE = (OSError, ValueError, KeyError, TypeError, pa.ArrowException)


def stores_folder() -> Path:
    return cache_folder() / "stores"


def build_once(
    key: str, find: Callable[[], Built | None], build: Callable[[Scratch], Built]
) -> Built:
    """What `find` gives, or else what `build` makes. Of several processes, only one builds."""
    while (found := find()) is None:
        try:
            with closing(Scratch(key, stores_folder(), lambda: find() is not None)) as scratch:
                return build(scratch)
        except BuiltMeanwhileError:
            continue
        except OSError as error:
            raise unwritable(error) from None
    return found


def write_rows(
    scratch: Scratch, offsets: NDArray[np.int64], targets: Spool, weights: Spool | None
) -> Path:
    """Put compressed rows in a new folder within the scratch folder."""
    draft = scratch.folder() / "draft"
    draft.mkdir()
    (draft / _OFFSETS).write_bytes(offsets.data)
    targets.keep_as(draft / _TARGETS)
    if weights is not None:
        weights.keep_as(draft / _WEIGHTS)
    return draft


def publish(
    draft: Path, folder: Path, facts: dict[str, Any], opened: Callable[[Path], object]
) -> None:
    """Give the draft its name, unless `opened` finds a whole store there."""
    sizes = {path.name: path.stat().st_size for path in draft.iterdir()}
    (draft / FACTS).write_text(json.dumps({"version": VERSION, **facts, "sizes": sizes}))
    flush(draft)
    # Two sources may hold the same graph, and so race for one name.
    with Lock(draft.parent.with_name("publishing.lock")):
        if opened(folder) is None:
            shutil.rmtree(folder, ignore_errors=True)
            draft.rename(folder)


def open_rows(folder: Path) -> Rows | None:
    try:
        checked_facts(folder)
        return map_rows(folder)
    except DAMAGE:
        return None


def checked_facts(folder: Path) -> Any:
    facts = json.loads((folder / FACTS).read_text())
    if any((folder / name).stat().st_size != size for name, size in facts["sizes"].items()):
        raise ValueError("a file has changed")
    return facts


def map_rows(folder: Path) -> Rows:
    weights = _map(folder / _WEIGHTS, np.float64) if (folder / _WEIGHTS).exists() else None
    return Rows(_map(folder / _OFFSETS, np.int64), _map(folder / _TARGETS, np.int32), weights)


def _map(path: Path, dtype: DTypeLike) -> NDArray[Any]:
    """A plain array whose base is the map, so that results computed from it are plain too."""
    return np.asarray(np.memmap(path, dtype, "r"))


def flush(folder: Path) -> None:
    for path in folder.iterdir():
        with path.open("r+b") as file:
            os.fsync(file.fileno())
