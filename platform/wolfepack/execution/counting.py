"""The objective as a solver sees it during a run."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wolfepack_solvers.errors import RunError
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import Estimate, Objective, Wrapper
from wolfepack_solvers.objectives.cursors import Cursor


@dataclass
class _Log:
    """What an oracle shares with its copies around derived objectives."""

    calls: int = 0
    watched: Objective | None = None
    seen: tuple[Vector, float, Vector] | None = None


class CountingObjective(Wrapper):
    """Counts an objective's evaluations, and refuses any that would poison the run."""

    def __init__(self, inner: Objective) -> None:
        super().__init__(inner)
        self._log = _Log()

    @property
    def calls(self) -> int:
        return self._log.calls

    def watch(self) -> None:
        """Keep the next evaluation of this very objective."""
        self._log.watched = self.inner

    def take(self) -> tuple[Vector, float, Vector] | None:
        """The point, value and gradient that were kept, once."""
        seen, self._log.seen = self._log.seen, None
        return seen

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        self._log.calls += 1
        value, gradient = self.inner.evaluate(x)
        value, gradient = self._finite(value), np.ascontiguousarray(gradient, dtype=np.float64)
        if gradient.shape != x.shape:
            raise RunError(
                f"The objective's gradient has shape {gradient.shape}; it must have {x.shape}."
            )
        if not (finite := np.isfinite(gradient)).all():
            index = int(finite.argmin())
            raise self._poisoned(f"{_spell(gradient[index])} in entry {index} of its gradient")
        if self._log.watched is self.inner:
            # Copies, since a solver may go on to write into either.
            self._log.watched, self._log.seen = None, (x.copy(), value, gradient.copy())
        return value, gradient

    def value(self, x: Vector) -> float:
        self._log.calls += 1
        return self._finite(self.inner.value(x))

    def estimate(self, x: Vector) -> Estimate:
        value, error = self.inner.estimate(x)
        return Estimate(self._finite(value), error)

    def cursor(self, x: Vector) -> Cursor:
        return _CountedCursor(self.inner.cursor(x), self._count)

    def _count(self, gains: Vector) -> None:
        self._log.calls += len(gains)
        self._finite(gains.sum())

    def _finite(self, value: float) -> float:
        if not math.isfinite(value):
            raise self._poisoned(f"{_spell(value)} as its value")
        return float(value)

    def _poisoned(self, what: str) -> RunError:
        return RunError(
            f"The objective returned {what} on call {self.calls}; "
            "it must be finite on the whole feasible set."
        )


class _CountedCursor(Cursor):
    def __init__(self, inner: Cursor, count: Callable[[Vector], None]) -> None:
        self._inner, self._count, self.x = inner, count, inner.x

    def gains(self, index: int, levels: Vector) -> Vector:
        self._count(gains := self._inner.gains(index, levels))
        return gains

    def move(self, index: int, level: float) -> None:
        self._inner.move(index, level)

    def breakpoints(self, index: int) -> Vector | None:
        return self._inner.breakpoints(index)


def _spell(number: float) -> str:
    return "NaN" if math.isnan(number) else str(number)
