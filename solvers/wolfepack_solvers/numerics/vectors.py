"""The vector type, and the operations on it whose rounding must be repeatable."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wolfepack_solvers.errors import InputError

Vector = NDArray[np.float64]
Numbers = Annotated[Any, "numbers"]
"""A number or an array. As an option on the command line, a number or the name of a file."""


def dot(left: Vector, right: Vector) -> float:
    """The inner product, without BLAS, whose rounding changes with its thread count."""
    return float(np.einsum("i,i->", left, right))


def as_vector(name: str, entries: ArrayLike, dimension: int) -> Vector:
    """`entries` as a contiguous vector. Kernels do not check bounds, so its length is checked."""
    vector = np.ascontiguousarray(entries, dtype=np.float64)
    if vector.shape != (dimension,):
        raise InputError(f"{name} must have shape ({dimension},), not {vector.shape}.")
    return vector


def spread(name: str, entries: ArrayLike, dimension: int, least: float = -np.inf) -> Vector:
    """A private copy of finite `entries`, none below `least`. One number stands for them all."""
    try:
        numbers = np.squeeze(np.array(entries, dtype=np.float64))
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or an array of numbers.") from None
    if np.ndim(entries) == 0:
        numbers = np.full(dimension, numbers)
    vector = as_vector(name, numbers, dimension)
    wrong = vector[~(np.isfinite(vector) & (vector >= least))]
    if wrong.size:
        bound = f" and {least:g} or more" if least > -np.inf else ""
        raise InputError(f"{name} must be finite{bound}, not {wrong[0]:g}.")
    return vector
