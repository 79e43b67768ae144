import sys
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pytest

import wolfepack as wp
from problems import karate


def solver(steps):
    """A user's solver, from a generator of (objective, constraint)."""
    return type("Mine", (wp.Solver,), {"steps": lambda self, f, limits: steps(f, limits)})()


def honest(f, limits):
    return wp.ProjectedGradientAscent(iterations=8).steps(f, limits)


@pytest.mark.parametrize("claim", [lambda v: 1.1 * v, lambda v: v - 1e-3, lambda v: np.nan])
def test_a_false_value_is_replaced_in_the_answer_and_in_every_step(claim):
    f, budget = karate()
    points = [step.x for step in honest(f, budget)]
    result = wp.solve(f, budget, solver(lambda *_: (wp.Step(x, claim(f.value(x))) for x in points)))
    assert result.trajectory["value"].to_pylist() == [f.value(x) for x in points]
    assert result.value == f.value(points[-1])
    assert any(
        f"{claim(result.value):.10g}" in notice and f"{result.value:.10g}" in notice
        for notice in result.notices
    )


def test_a_true_value_of_another_point_is_caught():
    def swapping(f, limits):
        x = limits.maximize_linear(np.ones(f.dimension))
        value = f.value(x)
        x[:] = 0
        yield wp.Step(x, value)

    assert wp.solve(*karate(), solver(swapping)).value == 0


def test_a_false_preferred_step_and_gap_are_replaced():
    def preferring(f, limits):
        x = limits.start()
        yield wp.Step(x, f.value(x), preferred=wp.Step(x, 1e6, gap=0.0))

    f, budget = karate()
    result, gradient = wp.solve(f, budget, solver(preferring)), f.evaluate(budget.start())[1]
    assert result.value == 0
    assert result.gap == pytest.approx(gradient @ budget.maximize_linear(gradient))


def test_checking_costs_an_honest_solver_no_calls_and_no_notice():
    f, budget = karate()
    own = wp.solve(f, budget, wp.ProjectedGradientAscent(iterations=8))
    users = wp.solve(f, budget, solver(honest))
    assert (users.value, users.oracle_calls, users.notices) == (own.value, own.oracle_calls, ())


def test_a_shipped_solver_is_checked_for_a_few_calls_in_a_hundred():
    class Counted(wp.Objective):
        dimension, calls = 3, 0

        def evaluate(self, x):
            Counted.calls += 1
            return float(np.log1p(x).sum()), 1 / (1 + x)

    result = wp.solve(Counted(), wp.Budget([1, 2, 3], 2), "shrunken-fw")
    assert result.oracle_calls < Counted.calls <= 1.05 * result.oracle_calls


def test_a_flood_of_steps_leaves_no_false_value_that_counts():
    f, budget = wp.Modular([1.0, 2.0]), wp.Box([1, 1])
    levels = np.random.default_rng(0).random(3000)
    claims = [wp.Step(np.full(2, level), 3 * level + 0.01) for level in levels]
    steps = wp.solve(f, budget, solver(lambda *_: iter(claims))).trajectory.to_pandas()
    assert not steps.checked.all()
    assert steps.value[steps.checked].to_numpy() == pytest.approx(3 * levels[steps.checked])
    assert steps.value[steps.checked].max() == pytest.approx(3 * levels.max())


def test_an_infeasible_step_is_marked_and_is_never_the_best_point():
    def wandering(f, limits):
        for level in 0.1, 5.0, 0.2, 5.0:
            x = np.full(f.dimension, level)
            yield wp.Step(x, f.value(x))

    f, budget = karate()
    result = wp.solve(f, budget, solver(wandering), callback=lambda step, x: step.iteration == 3)
    assert result.trajectory["feasible"].to_pylist() == [True, False, True, False]
    assert (result.x == 0.2).all()
    with pytest.raises(wp.RunError, match="breaks the constraint"):
        wp.solve(f, budget, solver(wandering))


