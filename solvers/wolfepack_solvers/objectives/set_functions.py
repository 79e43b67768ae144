"""Set functions: what sampled multilinear extensions and mean-field inference are built on."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from wolfepack_solvers.errors import InputError
from wolfepack_solvers.named.index import Names
from wolfepack_solvers.numerics.bits import ONE, Words
from wolfepack_solvers.numerics.vectors import Vector, as_vector, require_dimension
from wolfepack_solvers.objectives.base import Objective, Properties

Members = NDArray[np.intp]
"""A set, as its members' numbers in ascending order."""


class SetFunction(ABC):
    """A function of the subsets of `dimension` items.

    Set `dimension` and define `__call__`, then pass it to `Multilinear` or `MeanField`.

    Attributes:
        dimension: The number of items.
        properties: What is true of it. Monotone, submodular and non_negative carry over to its
            extension.
        lanes: How many of a word's 64 sets `tally` uses. A bit-parallel function uses them all.
        variable_names: The items' names, if they have any.
        notices: What building it had to change or assume.

    Example:
        >>> class AtMostTwo(wolfepack.SetFunction):
        ...     dimension = 3
        ...     properties = wolfepack.Properties(monotone=True, submodular=True)
        ...
        ...     def __call__(self, members):
        ...         return min(len(members), 2)
        >>> AtMostTwo().gains(np.array([0, 1]))
        array([1., 1., 0.])
    """

    dimension: int
    properties: Properties = Properties()
    lanes = 8
    variable_names: Names = None
    notices: tuple[str, ...] = ()

    def __repr__(self) -> str:
        try:
            return f"<{type(self).__name__}: a set function of {self.dimension:,} items>"
        except AttributeError:
            return super().__repr__()

    @abstractmethod
    def __call__(self, members: Members) -> float:
        """F(S).

        Args:
            members: The numbers of the items in S, in ascending order.
        """

    def gains(self, members: Members) -> Vector:
        """F(S ∪ {i}) − F(S ∖ {i}) for every i. Override it if one pass can give them all.

        Args:
            members: The numbers of the items in S, in ascending order.
        """
        chosen, here = np.zeros(self.dimension, bool), self(members)
        chosen[members] = True
        flipped = np.empty(self.dimension)
        for item in range(self.dimension):
            chosen[item] ^= True
            flipped[item] = self(np.flatnonzero(chosen))
            chosen[item] ^= True
        return np.where(chosen, here - flipped, flipped - here)

    def tally(self, words: Words, with_gains: bool) -> tuple[float, Vector]:
        """The sums of F and, if they are wanted, of the gains, over `lanes` sets.

        Args:
            words: For each item, 64 bits, of which bit s says whether it is in set s.
            with_gains: Whether the gains are wanted.
        """
        total, gains = 0.0, np.zeros(self.dimension)
        for lane in range(self.lanes):
            members = np.flatnonzero((words >> np.uint64(lane)) & ONE)
            total += float(self(members))
            if with_gains:
                gains += as_vector("The gains", self.gains(members), self.dimension)
        return total, gains


class PlainSetFunction(SetFunction):
    """A Python function of an array of members, with what its author declares of it.

    Args:
        function: Takes the members' numbers, in ascending order, and returns the set's value.
        dimension: The number of items.
        monotone: Whether adding an item never lowers the value.
        submodular: Whether an item adds no more to a set than to any of its subsets.
        non_negative: Whether no value is below 0.
    """

    def __init__(
        self,
        function: Callable[[Members], float],
        /,
        dimension: int,
        *,
        monotone: bool = False,
        submodular: bool = False,
        non_negative: bool = False,
    ) -> None:
        require_dimension(dimension)
        self._function = function
        self.dimension = dimension
        self.properties = Properties(
            monotone=monotone, submodular=submodular, non_negative=non_negative
        )

    def __call__(self, members: Members) -> float:
        return self._function(members)


class ClosedForm(Objective, SetFunction):
    """A multilinear extension known in closed form. At the corners it is the set function."""

    upper = 1.0

    def __call__(self, members: Members) -> float:
        return self.value(self._corner(members))

    def gains(self, members: Members) -> Vector:
        return self.evaluate(self._corner(members))[1]

    def _corner(self, members: Members) -> Vector:
        corner = np.zeros(self.dimension)
        corner[members] = 1.0
        return corner


def as_set_function(function: object, dimension: int | None) -> SetFunction:
    """The function itself, or a plain one as a `SetFunction` that declares nothing."""
    if isinstance(function, SetFunction):
        if not hasattr(function, "dimension"):
            raise InputError(f"{type(function).__name__} must set `dimension`, its item count.")
        if dimension not in (None, function.dimension):
            raise InputError(
                f"The set function has {function.dimension} items, not {dimension}; "
                "leave out dimension.",
                option="dimension",
            )
        return function
    if not callable(function) or dimension is None:
        raise InputError("Give a SetFunction, or a plain function together with dimension=.")
    return PlainSetFunction(function, dimension)
