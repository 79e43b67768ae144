"""What Pajek, GML, GraphML, GEXF and JSON share: declared nodes, and edges that refer to them."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from wolfepack_datasets.build.edges import described, from_edges
from wolfepack_datasets.errors import DatasetError, at_line, choices
from wolfepack_datasets.graph import Graph, Weights
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers.tables.headings import find_weight, plain
from wolfepack_datasets.readers.text.numbers import Numbers, is_number
from wolfepack_datasets.store.cache import Scratch

MOST_DEPTH = 100


class Link(NamedTuple):
    line: int
    source: str
    target: str
    directed: bool | None
    """None if it is as the whole graph."""
    attributes: dict[str, str]


class Network:
    def __init__(self, format: str, unit: str = "line") -> None:
        """`unit` is what the numbers in errors count."""
        self.format, self.unit = format, unit
        self.directed: bool | None = None
        self.left: int | None = None
        self.labels: dict[str, str | None] = {}
        """Each node's label, if it has one, by its id."""
        self.links: list[Link] = []

    def declare(self, line: int, node: str | None, label: str | None = None) -> None:
        if not node or node in self.labels:
            problem = f"declares the node {node[:40]!r} again" if node else "has a node with no id"
            raise at_line(line, f"{problem}; give each node its own id.", unit=self.unit)
        self.labels[node] = label

    def graph(self, options: ReadOptions, scratch: Scratch, *notices: str) -> Graph:
        """Among directed edges, an undirected one is an arc each way."""
        places = {node: place for place, node in enumerate(self.labels)}
        for link in self.links:
            if unknown := [end for end in (link.source, link.target) if end not in places]:
                problem = f"names the node {unknown[0][:40]!r}, which is not declared; add it."
                raise at_line(link.line, problem, unit=self.unit)
        sources = np.array([places[link.source] for link in self.links], np.int32)
        targets = np.array([places[link.target] for link in self.links], np.int32)
        name, weights, remarks = self._weights(options)
        ways = [self.directed if link.directed is None else link.directed for link in self.links]
        directed = (
            (any(ways) or (None if None in ways else False))
            if options.directed is None
            else options.directed
        )
        if directed and any(ways) and not all(ways):
            back = ~np.array(ways, np.bool_) & (sources != targets)
            sources, targets = np.append(sources, targets[back]), np.append(targets, sources[back])
            weights = np.append(weights, weights[back])
            remarks += ("Some edges are directed, so each of the others became an arc each way.",)
        labels = [label or node for node, label in self.labels.items()]
        if len(set(labels)) < len(labels):
            labels = list(self.labels)
            remarks += ("Some nodes share a label, so all are named by their ids.",)
        apart = self.left and np.all((sources < self.left) != (targets < self.left))
        graph = from_edges(
            pa.array(labels, pa.large_string()),
            *(sources, targets, weights),
            directed=directed,
            left=self.left if apart else None,
            scratch=scratch,
        )
        return described(graph, self.format, name, *notices, *remarks)

    def _weights(self, options: ReadOptions) -> tuple[str | None, Weights, tuple[str, ...]]:
        """The attribute that holds the weights, the weights, and notices."""
        names = list(dict.fromkeys(name for link in self.links for name in link.attributes))
        headings = dict(enumerate(map(plain, names)))
        place = None if options.unweighted else find_weight(headings)
        if wanted := options.columns.get("weight"):
            place = next((at for at, name in headings.items() if name == plain(wanted)), None)
            if place is None:
                raise DatasetError(
                    f"no edge has the attribute {wanted!r}; {choices(wanted, [*names, 'none'])}",
                    option="weight",
                )
        if place is None:
            first = self.links[0].attributes if self.links and not options.unweighted else {}
            unused = [name for name in first if plain(name) != "id" and is_number(first[name])]
            notices = (
                f"Every edge has weight 1; to use {name!r}, add weight={name}."
                for name in unused[:1]
            )
            return None, np.ones(len(self.links)), tuple(notices)
        name, numbers = names[place], Numbers(options=options, unit=self.unit)
        written = pa.array([link.attributes.get(name, "1").strip() for link in self.links])
        weights = numbers.read(written, lambda at: (self.links[at].line, "the weight"))
        numbers.finish()
        missing = sum(name not in link.attributes for link in self.links)
        notice = f"{missing:,} of the edges have no {name!r}, and so have weight 1."
        return name, weights, (*numbers.notices, *[notice] * bool(missing))
