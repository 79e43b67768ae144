"""What users' subclasses rely on without stating it. No other module inspects a class.

Wolfepack's own classes state what they are made of and what is known of their formulas. A user's
class need not, and may redefine a method on which its parent's statements rest.
"""

from typing import Any

_OWN_PACKAGES = ("wolfepack", "wolfepack_solvers", "wolfepack_cluster")


def is_shipped(thing: object) -> bool:
    """Whether its class is one of Wolfepack's own, and not a user's."""
    return type(thing).__module__.partition(".")[0] in _OWN_PACKAGES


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
