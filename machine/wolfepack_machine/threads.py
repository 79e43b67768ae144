"""Spreading kernels over threads.

Kernels release the interpreter lock and run on an ordinary thread pool. Unlike Numba's own
threading layers, that is safe under concurrent callers, and idle threads do not spin on cores
that a shard needs.
"""

import functools
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from wolfepack_machine.limits import usable_cores

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_threads: ContextVar[int | None] = ContextVar("threads", default=None)


@contextmanager
def use_threads(count: int | None) -> Iterator[None]:
    """Run kernels on `count` threads within the block; None changes nothing."""
    token = _threads.set(count or _threads.get())
    try:
        yield
    finally:
        _threads.reset(token)


def thread_count() -> int:
    """The threads that kernels run on here: as `use_threads` set, or one a usable core."""
    return _threads.get() or usable_cores()


def thread_map(task: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    """`task` applied to each item, side by side, with the outcomes in the items' order."""
    if len(items) <= 1 or (threads := thread_count()) == 1:
        return [task(item) for item in items]
    return list(_pool(threads, os.getpid()).map(task, items))


@functools.cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """One pool for each size and process: a forked child has none of its parent's threads.

    Tasks do not spread further, since a pool that waits on itself would never finish.
    """
    return ThreadPoolExecutor(threads, f"wolfepack-{process}", _threads.set, (1,))
