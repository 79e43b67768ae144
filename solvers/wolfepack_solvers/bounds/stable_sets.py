"""Bounds on the stability number α of a graph, and so on −xᵀ(A + I)x, which is at most −(Σx)²/α.

A stable set has at most one node of any clique. And α is at most the largest eigenvalue of any
symmetric matrix whose entries are 1 or more on the diagonal and wherever there is no edge: the
least such eigenvalue is Schrijver's form of Lovász's theta.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from wolfepack_machine.kernels import kernel
from wolfepack_solvers.algorithms.bound import ROUNDING, Bound
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.objectives.shifted import unshifted
from wolfepack_solvers.objectives.structure import structure_of

LARGEST = 20_000_000
"""The most matrix entries for which cliques are sought."""
DENSE = 1000
"""The most nodes for which theta is tried."""
_COVER_WORK, _THETA_WORK = 20_000_000, 3e10
"""Entries to visit in all covers together, and n³ times the steps towards theta."""


def stability_bound(objective: Objective, constraint: Constraint, *, tight: bool) -> Bound | None:
    """For a quadratic with no linear term, no positive entry and the same diagonal throughout.

    Its graph has an edge wherever an entry is at least as negative as that diagonal.
    """
    original, shift = unshifted(objective)
    form = structure_of(original).quadratic
    if (constraint.down_closed and not shift) or not form or np.any(form.rates):
        return None
    quadratic = form.quadratic
    if not quadratic.properties.dr_submodular or quadratic.linear.any():
        return None
    diagonal = quadratic.rows().diagonal
    if not diagonal.min() == diagonal.max() < 0 or len(quadratic.matrix.columns) > LARGEST:
        return None
    curve, spent = float(diagonal.max()), -constraint.linear_bound(-np.ones_like(constraint.upper))
    spent = max(spent + (shift.lower.sum() if shift else 0.0), 0.0)
    edges = sparse.csr_array(quadratic.multiple * quadratic.matrix.to_scipy() <= curve)
    most, method = clique_cover(edges, 200 if tight else 20), "clique cover"
    if tight and quadratic.dimension <= DENSE and (lower := theta(edges.toarray(), most)) < most:
        most, method = lower, "Lovász theta"
    loss, constant = curve / 2 * spent**2 / most, quadratic.constant
    return Bound(float(constant + loss + ROUNDING * (abs(constant) - loss)), method)


def clique_cover(edges: sparse.csr_array, rounds: int) -> int:
    """A number of cliques that hold every node, by Culberson's iterated greedy colouring.

    Taking the nodes again, clique by clique in any order, never needs more cliques.
    """
    offsets, columns = edges.indptr.astype(np.int64), edges.indices.astype(np.int32)
    random = np.random.default_rng(0)
    cliques = _first_fit(offsets, columns, np.argsort(np.diff(offsets), kind="stable"))
    for _ in range(min(rounds, _COVER_WORK // edges.nnz)):
        order = np.argsort(random.permutation(cliques.max() + 1)[cliques], kind="stable")
        cliques = _first_fit(offsets, columns, order)
    return int(cliques.max()) + 1


@kernel
def _first_fit(
    offsets: NDArray[np.int64], columns: NDArray[np.int32], order: NDArray[np.intp]
) -> NDArray[np.intp]:
    """Put each node into the first clique all of whose members are its neighbours."""
    cliques = np.full(len(order), -1)
    sizes, met, count = np.zeros(len(order), np.intp), np.zeros(len(order), np.intp), 0
    for i in order:
        chosen = count
        for j in columns[offsets[i] : offsets[i + 1]]:
            if cliques[j] >= 0:
                met[cliques[j]] += 1
                if met[cliques[j]] == sizes[cliques[j]]:
                    chosen = min(chosen, cliques[j])
        for j in columns[offsets[i] : offsets[i + 1]]:
            if cliques[j] >= 0:
                met[cliques[j]] = 0
        cliques[i], count = chosen, max(count, chosen + 1)
        sizes[chosen] += 1
    return cliques


def theta(adjacent: NDArray[np.bool_], known: int) -> int:
    """The whole part of theta, or `known` if that is less, by the alternating direction method.

    Theta is the largest sum of the entries of a semidefinite X ≥ 0 of trace 1 that is 0 on the
    edges. The steps only propose a matrix: the bound is that matrix's largest eigenvalue.
    """
    size = len(adjacent)
    identity = np.eye(size)
    edges = adjacent & (identity == 0)
    x, slack, stride = identity / size, np.zeros((size, size)), 1 / size**2
    for step in range(1, min(int(_THETA_WORK / size**3), 1000) + 1):
        # The dual asks for slack = level × I − matrix to be semidefinite.
        wanted = -slack - x / stride
        matrix = np.where(edges, wanted, np.maximum(wanted, 1))
        np.fill_diagonal(matrix, 1)
        level = 1 - (wanted.trace() + 1 / stride) / size
        values, vectors = np.linalg.eigh(level * identity - matrix - x / stride)
        negative = vectors[:, values < 0] * np.sqrt(-values[values < 0])
        before, excess = x, negative @ negative.T
        slack, x = level * identity - matrix - x / stride + excess, stride * excess
        if step % 10 == 0:
            rounding = 1e-9 * np.abs(matrix).sum(axis=1).max()
            known = min(known, math.floor(np.linalg.eigvalsh(matrix)[-1] + rounding))
            primal = math.hypot(x.trace() - 1, np.linalg.norm(np.where(edges, x, np.minimum(x, 0))))
            if primal < 1e-3 and x.sum() > known - 1e-3:
                break
            dual = np.linalg.norm(x - before) / stride / size
            stride *= 1.5 if dual > primal else 1 / 1.5
    return known
