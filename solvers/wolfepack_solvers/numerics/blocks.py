"""The fixed blocks of a long vector, and one pass over them that does several operations.

Blocks depend on the vector's length alone. Threads and shards take whole blocks, so each operation
sees the same arguments, and gives the same bits, however the work is divided.
"""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wolfepack_machine.threads import thread_count, thread_map

Array = NDArray[Any]
Columns = tuple[Array, ...]
"""Each item of the blocks' replies, joined in the blocks' order."""

_THREAD_ENTRIES = 1 << 16
"""Fewer entries are not worth a thread."""
_chosen_size: ContextVar[int | None] = ContextVar("block size", default=None)


def block_size(length: int) -> int:
    """Small enough to stay in cache and to balance shards; large enough to hide Python's cost."""
    if chosen := _chosen_size.get():
        return chosen
    if length <= 1 << 16:
        return 1 << 16
    return 1 << (14 if length <= 1 << 19 else 15 if length <= 1 << 23 else 16)


def sample_stride(length: int) -> int:
    """A vector's sample is every so many of its entries. It is odd, to miss common periods.

    A larger sample leaves fewer candidates for a budget's price, and the cube root evens the two.
    """
    return max(1 << round(length.bit_length() / 3), 8) | 1


def is_long(length: int) -> bool:
    """Whether a vector of this length is worth keeping in slices."""
    return length > 4 * block_size(length)


@contextmanager
def use_block_size(size: int) -> Iterator[None]:
    """Cut vectors into blocks of `size`, so that tests can slice small ones. It changes bits."""
    token = _chosen_size.set(size)
    try:
        yield
    finally:
        _chosen_size.reset(token)


class Position(Enum):
    START = "start"


START = Position.START
"""As an argument, the index in the whole vector of the block's first entry."""


class Named(NamedTuple):
    """As an argument, the block of the vector with this number."""

    number: int


class Uniform(NamedTuple):
    """As an argument, a block whose entries are all `value`."""

    value: np.generic


class Operation(NamedTuple):
    """`function(*arguments, *outputs)` on each block, or NumPy's `function(*arguments, out=…)`."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    outputs: tuple[int, ...] = ()
    dtype: str = "float64"
    replies: bool = False
    elementwise: bool = False

    @property
    def reads(self) -> list[int]:
        return [each.number for each in self.arguments if isinstance(each, Named)]


def run_pass(
    operations: Sequence[Operation], vectors: Mapping[int, Array], span: range, size: int
) -> list[Columns | None]:
    """Do all the operations on one block of `span` before the next, and return their replies.

    `vectors` holds that span of each input, and of each output to keep. Other outputs never leave
    the cache.
    """
    inputs = {number: read_only(vector) for number, vector in vectors.items()}

    def run(starts: range) -> list[list[Any]]:
        scratch = {
            number: np.empty(size, operation.dtype)
            for operation in operations
            for number in operation.outputs
            if number not in vectors
        }
        sources = inputs | {number: read_only(array) for number, array in scratch.items()}
        replies: list[list[Any]] = []
        with np.errstate(all="ignore"):
            for start in starts:
                length, offset = min(size, span.stop - start), start - span.start
                kept, passing = slice(offset, offset + length), slice(length)
                read = {n: v[passing if n in scratch else kept] for n, v in sources.items()}
                replies.append(row := [])
                for each in operations:
                    written = [
                        scratch[n][passing] if n in scratch else vectors[n][kept]
                        for n in each.outputs
                    ]
                    row.append(_apply(each, read, written, start, length))
        return replies

    starts = span[::size]
    threads = len(span) // _THREAD_ENTRIES
    threads = min(thread_count(), threads) if threads > 1 else 1
    count = min(4 * threads, len(starts)) if threads > 1 else 1
    cuts = [len(starts) * k // count for k in range(count + 1)]
    runs = thread_map(run, [starts[first:last] for first, last in pairwise(cuts)])
    rows = [row for replies in runs for row in replies]
    return [
        join([row[k] for row in rows]) if operation.replies and rows else None
        for k, operation in enumerate(operations)
    ]


def _apply(
    operation: Operation, read: Mapping[int, Array], written: list[Array], start: int, length: int
) -> Any:
    arguments = list(operation.arguments)
    for k, argument in enumerate(arguments):
        if isinstance(argument, Named):
            arguments[k] = read[argument.number]
        elif isinstance(argument, Uniform):
            # NumPy may round a strided operand differently, so it gets what a plain run gives it.
            spread = np.broadcast_to if operation.elementwise else filled
            arguments[k] = spread(argument.value, length)
        elif argument is START:
            arguments[k] = start
    if operation.elementwise:
        return operation.function(*arguments, out=written[0])
    return operation.function(*arguments, *written)


def join(replies: Sequence[Any]) -> Columns:
    """Replies that are numbers, arrays or tuples of those, joined item by item."""
    items = zip(*replies, strict=True) if isinstance(replies[0], tuple) else [replies]
    return tuple(np.concatenate(item) if np.ndim(item[0]) else np.array(item) for item in items)


def is_uniform(vector: Array) -> bool:
    """Whether it is a view that repeats one number, and so takes no memory."""
    return vector.strides == (0,) and len(vector) > 0


def filled(value: np.generic, length: int) -> Array:
    """A block of one number that kernels can take: contiguous, read-only and shared."""
    return _filled(value.tobytes(), value.dtype, length)


@functools.lru_cache(16)
def _filled(value: bytes, dtype: np.dtype[Any], length: int) -> Array:
    return read_only(np.frombuffer(value, dtype).repeat(length))


def read_only(array: Array) -> Array:
    """A read-only view. Numba compiles a kernel again for each mix of writeable and read-only."""
    view = array.view()
    view.setflags(write=False)
    return view
