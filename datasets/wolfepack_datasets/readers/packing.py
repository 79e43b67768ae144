"""A file's content as one stream, however it is compressed or archived.

Packing is told by content, not by name, and nothing is unpacked to disk.
"""

import bz2
import gzip
import io
import lzma
import os
import re
import shutil
import struct
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from wolfepack_datasets.errors import DatasetError, choices, counted
from wolfepack_datasets.store.snapshots import current_snapshot

MOST_HELD = 2**30
"""Bytes of a format that is read whole."""
FREE_EXPANSION, MOST_EXPANSION = 2**26, 200
"""Past so many bytes, content may be at most so many times its packed size."""
MOST_LAYERS, MOST_MEMBERS = 3, 10_000

_COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_UNREAD = {
    b"\x28\xb5\x2f\xfd": "is packed with Zstandard; unpack it first.",
    b"7z\xbc\xaf": "is a 7-Zip archive; unpack it first.",
    b"Rar!\x1a": "is a RAR archive; unpack it first.",
    b"\xd0\xcf\x11\xe0": "is an old or locked spreadsheet; save the sheet as CSV or .xlsx.",
}
ABOUT = re.compile(r"\.|readme|licen[cs]e|meta\.|.*\.(html?|md|pdf)$", re.IGNORECASE)
_GRAPHS = re.compile(r".*\.(edges|edgelist|mtx|net|gml|graphml|graph|gexf|adjlist)$", re.IGNORECASE)
_DAMAGE = (
    *(OSError, EOFError, ValueError, RuntimeError, OverflowError, struct.error),
    *(zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile),
)


class Content:
    """What is inside the file. `start` is its first bytes, which `read` gives again."""

    def __init__(self, path: Path, file: Any, member: str | None, stack: ExitStack) -> None:
        self._member = member
        self.name, self._file, self._stream, self._stack = path.name, file, file, stack
        self.is_workbook = False
        self.size = file.seek(0, os.SEEK_END)
        self._at_end: list[Callable[[], object]] = []
        with _unpacking():
            for _ in range(MOST_LAYERS + 1):
                self._stream.seek(0)
                self.start: bytes = self._stream.read(4096)
                self._stream.seek(0)
                if (inner := self._unwrap()) is None:
                    return
                self._stream = _Bounded(stack.enter_context(inner), file, self.size)
        raise DatasetError(f"is packed more than {MOST_LAYERS} times over; unpack it first.")

    @property
    def suffix(self) -> str:
        """That of its name, before any for compression."""
        return PurePosixPath(re.sub(r"\.(gz|bz2|xz)$", "", self.name.lower())).suffix

    @property
    def fraction(self) -> float:
        """How much of the file has been read."""
        return float(max(self._file.tell(), 1) / max(self.size, 1))

    @property
    def unpacked(self) -> int:
        """How many bytes have come out of it."""
        return int(self._stream.tell())

    def read(self, count: int) -> bytes:
        with _unpacking():
            piece: bytes = self._stream.read(count)
            while not piece and self._at_end:
                self._at_end.pop()()
        return piece

    def whole(self) -> bytes:
        return joined(iter(lambda: self.read(1 << 22), b""))

    def seekable(self) -> Any:
        """A file of the content. Packed content is first read into memory."""
        return self._file if self._stream is self._file else io.BytesIO(self.whole())

    def _unwrap(self) -> Any:
        """The stream one layer further in, or None."""
        for magic, problem in _UNREAD.items():
            if self.start.startswith(magic):
                raise DatasetError(problem)
        for magic, opener in _COMPRESSIONS.items():
            if re.match(magic, self.start):
                return opener(self._stream)
        if self.start[257:262] == b"ustar" and b"\0" in self.start[:257]:
            return self._tar_member()
        # An .npz is a zip whose first member is an array.
        if self.start.startswith(b"PK\x03\x04") and not is_numpy(self.start):
            return self._zip_member()
        return None

    def _tar_member(self) -> Any:
        stream = self._stream
        archive = self._stack.enter_context(tarfile.TarFile(fileobj=stream))
        members: dict[str, tarfile.TarInfo] = {}

        def list_members(*, up_to_edges: bool) -> str:
            for count, member in enumerate(archive):
                check_members(count)
                if member.isfile():
                    members[member.name] = member
                    if up_to_edges and _is_konect(member.name) and not self._member:
                        break
            return choose_member(list(members), self._member)

        def check_rest() -> None:
            list_members(up_to_edges=False)
            while stream.read(1 << 20):
                pass

        # KONECT's edges are read as they go by, to spare decompressing them twice.
        self.name = list_members(up_to_edges=True)
        self._at_end.append(check_rest)
        return archive.extractfile(members[self.name])

    def _zip_member(self) -> Any:
        archive = self._stack.enter_context(zipfile.ZipFile(self.seekable()))
        names = [name for name in archive.namelist() if not name.endswith("/")]
        check_members(len(names))
        if "xl/workbook.xml" in names:
            # A member gives no more than the size that it declares.
            check_held(sum(member.file_size for member in archive.infolist()), self.size)
            self.is_workbook = True
            self._stream.seek(0)
            return None
        if {"[Content_Types].xml", "mimetype"} & set(names):
            raise DatasetError("is a spreadsheet or document; save the sheet as CSV or .xlsx.")
        self.name = choose_member(names, self._member)
        return archive.open(self.name)


