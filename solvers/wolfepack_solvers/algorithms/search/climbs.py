"""The stages that follow gradients, and so work on any smooth problem and on slices."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from wolfepack_machine.kernels import kernel
from wolfepack_solvers.algorithms.ascent import STATIONARY, ascend
from wolfepack_solvers.algorithms.base import Solver, State, Step, continued
from wolfepack_solvers.algorithms.search.base import Stage, Task
from wolfepack_solvers.algorithms.search.guards import (
    GuardedConstraint,
    GuardedObjective,
    ProjectionError,
)
from wolfepack_solvers.numerics.bits import stream_key, substream, uniform
from wolfepack_solvers.numerics.blocks import START
from wolfepack_solvers.numerics.blockwise import map_blocks
from wolfepack_solvers.numerics.vectors import Vector

_KICKS = 8
FEW = 40
"""With at most this many variables, there are four times as many kicks."""


class Point(Stage):
    """A point that is already known, so that the answer is no worse."""

    needs_point = False

    def __init__(self, task: Task, x: Vector) -> None:
        super().__init__(task)
        self._x = x

    def run(self, number: int, best: Step, last: Step, state: State | None) -> Iterator[Step]:
        yield self._task.outcome(self._x)


class Climb(Stage):
    """Spectral projected ascent from the start, the latest point, or the best."""

    def __init__(self, task: Task, origin: Literal["start", "last", "best"], steps: int) -> None:
        super().__init__(task)
        self._origin, self._steps, self.repeats = origin, steps, origin == "best"
        self.needs_point = origin != "start"

    def run(self, number: int, best: Step, last: Step, state: State | None) -> Iterator[Step]:
        if state:
            yield from climb(self._task, state["x"], self._steps, state)
        elif self._origin == "start":
            yield from climb(self._task, self._task.constraint.start(), self._steps)
        elif self._origin == "last":
            yield from climb(self._task, last.x, self._steps)
        elif best.gap is None or best.gap > STATIONARY * abs(best.value):
            yield from climb(self._task, best.x, self._steps)


class Kicks(Stage):
    """Short climbs from points between the best one and a random vertex."""

    repeats = True

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.runs = round(_KICKS * task.effort * (4 if task.objective.dimension <= FEW else 1))

    def run(self, number: int, best: Step, last: Step, state: State | None) -> Iterator[Step]:
        x = state["x"] if state else self._kicked(number, best.x)
        return climb(self._task, x, min(self._task.iterations, 100) // 4, state)

    def _kicked(self, number: int, x: Vector) -> Vector:
        """Every other kick is to a vertex that has much in common with x."""
        upper, key = self._task.constraint.upper, stream_key(self._task.seed, 3, number)
        scores, share = map_blocks(_draw, (upper,), START, key), 0.9 - 0.05 * (number % _KICKS)
        if number >= _KICKS and number % 2:
            scores, share = scores - 0.8 + 0.6 * x / np.where(upper > 0, upper, 1), 1.0
        elif number >= _KICKS:
            scores, share = scores - (0.2, 0.5, 0.8)[number % 3], 1.0 if number % 4 else share
        else:
            scores = scores - 0.2
        vertex = self._task.constraint.maximize_linear(scores / np.where(upper > 0, upper, 1))
        return np.minimum((1 - share) * x + share * vertex, upper)


class Rival(Stage):
    """A run of another solver, whose path often leads to another local maximum."""

    needs_point = False

    def __init__(self, task: Task, solver: Solver) -> None:
        super().__init__(task)
        self._solver = solver

    def run(self, number: int, best: Step, last: Step, state: State | None) -> Iterator[Step]:
        objective, constraint = self._task.objective, GuardedConstraint(self._task.constraint)
        return continued(self._solver, objective, constraint, state)


def climb(task: Task, x: Vector, steps: int, state: State | None = None) -> Iterator[Step]:
    """Spectral ascent. If a projection fails, it goes on towards vertices instead."""
    objective, constraint = GuardedObjective(task.objective), GuardedConstraint(task.constraint)
    constraint.projects_cheaply = state["projects"] if state else constraint.projects_cheaply
    try:
        for step in ascend(objective, constraint, x, steps, state):
            state = {**(step.state or {}), "projects": constraint.projects_cheaply}
            yield replace(step, state=state)
    except ProjectionError:
        yield from climb(task, x, steps, {**(state or {}), "projects": False})


@kernel
def _draw(like: Vector, start: int, key: np.uint64, numbers: Vector) -> None:
    """A uniform number for each variable, which depends on its index and not on its slice."""
    for i in range(len(numbers)):
        numbers[i] = uniform(substream(key, start + i))
