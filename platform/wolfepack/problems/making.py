"""From a request to a problem. What it leaves out comes from the objective, then the dataset."""

import os
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wolfepack.observer import Observer
from wolfepack.problems.constraints import CONSTRAINTS, Variables
from wolfepack.problems.datasets import catalog_settings
from wolfepack.problems.fit import aligned, check_problem, named_by
from wolfepack.problems.inputs import Inputs
from wolfepack.problems.problem import Problem
from wolfepack.problems.request import TrialRequest, concerning
from wolfepack.problems.sources import DatasetCache, Sources
from wolfepack.registry import plugins
from wolfepack.registry.choices import Choice
from wolfepack.registry.fingerprints import fingerprint
from wolfepack.registry.objectives import OBJECTIVES
from wolfepack_solvers.constraints.base import Constraint, without_start
from wolfepack_solvers.constraints.lower import AtLeast
from wolfepack_solvers.errors import InputError
from wolfepack_solvers.numerics.vectors import Vector, spread
from wolfepack_solvers.objectives.base import Objective

DEFAULT_UPPER = 10.0


class _Limits(NamedTuple):
    """A constraint, its choice with every default, its words in a label, and what was assumed."""

    constraint: Constraint
    choice: Choice
    words: list[str]
    notices: tuple[str, ...] = ()


def make_problem(
    request: TrialRequest, observer: Observer, datasets: DatasetCache | None = None
) -> Problem:
    """Load and check the request's problem.

    Args:
        request: Only its seed and the settings of its problem count.
        observer: Is told of progress, and of what was assumed in reading files.
        datasets: Where a dataset that has been loaded already may be found.
    """
    inputs = Inputs(Sources(request, observer, datasets))
    objective, choice = make_objective(request, inputs)
    if isinstance(request.constraint, str | Choice | None):
        usual = {**catalog_settings(request.dataset), **objective.defaults}
        upper = _upper(request, objective, inputs, usual)
        if _is_too_narrow(request, choice, upper):
            widened = Choice(choice.name, {**choice.options, "upper": float(upper.max())})
            with concerning("upper"):
                objective, choice = OBJECTIVES.build(widened, {}, inputs)
        with concerning("constraint", "budget", "upper"):
            limits = _named_limits(request, request.constraint, usual, Variables(upper, inputs))
    else:
        with concerning("constraint"):
            limits = _given_limits(request, request.constraint, objective, inputs)
    constraint = without_start(limits.constraint)
    if request.lower is not None:
        with concerning("lower"):
            constraint = AtLeast(constraint, _by_variable("lower", request.lower, inputs, 0.0))
    with concerning("upper", "constraint"):
        check_problem(objective, constraint)
    return Problem(
        request=request,
        objective=objective,
        objective_choice=choice,
        constraint=constraint,
        constraint_choice=limits.choice,
        inputs=inputs,
        files=inputs.sources.hashes | plugins.file_hashes(choice, limits.choice),
        words=", ".join([*_words(request, choice, inputs), *limits.words]),
        notices=(*objective.notices, *limits.notices),
        start=limits.constraint.start() if limits.constraint.has_start else None,
    )


def make_objective(request: TrialRequest, inputs: Inputs) -> tuple[Objective, Choice]:
    """The objective, and its choice with every default. `inputs` learns its variables' names."""
    given = request.objective
    with concerning("objective"):
        if isinstance(given, str | Choice):
            defaults: dict[str, object] = {
                "seed": request.seed,
                **catalog_settings(request.dataset),
            }
            if isinstance(request.upper, Real):
                defaults["upper"] = request.upper
            objective, choice = OBJECTIVES.build(Choice.of(given), defaults, inputs)
            if request.dataset is not None and inputs.dataset is None:
                raise InputError(f"{choice.name} takes no graph or matrix; leave out the dataset.")
        elif isinstance(given, Objective):
            objective = given
            choice = OBJECTIVES.describe(given)
            if request.dataset is not None:
                inputs.data("matrix", choice.name)
        else:
            raise InputError(f"The objective must be a name or an Objective, not {given!r}.")
        if not hasattr(objective, "dimension"):
            raise InputError(f"{choice.name} must set `dimension`, its number of variables.")
        inputs.name_variables(objective)
    return objective, choice


