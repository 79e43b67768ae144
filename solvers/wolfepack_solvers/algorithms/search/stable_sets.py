"""Local search for a large stable set, after Pullan's phased local search (2006).

It adds nodes that have no neighbour in the set, and otherwise swaps in nodes that have one. When
neither is left, it forces a random node in. Phases differ in which nodes they prefer: any, those
seldom in the set of late, or those of low degree.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from wolfepack_machine.kernels import kernel
from wolfepack_solvers.algorithms.base import State, Step
from wolfepack_solvers.algorithms.search.base import CompiledSearch, Task
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.constraints.groups import Simplex
from wolfepack_solvers.numerics.bits import STRIDE, stream_key, uniform
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.objectives.structure import quadratic_form

Nodes = NDArray[np.int64]

_FREE, _SWAPPABLE, _MEMBERS = 0, 1, 2
"""Rows of the table that list nodes: with no neighbour in the set, with one, and the set."""
_PLACES, _BLOCKERS, _BLOCKER_SUMS, _LENGTHS = 3, 4, 5, 6
"""Its other rows: a node's place in its list, how many members it touches, and their sum."""
_PHASE = 50
"""Climbs, before another kind of node is preferred."""
_OPERATIONS = 3e9
"""The most that it does by default."""


def stable_set_graph(objective: Objective, constraint: Constraint) -> sparse.csr_array | None:
    """A, if the problem is to minimize a multiple of xᵀ(A + I)x on a whole simplex.

    Its optimum is spread evenly over a largest stable set of A (Motzkin and Straus).
    """
    if not isinstance(constraint, Simplex) or constraint.upper.min() < constraint.total:
        return None
    form = quadratic_form(objective)
    if not form or np.any(form.rates) or np.ptp(np.asarray(form.quadratic.linear)):
        return None
    hessian = sparse.csr_array(form.quadratic.matrix.to_scipy() * float(form.quadratic.multiple))
    hessian.eliminate_zeros()
    if not np.all(hessian.diagonal() < 0) or np.ptp(hessian.data):
        return None
    return sparse.csr_array(hessian - sparse.diags_array(hessian.diagonal()))


class StableSetSearch(CompiledSearch):
    """Each run starts from the nodes of the best point, taken greedily from the largest down."""

    def __init__(self, task: Task, graph: sparse.csr_array) -> None:
        self._graph = graph.indptr.astype(np.int64), graph.indices.astype(np.uint32)
        size = graph.nnz + 20 * graph.shape[0]
        super().__init__(
            task, min(50 * size, 1e8), 1e8, min(100 * graph.shape[0] * size, _OPERATIONS)
        )

    def run(self, number: int, best: Step, last: Step, state: State | None) -> Iterator[Step]:
        task, x = self._task, np.asarray(best.x)
        order = np.argsort(-x, kind="stable")[: np.count_nonzero(x)]
        key, operations = stream_key(task.seed, number), self.operations(number)
        members = _search(*self._graph, order, operations, key)
        task.charge(operations)
        spread = np.zeros(len(x))
        assert isinstance(task.constraint, Simplex)
        spread[members] = task.constraint.total / len(members)
        yield task.outcome(spread)


