"""Arrays that grow at the end, and move to disk when they outgrow memory."""

import os
import threading
import uuid
import weakref
from io import BufferedRandom
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from wolfepack_datasets.store.cache import Scratch
from wolfepack_datasets.store.pieces import memory_budget, piece_length, spans

_MOST_HELD = 2**25
"""Bytes. A graph with a longer spool than this is worth keeping in a store."""


def most_held() -> int:
    """The bytes that a spool keeps in memory."""
    return min(memory_budget() // 16, _MOST_HELD)


class Spool:
    """With no scratch folder it stays in memory. Threads may read together once writing is over."""

    def __init__(self, dtype: DTypeLike, scratch: Scratch | None) -> None:
        self._dtype, self._scratch, self._length = np.dtype(dtype), scratch, 0
        self._most_held = most_held() // self._dtype.itemsize
        self._held: list[NDArray[Any]] = []
        self._lock = threading.Lock()
        self._file: BufferedRandom | None = None

    def __len__(self) -> int:
        return self._length

    def append(self, values: NDArray[Any]) -> None:
        self._held.append(np.ascontiguousarray(values, self._dtype))
        self._length += len(values)
        if self._scratch and (self._file or self._length > self._most_held):
            self._spill()
        elif values.base is not None:
            # A view would keep the whole of a larger array alive.
            self._held[-1] = self._held[-1].copy()

    def read(self, span: slice, out: NDArray[Any] | None = None) -> NDArray[Any]:
        out = np.empty(span.stop - span.start, self._dtype) if out is None else out
        if self._file is None:
            out[:] = self.whole()[span]
            return out
        rest = out.data.cast("B")
        position = span.start * self._dtype.itemsize
        while rest.nbytes:
            if not (count := self._read_at(position, rest)):
                raise OSError(0, "a scratch file was cut short")
            rest = rest[count:]
            position += count
        return out

    def whole(self) -> NDArray[Any]:
        """The values of a spool that has stayed in memory."""
        assert self._file is None
        with self._lock:
            if len(self._held) != 1:
                self._held = [np.concatenate([np.empty(0, self._dtype), *self._held])]
            return self._held[0]

    def keep_as(self, path: Path) -> None:
        """Leave the values in a raw file."""
        file = self._spill()
        # Windows neither renames nor removes a file that is open.
        file.close()
        Path(file.name).rename(path)

    def close(self) -> None:
        self._held = []
        if self._file:
            _discard(self._file)

    def _read_at(self, position: int, into: memoryview) -> int:
        """Read bytes of the file from a position on, and say how many there were."""
        assert self._file is not None
        if hasattr(os, "preadv"):
            return os.preadv(self._file.fileno(), [into], position)
        # On Windows threads share the file's one position, and so take turns.
        with self._lock:
            self._file.seek(position)
            count = self._file.readinto(into)
            self._file.seek(0, os.SEEK_END)
        return count

    def _spill(self) -> BufferedRandom:
        if self._file is None:
            assert self._scratch is not None
            self._file = (self._scratch.folder() / uuid.uuid4().hex).open("w+b")
            weakref.finalize(self, _discard, self._file)
        self._file.writelines(values.data for values in self._held)
        self._file.flush()
        self._held = []
        return self._file


class WeightSpool:
    """Weights, which take no room for as long as they are all the same."""

    def __init__(self, scratch: Scratch | None) -> None:
        self._spool = Spool(np.float64, scratch)
        self._length = 0
        self.constant: float | None = 1.0

    def append(self, weights: NDArray[np.float64] | float, count: int) -> None:
        if not count:
            return
        if isinstance(weights, np.ndarray) and weights.min() == weights.max():
            weights = float(weights[0])
        if isinstance(weights, float) and (not self._length or weights == self.constant):
            self.constant = weights
        else:
            self.spelled_out().append(np.broadcast_to(weights, count))
        self._length += count

    def read(self, span: slice) -> NDArray[np.float64]:
        if self.constant is None:
            return self._spool.read(span)
        return np.full(span.stop - span.start, self.constant)

    def spelled_out(self) -> Spool:
        if self.constant is not None:
            for span in spans(self._length, piece_length()):
                self._spool.append(self.read(span))
            self.constant = None
        return self._spool

    def halved(self, scratch: Scratch | None) -> "WeightSpool":
        halves = WeightSpool(scratch)
        if self.constant is not None:
            halves.append(self.constant / 2, self._length)
            return halves
        for span in spans(self._length, piece_length()):
            halves.append(self.read(span) / 2, span.stop - span.start)
        self.close()
        return halves

    def close(self) -> None:
        self._spool.close()


def _discard(file: BufferedRandom) -> None:
    # Closing the raw file drops what a full disk has left in the buffer.
    file.raw.close()
    Path(file.name).unlink(missing_ok=True)
