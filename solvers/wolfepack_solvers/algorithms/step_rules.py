"""Step-size rules, shared by Frank-Wolfe and projected gradient ascent. None needs to be told L."""

import functools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import scipy  # Its optimize takes a third of a second to load, which waits for the first use.

from wolfepack_solvers.algorithms.paths import Path, Point, Segment
from wolfepack_solvers.errors import require_positive
from wolfepack_solvers.numerics.vectors import dot

ATTEMPTS = 60
"""Ends the search for a step on an objective whose gradient does not match its values."""
ROUNDING = 1e-13
"""Values that differ by less than this fraction are taken as equal."""


class Move(NamedTuple):
    """The step that a rule has chosen.

    Attributes:
        size: The step's size.
        point: Where it lands, as `path.at(size)` gives it.
        estimate: Any number that the rule wants back at its next call, such as an estimate of the
            curvature. Checkpoints keep it. By default, None.
    """

    size: float
    point: Point
    estimate: float | None = None


class StepRule(ABC):
    """Chooses how far each step of Frank-Wolfe or projected ascent goes. Define `move`.

    Attributes:
        needs_segment: Whether it works on a Frank-Wolfe `Segment` only, so that pga refuses it.

    Example:
        >>> class Halving(wolfepack.StepRule):
        ...     def move(self, path, estimate):
        ...         size = (estimate or path.unit) / 2
        ...         return wolfepack.Move(size, path.at(size), estimate=size)
        >>> solver = wolfepack.FrankWolfe(iterations=2, step=Halving())
        >>> wolfepack.solve(wolfepack.Modular([1]), wolfepack.Box([8]), solver).value
        5.0
    """

    needs_segment: ClassVar[bool] = False

    @property
    def compares_values(self) -> bool:
        """Whether noise in the values misleads it, so that noisy objectives are refused."""
        return True

    @abstractmethod
    def move(self, path: Path, estimate: float | None) -> Move:
        """Take one step along the path.

        Args:
            path: The points that this step can reach.
            estimate: That of the previous move; None at the first.
        """


@dataclass(frozen=True)
class Schedule(StepRule):
    """A rule that fixes its sizes beforehand, as `scale` times a sequence."""

    scale: float | None = None

    def __post_init__(self) -> None:
        require_positive("scale", self.scale)

    @property
    def compares_values(self) -> bool:
        return False

    @abstractmethod
    def size(self, path: Path) -> float:
        """The size of this step.

        Args:
            path: The step's path, which gives its number as `iteration`.
        """

    def move(self, path: Path, estimate: float | None) -> Move:
        return _go(path, self.size(path))


@dataclass(frozen=True)
class Oblivious(Schedule):
    """scale × 2/(k + 2) at step k.

    Args:
        scale: The first step's size. By default, one that about crosses the feasible set.
    """

    def size(self, path: Path) -> float:
        return (self.scale or path.unit) * 2 / (path.iteration + 2)


@dataclass(frozen=True)
class SquareRoot(Schedule):
    """scale/√(k + 1) at step k.

    Args:
        scale: The first step's size. By default, one that about crosses the feasible set.
    """

    def size(self, path: Path) -> float:
        return (self.scale or path.unit) / math.sqrt(path.iteration + 1)


@dataclass(frozen=True)
class Constant(Schedule):
    """The same size, scale, at every step.

    Args:
        scale: The size. By default, 1/√K of one that about crosses the feasible set, for K steps.
    """

    def size(self, path: Path) -> float:
        return self.scale or path.unit / math.sqrt(path.horizon)


@dataclass(frozen=True)
class Lipschitz(StepRule):
    """gap/(L‖d‖²) for Frank-Wolfe, 1/L for gradient ascent.

    Args:
        lipschitz: L, the most that the gradient changes over a unit of distance. By default, an
            estimate that is raised whenever a step proves it too small.
    """

    lipschitz: float | None = None

    def __post_init__(self) -> None:
        require_positive("lipschitz", self.lipschitz)

    @property
    def compares_values(self) -> bool:
        return self.lipschitz is None

    def move(self, path: Path, estimate: float | None) -> Move:
        if self.lipschitz is None:
            return _backtrack(path, estimate)
        return _go(path, path.pull / self.lipschitz)


@dataclass(frozen=True)
class Curvature(StepRule):
    """gap/C, for Frank-Wolfe only.

    Args:
        curvature: C, twice the most that f falls below its tangent over a whole step, in the
            objective's units. By default, an estimate that is raised when a step proves it too low.
    """

    needs_segment = True
    curvature: float | None = None

    def __post_init__(self) -> None:
        require_positive("curvature", self.curvature)

    @property
    def compares_values(self) -> bool:
        return self.curvature is None

    def move(self, path: Path, estimate: float | None) -> Move:
        assert isinstance(path, Segment)
        if self.curvature is not None:
            return _go(path, path.gap / self.curvature)
        # On one segment, C = L‖d‖².
        size, point, lipschitz = _backtrack(path, estimate and estimate / path.squared_length)
        return Move(size, point, lipschitz and lipschitz * path.squared_length)


@dataclass(frozen=True)
class Backtracking(StepRule):
    """The Lipschitz rule on a local estimate of L, which can fall as well as rise."""

    def move(self, path: Path, estimate: float | None) -> Move:
        return _backtrack(path, estimate and 0.8 * estimate)


@dataclass(frozen=True)
class LineSearch(StepRule):
    """The best size along the segment, for Frank-Wolfe only.

    It finds a local maximum no lower than the start: the best size wherever f has one peak there.
    """

    needs_segment = True

    def move(self, path: Path, estimate: float | None) -> Move:
        assert isinstance(path, Segment)
        at = functools.lru_cache(maxsize=2)(path.at)

        def slope(size: float) -> float:
            return dot(at(size).gradient, path.direction) if size else path.gap

        end = 1.0
        for _ in range(ATTEMPTS):
            size = (
                end
                if slope(end) >= 0
                else scipy.optimize.brentq(slope, 0.0, end, rtol=1e-6, disp=False)
            )
            if _reaches(at(size).value, path.origin.value):
                break
            end = size / 2
        return Move(size, at(size))


def _go(path: Path, size: float) -> Move:
    size = min(size, path.longest)
    return Move(size, path.at(size))


def _backtrack(path: Path, estimate: float | None) -> Move:
    """Raise L until f(y) ≥ f(x) + ⟨∇f(x), y − x⟩ − L‖y − x‖²/2 at the step y that L implies."""
    origin = path.origin
    lipschitz = max(estimate or path.pull / path.unit, path.pull / path.longest)
    for _ in range(ATTEMPTS):
        size = min(path.pull / lipschitz, path.longest)
        point, rise, square = path.probe(size)
        linear, half_square = origin.value + rise, square / 2
        if not half_square or _reaches(point.value, linear - lipschitz * half_square):
            break
        # The step has measured how far f bends below its tangent; L is at least that.
        lipschitz = 1.25 * (linear - point.value) / half_square
    return Move(size, point, lipschitz)


def _reaches(value: float, target: float) -> bool:
    return value >= target - ROUNDING * abs(target)
