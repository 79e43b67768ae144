"""Pajek's .net files: numbered vertices, then sections of arcs and edges."""

import re

from wolfepack_datasets.build.labels import check_declared
from wolfepack_datasets.errors import DatasetError, at_line
from wolfepack_datasets.readers.formats.network import Link, Network
from wolfepack_datasets.readers.text.dialect import SPACE
from wolfepack_datasets.readers.text.numbers import is_number

_WORD = re.compile(r'"((?:[^"\\]|\\.)*)"(?!\S)|"([^"]*)"|(\S+)')
_NUMBER = re.compile("[0-9]{1,18}")
_SECTIONS = {"*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix"}
_ABOUT_NODES = {"*partition", "*vector", "*permutation", "*cluster", "*hierarchy"}


def parse_pajek(text: str) -> Network:
    network, lines = Network("Pajek"), text.split("\n")
    section, nodes, matrix_rows = "", 0, 0
    labels: dict[str, str | None] = {}
    sections: set[str] = set()
    for number, line in enumerate(lines, 1):
        words = _words(line)
        if not words or line.lstrip(SPACE).startswith(("%", "#")):
            continue
        if line.lstrip(SPACE).startswith("*"):
            _check_matrix(section, matrix_rows, nodes, number)
            if words[0].lower() == "*network" and nodes:
                raise _second_network(number)
            # A project file follows the network with tables about its nodes.
            if words[0].lower() in _ABOUT_NODES or section == "*vector":
                section = "*vector"
                continue
            section, matrix_rows = words[0].lower(), 0
            sections |= {section} & _SECTIONS
            if section == "*vertices":
                if nodes:
                    raise _second_network(number)
                nodes = _vertices(words, number, network)
            elif section != "*network" and not (nodes and section in _SECTIONS):
                raise at_line(
                    number,
                    f"has {words[0][:40]} where *Vertices, *Arcs or *Edges should be; correct it.",
                )
        elif section == "*vertices":
            if (node := _node(words[0], nodes, number)) in labels:
                raise at_line(number, f"lists vertex {node} again; keep one.")
            labels[node] = words[1] if len(words) > 1 else None
        elif section == "*matrix":
            matrix_rows += 1
            network.links += _matrix_row(words, matrix_rows, nodes, number)
        elif section in _SECTIONS:
            network.links += _links(words, section, nodes, number)
        elif section != "*vector":
            raise at_line(number, "comes before *Vertices; start a comment with %.")
    _check_matrix(section, matrix_rows, nodes, len(lines) - 1)
    if not nodes:
        raise DatasetError("has no *Vertices; get a whole copy of the Pajek file.")
    if sections == {"*matrix"}:
        network.links = _undirected_if_symmetric(network.links)
    check_declared(nodes, len(network.links))
    network.labels = {node: labels.get(node) for node in map(str, range(1, nodes + 1))}
    return network


def _words(line: str) -> list[str]:
    found = _WORD.findall(line.strip(SPACE))
    return [escaped.replace('\\"', '"') or quoted or bare for escaped, quoted, bare in found]


def _second_network(number: int) -> DatasetError:
    return at_line(number, "starts a second network; keep one in each file.")


def _vertices(words: list[str], number: int, network: Network) -> int:
    """How many there are. A second number is the size of a two-mode network's first side."""
    if len(words) < 2 or not _NUMBER.fullmatch(words[1]) or not int(words[1]):
        raise at_line(number, "does not say how many vertices there are; write *Vertices N.")
    if len(words) > 2 and _NUMBER.fullmatch(words[2]):
        network.left = int(words[2])
    return int(words[1])


def _node(word: str, nodes: int, number: int) -> str:
    if not _NUMBER.fullmatch(word) or not 1 <= int(word) <= nodes:
        raise at_line(
            number,
            f"names the vertex {word[:40]!r}, but they are numbered from 1 to {nodes:,}; "
            "correct it.",
        )
    return str(int(word))


def _links(words: list[str], section: str, nodes: int, number: int) -> list[Link]:
    directed = section.startswith("*arcs")
    if words[0].endswith(":"):
        # The number of the relation that the line belongs to.
        words = words[1:] or words
    source = _node(words[0], nodes, number)
    if section.endswith("list"):
        return [Link(number, source, _node(end, nodes, number), directed, {}) for end in words[1:]]
    if len(words) < 2:
        raise at_line(number, "has 1 field but an edge needs 2; complete it or remove it.")
    # Drawing instructions, such as 'c Blue', come in pairs and may follow the ends directly.
    weighted = len(words) > 2 and (is_number(words[2]) or len(words) % 2 == 1)
    attributes = {"weight": words[2]} if weighted else {}
    return [Link(number, source, _node(words[1], nodes, number), directed, attributes)]


def _matrix_row(words: list[str], row: int, nodes: int, number: int) -> list[Link]:
    if len(words) != nodes or row > nodes:
        raise at_line(number, f"does not fit a matrix of {nodes:,} by {nodes:,}; correct it.")
    entries = (entry for entry in enumerate(words, 1) if not re.fullmatch(r"0+([.,]0*)?", entry[1]))
    return [Link(number, str(row), str(column), True, {"weight": word}) for column, word in entries]


def _undirected_if_symmetric(links: list[Link]) -> list[Link]:
    entries = {(link.source, link.target): link.attributes for link in links}
    symmetric = all(entries.get(ends[::-1]) == value for ends, value in entries.items())
    return [link._replace(directed=not symmetric) for link in links]


def _check_matrix(section: str, rows: int, nodes: int, number: int) -> None:
    if section == "*matrix" and rows < nodes:
        raise at_line(
            number, f"ends the matrix after {rows:,} of {nodes:,} rows; get a whole copy."
        )
