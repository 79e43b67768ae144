"""The box."""

import copy
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from wolfepack_solvers import subclasses
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.constraints.group_structure import GroupStructure
from wolfepack_solvers.errors import InputError
from wolfepack_solvers.named.index import Positions
from wolfepack_solvers.named.labelled import Labelled
from wolfepack_solvers.numerics.blocks import is_uniform
from wolfepack_solvers.numerics.blockwise import sum_blocks
from wolfepack_solvers.numerics.vectors import (
    Vector,
    as_vector,
    require_dimension,
    require_vectors,
    spread,
    uniform_vector,
)

_CAP = "The cap"


class _Bounds(NamedTuple):
    """The bounds whose least is a capped box's `upper`, kept apart since only some may move."""

    stated: Vector
    """What the constructor was given."""
    cap_by_name: Vector
    cap_in_order: Vector


class Box(Constraint):
    """0 ≤ x ≤ upper. Give a bound for each coordinate, or one bound and the `dimension`.

    Args:
        upper: The most that each variable may take: one number for all, one each, or a Series or
            dict of them by name.
        dimension: The number of variables, if `upper` does not show it.

    Example:
        >>> wolfepack.Box(upper=2, dimension=3).project([-1, 0.5, 7])
        array([0. , 0.5, 2. ])
    """

    down_closed = True
    _only_groups = True
    _bounds: _Bounds | None = None
    """Kept once a box that was given something by name is capped."""

    def __init__(self, upper: ArrayLike, *, dimension: int | None = None) -> None:
        if named := Labelled.of("upper", upper):
            (upper,) = self._take(upper=named)
            dimension = self._counted(dimension)
        if dimension is None and np.ndim(upper) == 0:
            raise InputError("One upper bound for all coordinates needs dimension= as well.")
        dimension = np.size(upper) if dimension is None else dimension
        require_dimension(dimension)
        self.upper = spread("upper", upper, dimension, least=0)
        if not subclasses.is_shipped(self):
            # A user's class may write into it, which a long vector from `spread` forbids.
            require_vectors(dimension, 1)
            self.upper = self.upper.copy()

    @property
    def runs_on_slices(self) -> bool:
        return type(self) is Box

    def maximize_linear(self, gradient: Vector) -> Vector:
        return self.upper * (self._checked("The gradient", gradient) > 0)

    def project(self, y: Vector) -> Vector:
        return np.clip(self._checked("The point", y), 0.0, self.upper)

    def contains(self, x: Vector, tolerance: float = 1e-9) -> bool:
        vectors = self._checked("The point", x), self.upper
        return not sum_blocks(count_outside, vectors, tolerance)[0]

    def group_structure(self) -> GroupStructure:
        """A box has one budget, on which nothing is spent."""
        return super().group_structure()

    def capped(self, upper: Vector) -> Self:
        smaller = copy.copy(self)
        named = Labelled.of(_CAP, upper)
        if named:
            upper = smaller._note_cap(named)
        elif self._naming:
            upper = smaller._note_cap(self._checked(_CAP, upper))
        if all(
            isinstance(bound, np.ndarray) and bound.shape == self.upper.shape and is_uniform(bound)
            for bound in (self.upper, upper)
        ):
            smaller.upper = uniform_vector(np.clip(upper[0], 0, self.upper[0]), self.dimension)
        else:
            smaller.upper = Box.project(self, upper)
        return smaller

    def _note_cap(self, given: Vector | Labelled) -> Vector:
        """Record a cap, so that it can be paired anew, and give it in the present order."""
        # The bounds so far are an array too, unless they came by name.
        earlier = {} if self._is_by_name("upper") else {"upper": self.upper}
        cap = self._take(**{_CAP: given}, **earlier)[0]
        cap = np.maximum(as_vector(_CAP, cap, self.dimension), 0.0)
        no_cap = uniform_vector(np.inf, self.dimension)
        bounds = self._bounds or _Bounds(self.upper, no_cap, no_cap)
        if isinstance(given, Labelled):
            self._bounds = bounds._replace(cap_by_name=np.minimum(bounds.cap_by_name, cap))
        else:
            self._bounds = bounds._replace(cap_in_order=np.minimum(bounds.cap_in_order, cap))
        return cap

    @property
    def _stated_upper(self) -> Vector:
        """The upper bounds before any cap. A share such as "10%" is one of these."""
        return self._bounds.stated if self._naming and self._bounds else self.upper

    def _rearrange(self, order: Positions) -> None:
        stated = self._moved("upper", self._stated_upper, order)
        if self._bounds is None:
            self.upper = stated
            return
        cap_by_name = self._moved(_CAP, self._bounds.cap_by_name, order)
        self._bounds = _Bounds(stated, cap_by_name, self._bounds.cap_in_order)
        self.upper = np.minimum.reduce(self._bounds)

    def _checked(self, name: str, vector: Vector) -> Vector:
        return as_vector(name, vector, self.dimension, sliced=self.runs_on_slices)


def count_outside(x: Vector, upper: Vector, tolerance: float) -> int:
    """How many entries are out of bounds by more than `tolerance` times their own upper bound."""
    slack = tolerance * upper
    return len(x) - int(np.count_nonzero((x >= -slack) & (x <= upper + slack)))
