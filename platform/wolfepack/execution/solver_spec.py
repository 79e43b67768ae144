"""A trial's solver: made from text, a class or an object, with the trial's seed and iterations."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any

from wolfepack.registry import plugins
from wolfepack.registry.choices import Choice
from wolfepack.registry.fingerprints import fingerprint
from wolfepack.registry.solvers import SOLVERS
from wolfepack_solvers import subclasses
from wolfepack_solvers.algorithms.base import Solver
from wolfepack_solvers.errors import InputError


@dataclass(frozen=True)
class SolverSpec:
    """A solver, and what a spec records of it.

    Attributes:
        label: The solver as the user wrote it.
        solver: The object that runs.
        choice: Its name, with every option filled in.
        files: The SHA-256 of each file of the user's code, as it was loaded.
        content: A hash of the code and state that the choice and the files leave out, if any.
    """

    label: str
    solver: Solver
    choice: Choice
    files: dict[str, str] = field(default_factory=dict)
    content: str | None = None

    @classmethod
    def of(cls, given: str | Choice | Solver, iterations: int | None, seed: int) -> "SolverSpec":
        """Make the solver. `iterations` and `seed` fill the options of those names that it left.

        Text leaves the options that it does not name. An object that is a dataclass leaves
        those that it holds at their defaults, as does any solver inside it. The seed 0,
        which is what a trial has when it is given none, changes no object.
        """
        defaults = {"seed": seed} | ({"iterations": iterations} if iterations else {})
        if isinstance(given, str | Choice):
            written = Choice.of(given)
            solver, choice = SOLVERS.build(written, defaults)
            content = fingerprint(solver) if plugins.is_interactive(choice) else None
            return cls(label_of(written), solver, choice, plugins.file_hashes(choice), content)
        if not isinstance(given, Solver):
            raise InputError(f"A solver must be a name or a Solver object, not {given!r}.")
        solver = _filled(given, {name: value for name, value in defaults.items() if value})
        choice = SOLVERS.describe(solver)
        content = None if subclasses.is_wholly_shipped(solver) else fingerprint(solver)
        return cls(label_of(choice), solver, choice, content=content)

    @property
    def follows_seed(self) -> bool:
        """Whether another seed may give another solver."""
        return any(option.endswith("seed") for option in self.choice.options)


def label_of(choice: Choice) -> str:
    """A solver's name in tables. A class of the running script goes by its name alone."""
    return str(choice).removeprefix("__main__:")


def _filled(solver: Any, values: Mapping[str, int]) -> Any:
    """The solver, or a copy that has `values` in the fields that were at their defaults."""
    if not is_dataclass(solver) or isinstance(solver, type):
        return solver
    changes: dict[str, Any] = {}
    for option in fields(solver):
        held = getattr(solver, option.name, None)
        if not option.init:
            continue
        if option.name in values and held == option.default:
            changes[option.name] = values[option.name]
        elif isinstance(held, Solver) and (inner := _filled(held, values)) is not held:
            changes[option.name] = inner
    if not changes:
        return solver
    filled = replace(solver, **changes)
    # Whatever was set on the object after it was made stays with it.
    for name, value in subclasses.without_caches(solver, getattr(solver, "__dict__", {})).items():
        vars(filled).setdefault(name, value)
    return filled
