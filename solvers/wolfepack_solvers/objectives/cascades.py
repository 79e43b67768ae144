"""The spread of a cascade, estimated on reverse-reachable sets.

Such a set holds the nodes that would reach one random node in one random cascade. Seeds reach that
node exactly if they meet the set, so the spread is n times the share of sets that they cover.
"""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from wolfepack_solvers.errors import InputError, RunError, require_count, require_probabilities
from wolfepack_solvers.numerics.bits import STRIDE, stream_key, substream, uniform
from wolfepack_solvers.numerics.kernels import kernel, thread_map
from wolfepack_solvers.numerics.vectors import Vector, as_vector
from wolfepack_solvers.objectives.base import Estimate, Objective, Structure
from wolfepack_solvers.objectives.capped_mass import CappedMass
from wolfepack_solvers.objectives.coverage import COVERAGE
from wolfepack_solvers.sharding.terms import Counts, Terms, add_terms
from wolfepack_solvers.sharding.workloads import Part, Workload

ArcProbability = float | Literal["wc", "weights"]
_BATCH = 4096
"""Sets that one thread makes at a time."""


class Incoming(NamedTuple):
    """The arcs into each node, in compressed rows."""

    offsets: NDArray[np.int64]
    sources: NDArray[np.int32]
    chances: Vector
    """Each arc's probability; under linear threshold, their running sum within the row."""
    misses: Vector
    """ln(1 − p) where all arcs into a node have one small p, so they can be skipped; else 0."""
    threshold: bool


class Cascade(Objective):
    """The expected spread when node i is a seed with probability xᵢ.

    Solvers see one fixed sample of sets. Its value at their answer is too high, so `estimate`
    draws another.
    """

    upper = 1.0
    properties = replace(COVERAGE, sampled=True)

    def __init__(
        self, arcs: sparse.csr_array, threshold: bool, p: ArcProbability, samples: int, seed: int
    ) -> None:
        require_count("samples", samples, least=2)
        require_count("seed", seed, least=0)
        self.dimension, self.samples = arcs.shape[0], samples
        self.sets = ReachableSets(incoming(arcs, threshold, p), seed, range(samples))

    def constituents(self) -> list[Workload]:
        return [self.sets]

    def known_structure(self) -> Structure:
        nodes, sets = self.dimension, self.samples
        relaxation = partial(CappedMass, self.sets, nodes, sets, nodes / sets)
        return Structure(relaxation=relaxation, covered_sets=(nodes, sets))

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        sums = self._means("expected maximum", x) * self.dimension
        return float(sums[-1]), sums[:-1]

    def estimate(self, x: Vector) -> Estimate:
        mean, square = self._means("coverage moments", x).tolist()
        error = math.sqrt(max(square - mean**2, 0) / (self.samples - 1))
        return Estimate(self.dimension * mean, self.dimension * error)

    def _means(self, name: str, x: Vector) -> Vector:
        x = as_vector("x", x, self.dimension)
        return add_terms(self.sets, name, x, self.samples) / self.samples


def incoming(arcs: sparse.csr_array, threshold: bool, p: ArcProbability) -> Incoming:
    into = sparse.csr_array(arcs.T, copy=True)
    offsets, degrees = into.indptr.astype(np.int64), np.diff(into.indptr)
    if p == "wc":
        into.data /= np.repeat(into.sum(axis=1), degrees)
    elif p == "weights":
        require_probabilities("With p=weights, each weight", into.data)
    elif isinstance(p, str):
        raise InputError(f"p must be a probability, wc or weights, not {p!r}.")
    else:
        require_probabilities("p", p)
        into.data[:] = p
    chances, misses = into.data, np.zeros(len(degrees))
    if threshold:
        if (most := into.sum(axis=1).max()) > 1 + 1e-9:
            raise InputError(
                f"Under model=lt the arcs into a node must add up to at most 1, not {most:g}; "
                "use p=wc, or smaller weights."
            )
        _accumulate(offsets, chances)
    else:
        starts = offsets[:-1][degrees > 0]
        low, high = np.minimum.reduceat(chances, starts), np.maximum.reduceat(chances, starts)
        misses[degrees > 0] = np.log1p(-np.where((low == high) & (high <= 0.2), high, 0))
    return Incoming(offsets, into.indices.astype(np.int32), chances, misses, threshold)


@dataclass(frozen=True, eq=False)
class ReachableSets(Workload):
    """The sets with these numbers. Each has its own random stream, so any shard can make it."""

    arcs: Incoming
    seed: int
    numbers: range

    def split(self, count: int) -> Iterator[Part]:
        total = len(self.numbers)
        for index in range(count):
            share = self.numbers[total * index // count : total * (index + 1) // count]
            yield _HeldSets(replace(self, numbers=share))

    def generate(self, *, fresh: bool = False) -> Terms:
        key, numbers = stream_key(self.seed, fresh), self.numbers

        def grow(batch: range) -> tuple[Counts, NDArray[np.int32]]:
            return _grow(*self.arcs, key, batch.start, batch.stop)

        batches = [grow(numbers[:64])]
        _check_room(batches[0][1].nbytes * len(numbers) / 64)
        starts = range(64, len(numbers), _BATCH)
        batches += thread_map(grow, [numbers[start : start + _BATCH] for start in starts])
        sizes, members = (np.concatenate(arrays) for arrays in zip(*batches, strict=True))
        return Terms(np.append(0, np.cumsum(sizes)), members)


@dataclass(frozen=True)
class _HeldSets(Part):
    sets: ReachableSets

    def compute(self, message: Any) -> Counts:
        fresh = message[0] == "coverage moments"
        return (self.sets.generate(fresh=True) if fresh else self._held).compute(message)

    def prepare(self) -> None:
        self._held.prepare()

    @cached_property
    def _held(self) -> Terms:
        return self.sets.generate()


def _check_room(size: float) -> None:
    """The sets are held twice while they are joined, and the fresh ones come on top."""
    if 3 * size > os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"):
        raise RunError(
            f"The reverse-reachable sets would need about {3 * size / 2**30:,.0f} GiB on one "
            "shard; lower samples or p, or use more machines."
        )


@kernel
def _accumulate(offsets: NDArray[np.int64], chances: Vector) -> None:
    for node in range(len(offsets) - 1):
        for arc in range(offsets[node] + 1, offsets[node + 1]):
            chances[arc] += chances[arc - 1]


@kernel
def _grow(
    offsets: NDArray[np.int64],
    sources: NDArray[np.int32],
    chances: Vector,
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
                    arc += np.searchsorted(chances[arc:end], draw, side="right")
                elif misses[node] < 0:
                    # The number of dead arcs before the next live one is geometric.
                    arc += int(min(math.log(1 - draw) / misses[node], end - arc))
                else:
                    live = draw < chances[arc]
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
