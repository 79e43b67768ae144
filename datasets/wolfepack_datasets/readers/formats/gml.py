"""GML: nested lists of keys and values.

NetworkX's reader refuses what public files often hold: repeated edges, repeated labels and text
beyond ASCII.
"""

import html
import re
from collections.abc import Iterator
from typing import NamedTuple

from wolfepack_datasets.errors import DatasetError, at_line
from wolfepack_datasets.readers.formats.network import MOST_DEPTH, Link, Network

_TOKEN = re.compile(r'#[^\n]*|"[^"]*"|[\[\]"]|[^\s\[\]"\x1a]+')
_ENTITY = re.compile(r"&#?\w{1,32};")


class _List(NamedTuple):
    key: str
    line: int
    values: dict[str, str]


def parse_gml(text: str) -> Network:
    network, found = Network("GML"), False
    for path, (_, line, values) in _lists(text):
        if path == ["graph", "node"]:
            network.declare(line, values.get("id"), values.get("label") or values.get("name"))
        elif path == ["graph", "edge"]:
            if "source" not in values or "target" not in values:
                raise at_line(line, "has an edge with no source or no target; complete it.")
            source, target = values.pop("source"), values.pop("target")
            network.links.append(Link(line, source, target, None, values))
        elif path == ["graph"]:
            if found:
                raise at_line(line, "starts a second graph; keep one in each file.")
            found = True
            if values.get("directed", "0") not in ("0", "1"):
                raise at_line(line, "starts a graph whose 'directed' is not 0 or 1; correct it.")
            network.directed = values.get("directed") == "1"
    if not found:
        raise DatasetError("holds no 'graph [ ... ]'; get a whole copy of the GML file.")
    return network


def _lists(text: str) -> Iterator[tuple[list[str], _List]]:
    """Each list as it closes, with the keys that lead to it."""
    opened, key, line, counted = [_List("", 1, {})], None, 1, 0
    for found in _TOKEN.finditer(text):
        token = found[0]
        line, counted = line + text.count("\n", counted, found.start()), found.start()
        if token.startswith("#"):
            continue
        if key is None and token == "]" and len(opened) > 1:
            yield [each.key for each in opened[1:]], opened.pop()
        elif key is None and re.fullmatch(r"[^\W\d]\S*", token):
            key = token.lower()
        elif key is None or token in ("]", '"'):
            raise at_line(line, f"has {token[:40]!r} out of place; check its brackets and quotes.")
        elif token == "[":
            if len(opened) > MOST_DEPTH:
                raise at_line(line, f"nests lists over {MOST_DEPTH} deep; flatten them.")
            opened.append(_List(key, line, {}))
            key = None
        else:
            value = _ENTITY.sub(lambda entity: html.unescape(entity[0]), token.strip('"'))
            opened[-1].values[key], key = value, None
    if key is not None or len(opened) > 1:
        raise at_line(line, "ends in the middle of a list; get a whole copy.")
