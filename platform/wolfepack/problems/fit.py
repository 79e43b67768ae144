"""Which solvers can run on a problem."""

import copy

import numpy as np

from wolfepack.registry.solvers import SOLVERS
from wolfepack_solvers import subclasses
from wolfepack_solvers.algorithms.auto import Auto
from wolfepack_solvers.algorithms.base import Solver
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.constraints.lower import AtLeast, from_lower_bounds
from wolfepack_solvers.errors import InputError
from wolfepack_solvers.named.index import Names, listed
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.rounding.whole_units import objection as rounding_objection


def aligned(objective: Objective, constraint: Constraint, names: Names) -> Constraint:
    """The constraint, with what it was given by name in the order of the objective's variables."""
    _check_type(objective, Objective)
    _check_type(constraint, Constraint)
    if names is not None and _has_users_class(constraint):
        # A graph's names are in Arrow, whose entries equal no text.
        names = listed(names)
    constraint = constraint.for_variables(names)
    check_problem(objective, constraint)
    return constraint


def _has_users_class(constraint: Constraint) -> bool:
    if type(constraint) is AtLeast:
        return _has_users_class(constraint.constraint)
    return not subclasses.is_shipped(constraint)


def named_by(objective: Objective, constraint: Constraint) -> Objective:
    """The objective, or a copy with the constraint's names if it has none of its own."""
    if objective.variable_names is None and constraint.variable_names is not None:
        objective = copy.copy(objective)
        objective.variable_names = constraint.variable_names
    return objective


def require_solvable(objective: Objective, constraint: Constraint) -> None:
    """Refuse a problem that `auto` cannot take, since it takes all that any solver does."""
    objective, constraint, _ = from_lower_bounds(objective, constraint)
    if Auto().objection(objective, constraint):
        raise InputError(
            "No solver takes this objective under this constraint; use a box or one budget."
        )


def check_fit(
    objective: Objective, constraint: Constraint, solver: Solver, rounding: bool = False
) -> None:
    """Refuse an objective, constraint and solver that do not go together, or cannot be rounded."""
    check_problem(objective, constraint)
    _check_type(solver, Solver)
    whole = rounding and from_lower_bounds(objective, constraint, whole_units=True)
    objective, constraint, _ = from_lower_bounds(objective, constraint)
    if objection := solver.objection(objective, constraint):
        other = _suggestion(objective, constraint)
        cure = f"use {other}" if other else "no solver takes this objective under this constraint"
        name = SOLVERS.describe(solver).name.rpartition(":")[2]
        raise InputError(f"{name} {objection}; {cure}.")
    if whole and (objection := rounding_objection(whole.constraint, whole.objective)):
        raise InputError(f"Rounding {objection}.")


def _suggestion(objective: Objective, constraint: Constraint) -> str | None:
    if objective.properties.noisy:
        names = ["stochastic-fw", "boosted-pga"]
    elif objective.properties.monotone:
        names = ["two-phase", "pga", "coordinate-greedy", "lazy-greedy"]
    else:
        names = ["two-phase", "pga", "double-greedy", "coordinate-greedy", "lazy-greedy"]
    names.append("black-box-greedy")
    fitting = (name for name in names if not SOLVERS.find(name)().objection(objective, constraint))
    return next(fitting, None)


def check_problem(objective: Objective, constraint: Constraint) -> None:
    """Refuse an objective and a constraint that do not go together."""
    _check_type(objective, Objective)
    _check_type(constraint, Constraint)
    if objective.dimension != constraint.dimension:
        raise InputError(
            f"The objective has {objective.dimension:,} variables but the constraint has "
            f"{constraint.dimension:,}; make them match."
        )
    most = constraint.upper if np.ndim(objective.upper) else constraint.upper.max()
    if np.any(most > objective.upper):
        raise InputError(
            f"The objective is defined up to x = {np.min(objective.upper):g} only; lower `upper`."
        )


def _check_type(given: object, base: type) -> None:
    if not isinstance(given, base):
        raise InputError(f"Expected a wolfepack.{base.__name__} object, not {given!r}.")
