"""How Numba kernels are compiled, and how long that takes."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils, event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic

from wolfepack_machine.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and run without the interpreter lock.

    Floating-point operations keep their order.
    """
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
