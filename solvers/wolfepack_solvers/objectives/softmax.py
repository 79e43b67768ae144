"""The softmax extension, for the most probable set of a determinantal point process."""

from typing import Any

import numpy as np
from scipy.linalg import lapack

from wolfepack_solvers.errors import InputError, RunError, require_non_negative
from wolfepack_solvers.numerics.vectors import Vector, as_vector
from wolfepack_solvers.objectives.base import Objective, Properties, Structure
from wolfepack_solvers.objectives.inputs import as_square

LARGEST = 20_000
_ROUNDING = 1e-6
"""Flaws below this share of the largest entry are put down to the digits of a file."""


class Softmax(Objective):
    """log det(diag(x)(L − I) + I) for a positive semidefinite kernel L, plus ridge × I (6.5).

    One LU factorization gives the value and the gradient, diag((L − I)(diag(x)(L − I) + I)⁻¹).
    """

    upper = 1.0

    def __init__(self, matrix: Any, *, ridge: float = 0.0) -> None:
        require_non_negative("ridge", ridge)
        square = as_square(matrix, "The kernel", signed=True)
        self.dimension = square.shape[0]
        if self.dimension > LARGEST:
            raise InputError(f"softmax works on a dense kernel, of at most {LARGEST:,} items.")
        entries = square.toarray()
        slack = _ROUNDING * np.abs(entries).max()
        if np.abs(entries - entries.T).max() > slack:
            raise InputError("The kernel must be symmetric; average it with its transpose.")
        self._excess = (entries + entries.T) / 2 + (ridge - 1) * np.eye(self.dimension)
        least = np.linalg.eigvalsh(self._excess)[0] + 1
        if least < -slack:
            raise InputError(
                f"The kernel is not positive semidefinite: it has the eigenvalue {least:.4g}; "
                f"correct it, or add ridge={ridge - 1.01 * least:.4g}."
            )
        # If L ⪰ I, adding an item never lowers the determinant.
        self.properties = Properties(
            dr_submodular=True, monotone=least >= 1, non_negative=least >= 1
        )

    def kernel(self) -> Vector:
        """L, with its ridge."""
        return np.asarray(self._excess + np.eye(self.dimension))

    def known_structure(self) -> Structure:
        return Structure(kernel=self.kernel)

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        value, factors, pivots = self._factorize(x)
        inverse, _ = lapack.dgetri(factors, pivots, lwork=64 * self.dimension, overwrite_lu=True)
        return value, np.einsum("ij,ji->i", self._excess, inverse)

    def value(self, x: Vector) -> float:
        return self._factorize(x)[0]

    def _factorize(self, x: Vector) -> tuple[float, Any, Any]:
        mixed = as_vector("x", x, self.dimension)[:, None] * self._excess
        mixed[np.diag_indices(self.dimension)] += 1
        factors, pivots, singular = lapack.dgetrf(mixed)
        if singular:
            raise RunError(
                "The kernel is singular on the chosen items, where its log-determinant is −∞; "
                "add ridge=1e-6, or use shrunken-fw, which keeps away from the corners."
            )
        return float(np.log(np.abs(factors.diagonal())).sum()), factors, pivots
