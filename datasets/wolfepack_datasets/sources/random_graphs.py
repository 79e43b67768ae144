"""Seeded random graphs of any size that the disk holds.

Edges are drawn in blocks of a fixed length, each from its own stream, so a graph depends on neither
the memory budget nor the number of threads.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wolfepack_datasets.build.edges import assemble
from wolfepack_datasets.errors import DatasetError, ResourceError
from wolfepack_datasets.graph import MOST_NODES, Graph, numbered
from wolfepack_datasets.store.cache import Scratch
from wolfepack_datasets.store.compression import disk_needed
from wolfepack_datasets.store.index import remembered
from wolfepack_datasets.store.pieces import piece_length, spans
from wolfepack_datasets.store.sorting import Keyed, Sorter
from wolfepack_datasets.store.streams import BYTES_A_NODE, Edges, EdgeStream
from wolfepack_machine.limits import memory_shortfall

Draw = Callable[[np.random.Generator, int], NDArray[np.integer]]
"""Draws so many edges, as two rows of ranks."""

_BLOCK = 1 << 16
_MEMORY_A_NODE = 48
_LARGEST_EDGE_FACTOR = 2**32
"""With this many a node, the edges of the largest scale can still be counted in 64 bits."""
_QUADRANTS = np.cumsum([0.57, 0.19, 0.19]).astype(np.float32)
"""Graph500's A, B and C; D is the rest."""


def powerlaw(
    *, nodes: int = 10_000, edges: int | None = None, exponent: float = 2.5, seed: int = 0
) -> Graph:
    """A random undirected graph with power-law degrees; ten edges a node unless told.

    In this Chung-Lu model, the node of rank r is an end of each edge with probability
    proportional to about r^(−1/(exponent − 1)). There are exactly `edges` distinct edges, and the
    nodes are shuffled so that the hubs do not stand together.
    """
    pairs = nodes * (nodes - 1) // 2
    count = min(10 * nodes, pairs) if edges is None else edges
    if not 2 <= nodes <= MOST_NODES:
        raise DatasetError(
            f"nodes must be from 2 to {MOST_NODES:,}, not {nodes:,}.", option="nodes"
        )
    if not 1 <= count <= pairs:
        raise DatasetError(
            f"edges must be from 1 to {pairs:,} on {nodes:,} nodes, not {count:,}.", option="edges"
        )
    if not exponent > 2:
        raise DatasetError(
            f"exponent must be above 2, such as 2.5, not {exponent:g}.", option="exponent"
        )
    power = 1 - 1 / (exponent - 1)

    def draw(random: np.random.Generator, length: int) -> NDArray[np.integer]:
        # The inverse of the distribution function of the density r^(power − 1) on [1, nodes + 1].
        drawn = (1 + random.random((2, length)) * ((nodes + 1) ** power - 1)) ** (1 / power)
        return np.asarray(np.minimum(drawn, nodes), dtype=np.int64) - 1

    source = f"powerlaw:nodes={nodes},edges={count},exponent={float(exponent)},seed={seed}"
    size = _Size(nodes, count, "nodes", "nodes" if edges is None else "edges")
    return _generate(source, size, seed, draw, _exactly)


def rmat(*, scale: int = 14, edge_factor: int = 16, seed: int = 0) -> Graph:
    """Graph500's R-MAT graph: 2^scale nodes, and `edge_factor` random edges drawn for each.

    An edge falls in a quadrant of the matrix with probabilities 0.57, 0.19, 0.19 and 0.05, then in
    a quadrant of that, and so on. The nodes are shuffled, and loops and repeats are dropped.
    """
    if not 2 <= scale <= 30:
        raise DatasetError(
            f"scale must be from 2 to 30, for 2^scale nodes, not {scale:,}.", option="scale"
        )
    if not 1 <= edge_factor <= _LARGEST_EDGE_FACTOR:
        raise DatasetError(
            f"edge_factor must be from 1 to {_LARGEST_EDGE_FACTOR:,}, not {edge_factor:,}.",
            option="edge_factor",
        )

    def draw(random: np.random.Generator, length: int) -> NDArray[np.integer]:
        ends = np.zeros((2, length), np.int32)
        for _ in range(scale):
            past_a, past_b, past_c = random.random(length, np.float32) >= _QUADRANTS[:, None]
            ends <<= 1
            ends[0] |= past_b
            ends[1] |= past_a ^ past_b ^ past_c
        return ends

    source = f"rmat:scale={scale},edge_factor={edge_factor},seed={seed}"
    size = _Size(1 << scale, edge_factor << scale, "scale", "edge_factor")
    return _generate(source, size, seed, draw, _as_drawn)


def require_seed(seed: int) -> None:
    """Refuse a seed that NumPy would."""
    if seed < 0:
        raise DatasetError(f"seed must be 0 or more, not {seed}.", option="seed")


