"""Arrays that are stretches of a graph store's files, and a node's cache of such stretches.

A store's folder is named by its fingerprint and never changes. A node that cannot see it keeps a
sparse copy of each file, filled a piece at a time, with a mark for each piece that is whole. So
what was shipped for one number of shards serves any other.
"""

import functools
import mmap
import os
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import platformdirs
from numpy.typing import NDArray

from wolfepack_machine.folders import writable_folder
from wolfepack_solvers.errors import RunError

PIECE_BYTES = 1 << 24
_FINGERPRINTED = re.compile(r"[0-9a-f]{16}")
_CACHE = "parts"


class ByteRange(NamedTuple):
    path: Path
    file_size: int
    start: int
    size: int

    @classmethod
    def of(cls, array: NDArray[Any]) -> "ByteRange | None":
        """Where the array lies in a store, if it does."""
        root = array
        while isinstance(root.base, np.ndarray):
            root = root.base
        if not (isinstance(root, np.memmap) and isinstance(root.base, mmap.mmap)):
            return None
        path = Path(str(root.filename))
        unchanging = root.mode == "r" and _FINGERPRINTED.search(path.parent.name)
        if not (unchanging and array.flags.c_contiguous and array.size and path.is_file()):
            return None
        start = root.offset + array.ctypes.data - root.ctypes.data
        return cls(path, path.stat().st_size, start, array.nbytes)

    def missing(self) -> list[int]:
        """The numbers of the pieces that this node needs before it can map the byte_range."""
        if self._visible():
            return []
        pieces = range(self.start // PIECE_BYTES, (self.start + self.size - 1) // PIECE_BYTES + 1)
        return [piece for piece in pieces if not self._mark(piece).exists()]

    def read(self, piece: int) -> NDArray[np.uint8]:
        start = piece * PIECE_BYTES
        return np.fromfile(self.path, np.uint8, min(PIECE_BYTES, self.file_size - start), "", start)

    def keep(self, piece: int, data: NDArray[np.uint8]) -> None:
        copy = self._copy()
        try:
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.touch()
            with copy.open("r+b") as file:
                file.truncate(self.file_size)
                file.seek(piece * PIECE_BYTES)
                file.write(data.data)
                file.flush()
                os.fsync(file.fileno())
            self._mark(piece).touch()
        except OSError as error:
            raise RunError(
                f"A node cannot keep its part of the graph in {copy.parent} ({error.strerror}); "
                "free some room there, or start the node with another WOLFEPACK_CACHE."
            ) from None

    def map(self) -> NDArray[np.uint8]:
        path = self.path if self._visible() else self._copy()
        return np.asarray(np.memmap(path, np.uint8, "r", self.start, self.size))

    def _visible(self) -> bool:
        # Another node's cache has the same path and size as this one's, but other pieces.
        try:
            return (
                self.path.parents[1].name != _CACHE and self.path.stat().st_size == self.file_size
            )
        except OSError:
            return False

    def _copy(self) -> Path:
        chosen = os.environ.get("WOLFEPACK_CACHE")
        cache = Path(chosen).expanduser() if chosen else _usual_cache()
        return cache / _CACHE / self.path.parent.name / self.path.name

    def _mark(self, piece: int) -> Path:
        return self._copy().with_name(f"{self.path.name}.piece-{piece}")


@functools.cache
def _usual_cache() -> Path:
    return writable_folder(platformdirs.user_cache_path("wolfepack"))
