"""From what the user asked for to an objective and a constraint, and the record of both."""

import os
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from wolfepack.observer import Observer
from wolfepack.problems.constraints import CONSTRAINTS, Variables
from wolfepack.problems.datasets import catalog_settings
from wolfepack.problems.fit import aligned, named_by
from wolfepack.problems.inputs import Inputs
from wolfepack.problems.sources import Sources
from wolfepack.registry.choices import Choice
from wolfepack.registry.fingerprints import fingerprint
from wolfepack.registry.objectives import OBJECTIVES
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.constraints.lower import AtLeast
from wolfepack_solvers.errors import InputError
from wolfepack_solvers.numerics.vectors import Vector, spread
from wolfepack_solvers.objectives.base import Objective

DEFAULT_UPPER = 10.0


@dataclass(frozen=True)
class Request:
    """The settings that say what the objective is."""

    objective: str | Objective
    dataset: Any
    directed: bool | None
    upper: Any
    """One number for all variables, or values by name; None for the problem's own."""
    seed: int
    lower: Any = None


@dataclass(frozen=True)
class Problem:
    objective: Objective
    objective_choice: Choice
    constraint: Constraint
    constraint_choice: Choice
    inputs: Inputs
    label: str
    """The problem in words, the same for every seed."""
    content: str | None = None
    """A hash of the parts that were given as objects, which the choices do not describe."""
    notices: tuple[str, ...] = ()
    """What was assumed in making it."""

    @property
    def by_name(self) -> bool:
        """Whether the choices say all about it."""
        return self.content is None

    def labels(self, start: int = 0, stop: int | None = None) -> pa.Array:
        """The names of the variables from `start` up to `stop`."""
        return self.inputs.labels(start, stop)


def make_objective(request: Request, observer: Observer) -> tuple[Objective, Choice, Inputs]:
    inputs = Inputs(Sources(request.dataset, request.directed, request.seed, observer))
    if isinstance(request.objective, str):
        defaults = {"seed": request.seed, **catalog_settings(request.dataset)}
        defaults |= {"upper": request.upper} if _is_number(request.upper) and request.upper else {}
        objective, choice = OBJECTIVES.build(Choice.parse(request.objective), defaults, inputs)
        if request.dataset is not None and inputs.dataset is None:
            raise InputError(f"{choice.name} takes no graph or matrix; leave out the dataset.")
    elif isinstance(request.objective, Objective):
        objective, choice = request.objective, OBJECTIVES.describe(request.objective)
        if request.dataset is not None:
            inputs.data("matrix", choice.name)
    else:
        raise InputError(
            f"The objective must be a name or an Objective, not {request.objective!r}."
        )
    if not hasattr(objective, "dimension"):
        raise InputError(f"{choice.name} must set `dimension`, its number of variables.")
    inputs.name_variables(objective)
    return objective, choice, inputs


def make_problem(
    request: Request,
    constraint: str | Constraint | None,
    budget: float | str | None,
    observer: Observer,
) -> Problem:
    return constrain(request, *make_objective(request, observer), constraint, budget)


def constrain(
    request: Request,
    objective: Objective,
    choice: Choice,
    inputs: Inputs,
    constraint: str | Constraint | None,
    budget: float | str | None,
) -> Problem:
    """A setting that is not given comes from the objective, the dataset or the defaults."""
    objects = [each for each in (request.objective, constraint) if not isinstance(each, str | None)]
    notices, made = list(objective.notices), constraint
    if isinstance(made, str | None):
        settings = {**catalog_settings(request.dataset), **objective.defaults}
        upper = _upper(request, objective, inputs, settings)
        if isinstance(request.objective, str) and upper.max() > _own_upper(choice):
            widened = Choice(choice.name, {**choice.options, "upper": float(upper.max())})
            if not _is_number(request.upper):
                objective, choice = OBJECTIVES.build(widened, {}, inputs)
        variables = Variables(upper, inputs)
        made, resolved, limits = _by_text(made, budget, settings, variables, notices)
    else:
        if request.upper is not None or budget is not None:
            raise InputError("Give either a constraint object, or upper and budget, but not both.")
        made = aligned(objective, made, inputs.names)
        if inputs.names is None:
            inputs.name_variables(named_by(objective, made))
        resolved, limits = Choice(type(made).__name__, {}), [type(made).__name__]
    if request.lower is not None:
        made = AtLeast(made, _by_variable("lower", request.lower, inputs, 0.0))
    label = _label(request, choice, inputs, limits)
    content = fingerprint(*objects) if objects else None
    label += f" #{content[:6]}" if content else ""
    return Problem(objective, choice, made, resolved, inputs, label, content, tuple(notices))


def _upper(
    request: Request, objective: Objective, inputs: Inputs, settings: dict[str, Any]
) -> Vector:
    bounded = np.isfinite(np.max(objective.upper))
    usual = objective.upper if bounded else settings.get("upper", DEFAULT_UPPER)
    if request.upper is None:
        return spread("upper", usual, objective.dimension, least=0)
    return _by_variable("upper", request.upper, inputs, usual)


def _own_upper(choice: Choice) -> float:
    """How far the objective was built to reach, if that is an option of it."""
    upper = choice.options.get("upper")
    return upper if isinstance(upper, int | float) else np.inf


def _by_variable(what: str, given: Any, inputs: Inputs, usual: Any) -> Vector:
    known = list(inputs.sources.files)
    values = inputs.vector(what, given, fill=usual)
    # The spec keeps the values themselves, so the file may change or go.
    inputs.sources.files[:] = known
    return spread(what, values, len(values), least=0)


def _by_text(
    text: str | None,
    budget: float | str | None,
    settings: dict[str, Any],
    variables: Variables,
    notices: list[str],
) -> tuple[Constraint, Choice, list[str]]:
    """The constraint, its choice with every default, and its words in the problem's label."""
    if budget is not None:
        settings = settings | {"constraint": "budget", "budget": str(budget)}
    written = Choice.parse(text or settings.get("constraint", "budget"))
    made, resolved = CONSTRAINTS.build(written, settings, variables.inputs, variables=variables)
    if budget is not None and "budget" not in resolved.options:
        raise InputError(f"The constraint {resolved.name} has no budget; leave out --budget.")
    limits = [] if str(written) == "budget" else [str(written)]
    if "budget" in resolved.options and "budget" not in written.options:
        amount = str(resolved.options["budget"]).replace(" ", "")
        limits.append(f"budget={amount}")
        if "budget" not in settings and resolved.name == "budget":
            notices.append(
                f"No budget was given, so it is {amount} of what the upper bounds would cost; "
                "choose one with --budget, or none with --constraint box."
            )
    return made, resolved, limits


def _label(request: Request, choice: Choice, inputs: Inputs, limits: list[str]) -> str:
    text = str(Choice.parse(request.objective) if isinstance(request.objective, str) else choice)
    parts = [f"{text} on {inputs.dataset.name}" if inputs.dataset else text]
    if request.directed is not None:
        parts.append("directed" if request.directed else "undirected")
    for name, given in (("upper", request.upper), ("lower", request.lower)):
        if _is_number(given):
            parts.append(f"{name}={given:g}")
        elif isinstance(given, str | os.PathLike):
            parts.append(f"{name}={Path(given).name}")
        elif given is not None:
            parts.append(f"{name}=#{fingerprint(given)[:6]}")
    return ", ".join([*parts, *limits])


def _is_number(given: object) -> bool:
    return isinstance(given, Real)
