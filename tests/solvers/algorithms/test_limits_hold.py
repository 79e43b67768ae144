"""Limits on calls and time hold however many iterations or levels were asked for."""

import itertools

import numpy as np
import pytest

import wolfepack as wp
from wolfepack.execution.clock import Clock
from wolfepack.registry.options import options_of
from wolfepack.registry.solvers import SOLVERS
from wolfepack_solvers.algorithms.coordinate import gains_at
from wolfepack_solvers.algorithms.search.base import CompiledSearch, Stage, Task
from wolfepack_solvers.algorithms.search.schedule import Schedule
from wolfepack_solvers.errors import LARGEST_COUNT, NumericalError

GRAPH = "karate-club"
BOX = wp.Box(1, dimension=34)
BUDGET = wp.Budget(1, 3, dimension=34)
ITERATIVE = [
    name
    for name, factory in SOLVERS.built_in.items()
    if {"iterations", "inner"} & set(options_of(factory)) and name != "ipopt"
]
"""Ipopt is left out, since it needs a system package."""


class Roots(wp.ValuesOnly):
    """Counts its own evaluations."""

    dimension = 3
    calls = 0

    def value(self, x):
        self.calls += 1
        return float(np.sqrt(x).sum())


class Idle(CompiledSearch):
    def run(self, number, best, last, state):
        return iter(())


@pytest.mark.parametrize("name", ITERATIVE)
def test_a_call_limit_ends_a_solver_with_the_most_iterations(name):
    solver = f"{name}:iterations={LARGEST_COUNT}"
    result = wp.solve(wp.MaxCut(GRAPH), BOX, solver, call_limit=200)
    assert result.stopped in ("call-limit", "gap")
    assert result.iterations > 0


@pytest.mark.parametrize(
    ("objective", "constraint"),
    [(wp.SetCover, BUDGET), (wp.Revenue, BUDGET), (wp.Stability, wp.Simplex(34))],
)
def test_a_call_limit_ends_each_search_of_auto_at_the_greatest_effort(objective, constraint):
    result = wp.solve(objective(GRAPH), constraint, wp.Auto(LARGEST_COUNT), call_limit=1500)
    assert result.stopped in ("call-limit", "optimal")


@pytest.mark.parametrize("iterations", [1, 100, 12_345, 10**6])
def test_a_search_plans_as_many_runs_as_adding_them_up_gives(iterations):
    search = Idle(Task(wp.MaxCut(GRAPH), BOX, iterations), 7, 1000, 12_345)
    totals = itertools.accumulate(min(7 * 1.2 ** min(k, 200), 1000) for k in itertools.count())
    fitting = next(k for k, done in enumerate(totals) if done > 12_345 * iterations / 100)
    assert search.runs == fitting


def test_runs_with_no_point_to_set_out_from_are_passed_over_at_once():
    class Broken(Stage):
        needs_point = False

        def run(self, number, best, last, state):
            raise NumericalError("It broke down.")

    task = Task(wp.MaxCut(GRAPH), BOX, LARGEST_COUNT)
    schedule = Schedule([Broken(task), Idle(task, 1, 1, 1)], None, endless=True)
    with pytest.raises(NumericalError, match="It broke down"):
        list(schedule.steps())


@pytest.mark.parametrize("name", ["coordinate-greedy", "double-greedy", "bi-greedy"])
def test_a_call_limit_holds_within_the_levels_of_one_coordinate(name):
    roots = Roots()
    result = wp.solve(roots, wp.Box([1, 1, 1]), f"{name}:levels=10000", call_limit=10)
    assert result.stopped == "call-limit"
    assert roots.calls < 2000


def test_a_time_limit_holds_within_a_step(monkeypatch):
    roots = Roots()
    # Each evaluation takes a millisecond of this clock.
    monkeypatch.setattr(Clock, "now", lambda clock: roots.calls / 1000)
    result = wp.solve(roots, wp.Box([1, 1, 1]), "coordinate-greedy:levels=1e5", time_limit=1)
    assert result.stopped == "time-limit"
    assert 1000 <= roots.calls < 3000


def test_a_users_solver_finishes_its_step_past_the_time_limit(monkeypatch):
    class OneLongStep(wp.Solver):
        def steps(self, objective, constraint):
            yield wp.Step(np.zeros(3), 0.0)
            values = [objective.value(np.ones(3)) for _ in range(10)]
            yield wp.Step(np.ones(3), values[-1])

        def objection(self, objective, constraint):
            return None

    roots = Roots()
    monkeypatch.setattr(Clock, "now", lambda clock: roots.calls)
    assert wp.solve(roots, wp.Box([1, 1, 1]), OneLongStep(), time_limit=3).value == 3


def test_gains_have_the_same_bits_in_batches():
    cursor = wp.Revenue(GRAPH).cursor(np.linspace(0, 1, 34))
    levels = np.linspace(0, 5, 2500)
    assert np.array_equal(gains_at(cursor, 3, levels), cursor.gains(3, levels))
