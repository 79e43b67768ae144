"""The curves along which a solver can leave a point. A step rule picks how far to go."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from wolfepack_machine.kernels import kernel
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.numerics.blockwise import map_blocks, space_of, sum_blocks, watch_blocks
from wolfepack_solvers.numerics.vectors import Vector, dot
from wolfepack_solvers.objectives.base import Objective


class Point(NamedTuple):
    """A point, with what one evaluation says of it.

    Args:
        x: Its coordinates.
        value: The objective's value there.
        gradient: The objective's gradient there.
    """

    x: Vector
    value: float
    gradient: Vector

    @classmethod
    def at(cls, x: Vector, objective: Objective) -> "Point":
        """Evaluate the objective.

        Args:
            x: Where to evaluate it.
            objective: The function to maximize.
        """
        return cls(x, *objective.evaluate(x))

    def gap(self, vertex: Vector) -> float:
        """⟨∇f(x), vertex − x⟩ for the oracle's vertex, where only rounding makes it negative.

        Args:
            vertex: What the constraint's `maximize_linear` gives for the gradient.
        """
        return max(float(sum_blocks(_rise, (self.gradient, self.x, vertex))[0]), 0.0)


@dataclass(frozen=True)
class Path(ABC):
    """The points that one step can reach, one for each size.

    Args:
        objective: The function to maximize.
        origin: Where the step starts.
        iteration: The step's number, from 0.
        horizon: How many steps the run may take.
    """

    objective: Objective
    origin: Point
    iteration: int
    horizon: int

    @abstractmethod
    def place(self, size: float) -> Vector:
        """The x at which a step of this size lands.

        Args:
            size: From 0 to `longest`.
        """

    def at(self, size: float) -> Point:
        """Where a step of this size lands. It costs one evaluation.

        Args:
            size: From 0 to `longest`.
        """
        return Point.at(self.place(size), self.objective)

    def probe(self, size: float) -> tuple[Point, float, float]:
        """`at(size)`, and ⟨∇f(origin), d⟩ and ‖d‖² for the step d that leads there.

        On shards the two sums share the evaluation's round.

        Args:
            size: From 0 to `longest`.
        """
        x, sums = self.place(size), list[Vector]()
        vectors, space = (self.origin.gradient, self.origin.x, x), space_of(x)
        if space is None:
            rise, square = sum_blocks(_measure, vectors)
            return Point.at(x, self.objective), rise, square
        watch_blocks(_measure, vectors, then=sums.extend)
        point = Point.at(x, self.objective)
        space.flush()
        return point, float(sums[0].sum()), float(sums[1].sum())

    @property
    @abstractmethod
    def unit(self) -> float:
        """A size that about crosses the feasible set: the scale of rules that are given none."""

    @property
    @abstractmethod
    def longest(self) -> float:
        """The largest size allowed."""

    @property
    @abstractmethod
    def pull(self) -> float:
        """With an L-Lipschitz gradient, the size that is sure to gain most is pull / L."""


@dataclass(frozen=True)
class Segment(Path):
    """Frank-Wolfe's path, x + γ(vertex − x) for γ up to 1.

    Args:
        objective: The function to maximize.
        origin: Where the step starts.
        iteration: The step's number, from 0.
        horizon: How many steps the run may take.
        vertex: Where a step of size 1 lands.
        gap: ⟨∇f(x), vertex − x⟩.
    """

    vertex: Vector
    gap: float

    unit = 1.0
    longest = 1.0

    def place(self, size: float) -> Vector:
        return map_blocks(_between, (self.origin.x, self.vertex), float(size))

    @property
    def pull(self) -> float:
        return self.gap / self.squared_length

    @cached_property
    def direction(self) -> Vector:
        """vertex − x."""
        return self.vertex - self.origin.x

    @cached_property
    def squared_length(self) -> float:
        """‖vertex − x‖²."""
        return dot(self.direction, self.direction)


@dataclass(frozen=True)
class Arc(Path):
    """Projected gradient's path, the projection of x + γ∇f(x).

    Args:
        objective: The function to maximize.
        origin: Where the step starts.
        iteration: The step's number, from 0.
        horizon: How many steps the run may take.
        constraint: The set to project on.
        crossing: A size that about crosses that set.
    """

    constraint: Constraint
    crossing: float

    pull = 1.0

    def place(self, size: float) -> Vector:
        return self.constraint.project(self.origin.x + size * self.origin.gradient)

    @property
    def unit(self) -> float:
        return self.crossing

    @property
    def longest(self) -> float:
        # Farther out, x is lost in the rounding of x + γ∇f(x).
        return 1e9 * self.crossing


@kernel
def _rise(gradient: Vector, x: Vector, vertex: Vector) -> float:
    """⟨gradient, vertex − x⟩."""
    total = 0.0
    for i in range(len(x)):
        total += gradient[i] * (vertex[i] - x[i])
    return total


@kernel
def _measure(gradient: Vector, x: Vector, other: Vector) -> tuple[float, float]:
    """⟨gradient, other − x⟩ and ‖other − x‖²."""
    rise = square = 0.0
    for i in range(len(x)):
        change = other[i] - x[i]
        rise, square = rise + gradient[i] * change, square + change * change
    return rise, square


@kernel
def _between(x: Vector, vertex: Vector, size: float, point: Vector) -> None:
    """x + size × (vertex − x), kept from rounding past an upper bound."""
    for i in range(len(x)):
        point[i] = min(x[i] + size * (vertex[i] - x[i]), max(x[i], vertex[i]))
