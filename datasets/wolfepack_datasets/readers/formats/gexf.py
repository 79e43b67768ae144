"""GEXF, Gephi's format.

NetworkX's reader refuses mixed directions and version 1.3, and gives no line with an error.
"""

from wolfepack_datasets.errors import at_line
from wolfepack_datasets.readers.formats.markup import Document
from wolfepack_datasets.readers.formats.network import Link, Network

_TYPES = {"directed": True, "undirected": False, "mutual": False}


def parse_gexf(text: bytes) -> Network:
    """Nodes are named by their labels, or else by their ids."""
    return _Gexf().parse(text)


class _Gexf(Document):
    def __init__(self) -> None:
        super().__init__("GEXF")
        self._titles: dict[str, str] = {}
        self._edge_defaults: dict[str, str] = {}

    def start(self, tag: str, attributes: dict[str, str], inside: str, line: int) -> None:
        if tag == "attribute" and self.nearest("attributes").get("class") == "edge":
            key = attributes.get("id", "")
            self._titles[key] = attributes.get("title", key)
        elif tag == "node":
            self.network.declare(line, attributes.get("id"), attributes.get("label"))
        elif tag == "edge":
            kind = attributes.get("type") or self.nearest("graph").get("defaultedgetype")
            if (directed := _TYPES.get((kind or "undirected").lower())) is None:
                raise at_line(line, f"the type is {kind!r}; write directed or undirected.")
            own = {"weight": attributes["weight"]} if "weight" in attributes else {}
            ends = self.ends(attributes, line)
            self.network.links.append(Link(line, *ends, directed, self._edge_defaults | own))
        elif tag == "attvalue" and len(self.open) > 2 and self.open[-3][0] == "edge":
            key = attributes.get("for") or attributes.get("id", "")
            title = self._titles.get(key, key)
            if title.lower() == "weight" and {"start", "end", "timestamp"} & attributes.keys():
                raise at_line(line, "has a weight that changes over time; export one moment.")
            self.network.links[-1].attributes[title] = attributes.get("value", "")

    def end(self, tag: str, attributes: dict[str, str], text: str) -> None:
        if tag == "default" and self.nearest("attributes").get("class") == "edge":
            key = self.nearest("attribute").get("id", "")
            self._edge_defaults[self._titles.get(key, key)] = text
