"""Sparse polytopes, on the HiGHS solver."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from wolfepack_solvers.constraints.base import without_start
from wolfepack_solvers.constraints.box import Box
from wolfepack_solvers.constraints.polytope_program import EmptyError, Program, ScaledRows
from wolfepack_solvers.constraints.polytope_projection import Projection
from wolfepack_solvers.errors import InputError
from wolfepack_solvers.named.index import Positions
from wolfepack_solvers.named.labelled import Labelled, in_order, index_names, is_frame
from wolfepack_solvers.numerics.vectors import Vector, as_vector, spread
from wolfepack_solvers.objectives.inputs import as_matrix

_MATRIX = "The constraint matrix"
_SMALL = 10_000
"""With more entries than this, a projection costs many linear programs."""
_SPREAD = 1e4
"""With variables on scales further apart than this, a projection is slow and may fail."""


class Polytope(Box):
    """Any linear limits: 0 ≤ x ≤ upper and Ax ≤ b.

    It is down-closed if A has no negative entry. Write "at least" by negating a row and its limit.
    Rows and variables may be in any units.

    Args:
        a: The matrix A, dense or sparse, with a row for each limit and a column for each variable.
            A data frame's columns are matched to the variables by name, and its rows to `b`.
        b: The limits: one number for all rows, or one each.
        upper: The most that each variable may take: one number for all (default 1), or one each.

    Example:
        >>> polytope = wolfepack.Polytope([[1, 1, 0], [0, 1, 1]], b=1)
        >>> polytope.maximize_linear([2, 3, 2])
        array([1., 0., 1.])
    """

    keeps_state = True

    def __init__(self, a: Any, b: ArrayLike, upper: ArrayLike = 1.0) -> None:
        if is_frame(a):
            b = in_order("b", b, index_names(a.index))
            by_column = Labelled(index_names(a.columns), a.to_numpy().T)
            transposed, upper = self._take(a=by_column, upper=upper)
            self.a = as_matrix(transposed.T, _MATRIX, signed=True)
        else:
            matrix = as_matrix(a, _MATRIX, signed=True)
            self.a, upper = self._take(a=matrix, upper=upper)
        rows, columns = self.a.shape
        super().__init__(upper, dimension=columns)
        self.b = spread("b, with a limit for each row of A,", b, rows)
        self.down_closed = bool(self.a.min() >= 0)
        self._make_programs()
        if self._is_paired:
            self._check_pairing()

    def _make_programs(self) -> None:
        self._scaled = ScaledRows(self.a, self.b, self._stated_upper)
        units = self._scaled.units[self._scaled.units > 0]
        alike = bool(np.all(_SPREAD * units >= units.max(initial=0)))
        self.projects_cheaply = self.a.nnz <= _SMALL and alike
        # Capped copies share these. Bounds have their own basis, so they change no vertex.
        self._oracle, self._dual = Program(self._scaled), Program(self._scaled)
        self._projection = Projection(self._scaled)

    def _rearrange(self, order: Positions) -> None:
        super()._rearrange(order)
        if self._is_by_name("a"):
            self.a = self.a[:, order].sorted_indices()
        self._make_programs()

    def _check_pairing(self) -> None:
        try:
            without_start(self).start()
        except EmptyError:
            raise InputError(
                "The polytope is empty: no x between 0 and upper has Ax ≤ b; "
                "check the signs of A and b, or raise upper."
            ) from None

    def _facts(self) -> list[str]:
        return [*super()._facts(), f"{len(self.b):,} row{'s' * (len(self.b) != 1)}"]

    def prepare(self) -> None:
        # Ties depend on the basis, so each run starts without one.
        self._oracle.forget()
        self._dual.forget()

    def maximize_linear(self, gradient: Vector) -> Vector:
        gradient = as_vector("The gradient", gradient, self.dimension)
        return self._oracle.vertex(self._costs(gradient)[0], self.upper)

    def linear_bound(self, gradient: Vector) -> float:
        gradient = as_vector("The gradient", gradient, self.dimension)
        costs, unit = self._costs(gradient)
        self._dual.minimize(costs, self.upper)
        # Duality holds whatever HiGHS's tolerances.
        return self._scaled.dual_bound(gradient, unit * self._dual.prices(), self.upper)

    def project(self, y: Vector) -> Vector:
        return self._projection.of(as_vector("The point", y, self.dimension), self.upper)

    def starting_at(self, x: Vector) -> Self:
        # Stated here, since `start` below does honour it.
        return super().starting_at(x)

    def start(self) -> Vector:
        if self.has_start:
            return super().start()
        if np.all(self.b >= 0):
            return np.zeros(self.dimension)
        return self.maximize_linear(-np.ones(self.dimension))

    def inequalities(self) -> tuple[sparse.csr_array, Vector]:
        return sparse.csr_array(self.a * self._scaled.factors[:, None]), self._scaled.limits

    def lowest(self) -> Vector:
        if np.all(self.b >= 0):
            return np.zeros(self.dimension)
        # With one more variable t, find the least t for which some member has x ≤ t × upper.
        size = self.dimension
        rows = sparse.block_array([[self.a, None], [sparse.eye_array(size), -self.upper[:, None]]])
        lifted = Polytope(rows, np.append(self.b, np.zeros(size)), np.append(self.upper, 1.0))
        return lifted.maximize_linear(np.append(np.zeros(size), -1.0))[:-1]

    def contains(self, x: Vector, tolerance: float = 1e-9) -> bool:
        x = as_vector("The point", x, self.dimension)
        # A variable a little below 0 must not make room in a row for the others.
        inside = super().contains(x, tolerance)
        return inside and self._scaled.hold_at(np.maximum(x, 0), tolerance)

    def _costs(self, gradient: Vector) -> tuple[Vector, float]:
        """What HiGHS is to minimize, with entries within ±1, and the gain that 1 stands for."""
        gains = gradient * self._scaled.units * (self.upper > 0)
        if self.down_closed and (best := gains.max()) > 0:
            # A variable that loses stays at 0, however much it loses.
            gains = np.maximum(gains, -best)
        unit = float(np.abs(gains).max()) or 1.0
        return -gains / unit, unit


class Matching(Polytope):
    """Choose edges so that each node's add up to at most 1. Each variable is an edge.

    On a bipartite graph this is the matching polytope; on another it is the fractional one.

    Args:
        ends: For each variable, the names of its edge's two nodes.
        bipartite: Whether first and second ends are named from separate sets, so that the same
            name on both sides means two nodes. False by default.

    Example:
        >>> path = wolfepack.Matching([("a", "b"), ("b", "c"), ("c", "d")])
        >>> path.maximize_linear([2, 3, 2])
        array([1., 0., 1.])
    """

    def __init__(self, ends: ArrayLike, *, bipartite: bool = False) -> None:
        pairs = np.asarray(ends)
        if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
            raise InputError(f"A matching needs two ends for each edge, not shape {pairs.shape}.")
        nodes = np.unique(pairs, return_inverse=True)[1].reshape(pairs.shape)
        if bipartite:
            nodes[:, 1] += nodes.max() + 1
        edges = np.repeat(np.arange(len(pairs)), 2)
        super().__init__(sparse.coo_array((np.ones(nodes.size), (nodes.ravel(), edges))), 1.0)
