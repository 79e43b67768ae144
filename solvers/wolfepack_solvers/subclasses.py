"""What users' subclasses rely on without stating it. No other module inspects a class.

Wolfepack's own classes state what they are made of and what is known of their formulas. A user's
class need not, and may redefine a method on which its parent's statements rest.
"""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any

OWN_PACKAGES = (
    "wolfepack",
    "wolfepack_cluster",
    "wolfepack_dashboards",
    "wolfepack_datasets",
    "wolfepack_machine",
    "wolfepack_solvers",
)
_BOOKKEEPING = {
    *("__module__", "__doc__", "__dict__", "__weakref__", "__annotations__", "__firstlineno__"),
    *("__dataclass_fields__", "__dataclass_params__", "__abstractmethods__", "_abc_impl"),
    *("__slotnames__", "__repr__", "__orig_bases__", "__parameters__"),
    *("__annotate_func__", "__annotations_cache__"),
}


def is_shipped(thing: object) -> bool:
    """Whether its class is one of Wolfepack's own, and not a user's."""
    return _is_own(type(thing))


def is_wholly_shipped(thing: Any) -> bool:
    """Whether that is also true of its options, such as a solver's step rule."""
    if not is_shipped(thing):
        return thing is None or isinstance(thing, str | int | float)
    fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
    return all(is_wholly_shipped(getattr(thing, field.name)) for field in fields)


def extends_shipped(kind: object) -> bool:
    """Whether it is a user's subclass of one of Wolfepack's classes."""
    return isinstance(kind, type) and not _is_own(kind) and any(map(_is_own, kind.__mro__))


def definitions(kind: type) -> list[tuple[str, Any]]:
    """The methods and constants that are written in a class."""
    return sorted((name, member) for name, member in vars(kind).items() if name not in _BOOKKEEPING)


def wrapped_function(thing: object) -> Any:
    """The function inside a decorator's object, such as a compiled kernel; else None."""
    if isinstance(thing, functools.cached_property):
        return thing.func
    return (
        getattr(thing, "__wrapped__", None)
        if callable(thing) or isinstance(thing, classmethod)
        else None
    )


def without_caches(thing: object, state: Mapping[str, Any]) -> dict[str, Any]:
    """Its state, less what is worked out from the rest on first use or is left by a run."""
    kind = type(thing)
    transient = {name for owner in kind.__mro__ for name in vars(owner).get("_transient", ())}
    return {
        name: value
        for name, value in state.items()
        if name not in transient
        and not isinstance(getattr(kind, name, None), functools.cached_property)
    }


def _is_own(kind: type) -> bool:
    return kind.__module__.partition(".")[0] in OWN_PACKAGES


def attributes(thing: object, kinds: tuple[type, ...]) -> list[Any]:
    """The objects of these kinds that it holds, directly or in a list."""
    held = (each if isinstance(each, list | tuple) else [each] for each in vars(thing).values())
    return [member for members in held for member in members if isinstance(member, kinds)]


def redefines(thing: object, method: str, since: str) -> bool:
    """Whether `method` was replaced after the method `since`, which describes it, was written."""
    for owner in (thing, *type(thing).__mro__):
        if since in (defined := getattr(owner, "__dict__", ())):
            return False
        if method in defined:
            return True
    return False


def alias(kind: type, name: str, former: str) -> None:
    """Let a class define a member under either of its two names, and answer to both."""
    for defined, other in ((name, former), (former, name)):
        if defined in vars(kind) and other not in vars(kind):
            setattr(kind, other, vars(kind)[defined])
