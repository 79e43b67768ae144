"""A polytope as HiGHS is given it: with every variable and every row on a scale of about 1.

HiGHS drops small matrix entries and has absolute tolerances. So each variable is measured against
the most that it can be, and each answer is checked against the rows as they were given.
"""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from wolfepack_solvers.errors import NumericalError
from wolfepack_solvers.numerics.vectors import Vector, dot

_STATUS = highspy.HighsModelStatus
_DOUBTFUL = _STATUS.kUnknown, _STATUS.kSolveError, _STATUS.kNotset, _STATUS.kInfeasible
_ROUNDING = 1e-13
_PASSES = 100
_ZOOMS = 4
SCALES_APART = (
    "the terms of some row of A, at the upper bounds, are too many orders of magnitude from its "
    "limit; lower upper to what the variables can really reach"
)


class EmptyError(NumericalError):
    """No point keeps to all the rows."""


class ScaledRows:
    """Ax ≤ b and 0 ≤ x ≤ upper, rewritten as `rows` y ≤ `limits` with x = `units` × y.

    All factors are powers of two, so nothing is rounded. No member exceeds `reach`.
    """

    def __init__(self, a: sparse.csr_array, b: Vector, upper: Vector) -> None:
        self.a, self.b, self._sizes = a, b, abs(a)
        self.reach = _reach(a, b, upper)
        self.units = np.where(self.reach > 0, power_of_two(self.reach), 0.0)
        rows = sparse.csr_array(a * self.units)
        largest = abs(rows).max(axis=1).toarray()
        self.factors = 1 / power_of_two(np.where(largest > 0, largest, np.abs(b)))
        self.rows, self.limits = sparse.csr_array(rows * self.factors[:, None]), b * self.factors
        noise = _ROUNDING * (self._sizes @ self.reach)
        self._noise = np.where(b == 0, noise, np.minimum(noise, 1e-7 * np.abs(b)))

    def slack(self, x: Vector, tolerance: float) -> Vector:
        """How far each row may be exceeded at x: a share of its limit and of its own terms."""
        return np.asarray(tolerance * (self._sizes @ np.abs(x) + np.abs(self.b)) + self._noise)

    def hold_at(self, x: Vector, tolerance: float) -> bool:
        return bool(np.all(self.a @ x <= self.b + self.slack(x, tolerance)))

    def tops(self, upper: Vector) -> Vector:
        """The upper bounds on y. One that the rows imply is doubled, so that only they bind."""
        tops = np.minimum(upper, 2 * self.reach)
        return np.divide(tops, self.units, out=np.zeros(len(tops)), where=self.units > 0)

    def dual_bound(self, gradient: Vector, prices: Vector, upper: Vector) -> float:
        """For any prices λ ≥ 0, ⟨g, x⟩ ≤ ⟨λ, b⟩ + ⟨(g − Aᵀλ)₊, the most that x can be⟩."""
        doubt = _ROUNDING * (np.abs(gradient) + self._sizes.T @ prices)
        profits = np.maximum(gradient - self.a.T @ prices + doubt, 0)
        paid = dot(prices, self.b + _ROUNDING * np.abs(self.b))
        return paid + dot(profits, np.minimum(upper, self.reach))


def power_of_two(numbers: Any) -> Vector:
    """The largest power of two that is at most each number; ½ for 0."""
    return np.asarray(np.ldexp(0.5, np.frexp(numbers)[1]))


def _reach(a: sparse.csr_array, b: Vector, upper: Vector) -> Vector:
    """Upper bounds that the rows imply: a variable can at most use up all the room in a row."""
    rising, falling = sparse.coo_array(a.maximum(0)), -a.minimum(0)
    rising.eliminate_zeros()
    reach = upper.copy()
    for _ in range(_PASSES):
        relief, before = falling @ reach, reach.copy()
        room = np.maximum(b + relief + _ROUNDING * (np.abs(b) + relief), 0)
        with np.errstate(over="ignore"):
            np.minimum.at(reach, rising.col, room[rising.row] / rising.data)
        if np.all(reach >= 0.9 * before):
            break
    return reach


