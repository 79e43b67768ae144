"""What a solver's run gives."""

from dataclasses import dataclass, field
from typing import Literal

import pyarrow as pa

from wolfepack_solvers.algorithms.bound import Bound
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.rounding.pipage import Rounded

Stop = Literal[
    "iterations", "gap", "optimal", "time-limit", "call-limit", "callback", "interrupt", "error"
]


@dataclass(frozen=True, eq=False)
class Result:
    """The point that a solver returns, and how it got there.

    Attributes:
        x: The amount for each variable.
        value: The objective at x. For a sampled objective, an estimate on fresh samples.
        standard_error: That of a value which is an estimate.
        gap: The Frank-Wolfe gap at x, if the solver found it. It is 0 at a stationary point.
        stopped: Why the run ended.
        guarantee: What is proved of the solver in the worst case, on problems of this kind.
        iterations: The steps that it took.
        oracle_calls: Its evaluations of the objective.
        seconds: Its time, without compiling, importing, checking, bounds or rounding.
        trajectory: A row for each step, with the fields of `Record`.
        bound: The least upper bound on the optimum that was proved.
        rounded: A point of whole units, if rounding was asked for.
        notices: Whatever the referee corrected or doubts.
        resumed_from: The step from which the run went on after it was stopped.
    """

    x: Vector = field(repr=False)
    value: float
    standard_error: float | None
    gap: float | None
    stopped: Stop
    guarantee: Guarantee
    iterations: int
    oracle_calls: int
    seconds: float
    trajectory: pa.Table = field(repr=False)
    bound: Bound | None = None
    rounded: Rounded | None = field(default=None, repr=False)
    notices: tuple[str, ...] = ()
    resumed_from: int | None = None

    @property
    def upper_bound(self) -> float | None:
        """No feasible point is worth more."""
        return self.bound.value if self.bound else None

    @property
    def certified(self) -> float | None:
        """The share of the optimum that the value is proved to reach, if it is above zero."""
        if self.bound is None or not (self.value > 0 and self.bound.value > 0):
            return None
        return min(self.value / self.bound.value, 1.0)

    @property
    def interval(self) -> tuple[float, float] | None:
        """A 95% confidence interval for the value, if it is an estimate."""
        if self.standard_error is None:
            return None
        return self.value - 1.96 * self.standard_error, self.value + 1.96 * self.standard_error
