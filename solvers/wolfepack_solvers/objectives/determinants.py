"""log det(I − X + XL) and its gradient, for X = diag(x) and a semidefinite kernel L."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve, lapack, solve_triangular

from wolfepack_solvers.errors import NumericalError
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.definiteness import EPSILON

_STIFF = 1e4
"""An item whose part in a low-rank kernel is this many times its own diagonal is set apart."""
_MOST_APART = 1000
_FAINT = 1e-4


@dataclass(frozen=True, eq=False)
class DenseKernel:
    """A kernel with every entry written out.

    The determinant is that of K = I − X + √X L √X, on the items with x > 0 alone.
    """

    entries: Vector

    def value(self, x: Vector) -> float:
        support, _, lower = self.factorize(x)
        return self._value(x, support, lower)

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        """With E = L − I, slope i is Eᵢᵢ − (E√X K⁻¹ √X E)ᵢᵢ, and also (1 − K⁻¹ᵢᵢ)/xᵢ.

        The first cancels where xᵢ is large, and the second where it is small.
        """
        support, roots, lower = self.factorize(x)
        diagonal = self.entries.diagonal()
        large = x * np.maximum(diagonal, 1) > 0.5
        own = np.arange(len(support)), support
        sides = self.entries[support] * roots[:, None] * ~large
        sides[own] += np.where(large[support], 1, -roots)
        solved = lapack.dtrtrs(lower, sides, lower=True)[0] if len(support) else sides
        squares = np.einsum("si,si->i", solved, solved)
        slopes = np.where(large, (1 - squares) / np.where(large, x, 1), diagonal - 1 - squares)
        return self._value(x, support, lower), slopes

    def _value(self, x: Vector, support: NDArray[np.intp], lower: Vector) -> float:
        """A pivot of nearly 1 has lost the digits that K − I still has."""
        logs, rises = (
            2 * np.log(lower.diagonal()),
            x[support] * (self.entries.diagonal()[support] - 1),
        )
        faint = np.flatnonzero(np.abs(logs) + np.abs(rises) < _FAINT)
        earlier = lower[faint] * (np.arange(len(support)) < faint[:, None])
        logs[faint] = np.log1p(rises[faint] - np.square(earlier).sum(axis=1))
        return float(logs.sum())

    def factorize(self, x: Vector) -> tuple[NDArray[np.intp], Vector, Vector]:
        """The items with x > 0, their √x, and the Cholesky factor of K."""
        support = np.flatnonzero(x > 0)
        roots = np.sqrt(x[support])
        mixed = self.entries[np.ix_(support, support)] * roots * roots[:, None]
        diagonal = mixed.diagonal() + (1 - x[support])
        np.fill_diagonal(mixed, diagonal)
        lower, failed = lapack.dpotrf(mixed, lower=True) if len(support) else (mixed, 0)
        if failed or np.any(lower.diagonal() ** 2 <= 4 * len(support) * EPSILON * diagonal):
            raise _singular()
        return support, roots, lower

    def dense(self) -> Vector:
        return self.entries.copy()


@dataclass(frozen=True, eq=False)
class LowRankKernel:
    """L = diag(`own`) + ΦΦᵀ, for a `factor` Φ with few columns.

    With D = I − X + X diag(own) and A = I + Φᵀ X D⁻¹ Φ, the determinant is det D × det A. The few
    items whose D all but vanishes are left out of both, and make a dense kernel given the rest.
    """

    own: Vector
    factor: Vector

    def value(self, x: Vector) -> float:
        return self.evaluate(x)[0]

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        factor, d = self.factor, 1 - x + x * self.own
        shared = x * np.einsum("ik,ik->i", factor, factor)
        stiff = np.flatnonzero(shared > _STIFF * d)
        order = np.argsort(d[stiff] / shared[stiff], kind="stable")
        apart = stiff[order[: max(_MOST_APART, factor.shape[1])]]
        d[apart] = 1
        if d.min() <= 0:
            raise _singular()
        weights = x / d
        weights[apart] = 0
        used = np.flatnonzero(weights > 0)
        identity, weighted = np.eye(factor.shape[1]), factor[used] * np.sqrt(weights[used, None])
        lower = cho_factor(identity + weighted.T @ weighted, lower=True)[0]
        inverse = cho_solve((lower, True), identity)
        value, slopes_apart = math.fsum(np.log(d[used])) + _log_determinant(lower), np.empty(0)
        if len(apart):
            reach = factor[apart] @ inverse
            rest = DenseKernel(np.diag(self.own[apart]) + reach @ factor[apart].T)
            more, slopes_apart = rest.evaluate(x[apart])
            _, roots, lower = rest.factorize(x[apart])
            solved = solve_triangular(lower, reach * roots[:, None], lower=True)
            value, inverse = value + more, inverse - solved.T @ solved
        slopes = (self.own - 1 + np.einsum("ik,ik->i", factor @ inverse, factor) / d) / d
        slopes[apart] = slopes_apart
        return value, slopes

    def dense(self) -> Vector:
        return np.asarray(np.diag(self.own) + self.factor @ self.factor.T)


def _log_determinant(lower: Vector) -> float:
    return 2 * float(np.log(lower.diagonal()).sum())


def _singular() -> NumericalError:
    return NumericalError(
        "The kernel is singular on the chosen items, where its log-determinant is −∞; "
        "add ridge=1e-6, or use shrunken-fw, which keeps away from the corners."
    )
