"""How Numba kernels are compiled, and how long that takes."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils, event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic

try:
    from wolfepack_machine.kernel_cache import KernelCache
except (AttributeError, ImportError):
    # This Numba lacks a private class that the cache is built on.
    _CAN_CACHE = False
else:
    _CAN_CACHE = True

Function = TypeVar("Function", bound=Callable[..., Any])

_COMPILER_EVENT = "numba:compiler_lock"
"""Numba holds this lock for as long as it compiles a kernel or loads one from disk."""


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and run without the interpreter lock.

    Floating-point operations keep their order, and dividing by zero gives what NumPy gives.

    Args:
        function: A function in the subset of Python that Numba compiles.
    """
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    if _CAN_CACHE:
        compiled._cache = KernelCache(compiled)
    return cast(Function, compiled)


def _prefetch(context: Any, array: Any, index: Any) -> Any:
    def emit(target: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = target.make_array(array)(target, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading = word(0)
        in_every_cache_level = word(3)
        as_data = word(1)
        builder.call(hint, [address, for_reading, in_every_cache_level, as_data])

    return numba.void(array, numba.uint64), emit


prefetch: Callable[[Any, Any], None] = intrinsic(_prefetch)
"""In a kernel, start bringing `array[index]` into cache. An index past the end does no harm."""


def on_compilation(report: Callable[[float], None]) -> AbstractContextManager[object]:
    """On leaving the block, report the seconds it spent compiling or loading kernels, if any.

    Args:
        report: Is called with the seconds.
    """
    return cast(AbstractContextManager[object], event.install_timer(_COMPILER_EVENT, report))


_compiler = event.TimingListener()
event.register(_COMPILER_EVENT, _compiler)


def compiling_seconds() -> float:
    """How long this process has spent compiling or loading kernels."""
    return float(_compiler.duration) if _compiler.done else 0.0


def is_compiling() -> bool:
    """Whether this thread is compiling or loading a kernel."""
    return bool(global_compiler_lock.is_locked())
