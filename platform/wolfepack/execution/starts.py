"""A point that the user already has: a start for a solver, or an allocation to evaluate."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from wolfepack.analysis.browsing import find_run
from wolfepack.execution.referee import FEASIBLE
from wolfepack.execution.solver_spec import SolverSpec
from wolfepack.observer import Observer
from wolfepack.problems.fit import named_by
from wolfepack.problems.inputs import Inputs
from wolfepack.problems.sources import Sources
from wolfepack.results.result import Result
from wolfepack.results.run import Run
from wolfepack.storage.workspace import Workspace
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import InputError
from wolfepack_solvers.named import is_frame
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import Objective

Notice = Callable[[str], None]


def point_of(given: Any, objective: Objective, constraint: Constraint) -> Vector:
    """`read_point`, for a problem that is given as objects."""
    inputs = Inputs(Sources(None, None, 0, Observer()))
    inputs.name_variables(named_by(objective, constraint))
    return read_point("The start", given, inputs, Workspace())


def read_point(what: str, given: Any, inputs: Inputs, workspace: Workspace) -> Vector:
    """An amount for each variable, matched by name where there are names. Those left out get 0."""
    if isinstance(given, str) and _is_run_id(given):
        try:
            given = find_run(workspace, given)
        except InputError as error:
            raise InputError(f"{what}, {given!r}, is no file and no run. {error}") from None
    if isinstance(given, Result) and given.names is None:
        given = given.x
    if isinstance(given, Run | Result):
        given = given.allocation()
        if given.empty:
            raise InputError(f"{what} is a run that left no answer; choose another.")
    if is_frame(given) and "x" in given.columns:
        given = (given.set_index("node") if "node" in given.columns else given)["x"]
    return inputs.vector(what, os.fspath(given) if isinstance(given, Path) else given, fill=0.0)


def feasible_start(x: Vector, constraint: Constraint, notice: Notice) -> Vector:
    if constraint.contains(x):
        return x
    if not constraint.contains(x, FEASIBLE):
        notice("The start breaks the constraint, so the nearest feasible point is used instead.")
    return np.asarray(constraint.project(x))


def started(constraint: Constraint, x: Vector, solver: SolverSpec, notice: Notice) -> Constraint:
    """The constraint for this solver: with x as its start, if the solver can use one."""
    if solver.solver.takes_start:
        return constraint.starting_at(x)
    notice(f"{solver.label} cannot use a start, and begins where it always does.")
    return constraint


def _is_run_id(text: str) -> bool:
    return set(text) <= set("0123456789abcdef-") and not Path(text).exists()
