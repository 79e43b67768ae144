"""From a request to a `Trial`, which is loaded and ready to run, whichever command asked."""

from collections.abc import Hashable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from wolfepack.execution.solver_spec import SolverSpec
from wolfepack.execution.starts import FindRun, Start, feasible_start, read_point
from wolfepack.observer import Observer
from wolfepack.problems.fit import check_fit, require_solvable
from wolfepack.problems.making import make_problem
from wolfepack.problems.problem import Problem
from wolfepack.problems.request import PROBLEM_SETTINGS, TrialRequest, concerning
from wolfepack.problems.sources import DatasetCache
from wolfepack.registry.fingerprints import fingerprint
from wolfepack.storage.spec import LabelledSolver, RunSettings, Spec, SweepPlace, place_and_time
from wolfepack_cluster.nodes.placement import Layout
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.numerics.vectors import Vector

_MOST_SOLVERS = 20_000
"""A random search has a solver for each trial, and need not keep them all."""
_MOST_ENTRIES = 1_000_000
"""The problems that are kept hold about this many numbers between them."""
_ENTRIES_OF_ANY_PROBLEM = 500
"""What even the smallest problem is counted as, for its Python objects."""


@dataclass(frozen=True)
class Trial:
    """One solver on one problem.

    Attributes:
        request: What it was made from.
        problem: The objective and the constraint.
        solver: The solver, with the request's seed and iterations.
        start: Where the solver begins, if that was chosen and it can.
        notices: What was assumed or changed in making it.
        repeats: The spec of the stored run that it was made from, if it was.
    """

    request: TrialRequest
    problem: Problem
    solver: SolverSpec
    start: Vector | None
    notices: tuple[str, ...]
    repeats: Spec | None = None

    @property
    def label(self) -> str:
        """The solver's name in tables."""
        return self.request.solver_label or self.solver.label

    @property
    def constraint(self) -> Constraint:
        """The constraint that the solver is given, which holds the start."""
        return started(self.problem.constraint, self.start)

    @property
    def settings(self) -> RunSettings:
        """The part of the request that the coordinator follows."""
        names = (each.name for each in fields(RunSettings))
        return RunSettings(**{name: getattr(self.request, name) for name in names})

    def check_fit(self, *, rounding: bool = True) -> None:
        """Refuse a solver that cannot take the problem, or `rounding` that was asked in vain."""
        if self.request.solver is None:
            require_solvable(self.problem.objective, self.constraint)
        rounded = rounding and self.request.rounding
        check_fit(self.problem.objective, self.constraint, self.solver.solver, rounded)

    def spec(self, layout: Layout, sweep: SweepPlace | None = None) -> Spec:
        """All that is needed to do it again, as it would be stored if it began now."""
        problem = self.problem.spec
        facts: dict[str, Any] = {name: getattr(problem, name) for name in problem.model_fields_set}
        facts["files"] = problem.files | self.solver.files
        if self.start is not None:
            facts["start"] = fingerprint(self.start)
        if self.request.iterations:
            facts["iterations"] = self.request.iterations
        if self.repeats:
            # These follow from how the problem was first written, and keep it on its leaderboard.
            facts |= {"dataset": self.repeats.dataset, "bounds": self.repeats.bounds}
        hashes = {"content": self.solver.content, "unseeded": self.solver.unseeded}
        hashes = {name: digest for name, digest in hashes.items() if digest}
        return Spec(
            **facts,
            solver=LabelledSolver.of(self.solver.choice, label=self.label, **hashes),
            **vars(self.settings),
            **layout._asdict(),
            sweep=sweep,
            folder=str(Path.cwd()),
            **place_and_time(),
        )


def started(constraint: Constraint, start: Vector | None) -> Constraint:
    """The constraint on which solvers begin at `start`, if there is one."""
    return constraint if start is None else constraint.starting_at(start)


