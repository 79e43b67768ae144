"""The graph type."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from scipy.sparse import csr_array

MOST_NODES = 2**31 - 1

Indices = NDArray[np.integer]
Weights = NDArray[np.float64]


class Rows(NamedTuple):
    """A square matrix in sorted compressed rows. Without weights, every entry is 1."""

    offsets: NDArray[np.int64]
    targets: NDArray[np.int32]
    weights: Weights | None


class Stored(NamedTuple):
    """Where a graph's arrays are mapped from, and what it would take reading them all to learn."""

    folder: Path
    fingerprint: str
    total_weight: float
    signed: bool = False
    plus_transpose: Callable[["Graph", Path], Rows] | None = None
    """What builds W + Wᵀ beside the folder, or finds it there."""
    transpose: Callable[["Graph", Path], Rows] | None = None
    """The same for Wᵀ."""
    release: Callable[[], None] | None = None
    """Takes the labels that were read out of this process's memory; they are read again at need."""


@dataclass(frozen=True)
class Reading:
    """What a graph was read from, and what was done to the edges listed there."""

    format: str | None = None
    weight_column: str | None = None
    listed: int = 0
    loops: int = 0
    zeros: int = 0
    """Edges left out because their weight is 0."""
    repeats: int = 0
    """Edges added to an earlier one between the same nodes."""
    mirrored: bool = False
    """Whether every edge was listed both ways, and counted once."""
    mutual: int = 0
    """Pairs listed both ways whose weights were added up, because nothing gave a direction."""


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """A graph without loops or repeated edges, in compressed rows. `load_graph` makes one.

    The arcs out of node i go to `targets[offsets[i]:offsets[i + 1]]`, in ascending order. An
    undirected edge is two arcs.

    Attributes:
        labels: Each node's name, as an Arrow array of text.
        offsets: Where each node's arcs start, and after those the number of arcs.
        targets: The node that each arc goes to, counted from 0.
        weights: Each arc's weight, or None if every weight is 1.
        directed: Whether an edge goes one way only.
        notices: What loading had to change or assume.
        left: In a graph with two sides, how many nodes, at the start, make up the first.
        reading: The format it was read from, and counts of the loops and repeats there.
        stored: Where a large graph lies in the cache; its arrays are then read-only maps of the
            files there. None for a graph in memory.

    Example:
        >>> graph = wolfepack.load_graph("florentine-families")
        >>> graph
        15 nodes, 20 undirected edges
        >>> graph.labels[0].as_py(), graph.to_scipy().shape
        ('Acciaiuoli', (15, 15))
    """

    labels: pa.Array
    offsets: NDArray[np.int64]
    targets: NDArray[np.int32]
    weights: Weights | None
    directed: bool
    notices: tuple[str, ...] = ()
    left: int | None = None
    reading: Reading = Reading()
    stored: Stored | None = None

    @property
    def nodes(self) -> int:
        """The number of nodes."""
        return len(self.offsets) - 1

    @property
    def edges(self) -> int:
        """The number of edges. An undirected one counts once."""
        return len(self.targets) // self._arcs_per_edge

    @property
    def total_weight(self) -> float:
        """The sum of the edges' weights. An undirected edge counts once."""
        if self.stored:
            return self.stored.total_weight
        total = len(self.targets) if self.weights is None else float(self.weights.sum())
        return total / self._arcs_per_edge

    @cached_property
    def signed(self) -> bool:
        """Whether any weight is negative. Only some objectives take such a graph."""
        if self.stored:
            return self.stored.signed
        return self.weights is not None and bool(self.weights.min(initial=0) < 0)

    @property
    def identity(self) -> str:
        """The fingerprint, combined with the sides unless the labels already tell them."""
        first, last = (self.labels[end].as_py() for end in (0, -1))
        if (self.left is not None) == (first.startswith("left:") and last.startswith("right:")):
            return self.fingerprint
        return hashlib.sha256(f"{self.fingerprint} left {self.left}".encode()).hexdigest()

    @cached_property
    def fingerprint(self) -> str:
        """SHA-256 of the labels, arcs and weights: the same whichever file they came from."""
        if self.stored:
            return self.stored.fingerprint
        digest = hashlib.sha256(f"{self.nodes} {len(self.targets)} {self.directed}".encode())
        labels = self.labels.cast(pa.large_string())
        _, bounds, text = labels.buffers()
        ends = np.frombuffer(bounds, np.int64)[labels.offset :][: len(labels) + 1]
        digest.update(np.diff(ends).data)
        digest.update(memoryview(text)[ends[0] : ends[-1]])
        for array in (self.offsets, self.targets, self.weights):
            if array is not None:
                digest.update(array.data)
        return digest.hexdigest()

    @cached_property
    def symmetric(self) -> Rows | None:
        """W + Wᵀ of a stored directed graph, itself stored on first use; None for any other.

        Without weights, a pair that is joined both ways is listed twice.
        """
        if self.directed and self.stored and self.stored.plus_transpose:
            return self.stored.plus_transpose(self, self.stored.folder)
        return None

    @cached_property
    def transposed(self) -> Rows | None:
        """Wᵀ of a stored directed graph, itself stored on first use; None for any other."""
        if self.directed and self.stored and self.stored.transpose:
            return self.stored.transpose(self, self.stored.folder)
        return None

    def to_scipy(self) -> csr_array:
        """A copy of the weighted adjacency matrix."""
        weights = np.ones(len(self.targets)) if self.weights is None else self.weights
        shape = (self.nodes, self.nodes)
        return csr_array((weights, self.targets, self.offsets), shape=shape, copy=True)

    @property
    def _arcs_per_edge(self) -> int:
        return 1 if self.directed else 2

    def __repr__(self) -> str:
        kind = "directed" if self.directed else "undirected"
        weighted = "" if self.weights is None else " signed" if self.signed else " weighted"
        sides = [self.nodes] if self.left is None else [self.left, self.nodes - self.left]
        nodes = " + ".join(f"{count:,}" for count in sides)
        return f"{nodes} nodes, {self.edges:,} {kind}{weighted} edges"


def numbered(count: int, first: int = 0) -> pa.Array:
    """`count` labels that count up from `first`."""
    return pa.array(np.arange(first, first + count))


def unusable(weights: Weights) -> int | None:
    """The position of the first weight that is infinite or NaN."""
    wrong = np.flatnonzero(~np.isfinite(weights))
    return int(wrong[0]) if wrong.size else None
