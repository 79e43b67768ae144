"""The one loop that drives any solver: it counts oracle calls, keeps the clock and records."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Literal

import numpy as np

from wolfepack.execution.counting import CountingObjective
from wolfepack.problems.fit import check_fit, check_problem, default_solver
from wolfepack.registry.choices import Choice
from wolfepack.registry.solvers import SOLVERS
from wolfepack.results.result import Result, Stop
from wolfepack.results.trajectory import Record, trajectory_of
from wolfepack_solvers.algorithms.base import Solver, Step
from wolfepack_solvers.algorithms.bound import Bound
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.bounds.running import RunningBound
from wolfepack_solvers.bounds.tight import tight_bound
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import RunError, require_count, require_positive
from wolfepack_solvers.numerics.kernels import on_compilation, use_threads
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import Estimate, Objective
from wolfepack_solvers.rounding.pipage import Rounded, round_point

_FEASIBLE = 1e-6


def certify(objective: Objective, constraint: Constraint) -> Bound | None:
    """The tight upper bound on the problem's optimum, or None if there is no valid bound.

    It is the same every time, and holds for any solver's run.
    """
    check_problem(objective, constraint)
    objective.prepare()
    constraint.prepare()
    return tight_bound(CountingObjective(objective), constraint)


_certify = certify


def solve(
    objective: Objective,
    constraint: Constraint,
    solver: Solver | str | None = None,
    *,
    certify: bool = False,
    rounding: bool = False,
    time_limit: float | None = None,
    threads: int | None = None,
    on_step: Callable[[Record], object] | None = None,
) -> Result:
    """Maximize the objective over the constraint in this process, with no files and no tracking.

    The solver is an object or its text, such as "pga:step=sqrt,scale=10"; by default it is auto.
    After `time_limit` seconds the solver's answer so far is returned. `on_step` is called off the
    clock.

    `certify` spends more on a tight upper bound. `rounding` adds a point of whole units.
    """
    require_count("threads", threads)
    solver = solver or default_solver(objective, constraint)
    if isinstance(solver, str):
        solver = SOLVERS.build(Choice.parse(solver)).product
    check_fit(objective, constraint, solver, rounding)
    require_positive("The time limit", time_limit)
    with use_threads(threads):
        bound = _certify(objective, constraint) if certify else None
        coordinator = Coordinator(
            objective, constraint, solver, time_limit, bound=bound, rounding=rounding
        )
        for record in coordinator.records():
            if on_step:
                on_step(record)
    return coordinator.result()


class Coordinator:
    """Drives one run. What it has recorded can be read even after `records` raises."""

    def __init__(
        self,
        objective: Objective,
        constraint: Constraint,
        solver: Solver,
        time_limit: float | None,
        *,
        bound: Bound | None = None,
        rounding: bool = False,
        seed: int = 0,
    ) -> None:
        """`bound` is one already known for the problem, and `seed` is for rounding."""
        check_fit(objective, constraint, solver, rounding)
        require_positive("The time limit", time_limit)
        self._oracle = CountingObjective(objective)
        # Bounds and rounding are not the solver's work, so their calls are counted apart.
        self._aside = CountingObjective(objective)
        self._bounds = RunningBound(self._aside, constraint, bound)
        self._rounding_seed = seed if rounding else None
        self._rounded: Rounded | None = None
        self._constraint = constraint
        self._solver = solver
        self._time_limit = time_limit or math.inf
        self._records: list[Record] = []
        self._seconds = 0.0
        self._answer = self._best = Step(np.empty(0), math.nan)
        self._stopped: Stop = "iterations"
        self._estimate: Estimate | None = None

    def records(
        self, interruptible: Callable[[], AbstractContextManager[object]] = nullcontext
    ) -> Iterator[Record]:
        """Run the solver. All of its work happens inside `interruptible()`."""
        with interruptible():
            self._oracle.prepare()
            self._constraint.prepare()
            self._bounds.open()
        steps = iter(self._solver.steps(self._oracle, self._constraint))
        while self._seconds < self._time_limit:
            if self._bounds.wants(len(self._records)):
                self._oracle.watch()
            with interruptible():
                with self._clock():
                    step = next(steps, None)
                if step is None:
                    break
                self._tighten(step)
            yield self._record(step)
            if step.stop:
                self._stopped = step.stop
                break
        else:
            self._stopped = "time-limit"
        if not self._records:
            raise RunError("The solver yielded no step; it must yield at least its start.")
        if not self._constraint.contains(self._answer.x, _FEASIBLE):
            raise RunError("The solver's answer breaks the constraint; it must be feasible.")
        with interruptible():
            self._finish(self._answer.x)

    def result(self, cut_by: Literal["interrupt", "error"] | None = None) -> Result:
        """The solver's answer; for a run that was cut off, its best point, which may be empty."""
        step = self._best if cut_by else self._answer
        stopped = cut_by or self._stopped
        guarantee = self._solver.guarantee(self._oracle, self._constraint)
        early = cut_by or (stopped == "time-limit" and not guarantee.anytime)
        if early and guarantee.ratio is not None:
            guarantee = Guarantee.none("the run stopped before its last step")
        return Result(
            step.x.copy(),
            self._estimate.value if self._estimate else float(step.value),
            self._estimate.standard_error if self._estimate else None,
            step.gap,
            stopped,
            guarantee,
            max(len(self._records) - 1, 0),
            self._oracle.calls,
            self._seconds,
            trajectory_of(self._records),
            self._bound(step),
            self._rounded,
        )

    def _tighten(self, step: Step) -> None:
        if seen := self._oracle.take():
            self._bounds.see(*seen)
        self._bounds.offer(step.bound)
        if step.stop or self._seconds >= self._time_limit:
            self._bounds.close(step.answer.x)

    def _bound(self, answer: Step) -> Bound | None:
        """The least bound, unless an answer above it shows that a declaration is false."""
        bound = self._bounds.bound
        if bound is None or self._oracle.properties.sampled:
            return bound
        return None if answer.value > bound.value + _FEASIBLE * abs(bound.value) else bound

    def _finish(self, x: Vector) -> None:
        if self._oracle.properties.sampled:
            self._estimate = self._oracle.estimate(x)
        if self._rounding_seed is not None:
            self._rounded = round_point(self._aside, self._constraint, x, self._rounding_seed)

    def _record(self, step: Step) -> Record:
        self._answer = step.answer
        if not self._records or step.value > self._best.value:
            self._best = step
        bound = self._bound(self._answer)
        record = Record(
            len(self._records),
            self._seconds,
            float(step.value),
            step.gap,
            step.step_size,
            self._oracle.calls,
            bound.value if bound else None,
            step.phase,
        )
        self._records.append(record)
        return record

    @contextmanager
    def _clock(self) -> Iterator[None]:
        """Count the block's time, less any that went on compiling kernels."""
        compiling: list[float] = []
        start = time.perf_counter()
        with on_compilation(compiling.append):
            yield
        self._seconds += max(time.perf_counter() - start - sum(compiling), 0.0)
