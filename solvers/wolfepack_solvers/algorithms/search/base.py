"""What a stage of `auto` is, and how much work it may do."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wolfepack_solvers.algorithms.base import State, Step
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.constraints.group_structure import GroupStructure
from wolfepack_solvers.numerics.blockwise import beside
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.objectives.shifted import unshifted
from wolfepack_solvers.objectives.structure import structure_of
from wolfepack_solvers.subclasses import is_shipped

FINISHED: State = {"finished": True}
"""The state of a step after which its run has nothing left to do."""
STEP_OPERATIONS = 2e7
"""About how much a compiled search does between steps, at which a time limit can stop it."""
_GROWTH = 1.2
_ADDED_UP = 10_000
"""So many runs are added up one by one. Later ones are all as long, and a division counts them."""
_UNEVEN = 1e4


@dataclass(frozen=True)
class Task:
    """A problem, with the options of the solver that works on it."""

    objective: Objective
    constraint: Constraint
    iterations: int = 100
    seed: int = 0

    @property
    def effort(self) -> float:
        """The work to do, as a multiple of the default."""
        return self.iterations / 100

    @cached_property
    def size(self) -> float:
        """About how many operations an evaluation takes. One is an entry of a matrix read."""
        original, count = unshifted(self.objective)[0], self.objective.dimension
        sizes = (workload.size() for workload in original.workloads())
        entries = sum(size.entries for size in sizes if size)
        if structure_of(original).kernel:
            entries += count**3 // 10
        return (entries or count**2) + 20 * count

    @property
    def is_quick(self) -> bool:
        """Whether an evaluation is known to take microseconds."""
        return is_shipped(unshifted(self.objective)[0]) and self.size < 20_000

    @cached_property
    def is_uneven(self) -> bool:
        """Whether the variables' ranges differ so much that one step size cannot suit them all."""
        upper = self.constraint.upper
        return bool(upper.max() > _UNEVEN * np.where(upper > 0, upper, np.inf).min())

    def random(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, *purpose])

    def charge(self, operations: float) -> None:
        """Count work that did not call the objective as the evaluations that it would pay for."""
        self.objective.charge(math.ceil(operations / self.size))

    def outcome(self, x: Vector) -> Step:
        """The step that ends a run at x."""
        x = beside(x, self.constraint.upper)
        return Step(x, self.objective.value(x), state=FINISHED)


class Stage(ABC):
    """A method that makes some numbered runs. A run depends on its arguments alone."""

    runs = 1
    repeats = False
    """Whether runs past `runs` are worth making, when there is time for them."""
    needs_point = True
    """Whether it sets out from an earlier stage's point."""
    guarantees = False
    """Whether its last run completes the solver's guarantee."""

    def __init__(self, task: Task) -> None:
        self._task = task

    @property
    def is_quick(self) -> bool:
        """Whether its steps come so fast that a long search should not record them all."""
        return self._task.is_quick

    @abstractmethod
    def run(self, number: int, best: Step, last: Step, state: State | None) -> Iterator[Step]:
        """The steps of one run, given the best step so far and the latest.

        Given the state of one of this run's steps, it yields those that follow.
        """


class CompiledSearch(Stage):
    """Runs that grow longer, so that a good answer comes soon and a better one later.

    They go from `shortest` operations to `longest`, and by default add up to about `total`.
    """

    repeats = True
    is_quick = False

    def __init__(self, task: Task, shortest: float, longest: float, total: float) -> None:
        super().__init__(task)
        self._shortest, self._longest = shortest, max(shortest, longest)
        self.runs = max(self._runs_within(total * task.effort), 1)

    def operations(self, number: int) -> float:
        """The length of a run."""
        return max(self._planned(number), STEP_OPERATIONS / 4 * (number >= self.runs))

    def _runs_within(self, operations: float) -> int:
        """How many runs, from the first on, fit in so many operations."""
        done = 0.0
        for number in range(_ADDED_UP):
            done += self._planned(number)
            if done > operations:
                return number
        return _ADDED_UP + int((operations - done) / self._planned(_ADDED_UP))

    def _planned(self, number: int) -> float:
        return min(self._shortest * _GROWTH ** min(number, 200), self._longest)


def gathered(constraint: Constraint) -> GroupStructure:
    """Its budgets as whole arrays, for a search in this process."""
    return GroupStructure._make(map(np.asarray, constraint.group_structure()))
