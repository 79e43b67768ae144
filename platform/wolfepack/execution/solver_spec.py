"""A trial's solver: made from text, a class or an object, with the trial's seed and iterations."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, cast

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
        unseeded: What that hash is with the seed 0, so that a solver's seeds are ranked as one.
    """

    label: str
    solver: Solver
    choice: Choice
    files: dict[str, str] = field(default_factory=dict)
    content: str | None = None
    unseeded: str | None = None

    @classmethod
    def of(cls, given: str | Choice | Solver, iterations: int | None, seed: int) -> "SolverSpec":
        """Make the solver. `iterations` and `seed` fill the options of those names that it left.

        Text leaves the options that it does not name. An object that is a dataclass leaves
        those that it holds at their defaults, as does any solver inside it. The seed 0,
        which is what a trial has when it is given none, changes no object.
        """
        made = cls._made(given, iterations, seed)
        if seed and made.content and made.follows_seed:
            return replace(made, unseeded=cls._made(given, iterations, 0).content)
        return made

    @classmethod
    def _made(cls, given: str | Choice | Solver, iterations: int | None, seed: int) -> "SolverSpec":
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
        # A seed that follows the trial's is no part of the solver's name.
        takes_seed = _filled_fields(given, {"seed": seed}).keys() & {"seed"}
        shown = {key: value for key, value in choice.options.items() if key not in takes_seed}
        return cls(label_of(Choice(choice.name, shown)), solver, choice, content=content)

    @property
    def follows_seed(self) -> bool:
        """Whether another seed may give another solver."""
        return any(option.endswith("seed") for option in self.choice.options)


def label_of(choice: Choice) -> str:
    """A solver's name in tables. A class of the running script goes by its name alone."""
    return str(choice).removeprefix("__main__:")


def _filled(solver: Solver, values: Mapping[str, int]) -> Solver:
    """The solver, or a copy that has `values` in the fields that were at their defaults."""
    changes = _filled_fields(solver, values)
    for name, inner in _fields(solver).items():
        if isinstance(inner, Solver) and (filled := _filled(inner, values)) is not inner:
            changes[name] = filled
    if not changes:
        return solver
    if _can_be_made_again(solver):
        # Whatever it works out from its fields is worked out anew.
        return cast(Solver, replace(cast(Any, solver), **changes))
    other = copy.copy(solver)
    for name, value in changes.items():
        object.__setattr__(other, name, value)
    return other


def _fields(solver: Any) -> dict[str, Any]:
    """The values of the fields that it is made from; none if it is no dataclass."""
    options = fields(solver) if is_dataclass(solver) else ()
    return {each.name: getattr(solver, each.name, None) for each in options if each.init}


def _filled_fields(solver: Any, values: Mapping[str, int]) -> dict[str, Any]:
    """Those of the values whose fields the solver has, and holds at their defaults."""
    defaults = {each.name: each.default for each in fields(solver)} if is_dataclass(solver) else {}
    held = _fields(solver)
    return {name: values[name] for name in values.keys() & held if held[name] == defaults[name]}


def _can_be_made_again(solver: Any) -> bool:
    """Whether its fields alone give the same solver.

    They do not if it has a constructor of its own, took an `InitVar`, or was changed afterwards.
    """
    if subclasses.is_wholly_shipped(solver):
        return True
    try:
        return fingerprint(replace(solver)) == fingerprint(solver)
    except (TypeError, ValueError):
        return False
