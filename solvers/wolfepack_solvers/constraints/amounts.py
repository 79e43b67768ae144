"""A budget as people write it: a number, or a share of what everything would cost."""

import math
import re
from itertools import chain

import numpy as np

from wolfepack_solvers.errors import InputError
from wolfepack_solvers.numerics.blocks import is_uniform
from wolfepack_solvers.numerics.blockwise import pieces
from wolfepack_solvers.numerics.vectors import Vector


def budget_amount(budget: float | str, total: float, option: str = "budget") -> float:
    """A number, or a percentage of `total`, which is what the upper bounds would cost.

    Args:
        budget: The number, or its text.
        total: What 100% comes to.
        option: The option that gave it, for an error to name.
    """
    text = str(budget).strip()
    try:
        # A comma is a decimal one, unless it could as well mark thousands.
        number = float(re.sub(r"^(0|\d+(?!,\d{3}\b)),", r"\1.", text.removesuffix("%")))
    except ValueError:
        number = math.nan
    if not 0 <= number < math.inf:
        what = "The budget" if option == "budget" else option
        raise InputError(
            f"{what} must be zero or more, as a number or a percentage like 20%, not {text!r}.",
            option=option,
        )
    if not text.endswith("%"):
        return number
    if np.isinf(total).any():
        raise InputError(
            f"The upper bounds cost too much to add up, so {option} cannot be a percentage.",
            option=option,
        )
    return number * total / 100


def full_cost(upper: Vector, weights: Vector) -> float:
    """What all the upper bounds would cost, correctly rounded, with no long temporary.

    It is infinite if no float can hold it.
    """
    if is_uniform(upper) and is_uniform(weights):
        return len(upper) * (float(upper[0]) * float(weights[0]))
    pairs = zip(pieces(upper), pieces(weights), strict=True)
    try:
        return math.fsum(chain.from_iterable(bounds * costs for bounds, costs in pairs))
    except OverflowError:
        return math.inf
