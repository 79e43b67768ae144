"""Points that move one coordinate at a time, for the solvers that use no gradient."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from wolfepack_solvers.numerics.vectors import Vector


class Cursor(ABC):
    def __init__(self, x: Vector) -> None:
        self.x = np.array(x, dtype=np.float64)

    @abstractmethod
    def gains(self, index: int, levels: Vector) -> Vector:
        """How much f would rise if x[index] were set to each of the levels."""

    def move(self, index: int, level: float) -> None:
        self.x[index] = level

    def breakpoints(self, index: int) -> Vector | None:
        """The only levels between the bounds that are worth trying, or None if any may be."""
        return None


class ValueCursor(Cursor):
    """For any objective, at one evaluation a level."""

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
    """For a multilinear objective, at one evaluation a move."""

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
    """For an objective that can give its gains from x alone: `gains(x, index, levels)`."""

    def __init__(self, x: Vector, gains: Callable[[Vector, int, Vector], Vector]) -> None:
        super().__init__(x)
        self._gains = gains

    def gains(self, index: int, levels: Vector) -> Vector:
        return self._gains(self.x, index, levels)
