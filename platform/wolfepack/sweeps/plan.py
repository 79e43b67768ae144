"""From a sweep's points to its trials. Every one is built here first, so that none fails later
for a reason that could have been known."""

from collections import Counter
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
from wolfepack.sweeps.grid import Grid, Point
from wolfepack_cluster.nodes.placement import Layout
from wolfepack_solvers.errors import InputError

_PROBLEM_KEYS = ("objective", "upper", "constraint", "budget")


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
    """Builds trials, keeping the last dataset and problem for the next that needs them."""

    def __init__(self, observer: Observer) -> None:
        self._observer = _Once(observer)
        self._dataset: tuple[Any, Dataset] | None = None
        self._problem: tuple[Any, Problem, ProblemSpec] | None = None

    def plan(self, grid: Grid) -> Plan:
        plan, seen = Plan(grid), set()
        ranks: dict[object, int] = {}
        for done, point in enumerate(grid.points()):
            self._observer.counted("Checking trials", done, grid.count)
            problem, solver, layout, spec = self.build(point, grid.name)
            run_id = spec.trial_id()
            if reason := _misfit(point, problem, solver, spec.settings, layout):
                plan.skipped[reason] += 1
            elif run_id in seen:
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
        layout, iterations = (
            Layout(point.get("shards", 0), point.get("threads", 1)),
            point.get("iterations"),
        )
        with point.blaming("seed"):
            settings = RunSettings(seed, time_limit, *flags, point.get("call_limit"))
        problem, described = self._problem_at(point, seed)
        with point.blaming("solver"):
            given = point.get("solver") or default_solver(problem.objective, problem.constraint)
            solver = SolverSpec.of(_filled_in(given, iterations, seed), iterations, seed)
            if point.solver_label:
                solver = replace(solver, label=point.solver_label)
            elif isinstance(point.get("solver"), str):
                solver = replace(solver, label=str(Choice.parse(point.text("solver"))))
            solver = replace(solver, label=solver.label.removeprefix("__main__:"))
        if point.problem_label:
            problem = replace(problem, label=point.problem_label)
            described = described.model_copy(update={"problem": point.problem_label})
        place = SweepPlace(name=sweep, parameters=point.parameters)
        spec = describe_trial(described, solver, settings, layout, place)
        return Built(problem, solver, layout, spec)

    def _problem_at(self, point: Point, seed: int) -> tuple[Problem, ProblemSpec]:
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
        key = (origin, objective, upper, constraint, budget)
        if self._problem and self._problem[0] in ((key, None), (key, seed)):
            return self._problem[1:]
        self._problem = None
        if self._dataset and self._dataset[0] in ((origin, None), (origin, seed)):
            source = self._dataset[1]
        else:
            self._dataset = None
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
        self._problem = (key, seed if seeded else None), problem, describe_problem(problem)
        return self._problem[1:]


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