@contextmanager
def open_content(path: Path, member: str | None = None) -> Iterator[Content]:
    with ExitStack() as stack:
        try:
            held = current_snapshot()
            file: Any = stack.enter_context(
                io.BytesIO(held.read(path)) if held else path.open("rb")
            )
            if not file.seekable():
                pipe, file = file, stack.enter_context(tempfile.TemporaryFile())
                shutil.copyfileobj(pipe, file)
        except FileNotFoundError:
            raise DatasetError("there is no such file; check the path.") from None
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", error)
            raise DatasetError(f"cannot be read ({reason}); give a readable file.") from None
        yield Content(path, file, member, stack)


def in_memory(name: str, data: bytes) -> Content:
    return Content(Path(name), io.BytesIO(data), None, ExitStack())


def is_numpy(start: bytes) -> bool:
    name = start[30 : 30 + int.from_bytes(start[26:28], "little")]
    return start.startswith(b"\x93NUMPY") or (start[:4] == b"PK\x03\x04" and name.endswith(b".npy"))


def joined(pieces: Iterator[bytes]) -> bytes:
    whole = io.BytesIO()
    for piece in pieces:
        whole.write(piece)
        check_held(whole.tell(), whole.tell())
    return whole.getvalue()


def check_held(unpacked: float, packed: int) -> None:
    """For a format that is read whole."""
    check_expansion(unpacked, packed)
    if unpacked > MOST_HELD:
        raise DatasetError(
            f"holds more than the {MOST_HELD >> 30} GiB that this format may; "
            "save a graph this large as an edge list."
        )


def check_expansion(unpacked: float, packed: int) -> None:
    if unpacked > max(FREE_EXPANSION, MOST_EXPANSION * packed):
        raise DatasetError(
            f"unpacks to more than {MOST_EXPANSION} times its size; "
            "if it is really data, save it without compression."
        )


class _Bounded:
    """An unpacked stream that refuses to grow out of all proportion to the file."""

    def __init__(self, stream: Any, file: Any, size: int) -> None:
        self._stream, self._file, self._size = stream, file, size

    def read(self, count: int) -> bytes:
        if count < 0:
            raise ValueError("a member has a negative size")
        check_expansion(count, self._size)
        piece: bytes = self._stream.read(count)
        check_expansion(self.tell(), self._file.tell())
        return piece

    def seek(self, position: int, whence: int = os.SEEK_SET) -> int:
        check_expansion(position, self._size)
        return int(self._stream.seek(position, whence))

    def tell(self) -> int:
        return int(self._stream.tell())

    def seekable(self) -> bool:
        return True


@contextmanager
def _unpacking() -> Iterator[None]:
    try:
        yield
    except DatasetError:
        raise
    except _DAMAGE as error:
        raise DatasetError(f"cannot be unpacked ({error}); get a whole copy.") from None


def check_members(count: int) -> None:
    if count > MOST_MEMBERS:
        raise DatasetError(f"holds over {MOST_MEMBERS:,} files; give the graph's alone.")


def _is_konect(name: str) -> bool:
    return PurePosixPath(name).name.startswith("out.")


def choose_member(names: list[str], member: str | None, what: str = "an archive") -> str:
    """The member that holds the data: KONECT's out.*, or the only graph, or the only file."""
    data = [name for name in names if not ABOUT.match(PurePosixPath(name).name)]
    chosen = list(filter(_is_konect, data)) or list(filter(_GRAPHS.match, data)) or data
    if member:
        chosen = [name for name in names if member in (name, PurePosixPath(name).name)]
    if member and not chosen:
        raise DatasetError(f"holds no file {member!r}; {choices(member, data)}", option="member")
    if len(chosen) != 1:
        raise DatasetError(
            f"is {what} of {counted(len(data), 'file')} of data ({', '.join(data[:5])}); "
            "name one, as in FILE:member=NAME.",
            option="member",
        )
    return chosen[0]
