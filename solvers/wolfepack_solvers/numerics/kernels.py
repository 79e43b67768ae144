"""How Numba kernels are compiled and spread over threads.

Kernels release the interpreter lock and run on an ordinary thread pool. Unlike Numba's own
threading layers, that is safe under concurrent callers, and idle threads do not spin on cores
that a shard needs.
"""

import functools
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils, event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic

from wolfepack_solvers.numerics import limits
from wolfepack_solvers.numerics.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

BLOCK = 1 << 16
"""Entries in a block of a long vector: 512 KB, so that its temporaries stay in cache."""

_threads: ContextVar[int | None] = ContextVar("threads", default=None)


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. Floating-point operations keep their order."""
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    compiled._cache = KernelCache(compiled)
    return cast(Function, compiled)


def _prefetch(context: Any, array: Any, index: Any) -> Any:
    def emit(target: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = target.make_array(array)(target, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        # To be read, kept in every level of cache, and data rather than code.
        builder.call(hint, [address, word(0), word(3), word(1)])

    return numba.void(array, numba.uint64), emit


prefetch: Callable[[Any, Any], None] = intrinsic(_prefetch)
"""In a kernel, start bringing `array[index]` into cache. An index past the end does no harm."""


def on_compilation(report: Callable[[float], None]) -> AbstractContextManager[object]:
    """On leaving the block, report the seconds it spent compiling or loading kernels, if any."""
    return cast(AbstractContextManager[object], event.install_timer("numba:compiler_lock", report))


_compiler = event.TimingListener()
event.register("numba:compiler_lock", _compiler)


def compiling_seconds() -> float:
    """How long this process has spent compiling or loading kernels."""
    return float(_compiler.duration) if _compiler.done else 0.0


def is_compiling() -> bool:
    """Whether this thread is compiling or loading a kernel."""
    return bool(global_compiler_lock.is_locked())


def usable_cores() -> int:
    """The cores that this process may keep busy, which is the default number of threads."""
    return limits.usable_cores()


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


def blocks(length: int) -> list[slice]:
    """Fixed slices of a vector. Sums taken block by block do not depend on the thread count."""
    return [slice(start, start + BLOCK) for start in range(0, length, BLOCK)]


@functools.cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """One pool for each size and process: a forked child has none of its parent's threads.

    Tasks do not spread further, since a pool that waits on itself would never finish.
    """
    return ThreadPoolExecutor(threads, f"wolfepack-{process}", _threads.set, (1,))
