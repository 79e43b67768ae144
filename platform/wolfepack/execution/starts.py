"""A point that the user already has: a start for a solver, or an allocation to evaluate."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wolfepack.execution.referee import FEASIBLE
from wolfepack.problems.inputs import Inputs
from wolfepack.results.result import Result
from wolfepack.results.run import Run
from wolfepack.storage.files import replacing
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import InputError
from wolfepack_solvers.named.labelled import is_frame
from wolfepack_solvers.numerics.vectors import Vector

FindRun = Callable[[str], Run]
"""Gives the stored run that has an id, or enough of one."""

_START_FILE = "start.npy"


class Start(NamedTuple):
    """A feasible point to begin at, and whatever was done to make it feasible."""

    x: Vector
    notices: tuple[str, ...] = ()


def read_point(what: str, given: Any, inputs: Inputs, find_run: FindRun) -> Vector:
    """An amount for each variable, matched by name where there are names. Those left out get 0."""
    if isinstance(given, str) and _is_run_id(given):
        try:
            given = find_run(given)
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
    with inputs.sources.unhashed():
        return inputs.vector(what, os.fspath(given) if isinstance(given, Path) else given, fill=0.0)


def feasible_start(x: Vector, constraint: Constraint) -> Start:
    """The point, or else the feasible one that is nearest to it."""
    if constraint.contains(x):
        # A copy is laid out as the stored file will be, so both have one hash.
        return Start(np.array(x))
    nearest = np.array(constraint.project(x))
    if constraint.contains(x, FEASIBLE):
        return Start(nearest)
    notice = "The start breaks the constraint, so the nearest feasible point is used instead."
    return Start(nearest, (notice,))


def start_path(run_folder: Path) -> Path:
    """The file in which a run keeps its start, so that it needs the user's no more."""
    return run_folder / _START_FILE


def save_start(x: Vector, run_folder: Path) -> None:
    """Keep a start beside its run's spec."""
    with replacing(start_path(run_folder)) as draft, draft.open("wb") as file:
        np.save(file, x)


def _is_run_id(text: str) -> bool:
    return set(text) <= set("0123456789abcdef-") and not Path(text).exists()
