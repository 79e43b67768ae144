"""GraphML, read as a stream of tags, so that errors have lines and entities are never expanded."""

import re
from xml.parsers import expat

from wolfepack_datasets.errors import DatasetError, at_line
from wolfepack_datasets.readers.formats.network import MOST_DEPTH, Link, Network

_TRUTHS = {"true": True, "1": True, "false": False, "0": False}
_DEFAULTS = {"directed": True, "undirected": False}


def parse_graphml(text: bytes) -> Network:
    """Nodes are named by their ids, or by their labels if the ids are just n0, n1 and so on."""
    document = _Document()
    try:
        document.parser.Parse(text, True)
    except expat.ExpatError as error:
        problem = expat.ErrorString(error.code)
        raise at_line(error.lineno, f"is not whole XML ({problem}); get a whole copy.") from None
    network = document.network
    if not document.graphs:
        raise DatasetError("holds no <graph>; give a GraphML file.")
    if not all(re.fullmatch(r"n\d+", node) for node in network.labels):
        network.labels = dict.fromkeys(network.labels)
    return network


class _Document:
    def __init__(self) -> None:
        self.network, self.graphs = Network("GraphML"), 0
        self._open: list[tuple[str, dict[str, str]]] = []
        self._text: list[str] = []
        self._names: dict[str, str] = {}
        self._edge_defaults: dict[str, str] = {}
        # The text is UTF-8 by now, whatever its first line says.
        self.parser = expat.ParserCreate("utf-8", " ")
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._text.append
        self.parser.EntityDeclHandler = self._entity

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag, line = name.rpartition(" ")[2], self.parser.CurrentLineNumber
        # An editor's own markup within <data> may use the same names.
        inside = self._open[-1][0] if self._open else ""
        tag = "markup" if inside in ("data", "default", "markup") else tag
        self._open.append((tag, attributes))
        self._text.clear()
        if len(self._open) > MOST_DEPTH:
            raise at_line(line, f"nests tags over {MOST_DEPTH} deep; flatten them.")
        if tag == "key":
            self._names[attributes.get("id", "")] = attributes.get(
                "attr.name", attributes.get("id", "")
            )
        elif tag == "graph" and inside == "graphml":
            self.graphs += 1
            if self.graphs > 1:
                raise at_line(line, "starts a second graph; keep one in each file.")
        elif tag == "node":
            self.network.declare(line, attributes.get("id"))
        elif tag == "edge":
            self._edge(line, attributes)
        elif tag == "hyperedge":
            raise at_line(line, "has a hyperedge; give edges between two nodes only.")

    def _edge(self, line: int, attributes: dict[str, str]) -> None:
        if "source" not in attributes or "target" not in attributes:
            raise at_line(line, "has an edge with no source or no target; complete it.")
        graph = next((values for tag, values in reversed(self._open) if tag == "graph"), {})
        usual = _DEFAULTS.get(graph.get("edgedefault", "").lower())
        directed = _TRUTHS.get(attributes.get("directed", "").lower(), usual)
        ends = attributes["source"], attributes["target"]
        self.network.links.append(Link(line, *ends, directed, dict(self._edge_defaults)))

    def _end(self, name: str) -> None:
        tag, attributes = self._open.pop()
        if tag not in ("data", "default") or not self._open:
            return
        (owner, about), value = self._open[-1], "".join(self._text).strip()
        key = about.get("id", "") if tag == "default" else attributes.get("key", "")
        meaning = self._names.get(key, key)
        if owner == "key" and about.get("for", "all") in ("edge", "all"):
            self._edge_defaults[meaning] = value
        elif owner == "edge":
            self.network.links[-1].attributes[meaning] = value
        elif owner == "node" and meaning.lower() in ("name", "label") and value:
            self.network.labels[about["id"]] = value

    def _entity(self, *declaration: object) -> None:
        raise at_line(self.parser.CurrentLineNumber, "declares an XML entity; remove its DOCTYPE.")
