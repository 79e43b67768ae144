"""The syntax that objectives, solvers and generators share: name:key=value,key=value."""

import difflib
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from wolfepack_solvers.errors import InputError

_PLUGIN = re.compile(r"(?P<name>([^=]+\.py|[\w.]+):[A-Za-z_]\w*)(:(?P<options>.*))?")


class Choice(NamedTuple):
    """A registered name, or a class as `file.py:Name` or `package.module:Name`, with options."""

    name: str
    options: Mapping[str, object]

    @classmethod
    def parse(cls, text: str) -> "Choice":
        plugin = _PLUGIN.fullmatch(text.strip())
        if plugin:
            name, listed = plugin["name"], plugin["options"] or ""
        else:
            name, _, listed = text.partition(":")
            name = canonical(name)
        options: dict[str, object] = {}
        for option in filter(str.strip, listed.split(",")):
            key, _, value = (part.strip() for part in option.partition("="))
            if not key or not value:
                raise InputError(f"Options are key=value, separated by commas, not {option!r}.")
            if key in options:
                raise InputError(f"The option {key} is given twice in {text!r}; keep one.")
            options[key] = value
        return cls(name, options)

    def __str__(self) -> str:
        listed = (f"{key}={value}" for key, value in self.options.items() if value is not None)
        return f"{self.name}:{','.join(listed)}".removesuffix(":")


def canonical(name: str) -> str:
    """Names ignore case, and take an underscore for a hyphen."""
    return name.strip().lower().replace("_", "-")


def unknown(what: str, name: str, known: Iterable[str], where: str = "") -> InputError:
    """The error for a name that is not among those known, with the nearest one."""
    names = list(known)
    nearest = difflib.get_close_matches(name, names, n=1)
    nearest = nearest or [other for other in names if len(name) > 2 and name in other]
    if nearest:
        cure = f"did you mean {nearest[0]!r}?"
    else:
        cure = f"choose from {', '.join(names)}." if names else "it takes none."
    return InputError(
        f"There is no {what} {name!r}{where}; {cure}", option=name if what == "option" else None
    )
