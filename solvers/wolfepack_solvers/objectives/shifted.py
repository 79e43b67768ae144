"""An objective seen from a point other than 0: g(z) = f(lower + z)."""

from functools import cached_property

import numpy as np

from wolfepack_solvers.numerics.vectors import Vector, as_vector, dot
from wolfepack_solvers.objectives.base import (
    Estimate,
    Objective,
    QuadraticForm,
    RowSummary,
    Structure,
)
from wolfepack_solvers.objectives.cursors import Cursor
from wolfepack_solvers.objectives.sparse_quadratic import SparseQuadratic
from wolfepack_solvers.objectives.structure import bare, structure_of
from wolfepack_solvers.sharding.sparse import SparseMatrix


def distance_up(lower: Vector | float, levels: Vector) -> Vector:
    """levels − lower, rounded so that adding it to `lower` does reach the levels."""
    distance = levels - lower
    return np.where(lower + distance < levels, np.nextafter(distance, np.inf), distance)


class Shifted(Objective):
    """f(lower + z), for z from 0 to top − lower. Whatever f declares is true of it too."""

    def __init__(self, original: Objective, lower: Vector, top: Vector) -> None:
        self.original, self.lower, self._top = original, lower, top
        self.dimension, self.properties = original.dimension, original.properties
        self.upper, self.variable_names = distance_up(lower, top), original.variable_names

    def constituents(self) -> list[Objective]:
        return [self.original]

    def point(self, z: Vector) -> Vector:
        """The x that z stands for."""
        return np.minimum(self.lower + as_vector("x", z, self.dimension), self._top)

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        return self.original.evaluate(self.point(x))

    def value(self, x: Vector) -> float:
        return self.original.value(self.point(x))

    def estimate(self, x: Vector) -> Estimate:
        return self.original.estimate(self.point(x))

    def cursor(self, x: Vector) -> Cursor:
        return _ShiftedCursor(x, self.original.cursor(self.point(x)), self.lower, self._top)

    def known_structure(self) -> Structure:
        known = structure_of(self.original)
        return Structure(
            quadratic=self._form,
            relaxation=self._relaxed if known.relaxation else None,
            covered_sets=known.covered_sets,
            exact_at_corners=known.exact_at_corners and not np.any(self.lower % 1),
            closed_form=self.alike(known.closed_form) if known.closed_form else None,
        )

    def alike(self, other: Objective) -> "Shifted":
        """Another function of x, seen from the same point."""
        return Shifted(other, self.lower, self._top)

    def _relaxed(self, softness: float, above: bool) -> Objective | None:
        relax = structure_of(self.original).relaxation
        relaxed = relax(softness, above) if relax else None
        return self.alike(relaxed) if relaxed else None

    @cached_property
    def _form(self) -> QuadraticForm | None:
        if not (form := structure_of(self.original).quadratic):
            return None
        quadratic = _ShiftedQuadratic(form, self.lower, np.asarray(self.upper))
        return QuadraticForm(quadratic, quadratic, form.rates)


def unshifted(objective: Objective) -> tuple[Objective, Shifted | None]:
    """The function inside any wrappers and any shift, and that shift."""
    core = bare(objective)
    return (core.original, core) if isinstance(core, Shifted) else (core, None)


class _ShiftedQuadratic(SparseQuadratic):
    """With a₀ the activation of `lower` and b that of z, a = a₀ + Db for a diagonal D.

    D is 1 − a₀, or 1 where the rate is 0. So the Hessian in b is DHD.
    """

    def __init__(self, form: QuadraticForm, lower: Vector, room: Vector) -> None:
        old, exponent = form.quadratic, -form.rates * lower
        activated = np.broadcast_to(form.rates, len(lower)) > 0
        start = np.where(activated, -np.expm1(exponent), lower)
        # A fixed variable stays at b = 0 whatever its scale, so it is no reason to copy the matrix.
        scales = np.where(room > 0, np.exp(exponent), 1.0)
        gradient = old.linear + old.multiple * (old.matrix.to_scipy() @ start)
        constant = old.constant + dot(start, gradient + old.linear) / 2
        matrix = old.matrix if np.all(scales == 1) else _rescaled(old.matrix, scales)
        super().__init__(matrix, old.multiple, scales * gradient, constant)
        self.properties, self._old = old.properties, old
        self.upper = np.where(activated, 1.0 * (room > 0), room)

    def rows(self, like: Vector | None = None) -> RowSummary:
        if self.matrix is self._old.matrix:
            return self._old.rows(like)
        hessian = self.multiple * self.matrix.to_scipy()
        diagonal = hessian.diagonal()
        if diagonal.any():
            hessian.setdiag(0)
        return RowSummary(diagonal, hessian.sum(axis=1), abs(hessian).sum(axis=1))


def _rescaled(matrix: SparseMatrix, scales: Vector) -> SparseMatrix:
    weights = np.repeat(scales, np.diff(matrix.offsets)) * scales[matrix.columns]
    if matrix.weights is not None:
        weights *= matrix.weights
    return SparseMatrix(matrix.offsets, matrix.columns, weights, matrix.width)


class _ShiftedCursor(Cursor):
    def __init__(self, z: Vector, inner: Cursor, lower: Vector, top: Vector) -> None:
        super().__init__(z)
        self._inner, self._lower, self._top = inner, lower, top

    def gains(self, index: int, levels: Vector) -> Vector:
        return self._inner.gains(index, np.minimum(self._lower[index] + levels, self._top[index]))

    def move(self, index: int, level: float) -> None:
        super().move(index, level)
        self._inner.move(index, min(self._lower[index] + level, self._top[index]))

    def breakpoints(self, index: int) -> Vector | None:
        if (levels := self._inner.breakpoints(index)) is None:
            return None
        return distance_up(self._lower[index], levels[levels > self._lower[index]])
