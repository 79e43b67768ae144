"""The solvers that a command compares."""

from dataclasses import dataclass

from wolfepack.registry.choices import Choice
from wolfepack.registry.solvers import SOLVERS
from wolfepack_solvers.algorithms.base import Solver
from wolfepack_solvers.errors import InputError, require_count


@dataclass(frozen=True)
class SolverSpec:
    label: str
    """The solver as the user wrote it."""
    solver: Solver
    choice: Choice
    """The same with every default filled in."""

    @classmethod
    def of(cls, solver: str | Solver, iterations: int | None, seed: int) -> "SolverSpec":
        require_count("iterations", iterations)
        if isinstance(solver, str):
            choice = Choice.parse(solver)
            defaults = {"seed": seed} | ({"iterations": iterations} if iterations else {})
            return cls(str(choice), *SOLVERS.build(choice, defaults))
        if not isinstance(solver, Solver):
            raise InputError(f"A solver must be a name or a Solver object, not {solver!r}.")
        choice = SOLVERS.describe(solver)
        return cls(str(choice), solver, choice)
