"""Algorithm 5 of Bian, Buhmann and Krause."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from wolfepack_solvers.algorithms.base import Solver, Step
from wolfepack_solvers.algorithms.bound import Bound
from wolfepack_solvers.algorithms.frank_wolfe import NonconvexFrankWolfe
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.algorithms.stationary import StationarySolver
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import InputError
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.subclasses import is_shipped


@dataclass(frozen=True)
class TwoPhase(Solver):
    """The better of a stationary point and a second one in the room it leaves (Algorithm 5).

    It reaches 1/4 of the optimum of a non-negative DR-submodular objective, monotone or not.
    `inner` solves each phase, with its own iterations, tolerance and step rule.
    """

    inner: StationarySolver = field(default_factory=NonconvexFrankWolfe)

    def __post_init__(self) -> None:
        if not isinstance(self.inner, StationarySolver):
            raise InputError(
                "inner must be a solver that seeks a stationary point: "
                "nonconvex-fw, frank-wolfe or pga."
            )

    def steps(self, objective: Objective, constraint: Constraint) -> Iterator[Step]:
        for step in self.inner.steps(objective, constraint):
            yield replace(step, stop=None)
        first = step.answer
        for step in self.inner.steps(objective, constraint.capped(constraint.upper - first.x)):
            second = replace(step.answer, phase=2)
            better = second if second.value > first.value else first
            yield replace(step, phase=2, preferred=better, bound=_bound(objective, first, step))

    @property
    def length(self) -> int:
        return 2 * self.inner.length

    @property
    def stays_feasible(self) -> bool:
        return is_shipped(self) and self.inner.stays_feasible

    def guarantee(self, objective: Objective, constraint: Constraint) -> Guarantee:
        first_phase = self.inner.guarantee(objective, constraint)
        if first_phase.ratio is not None:
            return replace(first_phase, statement=f"{first_phase}, by the first phase")
        quarter = Guarantee(0.25, "f ≥ (OPT − both phases' gaps)/4 (Proposition 22)")
        return quarter.given(objective, "dr_submodular", "non_negative")

    def objection(self, objective: Objective, constraint: Constraint) -> str | None:
        if not constraint.down_closed:
            return "shrinks the constraint, which must be down-closed"
        return self.inner.objection(objective, constraint)


def _bound(objective: Objective, first: Step, second: Step) -> Bound | None:
    """OPT ≤ 2f(x) + 2f(z) + both gaps, which is the proof of Proposition 22."""
    declared = objective.properties
    if declared.noisy or not (declared.dr_submodular and declared.non_negative):
        return None
    total = sum(2 * step.value + (step.gap or 0.0) for step in (first, second))
    # The margin covers a linear program's tolerance in the gaps.
    return Bound(total * (1 + 1e-7), "two stationary points")
