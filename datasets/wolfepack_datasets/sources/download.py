"""Finding public data: in the user's folders, in the cache, or at each of its addresses in turn."""

import hashlib
import os
import shutil
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from http.client import HTTPException, IncompleteRead
from pathlib import Path
from typing import NamedTuple, TypeVar

from wolfepack_datasets.errors import DatasetError, ResourceError
from wolfepack_datasets.graph import Graph
from wolfepack_datasets.matrix import Matrix
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers.files import read_file, read_graph
from wolfepack_datasets.store.cache import require_room, unwritable
from wolfepack_machine.folders import cache_folder

Checked = TypeVar("Checked")

TIMEOUT_SECONDS = 15
USER_AGENT = "wolfepack/1 (downloads a public dataset once, for research)"
"""Some hosts refuse the agent that Python sends by default."""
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
    mirrors: tuple[str, ...] = ()
    """Other addresses, tried in turn if the publisher's fails."""

    @property
    def filename(self) -> str:
        return self.url.rpartition("/")[2]

    def find(self) -> Path | None:
        """A copy on this machine, if there is one."""
        return _first_file((self.unpacked, f"{self.unpacked}.gz", self.filename))

    def load(self, progress: Progress) -> Graph:
        if found := self.find():
            if graph := self._verified(found):
                return graph
            raise _impostor(found, "graph", self.url)
        listed = self.content.listed if isinstance(self.content, Counts) else 0
        # Packing is told by content, so a mirror's copy can take the plain name whatever it is.
        names = {self.url: self.filename} | dict.fromkeys(self.mirrors, self.unpacked)
        most = max(_MOST_BYTES, _MOST_BYTES_AN_EDGE * listed)
        return _first_sound(names, most, progress, self._verified, "graph", self.unpacked)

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


@dataclass(frozen=True)
class PublicFile:
    """A file at some URLs, known by the SHA-256 of its bytes."""

    urls: tuple[str, ...]
    filename: str
    sha256: str
    folder: str = ""
    """A subfolder of the user's folders in which it may lie too."""

    def find(self) -> Path | None:
        """A copy on this machine, if there is one."""
        return _first_file((Path(self.folder, self.filename), self.filename))

    def fetch(self, progress: Progress) -> Path:
        """A checked copy on this machine, downloaded if there is none."""
        if found := self.find():
            if self._verified(found):
                return found
            raise _impostor(found, "file", self.urls[0])
        names = dict.fromkeys(self.urls, self.filename)
        return _first_sound(names, _MOST_BYTES, progress, self._verified, "file", self.filename)

    def _verified(self, path: Path) -> Path | None:
        try:
            with path.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
        except OSError as error:
            raise DatasetError(f"{path} cannot be read ({error.strerror}); replace it.") from None
        return path if digest == self.sha256 else None


@dataclass(frozen=True)
class Instance:
    """A benchmark instance: a public file in a known format."""

    file: PublicFile
    format: str

    def find(self) -> Path | None:
        return self.file.find()

    def load(self, progress: Progress) -> Graph | Matrix:
        data = read_file(self.file.fetch(progress), ReadOptions(format=self.format), "matrix")
        return replace(data, notices=()) if isinstance(data, Graph) else data


def _first_file(names: Iterable[str | Path]) -> Path | None:
    paths = (folder / name for folder in [*data_folders(), cache_folder()] for name in names)
    return next((path for path in paths if path.is_file()), None)


def _impostor(path: Path, what: str, url: str) -> DatasetError:
    return DatasetError(
        f"{path} is not the {what} published at {url}; "
        "remove or replace it, or give its path to use it as it is."
    )


def _first_sound(
    names: Mapping[str, str],
    most: int,
    progress: Progress,
    check: Callable[[Path], Checked | None],
    what: str,
    plain_name: str,
) -> Checked:
    """What `check` makes of the first download that it accepts. `names` are files, by URL."""
    failures = []
    for url, name in names.items():
        try:
            path = _download(url, name, most, progress)
        except (OSError, HTTPException) as error:
            failures.append(f"{url} ({getattr(error, 'reason', error)})")
            continue
        if (checked := check(path)) is not None:
            return checked
        path.unlink(missing_ok=True)
        failures.append(f"{url} (what came back is not the published {what})")
    files = " or ".join(dict.fromkeys([*names.values(), plain_name]))
    raise DatasetError(
        f"Could not download {' or '.join(failures)}; put {files} in {cache_folder()}, "
        "or in a folder that WOLFEPACK_DATA names."
    )


def _download(url: str, name: str, most: int, progress: Progress) -> Path:
    """It is named before it is read, so that it is kept if there is no room for its store."""
    cache = cache_folder()
    try:
        cache.mkdir(parents=True, exist_ok=True)
        _clear_abandoned(cache)
        scratch = tempfile.TemporaryDirectory(prefix=".download-", dir=cache)
    except OSError as error:
        raise unwritable(error) from None
    request = urllib.request.Request(url, headers={"User-Agent": USER_AGENT})
    with scratch, urllib.request.urlopen(request, timeout=TIMEOUT_SECONDS) as reply:
        path, total = Path(scratch.name, name), reply.length
        require_room(cache, min(total or most, most), f"Downloading {name}")
        with path.open("wb") as file:
            while file.tell() < most and (piece := reply.read(max(most >> 14, 1 << 15))):
                file.write(piece)
                progress(file.tell(), total)
        if reply.length:
            raise IncompleteRead(b"", reply.length)
        return path.replace(cache / name)


def _clear_abandoned(cache: Path) -> None:
    """Remove what killed downloads left. A living one writes, or times out, within seconds."""
    for folder in cache.glob(".download-*"):
        with suppress(OSError):
            touched = max(path.stat().st_mtime for path in [folder, *folder.iterdir()])
            if time.time() - touched > _ABANDONED_SECONDS:
                shutil.rmtree(folder)
