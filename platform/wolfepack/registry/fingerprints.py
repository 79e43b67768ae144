"""A hash of an object's state and of the user's code behind it, the same in any process."""

import copyreg
import hashlib
import secrets
import sys
from collections.abc import Mapping
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from wolfepack.registry import plugins
from wolfepack.registry.imports import is_installed
from wolfepack_solvers import subclasses
from wolfepack_solvers.numerics.blocks import is_uniform

_PIECE = 1 << 18


def fingerprint(*things: object) -> str:
    """Things that differ get different hashes. One that cannot be looked into gets a new one."""
    walk = _Walk()
    try:
        walk.add(things)
    except Exception:
        return secrets.token_hex(8)
    return walk.hash.hexdigest()[:16]


class _Walk:
    def __init__(self) -> None:
        self.hash = hashlib.sha256()
        self._entered: dict[int, tuple[int, object]] = {}

    def add(self, item: Any) -> None:
        if item is None or type(item) in (bool, int, float, complex, str, bytes, range):
            self._write(repr(item))
        elif isinstance(item, np.ndarray) and not item.dtype.hasobject:
            self._add_array(item)
        elif type(item) in (tuple, frozenset, set):
            members = item if type(item) is tuple else sorted(map(fingerprint, item))
            self._add_all(type(item).__name__, members)
        elif id(item) in self._entered:
            self._write(f"again {self._entered[id(item)][0]}")
        else:
            self._entered[id(item)] = len(self._entered), item
            self._add_all(*self._parts(item))

    def _parts(self, item: Any) -> tuple[str, Any]:
        if type(item) in (list, dict):
            return type(item).__name__, item.items() if type(item) is dict else item
        if isinstance(item, ModuleType):
            sources = {} if _is_library(item.__name__) else plugins.share(item)
            return item.__name__, sorted(source.text for source in sources.values())
        if isinstance(item, CodeType):
            return "code", (item.co_code, item.co_consts, item.co_names, item.co_exceptiontable)
        if isinstance(item, type | FunctionType):
            return item.__qualname__, self._definition(item)
        if isinstance(item, property):
            return "property", (item.fget, item.fset)
        if (wrapped := subclasses.wrapped_function(item)) is not None:
            return "wrapped", (wrapped,)
        reduce = copyreg.dispatch_table.get(type(item))
        reduced: Any = reduce(item) if reduce else item.__reduce_ex__(4)
        if isinstance(reduced, str):
            return reduced, ()
        make, arguments, state, members, entries = (*reduced, None, None, None)[:5]
        if isinstance(state, Mapping):
            state = sorted(subclasses.without_caches(item, state).items())
        return "object", (make, arguments, state, [*(members or ())], [*(entries or ())])

    def _definition(self, item: Any) -> list[Any]:
        """A library's class or function counts by its name, and a user's by what it does."""
        name, module = item.__module__, sys.modules.get(item.__module__)
        cells = [cell.cell_contents for cell in getattr(item, "__closure__", None) or ()]
        if _is_library(name) and not subclasses.extends_shipped(item):
            return [name, cells if "<locals>" in item.__qualname__ else None]
        # An edit elsewhere in a script changes nothing, but what the script imports must travel.
        sources = plugins.share(module) if module else {}
        found: list[Any] = [sorted(each.text for key, each in sources.items() if key != "__main__")]
        if isinstance(item, type):
            return [*found, item.__bases__, subclasses.definitions(item)]
        used = [(key, item.__globals__[key]) for key in _names(item.__code__) & {*item.__globals__}]
        return [*found, item.__code__, item.__defaults__, item.__kwdefaults__, cells, sorted(used)]

    def _add_array(self, array: Any) -> None:
        self._write(f"{array.dtype.str}{array.shape}")
        if is_uniform(array):
            self.hash.update(array[:1].tobytes())
            return
        flat = array.reshape(-1)
        for start in range(0, len(flat), _PIECE):
            self.hash.update(flat[start : start + _PIECE].tobytes())

    def _add_all(self, kind: str, members: Any) -> None:
        self._write(f"{kind} of {len(members)}")
        for member in members:
            self.add(member)

    def _write(self, text: str) -> None:
        self.hash.update(text.encode(errors="backslashreplace") + b"\0")


def _is_library(name: str | None) -> bool:
    top = (name or "").partition(".")[0]
    if top in subclasses.OWN_PACKAGES or top in sys.stdlib_module_names:
        return True
    return top != "__main__" and is_installed(getattr(sys.modules.get(top), "__file__", None) or "")


def _names(code: CodeType) -> set[str]:
    inner = (_names(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)
