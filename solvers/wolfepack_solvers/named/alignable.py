"""Things that are built before the order of their variables is known.

`Budget([10, 1], 5, weights={"bob": 2, "ann": 1})` cannot know that its objective has ann first. It
holds its weights in their own order for now, and notes that they came by name. `for_variables`
later moves them. The array of upper bounds never moves: it was in the objective's order all along.
"""

import copy
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from wolfepack_solvers.errors import InputError
from wolfepack_solvers.named.index import Index, Names, Positions, are_numbers, listed
from wolfepack_solvers.named.labelled import Labelled


@dataclass(frozen=True, eq=False)
class Naming:
    """What a thing was given by name, and how that is arranged now.

    Attributes:
        what: The argument whose names these are, for errors.
        index: The names, as they were given.
        positions: For each variable, where its name is in `index`.
        parts: The arguments that came by name.
        beside_arrays: Whether others came as arrays, whose pairing with these is open to change.
        is_aligned: Whether `for_variables` has said what the order is.
    """

    what: str
    index: Index
    positions: Positions
    parts: frozenset[str] = frozenset()
    beside_arrays: bool = False
    is_aligned: bool = False


class Alignable:
    """Something that may be given data by name.

    A subclass passes its arguments through `_take`, and moves what it made of them in `_rearrange`.
    One that is given nothing by name gains no attribute, so its fingerprint is that of its arrays.
    """

    variable_names: Names = None
    """The names of its variables, in order, if it was given data by name."""
    _naming: Naming | None = None

    def for_variables(self, names: Names) -> Self:
        """The same thing, with whatever it was given by name in the order of these variables.

        `solve` and `run` call this with the objective's names.

        Args:
            names: The variables' names. With None, the order that it has now is the final one.
        """
        naming = self._naming
        if naming is None:
            return self
        names = self.variable_names if names is None else listed(names)
        if names != self.variable_names:
            wanted = naming.index.positions_of(names, naming.what)
            aligned = self.permuted(np.argsort(naming.positions)[wanted])
        elif naming.is_aligned:
            return self
        else:
            wanted = naming.positions
            aligned = copy.copy(self)
        aligned.variable_names = names
        aligned._naming = replace(naming, positions=wanted, is_aligned=True)
        aligned._check_pairing()
        return aligned

    def permuted(self, order: Positions) -> Self:
        """A copy with whatever it was given by name in another order. Arrays stay as they are.

        `for_variables` calls this. Extend it in a subclass that keeps something of its own which
        was worked out from named arguments.

        Args:
            order: For each variable of the copy, the variable here whose named data it takes.
        """
        other = copy.copy(self)
        if naming := self._naming:
            order = as_permutation(order, len(naming.positions))
            other._naming = replace(naming, positions=naming.positions[order], is_aligned=False)
            names = self._present_names(naming.index)
            other.variable_names = [names[at] for at in order]
            other._rearrange(order)
        return other

    def _rearrange(self, order: Positions) -> None:
        """Replace, in this new copy, whatever depends on the order of the named arguments."""

    def _check_pairing(self) -> None:
        """Refuse arguments that do not go together. A constructor asks `_is_paired` first."""

    @property
    def _is_paired(self) -> bool:
        """Whether it is certain which entries of the arguments belong to the same variable."""
        return self._naming is None or self._naming.is_aligned or not self._naming.beside_arrays

    @property
    def _awaits_order(self) -> bool:
        """Whether it holds named data in an order that `for_variables` may yet change."""
        if self._naming is None:
            # A user's class may keep names in its own way.
            return self.variable_names is not None
        return not self._naming.is_aligned

    def _is_by_name(self, part: str) -> bool:
        return self._naming is not None and part in self._naming.parts

    def _moved(self, part: str, values: Any, order: Positions) -> Any:
        """An argument's values: in the new order if it came by name, and else as they are."""
        if not self._is_by_name(part):
            return values
        moved = values[order]
        moved.setflags(write=values.flags.writeable)
        return moved

    def _counted(self, dimension: int | None) -> int | None:
        """Names overrule a stated count, since `for_variables` can show which one is amiss."""
        return len(self.variable_names) if self._naming and self.variable_names else dimension

    def _take(self, **arguments: Any) -> list[Any]:
        """Arguments with an entry for each variable, those with names as arrays in one order.

        Until `for_variables` says otherwise, the first of them with names sets that order.
        """
        found = {part: Labelled.of(part, data) for part, data in arguments.items()}
        named = {part: data for part, data in found.items() if data is not None}
        for part, data in named.items():
            if self._is_named_by(data):
                self._adopt_names(part, data)
        if self._naming is None:
            return list(arguments.values())
        names = self._present_names(self._naming.index)
        arrays = {part: data.ordered(part, names) for part, data in named.items()}
        # A default index counts as names only among variables that are numbered too.
        numbered = self._naming.index
        by_name = {
            part for part in named if named[part].names is not None or are_numbers(numbered.names)
        }
        in_order = [arrays.get(part, arguments[part]) for part in arguments.keys() - by_name]
        self._naming = replace(
            self._naming,
            parts=self._naming.parts | by_name,
            beside_arrays=self._naming.beside_arrays or not all(map(_is_one_for_all, in_order)),
        )
        return list((arguments | arrays).values())

    def _present_names(self, index: Index) -> list[str]:
        """The variables' names, or their numbers if they have none."""
        return self.variable_names or listed(range(len(index)))

    def _is_named_by(self, data: Labelled) -> bool:
        """Whether the data says more about the variables' names than is known so far."""
        return self._naming is None or (self._naming.index.or_in_order and data.names is not None)

    def _adopt_names(self, what: str, data: Labelled) -> None:
        if self.variable_names is None and data.own_names:
            self.variable_names = data.own_names
        index = data.as_index()
        names = self._present_names(index)
        naming = Naming(what, index, index.positions_of(names, what))
        if earlier := self._naming:
            # Those came with a default index, and so are arrays beside any names but numbers.
            parts = frozenset() if data.own_names else earlier.parts
            naming = replace(naming, parts=parts, beside_arrays=True, is_aligned=earlier.is_aligned)
        self._naming = naming


def as_permutation(order: Positions, count: int) -> Positions:
    """The order as an array, if it has each of `count` variables once."""
    order = np.asarray(order)
    if order.dtype.kind not in "iu" or not np.array_equal(np.sort(order), np.arange(count)):
        raise InputError(f"order must have each whole number from 0 to {count - 1:,} once.")
    return order


def _is_one_for_all(argument: Any) -> bool:
    return argument is None or np.isscalar(argument)
