"""From a fractional matching to edges of which no two share a node."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from wolfepack_machine.kernels import kernel
from wolfepack_solvers.constraints.polytope import Matching
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.rounding.pipage import DRAWS


def roundings(objective: Objective, matching: Matching, x: Vector, seed: int) -> Iterator[Vector]:
    """Matchings taken greedily: from x, from vertices that suit it, and in random orders.

    On a bipartite graph the vertices are matchings already, and so are kept whole.
    """
    ends, usable = sparse.csc_array(matching.a), matching.upper >= 1
    guides = [x, matching.maximize_linear(x)]
    if objective.properties.smooth:
        guides.append(matching.maximize_linear(objective.evaluate(x)[1]))
    # In such an order, an edge comes before its neighbours with a chance in proportion to its x.
    random = np.random.default_rng(seed)
    for k in range(len(guides) + DRAWS * bool(np.any(x % 1))):
        scores = guides[k] if k < len(guides) else x / random.exponential(size=len(x))
        order = np.argsort(-scores, kind="stable")
        order = order[(usable & (scores > 0))[order]]
        yield _greedy(ends.indptr, ends.indices, ends.data, matching.b.copy(), order)


@kernel
def _greedy(
    offsets: NDArray[np.int32],
    nodes: NDArray[np.int32],
    uses: Vector,
    left: Vector,
    order: NDArray[np.intp],
) -> Vector:
    """Take each edge in turn, if its ends are still free."""
    chosen = np.zeros(len(offsets) - 1)
    for edge in order:
        chosen[edge] = 1.0
        for entry in range(offsets[edge], offsets[edge + 1]):
            chosen[edge] *= uses[entry] <= left[nodes[entry]]
        for entry in range(offsets[edge], offsets[edge + 1]):
            left[nodes[entry]] -= chosen[edge] * uses[entry]
    return chosen