class Program:
    """One HiGHS model of the rows. It is built on first use, and solved from its last basis."""

    def __init__(self, scaled: ScaledRows) -> None:
        self._scaled = scaled
        self._model: highspy.Highs | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Program, (self._scaled,)

    @property
    def model(self) -> highspy.Highs:
        if self._model is None:
            self._model = _model(self._scaled)
        return self._model

    def forget(self) -> None:
        self._model = None

    def minimize(self, costs: Vector, upper: Vector) -> Vector:
        """The x at which HiGHS finds the least cost of y. It keeps to the rows only roughly."""
        y = self._run(costs, np.zeros(len(upper)), self._scaled.tops(upper))
        return np.clip(self._scaled.units * y, 0, upper)

    def vertex(self, costs: Vector, upper: Vector) -> Vector:
        """The same, mended until it keeps to the rows.

        The error is magnified and solved for, as in iterative refinement, which each time gains
        about as many digits as HiGHS has.
        """
        scaled, x = self._scaled, self.minimize(costs, upper)
        for _ in range(_ZOOMS):
            if scaled.hold_at(x, 1e-10):
                return x
            y = np.divide(x, scaled.units, out=np.zeros(len(x)), where=scaled.units > 0)
            room = scaled.factors * (scaled.b + scaled.slack(x, 1e-11) / 2 - scaled.a @ x)
            zoom = float(power_of_two(min(-1 / room.min(), 1e18)))
            try:
                self._set_limits(zoom * room)
                change = self._run(costs, -zoom * y, zoom * (scaled.tops(upper) - y))
            finally:
                self._set_limits(scaled.limits)
            x = np.clip(scaled.units * (y + change / zoom), 0, upper)
        raise NumericalError(f"HiGHS found no point that keeps to the polytope: {SCALES_APART}.")

    def prices(self) -> Vector:
        """What a unit of each b is worth in the last solution, in units of its costs."""
        duals: Vector = np.array(self.model.getSolution().row_dual)
        return self._scaled.factors * np.maximum(-duals, 0)

    def _set_limits(self, limits: Vector) -> None:
        for row, limit in enumerate(limits.tolist()):
            self.model.changeRowBounds(row, -np.inf, limit)

    def _run(self, costs: Vector, lows: Vector, highs: Vector) -> Vector:
        model, columns = self.model, np.arange(len(costs), dtype=np.int32)
        model.changeColsCost(len(costs), columns, costs)
        model.changeColsBounds(len(costs), columns, lows, highs)
        model.run()
        if model.getModelStatus() in _DOUBTFUL:
            # From a basis that is nearly optimal, HiGHS can stall between its tolerances.
            model.clearSolver()
            model.run()
        if (status := model.getModelStatus()) == _STATUS.kInfeasible:
            raise EmptyError(f"HiGHS found the polytope empty. If it is not, {SCALES_APART}.")
        if status != _STATUS.kOptimal:
            reason = model.modelStatusToString(status)
            raise NumericalError(
                f"HiGHS could not maximize over the polytope ({reason}); rescale it."
            )
        return np.array(model.getSolution().col_value)


def _model(scaled: ScaledRows) -> highspy.Highs:
    model = highspy.Highs()
    model.silent()
    model.setOptionValue("primal_feasibility_tolerance", 1e-9)
    model.setOptionValue("dual_feasibility_tolerance", 1e-9)
    model.setOptionValue("small_matrix_value", 1e-12)
    # Presolve has absolute tolerances of its own, and calls a very thin polytope empty.
    model.setOptionValue("presolve", "off")
    rows, (count, size) = scaled.rows, scaled.rows.shape
    model.addVars(size, np.zeros(size), np.ones(size))
    starts, columns = rows.indptr.astype(np.int32), rows.indices.astype(np.int32)
    lows = np.full(count, -np.inf)
    model.addRows(count, lows, scaled.limits, rows.nnz, starts, columns, rows.data)
    return model
