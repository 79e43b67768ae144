"""A vector that stands for slices on the shards, and reads like a NumPy array."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import DTypeLike

from wolfepack_solvers.numerics.blocks import (
    Array,
    Columns,
    Named,
    Operation,
    Uniform,
    is_uniform,
    join,
)
from wolfepack_solvers.numerics.space import Handle, Space

PIECE = 1 << 18
"""Entries that pass between the coordinator and a shard at a time."""


class Read(NamedTuple):
    """An instruction: reply with these entries of the shard's slice."""

    number: int
    entries: slice


class Write(NamedTuple):
    """An instruction: fill in entries of a new slice, from `offset` on."""

    number: int
    offset: int
    entries: Array


class Sliced(NDArrayOperatorsMixin):
    """It never changes. Arithmetic on it is noted, and done with the next call for an answer.

    Whatever is not defined here gathers the whole vector, and so still works.
    """

    ndim = 1

    def __init__(self, space: Space, dtype: DTypeLike, held: Handle | Uniform) -> None:
        self.space, self.dtype, self._held = space, np.dtype(dtype), held
        self.reference = held if isinstance(held, Uniform) else Named(held.number)
        self.size, self.shape = space.length, (space.length,)
        self.flags = SimpleNamespace(writeable=False)

    def __len__(self) -> int:
        return self.size

    def __repr__(self) -> str:
        return f"<{self.size:,} entries in {len(self.space.spans)} slices>"

    def __bool__(self) -> bool:
        raise ValueError("The truth of a vector is ambiguous; use its any() or all().")

    @property
    def sample(self) -> Array | None:
        """Every `space.stride`-th entry, if that is known without asking the shards."""
        if isinstance(self._held, Uniform):
            return np.broadcast_to(self._held.value, len(range(0, self.size, self.space.stride)))
        return self._held.sample

    @sample.setter
    def sample(self, entries: Array) -> None:
        if isinstance(self._held, Handle):
            self._held.sample = entries

    def pieces(self) -> Iterator[Array]:
        """Its entries in order, a few at a time."""
        self.space.flush()
        for shard, span in enumerate(self.space.spans):
            for first in range(0, len(span), PIECE):
                last = min(first + PIECE, len(span))
                if isinstance(self.reference, Uniform):
                    yield np.full(last - first, self.reference.value)
                else:
                    read = Read(self.reference.number, slice(first, last))
                    yield self.space.transport.call(shard, read)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        self.space.gathers += 1
        whole, start = np.empty(self.size, dtype or self.dtype), 0
        for piece in self.pieces():
            whole[start : (start := start + len(piece))] = piece
        return whole

    def __getitem__(self, index: Any) -> Any:
        return np.asarray(self)[index]

    def __iter__(self) -> Iterator[Any]:
        return iter(np.asarray(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return np.array, (np.asarray(self),)

    def __deepcopy__(self, memo: object = None) -> "Sliced":
        return self

    copy = __copy__ = __deepcopy__

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(out, Sliced) for out in options.get("out", ())):
            raise TypeError("A vector on shards cannot be written into; write x = x + y.")
        if method == "__call__" and not options and ufunc.nout == 1 and not ufunc.signature:
            return self._each(ufunc, *inputs)
        call: dict[str, Any] = {"reduce": ufunc.reduce, "accumulate": ufunc.accumulate}
        call |= {"reduceat": ufunc.reduceat, "outer": ufunc.outer, "at": ufunc.at}
        return _gathering(call.get(method, ufunc), inputs, options)

    def __array_function__(
        self, function: Callable[..., Any], types: object, inputs: Any, options: dict[str, Any]
    ) -> Any:
        if function in _CONSTANTS and set(options) <= {"dtype"}:
            value = inputs[1] if function is np.full_like else _CONSTANTS[function]
            entry = np.array(value, options.get("dtype", self.dtype))
            return place(np.broadcast_to(entry, self.size), self.space)
        if not options and function in _ELEMENTWISE and len(inputs) == 3:
            return self._each(_ELEMENTWISE[function], *inputs)
        if not options and function in _METHODS and len(inputs) == 1:
            return _METHODS[function](self)
        return _gathering(function, inputs, options)

    def astype(self, dtype: DTypeLike) -> Any:
        return self._each(partial(_convert, dtype=np.dtype(dtype)), self)

    def max(self) -> Any:
        return self._by_block(np.maximum.reduce).max()

    def min(self) -> Any:
        return self._by_block(np.minimum.reduce).min()

    def any(self) -> Any:
        return self._by_block(np.any).any()

    def all(self) -> Any:
        return self._by_block(np.all).all()

    def sum(self) -> Any:
        """This gathers, to round as an array does. `vectors.total` does not."""
        return np.asarray(self).sum()

    def _by_block(self, function: Callable[..., Any]) -> Array:
        if isinstance(self.reference, Uniform):
            return np.array([self.reference.value])
        return joined(self.space.ask(Operation(function, (self.reference,), replies=True)))[0]

    def _each(self, function: Callable[..., Any], *inputs: Any) -> Any:
        shapes = [np.shape(each) for each in inputs]
        if not set(shapes) <= {(), self.shape}:
            return _gathering(function, inputs, {})
        operands = [place(v, self.space) if s else v for v, s in zip(inputs, shapes, strict=True)]
        empty = [np.empty(0, v.dtype) if isinstance(v, Sliced) else v for v in operands]
        dtype, handle = function(*empty).dtype, self.space.handle()
        arguments = tuple(v.reference if isinstance(v, Sliced) else v for v in operands)
        self.space.note(Operation(function, arguments, (handle.number,), dtype.str, False, True))
        samples = [v.sample if isinstance(v, Sliced) else v for v in operands]
        if function in _EXACT and all(each is not None for each in samples):
            with np.errstate(all="ignore"):
                handle.sample = function(*samples)
        return Sliced(self.space, dtype, handle)


def place(vector: Any, space: Space) -> Any:
    """The vector on the shards. A read-only array is sent only once."""
    if isinstance(vector, Sliced) and vector.space is space:
        return vector
    array = np.asarray(vector)
    if array.shape != (space.length,):
        raise ValueError(f"A vector of shape {array.shape} cannot join those of {space.length}.")
    if is_uniform(array):
        return Sliced(space, array.dtype, Uniform(array[0]))

    def send() -> Handle:
        space.scatters += 1
        handle = assemble(space, lambda start, stop: array[start:stop], array.dtype)
        handle.sample = array[:: space.stride].copy()
        return handle

    handle = send() if array.flags.writeable else space.remember(array, "entries", send)
    return Sliced(space, array.dtype, handle)


def assemble(space: Space, read: Callable[[int, int], Array], dtype: DTypeLike) -> Handle:
    """A new vector whose entries from `start` to `stop` are `read(start, stop)`, asked in order."""
    handle = space.handle()
    for shard, span in enumerate(space.spans):
        for start in span[::PIECE] or [span.start]:
            stop = min(start + PIECE, span.stop)
            entries = np.asarray(read(start, stop) if span else (), dtype)
            space.transport.call(shard, Write(handle.number, start - span.start, entries))
    return handle


def joined(replies: Sequence[Columns | None]) -> Columns:
    """The replies of all blocks, from those of the shards that have any."""
    return join([reply for reply in replies if reply is not None])


def _gathering(function: Callable[..., Any], inputs: Any, options: dict[str, Any]) -> Any:
    def whole(item: Any) -> Any:
        if isinstance(item, list | tuple):
            return (list if isinstance(item, list) else tuple)(map(whole, item))
        return np.asarray(item) if isinstance(item, Sliced) else item

    return function(*whole(inputs), **{name: whole(item) for name, item in options.items()})


def _where(condition: Any, chosen: Any, other: Any, out: Array | None = None) -> Array:
    return _convert(np.where(condition, chosen, other), out=out)


def _convert(entries: Array, dtype: DTypeLike | None = None, out: Array | None = None) -> Array:
    if out is None:
        return np.asarray(entries, dtype)
    out[:] = entries
    return out


_EXACT = {np.add, np.subtract, np.multiply, np.divide, np.negative, np.minimum, np.maximum, np.clip}
"""These round alike on any processor, so the coordinator can apply them to samples itself."""
_CONSTANTS: dict[Any, int] = {np.zeros_like: 0, np.ones_like: 1, np.full_like: 0}
_ELEMENTWISE: dict[Any, Callable[..., Any]] = {np.where: _where, np.clip: np.clip}
_METHODS: dict[Any, Callable[[Sliced], Any]] = {
    np.max: Sliced.max,
    np.min: Sliced.min,
    np.any: Sliced.any,
    np.all: Sliced.all,
    np.copy: Sliced.copy,
    np.size: len,
    np.ndim: lambda vector: vector.ndim,
    np.shape: lambda vector: vector.shape,
    np.count_nonzero: lambda vector: int(vector.astype(bool)._by_block(np.count_nonzero).sum()),
}
