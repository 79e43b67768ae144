"""The one loop that drives any solver: it counts oracle calls, keeps the clock and records."""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import asdict, dataclass, replace
from typing import Literal

import numpy as np

from wolfepack.execution.clock import Clock
from wolfepack.execution.counting import CallLimitError, CallLog, CountingObjective
from wolfepack.execution.isolation import isolated, shielded
from wolfepack.execution.placement import Placed
from wolfepack.execution.referee import Findings, Referee, Verdict
from wolfepack.problems.fit import named_by
from wolfepack.results.result import Result, Stop
from wolfepack.results.trajectory import Record, trajectory_of
from wolfepack.storage.checkpoints import Checkpoint, Checkpoints
from wolfepack.storage.spec import RunSettings
from wolfepack_solvers import subclasses
from wolfepack_solvers.algorithms.base import Solver, Step, save_step
from wolfepack_solvers.algorithms.bound import Bound
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.bounds.running import RunningBound
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.constraints.lower import from_lower_bounds
from wolfepack_solvers.errors import RunError
from wolfepack_solvers.numerics.blockwise import space_of
from wolfepack_solvers.numerics.vectors import Vector, require_vectors
from wolfepack_solvers.objectives.base import Estimate
from wolfepack_solvers.rounding.whole_units import Rounded, round_point

Callback = Callable[[Record, Vector], object]
Interruptible = Callable[[], AbstractContextManager[object]]

_OPTIMAL = 1e-9
"""A value this near its bound cannot be bettered. Bounds allow less than that for rounding."""
_STANDARD_ERRORS = 5
_NO_STEP = Step(np.empty(0), math.nan)
_GRACE = 0.5
"""The seconds past the time limit that a step of a shipped solver has to finish in."""
_VECTORS_OF_A_STEP = 4
"""The least that a solver holds: a point, its gradient, a direction and the next point."""


class _TimeLimitError(CallLimitError):
    """The solver has asked for an evaluation when its time was well over."""


@dataclass
class _TimedLog(CallLog):
    """A log of calls that also ends a step, at its next call, once `is_late` says so."""

    is_late: Callable[[], bool] | None = None

    def count(self, calls: int) -> None:
        super().count(calls)
        if self.is_late and self.is_late():
            raise _TimeLimitError


