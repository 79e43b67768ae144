"""The referee: it takes no solver's word for a value, for feasibility or for a bound.

It works off the clock, on a problem that the solver cannot reach. Every answer is evaluated anew.
A user's solver has every step checked, for as long as that costs no more than the solver's own
calls, and after that each step that would be its best so far. A shipped solver, whose every step
the tests check, has steps 0, 1, 2, 4, 8 and so on checked, and all of them once one is wrong.
"""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from wolfepack.execution.counting import CallLog, CountingObjective
from wolfepack_solvers.algorithms.base import Step
from wolfepack_solvers.algorithms.bound import Bound
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.bounds.premises import premises
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import RunError
from wolfepack_solvers.numerics.vectors import Vector, dot
from wolfepack_solvers.objectives.base import Objective

FEASIBLE = 1e-6
"""How far a point may pass a limit, as a share of that limit."""
_SAME = 1e-9
"""Values that differ by less than this share of the largest one seen are the same."""
_FREE_CHECKS = 1000
_DECLARATIONS = {"dr_submodular": "DR-submodular", "non_negative": "non-negative"}


class Verdict(NamedTuple):
    step: Step
    """With the true value, if it was checked."""
    feasible: bool = True
    checked: bool = True


@dataclass
class Findings:
    """What the referee has learnt so far. A checkpoint keeps it."""

    strict: bool
    """Whether every step is in doubt."""
    scale: float = 0.0
    highest: float = -math.inf
    doubt: str | None = None
    """The declarations that a point has refuted."""
    notices: dict[str, str] = field(default_factory=dict)
    """One for each kind of fault."""


class Referee:
    def __init__(
        self, objective: Objective, constraint: Constraint, solver_log: CallLog, *, strict: bool
    ) -> None:
        self.findings = Findings(strict)
        self._log, self._solver_log = CallLog(), solver_log
        self._objective, self._constraint = CountingObjective(objective, self._log), constraint

    def judge(self, step: Step, number: int) -> Verdict:
        found = self.findings
        if not found.strict and number & (number - 1):
            return Verdict(step)
        step = self.received(step)
        if not self.is_feasible(step.x):
            found.strict = True
            notice = f"Step {number:,} breaks the constraint; such steps count in no curve."
            found.notices.setdefault("infeasible", notice)
            return Verdict(step, feasible=False)
        if not self._was_evaluated(step):
            affordable = self._log.calls < self._solver_log.calls + _FREE_CHECKS
            if not (affordable or step.value > found.highest):
                return Verdict(step, checked=False)
            if found.strict or not self._objective.properties.noisy:
                step = self._corrected(step, "step", f"step {number:,}")
        found.scale = max(found.scale, abs(step.value))
        found.highest = max(found.highest, step.value)
        return Verdict(step)

    def received(self, step: Step) -> Step:
        """The step, with a point of the right shape that the solver cannot change any more."""
        if not self._solver_log.copying:
            return step
        if not isinstance(step, Step):
            raise RunError(
                f"The solver yielded {step!r:.60}; it must yield wolfepack.Step objects."
            )
        x, shape = np.array(step.x, np.float64), (self._objective.dimension,)
        if x.shape != shape:
            raise RunError(f"The solver's point has shape {x.shape}; it must have {shape}.")
        gap, size = (None if each is None else float(each) for each in (step.gap, step.step_size))
        return replace(step, x=x, value=float(step.value), gap=gap, step_size=size)

    def is_feasible(self, x: Vector) -> bool:
        finite = not isinstance(x, np.ndarray) or bool(np.isfinite(x).all())
        return finite and self._constraint.contains(x, FEASIBLE)

    def settle(self, answer: Step) -> Step:
        """The answer, which is feasible, with the referee's own value and gap."""
        declared = self._objective.properties
        if declared.noisy:
            return answer
        if self._solver_log.copying and answer.gap is not None and declared.smooth:
            answer = replace(answer, gap=self.gap(answer.x))
        return self._corrected(answer, "answer", "its answer")

    def gap(self, x: Vector) -> float:
        gradient = self._objective.evaluate(x)[1]
        return max(dot(gradient, self._constraint.maximize_linear(gradient) - x), 0.0)

    def test_bound(self, bound: Bound | None, value: float) -> None:
        """Note it if the value of a feasible point is above the bound."""
        found = self.findings
        if bound is None or found.doubt:
            return
        if value > bound.value + 2 * FEASIBLE * max(abs(bound.value), found.scale):
            names = premises(bound, self._objective.properties)
            declared = " and ".join(_DECLARATIONS.get(name, name) for name in names)
            found.doubt = f"the declaration that it is {declared}" if names else "its formula"
            found.notices["refuted"] = (
                f"A feasible point is worth {value:.10g}, above the bound of {bound.value:.10g} "
                f"({bound.method}), so the objective's gradient or {found.doubt} is in doubt. The "
                "run has no bound and no guarantee; test the objective with 'wolfepack check'."
            )

    def allow(self, guarantee: Guarantee) -> Guarantee:
        doubt = self.findings.doubt
        return Guarantee.none(f"the run refutes {doubt}") if doubt else guarantee

    def _was_evaluated(self, step: Step) -> bool:
        """Whether the solver's last call was at this point, and gave this value."""
        log = self._solver_log
        if log.latest is None or log.latest[1] != step.value:
            return False
        return np.array_equal(log.latest[0], step.x) if log.copying else log.latest[0] is step.x

    def _corrected(self, step: Step, kind: str, where: str) -> Step:
        objective, found = self._objective, self.findings
        if objective.properties.noisy:
            # The solver's random stream must not notice.
            stream = objective.random_state()
            value = objective.value(step.x)
            objective.restore(stream)
            return replace(step, value=value)
        value = objective.value(step.x)
        if not abs(step.value - value) <= _SAME * max(abs(value), found.scale):
            found.strict = True
            found.notices.setdefault(
                kind,
                f"The solver reported {step.value:.10g} for {where}, where the objective is "
                f"{value:.10g}; true values are used.",
            )
        return replace(step, value=value)
