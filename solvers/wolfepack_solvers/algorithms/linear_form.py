"""A constraint written out as rows, in units that suit a solver whose tolerances are absolute."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.constraints.box import Box
from wolfepack_solvers.constraints.lower import AtLeast
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.subclasses import is_shipped

_TOLERANCE = 1e-6
"""How far other libraries let a point pass a limit, as a share of that limit."""


def box_objection(constraint: Constraint) -> str | None:
    """The objection of a solver that takes no limit but the bounds."""
    if constraint.down_closed and constraint.contains(constraint.upper):
        return None
    return "works on a box alone, as with --budget 100%"


def rows_objection(constraint: Constraint) -> str | None:
    """The objection of a solver that needs `inequalities()` to be all of the limits."""
    if constraint.is_grouped or (is_shipped(constraint) and isinstance(constraint, Box | AtLeast)):
        return None
    return "needs the constraint as linear inequalities, as a Polytope has them"


def reach(constraint: Constraint) -> Vector:
    """The most that each variable can take, by its bound and each row with no negative entry."""
    rows, limits = constraint.inequalities()
    entries, most = rows.tocoo(), np.array(constraint.upper, np.float64)
    mixed = np.bincount(entries.row[entries.data < 0], minlength=len(limits)) > 0
    binds = (entries.data > 0) & ~mixed[entries.row]
    np.minimum.at(most, entries.col[binds], limits[entries.row[binds]] / entries.data[binds])
    return np.maximum(most, 0)


@dataclass(frozen=True)
class LinearForm:
    """0 ≤ z ≤ 1 and low ≤ rows·z ≤ high, where x is units × z on `free` and 0 elsewhere.

    Each row's largest entry is 1 in size. None is redundant on the box, or opposite to another.
    """

    constraint: Constraint
    free: NDArray[np.intp]
    units: Vector
    rows: sparse.csr_array
    low: Vector
    high: Vector

    @classmethod
    def of(cls, constraint: Constraint) -> "LinearForm":
        most, (rows, limits) = reach(constraint), constraint.inequalities()
        free = np.flatnonzero(most)
        rows = sparse.csr_array(rows[:, free] * most[free])
        rows.eliminate_zeros()
        binds = np.flatnonzero((rows.maximum(0).sum(axis=1) > limits) & (np.diff(rows.indptr) > 0))
        rows, limits = rows[binds], limits[binds]
        if len(binds):
            sizes = abs(rows).max(axis=1).toarray().ravel()
            rows, limits = sparse.csr_array(rows / sizes[:, None]), limits / sizes
        return cls(constraint, free, most[free], *_paired(rows, limits))

    def point(self, z: Vector) -> Vector:
        """The x that z stands for, kept inside the box."""
        x = np.zeros(self.constraint.dimension)
        x[self.free] = self.units * np.clip(z, 0, 1)
        return x

    def member(self, z: Vector) -> Vector:
        """That x, or a feasible point next to it if it breaks a row."""
        x, constraint = self.point(z), self.constraint
        if constraint.contains(x, 1e-12):
            return x
        if constraint.down_closed and constraint.contains(x, _TOLERANCE):
            # Shrinking loses no more than that tolerance, and a projection can be dear.
            return x / max((self.rows @ self.scaled(x) / self.high).max(initial=0), 1.0)
        return constraint.project(x)

    def scaled(self, x: Vector) -> Vector:
        """The z that stands for a feasible x."""
        return np.clip(x[self.free] / self.units, 0, 1)


def _paired(rows: sparse.csr_array, limits: Vector) -> tuple[sparse.csr_array, Vector, Vector]:
    """Opposite rows become one with two sides: as two, an equation would have no interior."""
    rows.sort_indices()
    low, kept = np.full(len(limits), -np.inf), np.ones(len(limits), bool)
    seen: dict[tuple[bytes, bytes], int] = {}
    for row in range(len(limits)) if np.any(rows.data < 0) else ():
        span = slice(*rows.indptr[row : row + 2])
        columns, entries = rows.indices[span].tobytes(), rows.data[span]
        if (other := seen.pop((columns, (-entries).tobytes()), None)) is None:
            seen[columns, entries.tobytes()] = row
        else:
            low[other], kept[row] = min(-limits[row], limits[other]), False
    return rows[np.flatnonzero(kept)], low[kept], limits[kept]
