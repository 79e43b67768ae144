"""Algorithm 5 of Bian, Buhmann and Krause."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from wolfepack_solvers.algorithms.base import (
    Solver,
    State,
    Step,
    continued,
    save_step,
    unchanged_since,
)
from wolfepack_solvers.algorithms.bound import Bound
from wolfepack_solvers.algorithms.frank_wolfe import NonconvexFrankWolfe
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.algorithms.stationary import StationarySolver, point_in
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import InputError
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.subclasses import is_shipped


@dataclass(frozen=True)
class StationaryFirst(Solver):
    """Finds a stationary point with `inner`, and then a second point that keeps away from it."""

    inner: StationarySolver = field(default_factory=NonconvexFrankWolfe)

    def __post_init__(self) -> None:
        if not isinstance(self.inner, StationarySolver):
            raise InputError(
                "inner must be a solver that seeks a stationary point: "
                "nonconvex-fw, frank-wolfe or pga.",
                option="inner",
            )

    def steps(self, objective: Objective, constraint: Constraint) -> Iterator[Step]:
        return self._phases(objective, constraint, {"phase": 1, "inner": None})

    def resume(self, objective: Objective, constraint: Constraint, state: State) -> Iterator[Step]:
        return self._phases(objective, constraint, state)

    def _phases(self, objective: Objective, constraint: Constraint, state: State) -> Iterator[Step]:
        if state["phase"] == 1:
            for step in continued(self.inner, objective, constraint, state["inner"]):
                state = {"phase": 1, "inner": step.state, "first": save_step(step.answer)}
                yield replace(step, stop=None, state=step.state and state)
            state = {"phase": 2, "inner": None, "first": state["first"], "gap": None}
        yield from self._second(objective, constraint, state)

    @abstractmethod
    def _second(self, objective: Objective, constraint: Constraint, state: State) -> Iterator[Step]:
        """The second phase, from the first one's answer as "first" and its own state as "inner"."""

    @abstractmethod
    def _both_phases(self) -> Guarantee:
        """What the better answer is worth, for a non-negative DR-submodular objective."""

    @property
    def length(self) -> int:
        return 2 * self.inner.length

    @property
    def resumable(self) -> bool:
        return super().resumable and self.inner.resumable

    @property
    def runs_on_slices(self) -> bool:
        return is_shipped(self) and self.inner.runs_on_slices

    @property
    def takes_start(self) -> bool:
        return unchanged_since(self, "takes_start") and self.inner.takes_start

    @property
    def stays_feasible(self) -> bool:
        return is_shipped(self) and self.inner.stays_feasible

    def guarantee(self, objective: Objective, constraint: Constraint) -> Guarantee:
        first_phase = self.inner.guarantee(objective, constraint)
        if first_phase.ratio is not None:
            return replace(first_phase, statement=f"{first_phase}, by the first phase")
        return self._both_phases().given(objective, "dr_submodular", "non_negative")

    def objection(self, objective: Objective, constraint: Constraint) -> str | None:
        if not constraint.down_closed:
            return "shrinks the constraint, which must be down-closed"
        return self.inner.objection(objective, constraint)


@dataclass(frozen=True)
class TwoPhase(StationaryFirst):
    """The better of a stationary point and a second one in the room it leaves (Algorithm 5).

    It reaches 1/4 of the optimum of a non-negative DR-submodular objective, monotone or not.
    Every gap that it reports is on the real constraint. In the second phase, only the last step
    and those that become the answer have one. A chosen start is that of the first phase.

    Args:
        inner: Solves each phase, with its own iterations, tolerance and step rule. By default,
            `NonconvexFrankWolfe()`.

    Example:
        >>> f = wolfepack.Quadratic([[0, -9, -9], [-9, 0, 0], [-9, 0, 0]], linear=[4.1, 3, 3])
        >>> budget = wolfepack.Budget(1, 2, weights=[1, 1, 1])
        >>> solver = wolfepack.TwoPhase(wolfepack.ProjectedGradientAscent(iterations=20))
        >>> round(wolfepack.solve(f, budget, solver).value, 3)
        6.0
    """

    def _second(self, objective: Objective, constraint: Constraint, state: State) -> Iterator[Step]:
        first = Step(**state["first"])
        room = constraint.capped(constraint.upper - first.x)
        for step in continued(self.inner, objective, room, state["inner"]):
            # The real gap costs an oracle call, so only answers and the last step get one.
            answers = step.preferred is None
            wanted = step.stop or (answers and step.value > first.value)
            gap = self._gap(step, constraint) if wanted else None
            state = {**state, "inner": step.state, "gap": gap if answers else state["gap"]}
            second = replace(step.answer, gap=state["gap"], phase=2, state=None)
            yield replace(
                step,
                gap=gap,
                phase=2,
                preferred=second if second.value > first.value else first,
                bound=self._bound(objective, first, step),
                state=step.state and state,
            )

    def _gap(self, step: Step, constraint: Constraint) -> float | None:
        if not (step.state and is_shipped(self.inner)):
            return None
        point = point_in(step.state)
        return point.gap(constraint.maximize_linear(point.gradient))

    def _bound(self, objective: Objective, first: Step, second: Step) -> Bound | None:
        """OPT ≤ 2f(x) + 2f(z) + the gap of each in its own set: the proof of Proposition 22."""
        declared = objective.properties
        proved = declared.dr_submodular and declared.non_negative and not declared.noisy
        if not (proved and is_shipped(self.inner) and is_shipped(self.inner.step)):
            return None
        total = sum(2 * step.value + (step.gap or 0.0) for step in (first, second))
        # The margin covers a linear program's tolerance in the gaps.
        return Bound(total * (1 + 1e-7), "two stationary points")

    def _both_phases(self) -> Guarantee:
        return Guarantee(0.25, "f ≥ (OPT − both phases' gaps)/4 (Proposition 22)")
