"""How far a diagonal must be raised for diag(s) − N to be positive semidefinite.

An eigenvalue solver's estimate can only be too high, so neither method here relies on one.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from wolfepack_solvers.numerics.blocks import START
from wolfepack_solvers.numerics.blockwise import map_blocks
from wolfepack_solvers.numerics.vectors import Vector, total

RISK = 1e-9
"""The probability that `deficit_by_chebyshev` is wrong."""
MARGIN = 1e-7
"""Covers rounding: in Cholesky's method that is below (n + 1) × the trace × 2⁻⁵³."""
_LADDER = 2.0 ** np.linspace(-18, 1, 16)
_UNSCALED = 16
"""Products between rescalings. Each makes a vector at most 6 times as long."""


def deficit_by_cholesky(matrix: NDArray[np.float64]) -> float:
    """A δ for which the matrix + δI has a Cholesky factor. Its eigenvalues must be in [−2, 2].

    δ comes from a fixed ladder, so it does not depend on the last bits of the factorization.
    """
    low, high = 0, len(_LADDER) - 1
    while low < high:
        middle = (low + high) // 2
        raised = matrix.copy().T  # It is symmetric, and this is the order that LAPACK takes.
        raised[np.diag_indices(len(raised))] += _LADDER[middle]
        if lapack.dpotrf(raised, lower=True, clean=False, overwrite_a=True)[1] == 0:
            high = middle
        else:
            low = middle + 1
    return float(_LADDER[high]) + MARGIN


def deficit_by_chebyshev(times: Callable[[Vector], Vector], like: Vector, degree: int) -> float:
    """A δ with no eigenvalue of M below −δ, from `degree` products. None may be above 2.

    If Me = −δe, then ‖T(I − M)z‖ ≥ |z·e| T(1 + δ) for Chebyshev's polynomial T, which stays within
    ±1 on the rest of the spectrum. For a standard normal z, |z·e| < RISK is less likely than RISK.
    `times` is given vectors that are held as `like` is.
    """
    before = map_blocks(_normal, (like,), START)
    now, logarithm = before - times(before), 0.0
    for left in reversed(range(degree - 1)):
        before, now = now, 2 * (now - times(now)) - before
        if left % _UNSCALED == 0:
            length = math.sqrt(total(now * now + before * before))
            before, now, logarithm = before / length, now / length, logarithm + math.log(length)
    # The last length is at least ‖T(I − M)z‖, and T(cosh t) = cosh(degree × t) ≥ exp(degree × t)/2.
    return math.cosh(max(logarithm + math.log(2 / RISK), 0.0) / degree) - 1 + MARGIN


def _normal(_: Vector, start: int, entries: Vector) -> None:
    np.random.default_rng([start, 1]).standard_normal(out=entries)
