"""What a constraint is."""

import copy
from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from scipy import sparse

from wolfepack_solvers import subclasses
from wolfepack_solvers.constraints.group_structure import GroupStructure
from wolfepack_solvers.errors import InputError
from wolfepack_solvers.numerics.vectors import Vector, as_vector, dot


class Constraint(ABC):
    """A convex set inside the box 0 ≤ x ≤ `upper`.

    It is `down_closed` if lowering any coordinate of a member, as far as 0, gives a member.
    """

    upper: Vector
    down_closed: bool = False
    projects_cheaply: bool = True
    _start: tuple[Vector, Vector] | None = None
    """A chosen start, and the upper bounds under which it was chosen."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        subclasses.alias(cls, "group_structure", "ledger")
        subclasses.alias(cls, "is_grouped", "is_ledger")

    @property
    def dimension(self) -> int:
        return len(self.upper)

    @abstractmethod
    def maximize_linear(self, gradient: Vector) -> Vector:
        """A member v with the largest ⟨gradient, v⟩. Ties go to the lower index."""

    @abstractmethod
    def project(self, y: Vector) -> Vector:
        """The member nearest to y."""

    @abstractmethod
    def contains(self, x: Vector, tolerance: float = 1e-9) -> bool:
        """Whether x is a member, give or take `tolerance` relative to each limit."""

    @abstractmethod
    def capped(self, upper: Vector) -> "Constraint":
        """The members that are also at most `upper`."""

    def linear_bound(self, gradient: Vector) -> float:
        """At least the largest ⟨gradient, v⟩. It must not change what the oracle answers later."""
        return dot(gradient, self.maximize_linear(gradient))

    def group_structure(self) -> GroupStructure:
        """Budgets that every member keeps to. By default, one on which nothing is spent."""
        return GroupStructure.single(np.zeros(self.dimension), 0.0)

    def inequalities(self) -> tuple[sparse.csr_array, Vector]:
        """A and b, such that every member has Ax ≤ b. By default, the group budgets."""
        order, offsets, weights, limits = self.group_structure()
        return sparse.csr_array((weights[order], order, offsets), (len(limits), len(order))), limits

    def lowest(self) -> Vector:
        """A member whose largest share of an upper bound is as small as can be found."""
        origin = np.zeros_like(self.upper, dtype=np.float64)
        return self.project(origin) if self.has_start else self.start()

    @property
    def is_grouped(self) -> bool:
        """Whether every point of the box that keeps to `group_structure()` is a member."""
        # A class that tests membership in its own way has limits that its parent's budgets lack.
        return self.down_closed and not subclasses.redefines(self, "contains", "group_structure")

    ledger = group_structure
    """Another name for `group_structure`."""
    is_ledger = is_grouped
    """Another name for `is_grouped`."""

    def prepare(self) -> None:  # noqa: B027
        """Get ready for a run, forgetting any earlier one."""

    def start(self) -> Vector:
        """Where solvers begin: the chosen start, or else 0 or a member near it."""
        if self._start and self.has_start:
            return self._start[0].copy()
        origin = np.zeros_like(self.upper, dtype=np.float64)
        return origin if self.down_closed else self.project(origin)

    def starting_at(self, x: Vector) -> Self:
        """A copy on which solvers begin at x. Capping the copy forgets x, which may not fit.

        Args:
            x: A member of the set.
        """
        if subclasses.redefines(self, "start", "starting_at"):
            raise InputError(f"{type(self).__name__} chooses its own start; give it no other.")
        other = copy.copy(self)
        other._start = as_vector("The start", x, self.dimension).copy(), self.upper
        return other

    @property
    def has_start(self) -> bool:
        """Whether `starting_at` chose where solvers begin."""
        return self._start is not None and self._start[1] is self.upper
