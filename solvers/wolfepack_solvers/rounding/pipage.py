"""From a fractional point to whole units, by pipage rounding.

Two fractional variables of one budget trade spending until one of them is whole. A submodular
multilinear function is convex along that line, so one of its two ends is no worse, and nor is a
random end that keeps the mean (Chekuri, Vondrák and Zenklusen, 2010).
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from wolfepack_machine.kernels import kernel
from wolfepack_solvers.algorithms.base import Step
from wolfepack_solvers.constraints.group_structure import GroupStructure
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import Objective

DRAWS = 16
GUIDED = 256
"""With at most this many fractions, each trade is also tried both ways."""
_TOP_UPS = 32
WHOLE = 1e-9


def roundings(
    objective: Objective, budgets: GroupStructure, x: Vector, seed: int
) -> Iterator[Vector]:
    """A guided rounding of x, if it has few fractions, and then random ones."""
    whole, groups = np.floor(x), budgets.groups()
    loose = budgets.order[(x > whole)[budgets.order]]
    if len(loose) <= GUIDED and not objective.properties.noisy:
        yield _guided(objective, budgets, x, loose, groups)
    random = np.random.default_rng(seed)
    for _ in range(DRAWS if len(loose) else 1):
        mixed = random.permutation(loose)
        mixed = mixed[np.argsort(groups[mixed], kind="stable")]
        draws = random.random(len(mixed))
        yield whole + _drawn(x - whole, mixed, groups, budgets.weights, draws, budgets.left(whole))


def _guided(
    objective: Objective,
    budgets: GroupStructure,
    x: Vector,
    loose: NDArray[np.intp],
    groups: NDArray[np.intp],
) -> Vector:
    """Pipage rounding that takes the better end of each trade."""
    whole, weights = np.floor(x), budgets.weights
    parts, held = x - whole, -1
    for i in loose:
        if weights[i] == 0:
            continue
        if held >= 0 and groups[held] == groups[i]:
            ends = [parts.copy(), parts.copy()]
            _pour(ends[0], held, i, weights)
            _pour(ends[1], i, held, weights)
            parts = max(ends, key=lambda end: objective.value(whole + end))
            held = i if 0 < parts[i] < 1 else held if 0 < parts[held] < 1 else -1
        else:
            held = i
    x = whole + parts
    for i in np.flatnonzero(parts % 1):
        down, up = x.copy(), x.copy()
        down[i], up[i] = whole[i], whole[i] + 1
        affordable = weights[i] == 0 or budgets.left(up)[groups[i]] >= 0
        x = max([down, up] if affordable else [down], key=objective.value)
    return x


def within(budgets: GroupStructure, x: Vector) -> Vector:
    """Give back the cheapest unit of any group that fractions taken as whole have put over."""
    while len(over := np.flatnonzero(budgets.left(x) < 0)):
        for group in over:
            members = budgets.order[budgets.offsets[group] : budgets.offsets[group + 1]]
            paid = members[x[members] * budgets.weights[members] > 0]
            x[paid[budgets.weights[paid].argmin()]] -= 1
    return x


def top_up(objective: Objective, budgets: GroupStructure, upper: Vector, step: Step) -> Step:
    """Buy the affordable unit with the steepest slope, for as long as that raises the value."""
    groups, x, value = budgets.groups(), step.x, step.value
    for _ in range(_TOP_UPS):
        affordable = (x < upper) & (budgets.weights <= budgets.left(x)[groups])
        if not affordable.any():
            break
        more = x.copy()
        more[np.where(affordable, objective.evaluate(x)[1], -np.inf).argmax()] += 1
        if (raised := objective.value(more)) <= value:
            break
        x, value = more, raised
    return Step(x, value)


@kernel
def _pour(parts: Vector, source: int, sink: int, weights: Vector) -> None:
    """Move spending from one fraction to another, until the first is 0 or the second is 1."""
    amount = min(parts[source] * weights[source], (1 - parts[sink]) * weights[sink])
    parts[source] -= amount / weights[source]
    parts[sink] += amount / weights[sink]
    parts[source] = 0.0 if parts[source] < WHOLE else parts[source]
    parts[sink] = 1.0 if parts[sink] > 1 - WHOLE else parts[sink]


@kernel
def _drawn(
    parts: Vector,
    loose: NDArray[np.intp],
    groups: NDArray[np.intp],
    weights: Vector,
    draws: Vector,
    left: Vector,
) -> Vector:
    """Pipage rounding that keeps each mean, but for a last fraction that cannot be afforded."""
    held = -1
    for position, i in enumerate(loose):
        if weights[i] == 0:
            parts[i] = draws[position] < parts[i]
        elif held >= 0 and groups[held] == groups[i]:
            forth = min(parts[held] * weights[held], (1 - parts[i]) * weights[i])
            back = min(parts[i] * weights[i], (1 - parts[held]) * weights[held])
            if draws[position] * (forth + back) < back:
                _pour(parts, held, i, weights)
            else:
                _pour(parts, i, held, weights)
            held = i if 0 < parts[i] < 1 else held if 0 < parts[held] < 1 else -1
        else:
            held = i
    for i in loose:
        left[groups[i]] -= weights[i] * (parts[i] == 1)
    for i in loose:
        if 0 < parts[i] < 1:
            parts[i] = parts[i] >= 0.5 and weights[i] <= left[groups[i]]
    return parts
