"""The best diagonal shift for a quadratic, from the dual of its semidefinite relaxation.

The relaxation only proposes a shift: the bound is proved from it afterwards. Every vector here is
held as the constraint's upper bounds are, so on shards none of them comes to this process.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from wolfepack_solvers.algorithms.bound import Bound
from wolfepack_solvers.bounds.mixing import Mixing, Relaxed
from wolfepack_solvers.bounds.prices import Limits, limits_of, reach
from wolfepack_solvers.bounds.shift import Parabolas, with_constant
from wolfepack_solvers.bounds.spectrum import RISK, deficit_by_chebyshev, deficit_by_cholesky
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.constraints.parabolas import Axes
from wolfepack_solvers.numerics.vectors import Vector, total, uniform_vector
from wolfepack_solvers.objectives.base import Coefficients, QuadraticForm, RowSummary
from wolfepack_solvers.objectives.sparse_quadratic import SparseQuadratic
from wolfepack_solvers.objectives.structure import wrapped_like

DENSE = 5000
"""The most variables for which the shift is proved by factorizing."""
_WORK = 1_000_000_000
"""Entries to visit in all sweeps together. A variable counts as 10."""
_FEWEST_SWEEPS, _MOST_SWEEPS = 50, 1000


def semidefinite_bound(form: QuadraticForm, constraint: Constraint) -> Bound | None:
    """The bound, or None if the problem's numbers are too large for the relaxation."""
    quadratic, axes = form.quadratic, Axes.of(form.rates, reach(constraint))
    size, rows, limits = quadratic.dimension, quadratic.rows(axes.tops), limits_of(constraint)
    bends = SparseQuadratic(quadratic.matrix, quadratic.multiple, uniform_vector(0.0, size))
    hessian = wrapped_like(form.objective, bends)

    def times(vector: Vector) -> Vector:
        return hessian.evaluate(vector)[1] - rows.diagonal * vector

    rows = rows._replace(radii=_radii(quadratic, rows, axes.tops, times))
    sweeps = _WORK // (len(quadratic.matrix.columns) + 10 * size)
    sweeps = min(max(sweeps, _FEWEST_SWEEPS), _MOST_SWEEPS, 100 + 2 * size)
    relaxed, prices = _relax(quadratic, rows, axes, limits, sweeps)
    if not np.isfinite(total(relaxed.shift + relaxed.means)):
        return None

    shift = _proved(relaxed.shift, quadratic, rows, axes, times, 300 + 2 * sweeps)
    own = Parabolas(0.0, quadratic.linear_like(axes.tops), rows.diagonal)
    parabolas = own.shifted(shift, relaxed.means, times(relaxed.means))
    ceiling = parabolas.ceiling(axes, *limits.budgets(prices, axes.upper), 1e-9)
    confidence = None if size <= DENSE else 1 - RISK
    return Bound(with_constant(ceiling, form), "semidefinite shift", confidence)


def _relax(
    quadratic: Coefficients, rows: RowSummary, axes: Axes, limits: Limits, sweeps: int
) -> tuple[Relaxed, Vector]:
    """The relaxation's optimum, and the prices of the limits there.

    After each sweep a price moves towards balance, by a stride that grows until it overshoots.
    """
    linear = quadratic.linear_like(axes.tops)
    mixing = Mixing(quadratic.matrix, quadratic.multiple, linear, rows.diagonal, axes)
    worth = (np.abs(linear) + (rows.radii + np.abs(rows.diagonal)) * axes.tops) * axes.tops
    usual = limits.usual_prices(worth, axes.upper)
    prices, strides, last = np.zeros(len(usual)), usual / 20, np.zeros(len(usual))
    for _ in range(sweeps):
        relaxed = mixing.sweep(limits.charges(prices))
        signs = np.sign(limits.spent(relaxed.spending) - limits.limits)
        signs[(prices == 0) & (signs < 0)] = 0
        strides *= np.where(signs * last > 0, 1.2, np.where(signs * last < 0, 0.5, 1.0))
        strides = np.clip(strides, 1e-9 * usual, 100 * usual)
        prices, last = np.maximum(prices + signs * strides, 0), signs
    return relaxed, prices


def _proved(
    shift: Vector,
    quadratic: Coefficients,
    rows: RowSummary,
    axes: Axes,
    times: Callable[[Vector], Vector],
    degree: int,
) -> Vector:
    """The shift s, raised until diag(s) − N is positive semidefinite. `times` multiplies by N."""
    # Scaled by these, diag(s) − N has its eigenvalues within ±2.
    scales = (shift + rows.radii) / 2
    # A variable that is held at 0 is at its centre, so its row does not count.
    counts = (rows.radii > 0) & (axes.tops > 0)
    roots = counts / np.sqrt(np.where(counts, scales, 1.0))
    if quadratic.dimension <= DENSE:
        matrix = quadratic.matrix.to_scipy().astype(np.float64).toarray()
        matrix *= -quadratic.multiple
        np.fill_diagonal(matrix, np.asarray(shift))
        matrix *= np.asarray(roots)
        matrix *= np.asarray(roots)[:, None]
        return shift + deficit_by_cholesky(matrix) * scales

    def scaled(vector: Vector) -> Vector:
        vector = roots * vector
        return roots * (shift * vector - times(vector))

    return shift + deficit_by_chebyshev(scaled, roots, degree) * scales


def _radii(
    quadratic: Coefficients, rows: RowSummary, tops: Vector, times: Callable[[Vector], Vector]
) -> Vector:
    """The radii of N's Gershgorin discs, in units of each variable's top where that is cheap."""
    if quadratic.dimension <= DENSE:
        sizes = abs(quadratic.multiple * quadratic.matrix.to_scipy())
        sums = (sizes - sparse.diags_array(sizes.diagonal())) @ np.asarray(tops)
    elif not (all(quadratic.matrix.signs) or rows.diagonal.any()):
        sums = np.abs(times(tops))
    else:
        return rows.radii
    return sums / np.where(tops > 0, tops, 1.0)  # type: ignore[no-any-return]
