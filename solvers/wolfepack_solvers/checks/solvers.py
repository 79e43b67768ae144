"""Testing a solver on small problems whose best points are found by brute force.

A counterexample is a proof. Finding none is only evidence.
"""

import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import fields, is_dataclass, replace
from typing import Any, NoReturn

import numpy as np

from wolfepack_solvers.algorithms.base import Solver, Step
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.algorithms.paths import Point
from wolfepack_solvers.checks.objectives import MOST_TRIALS, CheckReport, Counterexample, Finding
from wolfepack_solvers.checks.problems import KINDS, SmallProblem, small_problem
from wolfepack_solvers.errors import InputError, require_count, require_seed, sentence

ALLOWANCE = 0.05
"""For a guarantee's error term, as a share of the spread of the feasible values."""
MOST_STEPS = 20_000
"""A run that states no greater `length` must have stopped by then."""
MOST_SECONDS = 30.0
"""Of processor time, for one run."""
_FEASIBLE = 1e-6
_ROUNDING = 1e-8
_SEEDS = 30


class _EndlessError(BaseException):
    """It passes through a solver's own `except Exception`."""


def check_solver(solver: Solver, *, trials: int = 50, seed: int = 0) -> CheckReport:
    """Run the solver on `trials` small problems, less those that it objects to."""
    require_count("trials", trials, most=MOST_TRIALS)
    require_seed(seed)
    found: dict[str, Counterexample | None] = {}
    for number in range(max(trials, KINDS)):
        if number >= trials and found:
            break
        trial = _Trial(solver, lambda number=number: small_problem(seed, number))  # type: ignore[misc]
        for name, example in trial.findings():
            found[name] = found.get(name) or example
        if found.get("stops"):
            break
    if not found:
        raise InputError(
            f"{type(solver).__name__} objects to every small problem, so it cannot be checked. "
            f"For one, it {trial.objection}."
        )
    return CheckReport([Finding(name, True, example) for name, example in found.items()])


