"""`check`: testing an objective or a solver before its results are trusted."""

from contextlib import suppress
from typing import Any

from wolfepack.observer import Observer
from wolfepack.problems.inputs import Inputs
from wolfepack.problems.making import make_objective
from wolfepack.problems.request import TrialRequest
from wolfepack.problems.sources import Sources
from wolfepack.registry.choices import Choice, unknown
from wolfepack.registry.objectives import OBJECTIVES
from wolfepack.registry.plugins import load_plugin
from wolfepack.registry.solvers import SOLVERS
from wolfepack_solvers.algorithms.base import Solver
from wolfepack_solvers.checks import objectives
from wolfepack_solvers.checks.solvers import check_solver
from wolfepack_solvers.errors import InputError
from wolfepack_solvers.objectives.base import Objective


def check(
    objective: str | Objective | Solver,
    dataset: Any = None,
    *,
    directed: bool | None = None,
    upper: float | None = None,
    trials: int = 50,
    seed: int = 0,
) -> objectives.CheckReport:
    """Test an objective at random points, or a solver on small problems, as `wolfepack check` does.

    For an objective, the report has a finding for the gradient, monotonicity, submodularity, weak
    DR, DR and whatever else is declared. For a solver, it has "runs", "stops", "feasible",
    "true-values" and "repeatable", and "guarantee", "bounds", "resumes" and "start" if the solver
    offers those. The report is true if no counterexample refutes a claim.

    Args:
        objective: An objective or a solver: the object, or its text, such as "mine.py:Mine".
        dataset: The graph or matrix of an objective that is given as text.
        directed: Whether that graph is directed. By default, what its file says.
        upper: How far out to test an objective. By default, to its bound, or to 10 if it has none.
        trials: How many random points, or problems, to try.
        seed: Of those points or problems.

    Example:
        >>> report = wolfepack.check("shrunken-fw:iterations=30", trials=5)
        >>> bool(report), report["guarantee"].holds
        (True, True)
    """
    subject = make_subject(objective, dataset, directed, upper, seed, Observer())
    return check_subject(subject, upper, trials, seed)


def make_subject(
    given: Any,
    dataset: Any,
    directed: bool | None,
    upper: float | None,
    seed: int,
    observer: Observer,
) -> Objective | Solver:
    """The objective or the solver that is named."""
    if isinstance(given, type) and issubclass(given, Solver):
        raise InputError(f"Give a solver object, such as {given.__name__}(), and not its class.")
    solver = _solver_named(Choice.parse(given), seed) if isinstance(given, str) else given
    if not isinstance(solver, Solver):
        request = TrialRequest(
            objective=given, dataset=dataset, directed=directed, upper=upper, seed=seed
        )
        return make_objective(request, Inputs(Sources(request, observer)))[0]
    if not (dataset is None and directed is None and upper is None):
        raise InputError(
            "A solver is checked on small problems of its own; leave out the dataset and upper."
        )
    return solver


def check_subject(
    subject: Objective | Solver, upper: float | None, trials: int, seed: int
) -> objectives.CheckReport:
    if isinstance(subject, Solver):
        return check_solver(subject, trials=trials, seed=seed)
    return objectives.check(subject, upper=upper, trials=trials, seed=seed)


def _solver_named(choice: Choice, seed: int) -> Solver | None:
    if choice.name in OBJECTIVES.names():
        return None
    if ":" not in choice.name:
        if choice.name not in SOLVERS.names():
            names = [*OBJECTIVES.names(), *SOLVERS.names()]
            raise unknown("objective or solver", choice.name, names)
    elif not isinstance(plugin := load_plugin(choice.name), type):
        # Only its result tells what a function makes.
        with suppress(InputError):
            return SOLVERS.build(choice, {"seed": seed}).product
        return None
    elif not issubclass(plugin, Solver):
        return None
    return SOLVERS.build(choice, {"seed": seed}).product
