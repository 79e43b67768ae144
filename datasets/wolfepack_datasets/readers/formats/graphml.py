"""GraphML."""

import re

from wolfepack_datasets.errors import at_line
from wolfepack_datasets.readers.formats.markup import Document
from wolfepack_datasets.readers.formats.network import Link, Network

_TRUTHS = {"true": True, "1": True, "false": False, "0": False}
_DEFAULTS = {"directed": True, "undirected": False}


def parse_graphml(text: bytes) -> Network:
    """Nodes are named by their ids, or by their labels if the ids are just n0, n1 and so on."""
    network = _GraphML().parse(text)
    if not all(re.fullmatch(r"n\d+", node) for node in network.labels):
        network.labels = dict.fromkeys(network.labels)
    return network


class _GraphML(Document):
    def __init__(self) -> None:
        super().__init__("GraphML")
        self._names: dict[str, str] = {}
        self._edge_defaults: dict[str, str] = {}

    def start(self, tag: str, attributes: dict[str, str], inside: str, line: int) -> None:
        if tag == "key":
            key = attributes.get("id", "")
            self._names[key] = attributes.get("attr.name", key)
        elif tag == "node":
            self.network.declare(line, attributes.get("id"))
        elif tag == "edge":
            usual = _DEFAULTS.get(self.nearest("graph").get("edgedefault", "").lower())
            directed = _TRUTHS.get(attributes.get("directed", "").lower(), usual)
            ends = self.ends(attributes, line)
            self.network.links.append(Link(line, *ends, directed, dict(self._edge_defaults)))
        elif tag == "hyperedge":
            raise at_line(line, "has a hyperedge; give edges between two nodes only.")

    def end(self, tag: str, attributes: dict[str, str], text: str) -> None:
        if tag not in ("data", "default") or not self.open:
            return
        owner, about = self.open[-1]
        key = about.get("id", "") if tag == "default" else attributes.get("key", "")
        meaning = self._names.get(key, key)
        if owner == "key" and about.get("for", "all") in ("edge", "all"):
            self._edge_defaults[meaning] = text
        elif owner == "edge":
            self.network.links[-1].attributes[meaning] = text
        elif owner == "node" and meaning.lower() in ("name", "label") and text:
            self.network.labels[about["id"]] = text
