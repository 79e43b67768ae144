"""Running a function over the blocks of vectors, with the same bits on arrays and on shards.

The function is a kernel or is defined at the top of a module. For each block it is called as
`function(*blocks, *constants, *outputs)`. The blocks are contiguous and only for reading, `START`
among the constants becomes the index of the block's first entry, and it must fill every output.
An array that it returns must not be a view of a block.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, cast, overload

import numpy as np
from numpy.typing import DTypeLike, NDArray

from wolfepack_solvers.numerics.blocks import (
    START,
    Array,
    Columns,
    Named,
    Operation,
    Uniform,
    block_size,
    is_uniform,
    join,
    run_pass,
    sample_stride,
)
from wolfepack_solvers.numerics.sliced import PIECE, Sliced, assemble, joined, place
from wolfepack_solvers.numerics.space import Space

Function = Callable[..., Any]
_Vector = NDArray[np.float64]


@overload
def map_blocks(function: Function, vectors: Sequence[Array], *constants: Any) -> _Vector: ...
@overload
def map_blocks(
    function: Function, vectors: Sequence[Array], *constants: Any, outputs: int
) -> tuple[_Vector, ...]: ...
def map_blocks(
    function: Function, vectors: Sequence[Array], *constants: Any, outputs: int | None = None
) -> Any:
    """The vector that the function fills, or a tuple of `outputs`. On shards it takes no round."""
    made = _run(function, vectors, constants, outputs or 1, None)
    return tuple(made) if outputs else made[0]


def collect_blocks(
    function: Function,
    vectors: Sequence[Array],
    *constants: Any,
    outputs: int = 0,
    sampled: bool = False,
) -> tuple[Any, ...]:
    """An array for each number or array that the function returns, and then its outputs.

    Each array joins what the blocks returned, in their order. On shards it takes one round.
    If `sampled`, that round also brings the `sample` of the first vector and of the outputs. Given
    those of x and the gradient, a budget's oracle and its projection each save a round.
    """
    columns: list[Array] = []
    made = _run(function, vectors, constants, outputs, columns.extend)
    if space := space_of(*vectors):
        if sampled:
            _request_samples([place(vector, space) for vector in (vectors[0], *made)])
        space.flush()
    return (*columns, *made)


def sum_blocks(
    function: Function,
    vectors: Sequence[Array],
    *constants: Any,
    outputs: int = 0,
    sampled: bool = False,
) -> tuple[Any, ...]:
    """The sum over all blocks of each number that the function returns, and then its outputs."""
    if _is_one_block(vectors):
        reply, made = _call(function, vectors, constants, outputs)
        return (*reply, *made) if isinstance(reply, tuple) else (reply, *made)
    items = collect_blocks(function, vectors, *constants, outputs=outputs, sampled=sampled)
    sums = len(items) - outputs
    return (*(np.add.reduce(item, initial=-0.0).item() for item in items[:sums]), *items[sums:])


def watch_blocks(
    function: Function, vectors: Sequence[Array], *constants: Any, then: Callable[[Columns], object]
) -> None:
    """Hand `then` what `collect_blocks` would return: on shards, as part of the next round."""
    _run(function, vectors, constants, 0, then)


def sample(vectors: Sequence[Array]) -> tuple[Array, ...]:
    """Every `sample_stride`-th entry of each vector. On shards it takes a round at most."""
    if space := space_of(*vectors):
        placed = [place(vector, space) for vector in vectors]
        if _request_samples(placed):
            space.flush()
        return tuple(np.ascontiguousarray(vector.sample) for vector in placed)
    return tuple(vector[:: sample_stride(len(vector))].copy() for vector in vectors)


def space_of(*vectors: object) -> Space | None:
    """Where the vectors are held, if any of them is on shards."""
    for vector in vectors:
        if isinstance(vector, Sliced):
            return vector.space
    return None


def beside(vector: Array, like: object) -> Array:
    """The vector, on shards if `like` is. A read-only array is sent only once."""
    space = space_of(like)
    return place(vector, space) if space else vector


def indices_like(vector: Array) -> NDArray[np.intp]:
    """0, 1, 2 and so on, one for each entry, held as the vector is."""
    if space_of(vector):
        return map_blocks(_count, (vector,), START).astype(np.intp)
    return np.arange(len(vector))


def pieces(vector: Array) -> Iterator[Array]:
    """The entries in order, as arrays of at most 2 MiB. Their lengths depend on the shards."""
    if space_of(vector):
        return cast(Sliced, vector).pieces()
    starts = range(0, len(vector), PIECE)
    return (np.ascontiguousarray(vector[start : start + PIECE]) for start in starts)


def from_pieces(
    read: Callable[[int, int], Array], like: Array, dtype: DTypeLike = np.float64
) -> Any:
    """A vector held as `like` is, whose entries from `start` to `stop` are `read(start, stop)`."""
    if space := space_of(like):
        return Sliced(space, dtype, assemble(space, read, dtype))
    return np.array(read(0, len(like)), dtype)


def _request_samples(vectors: Sequence[Any]) -> bool:
    """Have the next round bring the samples that are not known, and say whether there are any."""

    def keep(columns: Columns) -> None:
        for vector, entries in zip(unknown, columns, strict=True):
            vector.sample = entries

    if unknown := [vector for vector in vectors if vector.sample is None]:
        watch_blocks(_every, unknown, START, unknown[0].space.stride, then=keep)
    return bool(unknown)


def _count(block: Array, start: int, indices: Array) -> None:
    indices[:] = np.arange(start, start + len(block))


def _every(*arguments: Any) -> tuple[Array, ...]:
    *blocks, start, stride = arguments
    return tuple(block[-start % stride :: stride].copy() for block in blocks)


def _is_one_block(vectors: Sequence[Array]) -> bool:
    length = len(vectors[0])
    return length <= block_size(length) and Sliced not in map(type, vectors)


def _call(
    function: Function, vectors: Sequence[Array], constants: Sequence[Any], outputs: int
) -> tuple[Any, list[Array]]:
    """The short way for a small problem, whose steps take microseconds.

    The vectors go as they are, since Numba is slow to take a read-only array.
    """
    length, *others = {*map(len, vectors)}
    if others:
        raise ValueError(f"Vectors of lengths {[*map(len, vectors)]} do not go together.")
    if id(START) in map(id, constants):
        constants = [0 if constant is START else constant for constant in constants]
    made = [np.empty(length) for _ in range(outputs)]
    return function(*map(np.ascontiguousarray, vectors), *constants, *made), made


def _run(
    function: Function,
    vectors: Sequence[Array],
    constants: Sequence[Any],
    outputs: int,
    then: Callable[[Columns], object] | None,
) -> list[Any]:
    if _is_one_block(vectors):
        reply, made = _call(function, vectors, constants, outputs)
        if then:
            then(join([reply]))
        return made
    if space := space_of(*vectors):
        placed = [place(vector, space) for vector in vectors]
        handles = [space.handle() for _ in range(outputs)]
        arguments = (*(vector.reference for vector in placed), *constants)
        numbers = tuple(handle.number for handle in handles)
        operation = Operation(function, arguments, numbers, replies=then is not None)
        space.note(operation, then and (lambda replies: then(joined(replies))))
        return [Sliced(space, np.float64, handle) for handle in handles]
    length = len(vectors[0])
    if any(len(vector) != length for vector in vectors):
        raise ValueError(f"Vectors of lengths {[*map(len, vectors)]} do not go together.")
    held = {k: np.ascontiguousarray(v) for k, v in enumerate(vectors) if not is_uniform(v)}
    blocks = [Named(k) if k in held else Uniform(v[0]) for k, v in enumerate(vectors)]
    filled = {len(vectors) + k: np.empty(length) for k in range(outputs)}
    operation = Operation(function, (*blocks, *constants), (*filled,), replies=then is not None)
    (columns,) = run_pass([operation], held | filled, range(length), block_size(length))
    if then and columns:
        then(columns)
    return [*filled.values()]
