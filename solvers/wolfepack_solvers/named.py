"""Data that comes with names: a pandas Series or data frame, or a dict.

Names are compared as text, so the key 7 names the node "7". pandas is never imported: its objects
are recognized by their members.
"""

import copy
import difflib
import functools
import inspect
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from wolfepack_solvers.errors import InputError
from wolfepack_solvers.numerics.vectors import Vector, spread

Names = Any
"""A sequence or an Arrow array of names; None where things are only numbered."""

Constructor = TypeVar("Constructor", bound=Callable[..., None])


def listed(names: Names) -> list[str]:
    """The names as a list of text."""
    return list(map(_text, names.to_pylist() if hasattr(names, "to_pylist") else names))


def is_frame(data: object) -> bool:
    """Whether it is a pandas data frame."""
    return hasattr(data, "iloc") and hasattr(data, "columns")


def index_names(index: Any) -> list[str] | None:
    """The names in a pandas index; None for the default one, which only counts from 0."""
    counts = getattr(index, "start", None) == 0 and getattr(index, "step", None) == 1
    return None if counts else listed(index)


class Labelled(NamedTuple):
    """Values whose first axis has names. With a default index it has none, only numbers."""

    names: list[str] | None
    values: NDArray[Any]

    @classmethod
    def of(cls, what: str, data: Any) -> "Labelled | None":
        """A copy of a dict, a Series, or a frame of one column of values; None for other data."""
        if isinstance(data, Mapping):
            return cls(listed(data), np.array(list(data.values())))
        if is_frame(data):
            if data.shape[1] == 2 and index_names(data.index) is None:
                data = data.set_index(data.columns[0])
            if data.shape[1] != 1:
                raise InputError(
                    f"{what} is a data frame of {data.shape[1]} columns; give the one that is "
                    "meant, with the names as its index."
                )
            data = data.iloc[:, 0]
        if hasattr(data, "iloc"):
            return cls(index_names(data.index), data.to_numpy(copy=True))
        return None

    @classmethod
    def columns_of(cls, data: Any) -> "Labelled | None":
        """A copy of a frame's columns, as rows; None for other data."""
        return (
            cls(index_names(data.columns), data.to_numpy(copy=True).T) if is_frame(data) else None
        )

    def ordered(self, what: str, names: Names, default: Any = None) -> NDArray[Any]:
        """The values in the order of `names`, with `default`, if any, for those not listed.

        Where there is nothing to match, they keep their order: under a default index whose numbers
        are not the names, or if there are no `names` and their own are not the numbers from 0.
        """
        numbers = listed(range(len(self.values)))
        own, wanted = self.names or numbers, numbers if names is None else listed(names)
        unmatched = names is None or (self.names is None and len(own) == len(wanted))
        if own == wanted or (unmatched and set(own) != set(wanted)):
            return self.values
        places = _places(what, own, wanted, complete=default is None)
        return (self.values if default is None else np.append(self.values, default))[places]


def in_order(what: str, data: Any, names: Names, default: Any = None) -> Any:
    """Named data as an array in the order of `names`. Other data is returned as it is."""
    labelled = Labelled.of(what, data)
    return data if labelled is None else labelled.ordered(what, names, default)


def values_for(what: str, data: Any, names: Names, count: int, least: float = -np.inf) -> Vector:
    """A finite number, `least` or more, for each of `count` things that may have `names`."""
    labelled = Labelled.of(what, data)
    if labelled is None:
        return spread(what, data, count, least)
    values = labelled.ordered(what, names)
    if names is not None and values.shape == (len(names),):
        _require_each(what, values, names, least)
    return spread(what, values, count, least)


def names_in(what: str, data: Any) -> list[str] | None:
    """The names that data gives to things that have none. Numbers from 0 come in their order."""
    labelled = Labelled.of(what, data)
    if labelled is None or not labelled.names:
        return None
    return _own_names([labelled]) or listed(range(len(labelled.names)))


def only_count(names: Names) -> bool:
    """Whether they are 0, 1, 2, …, which is what a matrix's rows are called for want of names."""
    return listed(names[:1]) == ["0"] and listed(names) == listed(range(len(names)))


def order_of(what: str, own: Names, wanted: Names) -> NDArray[np.intp] | None:
    """Where each of `wanted` is in `own`; None if that changes nothing, or nothing can match.

    Names that only count from 0 match the same numbers, and are otherwise positions.
    """
    if own is None or wanted is None or own is wanted:
        return None
    # Arrow compares a large graph's labels without making a string of each.
    if hasattr(own, "to_pylist") and type(own) is type(wanted) and own == wanted:
        return None
    own, wanted = listed(own), listed(wanted)
    numbered = len(own) == len(wanted) and (only_count(own) or only_count(wanted))
    if own == wanted or (numbered and set(own) != set(wanted)):
        return None
    return np.array(_places(what, own, wanted, complete=True))


