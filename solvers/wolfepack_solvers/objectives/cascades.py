"""The spread of a cascade, estimated on reverse-reachable sets.

Such a set holds the nodes that would reach one random node in one random cascade. Seeds reach that
node exactly if they meet the set, so the spread is n times the share of sets that they cover.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wolfepack_machine.kernels import kernel
from wolfepack_machine.threads import thread_map
from wolfepack_solvers import subclasses
from wolfepack_solvers.errors import require_count, require_memory, require_seed
from wolfepack_solvers.numerics.bits import STRIDE, stream_key, substream, uniform
from wolfepack_solvers.numerics.vectors import Vector, as_vector, total
from wolfepack_solvers.objectives.arc_chances import ArcChances, ArcProbability, arc_chances
from wolfepack_solvers.objectives.base import Estimate, Objective, Structure
from wolfepack_solvers.objectives.capped_mass import CappedMass
from wolfepack_solvers.objectives.coverage import COVERAGE
from wolfepack_solvers.objectives.inputs import square_table
from wolfepack_solvers.objectives.sampling_error import standard_error
from wolfepack_solvers.sharding.terms_kernels import Counts
from wolfepack_solvers.sharding.terms_parts import (
    COVERAGE_MOMENTS,
    EXPECTED_MAXIMUM,
    Formula,
    Listed,
    Packed,
    TermShare,
    TermSum,
    units_for,
)

_BATCH = 4096
"""Sets that one thread makes at a time."""
_COPIES = 3
"""The sets are held twice while they are joined, and the fresh ones come on top."""


class Cascade(Objective):
    """The expected spread when node i is a seed with probability xᵢ.

    Solvers see one fixed sample of sets. Its value at their answer is too high, so `estimate`
    draws another.
    """

    upper = 1.0
    properties = replace(COVERAGE, sampled=True)

    def __init__(
        self, data: Any, threshold: bool, p: ArcProbability, samples: int, seed: int
    ) -> None:
        require_count("samples", samples, least=2)
        require_seed(seed)
        table = square_table(data)
        arcs, self.notices = arc_chances(table, threshold, p)
        self.dimension, self.variable_names, self.samples = arcs.into.height, table.rows, samples
        self.sets = ReachableSets(arcs, seed, range(samples))

    @property
    def runs_on_slices(self) -> bool:
        return subclasses.is_shipped(self)

    def constituents(self) -> list[TermSum]:
        return [self.sets]

    def known_structure(self) -> Structure:
        nodes, sets = self.dimension, self.samples
        relaxation = partial(CappedMass, self.sets, nodes, nodes / sets)
        return Structure(relaxation=relaxation, covered_sets=(nodes, sets))

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        (covered,), slopes = self.sets.sum_of(
            EXPECTED_MAXIMUM, as_vector("x", x, self.dimension, sliced=True)
        )
        return covered / self.samples * self.dimension, slopes * (self.dimension / self.samples)

    def estimate(self, x: Vector) -> Estimate:
        x = as_vector("x", x, self.dimension, sliced=True)
        sums, _ = self.sets.sum_of(COVERAGE_MOMENTS, x)
        mean, square = (each / self.samples for each in sums)
        observed = math.sqrt(max(square - mean**2, 0) / (self.samples - 1))
        # A set holds at least its root and at most every node, which bounds its chance of a seed.
        least = float(x.min())
        most = min(total(x), 1.0)
        reach = max(mean - least, most - mean) if least < most else 0.0
        error = standard_error(observed, reach, self.samples)
        return Estimate(self.dimension * mean, self.dimension * error)


@dataclass(frozen=True, eq=False)
class ReachableSets(TermSum):
    """The sets with these numbers. Each has its own random stream, so any shard can make it."""

    arcs: ArcChances
    seed: int
    numbers: range

    @property
    def units(self) -> float:
        return float(units_for(len(self.numbers)))

    def split(self, count: int) -> Iterator[TermShare]:
        size = len(self.numbers)
        for index in range(count):
            share = self.numbers[size * index // count : size * (index + 1) // count]
            yield _HeldSets(self.units, count == 1, replace(self, numbers=share))

    def generate(self, *, fresh: bool = False) -> Listed:
        key, numbers, into = stream_key(self.seed, fresh), self.numbers, self.arcs.into
        arcs = into.offsets, into.columns, into.weights, *self._by_node, self.arcs.threshold

        def grow(batch: range) -> tuple[Counts, NDArray[np.int32]]:
            return _grow(*arcs, key, batch.start, batch.stop)

        batches = [grow(numbers[:64])]
        bytes_a_set = sum(array.nbytes for array in batches[0]) / 64
        require_memory("samples", len(numbers), _COPIES * bytes_a_set * len(numbers))
        starts = range(64, len(numbers), _BATCH)
        batches += thread_map(grow, [numbers[start : start + _BATCH] for start in starts])
        sizes, members = (np.concatenate(arrays) for arrays in zip(*batches, strict=True))
        return Listed(np.append(0, np.cumsum(sizes)), members)

    @cached_property
    def _by_node(self) -> tuple[Vector, Vector]:
        return self.arcs.by_node()


@dataclass(frozen=True, eq=False)
class _HeldSets(TermShare):
    sets: ReachableSets

    def make(self) -> Listed:
        return self.sets.generate()

    def terms_for(self, formula: Formula) -> Packed:
        fresh = formula == COVERAGE_MOMENTS
        return self.pack(self.sets.generate(fresh=True)) if fresh else self.held


@kernel
def _grow(
    offsets: NDArray[np.int64],
    sources: NDArray[np.int32],
    weights: Vector | None,
    factors: Vector,
    misses: Vector,
    threshold: bool,
    key: np.uint64,
    first: int,
    last: int,
) -> tuple[Counts, NDArray[np.int32]]:
    """The sizes and members of sets `first` to `last`, each by a search against the arcs."""
    nodes = len(misses)
    sizes, members = np.empty(max(last - first, 0), np.int64), np.empty(1024, np.int32)
    queue, seen, used = np.empty(nodes, np.int32), np.zeros(nodes, np.bool_), 0
    for number in range(first, last):
        state = substream(key, number) + STRIDE
        queue[0] = int(uniform(state) * nodes)
        seen[queue[0]] = True
        head, size = 0, 1
        while head < size:
            node = queue[head]
            head += 1
            arc, end = offsets[node], offsets[node + 1]
            while arc < end:
                state += STRIDE
                draw, live = uniform(state), True
                if threshold:
                    # At most one arc into a node is live, each with its own weight.
                    arc = _live_arc(weights, arc, end, draw / factors[node])
                elif misses[node] < 0:
                    # The number of dead arcs before the next live one is geometric.
                    arc += int(min(math.log(1 - draw) / misses[node], end - arc))
                else:
                    live = draw < factors[node] * (1.0 if weights is None else weights[arc])
                if live and arc < end and not seen[sources[arc]]:
                    seen[sources[arc]] = True
                    queue[size] = sources[arc]
                    size += 1
                arc = end if threshold else arc + 1
        if used + size > len(members):
            members = np.concatenate((members[:used], np.empty(used + size, np.int32)))
        for position in range(size):
            members[used + position], seen[queue[position]] = queue[position], False
        sizes[number - first] = size
        used += size
    return sizes, members[:used]


@kernel
def _live_arc(weights: Vector | None, arc: int, end: int, draw: float) -> int:
    """The arc at which the weights add up to more than `draw`, or `end` if they never do."""
    if weights is None:
        return arc + int(draw) if draw < end - arc else end
    while arc < end and not draw < weights[arc]:
        draw -= weights[arc]
        arc += 1
    return arc
