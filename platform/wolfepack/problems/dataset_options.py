"""The options in a dataset's text: edges.csv:source=a,target=b."""

import os
import re
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from wolfepack.registry.choices import unknown
from wolfepack.registry.options import Option
from wolfepack_datasets.options import SWITCHES, WORDED, ReadOptions
from wolfepack_solvers.errors import InputError


def split_path(text: str) -> tuple[str, dict[str, str]]:
    """The path and its options. A file that exists under the whole text has none."""
    colons = [found.start() for found in re.finditer(r":(?=\s*\w+\s*=)", text)]
    if not colons or _exists(text):
        return text, {}
    colon = next((colon for colon in colons if _exists(text[:colon])), colons[0])
    options: dict[str, str] = {}
    # A heading may hold a comma.
    for option in re.split(r",(?=\s*\w+\s*=)", text[colon + 1 :]):
        key, _, value = (part.strip() for part in option.partition("="))
        if not value or key.lower() in options:
            raise InputError(
                f"Give the option {key} once, and with a value, in {text!r}.", option=key
            )
        options[key.lower()] = value
    return text[:colon], options


def read_options(given: Mapping[str, object], directed: bool | None) -> ReadOptions:
    """`directed` overrules the option of that name."""
    known = [field.name for field in fields(ReadOptions)]
    values: dict[str, Any] = {}
    for key, value in given.items():
        if key not in known:
            raise unknown("option", key, known, " for a file")
        values[key] = Option(key, bool if key in SWITCHES else str, None).convert(str(value))
    values |= {key: values[key].lower() for key in WORDED if key in values}
    if directed is not None:
        values["directed"] = directed
    return ReadOptions(**values)


def _exists(text: str) -> bool:
    return os.path.lexists(os.path.expanduser(text))  # noqa: PTH111
