"""From what the user asked for to an objective and a constraint, and the record of both."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wolfepack.observer import Observer
from wolfepack.problems.constraints import CONSTRAINTS, Variables
from wolfepack.problems.datasets import catalog_settings
from wolfepack.problems.inputs import Inputs
from wolfepack.registry.choices import Choice
from wolfepack.registry.objectives import OBJECTIVES
from wolfepack_solvers.checks import objectives as checks
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import InputError
from wolfepack_solvers.numerics.vectors import spread
from wolfepack_solvers.objectives.base import Objective

DEFAULT_UPPER = 10.0


@dataclass(frozen=True)
class Request:
    """The settings that say what the objective is."""

    objective: str | Objective
    dataset: Any
    directed: bool | None
    upper: float | None
    seed: int


@dataclass(frozen=True)
class Problem:
    objective: Objective
    objective_choice: Choice
    constraint: Constraint
    constraint_choice: Choice
    inputs: Inputs
    label: str
    """The problem in words, the same for every seed."""
    by_name: bool
    """Whether the choices say all about it, as they do not for the user's own objects."""


def check(
    objective: str | Objective,
    dataset: Any = None,
    *,
    directed: bool | None = None,
    upper: float | None = None,
    trials: int = 50,
    seed: int = 0,
) -> checks.CheckReport:
    """Test an objective at random points, as `wolfepack check` does.

    The report has a finding for the gradient, monotonicity, submodularity, weak DR, DR and whatever
    else is declared, each with a counterexample if one was found. It is true if none refutes a
    declaration.
    """
    made, _, _ = make_objective(Request(objective, dataset, directed, upper, seed), Observer())
    return checks.check(made, upper=upper, trials=trials, seed=seed)


def make_objective(request: Request, observer: Observer) -> tuple[Objective, Choice, Inputs]:
    inputs = Inputs(request.dataset, request.directed, request.seed, observer)
    if isinstance(request.objective, str):
        defaults = {"seed": request.seed, **catalog_settings(request.dataset)}
        defaults |= {"upper": request.upper} if request.upper else {}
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
    if isinstance(constraint, Constraint):
        if request.upper is not None or budget is not None:
            raise InputError("Give either a constraint object, or upper and budget, but not both.")
        described = Choice(type(constraint).__name__, {})
        label = _label(request, choice, inputs, described.name)
        return Problem(objective, choice, constraint, described, inputs, label, by_name=False)

    settings: dict[str, Any] = {**catalog_settings(request.dataset), **objective.defaults}
    upper: Any = request.upper
    if upper is None:
        bounded = np.all(np.isfinite(objective.upper))
        upper = objective.upper if bounded else settings.get("upper", DEFAULT_UPPER)
    if budget is None:
        usual = settings.get("constraint", "budget")
    else:
        usual, settings["budget"] = "budget", str(budget)
    variables = Variables(spread("upper", upper, objective.dimension, least=0), inputs)
    made, resolved = CONSTRAINTS.build(
        Choice.parse(constraint or usual), settings, inputs, variables=variables
    )
    if budget is not None and "budget" not in resolved.options:
        raise InputError(f"The constraint {resolved.name} has no budget; leave out --budget.")
    written = Choice.parse(constraint or usual)
    limits = [] if str(written) == "budget" else [str(written)]
    if "budget" in resolved.options and "budget" not in written.options:
        limits.append(f"budget={str(resolved.options['budget']).replace(' ', '')}")
    label = _label(request, choice, inputs, *limits)
    by_name = isinstance(request.objective, str)
    return Problem(objective, choice, made, resolved, inputs, label, by_name)


def _label(request: Request, choice: Choice, inputs: Inputs, *limits: str) -> str:
    text = str(Choice.parse(request.objective) if isinstance(request.objective, str) else choice)
    parts = [f"{text} on {inputs.dataset.name}" if inputs.dataset else text]
    if request.directed is not None:
        parts.append("directed" if request.directed else "undirected")
    if request.upper is not None:
        parts.append(f"upper={request.upper:g}")
    return ", ".join([*parts, *limits])
