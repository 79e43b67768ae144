"""A local method for quadratics under budgets, at one sparse product a step."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wolfepack_solvers.algorithms.base import Step
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.constraints.parabolas import Axes, respond
from wolfepack_solvers.numerics.bits import stream_key, substream, uniform
from wolfepack_solvers.numerics.kernels import kernel
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import QuadraticForm

_WORK = 600_000_000
"""Entries to visit in all, within the limits below. A variable counts as 20."""
_SHORTEST, _LONGEST, _ROLLS = 100, 1000, 6
_SETTLING = 20
"""Steps at the end of a roll, on the objective as it is."""


class _Roll(NamedTuple):
    """How the ball rolls. Softness and heat fall evenly to 0 before it settles."""

    steps: int
    momentum: float
    stride: float
    softness: float
    heat: float


class Annealer:
    """Heavy-ball ascent in a, with each variable's step scaled by its row of the Hessian.

    That scaling puts the Hessian's eigenvalues within ±1, so one stride suits every graph, and the
    ball is stable if the stride is below 2(1 + momentum). Two things that fade carry it past poor
    local maxima. Softness τ adds ½ τ Σ rowᵢ aᵢ(topᵢ − aᵢ), which is concave, so that the variables
    take sides along the graph's strongest modes first. Heat adds noise.
    """

    def __init__(self, form: QuadraticForm, constraint: Constraint) -> None:
        self._form, self._budgets = form, constraint.group_structure()
        self._axes = axes = Axes.of(form.rates, constraint.upper)
        diagonal, _, radii = form.quadratic.rows()
        # A variable with an empty row still needs a finite step.
        least = 1e-3 * np.abs(form.quadratic.linear) / (axes.tops.max() or 1.0)
        self._rows = np.maximum(radii + np.abs(diagonal), least)

    def climb(self) -> Iterator[Step]:
        """One short roll, to have a good answer soon."""
        return self._roll(_Roll(10 + _SETTLING, 0.85, 3.3, softness=0.25, heat=0.0), stream_key())

    def anneal(self, seed: int) -> Iterator[Step]:
        """A soft roll and a hot one. On a small graph they are longer, and more are hot."""
        quadratic = self._form.quadratic
        total = _WORK // (len(quadratic.matrix.columns) + 20 * quadratic.dimension)
        steps = min(max(total // 2, _SHORTEST), _LONGEST, 50 + 10 * quadratic.dimension)
        momentum = 0.95 if steps > 300 else 0.9
        for number in range(min(max(total // steps, 2), _ROLLS)):
            softness, heat = (0.0, 0.25) if number else (0.3, 0.05)
            roll = _Roll(steps, momentum, 3.0, softness, heat)
            yield from self._roll(roll, stream_key(seed, number))

    def _roll(self, roll: _Roll, key: np.uint64) -> Iterator[Step]:
        a = before = np.zeros(len(self._rows))
        gradient, prices = self._form.quadratic.linear, np.zeros(len(self._budgets.limits))
        scales = self._rows, self._axes.tops, float(self._rows.mean())
        slopes, curves = np.empty(len(a)), np.empty(len(a))
        for k in range(roll.steps):
            fade = max(1 - k / (roll.steps - _SETTLING), 0.0)
            _model(a, before, gradient, *scales, roll, fade, key, k, slopes, curves)
            unspent = 3e-3 if fade else 1e-4
            response = respond(slopes, curves, self._axes, self._budgets, prices, unspent)
            before, a, prices = a, response.a, response.prices
            value, gradient = self._form.objective.evaluate(a)
            if (roll.steps - 1 - k) % (1 + roll.steps // 101 * 4) == 0:
                yield Step(response.x, value)


@kernel
def _model(
    a: Vector,
    before: Vector,
    gradient: Vector,
    rows: Vector,
    tops: Vector,
    usual_row: float,
    roll: _Roll,
    fade: float,
    key: np.uint64,
    step: int,
    slopes: Vector,
    curves: Vector,
) -> None:
    """As parabolas in b: (gradient + noise)·b + the soft term − Σ rowᵢ (bᵢ − aheadᵢ)²/2 stride."""
    softness, heat, stiffness = fade * roll.softness, fade * roll.heat, 1 / roll.stride
    for i in range(len(a)):
        ahead = a[i] + roll.momentum * (a[i] - before[i])
        slopes[i] = gradient[i] + rows[i] * (stiffness * ahead + softness * tops[i] / 2)
        curves[i] = -rows[i] * (stiffness + softness)
        if heat and rows[i]:
            noise = 2 * uniform(substream(key, step * len(a) + i)) - 1
            slopes[i] += heat * noise * tops[i] * rows[i] * np.sqrt(np.sqrt(usual_row / rows[i]))
