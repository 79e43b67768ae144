"""Compiled kernels on disk, in the folder that Numba's settings choose.

Numba's own cache fails on import if it has nowhere to write, and misses a change to a callee or a
constant in another file. It also numbers the variants of a function as they arrive, so two
processes that compile at once, for different processors or types, can each load the other's code.
Here a variant's files are named by everything that went into it.

This takes Numba's private classes, so its version is bounded. If they change all the same, kernels
are compiled anew in each process.
"""

import functools
import hashlib
from contextlib import suppress
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.core import caching

from wolfepack_machine.folders import temporary_cache
from wolfepack_machine.kernel_keys import ingredients

_DIGEST_LENGTH = 20
"""Hexadecimal digits: too many for two variants to collide, and few enough for a file's name."""


class _TemporaryLocator(caching._SourceFileBackedLocatorMixin, caching._CacheLocator):  # type: ignore[misc]
    """The last place to try, when neither the install nor the home folder can be written to."""

    def __init__(self, function: FunctionType, file: str) -> None:
        self._py_file = file
        self._lineno = function.__code__.co_firstlineno

    def get_cache_path(self) -> str:
        return str(temporary_cache() / "kernels" / self.get_suitable_cache_subpath(self._py_file))


class _Storage(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (*caching.CompileResultCacheImpl._locator_classes, _TemporaryLocator)


class _Variant(caching.FunctionCache):  # type: ignore[misc]
    """The files of one kernel, as compiled for one list of types on one kind of processor."""

    _impl_class = _Storage

    def __init__(self, function: FunctionType, digest: str) -> None:
        super().__init__(function)
        self._cache_file = caching.IndexDataCacheFile(
            self.cache_path, f"{self._impl.filename_base}.{digest}", digest
        )


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """Takes the place of a dispatcher's cache. What it cannot read or write is compiled anew.

    No failure of the cache stops a kernel. There may be no folder or no room, unpickling a damaged
    file can raise anything, and so can a Numba whose private names have changed.

    Args:
        dispatcher: What `numba.njit` returned.
    """

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The kernel as compiled earlier for this processor, or None.

        Args:
            signature: The types of its arguments.
            context: Numba's target, which knows the processor.
        """
        with suppress(Exception):
            return self._variant(signature, context.codegen()).load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store a compiled kernel, if there is room and permission.

        Args:
            signature: The types of its arguments.
            compiled: Numba's result of compiling it.
        """
        with suppress(Exception):
            variant = self._variant(signature, compiled.codegen)
            # Saving reads the index first, and a damaged one would never be replaced.
            variant.flush()
            variant.save_overload(signature, compiled)

    @functools.cached_property
    def _ingredients(self) -> str:
        return ingredients(self._dispatcher)

    def _variant(self, signature: Any, codegen: Any) -> _Variant:
        compiler = (numba.__version__, np.__version__, numba.config.BOUNDSCHECK)
        processor = codegen.magic_tuple()
        key = repr((self._ingredients, str(signature), processor, compiler))
        digest = hashlib.sha256(key.encode()).hexdigest()
        return _Variant(self._dispatcher.py_func, digest[:_DIGEST_LENGTH])