@pytest.mark.parametrize(
    "meddle",
    [
        lambda f, limits: setattr(limits, "budget", 1e6),
        lambda f, limits: limits.upper.fill(1e3),
        lambda f, limits: limits.weights.fill(1e-3),
        lambda f, limits: setattr(f, "properties", wp.Properties(concave=True)),
        lambda f, limits: setattr(f.inner, "value", lambda x: 1e9),
        lambda f, limits: f.evaluate(limits.start())[1].fill(7),
    ],
)
def test_a_solver_cannot_change_the_problem_for_the_next(meddle):
    def meddling(f, limits):
        with suppress(ValueError):
            meddle(f, limits)
        yield wp.Step(limits.start(), f.value(limits.start()))

    f, budget = wp.Modular([3.0, 2.0, 1.0]), wp.Budget([1, 1, 1], 2, weights=[1, 1, 2])
    assert wp.solve(f, budget, solver(meddling)).value == 0
    after = wp.solve(f, budget, "frank-wolfe")
    assert (after.value, after.upper_bound) == pytest.approx((5, 5))


def test_a_users_bound_certifies_nothing():
    def boasting(f, limits):
        for step in honest(f, limits):
            yield wp.Step(step.x, step.value, bound=wp.Bound(step.value, "my word"))

    assert wp.solve(*karate(), solver(boasting)).bound == wp.solve(*karate(), solver(honest)).bound


def test_a_refuted_declaration_is_named_and_voids_the_guarantee():
    class Convex(wp.Objective):
        dimension, upper = 3, 1.0
        properties = wp.Properties(monotone=True, dr_submodular=True, non_negative=True)

        def evaluate(self, x):
            return float(np.expm1(x.sum())), np.full(3, np.exp(x.sum()))

    result = wp.solve(Convex(), wp.Budget([1, 1, 1], 2), "submodular-fw")
    assert (result.bound, result.guarantee.ratio) == (None, None)
    assert "DR-submodular" in result.notices[0]


def test_an_exit_fails_the_run_and_not_the_program():
    def leaving(f, limits):
        yield wp.Step(limits.start(), 0.0)
        sys.exit(0)

    with pytest.raises(wp.RunError, match=r"sys\.exit\(0\)"):
        wp.solve(*karate(), solver(leaving))


def test_an_import_is_not_on_the_clock(tmp_path, monkeypatch):
    class Time:
        now = 0.0
        perf_counter = staticmethod(lambda: Time.now)

    def importing(f, limits):
        __import__("slow_to_load")
        Time.now += 1
        yield wp.Step(limits.start(), 0.0)

    (tmp_path / "slow_to_load.py").write_text(
        "from wolfepack.execution.clock import time\ntime.now += 100\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("wolfepack.execution.clock.time", Time)
    assert wp.solve(*karate(), solver(importing)).seconds == 1
    assert Time.now == 101


@dataclass(frozen=True)
class Endless(wp.Solver):
    def steps(self, objective, constraint):
        x = constraint.start()
        while True:
            yield wp.Step(x, max(objective.value(x) for _ in range(3)))


@pytest.mark.parametrize("chosen", ["pga", "shrunken-fw", "auto", Endless()])
def test_a_call_limit_is_never_passed(chosen):
    result = wp.solve(*karate(), chosen, call_limit=7)
    assert result.oracle_calls <= 7
    assert result.stopped == "call-limit"


def test_calls_before_the_first_step_count_against_the_limit():
    def working_first(f, limits):
        yield list(honest(f, limits))[-1]

    result = wp.solve(*karate(), solver(working_first), call_limit=3)
    assert (result.stopped, result.oracle_calls, result.value) == ("call-limit", 3, 0)


def test_a_callback_sees_each_point_and_can_stop_the_run():
    (f, budget), seen = karate(), []

    def watch(record, x):
        seen.append((record.value, f.value(x)))
        x[:] = 99
        return record.iteration == 4

    result = wp.solve(f, budget, "shrunken-fw", callback=watch)
    assert (result.stopped, result.iterations, result.guarantee.ratio) == ("callback", 4, None)
    assert all(claimed == pytest.approx(true) for claimed, true in seen)
    assert budget.contains(result.x)
