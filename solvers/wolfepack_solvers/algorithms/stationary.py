"""What the solvers that seek a stationary point have in common."""

from dataclasses import dataclass, field

from wolfepack_solvers.algorithms.base import State, Step, unchanged_since
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.algorithms.iterative import IterativeSolver
from wolfepack_solvers.algorithms.paths import Point
from wolfepack_solvers.algorithms.step_rules import Move, Oblivious, StepRule
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import InputError, require_non_negative
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.subclasses import is_shipped


@dataclass(frozen=True)
class StationarySolver(IterativeSolver):
    """Climbs until the gap is at most `tolerance`, or for `iterations` steps.

    The gap bounds how far any point is from the optimum, so the guarantee holds at every step,
    from any start.

    Args:
        iterations: The most steps to take. By default, 100.
        tolerance: The gap at which to stop, in the objective's units. Where the value and the
            first gap are both below 1, it is a share of the larger. By default, 1e-6.
        step: The rule that sizes each step.
    """

    tolerance: float = 1e-6
    step: StepRule = field(default_factory=Oblivious)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_non_negative("tolerance", self.tolerance)
        if not isinstance(self.step, StepRule):
            raise InputError(
                f"step must be a rule such as Backtracking(), not {self.step!r}.", option="step"
            )

    @property
    def runs_on_slices(self) -> bool:
        return is_shipped(self) and is_shipped(self.step)

    @property
    def stays_feasible(self) -> bool:
        return is_shipped(self) and is_shipped(self.step)

    @property
    def takes_start(self) -> bool:
        return unchanged_since(self, "takes_start")

    def guarantee(self, objective: Objective, constraint: Constraint) -> Guarantee:
        if objective.properties.concave:
            return Guarantee(1.0, "f ≥ OPT − gap (concavity)", anytime=True).given(objective)
        half = Guarantee(0.5, "f ≥ (OPT − gap)/2 (Corollary 21)", anytime=True)
        return half.given(objective, "monotone", "dr_submodular", "non_negative")

    def objection(self, objective: Objective, constraint: Constraint) -> str | None:
        if objective.properties.noisy and self.step.compares_values:
            return "compares values to size its steps, which noise defeats (step=sqrt does not)"
        return super().objection(objective, constraint)

    def _first(self, objective: Objective, constraint: Constraint) -> Step:
        return self._arrive(Move(0.0, Point.at(constraint.start(), objective)), constraint, {})

    def _arrive(self, move: Move, constraint: Constraint, before: State) -> Step:
        """The step for where `move` landed, with its vertex and gap, marked if it is the last."""
        point, k = move.point, before.get("k", -1) + 1
        vertex = constraint.maximize_linear(point.gradient)
        gap = point.gap(vertex)
        first_gap = before.get("first_gap", gap)
        small = gap <= self.tolerance * min(max(abs(point.value), first_gap), 1.0)
        stop = "gap" if small else self._stop(k)
        found = {"k": k, "vertex": vertex, "gap": gap, "first_gap": first_gap, "stop": stop}
        state = {**before, **point._asdict(), **found, "estimate": move.estimate}
        return Step(point.x, point.value, gap, move.size if k else None, stop=stop, state=state)


def point_in(state: State) -> Point:
    """The point, value and gradient that a state holds."""
    return Point(state["x"], state["value"], state["gradient"])