class Coordinator:
    """Drives one run. What it has recorded can be read even after `records` raises."""

    def __init__(
        self,
        placed: Placed,
        constraint: Constraint,
        solver: Solver,
        settings: RunSettings,
        bound: Bound | None = None,
    ) -> None:
        """`bound` is one that is already known for the problem."""
        limited = settings.time_limit or settings.call_limit
        self._solver, self._settings = solver.open_ended() if limited else solver, settings
        self._open_ended = self._solver is not solver
        if not placed.shards:
            require_vectors(constraint.dimension, _VECTORS_OF_A_STEP)
        self._given = placed.pair(constraint, on_slices=self._solver.runs_on_slices)
        self._problem = problem = from_lower_bounds(*self._given)
        self._trusted = trusted = subclasses.is_wholly_shipped(solver)
        self._log = _TimedLog(copying=not trusted)
        # Bounds, rounding and the referee are not the solver's work, so their calls are not its.
        self._aside = CountingObjective(problem.objective)
        self._bounds = RunningBound(self._aside, problem.constraint, bound)
        strict = not (trusted and solver.stays_feasible and subclasses.is_shipped(constraint))
        self._referee = Referee(problem.objective, problem.constraint, self._log, strict=strict)
        self._clock = Clock(lambda: placed.compiling_seconds)
        self._records: list[Record] = []
        self._last = self._answer = self._best = _NO_STEP
        self._claimed: float | None = None
        self._stopped: Stop | None = None
        self._estimate: Estimate | None = None
        self._rounded: Rounded | None = None
        self._resumed: Checkpoint | None = None

    def resume(self, checkpoints: Checkpoints) -> int | None:
        """Go on from the latest checkpoint that is whole, if there is one, and give its step."""
        saved = checkpoints.load(self._problem.constraint.upper) if self._solver.resumable else None
        if saved is None:
            return None
        self._resumed, self._records, tree = saved, list(saved.records), saved.tree
        self._clock.seconds = saved.records[-1].seconds
        self._log.calls, self._log.watching = saved.records[-1].oracle_calls, tree["watching"]
        self._answer, self._best = Step(**tree["answer"]), Step(**tree["best"])
        self._last = replace(self._answer, guaranteed=tree["guaranteed"])
        self._bounds.bound = Bound(**tree["bound"]) if tree["bound"] else None
        self._referee.findings = Findings(**tree["findings"])
        return saved.records[-1].iteration

    def records(
        self, interruptible: Interruptible = nullcontext, callback: Callback | None = None
    ) -> Iterator[Record]:
        """Run the solver. All of its work happens inside `interruptible()`."""
        with interruptible():
            steps = self._begin()
        while not self._stopped:
            with interruptible():
                if (verdict := self._advance(steps)) is None:
                    break
                record = self._record(verdict)
                if callback and not self._stopped and self._is_stopped_by(callback, record):
                    self._stopped = "callback"
                if self._stopped:
                    record = self._finish()
            yield record
        else:
            return
        with interruptible():
            self._finish()

    def checkpoint(self) -> Checkpoint | None:
        """The run as of its last step, unless the solver will be able to go on from a later one."""
        if self._stopped or (self._solver.resumable and self._last.state is None):
            return None
        bound, best = self._bounds.bound, self._best
        tree = {
            "solver": self._last.state if self._solver.resumable else None,
            "answer": save_step(self._answer),
            "best": save_step(best),
            "guaranteed": self._last.guaranteed,
            "bound": bound and bound._asdict(),
            "findings": asdict(self._referee.findings),
            "watching": self._log.watching,
            "sampled": self._aside.properties.sampled,
            "random_state": self._aside.random_state() if self._aside.properties.noisy else None,
        }
        return Checkpoint(self._records, len(self._records), tree, self._original(best.x))

    def result(self, cut_by: Literal["interrupt", "error"] | None = None) -> Result:
        """The solver's answer; for a run that was cut off, its best point, which may be empty.

        Its point stays on the shards, if it is there. A sampled objective's value is from fresh
        samples, or NaN if none could be drawn.
        """
        step, stopped = (self._best, cut_by) if cut_by else (self._answer, self._stopped)
        result = Result(
            x=self._original(step.x).copy(),
            value=float(step.value),
            standard_error=None,
            gap=step.gap,
            stopped=stopped or "iterations",
            guarantee=self._referee.allow(self._guarantee(cut_by)),
            iterations=max(len(self._records) - 1, 0),
            oracle_calls=self._log.calls,
            seconds=self._clock.seconds,
            trajectory=trajectory_of(self._records),
            bound=self._bound,
            rounded=self._rounded,
            notices=tuple(self._referee.findings.notices.values()),
            resumed_from=self._resumed.length - 1 if self._resumed else None,
            names=named_by(*self._given).variable_names,
        )
        if not self._aside.properties.sampled:
            return result
        # The step's own value is on the solver's sample, or is the luckiest of many draws.
        estimate = self._last_estimate(step.x) if cut_by else self._estimate
        if estimate is None:
            return replace(result, value=math.nan)
        return replace(result, value=estimate.value, standard_error=estimate.standard_error)

    def _last_estimate(self, x: Vector) -> Estimate | None:
        """The value on fresh samples for a run that was cut off, if that puts nothing at risk."""
        # Shards that hold the only copy of the point get no more work, which they might die of.
        if not len(x) or space_of(x):
            return None
        try:
            return self._aside.estimate(x)
        except (Exception, KeyboardInterrupt, SystemExit):
            # The run is ending already. Whatever stops the estimate, the rest is worth storing.
            return None

    @property
    def _bound(self) -> Bound | None:
        return None if self._referee.findings.doubt else self._bounds.bound

    def _begin(self) -> Iterator[Step]:
        objective, constraint = self._problem.objective, self._problem.constraint
        objective.prepare()
        constraint.prepare()
        if self._resumed is None:
            self._bounds.open()
        elif stream := self._resumed.tree["random_state"]:
            objective.restore(stream)
        if not self._trusted:
            objective, constraint = shielded(objective), isolated(constraint)
        counted = CountingObjective(objective, self._log)

        def steps() -> Iterator[Step]:
            # Even a solver that returns a finished list does its work on the clock.
            if self._resumed:
                yield from self._solver.resume(counted, constraint, self._resumed.tree["solver"])
            else:
                yield from self._solver.steps(counted, constraint)

        return steps()

    def _advance(self, steps: Iterator[Step]) -> Verdict | None:
        """The next step as the referee sees it, or None if there is none."""
        log, number = self._log, len(self._records)
        log.watching = log.watching or self._bounds.wants(number)
        log.limit = self._settings.call_limit or math.inf
        try:
            with self._clock, self._deadline():
                step = next(steps, None)
        except _TimeLimitError:
            self._stopped = "time-limit"
            return None
        except CallLimitError:
            self._stopped = "call-limit"
            if number:
                return None
            # It spent its calls before it showed any point.
            origin = self._problem.constraint.start()
            step = Step(origin, self._aside.value(origin))
        except SystemExit as exit:
            raise RunError(f"A plug-in called sys.exit({exit.code!r}) during the run.") from exit
        if step is None:
            return None
        verdict = self._referee.judge(step, number)
        self._claimed = float(step.answer.value)
        if log.seen:
            self._bounds.see(*log.seen)
            log.seen = None
        if self._trusted:
            self._bounds.offer(step.bound)
        return verdict

    @contextmanager
    def _deadline(self) -> Iterator[None]:
        """Within the block, a call that comes well after the time limit ends the step.

        The first step is always finished, so that there is an answer. So is any step of a user's
        solver, which may have all its work in one.
        """
        limit = self._settings.time_limit
        if limit and self._trusted and self._records:
            end = self._clock.now() + limit - self._clock.seconds + _GRACE
            self._log.is_late = lambda: self._clock.now() > end
        try:
            yield
        finally:
            self._log.is_late = None

    def _record(self, verdict: Verdict) -> Record:
        self._last = step = verdict.step
        self._answer = self._referee.received(step.preferred) if step.preferred else step
        if verdict.feasible and verdict.checked:
            if not step.value <= self._best.value:
                self._best = step
            if not self._aside.properties.sampled:
                self._referee.test_bound(self._bounds.bound, step.value)
        seconds, calls, bound = self._clock.seconds, self._log.calls, self._bound
        self._records.append(
            Record(
                *(len(self._records), seconds, float(step.value), step.gap, step.step_size, calls),
                *(bound and bound.value, step.phase, verdict.feasible, verdict.checked),
            )
        )
        if step.stop:
            self._stopped = step.stop
        elif self._open_ended and self._is_optimal():
            self._stopped = "optimal"
        elif seconds >= (self._settings.time_limit or math.inf):
            self._stopped = "time-limit"
        return self._records[-1]

    def _is_optimal(self) -> bool:
        bound = self._bound
        if bound is None or bound.confidence or self._aside.properties.sampled:
            return False
        return bound.value - self._answer.value <= _OPTIMAL * abs(bound.value)

    def _is_stopped_by(self, callback: Callback, record: Record) -> bool:
        try:
            reply = callback(record, np.array(self._original(self._last.x)))
        except StopIteration:
            return True
        return isinstance(reply, bool | np.bool_) and bool(reply)

    def _finish(self) -> Record:
        """Have the answer checked, bounded and rounded. The last record gets the final bound."""
        referee = self._referee
        if not self._records:
            raise RunError("The solver yielded no step; it must yield at least its start.")
        if not referee.is_feasible(self._answer.x):
            # A solver that was stopped from outside may have been on its way back.
            if self._stopped in (None, "iterations", "gap") or self._best is _NO_STEP:
                raise RunError("The solver's answer breaks the constraint; it must be feasible.")
            self._answer = self._best
        elif self._claimed is not None and not self._aside.properties.noisy:
            self._answer = replace(self._answer, value=self._claimed)
        self._answer = answer = referee.settle(self._answer)
        self._bounds.close(answer.x)
        if self._aside.properties.sampled:
            self._estimate = value, error = self._aside.estimate(answer.x)
            # A user's own estimate of a rare event may have no spread, and yet not be exact.
            if error:
                referee.test_bound(self._bounds.bound, value - _STANDARD_ERRORS * error)
        else:
            referee.test_bound(self._bounds.bound, max(answer.value, self._best.value))
        if self._settings.rounding:
            self._rounded = self._round(self._original(answer.x))
            if self._rounded.standard_error is None:
                referee.test_bound(self._bounds.bound, self._rounded.value)
        self._records[-1] = self._records[-1]._replace(
            upper_bound=self._bound and self._bound.value
        )
        return self._records[-1]

    def _round(self, x: Vector) -> Rounded:
        whole = from_lower_bounds(*self._given, whole_units=True)
        objective, seed = CountingObjective(whole.objective), self._settings.seed
        rounded = round_point(objective, whole.constraint, whole.reduce(x), seed)
        return rounded._replace(x=np.asarray(whole.restore(rounded.x)))

    def _original(self, x: Vector) -> Vector:
        """The point in the user's variables, which solvers see less their lower bounds."""
        return self._problem.restore(x) if len(x) else x

    def _guarantee(self, cut_by: str | None) -> Guarantee:
        objective, constraint = self._aside, self._problem.constraint
        if not self._trusted:
            objective, constraint = CountingObjective(shielded(objective)), isolated(constraint)
        guarantee, holds = self._solver.guarantee(objective, constraint), self._last.guaranteed
        if holds is None:
            holds = guarantee.anytime or self._stopped in (None, "iterations", "gap", "optimal")
        if guarantee.ratio is None or (holds and not cut_by):
            return guarantee
        return Guarantee.none("the run stopped before the last step that it needs")
