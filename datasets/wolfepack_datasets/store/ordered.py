"""Compressed rows from edges that are already sorted, as SNAP lists them, without sorting again.

If the pairs (lower end, higher end) rise strictly, each node meets its lower neighbours in order
and then its higher ones. So one pass counts the rows, and another fills them from left to right.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wolfepack_datasets.graph import Indices, Weights
from wolfepack_datasets.store.cache import Scratch
from wolfepack_datasets.store.pieces import in_order, memory_budget
from wolfepack_datasets.store.spool import Spool, WeightSpool, most_held
from wolfepack_datasets.store.streams import BYTES_A_NODE, Compressed, Edges, EdgeStream
from wolfepack_machine.kernels import kernel

_MOST_PASSES = 8
"""Rows that outgrow memory are filled a run at a time. Beyond so many runs, sorting is quicker."""

Arrays = tuple[NDArray[np.int32], NDArray[np.int32], Weights]


def compress_ordered(
    edges: EdgeStream, scratch: Scratch | None, *, both_ways: bool
) -> Compressed | None:
    """The rows of W, or of W + Wᵀ; None if the edges are few, out of order, or repeat a pair."""
    size, pieces = 4 + 8 * edges.weighted, edges.pieces
    room = memory_budget() * 3 // 4 // size
    if not isinstance(pieces, Sequence) or len(pieces) < 2:
        return None
    if both_ways and 2 * edges.count > _MOST_PASSES * room:
        return None
    offsets = np.zeros(edges.nodes + 1, np.int64)
    last = loops = 0
    for arrays in _fetched(pieces):
        last, dropped = _count(*arrays, both_ways, last, offsets)
        loops += dropped
        if last < 0:
            return None
    arcs = int(np.cumsum(offsets, out=offsets)[-1])
    zeros = edges.count - loops - arcs // (1 + both_ways)
    rows = Compressed(
        offsets, Spool(np.int32, scratch), WeightSpool(scratch), loops, zeros, 0, False
    )
    if scratch:
        scratch.expect(arcs * size + BYTES_A_NODE * edges.nodes)
        # Whether a graph is stored does not depend on the order of its edges.
        if 8 * arcs > most_held():
            scratch.folder()
    for targets, weights in _filled(edges, pieces, offsets, room) if both_ways else _kept(pieces):
        rows.targets.append(targets)
        rows.weights.append(weights if len(weights) else 1.0, len(targets))
        del targets, weights
        if scratch:
            scratch.report("Merging edges", len(rows.targets), arcs)
    edges.release()
    return rows


def _fetched(pieces: Sequence[Callable[[], Edges]]) -> Iterator[Arrays]:
    """The first comes alone, since it is all that edges out of order are read for."""
    yield pieces[0]().for_kernels()
    yield from in_order(lambda piece: piece().for_kernels(), pieces[1:])


def _kept(pieces: Sequence[Callable[[], Edges]]) -> Iterator[tuple[Indices, Weights]]:
    """Sorted arcs are their rows already."""
    for sources, targets, weights in _fetched(pieces):
        kept = (sources != targets) & (weights != 0 if len(weights) else True)
        yield targets[kept], weights[kept] if len(weights) else weights


def _filled(
    edges: EdgeStream, pieces: Sequence[Callable[[], Edges]], offsets: NDArray[np.int64], room: int
) -> Iterator[tuple[Indices, Weights]]:
    """Runs of rows, each of about `room` arcs."""
    first = 0
    while offsets[first] < offsets[-1]:
        stop = max(int(np.searchsorted(offsets, offsets[first] + room, "right")) - 1, first + 1)
        free = offsets[first:stop] - offsets[first]
        columns = np.empty(offsets[stop] - offsets[first], np.int32)
        amounts = np.empty(len(columns) * edges.weighted)
        for arrays in _fetched(pieces):
            if _fill(*arrays, first, free, columns, amounts):
                break
        yield columns, amounts
        del columns, amounts
        first = stop


@kernel
def _count(
    sources: Indices,
    targets: Indices,
    weights: Weights,
    both_ways: bool,
    last: int,
    offsets: NDArray[np.int64],
) -> tuple[int, int]:
    """Add to each row's length. Gives the last pair, or −1 if one does not rise, and the loops."""
    loops = 0
    for edge in range(len(sources)):
        low: Any = np.int64(sources[edge])
        high = np.int64(targets[edge])
        if both_ways:
            low, high = min(low, high), max(low, high)
        if low == high:
            loops += 1
        elif not len(weights) or weights[edge] != 0:
            if low << 32 | high <= last:
                return -1, 0
            last = low << 32 | high
            offsets[np.uint64(low + 1)] += 1
            if both_ways:
                offsets[np.uint64(high + 1)] += 1
    return last, loops


@kernel
def _fill(
    sources: Indices,
    targets: Indices,
    weights: Weights,
    first: int,
    free: NDArray[np.int64],
    columns: NDArray[np.int32],
    amounts: Weights,
) -> bool:
    """Put each edge in those of its two rows that `free` covers. True once no later edge can be."""
    rows = np.uint64(len(free))
    for edge in range(len(sources)):
        source, target = sources[edge], targets[edge]
        if source == target or (len(weights) and weights[edge] == 0):
            continue
        if min(source, target) >= first + len(free):
            return True
        for node, other in ((source, target), (target, source)):
            # A row before the first wraps round to a huge number.
            row = np.uint64(node - first)
            if row < rows:
                place = np.uint64(free[row])
                free[row] += 1
                columns[place] = other
                if len(weights):
                    amounts[place] = weights[edge]
    return False
