"""Graphs in JSON: node-link as NetworkX and D3 write it, adjacency, Cytoscape's, or records."""

import json
from typing import Any

from wolfepack_datasets.errors import DatasetError, at_line
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers.formats.network import Link, Network
from wolfepack_datasets.readers.tables.headings import find_columns, no_such_columns

_SHAPE = (
    'is JSON, but no graph; give {"nodes": [{"id": …}], "links": [{"source": …, "target": …}]}.'
)


def parse_json(text: bytes, options: ReadOptions) -> Network:
    """Nodes are named by `id`, or else by `name` or `label`, and edges may then count them."""
    document = _document(text)
    network = Network("JSON", "entry")
    if isinstance(document.get("directed"), bool):
        network.directed = document["directed"]
    nodes = [_fields(node) for node in _list(document.get("nodes", []))]
    has_ids = all("id" in node for node in nodes)
    names = [
        _name(node.get("id", node.get("name", node.get("label", at))))
        for at, node in enumerate(nodes)
    ]
    edges = _edges(document, names, options)
    by_place = not has_ids and all(type(end) is int for edge in edges for end in edge[:2])
    by_place = by_place or _only_count(edges, names)
    for at, name in enumerate(names):
        network.declare(at + 1, str(at) if by_place else name, name)
    for number, (source, target, attributes) in enumerate(edges, 1):
        if source is None or target is None:
            raise at_line(
                number, "has an edge with no source or no target; complete it.", unit="entry"
            )
        ends = _name(source), _name(target)
        if not nodes:
            network.labels.update(dict.fromkeys(ends))
        values = {key: str(value) for key, value in attributes.items() if value is not None}
        network.links.append(Link(number, *ends, None, values))
    return network


def _document(text: bytes) -> dict[str, Any]:
    try:
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            if not text.lstrip().partition(b"\n")[0].rstrip().endswith(b"}") or error.lineno == 1:
                raise
            # One record a line.
            document = json.loads(
                b"[%s]" % b",\n".join(line for line in text.splitlines() if line.strip())
            )
    except json.JSONDecodeError as error:
        raise at_line(error.lineno, f"is not whole JSON ({error.msg}); get a whole copy.") from None
    except (RecursionError, ValueError):
        raise DatasetError(
            "nests too deep or has too long a number to be a graph; correct it."
        ) from None
    if isinstance(document, list):
        return {"edges": document}
    if not isinstance(document, dict):
        raise DatasetError(_SHAPE)
    for key in ("elements", "graph"):
        if isinstance(inner := document.get(key), dict) and isinstance(inner.get("edges"), list):
            return document | inner
    return document


def _edges(
    document: dict[str, Any], names: list[str], options: ReadOptions
) -> list[tuple[Any, Any, dict[str, Any]]]:
    """Each edge's ends, and its other fields."""
    if "adjacency" in document:
        lists = zip(names, _list(document["adjacency"]), strict=False)
        arcs = [(name, _fields(edge)) for name, edges in lists for edge in _list(edges)]
        return [(name, edge.pop("id", None), edge) for name, edge in arcs]
    listed = _list(document.get("links", document.get("edges")))
    edges = [
        dict(zip(("source", "target", "weight"), edge, strict=False))
        if isinstance(edge, list)
        else _fields(edge)
        for edge in listed
        if not isinstance(edge, list) or len(edge) in (2, 3)
    ]
    if len(edges) < len(listed) or not edges:
        raise DatasetError(_SHAPE)
    keys, ends = list(edges[0]), ReadOptions(options.source, options.target)
    if (columns := find_columns(keys, ends)) is None:
        raise no_such_columns(keys, ends)
    source, target = keys[columns.source], keys[columns.target]
    return [(edge.pop(source, None), edge.pop(target, None), edge) for edge in edges]


def _only_count(edges: list[tuple[Any, Any, dict[str, Any]]], names: list[str]) -> bool:
    """Whether edges give the places of nodes that have names, as in early D3 and NetworkX."""
    counts = all(type(end) is int for edge in edges for end in edge[:2])
    return counts and bool(names) and not any(name.lstrip("-").isdecimal() for name in names)


def _list(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise DatasetError(_SHAPE)
    return value


def _fields(entry: Any) -> dict[str, Any]:
    """Cytoscape keeps them under `data`. A node may be its id alone."""
    if not isinstance(entry, dict):
        return {"id": entry}
    inner = entry.get("data", entry.get("attributes"))
    return inner | entry if isinstance(inner, dict) else entry


def _name(value: Any) -> str:
    """As NetworkX's own node would be named: a list was a tuple."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    text = str(tuple(value) if isinstance(value, list) else value)
    return text if text.isascii() else text.encode(errors="replace").decode()
