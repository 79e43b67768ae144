"""The best diagonal shift for a quadratic, from the dual of its semidefinite relaxation.

In the relaxation each variable is random: it has a mean, and a vector whose inner products are the
covariances. The vectors are short, and are improved one at a time, as in the mixing method of
Wang, Chang and Kolter (2017). That only proposes a shift: the bound is proved from it afterwards.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from wolfepack_solvers.algorithms.bound import ROUNDING, Bound
from wolfepack_solvers.bounds.shift import Parabolas, with_constant
from wolfepack_solvers.bounds.spectrum import RISK, deficit_by_chebyshev, deficit_by_cholesky
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.constraints.group_structure import GroupStructure
from wolfepack_solvers.constraints.parabolas import Axes
from wolfepack_solvers.numerics.kernels import kernel
from wolfepack_solvers.numerics.vectors import Vector, dot
from wolfepack_solvers.objectives.base import Coefficients, QuadraticForm
from wolfepack_solvers.objectives.sparse_quadratic import SparseQuadratic
from wolfepack_solvers.objectives.structure import wrapped_like

LARGEST = 40_000_000
"""The most entries that it is tried on. A variable counts as 10."""
DENSE = 5000
"""The most variables for which the shift is proved by factorizing."""
RANK = 24
_WORK = 1_000_000_000
"""Entries to visit in all sweeps together."""


class _Relaxed(NamedTuple):
    means: Vector
    vectors: NDArray[np.float64]
    levels: Vector
    """Each variable is either 0 or at this level."""
    spending: Vector
    shift: Vector


def size_of(form: QuadraticForm) -> int:
    return len(form.quadratic.matrix.columns) + 10 * form.quadratic.dimension


def semidefinite_bound(form: QuadraticForm, constraint: Constraint) -> Bound:
    quadratic, axes = form.quadratic, Axes.of(form.rates, constraint.upper)
    diagonal, _, radii = quadratic.rows()
    bends = SparseQuadratic(quadratic.matrix, quadratic.multiple, np.zeros(len(radii)))
    hessian = wrapped_like(form.objective, bends)

    def times(vector: Vector) -> Vector:
        return hessian.evaluate(vector)[1] - diagonal * vector

    rows, limits = constraint.inequalities()
    sweeps = min(max(_WORK // size_of(form), 50), 1000, 100 + 2 * len(radii))
    relaxed, prices = _relax(quadratic, axes, rows, limits, sweeps)

    # Scaled by these, diag(s) − N has its eigenvalues within ±2.
    shift, scales = relaxed.shift, (relaxed.shift + radii) / 2
    # A variable that is held at 0 is at its centre, so its row does not count.
    counts = (radii > 0) & (axes.tops > 0)
    roots = np.divide(1, np.sqrt(scales), out=np.zeros(len(radii)), where=counts)
    if dense := len(radii) <= DENSE:
        matrix = quadratic.matrix.to_scipy().astype(np.float64).toarray()
        matrix *= -quadratic.multiple
        np.fill_diagonal(matrix, shift)
        matrix *= roots
        matrix *= roots[:, None]
        deficit = deficit_by_cholesky(matrix)
    else:
        deficit = deficit_by_chebyshev(
            lambda z: roots * (shift * roots * z - times(roots * z)), len(radii), 300 + 2 * sweeps
        )

    own = Parabolas(0.0, quadratic.linear, diagonal)
    parabolas = own.shifted(shift + deficit * scales, relaxed.means, times(relaxed.means))
    if constraint.is_grouped:
        ceiling = parabolas.ceiling(axes, constraint.group_structure(), prices, 1e-9)
    else:
        # Every member keeps to any weighted sum of the inequalities.
        slack = ROUNDING * dot(prices, np.abs(limits) + abs(rows) @ axes.upper)
        pooled = GroupStructure.single(rows.T @ prices, dot(prices, limits) + slack)
        ceiling = parabolas.ceiling(axes, pooled, np.ones(1), 1e-9)
    return Bound(with_constant(ceiling, form), "semidefinite shift", None if dense else 1 - RISK)


def _relax(
    quadratic: Coefficients, axes: Axes, rows: sparse.csr_array, limits: Vector, sweeps: int
) -> tuple[_Relaxed, Vector]:
    """The relaxation's optimum, and the prices of the inequalities there.

    After each sweep a price moves towards balance, by a stride that grows until it overshoots.
    """
    matrix, size = quadratic.matrix, quadratic.dimension
    diagonal, _, radii = quadratic.rows()
    vectors = np.random.default_rng(0).standard_normal((size, RANK))
    vectors *= axes.tops[:, None] / (4 * math.sqrt(RANK))
    relaxed = _Relaxed(axes.tops / 4, vectors, axes.tops.copy(), np.zeros(size), np.zeros(size))

    worth = (np.abs(quadratic.linear) + (radii + np.abs(diagonal)) * axes.tops) * axes.tops
    cost = abs(rows) @ axes.upper
    usual = np.divide((rows != 0) @ worth, cost, out=np.zeros(len(cost)), where=cost > 0)
    prices, strides, last = np.zeros(len(limits)), usual / 20, np.zeros(len(limits))
    entries, columns = (matrix.offsets, matrix.columns, matrix.weights), rows.T.tocsr()
    for _ in range(sweeps):
        own = quadratic.linear, diagonal, columns @ prices
        _sweep(*entries, quadratic.multiple, *own, axes, relaxed)
        signs = np.sign(rows @ relaxed.spending - limits)
        signs[(prices == 0) & (signs < 0)] = 0
        strides *= np.where(signs * last > 0, 1.2, np.where(signs * last < 0, 0.5, 1.0))
        strides = np.clip(strides, 1e-9 * usual, 100 * usual)
        prices, last = np.maximum(prices + signs * strides, 0), signs
    return relaxed, prices


@kernel
def _sweep(
    offsets: NDArray[np.int64],
    columns: NDArray[np.int32],
    weights: Vector | None,
    multiple: float,
    linear: Vector,
    diagonal: Vector,
    charges: Vector,
    axes: Axes,
    relaxed: _Relaxed,
) -> None:
    """Give each variable in turn the best mean and spread, and turn its vector along its field."""
    means, vectors, levels, spending, shift = relaxed
    field = np.empty(RANK)
    for i in range(len(means)):
        slope, strength = linear[i], 0.0
        field[:] = 0.0
        for entry in range(offsets[i], offsets[i + 1]):
            j = np.uint32(columns[entry])
            weight = (multiple if weights is None else multiple * weights[entry]) * (j != i)
            slope += weight * means[j]
            for k in range(RANK):
                field[k] += weight * vectors[j, k]
        for k in range(RANK):
            strength += field[k] * field[k]
        if axes.tops[i] > 0:
            axis = axes.rates[i], axes.upper[i], axes.tops[i]
            means[i], spending[i], levels[i], shift[i] = _settle(
                slope, math.sqrt(strength), diagonal[i], charges[i], levels[i], *axis
            )
        for k in range(RANK):
            vectors[i, k] = field[k] / shift[i] if shift[i] > 0 else 0.0


@kernel
def _settle(
    slope: float,
    strength: float,
    curve: float,
    charge: float,
    level: float,
    rate: float,
    upper: float,
    top: float,
) -> tuple[float, float, float, float]:
    """Maximize E[slope × a + ½ curve × a² − charge × x] + strength × the deviation of a.

    It returns the mean of a and of x, the level, and strength/deviation.
    """
    if rate == 0 and curve < 0:
        mean = (charge - slope) / curve
        if (strength / curve) ** 2 <= mean * (top - mean):
            return mean, mean, level, -curve
    # Otherwise a is 0 or its level, which it takes with the chance that maximizes
    # chance × gain + level × strength × √(chance (1 − chance)).
    for turn in range(2):
        cost = upper if level >= top else -math.log1p(-level) / rate
        gain = level * (slope + curve * level / 2) - charge * cost
        spread = math.hypot(gain, level * strength)
        if turn == 0 and rate > 0:
            # The best level for that chance; the chance is then chosen again.
            pull = slope + curve * level + (spread - gain) / level
            best = top if charge <= 0 else 1 - charge / rate / pull if pull > 0 else 0.0
            level = min(max(best, level / 2, 1e-3 * top), top)
    chance = (1 + gain / spread) / 2 if spread > 0 else 0.0
    return chance * level, chance * cost, level, 2 * spread / level**2
