"""Sending objects that hold large arrays to actors, with each array sent at most once."""

import io
import pickle
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from wolfepack_cluster.nodes.runtime import ray
from wolfepack_cluster.transfer.byte_ranges import ByteRange
from wolfepack_cluster.transfer.sources import Provided
from wolfepack_solvers.errors import InputError
from wolfepack_solvers.numerics.blocks import is_uniform

LARGE_BYTES = 100_000
"""Ray sends a smaller argument with the call, and a larger one through its object store."""


class Payload(NamedTuple):
    pickled: bytes
    byte_ranges: list[ByteRange]
    arrays: list[Any]
    """References to Ray's object store. An array that was writeable is copied out of it."""

    def open(self) -> Any:
        arrays = ray.get(self.arrays)

        class Unpickler(pickle.Unpickler):
            def persistent_load(_, tag: Any) -> Any:
                index, dtype, shape, writeable = tag
                if isinstance(index, np.generic):
                    return np.broadcast_to(index, shape)
                if dtype is None:
                    return arrays[index].copy() if writeable else arrays[index]
                return self.byte_ranges[index].map().view(dtype).reshape(shape)

        return Unpickler(io.BytesIO(self.pickled)).load()[1]


class Recipient:
    """What an actor needs in order to take payloads."""

    def answer(self) -> None:
        """Returns as soon as the actor has its cores."""

    def missing(self, byte_ranges: list[ByteRange]) -> list[tuple[ByteRange, int]]:
        wanted = {(each.path, piece): each for each in byte_ranges for piece in each.missing()}
        return [(byte_range, piece) for (_, piece), byte_range in wanted.items()]

    def keep(self, byte_range: ByteRange, piece: int, data: Any) -> None:
        byte_range.keep(piece, data)


class Packer:
    """Remembers each array that it has put in the object store, for as long as the array lives."""

    def __init__(self) -> None:
        self._stored: dict[int, Any] = {}

    def pack(self, thing: object) -> Payload:
        buffer, payload = io.BytesIO(), Payload(b"", [], [])

        class Pickler(ray.cloudpickle.CloudPickler):
            def persistent_id(_, item: object) -> Any:
                return self._set_aside(item, payload) if isinstance(item, np.ndarray) else None

        with _refusing_the_unsendable():
            Pickler(buffer, pickle.HIGHEST_PROTOCOL).dump((Provided(), thing))  # type: ignore[no-untyped-call]
        return payload._replace(pickled=buffer.getvalue())

    def _set_aside(self, array: Any, payload: Payload) -> Any:
        if is_uniform(array) and not array.dtype.hasobject:
            return array[0], None, array.shape, False
        if byte_range := ByteRange.of(array):
            payload.byte_ranges.append(byte_range)
            return len(payload.byte_ranges) - 1, array.dtype.str, array.shape, False
        if array.nbytes < LARGE_BYTES or array.dtype.hasobject:
            return None
        if id(array) not in self._stored:
            self._stored[id(array)] = ray.put(np.asarray(array))
            weakref.finalize(array, self._stored.pop, id(array), None)
        payload.arrays.append(self._stored[id(array)])
        return len(payload.arrays) - 1, None, None, array.flags.writeable


def supply(
    actors: list[Any], payloads: list[Payload], gather: Callable[[list[Any]], list[Any]]
) -> None:
    """Ship the pieces of stores that each actor's node lacks for its payload.

    `gather` waits for one call to each actor, so only a piece an actor is in flight at a time.
    """
    if not any(payload.byte_ranges for payload in payloads):
        return
    wanted = gather(
        [a.missing.remote(p.byte_ranges) for a, p in zip(actors, payloads, strict=True)]
    )
    while any(wanted):
        calls = []
        for actor, pieces in zip(actors, wanted, strict=True):
            if pieces:
                byte_range, piece = pieces.pop()
                calls.append(actor.keep.remote(byte_range, piece, byte_range.read(piece)))
            else:
                calls.append(actor.answer.remote())
        gather(calls)


def ship_source(module: ModuleType) -> None:
    """Send this module's code with whatever comes from it, since other nodes may not have it."""
    ray.cloudpickle.register_pickle_by_value(module)


@contextmanager
def _refusing_the_unsendable() -> Iterator[None]:
    try:
        yield
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"The problem cannot be sent to other processes ({error.__cause__ or error}); keep "
            "open files, locks and connections out of it, or run it with --shards 0."
        ) from error
