"""Finding a published graph: in the user's folders, in the cache, or at its publisher."""

import os
import shutil
import tempfile
import time
import urllib.request
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from http.client import HTTPException, IncompleteRead
from pathlib import Path
from typing import NamedTuple

from wolfepack_datasets.errors import DatasetError, ResourceError
from wolfepack_datasets.graph import Graph
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers.files import read_graph
from wolfepack_datasets.store.cache import cache_folder, require_room, unwritable

TIMEOUT_SECONDS = 15
_MOST_BYTES, _MOST_BYTES_AN_EDGE = 2**26, 16
"""Well above any catalog file, so that a wrong reply cannot fill the disk."""
_ABANDONED_SECONDS = 3600

Progress = Callable[[int, int | None], None]
"""Called with the bytes downloaded, and the total if it is known."""


class Counts(NamedTuple):
    """As the publisher gives them: `listed` counts every line, loops and repeats included."""

    nodes: int
    listed: int


def data_folders() -> list[Path]:
    names = os.environ.get("WOLFEPACK_DATA", "").split(os.pathsep)
    return [Path(name).expanduser() for name in names if name]


@dataclass(frozen=True)
class Published:
    """A graph at a URL. Any copy of it will do, packed or not, since its content is checked."""

    url: str
    unpacked: str
    """The name of the edge list inside the download."""
    content: str | Counts
    """The graph's fingerprint, or else its counts."""
    directed: bool | None = None

    @property
    def filename(self) -> str:
        return self.url.rpartition("/")[2]

    def find(self) -> Path | None:
        """A copy on this machine, if there is one."""
        names = (self.unpacked, f"{self.unpacked}.gz", self.filename)
        paths = (folder / name for folder in [*data_folders(), cache_folder()] for name in names)
        return next((path for path in paths if path.is_file()), None)

    def load(self, progress: Progress) -> Graph:
        found = self.find()
        path = found or self._download(progress)
        if graph := self._verified(path):
            return graph
        if found:
            raise DatasetError(
                f"{path} is not the graph published at {self.url}; "
                "remove or replace it, or give its path to use it as it is."
            )
        path.unlink()
        raise self._unavailable("what came back is not the published graph")

    def _verified(self, path: Path) -> Graph | None:
        member = self.unpacked if path.suffix == ".zip" else None
        try:
            graph = read_graph(path, ReadOptions(member=member, directed=self.directed))
        except ResourceError:
            raise
        except DatasetError:
            return None
        counts = Counts(graph.nodes, graph.reading.listed)
        found = counts if isinstance(self.content, Counts) else graph.fingerprint
        return replace(graph, notices=()) if found == self.content else None

    def _download(self, progress: Progress) -> Path:
        """It is named before it is read, so that it is kept if there is no room for its store."""
        cache = cache_folder()
        try:
            cache.mkdir(parents=True, exist_ok=True)
            _clear_abandoned(cache)
            scratch = tempfile.TemporaryDirectory(prefix=".download-", dir=cache)
        except OSError as error:
            raise unwritable(error) from None
        with scratch:
            path = Path(scratch.name, self.filename)
            try:
                self._save(path, progress)
            except (OSError, HTTPException) as error:
                raise self._unavailable(getattr(error, "reason", error)) from None
            return path.replace(cache / self.filename)

    def _save(self, path: Path, progress: Progress) -> None:
        listed = self.content.listed if isinstance(self.content, Counts) else 0
        most = max(_MOST_BYTES, _MOST_BYTES_AN_EDGE * listed)
        with urllib.request.urlopen(self.url, timeout=TIMEOUT_SECONDS) as reply:
            total = reply.length
            require_room(cache_folder(), min(total or most, most), f"Downloading {self.filename}")
            with path.open("wb") as file:
                while file.tell() < most and (piece := reply.read(max(most >> 14, 1 << 15))):
                    file.write(piece)
                    progress(file.tell(), total)
            if reply.length:
                raise IncompleteRead(b"", reply.length)

    def _unavailable(self, reason: object) -> DatasetError:
        return DatasetError(
            f"Could not download {self.url} ({reason}); put {self.filename} or {self.unpacked} "
            f"in {cache_folder()}, or in a folder that WOLFEPACK_DATA names."
        )


def _clear_abandoned(cache: Path) -> None:
    """Remove what killed downloads left. A living one writes, or times out, within seconds."""
    for folder in cache.glob(".download-*"):
        with suppress(OSError):
            touched = max(path.stat().st_mtime for path in [folder, *folder.iterdir()])
            if time.time() - touched > _ABANDONED_SECONDS:
                shutil.rmtree(folder)
