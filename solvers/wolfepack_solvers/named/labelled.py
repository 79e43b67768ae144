"""The names and values in a dict, or in a pandas Series or data frame.

pandas is never imported: its objects are recognized by their members.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wolfepack_solvers.errors import InputError
from wolfepack_solvers.named.index import Index, Names, are_numbers, listed
from wolfepack_solvers.numerics.vectors import Vector, spread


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
        if isinstance(data, Labelled):
            return data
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

    @property
    def own_names(self) -> list[str] | None:
        """The names that it gives to variables which have none. Numbers from 0 give none."""
        return None if self.names is None or are_numbers(self.names) else self.names

    def as_index(self) -> Index:
        """Its names. A default index is matched by name to the same numbers, and else in order."""
        if self.names is None:
            return Index(range(len(self.values)), or_in_order=True)
        return Index(self.names)

    def ordered(self, what: str, names: Names, default: Any = None) -> NDArray[Any]:
        """The values in the order of `names`, with `default`, if any, for those not listed.

        If there are no `names` they keep their order, unless their own are the numbers from 0.
        """
        if names is None:
            names = self.own_names or range(len(self.values))
        positions = self.as_index().positions_of(names, what, complete=default is None)
        return (self.values if default is None else np.append(self.values, default))[positions]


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
    return labelled.own_names or listed(range(len(labelled.names)))


def _require_each(what: str, values: NDArray[Any], names: Names, least: float) -> None:
    """Refuse the first unusable value, by its name."""
    usable = np.isfinite(values) & (values >= least) if values.dtype.kind in "biuf" else False
    for at in np.flatnonzero(~np.broadcast_to(usable, len(values))).tolist():
        spread(f"{what} for {listed(names[at : at + 1])[0]!r}", values[at], 1, least)
