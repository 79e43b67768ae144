"""Compiled kernels on disk, in the folder that Numba's settings choose.

Numba's own cache fails on import if it has nowhere to write, and misses a change to a callee or a
constant in another file. It also numbers the variants of a function as they arrive, so two
processes that compile at once, for different processors or types, can each load the other's code.
Here a variant's files are named by everything that went into it.
"""

import functools
import hashlib
import sys
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import caching

from wolfepack_machine.folders import temporary_cache

_LIBRARIES = {"numba", "llvmlite", "numpy", "scipy", *sys.stdlib_module_names}


class _TemporaryLocator(caching._SourceFileBackedLocatorMixin, caching._CacheLocator):  # type: ignore[misc]
    def __init__(self, function: FunctionType, file: str) -> None:
        self._py_file, self._lineno = file, function.__code__.co_firstlineno

    def get_cache_path(self) -> str:
        return str(temporary_cache() / "kernels" / self.get_suitable_cache_subpath(self._py_file))


class _Storage(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (*caching.CompileResultCacheImpl._locator_classes, _TemporaryLocator)


class _Variant(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Storage

    def __init__(self, function: FunctionType, digest: str) -> None:
        super().__init__(function)
        self._cache_file = caching.IndexDataCacheFile(
            self.cache_path, f"{self._impl.filename_base}.{digest}", digest
        )


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """Takes the place of a dispatcher's cache. What it cannot read or write is compiled anew.

    Args:
        dispatcher: What `numba.njit` returned.
    """

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled kernel for these types on this processor, or None."""
        if variant := self._variant(signature, context.codegen()):
            # Unpickling a damaged file can raise anything.
            with suppress(Exception):
                return variant.load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store a compiled kernel, if there is room and permission."""
        if variant := self._variant(signature, compiled.codegen):
            with suppress(OSError):
                variant.flush()
                variant.save_overload(signature, compiled)

    @functools.cached_property
    def _source(self) -> list[str]:
        return list(_ingredients(self._dispatcher, (), set()))

    def _variant(self, signature: Any, codegen: Any) -> _Variant | None:
        versions = numba.__version__, np.__version__, numba.config.BOUNDSCHECK
        key = repr((self._source, str(signature), codegen.magic_tuple(), versions))
        try:
            return _Variant(self._dispatcher.py_func, hashlib.sha256(key.encode()).hexdigest()[:20])
        except OSError:
            return None
        except RuntimeError as error:
            if "no locator available" in str(error):
                return None
            raise


def _ingredients(item: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[str]:
    """The code and constants that compiling `item` takes in. `names` are those its user mentions.

    They are read from memory, since the files may have changed since they were imported.
    """
    if isinstance(item, FunctionType):
        if item not in seen and (item.__module__ or "").partition(".")[0] not in _LIBRARIES:
            seen.add(item)
            names = _names(item.__code__)
            used = [item.__globals__[name] for name in names if name in item.__globals__]
            cells = [cell.cell_contents for cell in item.__closure__ or ()]
            yield from _ingredients((item.__code__, item.__defaults__, *used, *cells), names, seen)
    elif isinstance(item, ModuleType):
        yield item.__name__
        if (item, names) not in seen and item.__name__.partition(".")[0] not in _LIBRARIES:
            seen.add((item, names))
            yield from _ingredients(tuple(map(vars(item).get, names)), names, seen)
    elif isinstance(item, CodeType):
        yield repr((item.co_code, item.co_names))
        yield from _ingredients(item.co_consts, names, seen)
    elif isinstance(item, tuple):
        yield f"({len(item)}"
        for each in item:
            yield from _ingredients(each, names, seen)
    elif isinstance(item, np.ndarray):
        yield repr((item.dtype, item.shape, hashlib.sha256(item.tobytes()).digest()))
    elif isinstance(item, int | float | complex | str | bytes | np.generic | type | None):
        yield repr((item, getattr(item, "_fields", None)))
    elif inner := getattr(item, "py_func", None) or getattr(item, "__wrapped__", None):
        # Another kernel, or an intrinsic.
        options = getattr(item, "targetoptions", {}).items()
        yield repr(sorted((k, sorted(v) if isinstance(v, set) else v) for k, v in options))
        yield from _ingredients(inner, names, seen)
    else:
        yield str(getattr(item, "__name__", type(item)))


def _names(code: CodeType) -> tuple[str, ...]:
    nested = (each for each in code.co_consts if isinstance(each, CodeType))
    return (*code.co_names, *(name for each in nested for name in _names(each)))
