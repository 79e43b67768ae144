"""Options: the typed parameters of a class or function, and values for them from text."""

import builtins
import dataclasses
import functools
import inspect
import math
import types
import typing
from collections.abc import Callable
from typing import Any, NamedTuple

from pydantic import PydanticUserError, TypeAdapter, ValidationError

from wolfepack_solvers.errors import InputError
from wolfepack_solvers.named.layouts import Layout
from wolfepack_solvers.numerics.vectors import Numbers

REQUIRED = inspect.Parameter.empty


class Option(NamedTuple):
    name: str
    type: Any
    default: Any
    layout: "builtins.type[Layout] | None" = None
    """How to read a file that is named as its value; None if it takes no file of numbers."""

    def convert(self, value: object) -> Any:
        """The value as this option's type. Text is parsed, and 1e6 is a whole number."""
        if not isinstance(value, str):
            return value
        try:
            adapter = _adapter(self.type)
        except (PydanticUserError, TypeError):
            raise InputError(
                f"{self.name} cannot be given as text; pass it from Python.", option=self.name
            ) from None
        for candidate in (value, _number(value), value.lower()):
            try:
                return adapter.validate_python(candidate)
            except ValidationError as error:
                if candidate is value:
                    reasons = (each["msg"].split(", unable")[0] for each in error.errors())
                    expected = " or ".join(
                        text.removeprefix("Input should be ") for text in reasons
                    )
        raise InputError(f"{self.name} should be {expected}, not {value!r}.", option=self.name)


def options_of(factory: Callable[..., Any]) -> dict[str, Option]:
    """Its parameters. One with no annotation takes the type of its default, or else any number."""
    if dataclasses.is_dataclass(factory):
        hints = typing.get_type_hints(factory)
        annotated = typing.get_type_hints(factory, include_extras=True)
        return {
            field.name: Option(
                field.name, hints[field.name], _default(field), _layout(annotated[field.name])
            )
            for field in dataclasses.fields(factory)
            if field.init
        }
    options = {}
    for name, parameter in inspect.signature(factory, eval_str=True).parameters.items():
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        kind, default = parameter.annotation, parameter.default
        if kind is REQUIRED:
            kind = int | float if default is REQUIRED or default is None else type(default)
        options[name] = Option(name, kind, default, _layout(kind))
    return options


def _layout(kind: Any) -> type[Layout] | None:
    """The mark in a type such as `Annotated[Numbers, ByVariable]`, which may be optional."""
    if isinstance(kind, type) and issubclass(kind, Layout):
        return kind
    if kind == Numbers:
        return Layout
    if typing.get_origin(kind) not in (typing.Annotated, typing.Union, types.UnionType):
        return None
    return next(filter(None, map(_layout, typing.get_args(kind))), None)


@functools.lru_cache(256)
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _default(field: dataclasses.Field[Any]) -> Any:
    if field.default_factory is not dataclasses.MISSING:
        return field.default_factory()
    return REQUIRED if field.default is dataclasses.MISSING else field.default


def _number(text: str) -> float | str:
    try:
        return number if math.isfinite(number := float(text)) else text
    except ValueError:
        return text
