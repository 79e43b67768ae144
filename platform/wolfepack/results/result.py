"""What a solver's run gives."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import pyarrow as pa

from wolfepack.results import display
from wolfepack_solvers.algorithms.bound import Bound
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.named.index import Names, listed
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.rounding.whole_units import Rounded

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Stop = Literal[
    "iterations", "gap", "optimal", "time-limit", "call-limit", "callback", "interrupt", "error"
]


def certified_share(value: float, bound: Bound | None) -> float | None:
    if bound is None or not (value > 0 and bound.value > 0):
        return None
    return min(value / bound.value, 1.0)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The point that a solver returns, and how it got there.

    Attributes:
        x: The amount for each variable.
        value: The objective at x. For a sampled objective, an estimate on fresh samples, or
            NaN if the run was cut off and none could be drawn.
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
        names: The variables' names, if the problem has any.
    """

    x: Vector
    value: float
    standard_error: float | None
    gap: float | None
    stopped: Stop
    guarantee: Guarantee
    iterations: int
    oracle_calls: int
    seconds: float
    trajectory: pa.Table
    bound: Bound | None = None
    rounded: Rounded | None = None
    notices: tuple[str, ...] = ()
    resumed_from: int | None = None
    names: Names = None

    def __repr__(self) -> str:
        return display.one_line("Result", self._facts())

    def _repr_html_(self) -> str:
        more = {"guarantee": self.guarantee, "notices": " ".join(self.notices) or None}
        return display.as_html("Result", self._facts() | more)

    def _facts(self) -> dict[str, object]:
        return {
            "value": self.value,
            "standard_error": self.standard_error,
            "upper_bound": self.upper_bound,
            "certified": self.certified,
            "rounded": self.rounded and self.rounded.value,
            "iterations": self.iterations,
            "seconds": round(self.seconds, 3),
            "stopped": self.stopped,
        }

    def allocation(self) -> "pd.DataFrame":
        """The answer as a data frame indexed by name, with the columns `x` and perhaps `rounded`.

        Example:
            >>> gains = wolfepack.Modular({"ann": 3, "bob": 1})
            >>> wolfepack.solve(gains, wolfepack.Budget([1, 1], 1)).allocation().x.to_dict()
            {'ann': 1.0, 'bob': 0.0}
        """
        import pandas as pd

        names = range(len(self.x)) if self.names is None else listed(self.names)
        columns = {"x": self.x} | ({"rounded": self.rounded.x} if self.rounded else {})
        return pd.DataFrame(columns, pd.Index(names, name="node"))

    def plot(self, against: str = "iteration", ax: "Axes | None" = None) -> "Axes":
        """Draw the value at each step and the upper bound, with Matplotlib, and return the axes.

        Args:
            against: What the horizontal axis counts: "iteration", "seconds" or "oracle_calls".
            ax: The axes to draw on, as when comparing runs. By default, those of a new figure.
        """
        return display.plot(self.trajectory, against, ax, None)

    @property
    def upper_bound(self) -> float | None:
        """No feasible point is worth more."""
        return self.bound.value if self.bound else None

    @property
    def certified(self) -> float | None:
        """The share of the optimum that the value is proved to reach, if it is above zero."""
        return certified_share(self.value, self.bound)

    @property
    def interval(self) -> tuple[float, float] | None:
        """A 95% confidence interval for the value, if it is an estimate."""
        if self.standard_error is None:
            return None
        return self.value - 1.96 * self.standard_error, self.value + 1.96 * self.standard_error
