"""Whether a symmetric matrix is semidefinite, judged alike whatever its variables' units are."""

import numpy as np

from wolfepack_solvers.numerics.vectors import Vector

EPSILON = float(np.finfo(np.float64).eps)


def units_of(matrix: Vector) -> Vector:
    """√|Mᵢᵢ|. A variable whose diagonal entry is 0 has no unit, and gets a tiny one."""
    units = np.sqrt(np.abs(matrix.diagonal()))
    return np.where(units > 0, units, EPSILON * (np.sqrt(np.abs(matrix).max()) or 1.0))


def least_eigenvalue(matrix: Vector, units: Vector) -> tuple[float, float]:
    """Of the matrix with each variable in its unit, and how far rounding may have moved it."""
    spectrum = np.linalg.eigvalsh(matrix / units / units[:, None])
    return float(spectrum[0]), 4 * EPSILON * np.sqrt(len(units)) * np.abs(spectrum).max(initial=1)