class _Trial:
    """One problem. Each run gets its own copy, and is judged on one that no solver has seen."""

    def __init__(self, solver: Solver, make: Callable[[], SmallProblem]) -> None:
        self._solver, self._make, self._problem = solver, make, make()
        self.objection: str | None = None

    def findings(self) -> Iterator[tuple[str, Counterexample | None]]:
        solver = self._solver
        try:
            if objection := solver.objection(*self._make()[1:]):
                self.objection = objection
                return
            steps = self._steps(solver)
            yield from (("runs", None), ("stops", None))
            yield "feasible", self._infeasible(steps)
            yield "true-values", self._untrue(steps)
            yield "repeatable", self._differs("a second run", steps, self._steps(solver))
            yield from self._claims(steps)
        except _EndlessError as error:
            yield "stops", self._example(str(error))
        except (Exception, SystemExit) as error:
            yield "runs", self._example(f"it fails: {sentence(error)}")

    def _claims(self, steps: list[Step]) -> Iterator[tuple[str, Counterexample | None]]:
        """What a solver need not offer, and is held to if it does."""
        solver = self._solver
        guarantee, answer = solver.guarantee(*self._make()[1:]), steps[-1].answer
        claimed = guarantee.ratio is not None and steps[-1].guaranteed is not False
        if claimed and self._is_feasible(answer):
            yield "guarantee", self._shortfall(guarantee, answer)
        if bounds := [step.bound.value for step in steps if step.bound]:
            points, values = self._problem.feasible_grid(corners_only=False)
            claim = f"its bound of {min(bounds):.10g} is below f(x) = {values.max():.10g}"
            low = min(bounds) < values.max() - _ROUNDING
            yield "bounds", self._example(claim, x=points[values.argmax()]) if low else None
        saved = [(k, step.state) for k, step in enumerate(steps[:-1]) if step.state is not None]
        if solver.resumable and saved:
            k, state = saved[len(saved) // 2]
            rest = self._run(lambda: solver.resume(*self._make()[1:], state))
            yield (
                "resumes",
                self._differs(f"a run resumed at step {k}", steps, steps[: k + 1] + rest),
            )
        if solver.takes_start:
            _, objective, constraint = self._make()
            start = constraint.project(np.array([0.3, 0.6, 0.1]))
            first = self._run(lambda: solver.steps(objective, constraint.starting_at(start)), 1)[0]
            claim, same = "its first step is not the chosen start", np.allclose(first.x, start)
            yield "start", None if same else self._example(claim, start=start, x=first.x)

    def _steps(self, solver: Solver) -> list[Step]:
        return self._run(lambda: solver.steps(*self._make()[1:]))

    def _run(self, begin: Callable[[], Iterable[Step]], wanted: int | None = None) -> list[Step]:
        """Copies of the steps, as far as a run would read them."""
        steps, most = list[Step](), self._solver.length or MOST_STEPS
        with _deadline():
            for step in begin():
                steps.append(_copied(step, keeps_state=self._solver.resumable))
                if len(steps) > most:
                    stated = "its `length`" if self._solver.length else "and states no `length`"
                    raise _EndlessError(f"it goes on after {most:,} steps, {stated}")
                if step.stop or len(steps) == wanted:
                    break
        if not steps:
            raise InputError("it yields no step, where it must yield at least its start")
        return steps

    def _infeasible(self, steps: list[Step]) -> Counterexample | None:
        for name, step in _named(steps):
            if not self._is_feasible(step):
                return self._example(f"{name} breaks the constraint", x=step.x)
        return None

    def _is_feasible(self, step: Step) -> bool:
        return self._problem.constraint.contains(step.x, _FEASIBLE)

    def _untrue(self, steps: list[Step]) -> Counterexample | None:
        _, objective, constraint = self._problem
        for name, step in filter(lambda pair: self._is_feasible(pair[1]), _named(steps)):
            point = Point.at(np.clip(step.x, 0, 1), objective)
            facts = [("value", step.value, point.value)]
            if step.gap is not None:
                facts += [("gap", step.gap, point.gap(constraint.maximize_linear(point.gradient)))]
            slack = _ROUNDING + 100 * np.abs(point.x - step.x).sum()
            for what, told, true in facts:
                if not abs(told - true) <= slack * (100 if what == "gap" else 1):
                    claim = f"{name} gives its {what} as {told:.10g}, but that is {true:.10g}"
                    return self._example(claim, x=step.x)
        return None

    def _differs(self, what: str, steps: list[Step], again: list[Step]) -> Counterexample | None:
        if len(again) != len(steps):
            return self._example(f"{what} takes {len(again):,} steps, not {len(steps):,}")
        for (name, step), (_, other) in zip(_named(steps), _named(again), strict=True):
            if not np.array_equal(step.x, other.x, equal_nan=True):
                return self._example(f"{name} differs in {what}", first=step.x, second=other.x)
        return None

    def _shortfall(self, guarantee: Guarantee, answer: Step) -> Counterexample | None:
        assert guarantee.ratio is not None
        solver, objective = self._solver, self._problem.objective
        points, values = self._problem.feasible_grid(guarantee.discrete)
        allowed = ALLOWANCE * np.ptp(values) + guarantee.anytime * (answer.gap or 0.0)
        due, reached = guarantee.ratio * values.max(), objective.value(answer.x)
        spread, mean = _ROUNDING, ""
        if reached < due - allowed and (others := _reseeded(solver)):
            sample = [objective.value(self._steps(other)[-1].answer.x) for other in others]
            reached, spread = float(np.mean(sample)), 3 * np.std(sample) / np.sqrt(_SEEDS)
            mean = f" in the mean of {_SEEDS} seeds"
        if reached >= due - allowed - spread:
            return None
        claim = (
            f"it reaches {reached:.6g}{mean}, but {guarantee.ratio:.3g} × f(best) is {due:.6g}, "
            f"and {allowed:.3g} is allowed for the error term"
        )
        return self._example(claim, answer=answer.x, best=points[values.argmax()])

    def _example(self, claim: str, **points: Any) -> Counterexample:
        return Counterexample(f"For {self._problem.name}, {claim}", points)


def _copied(step: Step, keeps_state: bool = False) -> Step:
    if not isinstance(step, Step):
        raise InputError(f"it yields {step!r:.60}, where it must yield wolfepack.Step objects")
    if (x := np.array(step.x, np.float64)).shape != (3,):
        raise InputError(f"its point has shape {x.shape}, where the problem has 3 variables")
    preferred = step.preferred and _copied(replace(step.preferred, preferred=None))
    state = deepcopy(step.state) if keeps_state else None
    return replace(step, x=x, value=float(step.value), preferred=preferred, state=state)


def _named(steps: list[Step]) -> list[tuple[str, Step]]:
    return [
        *((f"step {k}", step) for k, step in enumerate(steps)),
        ("its answer", steps[-1].answer),
    ]


def _reseeded(solver: Any) -> list[Solver]:
    """The same solver with other seeds, if it has an option of that name."""
    if is_dataclass(solver) and any(field.name == "seed" for field in fields(solver)):
        return [replace(solver, seed=seed) for seed in range(1, _SEEDS + 1)]  # type: ignore[misc,type-var]
    return []


@contextmanager
def _deadline() -> Iterator[None]:
    """Ends a loop that never yields. It needs the main thread, and a signal that Windows lacks."""

    def give_up(*_: object) -> NoReturn:
        raise _EndlessError(f"it is still at work after {MOST_SECONDS:g} seconds")

    is_main = threading.current_thread() is threading.main_thread()
    if not (is_main and hasattr(signal, "SIGVTALRM")):
        yield
        return
    before = signal.signal(signal.SIGVTALRM, give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, MOST_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
