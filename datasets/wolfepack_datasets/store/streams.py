"""Edges on their way to compressed rows, and the rows that come of them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wolfepack_datasets.graph import Indices, Weights
from wolfepack_datasets.store.spool import Spool, WeightSpool

BYTES_A_NODE = 24
"""In a store: an offset, and a label of usual length."""


class Edges(NamedTuple):
    sources: Indices
    targets: Indices
    weights: Weights | None = None

    def for_kernels(self) -> tuple[NDArray[np.int32], NDArray[np.int32], Weights]:
        """One type for each array means one compiled kernel. No weights are an empty array."""
        sources, targets = (np.require(end, np.int32, ["C", "W"]) for end in self[:2])
        weights = () if self.weights is None else self.weights
        return sources, targets, np.require(weights, np.float64, ["C", "W"])


@dataclass(frozen=True)
class EdgeStream:
    """`count` edges among numbered nodes, in pieces that are fetched on any thread."""

    nodes: int
    count: int
    weighted: bool
    pieces: Iterable[Callable[[], Edges]]
    release: Callable[[], None] = lambda: None
    """Frees what the pieces are fetched from."""


@dataclass
class Compressed:
    offsets: NDArray[np.int64]
    targets: Spool
    weights: WeightSpool
    loops: int = 0
    zeros: int = 0
    mutual: int = 0
    """Pairs that were listed both ways."""
    mirrored: bool = True
    """Whether every pair was, with the same weight."""
