"""The objective as a solver sees it during a run."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from wolfepack_solvers.errors import RunError
from wolfepack_solvers.numerics.blockwise import space_of
from wolfepack_solvers.numerics.vectors import Vector, check_finite
from wolfepack_solvers.objectives.base import Estimate, Objective, Wrapper
from wolfepack_solvers.objectives.cursors import Cursor


class CallLimitError(Exception):
    """The solver has asked for more evaluations than it was allowed."""


@dataclass
class CallLog:
    """What the coordinator learns of a solver's calls. The solver's own word is not taken."""

    calls: int = 0
    limit: float = math.inf
    watching: bool = False
    """Whether to keep the next evaluation as `seen`."""
    seen: tuple[Vector, float, Vector] | None = None
    latest: tuple[Vector, float] | None = None
    """The last point that was evaluated, and its value."""
    copying: bool = False
    """Whether the solver may go on to write into a point, so that `latest` needs a copy."""

    def count(self, calls: int) -> None:
        if self.calls + calls > self.limit:
            raise CallLimitError
        self.calls += calls


class CountingObjective(Wrapper):
    """Counts an objective's evaluations, and refuses any that is not finite."""

    def __init__(self, inner: Objective, log: CallLog | None = None) -> None:
        super().__init__(inner)
        # Copies around derived objectives count in the same log, but their values are not f's.
        self._log, self._original = log or CallLog(), inner

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        log = self._log
        log.count(1)
        value, gradient = self.inner.evaluate(x)
        value = self._noted(x, value)
        if not space_of(gradient):
            gradient = np.ascontiguousarray(gradient, dtype=np.float64)
        if gradient.shape != (self.dimension,):
            raise RunError(
                f"The objective's gradient has shape {gradient.shape}; "
                f"it must have {(self.dimension,)}."
            )
        check_finite(gradient, self._refuse_gradient)
        if log.watching and self.inner is self._original:
            log.watching, log.seen = False, (x.copy(), value, gradient.copy())
        return value, gradient

    def value(self, x: Vector) -> float:
        self._log.count(1)
        return self._noted(x, self.inner.value(x))

    def estimate(self, x: Vector) -> Estimate:
        self._log.count(1)
        value, error = self.inner.estimate(x)
        return Estimate(self._finite(value), error)

    def cursor(self, x: Vector) -> Cursor:
        return _CountedCursor(self.inner.cursor(x), self._count_gains)

    def charge(self, calls: int) -> None:
        self._log.count(max(int(calls), 0))

    def _noted(self, x: Vector, value: float) -> float:
        value = self._finite(value)
        if self.inner is self._original:
            self._log.latest = np.array(x) if self._log.copying else x, value
        return value

    def _count_gains(self, gains: Vector) -> None:
        self._log.count(len(gains))
        # A move may be infinitely bad, as one to a singular set is for a determinant.
        self._finite(np.maximum(gains, 0.0).sum())

    def _finite(self, value: float) -> float:
        if not math.isfinite(value):
            self._refuse(f"{_spell(value)} as its value")
        return float(value)

    def _refuse_gradient(self, index: int, entry: float) -> NoReturn:
        self._refuse(f"{_spell(entry)} in entry {index} of its gradient")

    def _refuse(self, what: str) -> NoReturn:
        raise RunError(
            f"The objective returned {what} on call {self._log.calls}; "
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
