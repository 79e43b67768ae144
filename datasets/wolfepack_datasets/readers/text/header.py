"""What the comments at the top of a SNAP or KONECT file declare."""

import re
from dataclasses import dataclass

from wolfepack_datasets.errors import at_line
from wolfepack_datasets.readers.text.dialect import Line

_GAP = r"[\s,;]"
_KONECT = re.compile(rf"%{_GAP}*(sym|asym|bip){_GAP}+(\w+)", re.IGNORECASE)
_KONECT_SIZES = re.compile(rf"%{_GAP}*" + f"{_GAP}+".join([r"([0-9]{1,18})"] * 3) + "$")
_DIRECTION = re.compile(r"[#%]\s*(un)?directed\b", re.IGNORECASE)
_SNAP_SIZES = re.compile(
    rf"Nodes:{_GAP}*([0-9]{{1,18}}){_GAP}+Edges:{_GAP}*([0-9]{{1,18}})", re.IGNORECASE
)


@dataclass(frozen=True)
class Header:
    format: str = "edge list"
    directed: bool | None = None
    bipartite: bool = False
    weighted: bool = False
    """Whether it says that the third column holds weights."""
    line: int = 0
    """Where the sizes are declared."""
    edges: tuple[int, ...] = ()
    """The numbers of edge lines that would agree with it."""
    ids: tuple[range, ...] = ()
    """The numbers that name the nodes of each side, if it promises that."""
    nodes: int | None = None
    """How many nodes there are, if it says no more than that."""


def parse_header(comments: list[Line]) -> Header:
    if comments and (kind := _KONECT.match(comments[0].text)):
        return _konect(kind[1].lower(), kind[2].lower(), comments)
    directions = (found for line in comments if (found := _DIRECTION.match(line.text)))
    directed = next((found[1] is None for found in directions), None)
    for line in comments:
        if sizes := _SNAP_SIZES.search(line.text):
            # Some SNAP files count an edge once and list it both ways.
            edges = (int(sizes[2]),) if directed else (int(sizes[2]), 2 * int(sizes[2]))
            return Header("SNAP", directed, line=line.number, edges=edges, nodes=int(sizes[1]))
    return Header(directed=directed)


def _konect(layout: str, weights: str, comments: list[Line]) -> Header:
    if weights == "dynamic":
        raise at_line(
            comments[0].number, "records edges being removed; give the edges at one moment instead."
        )
    kind = (
        "KONECT",
        layout == "asym",
        layout == "bip",
        "weighted" in weights.removeprefix("unweighted"),
    )
    sizes = _KONECT_SIZES.match(comments[1].text) if len(comments) > 1 else None
    if not sizes:
        return Header(*kind)
    edges, left, right = map(int, sizes.groups())
    ids = (range(1, left + 1), range(1, right + 1))[: 1 + (layout == "bip")]
    return Header(*kind, comments[1].number, (edges,), ids)
