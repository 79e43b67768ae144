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

from wolfepack_machine.blas import limited_blas
from wolfepack_machine.limits import usable_cores

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_threads: ContextVar[int | None] = ContextVar("threads", default=None)


@contextmanager
def use_threads(count: int | None, *, for_blas: bool = False) -> Iterator[None]:
    """Run kernels on a number of threads within the block.

    Args:
        count: The number of threads, or None to keep the present one.
        for_blas: Whether BLAS may use them too. Otherwise it gets one, since the last bits of its
            results depend on the number.
    """
    token = _threads.set(count or _threads.get())
    try:
        with limited_blas(thread_count() if for_blas else 1):
            yield
    finally:
        _threads.reset(token)


def thread_count() -> int:
    """The threads that kernels run on here: as `use_threads` set, or one a usable core."""
    return _threads.get() or usable_cores()


def thread_map(task: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    """The outcomes of a task on several items, worked out side by side, in the items' order.

    Args:
        task: A function of one item. It gains only where it releases the interpreter lock.
        items: What to call it with.
    """
    threads = thread_count() if len(items) > 1 else 1
    if threads == 1:
        return [task(item) for item in items]
    return list(_pool(threads, os.getpid()).map(task, items))


@functools.cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """One pool for each size and process: a forked child has none of its parent's threads.

    Tasks do not spread further, since a pool that waits on itself would never finish.
    """
    return ThreadPoolExecutor(
        max_workers=threads,
        thread_name_prefix=f"wolfepack-{process}",
        initializer=_threads.set,
        initargs=(1,),
    )