class Alignable:
    """Something whose constructor, marked `by_name`, may have been given data by name."""

    variable_names: Names = None
    """The names of its variables, in order, if it was given data by name."""
    _given: "_Given | None" = None

    def for_variables(self, names: Names) -> Self:
        """The same thing, with whatever it was given by name in the order of these variables.

        `solve` and `run` call this with the objective's names.

        Args:
            names: The variables' names, or None if they have none.
        """
        given = self._given
        if given is None or names is None or (names := listed(names)) == self.variable_names:
            return self
        aligned = copy.copy(self)
        given.constructor(aligned, **given.arguments, **{_ORDER: names})
        return aligned


_ORDER = "_variable_names"


@dataclass(frozen=True)
class _Given:
    """A call of a constructor, with its named data as `Labelled` copies."""

    constructor: Callable[..., None]
    arguments: dict[str, Any]


def by_name(
    *vectors: str, matrix: str | None = None, by_row: str | None = None
) -> Callable[[Constructor], Constructor]:
    """Let the constructor of an `Alignable` take named data, which reaches it as plain arrays.

    Until `for_variables` says otherwise, the first named argument sets the order of the variables.

    Args:
        vectors: The parameters that have an entry for each variable.
        matrix: The parameter, if any, that has a column for each variable.
        by_row: The parameter, if any, that has an entry for each row of that matrix.
    """

    def decorate(plain: Constructor) -> Constructor:
        signature = inspect.signature(plain)

        @functools.wraps(plain)
        def constructor(self: Alignable, /, *positional: Any, **keywords: Any) -> None:
            names = keywords.pop(_ORDER, None)
            _, *bound = signature.bind(self, *positional, **keywords).arguments.items()
            arguments, named = dict(bound), {}
            if by_row in arguments and matrix and is_frame(frame := arguments[matrix]):
                arguments[by_row] = in_order(by_row, arguments[by_row], index_names(frame.index))
            for key, data in bound:
                if key in vectors and not isinstance(data, Labelled):
                    data = Labelled.of(key, data)
                elif key == matrix and not isinstance(data, Labelled):
                    data = Labelled.columns_of(data)
                if isinstance(data, Labelled):
                    named[key] = data
            provisional, names = names is None, names or _own_names(named.values())
            arrays = {key: data.ordered(key, names).T for key, data in named.items()}
            # A wrong count is left for `for_variables`, which can show the name that is amiss.
            count = {"dimension": len(names)} if names and provisional else {}
            plain(self, **arguments | arrays | (count if "dimension" in arguments else {}))
            if named:
                self._given = _Given(constructor, arguments | named)
                self.variable_names = names

        return cast(Constructor, constructor)

    return decorate


def _own_names(data: Iterable[Labelled]) -> list[str] | None:
    named = (each.names for each in data if each.names)
    return next((names for names in named if set(names) != set(listed(range(len(names))))), None)


def _require_each(what: str, values: NDArray[Any], names: Names, least: float) -> None:
    """Refuse the first unusable value, by its name."""
    usable = np.isfinite(values) & (values >= least) if values.dtype.kind in "biuf" else False
    for at in np.flatnonzero(~np.broadcast_to(usable, len(values))).tolist():
        spread(f"{what} for {listed(names[at : at + 1])[0]!r}", values[at], 1, least)


def _text(name: Any) -> str:
    """Ids that passed through floats are whole again, and accents are composed."""
    text = str(int(name) if isinstance(name, float) and name.is_integer() else name)
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def _places(what: str, own: list[str], wanted: list[str], *, complete: bool) -> list[int]:
    """Where each of `wanted` is in `own`, or −1."""
    places = {name: position for position, name in enumerate(own)}
    if len(places) < len(own):
        twice = next(name for position, name in enumerate(own) if places[name] != position)
        raise InputError(f"{what} lists {twice!r} twice; keep one.")
    # Where a graph's two sides share names, each has its side before it. That may be left out.
    for side in ("left:", "right:"):
        if all(name.startswith(side) for name in wanted) and places.keys().isdisjoint(wanted):
            wanted = [name.removeprefix(side) for name in wanted]
    known = set(wanted)
    missing = [name for name in wanted if name not in places]
    unknown = [name for name in own if name not in known]
    if unknown:
        near = difflib.get_close_matches(unknown[0], missing[:10_000], n=1)
        if near:
            cure = f"did you mean {near[0]!r}?"
        elif missing and complete:
            cure = f"it also has no entry for {missing[0]!r}. Use the problem's own names."
        else:
            cure = "remove it."
        raise InputError(f"{what} lists {_some(unknown)}, which the problem does not have; {cure}")
    if missing and complete:
        raise InputError(f"{what} has no entry for {_some(missing)}; list every one by its name.")
    return [places.get(name, -1) for name in wanted]


def _some(names: list[str]) -> str:
    return repr(names[0]) + (f" and {len(names) - 1:,} more" if len(names) > 1 else "")
