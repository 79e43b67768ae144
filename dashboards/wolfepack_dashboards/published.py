"""What a suite knows beforehand: each problem's published value, and stored runs of solvers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

Scoring = Literal["value", "cost", "reciprocal"]

_SAFE_ERRORS = 5
"""Standard errors. An estimate is that far too high once in three million runs."""


@dataclass(frozen=True, slots=True)
class Published:
    """A problem's published value, and how an objective value is put in the same terms."""

    value: float | None = None
    optimal: bool = False
    measure: str = "value"
    """What the publisher counts, such as "cut"."""
    scoring: Scoring = "value"
    """A `cost` is offset − value, and less is better. A `reciprocal` is −1/value."""
    offset: float = 0.0
    tolerance: float = 1e-6
    """The share of the objective's value by which a run must exceed it, to beat it."""

    def score(self, value: Any) -> Any:
        """An objective value, or an array of them, in the publisher's terms."""
        if self.scoring == "reciprocal":
            return -1 / np.minimum(value, -1e-300)
        return self.offset - value if self.scoring == "cost" else value

    def objective_value(self) -> float | None:
        """The published value in the objective's terms. Each scoring is its own inverse."""
        if self.value is not None and self.scoring == "reciprocal":
            return -1 / self.value
        return None if self.value is None else float(self.score(self.value))

    def shortfall(self, value: Any, best: float) -> Any:
        """The share by which a value is worse than the published one, or else than `best`."""
        goal = self.score(best) if self.value is None else self.value
        behind = self.score(value) - goal if self.scoring == "cost" else goal - self.score(value)
        return behind / (abs(goal) or 1.0)

    def beaten_by(self, value: float, standard_error: float | None = None) -> bool:
        """Whether an objective value is better by more than rounding or sampling explains."""
        if (goal := self.objective_value()) is None:
            return False
        return value - _SAFE_ERRORS * (standard_error or 0) > goal + self.tolerance * (
            abs(goal) or 1.0
        )


@dataclass(frozen=True, slots=True)
class Reference:
    """A stored run. It has no seconds, which would not carry to another machine."""

    problem: str
    solver: str
    seeds: tuple[int, ...]
    """Several if the solver draws no random numbers, so that one run stands for them all."""
    value: float | None
    """None if the run failed."""
    iterations: int
    oracle_calls: int
    curve: tuple[tuple[int, float], ...]
    """The calls made and the best value so far, at the steps that improved it notably."""


@dataclass(frozen=True)
class Benchmark:
    """The published values and stored runs that go with one sweep, by the problems' labels."""

    sweep: str
    published: Mapping[str, Published]
    references: Sequence[Reference] = ()
    fingerprints: Mapping[str, str] = field(default_factory=dict)
    """A hash of each problem's settings and files."""
