"""Solvers whose whole memory is in each step's state, so that a run and its resumption are one."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

from wolfepack_solvers.algorithms.base import Solver, State, Step, Stop, unchanged_since
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import require_count
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.subclasses import is_shipped


@dataclass(frozen=True)
class IterativeSolver(Solver):
    """Makes a first step, and goes on from the state of any step. It never writes into a vector.

    Args:
        iterations: The most steps to take after the first. By default, 100.
    """

    iterations: int = 100

    def __post_init__(self) -> None:
        require_count("iterations", self.iterations)

    @abstractmethod
    def _first(self, objective: Objective, constraint: Constraint) -> Step:
        """The starting point, with a state."""

    @abstractmethod
    def _after(self, objective: Objective, constraint: Constraint, state: State) -> Iterator[Step]:
        """The steps that follow the one with this state, each with its own."""

    def _answers(self, steps: Iterator[Step], state: State | None) -> Iterator[Step]:
        """The steps, with what each returns. By default that is the step itself."""
        return steps

    def steps(self, objective: Objective, constraint: Constraint) -> Iterator[Step]:
        return self._answers(self._from_start(objective, constraint), None)

    def resume(self, objective: Objective, constraint: Constraint, state: State) -> Iterator[Step]:
        return self._answers(self._after(objective, constraint, state), state)

    def _from_start(self, objective: Objective, constraint: Constraint) -> Iterator[Step]:
        yield (first := self._first(objective, constraint))
        assert first.state
        later = self._after(objective, constraint, first.state)
        del first  # Or its vectors would be held for the whole run.
        yield from later

    @property
    def length(self) -> int:
        return self.iterations + 1

    @property
    def resumable(self) -> bool:
        return is_shipped(self) or unchanged_since(self, "resume")

    @property
    def runs_on_slices(self) -> bool:
        return is_shipped(self)

    @property
    def stays_feasible(self) -> bool:
        return is_shipped(self)

    def _stop(self, k: int) -> Stop:
        return "iterations" if k == self.iterations else None
