"""A local method for quadratics under budgets, at one sparse product a step."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wolfepack_machine.kernels import kernel
from wolfepack_solvers.algorithms.base import State, Step
from wolfepack_solvers.algorithms.search.base import Stage, Task
from wolfepack_solvers.constraints.parabolas import Axes, respond
from wolfepack_solvers.numerics.bits import stream_key, substream, uniform
from wolfepack_solvers.numerics.blocks import START
from wolfepack_solvers.numerics.blockwise import map_blocks
from wolfepack_solvers.numerics.vectors import Vector, total
from wolfepack_solvers.objectives.base import QuadraticForm

_WORK = 200_000_000
"""Entries to visit in all, within the limits below. A variable counts as 20."""
_SHORTEST, _LONGEST = 100, 1000
_GROWTHS = 8
"""Past the planned rolls, each is half as long again as the last, this many times."""
_ENDLESS = 2**53
"""More steps than a roll could finish, and few enough for a kernel to count after it has grown."""
_SETTLING = 20
"""Steps at the end of a roll, on the objective as it is."""


class _Roll(NamedTuple):
    """How the ball rolls. Softness and heat fall evenly to 0 before it settles."""

    steps: int
    momentum: float
    stride: float
    softness: float
    heat: float


class HeavyBall(Stage):
    """Heavy-ball ascent in a, with each variable's step scaled by its row of the Hessian.

    That scaling puts the Hessian's eigenvalues within ±1, so one stride suits every graph, and the
    ball is stable if the stride is below 2(1 + momentum). Its one run is short, to have a good
    answer soon.
    """

    needs_point = False

    def __init__(self, task: Task, form: QuadraticForm) -> None:
        super().__init__(task)
        upper = task.constraint.upper
        self._form, self._budgets = form, task.constraint.group_structure()
        self._axes = axes = Axes.of(form.rates, upper)
        diagonal, _, radii = form.quadratic.rows(upper)
        self._linear = form.quadratic.linear_like(upper)
        # A variable with an empty row still needs a finite step.
        least = 1e-3 * np.abs(self._linear) / (axes.tops.max() or 1.0)
        self._rows = np.maximum(radii + np.abs(diagonal), least)
        self._usual_row = total(self._rows) / len(upper)

    def _plan(self, number: int) -> _Roll:
        return _Roll(10 + _SETTLING, 0.85, 3.3, softness=0.25, heat=0.0)

    def run(self, number: int, best: Step, last: Step, state: State | None) -> Iterator[Step]:
        roll, key = self._plan(number), stream_key(self._task.seed, number)
        if state is None:
            zero, prices = np.zeros_like(self._rows), np.zeros(len(self._budgets.limits))
            state = {"k": 0, "a": zero, "before": zero, "gradient": self._linear, "prices": prices}
        for k in range(state["k"], roll.steps):
            fade = max(1 - k / (roll.steps - _SETTLING), 0.0)
            vectors = state["a"], state["before"], state["gradient"], self._rows, self._axes.tops
            noise = self._usual_row, key, k * len(self._rows), START
            slopes, curves = map_blocks(_model, vectors, roll, fade, *noise, outputs=2)
            unspent = 3e-3 if fade else 1e-4
            found = respond(slopes, curves, self._axes, self._budgets, state["prices"], unspent)
            value, gradient = self._form.objective.evaluate(found.a)
            moved = {"a": found.a, "before": state["a"], "gradient": gradient}
            state = {"k": k + 1, "prices": found.prices, **moved}
            if (roll.steps - 1 - k) % (1 + min(roll.steps, self._reported) // 101 * 4) == 0:
                yield Step(found.x, value, state=state)

    @property
    def _reported(self) -> int:
        """A roll longer than this is reported no more sparsely, so a time limit is met."""
        return min(max(int(_WORK / self._task.size) // 2, _SHORTEST), _LONGEST)


class AnnealedHeavyBall(HeavyBall):
    """A soft roll and then hot ones. On a small graph they are longer.

    Two things that fade carry the ball past poor local maxima. Softness τ adds
    ½ τ Σ rowᵢ aᵢ(topᵢ − aᵢ), which is concave, so that the variables take sides along the graph's
    strongest modes first. Heat adds noise.
    """

    runs, repeats = 2, True

    def __init__(self, task: Task, form: QuadraticForm) -> None:
        super().__init__(task, form)
        steps = min(self._reported, 50 + task.objective.dimension)
        self._steps = max(min(int(steps * task.effort), _ENDLESS), min(steps, _SHORTEST))

    def _plan(self, number: int) -> _Roll:
        steps = int(self._steps * 1.5 ** min(max(number + 1 - self.runs, 0), _GROWTHS))
        softness, heat = (0.0, 0.25) if number else (0.3, 0.05)
        return _Roll(steps, 0.95 if steps > 300 else 0.9, 3.0, softness, heat)


@kernel
def _model(
    a: Vector,
    before: Vector,
    gradient: Vector,
    rows: Vector,
    tops: Vector,
    roll: _Roll,
    fade: float,
    usual_row: float,
    key: np.uint64,
    drawn: int,
    start: int,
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
            noise = 2 * uniform(substream(key, drawn + start + i)) - 1
            slopes[i] += heat * noise * tops[i] * rows[i] * np.sqrt(np.sqrt(usual_row / rows[i]))
