"""A concave function above the softmax extension.

With X = diag(x) and any γ > 0, the Cauchy-Schwarz inequality for determinants gives
det(XL + I − X)² ≤ det(γLXL + I − X) det(X/γ + I − X), and the last two are of matrices linear in x.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from wolfepack_solvers.algorithms.bound import Bound, least
from wolfepack_solvers.bounds.relaxation import near_top
from wolfepack_solvers.bounds.tangents import tangent_peak
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import Objective, Properties
from wolfepack_solvers.objectives.shifted import Shifted

LARGEST = 1500
"""The most items that it is tried on."""
_RIDGE = 1e-7
"""Keeps the matrix definite and its factorization accurate. It can only raise the bound."""


class _Gram(Objective):
    upper = 1.0
    properties = Properties(concave=True)

    def __init__(self, kernel: Vector, gamma: float) -> None:
        self.dimension, self._gamma = len(kernel), gamma
        self._root = np.sqrt(gamma) * kernel
        self._ridge = _RIDGE * (1 + np.square(self._root).sum(axis=0).max())

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        factor = cho_factor((self._root * x) @ self._root + np.diag(1 - x + self._ridge))
        inverse, rest = cho_solve(factor, np.eye(len(x))), 1 - x + x / self._gamma
        value = np.log(factor[0].diagonal()).sum() + np.log(rest).sum() / 2
        slopes = np.einsum("ij,ij->j", self._root, inverse @ self._root) - inverse.diagonal()
        return float(value), (slopes + (1 / self._gamma - 1) / rest) / 2


def determinant_bound(
    kernel: Vector, constraint: Constraint, shift: Shifted | None = None
) -> Bound | None:
    """The two sides are equal if L = I/γ, so γ is tried around the inverse of L's mean diagonal."""
    x, bound = constraint.start(), None
    for multiple in (0.7, 1.0, 1.4):
        gram = _Gram(kernel, multiple / (kernel.diagonal().mean() or 1.0))
        above = shift.alike(gram) if shift else gram
        x = near_top(above, constraint, x)
        peak = tangent_peak(constraint, x, *above.evaluate(x))
        bound = least(bound, Bound(peak, "concave relaxation"))
    return bound
