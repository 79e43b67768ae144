"""The syntax that objectives, solvers and generators share: name:key=value,key=value."""

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from wolfepack.registry.paths import beside, locate, looks_like_path
from wolfepack_solvers.errors import InputError

_CODE_FILE = r"(?:(?!:\s*[\w.]+\s*=).)+?\.py"
"""A path to Python code. It may hold any sign, but not the ":key=" with which options begin."""
_PLUGIN = re.compile(rf"(?P<name>({_CODE_FILE}|[\w.]+):[A-Za-z_]\w*)(:(?P<options>.*))?")


class Choice(NamedTuple):
    """A registered name, or a class as `file.py:Name` or `package.module:Name`, with options."""

    name: str
    options: Mapping[str, object]

    @classmethod
    def of(cls, given: "str | Choice") -> "Choice":
        """The choice that is given, or that the text spells."""
        return given if isinstance(given, Choice) else cls.parse(given)

    @classmethod
    def parse(cls, text: str, folder: Path | None = None) -> "Choice":
        """Read the text. A comma ends an option, unless it is in the path of a file that exists.

        Args:
            text: The name, with any options.
            folder: Where to look for such a file, besides the current folder.
        """
        plugin = _PLUGIN.fullmatch(text.strip())
        if plugin:
            name, listed = plugin["name"], plugin["options"] or ""
        else:
            name, _, listed = text.partition(":")
            name = canonical(name)
        options: dict[str, object] = {}
        for option in _split_options(listed, folder):
            key, _, value = (part.strip() for part in option.partition("="))
            if not key or not value:
                problem = f"Options are key=value, separated by commas, not {option!r}"
                if options and not value and re.search(r"/|\.[a-zA-Z]", option):
                    problem += "; if that is the end of a path, there is no such file"
                raise InputError(f"{problem}.")
            if key in options:
                raise InputError(f"The option {key} is given twice in {text!r}; keep one.")
            options[key] = value
        return cls(name, options)

    def beside(self, folder: Path | None) -> "Choice":
        """The same, with each path that names something in `folder` made to lead there."""

        def moved(value: Any) -> Any:
            is_path = isinstance(value, str) and looks_like_path(value)
            return beside(folder, value) if is_path else value

        return Choice(moved(self.name), {key: moved(value) for key, value in self.options.items()})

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


def _split_options(listed: str, folder: Path | None) -> Iterator[str]:
    """Each key=value of a list."""
    pieces = listed.split(",")
    while pieces:
        count = _pieces_of_first(pieces, folder)
        option = ",".join(pieces[:count])
        del pieces[:count]
        if option.strip():
            yield option


def _pieces_of_first(pieces: list[str], folder: Path | None) -> int:
    """How many pieces the first option has: one, and one more for each comma in its path."""
    value = ",".join(pieces).partition("=")[2].lstrip() if "=" in pieces[0] else ""
    commas = [position for position, letter in enumerate(value) if letter == ","]
    for end in reversed([*commas[1:], len(value)] if commas else []):
        text = value[:end].rstrip()
        if (found := locate(text, folder)) and "," not in found.rest:
            return text.count(",") + 1
    return 1
