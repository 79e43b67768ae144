"""Running stages one after another as a single solver, which can go on from its steps."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from wolfepack_solvers.algorithms.base import State, Step, save_step
from wolfepack_solvers.algorithms.search.base import FINISHED, Stage
from wolfepack_solvers.algorithms.search.guards import BREAKDOWNS
from wolfepack_solvers.errors import NumericalError

_UNRECORDED = 50
"""Past the planned runs, quick steps that gain nothing are recorded once in this many."""
_NOTHING = Step(np.empty(0), -math.inf)


class Schedule:
    """Each of its steps is the best point so far, with the number of its stage as its phase.

    A run that breaks down is left, and the next begins. If it is `endless`, the stages that repeat
    take turns once every stage has had its planned runs.
    """

    def __init__(self, stages: Iterable[Stage], state: State | None, *, endless: bool) -> None:
        self._stages, self._resumed, self._endless = stages, state, endless
        self._best = Step(**state["best"]) if state else _NOTHING
        self._last = Step(**state["last"]) if state else _NOTHING
        self._highest = state["highest"] if state else -math.inf
        self._guaranteed: bool | None = state["guaranteed"] if state else None
        self._failure: Exception | None = None

    def steps(self) -> Iterator[Step]:
        first = self._resumed["position"] if self._resumed else 0
        inner, phase, idle = self._resumed and self._resumed["stage"], 1, 0
        self._resumed = None
        for position, phase, stage, number in self._runs(first):
            extra = number >= stage.runs
            for step in self._run(stage, number, inner, extra):
                gained = self._take(step)
                idle += 1
                if extra and not gained and stage.is_quick and idle < _UNRECORDED:
                    continue
                idle, state = 0, step.state and self._state(position, step.state)
                yield replace(
                    self._best,
                    phase=phase,
                    bound=step.bound,
                    state=state,
                    guaranteed=self._guaranteed,
                )
            inner = None
        if self._best is _NOTHING:
            assert self._failure
            raise self._failure
        yield replace(self._best, phase=phase, stop="iterations", guaranteed=self._guaranteed)

    def _runs(self, first: int) -> Iterator[tuple[int, int, Stage, int]]:
        """Each run's position, phase, stage and number, from the position `first` on.

        A stage is built only once its turn comes. One that has no point to set out from is passed
        over in one go, however many runs it has.
        """
        repeating = []
        position = 0
        for phase, stage in enumerate(self._stages, 1):
            if self._best is not _NOTHING or not stage.needs_point:
                for number in range(max(first - position, 0), stage.runs):
                    yield position + number, phase, stage, number
            position += stage.runs
            if self._endless and stage.repeats:
                repeating.append((phase, stage))
        if not repeating or self._best is _NOTHING:
            return
        for extra in itertools.count(max(first - position, 0)):
            turn, index = divmod(extra, len(repeating))
            phase, stage = repeating[index]
            yield position + extra, phase, stage, stage.runs + turn

    def _run(self, stage: Stage, number: int, state: State | None, extra: bool) -> Iterator[Step]:
        if state and "finished" in state:
            return
        try:
            for step in stage.run(number, self._best, self._last, state):
                if step.value == -math.inf:
                    raise NumericalError("The objective broke down at every point that was tried.")
                yield step
        except BREAKDOWNS as error:
            self._failure = error
            if stage.guarantees:
                self._guaranteed = False
            if extra:
                # Runs that all fail at once must still give a time limit its chance.
                yield replace(self._last, state=FINISHED)
        else:
            if stage.guarantees:
                self._guaranteed = True

    def _take(self, step: Step) -> bool:
        """Note a step, and say whether it is a gain beyond rounding."""
        self._last, rounding = replace(step.answer, state=None), 1e-14 * abs(step.value)
        # A tie but for rounding goes to the later point, which has the smaller gap.
        if step.value >= self._highest - rounding:
            self._best = Step(step.x, step.value, step.gap)
        before, self._highest = self._highest, max(self._highest, step.value)
        return bool(step.value > before + rounding)

    def _state(self, position: int, inner: State) -> State:
        points = {"best": save_step(self._best), "last": save_step(self._last)}
        found = {"highest": self._highest, "guaranteed": self._guaranteed}
        return {"position": position, "stage": inner, **points, **found}
