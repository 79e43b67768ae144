"""Lower bounds on the variables, and the same problem measured from them."""

import copy
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from wolfepack_solvers.constraints.base import Constraint, without_start
from wolfepack_solvers.constraints.group_structure import GroupStructure
from wolfepack_solvers.constraints.lower_remainder import remainder
from wolfepack_solvers.errors import InputError
from wolfepack_solvers.named.alignable import as_permutation
from wolfepack_solvers.named.index import Names, Positions, listed
from wolfepack_solvers.named.labelled import Labelled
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

    _is_aligned = False
    """Whether `for_variables` has said in which order lower bounds by name are to be."""

    def __init__(self, constraint: Constraint, lower: ArrayLike) -> None:
        if not isinstance(constraint, Constraint):
            raise InputError(f"Expected a wolfepack.Constraint object, not {constraint!r}.")
        named = Labelled.of("lower", lower)
        count = len(named.values) if named else constraint.dimension
        values = spread("lower", named.values if named else lower, count, least=0)
        self._lower = Labelled(named.names, values) if named else values
        names = constraint.variable_names
        if names is None and named and count == constraint.dimension:
            names = named.own_names
        self._wrap(without_start(constraint), names)
        self._take_start(constraint)
        if not self._awaits_order:
            self._check()

    def _wrap(self, constraint: Constraint, names: Names) -> None:
        self.constraint = constraint
        self.upper = constraint.upper
        self._names = names
        if isinstance(self._lower, Labelled) or constraint.variable_names is not None:
            self.variable_names = names
        self.projects_cheaply = constraint.projects_cheaply
        self.keeps_state = constraint.keeps_state
        given = self._lower.values if isinstance(self._lower, Labelled) else self._lower
        self.down_closed = constraint.down_closed and not given.any()
        self._resolved: tuple[Vector, Constraint] | None = None

    def _take_start(self, other: Constraint) -> None:
        """Begin where the other does. A start by name is put in this one's order."""
        if other._start is None or not other.has_start:
            return
        x = other._start[0]
        if other._named_start:
            self._named_start = other._named_start
            x = self._start_from(other._named_start, self._names)
        self._start = x, self.upper

    @property
    def _awaits_order(self) -> bool:
        own = isinstance(self._lower, Labelled) and not self._is_aligned
        return own or self.constraint._awaits_order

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
            while isinstance(inner, AtLeast):
                lower = np.maximum(lower, inner.lower)
                inner = inner.constraint
            if len(over := np.flatnonzero(lower > self.upper)):
                raise InputError(
                    f"The lower bound of {listed(names)[over[0]]!r} is {lower[over[0]]:g}, which "
                    f"is above its upper bound of {self.upper[over[0]]:g}; change one of them."
                )
            self._resolved = lower, remainder(inner, lower)
        return self._resolved

    def for_variables(self, names: Names) -> Self:
        names = self._names if names is None else names
        aligned = self._around(self.constraint.for_variables(names), names)
        if isinstance(self._lower, Labelled):
            aligned._is_aligned = True
        aligned._check()
        return aligned

    def permuted(self, order: Positions) -> Self:
        order = as_permutation(order, self.dimension)
        names = listed(range(self.dimension) if self._names is None else self._names)
        return self._around(self.constraint.permuted(order), [names[at] for at in order])

    def _around(self, constraint: Constraint, names: Names) -> Self:
        """The same lower bounds and start, on another constraint with variables of these names."""
        other = copy.copy(self)
        other._wrap(constraint, names)
        other._take_start(self)
        return other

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
        inner = self.constraint.capped(upper)
        if self._names is not None and inner._awaits_order and not self._awaits_order:
            # The order is known, but a cap is the first thing by name for the other constraint.
            inner = inner.for_variables(self._names)
        names = self._names if inner.variable_names is None else inner.variable_names
        smaller = without_start(self)._around(inner, names)
        if not smaller._awaits_order:
            smaller._check()
        return smaller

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
