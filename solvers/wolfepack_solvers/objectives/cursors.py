"""Points that move one coordinate at a time, for the solvers that use no gradient."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from wolfepack_solvers.numerics.vectors import Vector


class Cursor(ABC):
    """A point that moves one coordinate at a time, and says what a move would gain.

    Coordinate solvers, local searches and rounding work through one. Return your own from
    `Objective.cursor` if a gain costs less than an evaluation: define `gains`, and extend `move`
    to keep any running sums up to date.

    Args:
        x: Where it starts. It keeps a copy, as its attribute `x`.

    Example:
        >>> cursor = wolfepack.Modular([2, 5]).cursor(np.zeros(2))
        >>> cursor.move(1, 1.0)
        >>> cursor.gains(1, np.array([0.0, 3.0]))
        array([-5., 10.])
    """

    def __init__(self, x: Vector) -> None:
        self.x = np.array(x, dtype=np.float64)

    @abstractmethod
    def gains(self, index: int, levels: Vector) -> Vector:
        """How much f would rise if x[index] were set to each of the levels.

        Args:
            index: The coordinate.
            levels: The values to try for it.
        """

    def move(self, index: int, level: float) -> None:
        """Set one coordinate.

        Args:
            index: The coordinate.
            level: Its new value.
        """
        self.x[index] = level

    def breakpoints(self, index: int) -> Vector | None:
        """The only levels between the bounds that are worth trying, or None if any may be.

        Args:
            index: The coordinate.
        """
        return None


class ValueCursor(Cursor):
    """The cursor of any objective, at one evaluation a level.

    Args:
        x: Where it starts.
        value: Gives the objective's value at a point.
    """

    def __init__(self, x: Vector, value: Callable[[Vector], float]) -> None:
        super().__init__(x)
        self._value = value
        self._here: float | None = None

    def gains(self, index: int, levels: Vector) -> Vector:
        if self._here is None:
            self._here = self._value(self.x)
        trial, values = self.x.copy(), np.empty(len(levels))
        for position, trial[index] in enumerate(levels):
            values[position] = self._value(trial)
        return values - self._here

    def move(self, index: int, level: float) -> None:
        self._here = self._here if level == self.x[index] else None
        super().move(index, level)


class GradientCursor(Cursor):
    """The cursor of an objective that is linear in each coordinate, at one evaluation a move.

    Args:
        x: Where it starts.
        evaluate: Gives the objective's value and gradient at a point.
    """

    def __init__(self, x: Vector, evaluate: Callable[[Vector], tuple[float, Vector]]) -> None:
        super().__init__(x)
        self._evaluate = evaluate
        self._gradient: Vector | None = None

    def gains(self, index: int, levels: Vector) -> Vector:
        if self._gradient is None:
            self._gradient = self._evaluate(self.x)[1]
        return np.asarray(self._gradient[index] * (levels - self.x[index]))

    def move(self, index: int, level: float) -> None:
        self._gradient = self._gradient if level == self.x[index] else None
        super().move(index, level)

    def breakpoints(self, index: int) -> Vector:
        return np.empty(0)


class FormulaCursor(Cursor):
    """The cursor of an objective that can give its gains from x alone.

    Args:
        x: Where it starts.
        gains: Takes the point, a coordinate and its levels, and returns the gain at each level.
    """

    def __init__(self, x: Vector, gains: Callable[[Vector, int, Vector], Vector]) -> None:
        super().__init__(x)
        self._gains = gains

    def gains(self, index: int, levels: Vector) -> Vector:
        return self._gains(self.x, index, levels)
