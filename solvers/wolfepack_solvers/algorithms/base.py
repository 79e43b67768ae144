"""What a solver is, and what it yields."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from wolfepack_solvers import subclasses
from wolfepack_solvers.algorithms.bound import Bound
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import InputError
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import Objective

State = Mapping[str, Any]
"""What a solver needs to go on: vectors, arrays, numbers, strings, None and more such dicts."""

Stop = Literal["iterations", "gap"] | None
"""Why a solver ends at a step, if it does."""

_HOOKS = ("steps", "vertices")
"""The public methods by which a subclass changes what a solver does."""


@dataclass(frozen=True, eq=False)
class Step:
    """One point on a solver's way, with what the solver knows about it.

    Args:
        x: The point. It is made read-only, so yield a copy of an array that you go on changing.
        value: The objective at x.
        gap: The Frank-Wolfe gap at x, the largest ⟨∇f(x), v − x⟩ over feasible v, in the units of
            the objective. It is 0 at a stationary point. None if the solver does not compute it.
        step_size: The size of the step that led here, if there is such a thing.
        phase: Which stage of the solver this step belongs to, counting from 1.
        stop: On the last step, why the solver ends: "gap" if it has converged, and "iterations"
            if it has done all that it was set to do. None on the other steps.
        preferred: An earlier step that the solver would return in place of this one. By default
            a run's answer is its latest step.
        bound: An upper bound on the optimum that the solver has proved.
        state: What `Solver.resume` needs to go on from here, or None if it cannot. It refers to
            the solver's own vectors, which must not change afterwards.
        guaranteed: Whether the solver's guarantee holds for its answer if it is stopped here. By
            default None, which leaves that to `Guarantee.anytime` and the way that it stopped.

    Example:
        >>> good = wolfepack.Step(np.array([1.0, 0.0]), 3.0)
        >>> worse = wolfepack.Step(np.array([0.0, 1.0]), 2.0, preferred=good, stop="iterations")
        >>> worse.answer.value
        3.0
    """

    x: Vector
    value: float
    gap: float | None = None
    step_size: float | None = None
    phase: int = 1
    stop: Stop = None
    preferred: "Step | None" = field(default=None, repr=False)
    bound: Bound | None = None
    state: State | None = field(default=None, repr=False)
    guaranteed: bool | None = None

    def __post_init__(self) -> None:
        # A vector that stands for slices on shards cannot be written to in any case.
        if isinstance(self.x, np.ndarray):
            self.x.flags.writeable = False

    @property
    def answer(self) -> "Step":
        """What the solver returns if it is stopped here."""
        return self.preferred or self


class Solver(ABC):
    """An algorithm: a frozen dataclass of options that yields steps, starting point first.

    Only `steps` must be written. The platform keeps the clock, counts the calls, and may stop a
    solver after any step.

    Example:
        >>> class BestVertex(wolfepack.Solver):
        ...     def steps(self, objective, constraint):
        ...         x = constraint.start()
        ...         value, gradient = objective.evaluate(x)
        ...         yield wolfepack.Step(x, value)
        ...         x = constraint.maximize_linear(gradient)
        ...         yield wolfepack.Step(x, objective.value(x), stop="iterations")
        >>> f = wolfepack.Quadratic(-np.eye(2), linear=[3, 2])
        >>> wolfepack.solve(f, wolfepack.Budget([1, 1], 1), BestVertex()).value
        2.5
    """

    @abstractmethod
    def steps(self, objective: Objective, constraint: Constraint) -> Iterator[Step]:
        """Solve a problem, yielding each point on the way.

        Args:
            objective: The function to maximize.
            constraint: The set that every point must lie in.
        """

    def resume(self, objective: Objective, constraint: Constraint, state: State) -> Iterator[Step]:
        """Yield the steps that followed the one with this state, with the same bits and calls.

        Args:
            objective: The objective of the run that was stopped.
            constraint: The constraint of that run.
            state: The `state` of one of its steps.
        """
        raise InputError(f"{type(self).__name__} saves no state, so it can only start afresh.")

    @property
    def length(self) -> int | None:
        """The most steps it can yield, if that is known."""
        return None

    def guarantee(self, objective: Objective, constraint: Constraint) -> Guarantee:
        """What is proved about its answer, given what the problem declares.

        Args:
            objective: The function to maximize, whose `properties` are taken as true.
            constraint: The feasible set.
        """
        return Guarantee.none("the solver states none")

    def objection(self, objective: Objective, constraint: Constraint) -> str | None:
        """Why it cannot run on the problem, to follow its name in a sentence; None if it can.

        Args:
            objective: The function to maximize. By default it must be smooth.
            constraint: The feasible set.
        """
        if not objective.properties.smooth:
            return "follows gradients, so it needs a smooth objective"
        return None

    @property
    def resumable(self) -> bool:
        """Whether its steps carry a state from which `resume` goes on.

        It is true of a class that writes `resume`, until a subclass redefines `steps` alone.
        """
        return unchanged_since(self, "resume")

    @property
    def runs_on_slices(self) -> bool:
        """Whether its vectors can stay on the shards. Any other solver is given whole arrays."""
        return False

    @property
    def stays_feasible(self) -> bool:
        """Whether every step is feasible if the constraint's oracles are, so none needs a check."""
        return False

    @property
    def takes_start(self) -> bool:
        """Whether it begins at `constraint.start()`, so that a user can choose where."""
        return False

    def open_ended(self) -> "Solver":
        """The solver to run when a limit on time or calls will end the run; by default, itself."""
        return self


def unchanged_since(solver: Solver, member: str) -> bool:
    """Whether the solver still does what it did in the class that defines `member`."""
    return not any(subclasses.redefines(solver, hook, member) for hook in _HOOKS)


def continued(
    solver: Solver, objective: Objective, constraint: Constraint, state: State | None
) -> Iterator[Step]:
    """The solver's steps after the one with this state, or all of them if there is none."""
    if state is None:
        return solver.steps(objective, constraint)
    return solver.resume(objective, constraint, state)


def save_step(step: Step) -> State:
    """What must be kept of a step that may yet be the answer, for a state."""
    return {
        "x": step.x,
        "value": step.value,
        "gap": step.gap,
        "step_size": step.step_size,
        "phase": step.phase,
    }


def prefer(
    score: Callable[[Step], float], steps: Iterable[Step], state: State | None = None
) -> Iterator[Step]:
    """The same steps, each answering with the first of the highest score so far.

    That step joins their states as "best", and is read back from the `state` of a resumed run.
    """
    best = Step(**state["best"]) if state else None
    for step in steps:
        leads = best is None or score(step) > score(best)
        if leads or best is None:
            best = replace(step, state=None)
        saved = step.state and {**step.state, "best": save_step(best)}
        yield replace(step, preferred=step.preferred if leads else best, state=saved)
