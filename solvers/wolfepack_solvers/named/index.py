"""Finding names among other names. They are compared as text, so the key 7 names the node "7"."""

import difflib
import unicodedata
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wolfepack_machine.text import encodable
from wolfepack_solvers.errors import InputError

Names = Any
"""A sequence or an Arrow array of names; None where things are only numbered."""
Positions = NDArray[np.intp]
Search = Callable[[list[str], Names], Positions]
"""Takes some names and the wanted ones, and gives where each of those is in the first, or −1."""

ABSENT = -1
"""The position of a name that is not there."""
_SIDES = ("left:", "right:")
"""Where a graph's two sides share names, each has its side before it. Users may leave that out."""
_MOST_CANDIDATES = 10_000
"""A misspelt name is compared with no more names than this, so that the error comes at once."""


def listed(names: Names) -> list[str]:
    """The names as a list of text."""
    return list(map(_text, names.to_pylist() if hasattr(names, "to_pylist") else names))


def only_count(names: Names) -> bool:
    """Whether they are 0, 1, 2, …, which is what a matrix's rows are called for want of names."""
    return listed(names[:1]) == ["0"] and listed(names) == listed(range(len(names)))


def are_numbers(names: Names) -> bool:
    """Whether they are 0, 1, 2, … in any order."""
    return set(listed(names)) == set(listed(range(len(names))))


def _search_as_text(names: list[str], wanted: Names) -> Positions:
    """Makes a string of every wanted name, and so also finds those whose accents are apart."""
    positions = {name: position for position, name in enumerate(names)}
    return np.array([positions.get(name, ABSENT) for name in listed(wanted)], np.intp)


class Index:
    """The names that came with some data, in the data's order.

    Args:
        names: One for each entry of the data.
        or_in_order: Whether as many names that are not the same are paired with these by position,
            and not refused. That suits names that may only count, as a default pandas index does.
        search: A quicker way to find names that are spelled exactly alike, such as Arrow's, which
            spares a large graph a string for each of its labels.
    """

    def __init__(
        self, names: Names, *, or_in_order: bool = False, search: Search = _search_as_text
    ) -> None:
        self._given = names
        self._search = search
        self.or_in_order = or_in_order

    def __len__(self) -> int:
        return len(self._given)

    @cached_property
    def names(self) -> list[str]:
        """The names as text."""
        return listed(self._given)

    def find(self, wanted: Names) -> Positions:
        """Where each wanted name is, or `ABSENT`. Nothing is refused."""
        positions = self._search(self.names, wanted)
        if np.all(positions == ABSENT) and (side := _side_of(wanted)):
            return self._search([side + name for name in self.names], wanted)
        return positions

    def count_shared(self, wanted: Names) -> int:
        """How many of the wanted names are here."""
        return int(np.count_nonzero(self.find(wanted) != ABSENT))

    def positions_of(self, wanted: Names, what: str, *, complete: bool = True) -> Positions:
        """Where each wanted name is, so that `data[positions]` is in the wanted order.

        Args:
            wanted: The names of the variables, or of whatever the data is about.
            what: What an error calls the data.
            complete: Whether every wanted name must be here. If not, the others get `ABSENT`.

        Raises:
            InputError: If a name here is not wanted or is repeated, or one is missing.
        """
        if self.is_same(wanted):
            return np.arange(len(self))
        if self.or_in_order and len(self) == len(wanted):
            positions = self._search(self.names, wanted)
            return np.arange(len(self)) if len(self._unused(positions)) else positions
        positions = self.find(wanted)
        lacks_some = complete and np.any(positions == ABSENT)
        if not lacks_some and not len(self._unused(positions)):
            return positions
        if self._search is not _search_as_text:
            return Index(self.names).positions_of(wanted, what, complete=complete)
        if self.names == listed(wanted):
            # Names that repeat can still be paired, if they come in the very same order.
            return np.arange(len(self))
        raise self._refusal(what, wanted, positions, complete)

    def is_same(self, wanted: Names) -> bool:
        """Whether they are equal as they stand. Arrow tells without making a string of each."""
        comparable = isinstance(wanted, list) or hasattr(wanted, "to_pylist")
        if comparable and type(wanted) is type(self._given):
            return bool(wanted == self._given)
        return wanted is self._given

    def _unused(self, positions: Positions) -> Positions:
        """The positions here to which no wanted name leads."""
        used = np.zeros(len(self), np.bool_)
        used[positions[positions != ABSENT]] = True
        return np.flatnonzero(~used)

    def _refusal(
        self, what: str, wanted: Names, positions: Positions, complete: bool
    ) -> InputError:
        seen: set[str] = set()
        for name in self.names:
            if name in seen:
                return InputError(f"{what} lists {name!r} twice; keep one.")
            seen.add(name)
        spelled = listed(wanted)
        if seen.isdisjoint(spelled):
            side = _side_of(wanted)
            spelled = [name.removeprefix(side) for name in spelled]
        missing = [spelled[at] for at in np.flatnonzero(positions == ABSENT)]
        unknown = [self.names[at] for at in self._unused(positions)]
        if not unknown:
            return InputError(
                f"{what} has no entry for {_some(missing)}; list every one by its name."
            )
        if near := difflib.get_close_matches(unknown[0], missing[:_MOST_CANDIDATES], n=1):
            cure = f"did you mean {near[0]!r}?"
        elif missing and complete:
            cure = f"it also has no entry for {missing[0]!r}. Use the problem's own names."
        else:
            cure = "remove it."
        return InputError(f"{what} lists {_some(unknown)}, which the problem does not have; {cure}")


def moves_nothing(order: Positions) -> bool:
    """Whether it leaves every entry where it is."""
    return np.array_equal(order, np.arange(len(order)))


def _side_of(names: Names) -> str:
    """What stands before the names of one side of a graph; empty for any others."""
    ends = listed(names[:1]) + listed(names[-1:])
    for side in _SIDES:
        if ends and all(name.startswith(side) for name in ends):
            return side
    return ""


def _text(name: Any) -> str:
    """Ids that passed through floats are whole again, accents composed, and stray bytes spelled."""
    text = str(int(name) if isinstance(name, float) and name.is_integer() else name)
    return text if text.isascii() else encodable(unicodedata.normalize("NFC", text))


def _some(names: list[str]) -> str:
    others = f" and {len(names) - 1:,} more" if len(names) > 1 else ""
    return f"{names[0]!r}{others}"