def _upper(
    request: TrialRequest, objective: Objective, inputs: Inputs, usual: dict[str, Any]
) -> Vector:
    bounded = np.isfinite(np.max(objective.upper))
    default = objective.upper if bounded else usual.get("upper", DEFAULT_UPPER)
    with concerning("upper"):
        if request.upper is None:
            return spread("upper", default, objective.dimension, least=0)
        return _by_variable("upper", request.upper, inputs, default)


def _is_too_narrow(request: TrialRequest, choice: Choice, upper: Vector) -> bool:
    """Whether bounds by variable pass the `upper` option that a named objective was built with."""
    if isinstance(request.objective, Objective) or isinstance(request.upper, Real):
        return False
    reach = choice.options.get("upper")
    return isinstance(reach, int | float) and bool(upper.max() > reach)


def _by_variable(what: str, given: Any, inputs: Inputs, default: Any) -> Vector:
    with inputs.sources.unhashed():
        values = inputs.vector(what, given, fill=default)
    return spread(what, values, len(values), least=0)


def _named_limits(
    request: TrialRequest, given: str | Choice | None, usual: dict[str, Any], variables: Variables
) -> _Limits:
    if request.budget is not None:
        usual = usual | {"constraint": "budget", "budget": str(request.budget)}
    written = Choice.of(given or usual.get("constraint", "budget"))
    made, resolved = CONSTRAINTS.build(written, usual, variables.inputs, variables=variables)
    if request.budget is not None and "budget" not in resolved.options:
        raise InputError(f"The constraint {resolved.name} has no budget; leave out --budget.")
    words = [] if str(written) == "budget" else [str(written)]
    if "budget" not in resolved.options or "budget" in written.options:
        return _Limits(made, resolved, words)
    amount = str(resolved.options["budget"]).replace(" ", "")
    words.append(f"budget={amount}")
    if "budget" in usual or resolved.name != "budget":
        return _Limits(made, resolved, words)
    notice = (
        f"No budget was given, so it is {amount} of what the upper bounds would cost; "
        "choose one with --budget, or none with --constraint box."
    )
    return _Limits(made, resolved, words, (notice,))


def _given_limits(
    request: TrialRequest, given: Constraint, objective: Objective, inputs: Inputs
) -> _Limits:
    if request.upper is not None or request.budget is not None:
        raise InputError("Give either a constraint object, or upper and budget, but not both.")
    keeps_own_names = inputs.dataset is None and objective.variable_names is not None
    names = objective.variable_names if keeps_own_names else inputs.names
    constraint = aligned(objective, given, names)
    if not inputs.has_names:
        inputs.name_variables(named_by(objective, constraint))
    name = type(constraint).__name__
    return _Limits(constraint, Choice(name, {}), [name])


def _words(request: TrialRequest, choice: Choice, inputs: Inputs) -> list[str]:
    """The objective, its data and the bounds, as they were written."""
    given = request.objective
    text = str(Choice.of(given) if isinstance(given, str | Choice) else choice)
    words = [f"{text} on {inputs.dataset.name}" if inputs.dataset else text]
    if request.directed is not None:
        words.append("directed" if request.directed else "undirected")
    for name, bounds in (("upper", request.upper), ("lower", request.lower)):
        if isinstance(bounds, Real):
            words.append(f"{name}={float(bounds):g}")
        elif isinstance(bounds, str | os.PathLike):
            words.append(f"{name}={Path(bounds).name}")
        elif bounds is not None:
            words.append(f"{name}=#{fingerprint(bounds)[:6]}")
    return words
