"""From features, a row for each item, to the similarities between the items."""

from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from wolfepack_machine.kernels import kernel
from wolfepack_solvers.errors import InputError, require_count, require_memory, require_positive
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.inputs import Table, as_matrix, as_table, real_entries

Metric = Literal["cosine", "dot", "rbf", "euclidean"]

AS_FEATURES = "If its rows are features, add metric=cosine or metric=rbf."
"""The cure for a matrix that cannot be one of similarities."""
MOST_PAIRS = 10**8
_BLOCK = 1 << 22
"""Pairs that are compared at a time."""
_BYTES_A_PAIR = 40
"""A pair that is kept has an index and a product, and a few temporaries of its similarity."""


class Features:
    """Items as vectors, and the metric that compares them. Every metric is a semidefinite kernel.

    Attributes:
        vectors: A row for each item. Under cosine and dot, their products are the similarities.
    """

    def __init__(self, table: Table, metric: Metric, bandwidth: float | None) -> None:
        if metric not in get_args(Metric):
            raise InputError(
                f"metric must be cosine, dot, rbf or euclidean, not {metric!r}.", option="metric"
            )
        require_positive("bandwidth", bandwidth)
        self.metric, self.is_linear = metric, metric in ("cosine", "dot")
        if bandwidth is not None and self.is_linear:
            raise InputError(
                f"metric={metric} has no bandwidth; leave it out, or use metric=rbf.",
                option="bandwidth",
            )
        vectors = _vectors(table)
        self.count: int = vectors.shape[0]
        if metric != "dot" and bandwidth is None:
            # The units then mean nothing, and their squares must not overflow or vanish.
            vectors = vectors * np.ldexp(1.0, -max(np.frexp(abs(vectors).max())[1], -1000))
        if metric == "cosine":
            lengths = np.sqrt(_squares(vectors))
            vectors = sparse.diags_array(1 / np.where(lengths > 0, lengths, 1)) @ vectors
        elif not self.is_linear:
            if not sparse.issparse(vectors):
                # Distances come from products, which cancel far from the origin.
                vectors = vectors - vectors.mean(axis=0)
            variance = _squares(vectors).mean() - (vectors.mean(axis=0) ** 2).sum()
            vectors = vectors / (bandwidth or np.sqrt(max(variance, 0)) or 1.0)
        self.vectors, self._squares = vectors, _squares(vectors)

    def diagonal(self) -> Vector:
        """Each item's similarity to itself."""
        return self._squares.copy() if self.is_linear else np.ones(self.count)

    def rows(self, start: int, stop: int) -> Vector:
        """The similarities of these items to all."""
        items = np.arange(start, stop)[:, None]
        return self._similarities(self._products(start, stop), items, np.arange(self.count))

    def nearest(self, neighbours: int) -> sparse.csr_array:
        """In row t, the similarities of item t to itself and to the items most like it."""
        kept = min(neighbours + 1, self.count)
        require_memory("neighbours", neighbours, _BYTES_A_PAIR * self.count * kept)
        others, products = np.empty((self.count, kept), np.int32), np.empty((self.count, kept))
        # The nearest to u is the v with the largest ⟨u, v⟩ − |v|²/2.
        handicaps = np.zeros(self.count) if self.is_linear else self._squares / 2
        step = max(_BLOCK // self.count, 64)
        for start in range(0, self.count, step):
            span = slice(start, start + step)
            block = self._products(start, start + step)
            _keep_best(block, handicaps, start, others[span])
            products[span] = np.take_along_axis(block, others[span], axis=1)
        entries = self._similarities(products, np.arange(self.count)[:, None], others)
        rows = entries.ravel(), others.ravel(), kept * np.arange(self.count + 1)
        return sparse.csr_array(rows, shape=(self.count, self.count))

    def _products(self, start: int, stop: int) -> Vector:
        block = self.vectors[start:stop] @ self.vectors.T
        return np.ascontiguousarray(block.toarray() if sparse.issparse(block) else block)

    def _similarities(self, products: Vector, items: Any, others: Any) -> Vector:
        if self.is_linear:
            return products
        squares = np.maximum(self._squares[items] + self._squares[others] - 2 * products, 0)
        squares[items == others] = 0
        return np.asarray(np.exp(-squares / 2) if self.metric == "rbf" else 1 / (1 + squares**0.5))


def features_of(
    table: Table, metric: Metric | None, neighbours: int | None, bandwidth: float | None
) -> Features | None:
    """The table's rows as features, or None if no metric says that they are."""
    require_count("neighbours", neighbours)
    if metric is None and (neighbours is not None or bandwidth is not None):
        raise InputError(
            f"neighbours and bandwidth go with a metric. {AS_FEATURES}",
            option="bandwidth" if neighbours is None else "neighbours",
        )
    return None if metric is None else Features(table, metric, bandwidth)


def similarities(
    data: Any, metric: Metric | None, neighbours: int | None, bandwidth: float | None
) -> Table:
    """The data itself; or with a metric, its rows' similarities, of which none is below 0.

    With `neighbours`, column t keeps only item t and that many items that are most like it.
    """
    table = as_table(data)
    features = features_of(table, metric, neighbours, bandwidth)
    if features is None:
        return table
    count = features.count
    if count * min(neighbours or count, count) > MOST_PAIRS:
        raise InputError(
            f"{count:,} items make too many pairs to keep; "
            f"give neighbours={min(MOST_PAIRS // count, 20)}, which keeps each one's nearest.",
            option="neighbours",
        )
    kept = (
        features.nearest(neighbours).T if neighbours else sparse.csr_array(features.rows(0, count))
    )
    return Table(kept.maximum(0), table.rows, table.rows)


def _vectors(table: Table) -> Any:
    """Dense features stay dense. A copy is checked only to say where a bad entry is."""
    if not (table.graph or sparse.issparse(table.data)):
        dense = real_entries(table.data, "The matrix of features").astype(np.float64, order="C")
        if np.isfinite(dense).all():
            return dense
    matrix = as_matrix(table, "The matrix of features", signed=True)
    return matrix.toarray() if 4 * matrix.nnz > matrix.shape[0] * matrix.shape[1] else matrix


def _squares(vectors: Any) -> Vector:
    return np.asarray((vectors * vectors).sum(axis=1))


@kernel
def _keep_best(products: Vector, handicaps: Vector, first: int, best: NDArray[np.int32]) -> None:
    """Fill each row of `best` with its own item, then the others by falling score."""
    kept = best.shape[1]
    for row in range(len(products)):
        scores = np.full(kept, -np.inf)
        scores[0], best[row, 0], least = np.inf, first + row, -np.inf
        for other in range(len(handicaps)):
            score = products[row, other] - handicaps[other]
            if score > least and other != first + row:
                place = kept - 1
                while scores[place - 1] < score:
                    scores[place], best[row, place] = scores[place - 1], best[row, place - 1]
                    place -= 1
                scores[place], best[row, place] = score, other
                least = scores[-1]
