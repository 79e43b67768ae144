"""What the solvers that seek a stationary point have in common."""

from dataclasses import dataclass, field

from wolfepack_solvers.algorithms.base import Solver, Step
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.algorithms.step_rules import Move, Oblivious, StepRule
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import InputError, require_count, require_non_negative
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.subclasses import is_shipped


@dataclass(frozen=True)
class StationarySolver(Solver):
    """Climbs until the gap is at most `tolerance`, or for `iterations` steps.

    The gap bounds how far any point is from the optimum, so the guarantee holds at every step.
    """

    iterations: int = 100
    tolerance: float = 1e-6
    step: StepRule = field(default_factory=Oblivious)

    def __post_init__(self) -> None:
        require_count("iterations", self.iterations)
        require_non_negative("tolerance", self.tolerance)
        if not isinstance(self.step, StepRule):
            raise InputError(f"step must be a rule such as Backtracking(), not {self.step!r}.")

    @property
    def length(self) -> int:
        return self.iterations + 1

    @property
    def stays_feasible(self) -> bool:
        return is_shipped(self) and is_shipped(self.step)

    def guarantee(self, objective: Objective, constraint: Constraint) -> Guarantee:
        if objective.properties.concave:
            return Guarantee(1.0, "f ≥ OPT − gap (concavity)", anytime=True).given(objective)
        half = Guarantee(0.5, "f ≥ (OPT − gap)/2 (Corollary 21)", anytime=True)
        return half.given(objective, "monotone", "dr_submodular", "non_negative")

    def objection(self, objective: Objective, constraint: Constraint) -> str | None:
        if objective.properties.noisy and self.step.compares_values:
            return "compares values to size its steps, which noise defeats (step=sqrt does not)"
        return super().objection(objective, constraint)

    def _report(self, iteration: int, move: Move, gap: float) -> Step:
        """The step for where `move` landed, marked if it is the last."""
        x, value, _ = move.point
        size = move.size if iteration else None
        if gap <= self.tolerance:
            return Step(x, value, gap, size, stop="gap")
        return Step(
            x, value, gap, size, stop="iterations" if iteration == self.iterations else None
        )
