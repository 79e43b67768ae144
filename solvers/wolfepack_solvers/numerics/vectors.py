"""The vector type, and the operations on it whose rounding must be repeatable."""

from collections.abc import Callable
from typing import Annotated, Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wolfepack_solvers.errors import InputError, require_count, require_memory
from wolfepack_solvers.numerics.blocks import START, Columns, block_size, is_long, is_uniform
from wolfepack_solvers.numerics.blockwise import space_of, sum_blocks, watch_blocks

Vector = NDArray[np.float64]
"""An array; or, in code that says it runs on slices, a stand-in for one that shards hold."""
Numbers = Annotated[Any, "numbers"]
"""A number or an array. As an option on the command line, a number or the name of a file."""

_BYTES_AN_ENTRY = 8
_LONGEST_ON_SHARDS = 2**31
"""Shards number variables in 32 bits. A shorter vector may lie on them, and need not fit here."""


def dot(left: Vector, right: Vector) -> float:
    """The inner product, without BLAS, whose rounding changes with its thread count."""
    if _is_short(left) and _is_short(right):
        return _dot(left, right)
    return float(sum_blocks(_dot, (left, right))[0])


def total(vector: Vector) -> float:
    """The sum of the entries, with the same bits on an array and on shards."""
    return float(sum_blocks(np.add.reduce, (vector,))[0])


def check_finite(vector: Vector, fail: Callable[[int, float], object]) -> None:
    """Call `fail` with the index and value of the first entry that is not finite, if there is one.

    On shards the check goes with the next round, and so costs none of its own.
    """

    def judge(columns: Columns) -> None:
        if len(columns[0]):
            fail(int(columns[0][0]), float(columns[1][0]))

    if not (_is_short(vector) and np.isfinite(vector).all()):
        watch_blocks(_first_not_finite, (vector,), START, then=judge)


def as_vector(name: str, entries: ArrayLike, dimension: int, *, sliced: bool = False) -> Vector:
    """`entries` as a contiguous vector. Kernels do not check bounds, so its length is checked.

    A vector on shards is gathered, unless `sliced` says that the caller can work on it there.
    """
    if sliced and space_of(entries):
        vector = cast(Vector, entries)
        vector = vector if vector.dtype == np.float64 else vector.astype(np.float64)
    else:
        vector = np.ascontiguousarray(entries, dtype=np.float64)
    if vector.shape != (dimension,):
        raise InputError(f"{name} must have shape ({dimension},), not {vector.shape}.", option=name)
    return vector


def require_dimension(dimension: int) -> None:
    """Refuse a number of variables that is not a count, or of which no vector could be held."""
    require_count("dimension", dimension)
    if dimension > _LONGEST_ON_SHARDS:
        require_vectors(dimension, 1)


def require_vectors(dimension: int, count: int) -> None:
    """Refuse a number of variables if this process cannot hold `count` whole vectors of them."""
    require_memory("dimension", dimension, _BYTES_AN_ENTRY * count * int(dimension))


def uniform_vector(value: float, dimension: int) -> Vector:
    """One number for each variable. A long one is a read-only view that takes no memory."""
    number = np.float64(value)
    return np.broadcast_to(number, dimension) if is_long(dimension) else np.full(dimension, number)


def spread(name: str, entries: ArrayLike, dimension: int, least: float = -np.inf) -> Vector:
    """A private copy of finite `entries`, none below `least`. One number stands for them all.

    A long one is read-only, so that it is sent to shards only once.
    """
    if isinstance(entries, np.ndarray) and is_uniform(entries) and len(entries) == dimension:
        entries = entries[0]
    try:
        numbers = np.squeeze(np.array(entries, dtype=np.float64))
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a number or an array of numbers.", option=name) from None
    one = np.ndim(entries) == 0
    vector = as_vector(name, numbers, 1 if one else dimension)
    wrong = vector[~(np.isfinite(vector) & (vector >= least))]
    if wrong.size:
        bound = f" and {least:g} or more" if least > -np.inf else ""
        raise InputError(f"{name} must be finite{bound}, not {wrong[0]:g}.", option=name)
    if one:
        return uniform_vector(vector[0], dimension)
    vector.setflags(write=not is_long(dimension))
    return vector


def _is_short(vector: object) -> bool:
    """Whether it is an ordinary array of one block, on which NumPy can be called directly."""
    if not isinstance(vector, np.ndarray):
        return False
    return vector.size <= block_size(vector.size) and vector.strides != (0,)


def _dot(left: Vector, right: Vector) -> float:
    return float(np.einsum("i,i->", left, right))


def _first_not_finite(block: Vector, start: int) -> tuple[NDArray[np.intp], Vector]:
    finite = np.isfinite(block)
    wrong = np.empty(0, np.intp) if finite.all() else np.flatnonzero(~finite)[:1]
    return wrong + start, block[wrong]