def require_memory(option: str, needed: float) -> None:
    """Refuse to generate what cannot fit in this process's memory.

    Args:
        option: The option that sets the size.
        needed: The bytes that generating it would hold at its peak.
    """
    if shortfall := memory_shortfall(needed):
        raise ResourceError(f"Generating that needs {shortfall}; lower {option}.", option=option)


class _Size(NamedTuple):
    """How large a graph is to be, and the options that an error should blame for each figure."""

    nodes: int
    edges: int
    nodes_option: str
    edges_option: str


class _Draws:
    """An endless sequence of random edges among shuffled nodes."""

    def __init__(self, nodes: int, seed: int, draw: Draw) -> None:
        self.nodes, self._seed, self._draw = nodes, seed, draw
        self._names = np.arange(nodes, dtype=np.int32)
        np.random.default_rng([0, 0, seed]).shuffle(self._names)
        self._blocks = 0

    def take(self, count: int) -> list[Callable[[], Edges]]:
        """The next `count` edges, in pieces."""
        lengths = [span.stop - span.start for span in spans(count, _BLOCK)]
        blocks = list(enumerate(lengths, self._blocks))
        self._blocks += len(blocks)
        groups = spans(len(blocks), max(piece_length() // 2 // _BLOCK, 1))
        return [partial(self._piece, blocks[group]) for group in groups]

    def _piece(self, blocks: list[tuple[int, int]]) -> Edges:
        drawn = [
            self._names.take(self._draw(np.random.default_rng([1, block, self._seed]), length))
            for block, length in blocks
        ]
        return Edges(*np.concatenate(drawn, axis=1))


def _generate(
    source: str,
    size: _Size,
    seed: int,
    draw: Draw,
    choose: Callable[[_Draws, int, Scratch], EdgeStream],
) -> Graph:
    require_seed(seed)
    nodes = size.nodes
    count = size.edges

    def build(scratch: Scratch) -> Graph:
        require_memory(size.nodes_option, _MEMORY_A_NODE * nodes)
        scratch.expect(
            1.05 * disk_needed(count, weighted=False, both_ways=True) + BYTES_A_NODE * nodes
        )
        if count > 2**24:
            # It is sure to go to disk, so a lack of room is found before any work is done.
            try:
                scratch.folder()
            except ResourceError as error:
                raise ResourceError(str(error), option=size.edges_option) from None
        edges = choose(_Draws(nodes, seed, draw), count, scratch)
        graph = assemble(numbered(nodes), edges, scratch, directed=False, repeats="drop")
        return replace(graph, notices=())

    return remembered(source, None, build)


def _as_drawn(draws: _Draws, count: int, scratch: Scratch) -> EdgeStream:
    return EdgeStream(draws.nodes, count, False, draws.take(count))


def _exactly(draws: _Draws, count: int, scratch: Scratch) -> EdgeStream:
    """Draw until `count` edges are distinct, and thin out the excess evenly."""
    bits = draws.nodes.bit_length()

    def keyed(piece: Callable[[], Edges]) -> Keyed:
        one, other, _ = piece()
        keys = np.minimum(one, other).astype(np.int64) << bits | np.maximum(one, other)
        return Keyed(keys[one != other], np.empty(0))

    def is_new(bucket: Keyed) -> NDArray[np.bool_]:
        return np.append(True, bucket.keys[1:] != bucket.keys[:-1])

    pairs, distinct, more = Sorter(2 * bits, scratch), 0, count + count // 16 + 1000
    while distinct < count:
        pairs.extend(keyed, draws.take(more), "Drawing edges", len(pairs) + more)
        counts = pairs.map(lambda bucket: int(np.count_nonzero(is_new(bucket))), "Counting edges")
        distinct = sum(counts)
        more = max(2 * (count - distinct) * len(pairs) // max(distinct, 1), len(pairs) // 4) + 1000

    def thinned(keys: NDArray[np.int64], before: int) -> Edges:
        # Edge i is kept if ⌊i·count/distinct⌋ grows at i + 1. The nodes' order is random.
        start = before * count % distinct
        kept = np.diff((start + np.arange(len(keys) + 1) * count) // distinct).astype(np.bool_)
        keys = keys[kept]
        return Edges((keys >> bits).astype(np.int32), (keys & (1 << bits) - 1).astype(np.int32))

    def pieces() -> Iterator[Callable[[], Edges]]:
        before = 0
        for keys in pairs.map(lambda bucket: bucket.keys[is_new(bucket)], None):
            for span in spans(len(keys), min(piece_length(), 2**24)):
                yield partial(thinned, keys[span], before + span.start)
            before += len(keys)

    return EdgeStream(draws.nodes, count, False, pieces(), pairs.close)
