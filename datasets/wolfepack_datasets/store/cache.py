"""The cache's free space, and the scratch folders in which stores are built."""

import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from wolfepack_datasets.errors import ResourceError
from wolfepack_datasets.progress import report
from wolfepack_machine.folders import cache_folder
from wolfepack_machine.limits import spell_bytes
from wolfepack_machine.locks import Lock


class BuiltMeanwhileError(Exception):
    """Another process has finished the store that this one set out to build."""


def require_room(folder: Path, needed: float, purpose: str) -> None:
    free = shutil.disk_usage(folder).free
    if needed > free:
        raise ResourceError(
            f"{purpose} needs about {spell_bytes(needed)} of disk, and {folder} has "
            f"{spell_bytes(free)} free; make room, or set WOLFEPACK_CACHE to a larger disk."
        )


def unwritable(error: OSError) -> ResourceError:
    return ResourceError(
        f"Cannot write to the cache {cache_folder()} ({error.strerror}); "
        "set WOLFEPACK_CACHE to a folder that you can write to, on a disk with room."
    )


class Scratch:
    """A folder for building one store, made only if the work outgrows memory.

    Its lock is held while it is in use. So a second builder waits for the first, and a folder
    whose lock is free is the debris of a process that died.
    """

    def __init__(self, key: str, parent: Path, finished: Callable[[], bool]) -> None:
        self._path = parent / "building" / key
        self._finished = finished
        self._lock: Lock | None = None
        self._expected = 0.0

    @property
    def used(self) -> bool:
        return self._lock is not None

    def expect(self, needed: float) -> None:
        """Say how many more bytes the work will write, should it go to disk."""
        self._expected = needed
        if self.used:
            require_room(self._path, needed, "Building this graph")

    def report(self, activity: str, done: float = 0, total: float = 1) -> None:
        """Only work that has gone to disk is slow enough to report on."""
        if self.used:
            report(activity, done, total)

    def folder(self) -> Path:
        if self._lock is None:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            lock = _lock_of(self._path)
            while not lock.acquire(0.5):
                report("Waiting for another process that is building this graph")
            self._lock = lock
            if self._finished():
                raise BuiltMeanwhileError
            shutil.rmtree(self._path, ignore_errors=True)
            clear_debris(self._path.parent.parent)
            self._path.mkdir()
            self.expect(self._expected)
        return self._path

    def close(self) -> None:
        if self._lock is not None:
            shutil.rmtree(self._path, ignore_errors=True)
            self._lock.release()


def clear_debris(parent: Path) -> None:
    """Remove the scratch folders that no living process is using."""
    # A scratch folder is named by a hash. The locks' folders have dots in their names.
    for folder in parent.glob("building/*/"):
        with suppress(OSError):
            if "." not in folder.name and folder.is_dir() and (lock := _lock_of(folder)).acquire(0):
                shutil.rmtree(folder, ignore_errors=True)
                lock.release()


def _lock_of(folder: Path) -> Lock:
    return Lock(folder.with_name(f"{folder.name}.lock"))