class TrialBuilder:
    """Builds trials, and makes only once what consecutive ones share.

    Args:
        observer: Is told of progress, and of what was assumed in reading files.
        find_run: Looks up a run whose answer is a start.
    """

    def __init__(self, observer: Observer, find_run: FindRun) -> None:
        self._observer = observer
        self._find_run = find_run
        self._datasets = DatasetCache()
        # Each is kept under its settings, and under the seed too if it follows the seed. A key may
        # hold an object's address, so the request that holds the object is kept with it.
        self._problems: dict[tuple[Hashable, int | None], Problem] = {}
        self._solvers: dict[tuple[Hashable, int | None], tuple[TrialRequest, SolverSpec]] = {}
        self._last_start: tuple[TrialRequest, Problem, Start] | None = None

    def trial(self, request: TrialRequest) -> Trial:
        """Load and check everything but whether the solver takes the problem."""
        problem = self.problem(request)
        solver = self.solver(request)
        notices = problem.notices
        start = None
        if request.start is not None:
            chosen = self._start(request, problem)
            if solver.solver.takes_start:
                start = chosen
            else:
                notices += (f"{solver.label} cannot use a start, and begins where it always does.",)
        if start is None and problem.start is not None:
            start = feasible_start(problem.start, problem.constraint)
        if start is None:
            return Trial(request, problem, solver, None, notices)
        return Trial(request, problem, solver, start.x, notices + start.notices)

    def problem(self, request: TrialRequest) -> Problem:
        """The request's problem."""
        key = request.key(*PROBLEM_SETTINGS, "problem_label")
        if known := self._problems.get((key, None)) or self._problems.get((key, request.seed)):
            return known
        if not self._has_room_for(request):
            self._problems.clear()
            self._last_start = None
        problem = make_problem(request, self._observer, self._datasets)
        self._problems[key, request.seed if problem.follows_seed else None] = problem
        return problem

    def solver(self, request: TrialRequest) -> SolverSpec:
        """The request's solver, which is `auto` if it names none."""
        key = request.key("solver", "iterations")
        if known := self._solvers.get((key, None)) or self._solvers.get((key, request.seed)):
            return known[1]
        given = "auto" if request.solver is None else request.solver
        with concerning("solver"):
            solver = SolverSpec.of(given, request.iterations, request.seed)
        if len(self._solvers) >= _MOST_SOLVERS:
            self._solvers.clear()
        self._solvers[key, request.seed if solver.follows_seed else None] = request, solver
        return solver

    def _start(self, request: TrialRequest, problem: Problem) -> Start:
        if self._last_start:
            earlier, earlier_problem, start = self._last_start
            if earlier_problem is problem and earlier.key("start") == request.key("start"):
                return start
        with concerning("start"):
            x = read_point("The start", request.start, problem.inputs, self._find_run)
            start = feasible_start(x, problem.constraint)
            # A user's constraint may refuse any start.
            started(problem.constraint, start.x)
        self._last_start = request, problem, start
        return start

    def _has_room_for(self, request: TrialRequest) -> bool:
        """Whether to keep the problems so far beside another: they are small, and on its data."""
        if not self._problems:
            return True
        last = next(reversed(self._problems.values()))
        # One that follows the seed may have drawn samples, which can be far larger than its data.
        if last.follows_seed or last.request.key("dataset") != request.key("dataset"):
            return False
        return len(self._problems) * _entries(last) < _MOST_ENTRIES


def _entries(problem: Problem) -> int:
    """Roughly how many numbers a problem holds. One with no dataset may hold any number."""
    if problem.inputs.dataset is None:
        return _MOST_ENTRIES
    facts: dict[str, Any] = problem.inputs.dataset.facts()
    cells = facts.get("rows", 0) * facts.get("columns", 0)
    return int(_ENTRIES_OF_ANY_PROBLEM + cells + facts.get("edges", 0) + facts.get("nodes", 0))
