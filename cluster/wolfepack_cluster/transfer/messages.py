"""Small messages for many actors: pickled once, with shipped kernels sent by name."""

import io
import pickle
from typing import Any, NamedTuple

import numpy as np
from numba.core.dispatcher import Dispatcher

from wolfepack_cluster.nodes.runtime import ray
from wolfepack_cluster.transfer.payloads import LARGE_BYTES


class Message(NamedTuple):
    pickled: bytes
    buffers: list[Any]
    """The large arrays, which Ray passes on without a copy."""

    @classmethod
    def of(cls, thing: object) -> "Message":
        file, buffers = io.BytesIO(), []

        def in_band(buffer: pickle.PickleBuffer) -> bool:
            if not (small := buffer.raw().nbytes < LARGE_BYTES):
                buffers.append(np.frombuffer(buffer.raw(), np.uint8))
            return small

        _Pickler(file, pickle.HIGHEST_PROTOCOL, buffer_callback=in_band).dump(thing)  # type: ignore[no-untyped-call]
        return cls(file.getvalue(), buffers)

    def open(self) -> Any:
        return pickle.loads(self.pickled, buffers=self.buffers)


class _Pickler(ray.cloudpickle.CloudPickler):
    def reducer_override(self, item: Any) -> Any:
        """Numba would send a kernel's code, and each actor would compile it anew."""
        if isinstance(item, Dispatcher) and item.py_func.__module__.startswith("wolfepack_"):
            return item.py_func.__qualname__
        return super().reducer_override(item)  # type: ignore[no-untyped-call]


def array_bytes(message: Any) -> int:
    """The bytes in the arrays of nested tuples and lists."""
    if isinstance(message, tuple | list):
        return sum(map(array_bytes, message))
    return message.nbytes if isinstance(message, np.ndarray) else 0
