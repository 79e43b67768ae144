"""What a constraint is."""

import copy
from abc import ABC, abstractmethod
from typing import Any, Self, TypeVar

import numpy as np
from scipy import sparse

from wolfepack_solvers import subclasses
from wolfepack_solvers.constraints.group_structure import GroupStructure
from wolfepack_solvers.errors import InputError
from wolfepack_solvers.named.alignable import Alignable
from wolfepack_solvers.named.index import Names, Positions
from wolfepack_solvers.named.labelled import Labelled
from wolfepack_solvers.numerics.blockwise import beside
from wolfepack_solvers.numerics.sliced import place
from wolfepack_solvers.numerics.space import Space
from wolfepack_solvers.numerics.vectors import Vector, as_vector, dot, uniform_vector

Kind = TypeVar("Kind", bound="Constraint")


class Constraint(Alignable, ABC):
    """A convex set inside the box 0 ≤ x ≤ `upper`. Subclass it to add your own.

    Attributes:
        upper: The most that each variable may take.
        down_closed: Whether lowering any coordinate of a member, as far as 0, gives a member.
        projects_cheaply: Whether `project` costs about as much as `maximize_linear`.
        keeps_state: Whether an answer can depend on earlier calls, so that a resumed run may break
            ties differently.
    """

    upper: Vector
    down_closed: bool = False
    projects_cheaply: bool = True
    keeps_state: bool = False
    _only_groups = False
    """A shipped class states here whether it has no limit beyond its box and group budgets."""
    _start: tuple[Vector, Vector] | None = None
    """A chosen start, and the upper bounds under which it was chosen."""
    _named_start: Labelled | None = None
    """That start as it was given, if it came by name."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        subclasses.alias(cls, "group_structure", "ledger")
        subclasses.alias(cls, "is_grouped", "is_ledger")

    def __repr__(self) -> str:
        try:
            return f"<{type(self).__name__}: {', '.join(self._facts())}>"
        except AttributeError:
            return super().__repr__()

    def _facts(self) -> list[str]:
        """What a repr says. It asks the shards nothing."""
        facts = [f"{self.dimension:,} variable{'s' * (self.dimension != 1)}"]
        if isinstance(self.upper, np.ndarray) and self.dimension:
            low, high = self.upper.min(), self.upper.max()
            facts.append(f"upper {low:g}" + f" to {high:g}" * bool(high > low))
        return facts

    @property
    def dimension(self) -> int:
        """The number of variables."""
        return len(self.upper)

    @abstractmethod
    def maximize_linear(self, gradient: Vector) -> Vector:
        """A member v with the largest ⟨gradient, v⟩. Ties go to the lower index.

        Args:
            gradient: What a unit of each variable gains.
        """

    @abstractmethod
    def project(self, y: Vector) -> Vector:
        """The member nearest to y.

        Args:
            y: Any point.
        """

    @abstractmethod
    def contains(self, x: Vector, tolerance: float = 1e-9) -> bool:
        """Whether x is a member.

        Args:
            x: Any point.
            tolerance: How far it may pass each limit, as a share of that limit. By default, 1e-9.
        """

    @abstractmethod
    def capped(self, upper: Vector) -> "Constraint":
        """The members that are also at most `upper`.

        Args:
            upper: A further bound for each variable. Wolfepack's own classes also take a Series or
                dict of them by name.
        """

    def linear_bound(self, gradient: Vector) -> float:
        """At least the largest ⟨gradient, v⟩. It must not change what the oracle answers later.

        Args:
            gradient: What a unit of each variable gains.
        """
        return dot(gradient, self.maximize_linear(gradient))

    def group_structure(self) -> GroupStructure:
        """Budgets that every member keeps to. By default, one on which nothing is spent."""
        return GroupStructure.single(beside(uniform_vector(0.0, self.dimension), self.upper), 0.0)

    def inequalities(self) -> tuple[sparse.csr_array, Vector]:
        """A and b, such that every member has Ax ≤ b. By default, the group budgets."""
        order, offsets, weights, limits = self.group_structure()
        rows = weights[np.asarray(order)], np.array(order), np.array(offsets)
        return sparse.csr_array(rows, (len(limits), len(order))), limits

    def lowest(self) -> Vector:
        """A member whose largest share of an upper bound is as small as can be found."""
        return self._near_origin() if self.has_start else self.start()

    @property
    def is_grouped(self) -> bool:
        """Whether every point of the box that keeps to `group_structure()` is a member."""
        # A class that tests membership in its own way has limits that its parent's budgets lack.
        return self.down_closed and not subclasses.redefines(self, "contains", "group_structure")

    ledger = group_structure
    """Another name for `group_structure`."""
    is_ledger = is_grouped
    """Another name for `is_grouped`."""

    @property
    def runs_on_slices(self) -> bool:
        """Whether it can work on vectors that shards hold. If not, it is given whole arrays."""
        return False

    def on_slices(self, space: Space) -> Self:
        """A copy whose `upper` is on shards, as is every vector that a solver makes from it.

        Args:
            space: The shards' vectors.
        """
        other = in_final_order(self)
        other.upper = place(self.upper, space)
        if self._start and self.has_start:
            other._start = place(self._start[0], space), other.upper
        return other

    def for_variables(self, names: Names) -> Self:
        """The same set, with whatever it was given by name in the order of these variables.

        Args:
            names: The variables' names, or None if they have none.
        """
        aligned = super().for_variables(names)
        if self.has_start and self._named_start and names is not None:
            aligned = copy.copy(aligned)
            aligned._start = aligned._start_from(self._named_start, names), aligned.upper
        return aligned

    def permuted(self, order: Positions) -> Self:
        other = super().permuted(order)
        if self._start and self.has_start:
            x = self._start[0]
            other._start = (x[order] if self._named_start else x), other.upper
        return other

    def prepare(self) -> None:
        """Get ready for a run, forgetting any earlier one."""

    def start(self) -> Vector:
        """Where solvers begin: the chosen start, or else 0 or a member near it."""
        return self._start[0].copy() if self._start and self.has_start else self._near_origin()

    def starting_at(self, x: Vector) -> Self:
        """A copy on which solvers begin at x. Capping the copy forgets x, which may not fit.

        Args:
            x: A member of the set: an array, or a Series or dict by name.
        """
        if not subclasses.is_shipped(self) and subclasses.redefines(self, "start", "starting_at"):
            raise InputError(f"{type(self).__name__} chooses its own start; give it no other.")
        other = copy.copy(without_start(self))
        if named := Labelled.of("The start", x):
            other._named_start = named
            x = self._start_from(named, self.variable_names)
        x = as_vector("The start", x, self.dimension, sliced=True)
        other._start = beside(x.copy(), self.upper), self.upper
        return other

    def _start_from(self, named: Labelled, names: Names) -> Vector:
        """The start in the order of these names, with 0 for those that it leaves out."""
        if names is None and not named.own_names:
            names = range(self.dimension)
        return as_vector("The start", named.ordered("The start", names, 0.0), self.dimension)

    @property
    def has_start(self) -> bool:
        """Whether `starting_at` chose where solvers begin."""
        return self._start is not None and self._start[1] is self.upper

    def _near_origin(self) -> Vector:
        origin = np.zeros_like(self.upper, dtype=np.float64)
        return origin if self.down_closed else self.project(origin)


def without_start(constraint: Kind) -> Kind:
    """The constraint as it was before `starting_at`, attribute for attribute.

    The one that is given is left as it is. A start is no part of a problem, so a problem's identity
    is taken from this.
    """
    if constraint._start is None:
        return constraint
    return _copy_without(constraint, "_start", "_named_start")


def in_final_order(constraint: Kind) -> Kind:
    """A copy for use inside a run, which keeps no record of what came by name."""
    return _copy_without(constraint, "_naming", "_named_start")


def _copy_without(constraint: Kind, *attributes: str) -> Kind:
    other = copy.copy(constraint)
    for name in attributes:
        vars(other).pop(name, None)
    return other
