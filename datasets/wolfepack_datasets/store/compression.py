"""From edges in any order to compressed rows, in memory or out of core.

An arc is sorted as one key: its row, its column, and a last bit that is set if it is the reverse
of an edge as it was listed.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wolfepack_datasets.graph import Indices, Weights
from wolfepack_datasets.store.cache import Scratch
from wolfepack_datasets.store.ordered import compress_ordered
from wolfepack_datasets.store.sorting import Keyed, Sorter
from wolfepack_datasets.store.spool import Spool, WeightSpool
from wolfepack_datasets.store.streams import BYTES_A_NODE, Compressed, Edges, EdgeStream
from wolfepack_machine.kernels import kernel

ROUNDING = 1e-6
"""How far apart, relative to their size, two weights may be and still count as the same."""

Repeats = Literal["add", "drop", "list"]
"""What becomes of the arcs of one pair. With "list", an arc and a reverse stay two entries."""


def disk_needed(edges: float, weighted: bool, both_ways: bool) -> float:
    """At the peak: the arcs' keys, beside the edges they come from or the rows made of them."""
    edge, ways = 8 + 8 * weighted, 1 + both_ways
    return edges * (ways * edge + max(edge, ways * (edge - 4)))


def compress(
    edges: EdgeStream, scratch: Scratch | None, *, both_ways: bool, repeats: Repeats = "add"
) -> Compressed:
    """The rows of W, or of W + Wᵀ. Loops and edges of weight 0 are left out."""
    if repeats == "add" and (ordered := compress_ordered(edges, scratch, both_ways=both_ways)):
        return ordered
    rows = Compressed(
        np.zeros(edges.nodes + 1, np.int64), Spool(np.int32, scratch), WeightSpool(scratch)
    )
    arcs, rows.loops, rows.zeros = _sort_arcs(edges, scratch, both_ways)
    edges.release()
    if scratch:
        scratch.expect(len(arcs) * (4 + 8 * edges.weighted) + BYTES_A_NODE * edges.nodes)
    for merged in arcs.map(lambda keyed: _merged(keyed, edges.nodes, repeats), "Merging edges"):
        rows.offsets[merged.first_row + 1 :][: len(merged.degrees)] += merged.degrees
        rows.targets.append(merged.targets)
        rows.weights.append(merged.weights, len(merged.targets))
        rows.mutual += merged.mutual
        rows.mirrored &= merged.mirrored
    arcs.close()
    np.cumsum(rows.offsets, out=rows.offsets)
    rows.mutual //= 2
    return rows


def is_symmetric(edges: EdgeStream, scratch: Scratch | None) -> bool:
    """Whether W = Wᵀ."""
    arcs = _sort_arcs(edges, scratch, both_ways=True)[0]
    return all(
        arcs.map(lambda keyed: _merged(keyed, edges.nodes, "add").mirrored, "Comparing arcs")
    )


class _Merged(NamedTuple):
    first_row: int
    degrees: NDArray[np.int64]
    targets: NDArray[np.int32]
    weights: Weights | float
    mutual: int
    mirrored: bool


def _sort_arcs(
    edges: EdgeStream, scratch: Scratch | None, both_ways: bool
) -> tuple[Sorter, int, int]:
    """The arcs, and how many loops and edges of weight 0 were left out."""
    if scratch:
        scratch.expect(edges.count * (1 + both_ways) * (8 + 8 * edges.weighted))
    bits, loops = edges.nodes.bit_length(), []

    def encode(piece: Callable[[], Edges]) -> Keyed:
        sources, targets, given = piece().for_kernels()
        keys = np.empty(len(sources) * (1 + both_ways), np.int64)
        amounts = np.empty(len(keys) * edges.weighted)
        count, dropped = _encode(sources, targets, given, bits, both_ways, keys, amounts)
        loops.append(dropped)
        return Keyed(keys[:count], amounts[:count])

    arcs = Sorter(2 * bits + 1, scratch)
    arcs.extend(encode, edges.pieces, "Sorting edges", edges.count * (1 + both_ways))
    return arcs, sum(loops), edges.count - sum(loops) - len(arcs) // (1 + both_ways)


def _merged(keyed: Keyed, nodes: int, repeats: Repeats) -> _Merged:
    keys, bits = keyed.keys, nodes.bit_length()
    first, last = int(keys[0]) >> bits + 1, int(keys[-1]) >> bits + 1
    degrees = np.zeros(last - first + 1, np.int64)
    targets, weights = np.empty(len(keys), np.int32), np.empty(len(keys))
    count, mutual, uneven = _merge(*keyed, bits, int(repeats != "list"), degrees, targets, weights)
    totals: Weights | float = weights[:count] if repeats == "add" else 1.0
    if repeats == "add" and count and weights[:count].min() == weights[:count].max():
        totals = float(weights[0])
    return _Merged(first, degrees, targets[:count], totals, mutual, not uneven)


@kernel
def _encode(
    sources: Indices,
    targets: Indices,
    weights: Weights,
    bits: int,
    both_ways: bool,
    keys: NDArray[np.int64],
    amounts: Weights,
) -> tuple[int, int]:
    """Fill `keys` and `amounts`, and count the arcs and the loops."""
    count = loops = 0
    for edge in range(len(sources)):
        source, target = np.int64(sources[edge]), np.int64(targets[edge])
        if source == target:
            loops += 1
        elif not len(weights) or weights[edge] != 0:
            keys[count] = (source << bits | target) << 1
            if both_ways:
                keys[count + 1] = (target << bits | source) << 1 | 1
            if len(weights):
                amounts[count] = amounts[count + both_ways] = weights[edge]
            count += 1 + both_ways
    return count, loops


@kernel
def _merge(
    keys: NDArray[np.int64],
    amounts: Weights,
    bits: int,
    ignored: int,
    degrees: NDArray[np.int64],
    targets: NDArray[np.int32],
    weights: Weights,
) -> tuple[int, int, int]:
    """Make one entry of the sorted keys that agree but for the last `ignored` bits.

    Counts the entries, those listed both ways, and those whose two ways differ in weight. The ways
    are added up apart, so that the two arcs of an edge get the same bits.
    """
    count = mutual = uneven = 0
    first_row, listed, reverse = keys[0] >> bits + 1, 0.0, 0.0
    for index in range(len(keys)):
        key, amount = keys[index], amounts[index] if len(amounts) else 1.0
        listed += amount * (1 - (key & 1))
        reverse += amount * (key & 1)
        if index + 1 == len(keys) or keys[index + 1] >> ignored != key >> ignored:
            # Weights of both signs may cancel, and leave no edge.
            kept = listed + reverse != 0
            degrees[np.uint64((key >> bits + 1) - first_row)] += kept
            targets[count], weights[count] = key >> 1 & (1 << bits) - 1, listed + reverse
            count += kept
            mutual += (listed != 0) & (reverse != 0)
            # Fractions may differ by how they were rounded, but counts may not.
            slack = (
                ROUNDING
                * abs(listed)
                * (listed != np.floor(listed) or reverse != np.floor(reverse))
            )
            uneven += abs(listed - reverse) > slack
            listed = reverse = 0.0
    return count, mutual, uneven
