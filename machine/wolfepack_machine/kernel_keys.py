"""What a kernel is compiled from, as text that is the same in every process.

Numba builds into a kernel the kernels that it calls and the values of the globals that it names,
wherever they are defined. All of these are read from memory, since their files may have changed
since they were imported.
"""

import hashlib
import sys
from enum import Enum, EnumType
from types import CodeType, EllipsisType, FunctionType, ModuleType, NoneType
from typing import Any

import numba
import numpy as np

_LIBRARIES = {"numba", "llvmlite", "numpy", "scipy", *sys.stdlib_module_names}
"""Their functions and modules count by name, and are not looked into."""
_SPELLED_BY_REPR = (
    *(int, float, complex, str, bytes, bytearray, range, NoneType, EllipsisType),
    *(np.generic, np.dtype, numba.types.Type),
)


def ingredients(kernel: object) -> str:
    """The code, constants and options that compiling a kernel takes in.

    Args:
        kernel: What `numba.njit` returned.
    """
    return _Walk().describe(kernel, ())


class _Walk:
    """Looks into each function and module only once, since they may name each other."""

    def __init__(self) -> None:
        self._seen: set[object] = set()

    def describe(self, item: Any, names: tuple[str, ...]) -> str:
        """The item by value. Of a module only `names` count, which its user's code mentions."""
        if isinstance(item, FunctionType):
            return self._function(item)
        if isinstance(item, ModuleType):
            return self._module(item, names)
        if isinstance(item, CodeType):
            parts = (item.co_code, item.co_exceptiontable, item.co_names, item.co_consts)
            return self.describe(parts, names)
        if isinstance(item, tuple):
            members = ", ".join(self.describe(each, names) for each in item)
            return f"{getattr(item, '_fields', '')}({members})"
        if isinstance(item, set | frozenset):
            # The order of a set of strings differs from one process to the next.
            members = ", ".join(sorted(self.describe(each, names) for each in item))
            return f"set({members})"
        if isinstance(item, slice):
            return "slice" + self.describe((item.start, item.stop, item.step), names)
        if isinstance(item, Enum):
            return str(type(item)) + self.describe((item.name, item.value), names)
        if isinstance(item, EnumType):
            return self.describe(tuple(item.__members__.items()), names)
        if isinstance(item, np.ndarray):
            return repr((item.dtype, item.shape, hashlib.sha256(item.tobytes()).hexdigest()))
        if isinstance(item, _SPELLED_BY_REPR):
            return repr(item)
        if isinstance(item, type):
            return repr((item, getattr(item, "_fields", None)))
        if inner := getattr(item, "py_func", None) or getattr(item, "__wrapped__", None):
            # Another kernel, or an intrinsic.
            options = sorted(getattr(item, "targetoptions", {}).items())
            return self.describe((*options, inner), names)
        # A built-in function, or else something that Numba cannot take as a constant.
        return str(getattr(item, "__name__", type(item)))

    def _function(self, function: FunctionType) -> str:
        if function in self._seen or _is_library(function.__module__):
            return f"{function.__module__}.{function.__qualname__}"
        self._seen.add(function)
        names = _names(function.__code__)
        used = [function.__globals__[name] for name in names if name in function.__globals__]
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        return self.describe((function.__code__, function.__defaults__, *used, *cells), names)

    def _module(self, module: ModuleType, names: tuple[str, ...]) -> str:
        if (module, names) in self._seen or _is_library(module.__name__):
            return module.__name__
        self._seen.add((module, names))
        members = tuple(vars(module).get(name) for name in names)
        return module.__name__ + self.describe(members, names)


def _is_library(module_name: str | None) -> bool:
    return (module_name or "").partition(".")[0] in _LIBRARIES


def _names(code: CodeType) -> tuple[str, ...]:
    """The globals and attributes that the code mentions, in its nested functions too."""
    names = code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names += _names(constant)
    return names
