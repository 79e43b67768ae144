"""A misspelled keyword argument gets the nearest right one."""

import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from wolfepack.registry.choices import unknown
from wolfepack_solvers.errors import InputError

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


class KeywordError(InputError, TypeError):
    """Bad input, which is also what Python raises for an unexpected keyword."""


def suggesting(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    known = inspect.signature(function).parameters

    @functools.wraps(function)
    def checked(*positional: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        for name in keywords.keys() - known:
            error = unknown("argument", name, known, f" for {function.__name__}()")
            raise KeywordError(str(error), option=name)
        return function(*positional, **keywords)

    return checked
