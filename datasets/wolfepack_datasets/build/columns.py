"""Which columns of an edge table hold the ends and the weight."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from wolfepack_datasets.errors import DatasetError
from wolfepack_datasets.options import AS_FOUND, ReadOptions

_THINGS = "node|vertex|user|person|id|name|author|character|member|gene|protein|numericid"
_PAIRS = [
    (
        rf"({_THINGS})?({first})({_THINGS})?(id|name|label)?",
        rf"({_THINGS})?({second})({_THINGS})?(id|name|label)?",
    )
    for first, second in [
        ("source|src", "target|tgt|dst|dest|destination"),
        ("source|src|from|origin", "target|tgt|dst|dest|destination|to"),
        ("sender", "receiver|recipient"),
        ("follower", "followee|followed"),
        ("citing", "cited"),
    ]
] + [
    (rf"({_THINGS}|v)(id)?[1a]", rf"({_THINGS}|v)(id)?[2b]"),
    ("u", "v"),
    ("i", "j"),
    ("row", "col|column"),
]
"""Patterns for the headings of the two ends, the surest first."""
_WEIGHTS = ["(edge)?weights?", "w|wt|wgt", "value|count|strength"]


class Columns(NamedTuple):
    source: int
    target: int
    weight: int | None


def plain(heading: str) -> str:
    """A heading without its case, punctuation and any unit in brackets."""
    bare = re.sub(r"(?<=\w)\s*[(\[][^()\[\]]*[)\]]$", "", unicodedata.normalize("NFC", heading))
    return re.sub(r"[\W_]", "", bare).casefold()


def find_columns(header: Sequence[str], options: ReadOptions = AS_FOUND) -> Columns | None:
    """The columns that the options and a header name, or None if the ends are not among them.

    If the options give some of the columns, ends that nothing names are the first that are left.
    """
    given: dict[str, int] = {}
    for role, name in options.columns.items():
        if (column := _given(header, name)) is None:
            return None
        given[role] = column
    if len(set(given.values())) < len(given):
        raise DatasetError("The source, target and weight must be different columns; correct one.")
    free = {place: plain(name) for place, name in enumerate(header) if place not in given.values()}
    found = ([_first(free, pattern) for pattern in pair] for pair in _PAIRS)
    roles = ({"source": source, "target": target} | given for source, target in found)
    chosen = next((pair for pair in roles if None not in pair.values()), {**given})
    weight = given.get("weight")
    if weight is None and not options.unweighted:
        weight = find_weight(free)
    rest = (place for place in free if place != weight and given)
    source, target = (
        chosen[end] if end in chosen else next(rest, None) for end in ("source", "target")
    )
    return None if source is None or target is None else Columns(source, target, weight)


def find_weight(headings: dict[int, str]) -> int | None:
    """The place of the plain heading that most surely means a weight."""
    places = (_first(headings, pattern) for pattern in _WEIGHTS)
    return next((place for place in places if place is not None), None)


def no_such_columns(header: Sequence[str], options: ReadOptions) -> DatasetError:
    shown = ", ".join(name[:30] for name in header[:12])
    missing = [name for name in options.columns.values() if _given(header, name) is None]
    if missing:
        return DatasetError(
            f"There is no column {missing[0]!r} among {shown}; give a heading, or a number from 1."
        )
    return DatasetError(
        f"An edge table needs columns named source and target, not {shown}; "
        "say which they are with source= and target=."
    )


def _given(header: Sequence[str], name: str) -> int | None:
    # pandas heads unnamed columns 0, 1, 2.
    counted = list(header) == list(map(str, range(len(header))))
    if re.fullmatch("[0-9]{1,9}", name) and 1 <= int(name) <= len(header) and not counted:
        return int(name) - 1
    if name in header:
        return header.index(name)
    return _first(dict(enumerate(map(plain, header))), re.escape(plain(name) or name))


def _first(headings: dict[int, str], pattern: str) -> int | None:
    return next((place for place, name in headings.items() if re.fullmatch(pattern, name)), None)
