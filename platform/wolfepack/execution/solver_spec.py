"""A trial's solver: made from text, a class or an object, with the trial's seed and iterations."""

import copy
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any

from wolfepack.registry import plugins
from wolfepack.registry.choices import Choice
from wolfepack.registry.fingerprints import fingerprint
from wolfepack.registry.solvers import SOLVERS
from wolfepack_solvers import subclasses
from wolfepack_solvers.algorithms.base import Solver
from wolfepack_solvers.errors import InputError

_FOLLOWS = "the trial's"
"""Stands for the seed in a solver that is only described, to show which options take it."""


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
        values = {name: value for name, value in defaults.items() if value}
        solver = _filled(given, values, _remade)
        choice = SOLVERS.describe(solver)
        content = None if subclasses.is_wholly_shipped(solver) else fingerprint(solver)
        # A seed that follows the trial's is no part of the solver's name.
        marked = SOLVERS.describe(_filled(given, {"seed": _FOLLOWS}, _overwritten)).options
        shown = {key: value for key, value in choice.options.items() if marked.get(key) != _FOLLOWS}
        return cls(label_of(Choice(choice.name, shown)), solver, choice, content=content)

    @property
    def follows_seed(self) -> bool:
        """Whether another seed may give another solver."""
        return any(option.endswith("seed") for option in self.choice.options)


def label_of(choice: Choice) -> str:
    """A solver's name in tables. A class of the running script goes by its name alone."""
    return str(choice).removeprefix("__main__:")


def _filled(
    solver: Solver, values: Mapping[str, Any], change: Callable[[Any, dict[str, Any]], Solver]
) -> Solver:
    """The solver, or a copy that has `values` in the fields that were at their defaults.

    Args:
        solver: It may hold other solvers, which are filled too.
        values: By the name of the field.
        change: Makes the copy of one solver from the new values of its fields.
    """
    changes = _filled_fields(solver, values)
    for name, inner in _fields(solver).items():
        if isinstance(inner, Solver) and (filled := _filled(inner, values, change)) is not inner:
            changes[name] = filled
    return change(solver, changes) if changes else solver


def _remade(solver: Any, changes: dict[str, Any]) -> Any:
    """A copy in which all that follows from the changed fields has changed with them.

    If there is no telling what follows from them, the solver stays as it is.
    """
    held, given = _attributes(solver), _fields(solver).keys()
    if inspect.signature(type(solver)).parameters.keys() != given:
        # It has a constructor of its own or an InitVar, so it cannot be constructed again.
        return _overwritten(solver, changes) if held.keys() <= given else solver
    other = replace(solver, **changes)
    if subclasses.is_wholly_shipped(solver):
        return other
    before, after = _attributes(replace(solver)), _attributes(other)
    for name in held.keys() - given:
        # What the changes do not touch is kept, since the user may have set it afterwards.
        if fingerprint(before.get(name)) == fingerprint(after.get(name)):
            object.__setattr__(other, name, held[name])
    return other


def _overwritten(solver: Solver, changes: dict[str, Any]) -> Solver:
    """A copy that differs in these attributes alone."""
    other = copy.copy(solver)
    for name, value in changes.items():
        object.__setattr__(other, name, value)
    return other


def _attributes(solver: Any) -> dict[str, Any]:
    """All that a dataclass holds, in its dictionary or in slots."""
    names = {each.name for each in fields(solver)} | getattr(solver, "__dict__", {}).keys()
    return {name: getattr(solver, name) for name in names if hasattr(solver, name)}


def _fields(solver: Any) -> dict[str, Any]:
    """The values of the fields that it is made from; none if it is no dataclass."""
    options = fields(solver) if is_dataclass(solver) else ()
    return {each.name: getattr(solver, each.name, None) for each in options if each.init}


def _filled_fields(solver: Any, values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the values whose fields the solver has, and holds at their defaults."""
    defaults = {each.name: each.default for each in fields(solver)} if is_dataclass(solver) else {}
    held = _fields(solver)
    return {name: values[name] for name in values.keys() & held if held[name] == defaults[name]}
