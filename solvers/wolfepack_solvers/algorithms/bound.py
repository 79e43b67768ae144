"""What an upper bound on the optimum is."""

import math
from typing import NamedTuple

ROUNDING = 1e-11
"""Every bound is raised by this share of the terms it adds up, to cover floating-point error."""


class Bound(NamedTuple):
    """No feasible point is worth more than `value`.

    Attributes:
        value: The bound, in the objective's units.
        method: What proves it, in a few words.
        confidence: The probability that it holds, if it rests on random samples; otherwise None.
    """

    value: float
    method: str
    confidence: float | None = None


def least(*bounds: Bound | None) -> Bound | None:
    """The first of the lowest, among those that exist and are finite."""
    finite = (bound for bound in bounds if bound and math.isfinite(bound.value))
    return min(finite, key=lambda bound: bound.value, default=None)
