"""The projection onto a polytope: through its dual, which is fast, or else by an active set."""

import numpy as np
import scipy  # Its optimize takes a third of a second to load, which waits for the first use.
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import lsqr, norm

from wolfepack_solvers.constraints.polytope_program import Program, ScaledRows, power_of_two
from wolfepack_solvers.errors import NumericalError
from wolfepack_solvers.numerics.vectors import Vector, dot

SECONDS = 60.0
"""The longest that HiGHS may take."""
DENSE = 400_000
"""The most entries of the rows and bounds, as one dense matrix, for which HiGHS is not needed."""


class Projection:
    """Distances mix the variables, so here they share one unit, and each row has length 1."""

    def __init__(self, scaled: ScaledRows) -> None:
        self._scaled, self._unit = scaled, float(power_of_two(scaled.reach.max()))
        rows = sparse.csr_array(scaled.a * (scaled.reach > 0) * scaled.factors[:, None])
        lengths = norm(rows, axis=1)
        shares = 1 / np.where(lengths > 0, lengths, 1)
        self._rows = sparse.csr_array(rows * shares[:, None])
        self._limits = scaled.limits * shares / self._unit
        self._factors = scaled.factors * shares

    def of(self, y: Vector, upper: Vector) -> Vector:
        """The member nearest to y, among those that are at most `upper`."""
        scaled, unit = self._scaled, self._unit
        upper = np.minimum(upper, 2 * scaled.reach)
        if scaled.hold_at(x := np.clip(y, 0, upper), 1e-13):
            return x
        prices = self._prices(y / unit, upper / unit)
        relaxed = np.clip(y - unit * (self._rows.T @ prices), 0, upper)
        x = self._snap(relaxed, prices > 0, upper)
        # The duality gap bounds half the squared distance from x to the projection.
        excess = unit * dot(prices, self._rows @ relaxed - unit * self._limits)
        gap = dot(x - relaxed, (x + relaxed) / 2 - y) - excess
        if scaled.hold_at(x, 1e-12) and gap <= 1e-11 * dot(np.abs(x - y), upper):
            return x
        small = len(y) * (len(self._limits) + 2 * len(y)) <= DENSE
        found = self._by_least_squares(y, upper) if small else None
        return self._by_highs(y, upper) if found is None else found

    def _prices(self, y: Vector, upper: Vector) -> Vector:
        """The λ ≥ 0 that maximizes the least ½‖x − y‖² + λ·(Ax − b) over the box.

        It is measured from the box's nearest point, in units of the largest excess there, so that a
        point which is barely outside is as easy as any other.
        """
        columns, origin = self._rows.T, np.clip(y, 0, upper)
        room = self._limits - self._rows @ origin
        unit = float(power_of_two(max(-room.min(), 1e-16)))
        target, lows, highs, room = (v / unit for v in (y - origin, -origin, upper - origin, room))

        def loss(prices: Vector) -> tuple[float, Vector]:
            move = np.clip(target - columns @ prices, lows, highs)
            slack = room - self._rows @ move
            return dot(prices, slack) - dot(move, move / 2 - target), slack

        start, options = np.zeros(len(self._limits)), {"ftol": 0, "gtol": 1e-12, "maxls": 60}
        bounds = scipy.optimize.Bounds(0, np.inf)
        found = scipy.optimize.minimize(loss, start, jac=True, bounds=bounds, options=options)
        return np.asarray(unit * found.x)

    def _snap(self, x: Vector, binding: NDArray[np.bool_], upper: Vector) -> Vector:
        """Move x the least distance, within its face of the box, onto the rows that bind."""
        for _ in range(5):
            slack, free = self._unit * self._limits - self._rows @ x, (x > 0) & (x < upper)
            binding = binding | (slack < 0)
            if not (binding.any() and free.any()):
                break
            change = np.zeros(len(x))
            rows = self._rows[binding][:, free]
            change[free] = lsqr(rows, slack[binding] / self._unit, atol=1e-14, btol=1e-14)[0]
            if self._scaled.hold_at(x := np.clip(x + self._unit * change, 0, upper), 1e-13):
                break
        return x

    def _by_least_squares(self, y: Vector, upper: Vector) -> Vector | None:
        """Lawson and Hanson's least distance programming, repeated until rounding leaves no excess.

        The shortest d with Gd ≥ h follows from the residual of one non-negative least squares.
        """
        scaled, size, x = self._scaled, len(y), y
        normals = np.hstack([-self._rows.toarray().T, np.eye(size), -np.eye(size)])
        for _ in range(4):
            # A little room, or rounding could leave no point between the two rows of an equation.
            room = self._factors * scaled.slack(np.clip(x, 0, upper), 1e-13) / 2
            excess = np.concatenate(
                [self._rows @ x - self._unit * self._limits - room, -x, x - upper]
            )
            unit = max(excess.max(), np.linalg.norm(x - np.clip(x, 0, upper))) or self._unit
            matrix, target = np.vstack([normals, excess / unit]), np.append(np.zeros(size), 1.0)
            try:
                prices, _ = scipy.optimize.nnls(matrix, target, maxiter=10 * len(excess))
                residual = matrix @ prices - target
            except RuntimeError:
                return None
            if not residual[-1] < -1e-14:
                return None
            x = np.clip(x - unit * residual[:-1] / residual[-1], 0, upper)
            if scaled.hold_at(x, 1e-12):
                return np.asarray(x)
        return None

    def _by_highs(self, y: Vector, upper: Vector) -> Vector:
        scaled, program, size = self._scaled, Program(self._scaled), len(y)
        shares, starts = scaled.units / self._unit, np.arange(size + 1, dtype=np.int32)
        program.model.passHessian(size, size, 1, starts, starts[:-1], shares**2)
        program.model.setOptionValue("qp_regularization_value", 0.0)
        program.model.setOptionValue("qp_iteration_limit", 100 * (size + len(scaled.b)))
        program.model.setOptionValue("time_limit", SECONDS)
        try:
            x = program.minimize(-shares * y / self._unit, upper)
        except NumericalError as error:
            raise _failure() from error
        if not scaled.hold_at(x, 1e-10):
            x = self._snap(x, np.zeros(len(scaled.b), bool), upper)
        if not scaled.hold_at(x, 1e-10):
            raise _failure()
        return x


def _failure() -> NumericalError:
    return NumericalError(
        "HiGHS could not project onto the polytope, which is too large or has variables on very "
        "different scales; use a Frank-Wolfe solver, which needs no projection."
    )