@kernel
def _search(
    offsets: Nodes, neighbours: NDArray[np.uint32], order: Nodes, operations: float, key: np.uint64
) -> Nodes:
    """The largest stable set that it meets."""
    size = len(offsets) - 1
    table = np.zeros((7, size + 2), np.int64)
    lengths, ranks, barred = table[_LENGTHS], np.zeros((3, size), np.int64), np.full(size, -1)
    for node in range(size):
        table[_FREE, node] = table[_PLACES, node] = node
        ranks[2, node] = offsets[node + 1] - offsets[node]
    lengths[_FREE], penalties, window = size, ranks[1], 64 + 2 * len(neighbours) // size
    for node in order:
        if not table[_BLOCKERS, node]:
            _toggle(offsets, neighbours, table, node, 1)
    best, done, climbs, era, delay, wait = order[:0], 0, 0, 0, 2, 0
    while done < operations:
        phase = min(climbs // _PHASE % 4, 2)
        while done < operations or lengths[_FREE]:
            # A node that was swapped out may not be swapped back until the set has grown.
            kind = _FREE if lengths[_FREE] else _SWAPPABLE
            era += kind == _FREE
            key += STRIDE
            node = _choose(table[kind, : lengths[kind]], ranks[phase], barred, era, window, key)
            done += 40 + 2 * min(lengths[kind], window)
            if node < 0:
                break
            if kind == _SWAPPABLE:
                barred[table[_BLOCKER_SUMS, node]] = era
                done += _toggle(offsets, neighbours, table, table[_BLOCKER_SUMS, node], -1)
            done += _toggle(offsets, neighbours, table, node, 1)
        members = table[_MEMBERS, : lengths[_MEMBERS]].copy()
        if len(members) >= len(best):
            best = members
        for node in members:
            penalties[node] += 1
        climbs, era, wait, done = climbs + 1, era + 1, wait - 1, done + 100 + size
        if wait <= 0:
            # Penalties fade at the rate that leaves about three quarters of the nodes with one.
            penalized = 0
            for node in range(size):
                penalties[node] = max(penalties[node] - 1, 0)
                penalized += penalties[node] > 0
            wait = delay = max(delay + (1 if 4 * penalized < 3 * size else -1), 1)
        key += STRIDE
        forced = int(uniform(key) * size)
        for node in members:
            if phase == 1 or node == forced:
                done += _toggle(offsets, neighbours, table, node, -1)
        for entry in range(offsets[forced], offsets[forced + 1]):
            node = int(np.int64(neighbours[entry]))
            place = table[_PLACES, node]
            if place < lengths[_MEMBERS] and table[_MEMBERS, place] == node:
                done += _toggle(offsets, neighbours, table, node, -1)
        done += 2 * _toggle(offsets, neighbours, table, forced, 1)
    return best


@kernel
def _choose(
    nodes: Nodes, ranks: Nodes, barred: Nodes, era: int, window: int, key: np.uint64
) -> int:
    """The node of least rank that is not barred, in a window from a random place; or −1."""
    chosen, place = -1, int(uniform(key) * len(nodes))
    for _ in range(min(len(nodes), window)):
        node, place = nodes[place], place + 1 if place + 1 < len(nodes) else 0
        if barred[node] != era and (chosen < 0 or ranks[node] < ranks[chosen]):
            chosen = node
    return chosen


@kernel
def _toggle(
    offsets: Nodes, neighbours: NDArray[np.uint32], table: Nodes, node: int, sign: int
) -> int:
    """Put a free node in the set, or with a sign of −1 take one out. Return what that cost."""
    cost = 20 + 2 * (offsets[node + 1] - offsets[node])
    _relist(table, node, 1 - sign, 1 + sign)
    for other in neighbours[offsets[node] : offsets[node + 1]]:
        before = table[_BLOCKERS, other]
        table[_BLOCKERS, other] = before + sign
        table[_BLOCKER_SUMS, other] += sign * node
        if min(before, before + sign) <= _SWAPPABLE:
            after = before + sign if before + sign <= _SWAPPABLE else -1
            _relist(table, int(np.int64(other)), before if before <= _SWAPPABLE else -1, after)
            cost += 12
    return int(cost)


@kernel
def _relist(table: Nodes, node: int, old: int, new: int) -> None:
    """Move a node from one list to another, where −1 is none."""
    if old >= 0:
        table[_LENGTHS, old] -= 1
        moved, place = table[old, table[_LENGTHS, old]], table[_PLACES, node]
        table[old, place], table[_PLACES, moved] = moved, place
    if new >= 0:
        table[new, table[_LENGTHS, new]], table[_PLACES, node] = node, table[_LENGTHS, new]
        table[_LENGTHS, new] += 1
