"""The solvers that a command compares."""

from dataclasses import dataclass, field

from wolfepack.registry import plugins
from wolfepack.registry.choices import Choice
from wolfepack.registry.fingerprints import fingerprint
from wolfepack.registry.solvers import SOLVERS
from wolfepack_solvers import subclasses
from wolfepack_solvers.algorithms.base import Solver
from wolfepack_solvers.errors import InputError, require_count


@dataclass(frozen=True)
class SolverSpec:
    label: str
    """The solver as the user wrote it."""
    solver: Solver
    choice: Choice
    """The same with every default filled in."""
    files: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each file of the user's code, as it was loaded."""
    content: str | None = None
    """A hash of the code and state that the choice and the files leave out, if any."""

    @classmethod
    def of(cls, solver: str | Solver, iterations: int | None, seed: int) -> "SolverSpec":
        require_count("iterations", iterations)
        if isinstance(solver, str):
            written = Choice.parse(solver)
            defaults = {"seed": seed} | ({"iterations": iterations} if iterations else {})
            made, choice = SOLVERS.build(written, defaults)
            content = fingerprint(made) if plugins.is_interactive(choice) else None
            return cls(str(written), made, choice, plugins.file_hashes(choice), content)
        if not isinstance(solver, Solver):
            raise InputError(f"A solver must be a name or a Solver object, not {solver!r}.")
        choice = SOLVERS.describe(solver)
        if subclasses.is_wholly_shipped(solver):
            return cls(str(choice), solver, choice)
        return cls(str(choice), solver, choice, content=fingerprint(solver))
