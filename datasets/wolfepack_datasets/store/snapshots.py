"""Files held in memory as they were first read, so that what is hashed is what is parsed."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path


class Snapshot:
    """The bytes of each file that has been read through it.

    Args:
        outer: A snapshot that was already in use. What it has seen of a file, this one sees too.
    """

    def __init__(self, outer: "Snapshot | None") -> None:
        self._outer = outer
        self._contents: dict[Path, bytes] = {}

    def read(self, path: Path) -> bytes:
        """The file's bytes, which come from the disk only the first time."""
        real = path.resolve()
        if real not in self._contents:
            self._contents[real] = self._outer.read(path) if self._outer else path.read_bytes()
        return self._contents[real]

    def hashes(self) -> dict[str, str]:
        """The SHA-256 of each file that has been read, by its absolute path."""
        return {
            str(path): hashlib.sha256(content).hexdigest()
            for path, content in self._contents.items()
        }


_current: ContextVar[Snapshot | None] = ContextVar("snapshot", default=None)


@contextmanager
def snapshot() -> Iterator[Snapshot]:
    """Within the block, every reader gets its files through the snapshot that is given."""
    taken = Snapshot(_current.get())
    token = _current.set(taken)
    try:
        yield taken
    finally:
        _current.reset(token)


def current_snapshot() -> Snapshot | None:
    """The snapshot of the innermost block, if there is one."""
    return _current.get()
