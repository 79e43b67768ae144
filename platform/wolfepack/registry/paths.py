"""Paths inside a setting's text, such as costs.csv:decimal=comma or mine.py:Mine."""

import os
from pathlib import Path
from typing import NamedTuple


class Located(NamedTuple):
    """A file or folder that a piece of text begins by naming.

    Attributes:
        path: Where it is.
        rest: What follows its name: nothing, or a colon and a class's name or options.
    """

    path: Path
    rest: str


def locate(text: str, folder: Path | None = None) -> Located | None:
    """What the text names in `folder`, or else in the current one; None if it names nothing."""
    colons = [position for position, letter in enumerate(text) if letter == ":"]
    for end in [len(text), *reversed(colons)]:
        # Unlike Path's methods, these raise for no name, however long or odd.
        name = os.path.expanduser(text[:end])  # noqa: PTH111
        for path in (folder / name, Path(name)) if folder else (Path(name),):
            if name and os.path.exists(path):  # noqa: PTH110
                return Located(path, text[end:])
    return None


def looks_like_path(text: str) -> bool:
    """Whether it has a dot or a slash, which no name of a solver, rule or dataset has."""
    return any(mark in text for mark in (".", "/", os.sep))


def beside(folder: Path | None, text: str) -> str:
    """The text, made to lead from the current folder to the file that it names in `folder`."""
    found = locate(text, folder) if folder else None
    if found is None or text.startswith((str(found.path), "~")):
        return text
    moved = os.path.relpath(found.path.parent.resolve() / found.path.name)
    return (moved if looks_like_path(moved) else f"./{moved}") + found.rest
