"""Lower bounds on the variables, and the same problem measured from them."""

import copy
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.constraints.group_structure import GroupStructure
from wolfepack_solvers.constraints.lower_remainder import remainder
from wolfepack_solvers.errors import InputError
from wolfepack_solvers.named import Labelled, Names, listed
from wolfepack_solvers.numerics.vectors import Vector, as_vector, dot, spread
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.objectives.shifted import Shifted
from wolfepack_solvers.objectives.structure import bare, wrapped_like


class AtLeast(Constraint):
    """Another constraint, with a least value for each variable.

    A lower bound that equals the upper bound fixes an item as chosen, and an upper bound of 0
    excludes one. What the lower bounds cost comes out of the budget. Every solver that takes the
    other constraint takes this one.

    Args:
        constraint: The limits to keep to as well: any of Wolfepack's own constraints.
        lower: The least that each variable may take: one number for all, or one each. A dict or
            a Series is matched by name, and the variables that it leaves out get 0.

    Example:
        >>> two_of_three = wolfepack.Budget(upper=1, budget=2, dimension=3)
        >>> wolfepack.AtLeast(two_of_three, lower=[0, 1, 0]).maximize_linear([5, 1, 3])
        array([1., 1., 0.])
    """

    def __init__(self, constraint: Constraint, lower: ArrayLike) -> None:
        if not isinstance(constraint, Constraint):
            raise InputError(f"Expected a wolfepack.Constraint object, not {constraint!r}.")
        named = Labelled.of("lower", lower)
        count = len(named.values) if named else constraint.dimension
        values = spread("lower", named.values if named else lower, count, least=0)
        self._lower = Labelled(named.names, values) if named else values
        self._wrap(constraint, constraint.variable_names)
        # Data that is given by name can only be checked once the variables' order is known.
        if named is None and self._names is None:
            self._check()

    def _wrap(self, constraint: Constraint, names: Names) -> None:
        self.constraint, self.upper, self._names = constraint, constraint.upper, names
        self.projects_cheaply = constraint.projects_cheaply
        self.keeps_state = constraint.keeps_state
        given = self._lower.values if isinstance(self._lower, Labelled) else self._lower
        self.down_closed = constraint.down_closed and not given.any()
        self._resolved: tuple[Vector, Constraint] | None = None

    def __repr__(self) -> str:
        given = self._lower.values if isinstance(self._lower, Labelled) else self._lower
        return f"<AtLeast: lower bounds on {np.count_nonzero(given):,} of {self.constraint!r}>"

    @property
    def lower(self) -> Vector:
        """The least that each variable may take."""
        return self._check()[0]

    @property
    def remainder(self) -> Constraint:
        """The constraint on x − lower."""
        return self._check()[1]

    def _check(self) -> tuple[Vector, Constraint]:
        if self._resolved is None:
            lower, inner = self._lower, self.constraint
            names = range(self.dimension) if self._names is None else self._names
            if isinstance(lower, Labelled):
                lower = as_vector("lower", lower.ordered("lower", names, 0.0), self.dimension)
            if isinstance(inner, AtLeast):
                lower, inner = np.maximum(lower, inner.lower), inner.constraint
            if len(over := np.flatnonzero(lower > self.upper)):
                raise InputError(
                    f"The lower bound of {listed(names)[over[0]]!r} is {lower[over[0]]:g}, which "
                    f"is above its upper bound of {self.upper[over[0]]:g}; change one of them."
                )
            self._resolved = lower, remainder(inner, lower)
        return self._resolved

    def for_variables(self, names: Names) -> Self:
        aligned = copy.copy(self)
        if names is not None:
            aligned._wrap(self.constraint.for_variables(names), names)
        aligned._check()
        return aligned

    def maximize_linear(self, gradient: Vector) -> Vector:
        return self._raised(self.remainder.maximize_linear(gradient))

    def linear_bound(self, gradient: Vector) -> float:
        gradient = as_vector("The gradient", gradient, self.dimension)
        rounding = 1e-13 * dot(np.abs(gradient), self.lower)
        return dot(gradient, self.lower) + rounding + self.remainder.linear_bound(gradient)

    def project(self, y: Vector) -> Vector:
        y = as_vector("The point", y, self.dimension)
        return self._raised(self.remainder.project(y - self.lower))

    def contains(self, x: Vector, tolerance: float = 1e-9) -> bool:
        x = as_vector("The point", x, self.dimension)
        enough = np.all((x >= self.lower * (1 - tolerance)) | (self.lower == 0))
        return bool(enough) and self.constraint.contains(x, tolerance)

    def capped(self, upper: Vector) -> "AtLeast":
        return AtLeast(self.constraint.capped(upper), self.lower)

    def group_structure(self) -> GroupStructure:
        return self.constraint.group_structure()

    def inequalities(self) -> tuple[sparse.csr_array, Vector]:
        (rows, limits), raised = self.constraint.inequalities(), np.flatnonzero(self.lower)
        floors = -sparse.eye_array(self.dimension, format="csr")[raised]
        return sparse.vstack([rows, floors], "csr"), np.append(limits, -self.lower[raised])

    @property
    def is_grouped(self) -> bool:
        return self.down_closed and self.constraint.is_grouped

    def lowest(self) -> Vector:
        return self._raised(self.remainder.lowest())

    def prepare(self) -> None:
        self.remainder.prepare()

    def _raised(self, z: Vector) -> Vector:
        return np.minimum(self.lower + z, self.upper)


class Translated(NamedTuple):
    """A problem in z = x − lower. It has the values, and so the bounds, of the one in x."""

    objective: Objective
    constraint: Constraint
    shift: Shifted | None = None

    def restore(self, z: Vector) -> Vector:
        """The x that z stands for."""
        return self.shift.point(z) if self.shift else z

    def reduce(self, x: Vector) -> Vector:
        """The z that stands for x, or the feasible one nearest to that."""
        if not self.shift:
            return x
        z = np.clip(x - self.shift.lower, 0, self.constraint.upper)
        return z if self.constraint.contains(z) else self.constraint.project(z)


def from_lower_bounds(
    objective: Objective, constraint: Constraint, *, whole_units: bool = False
) -> Translated:
    """The same problem with no lower bounds, so that it is down-closed again if it was before.

    With `whole_units` they are first rounded up, so that a whole z stands for a whole x.
    """
    if not isinstance(constraint, AtLeast):
        return Translated(objective, constraint)
    bounded = constraint
    if whole_units and np.any(constraint.lower % 1):
        try:
            bounded = AtLeast(constraint.constraint, np.ceil(constraint.lower))
        except InputError as error:
            raise InputError(f"Rounding needs lower bounds in whole units. {error}") from None
    shift = Shifted(bare(objective), bounded.lower, bounded.upper)
    moved = Translated(wrapped_like(objective, shift), bounded.remainder, shift)
    if constraint.has_start:
        start = moved.reduce(constraint.start())
        return moved._replace(constraint=moved.constraint.starting_at(start))
    return moved
