"""What `auto` does where each value is a new estimate, so that no one step can be called best."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wolfepack_solvers.algorithms.base import State, Step, save_step
from wolfepack_solvers.algorithms.projected_gradient import crossing_size
from wolfepack_solvers.algorithms.search.base import Task
from wolfepack_solvers.algorithms.search.guarantors import guarantors
from wolfepack_solvers.algorithms.search.guards import BREAKDOWNS, GuardedConstraint
from wolfepack_solvers.algorithms.search.plan import stages
from wolfepack_solvers.algorithms.search.schedule import Schedule
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.objectives.structure import structure_of

_COMPARISONS = 8
"""Noisy values to average when points are compared."""
_TABULATED = 10
"""With at most this many items, the value of every set is read."""
_SETS_A_STEP = 64


def through_noise(task: Task, state: State | None, *, endless: bool) -> Iterator[Step]:
    """The solver with the guarantee, and then a search whose answer is kept if it is better."""
    objective, constraint = task.objective, task.constraint
    if state is None and constraint.has_start:
        x = constraint.start()
        yield Step(x, objective.value(x), state={"guarantor": None})
    if state is None or "guarantor" in state:
        resumed, last = state and state["guarantor"], state and state.get("answer")
        unused = Step(np.empty(0), math.nan)
        for step in guarantors(task)[0].run(0, unused, unused, resumed):
            last = save_step(step)
            yield replace(step, state=step.state and {"guarantor": step.state, "answer": last})
        state = {"answer": last}
    tops = np.broadcast_to(objective.upper, objective.dimension)
    few = objective.dimension <= _TABULATED and np.isin(tops, (0, 1)).all()
    if few and objective.properties.multilinear and structure_of(objective).exact_at_corners:
        yield from _on_table(task, tops, state, endless)
    else:
        yield from _ascend(task, state, endless)


def _ascend(task: Task, state: State, endless: bool) -> Iterator[Step]:
    """Projected ascent in shrinking steps. Every so often its point is compared with the answer."""
    objective, constraint = task.objective, GuardedConstraint(task.constraint)
    answer, period = Step(**state["answer"]), task.iterations + 1
    origins = [constraint.start()] if task.constraint.has_start else []
    x, scale = state.get("x", (*origins, answer.x)[0]), state.get("scale", 0.0)
    for k in itertools.count(state.get("k", 0)):
        if (k + 1) % period:
            value, gradient = objective.evaluate(x)
            step = Step(x, value, preferred=answer)
            scale = scale or crossing_size(x, gradient, constraint.maximize_linear(gradient))
            try:
                x = constraint.project(x + scale / math.sqrt(k + 1) * gradient)
            except BREAKDOWNS:
                x = x + 2 / (k + 4) * (constraint.maximize_linear(gradient) - x)
        else:
            points = [answer.x, x, *origins]
            means = [np.mean([objective.value(y) for _ in range(_COMPARISONS)]) for y in points]
            step = answer = Step(points[int(np.argmax(means))], float(max(means)), phase=2)
            if not endless:
                yield replace(answer, stop="iterations")
                return
        saved = {"answer": save_step(answer), "k": k + 1, "x": x, "scale": scale}
        yield replace(step, phase=2, state=saved, guaranteed=True)


def _on_table(task: Task, tops: Vector, state: State, endless: bool) -> Iterator[Step]:
    """Values at corners are exact, and give the function exactly. Then it is solved as such."""
    answer, table = Step(**state["answer"]), state.get("table", np.empty(0))
    corners = tops * np.array(list(itertools.product((0.0, 1.0), repeat=len(tops))))
    while len(table) < len(corners):
        unread = corners[len(table) :][:_SETS_A_STEP]
        table = np.append(table, [task.objective.value(corner) for corner in unread])
        yield replace(answer, phase=2, state={**state, "table": table}, guaranteed=True)
    exact = replace(task, objective=_Extension(task.objective, table))
    plan = stages(exact, endless=endless, also_from=answer.x)
    for step in Schedule(plan, state.get("schedule"), endless=endless).steps():
        saved = step.state and {**state, "table": table, "schedule": step.state}
        yield replace(step, phase=2 + step.phase, state=saved, guaranteed=True)


class _Extension(Objective):
    """The multilinear function with these values at the corners, in lexicographic order."""

    def __init__(self, sampled: Objective, table: Vector) -> None:
        self._sampled, self._table = sampled, table
        self.dimension, self.upper = sampled.dimension, sampled.upper
        self.properties = replace(sampled.properties, noisy=False, sampled=False)

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        self._sampled.charge(1)
        # Row 0 becomes the value, and row i + 1 the slope of x[i].
        rows = self._table[None]
        for level in x:
            low, high = rows.reshape(len(rows), 2, -1).swapaxes(0, 1)
            rows = np.concatenate([(1 - level) * low + level * high, high[:1] - low[:1]])
        return float(rows[0, 0]), rows[1:, 0].copy()
