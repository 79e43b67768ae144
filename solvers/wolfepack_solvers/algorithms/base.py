"""What a solver is, and what it yields."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

from wolfepack_solvers.algorithms.bound import Bound
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import Objective


@dataclass(frozen=True, eq=False)
class Step:
    """An iterate. Its `x` is made read-only."""

    x: Vector
    value: float
    gap: float | None = None
    """The Frank-Wolfe gap at x: max over feasible v of ⟨∇f(x), v − x⟩."""
    step_size: float | None = None
    """The size of the step that led here."""
    phase: int = 1
    stop: Literal["iterations", "gap"] | None = None
    """Why the solver ends here, on its last step."""
    preferred: "Step | None" = field(default=None, repr=False)
    """An earlier step that the solver would return in place of this one."""
    bound: Bound | None = None
    """An upper bound on the optimum that the solver has proved."""

    def __post_init__(self) -> None:
        self.x.flags.writeable = False

    @property
    def answer(self) -> "Step":
        """What the solver returns if it is stopped here."""
        return self.preferred or self


class Solver(ABC):
    """An algorithm: a frozen dataclass of options that yields steps, starting point first."""

    @abstractmethod
    def steps(self, objective: Objective, constraint: Constraint) -> Iterator[Step]: ...

    @property
    def length(self) -> int | None:
        """The most steps it can yield, if that is known."""
        return None

    def guarantee(self, objective: Objective, constraint: Constraint) -> Guarantee:
        """What is proved about its answer, given what the problem declares."""
        return Guarantee.none("the solver states none")

    def objection(self, objective: Objective, constraint: Constraint) -> str | None:
        """Why it cannot run on the problem, to follow its name in a sentence; None if it can."""
        if not objective.properties.smooth:
            return "follows gradients, so it needs a smooth objective"
        return None


def prefer(score: Callable[[Step], float], steps: Iterable[Step]) -> Iterator[Step]:
    """The same steps, each answering with the first of the highest score so far."""
    best: Step | None = None
    for step in steps:
        if best is None or score(step) > score(best):
            best = step
            yield step
        else:
            yield replace(step, preferred=best)
