"""The probability that a cascade crosses each arc, kept as a factor of the graph's own weights."""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from wolfepack_solvers.errors import InputError, require_probabilities
from wolfepack_solvers.named.index import listed
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.inputs import Table, arcs_into, as_graph, as_square
from wolfepack_solvers.sharding.sparse import SparseMatrix
from wolfepack_solvers.sharding.terms import weight_range

ArcProbability = float | Literal["wc", "weights"]

_DIGITS = 5e-4
"""How much a probability may have grown by being written with three decimals."""
_MOST_EXCESS = 0.01


class ArcChances(NamedTuple):
    """The arcs into each node. An arc's probability is its weight times its head's factor."""

    into: SparseMatrix
    factor: float | None
    """Of every node; None if each node's arcs add up to 1."""
    threshold: bool

    def by_node(self) -> tuple[Vector, Vector]:
        """Each node's factor; and ln(1 − p) if its arcs share one small p and can be skipped."""
        into, sums = self.into, self.into.row_sums()
        whole = 1 / np.where(sums > 0, sums, 1)
        factors = whole if self.factor is None else np.full(len(sums), self.factor)
        if self.threshold:
            return np.minimum(factors, whole), np.zeros(len(sums))
        shared = factors.copy()
        if into.weights is not None:
            starts = into.offsets[:-1][sums > 0]
            low, high = (each.reduceat(into.weights, starts) for each in (np.minimum, np.maximum))
            shared[sums > 0] *= np.where(low == high, high, 0)
        return factors, np.log1p(-np.where(shared <= 0.2, shared, 0))


def arc_chances(
    table: Table, threshold: bool, p: ArcProbability
) -> tuple[ArcChances, tuple[str, ...]]:
    """The chances that `p` gives a square table's arcs, and what the user should know of them."""
    graph = table.graph
    into = arcs_into(as_graph(graph)) if graph else SparseMatrix.of(as_square(table).T)
    if not len(into.columns):
        raise InputError("The matrix has no arcs for a cascade to follow.")
    heaviest, notices = weight_range(into)[1], []
    if p == "wc":
        chances = ArcChances(into, None, threshold)
        if into.weights is not None and heaviest <= 1 and not _add_up_to_one(into):
            notices.append(
                "The weights look like probabilities, but p=wc, the default, scales those into "
                "each node to add up to 1; to take them as they are, add p=weights."
            )
    elif p == "weights":
        notices += _added_weights(table)
        require_probabilities("With p=weights, each weight", heaviest if heaviest > 1.00001 else 1)
        chances = ArcChances(into, 1.0, threshold)
    elif isinstance(p, str):
        raise InputError(f"p must be a probability, wc or weights, not {p!r}.", option="p")
    else:
        require_probabilities("p", p)
        chances = ArcChances(replace(into, weights=None), float(p), threshold)
    if threshold and chances.factor is not None:
        notices += _excess(chances.into, chances.factor, table)
    return chances, tuple(notices)


def _added_weights(table: Table) -> list[str]:
    """A graph adds up the weights of a repeated edge, which is wrong for probabilities."""
    reading = getattr(table.graph, "reading", None)
    if reading is None or not reading.repeats:
        return []
    if reading.mutual:
        raise InputError(
            "Some pairs of nodes are listed both ways, and their weights were added up, but "
            "probabilities do not add; to keep the two directions apart, add --directed "
            "(directed=True in Python)."
        )
    return [
        f"The probabilities of {reading.repeats:,} repeated edges were added up; list each once."
    ]


def _excess(into: SparseMatrix, factor: float, table: Table) -> list[str]:
    """Under linear threshold, the arcs into a node may exceed 1 by their rounding alone."""
    most, counts = 0.0, replace(into, weights=None).runs()
    for (nodes, sums, _), (_, degrees, _) in zip(into.runs(), counts, strict=True):
        sums = factor * sums
        if len(wrong := np.flatnonzero(sums > 1 + np.minimum(_DIGITS * degrees, _MOST_EXCESS))):
            node = nodes.start + int(wrong[0])
            name = node if table.rows is None else listed(table.rows[node : node + 1])[0]
            raise InputError(
                "Under model=lt the arcs into a node must add up to at most 1, but those into "
                f"{name!r} add up to {sums[wrong[0]]:g}; use p=wc, or smaller weights.",
                option="p",
            )
        most = max(most, sums.max())
    if most <= 1 + 1e-9:
        return []
    return [f"The arcs into some nodes add up to as much as {most:.10g}; scaled those down to 1."]


def _add_up_to_one(into: SparseMatrix) -> bool:
    return all(np.all(np.abs(sums[sums > 0] - 1) <= _MOST_EXCESS) for _, sums, _ in into.runs())
