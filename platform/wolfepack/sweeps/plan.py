"""From a sweep's points to its trials. Every one is built here first, so that none fails later
for a reason that could have been known."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, NamedTuple

from wolfepack.execution.placement import require_shardable
from wolfepack.execution.solver_spec import SolverSpec
from wolfepack.execution.trial import describe_trial
from wolfepack.observer import Observer
from wolfepack.problems.datasets import Dataset, load_dataset
from wolfepack.problems.fit import check_fit, check_problem, default_solver
from wolfepack.problems.identity import ProblemSpec, describe_problem
from wolfepack.problems.problem import Problem, Request, constrain, make_objective
from wolfepack.registry.choices import Choice
from wolfepack.storage.spec import RunSettings, Spec, SweepPlace
from wolfepack.sweeps.grid import OF_PROBLEM, Grid, Point
from wolfepack_cluster.nodes.placement import Layout
from wolfepack_solvers.errors import InputError

_PROBLEM_KEYS = ("objective", "upper", "constraint", "budget")
_MANY, _MOST_SOLVERS = 1000, 20_000
_MOST_ENTRIES, _OVERHEAD = 1_000_000, 500


class Trial(NamedTuple):
    """Small, since a plan holds them all. `TrialBuilder` makes the rest again from the point."""

    run_id: str
    point: Point
    problem: str
    solver: str
    layout: Layout
    order: tuple[int, int]
    """Trials that share a dataset, and then those that share a problem, sort together."""


class Built(NamedTuple):
    problem: Problem
    solver: SolverSpec
    layout: Layout
    spec: Spec


@dataclass
class Plan:
    grid: Grid
    trials: list[Trial] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
    """How many points were left out, for each reason."""


class TrialBuilder:
    """Builds trials. It keeps solvers, the last dataset, and its problems while they are small."""

    def __init__(self, observer: Observer) -> None:
        self._observer = _Once(observer)
        self._dataset: tuple[Any, Dataset] | None = None
        self._problems: dict[tuple[Hashable, int | None], tuple[Problem, ProblemSpec]] = {}
        self._solvers: dict[Hashable, SolverSpec] = {}

    def plan(self, grid: Grid) -> Plan:
        plan, seen, count = Plan(grid), set(), grid.count
        ranks: dict[object, int] = {}
        misfits: dict[Hashable, str | None] = {}
        for done, point in enumerate(grid.points()):
            if count < _MANY or done % 100 == 0:
                self._observer.counted("Checking trials", done, count)
            problem, solver, layout, spec = self.build(point, grid.name)
            pairing = spec.instance, point.written("solver", "iterations"), layout, spec.rounding
            if pairing not in misfits:
                misfits[pairing] = _misfit(point, problem, solver, spec.settings, layout)
            if reason := misfits[pairing]:
                plan.skipped[reason] += 1
            elif (run_id := spec.trial_id()) in seen:
                plan.skipped["Another point comes to the same trial."] += 1
            else:
                seen.add(run_id)
                data = spec.dataset and spec.dataset.fingerprint
                first, second = (ranks.setdefault(key, len(ranks)) for key in (data, spec.instance))
                plan.trials.append(
                    Trial(run_id, point, problem.label, solver.label, layout, (first, second))
                )
        return plan

    def build(self, point: Point, sweep: str) -> Built:
        seed, time_limit = point.get("seed", 0), point.get("time_limit")
        flags = point.get("certify", False), point.get("round", False)
        layout = Layout(point.get("shards", 0), point.get("threads", 1))
        call_limit = point.get("call_limit")
        with point.blaming("seed"):
            settings = RunSettings(seed, time_limit, *flags, call_limit)
        key = point.written(*OF_PROBLEM), point.problem_label
        known = self._problems.get((key, None)) or self._problems.get((key, seed))
        problem, described = known or self._make_problem(point, key, seed)
        solver = self._solver_at(point, problem, seed)
        place = SweepPlace(name=sweep, parameters=point.parameters)
        spec = describe_trial(described, solver, settings, layout, place)
        return Built(problem, solver, layout, spec)

    def _solver_at(self, point: Point, problem: Problem, seed: int) -> SolverSpec:
        key = point.written("solver", "iterations")
        if solver := self._solvers.get((key, None)) or self._solvers.get((key, seed)):
            return solver
        given, iterations = point.get("solver"), point.get("iterations")
        with point.blaming("solver"):
            chosen = given or default_solver(problem.objective, problem.constraint)
            solver = SolverSpec.of(_filled_in(chosen, iterations, seed), iterations, seed)
            label = (
                str(Choice.parse(point.text("solver"))) if isinstance(given, str) else solver.label
            )
        solver = replace(solver, label=point.solver_label or label.removeprefix("__main__:"))
        if len(self._solvers) >= _MOST_SOLVERS:
            self._solvers.clear()
        seeded = any(option.endswith("seed") for option in solver.choice.options)
        self._solvers[key, seed if seeded else None] = solver
        return solver

    def _make_problem(self, point: Point, key: Hashable, seed: int) -> tuple[Problem, ProblemSpec]:
        source, directed = point.get("dataset"), point.get("directed")
        objective, upper, constraint, budget = map(point.get, _PROBLEM_KEYS)
        with point.blaming("objective"):
            # One file may be a graph to one objective and a matrix to another.
            name, options = Choice.parse(objective)
        origin = (
            source if isinstance(source, str) else id(source),
            directed,
            name,
            options.get("function"),
        )
        if self._dataset and self._dataset[0] in ((origin, None), (origin, seed)):
            source = self._dataset[1]
        else:
            self._dataset = None
        # An objective that draws samples may be far larger than its dataset.
        sampled = any(seed is not None for _, seed in self._problems)
        if sampled or not self._dataset or len(self._problems) * _size(source) >= _MOST_ENTRIES:
            self._problems.clear()
        request = Request(objective, source, directed, upper, seed)
        try:
            made = make_objective(request, self._observer)
        except InputError as error:
            with point.blaming(
                "dataset" if _is_datasets(error, request, self._observer) else "objective"
            ):
                raise
        with point.blaming("constraint", "budget", "upper"):
            problem = constrain(request, *made, constraint, budget)
        with point.blaming("upper", "constraint"):
            check_problem(problem.objective, problem.constraint)
        for notice in problem.notices:
            self._observer.notice(notice)
        dataset = problem.inputs.dataset
        drawn = bool(dataset and "seed=" in (dataset.source or "") and "seed=" not in dataset.name)
        if dataset and not self._dataset:
            self._dataset = (origin, seed if drawn else None), dataset
        seeded = drawn or any(
            "seed" in choice.options for choice in (made[1], problem.constraint_choice)
        )
        problem = replace(problem, label=point.problem_label or problem.label)
        built = self._problems[key, seed if seeded else None] = problem, describe_problem(problem)
        return built


def _size(dataset: Dataset) -> int:
    """Roughly how many numbers a problem on it holds."""
    facts: dict[str, Any] = dataset.facts()
    entries = facts.get("rows", 0) * facts.get("columns", 0) + facts.get("edges", 0)
    return int(_OVERHEAD + entries + facts.get("nodes", 0))


def _filled_in(solver: Any, iterations: int | None, seed: int) -> Any:
    """An object takes the sweep's iterations and seed, where it has left its own at the default."""
    if not is_dataclass(solver) or isinstance(solver, type):
        return solver
    given = {"iterations": iterations, "seed": seed}
    changes = {
        each.name: given[each.name]
        for each in fields(solver)
        if each.init and given.get(each.name) and getattr(solver, each.name) == each.default
    }
    return replace(solver, **changes) if changes else solver


def _is_datasets(error: InputError, request: Request, observer: Observer) -> bool:
    """Whether the dataset gives this error by itself."""
    try:
        load_dataset(request.dataset, request.directed, request.seed, observer, "either")
    except InputError as own:
        return str(own) == str(error)
    return False


def _misfit(
    point: Point, problem: Problem, solver: SolverSpec, settings: RunSettings, layout: Layout
) -> str | None:
    """Why this solver or layout cannot take this problem."""
    objective, constraint = problem.objective, problem.constraint
    try:
        if layout.shards:
            require_shardable(problem)
        check_fit(objective, constraint, solver.solver)
    except InputError as error:
        return f"For {problem.objective_choice.name}: {error}"
    with point.blaming("round"):
        check_fit(objective, constraint, solver.solver, settings.rounding)
    return None


class _Once(Observer):
    """Passes each notice on once, however often its dataset is loaded."""

    def __init__(self, observer: Observer) -> None:
        self._observer, self._said = observer, set[str]()

    def downloading(self, name: str, done: int, total: int | None) -> None:
        self._observer.downloading(name, done, total)

    def counted(self, activity: str, done: int, total: int) -> None:
        self._observer.counted(activity, done, total)

    def notice(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._observer.notice(text)
