"""From content in any encoding to UTF-8 text with \\n line ends, whole or block by block."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import chain
from pathlib import Path

from wolfepack_datasets.errors import DatasetError, at_line
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers.packing import Content, joined, open_content

BLOCK = 2**20
"""About how many bytes are parsed at once. The first block decides how the file is laid out."""
LONGEST_LINE = 2**24

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_SIGNS = {
    rb"\xff\xfe\x00\x00|([^\0]\0\0\0){2}": "utf-32-le",
    rb"\x00\x00\xfe\xff|(\0\0\0[^\0]){2}": "utf-32-be",
    rb"\xff\xfe|([\t-~]\0){2}": "utf-16-le",
    rb"\xfe\xff|(\0[\t-~]){2}": "utf-16-be",
    rb"\xef\xbb\xbf": "utf-8",
}
_XML_ENCODING = re.compile(rb"""<\?xml[^>]*encoding=["']((?!utf)[\w-]+)""", re.IGNORECASE)
_CURE = "save it as UTF-8, or name its encoding, as in FILE:encoding=cp1251."


def read_text(path: Path) -> tuple[bytes, tuple[str, ...]]:
    """A small file's text, and notices of anything assumed."""
    with open_content(path) as content:
        text = Text(content)
        return text.whole(), text.notices


class Text:
    """`head` is the first block, cleaned. The `rest` are whole lines that still need cleaning."""

    def __init__(self, content: Content, encoding: str | None = None) -> None:
        self.content = content
        self._declared = _declared(content.start, encoding)
        self._found: str | None = None
        self._added = b""
        """The line end that the last block was given, if it lacked one."""
        blocks = self._blocks()
        self._raw_head = next(blocks, b"")
        self.start = self._decoded(self._raw_head[:65536].decode("ascii", "ignore").encode(), 1)
        """The ASCII near the start, which is enough to tell the format."""
        second = next(blocks, None)
        self.is_short = second is None
        self.rest: Iterator[bytes] = blocks if second is None else chain([second], blocks)

    @property
    def notices(self) -> tuple[str, ...]:
        guess = f"The file is not UTF-8, so it was read as Windows-1252; if that is wrong, {_CURE}"
        return (guess,) if self._found == "cp1252" else ()

    def whole(self) -> bytes:
        """All the text, with no limit on the length of a line."""
        raw = joined(chain([self._raw_head], self.rest))
        return self._decoded(raw.removesuffix(self._added), 1)

    @cached_property
    def head(self) -> bytes:
        return self.clean(self._raw_head or b"\n", 1)

    def blocks(self, offset: int, line: int) -> Iterator[tuple[bytes, int]]:
        """Each clean block and its first line, from this offset and line of the head on."""
        yield self.head[offset:], line
        line = self.head.count(b"\n") + 1
        for block in self.rest:
            yield (clean := self.clean(block, line)), line
            line += clean.count(b"\n")

    def clean(self, block: bytes, line: int) -> bytes:
        """A block, which starts on this line."""
        if not block.endswith((b"\n", b"\r")):
            raise at_line(
                line, f"is over {LONGEST_LINE >> 20} MiB long; give one edge or row a line."
            )
        return self._decoded(block, line)

    def _blocks(self) -> Iterator[bytes]:
        """Each ends with a line end, unless it is part of a line that is too long."""
        begun: list[bytes] = []
        for piece, is_last in self._pieces():
            if is_last:
                self._added = b"" if piece.endswith((b"\n", b"\r")) else b"\n"
                yield b"".join([*begun, piece, self._added])
                return
            # A last \r may be half of \r\n.
            cut = piece.rfind(b"\n") + 1 or piece.rfind(b"\r", 0, len(piece) - 1) + 1
            if cut:
                yield b"".join([*begun, memoryview(piece)[:cut]])
                begun = []
            begun.append(piece[cut:])
            if sum(map(len, begun)) > LONGEST_LINE:
                yield from filter(None, begun)
                begun = []

    def _pieces(self) -> Iterator[tuple[bytes, bool]]:
        """The content, in UTF-8 if it declares another encoding, and whether it ends there."""
        decoder = codecs.getincrementaldecoder(self._declared or "utf-8")()
        following = self.content.read(BLOCK)
        while piece := following:
            following = self.content.read(BLOCK)
            if self._declared not in (None, "utf-8"):
                try:
                    piece = decoder.decode(piece, not following).encode()
                except UnicodeError:
                    raise DatasetError(f"is not whole {self._declared} text; {_CURE}") from None
            yield piece, not following

    def _decoded(self, block: bytes, line: int) -> bytes:
        if b"\r" in block:
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if (place := block.find(b"\0")) >= 0:
            line += block.count(b"\n", 0, place)
            raise at_line(line, "is not text; give a whole file, saved as CSV in UTF-8.")
        if block.isascii():
            return block
        try:
            text, encoding, place = block.decode(), "utf-8", _first_foreign(block)
        except UnicodeDecodeError as error:
            text, encoding, place = "", "cp1252", error.start
            if not self._declared and block.decode(errors="ignore").isascii():
                with suppress(UnicodeDecodeError):
                    text = block.decode(encoding)
        if not text or self._found not in (None, encoding):
            line += block.count(b"\n", 0, place)
            raise at_line(line, f"is in an unknown encoding, or mixes UTF-8 with another; {_CURE}")
        self._found = encoding
        # Joining files leaves their marks in the middle.
        return text.replace("\ufeff", "").encode()


def _declared(start: bytes, given: str | None) -> str | None:
    marked = next((name for sign, name in _SIGNS.items() if re.match(sign, start)), None)
    if marked is None and given is None and (xml := _XML_ENCODING.match(start)):
        given = ReadOptions(encoding=xml[1].decode()).encoding
    return marked or (given and codecs.lookup(given).name)


def _first_foreign(block: bytes) -> int:
    found = re.search(rb"[\x80-\xff]", block)
    return found.start() if found else 0
