"""XML as a stream of tags, so that errors have lines and entities are never expanded."""

from abc import ABC, abstractmethod
from xml.parsers import expat

from wolfepack_datasets.errors import DatasetError, at_line
from wolfepack_datasets.readers.formats.network import MOST_DEPTH, Network


class Document(ABC):
    """One graph in XML. `open` holds the tags that have begun and not ended, with attributes."""

    def __init__(self, format: str) -> None:
        self.network, self._graphs = Network(format), 0
        self.open: list[tuple[str, dict[str, str]]] = []
        self._text: list[str] = []

    @abstractmethod
    def start(self, tag: str, attributes: dict[str, str], inside: str, line: int) -> None:
        """A tag begins."""

    @abstractmethod
    def end(self, tag: str, attributes: dict[str, str], text: str) -> None:
        """A tag ends. `text` is what came after the last one that began."""

    def parse(self, text: bytes) -> Network:
        # The text is UTF-8 by now, whatever its first line says.
        self._parser = parser = expat.ParserCreate("utf-8", " ")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.EntityDeclHandler = self._text.append, self._entity
        try:
            parser.Parse(text, True)
        except expat.ExpatError as error:
            problem = f"is not whole XML ({expat.ErrorString(error.code)}); get a whole copy."
            raise at_line(error.lineno, problem) from None
        if not self._graphs:
            raise DatasetError(f"holds no <graph>; give a {self.network.format} file.")
        return self.network

    def ends(self, attributes: dict[str, str], line: int) -> tuple[str, str]:
        if "source" not in attributes or "target" not in attributes:
            raise at_line(line, "has an edge with no source or no target; complete it.")
        return attributes["source"], attributes["target"]

    def nearest(self, tag: str) -> dict[str, str]:
        """The attributes of the innermost open tag of that name."""
        return next((values for name, values in reversed(self.open) if name == tag), {})

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag, line = name.rpartition(" ")[2], self._parser.CurrentLineNumber
        # An editor's own markup within <data> may use the same names.
        inside = self.open[-1][0] if self.open else ""
        tag = "markup" if inside in ("data", "default", "markup") else tag
        self.open.append((tag, attributes))
        self._text.clear()
        if len(self.open) > MOST_DEPTH:
            raise at_line(line, f"nests tags over {MOST_DEPTH} deep; flatten them.")
        if tag == "graph" and inside in ("graphml", "gexf"):
            self._graphs += 1
            if self._graphs > 1:
                raise at_line(line, "starts a second graph; keep one in each file.")
        self.start(tag, attributes, inside, line)

    def _end(self, name: str) -> None:
        text = "".join(self._text).strip() if self.open[-1][0] in ("data", "default") else ""
        self.end(*self.open.pop(), text)

    def _entity(self, *declaration: object) -> None:
        raise at_line(self._parser.CurrentLineNumber, "declares an XML entity; remove its DOCTYPE.")
