from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import linprog

import wolfepack
from problems import EVERY_SOLVER, NO_GRADIENT, Quadratic, fitting, karate
from wolfepack import InputError, solve
from wolfepack.registry.solvers import SOLVERS


def steps_of(solver):
    return list(solver.steps(*karate()))


@pytest.mark.parametrize("name", EVERY_SOLVER)
def test_every_solver_yields_feasible_read_only_steps_with_their_true_values(name):
    solver = SOLVERS.find(name)()
    objective, constraint = fitting(solver, *karate())
    steps = list(solver.steps(objective, constraint))
    assert len(steps) <= (solver.length or np.inf)
    assert [step.stop is not None for step in steps] == [False] * (len(steps) - 1) + [True]
    for step in steps:
        assert constraint.contains(step.x)
        assert np.all((step.x >= 0) & (step.x <= constraint.upper))
        # Auto also works in the activation probabilities, where sums round differently.
        rounding = 1e-13 * step.value if name == "auto" else 0
        assert abs(step.value - objective.value(step.x)) <= rounding
        assert not step.x.flags.writeable
    assert steps[-1].answer.value > objective.value(constraint.upper * 6 / 34)


@pytest.mark.parametrize(
    ("solver", "update", "cap"),
    [
        (wolfepack.FrankWolfe(8), lambda x, v, k: x + 2 / (k + 2) * (v - x), lambda x: 1 + 0 * x),
        (wolfepack.SubmodularFrankWolfe(8), lambda x, v, k: x + v / 8, lambda x: 1 + 0 * x),
        (wolfepack.ShrunkenFrankWolfe(8), lambda x, v, k: x + v / 8, lambda x: 1 - x),
    ],
)
def test_iterates_follow_the_pseudocode_run_on_linprog(solver, update, cap):
    random = np.random.default_rng(3)
    hessian = -random.random((6, 6))
    objective = Quadratic(hessian + hessian.T, random.uniform(1, 3, 6))
    weights, x = random.uniform(0.5, 2, 6), np.zeros(6)
    steps = list(solver.steps(objective, wolfepack.Budget(1, 3, weights=weights)))
    assert len(steps) == 9
    for k, step in enumerate(steps):
        np.testing.assert_allclose(step.x, x, atol=1e-9)
        bounds = [(0, upper) for upper in cap(x)]
        x = update(x, linprog(-objective.evaluate(x)[1], [weights], [3], bounds=bounds).x, k)
    assert steps[-1].answer is steps[-1]


def test_nonconvex_frank_wolfe_returns_the_iterate_of_least_gap():
    steps = steps_of(wolfepack.NonconvexFrankWolfe(40))
    least = min(steps, key=lambda step: step.gap)
    assert least is not steps[-1]
    assert steps[-1].answer.x is least.x


def test_gradient_ascent_projects_and_returns_the_iterate_of_highest_value():
    objective, constraint = karate()
    steps = steps_of(wolfepack.ProjectedGradientAscent(9, step=wolfepack.Constant(20)))
    for before, after in pairwise(steps):
        target = before.x + 20 * objective.evaluate(before.x)[1]
        np.testing.assert_array_equal(after.x, constraint.project(target))
    highest = max(steps, key=lambda step: step.value)
    assert highest is not steps[-1]
    assert steps[-1].answer.x is highest.x


@pytest.mark.parametrize("inner", ["nonconvex-fw", "frank-wolfe", "pga"])
def test_two_phase_solves_again_in_the_room_the_first_point_leaves(inner):
    objective, constraint = karate()
    first = solve(objective, constraint, inner)
    second = solve(objective, constraint.capped(constraint.upper - first.x), inner)
    both = solve(objective, constraint, f"two-phase:inner={inner}")
    assert both.trajectory["value"].to_pylist() == [
        *first.trajectory["value"].to_pylist(),
        *second.trajectory["value"].to_pylist(),
    ]
    assert both.trajectory["phase"].to_pylist().count(1) == len(first.trajectory)
    assert both.value == max(first.value, second.value)


def test_two_phase_escapes_a_poor_stationary_point():
    # Coordinate 0 has the steepest start, and blocks the other two, which are worth more together.
    objective = Quadratic([[0, -9, -9], [-9, 0, 2], [-9, 2, 0]], [4.1, 2, 2])
    constraint = wolfepack.Budget(1, 2, weights=[2, 1, 1])
    assert solve(objective, constraint, "nonconvex-fw").value == pytest.approx(4.1)
    assert solve(objective, constraint, "two-phase").value == pytest.approx(6)


@pytest.mark.parametrize("name", ["frank-wolfe", "nonconvex-fw", "pga"])
def test_a_small_gap_stops_the_run(name):
    result = solve(*karate(), f"{name}:tolerance=2,iterations=1000")
    gaps = result.trajectory["gap"].to_numpy()
    assert result.stopped == "gap"
    assert gaps[-1] <= 2
    assert (gaps <= 2).sum() == 1


def test_a_small_gap_ends_each_of_two_phases():
    objective, constraint = karate()
    first = solve(objective, constraint, "nonconvex-fw:tolerance=2,iterations=1000")
    room = constraint.capped(constraint.upper - first.x)
    second = solve(objective, room, "nonconvex-fw:tolerance=2,iterations=1000")
    both = solve(objective, constraint, "two-phase:tolerance=2,iterations=1000")
    assert (first.stopped, second.stopped, both.stopped) == ("gap",) * 3
    assert len(both.trajectory) == len(first.trajectory) + len(second.trajectory)


@pytest.mark.parametrize("inner", ["nonconvex-fw", "frank-wolfe", "pga"])
def test_every_gap_of_two_phase_is_on_the_real_constraint(inner):
    later = 0
    for seed in range(20):
        random = np.random.default_rng(seed)
        hessian, weights = -6 * random.random((5, 5)), random.uniform(0.5, 2, 5)
        objective = Quadratic((hessian + hessian.T) * (1 - np.eye(5)), random.uniform(2, 4, 5))
        solver = wolfepack.TwoPhase(SOLVERS.find(inner)(1 + seed % 6))
        for step in solver.steps(objective, wolfepack.Budget(1, 3, weights=weights)):
            assert step.answer.gap is not None
            for each in (step, step.answer) if step.gap is not None else ():
                gradient = objective.evaluate(each.x)[1]
                best = -linprog(-gradient, [weights], [3], bounds=(0, 1)).fun
                assert each.gap == pytest.approx(best - gradient @ each.x, abs=1e-9)
        later += step.answer.phase == 2
    assert later


@pytest.mark.parametrize("name", EVERY_SOLVER)
def test_no_budget_gives_nothing(name):
    cut, nothing = wolfepack.MaxCut("karate-club"), wolfepack.Budget(1, 0, dimension=34)
    if SOLVERS.find(name)().objection(cut, nothing):
        nothing = wolfepack.Box(0, dimension=34)
    result = solve(cut, nothing, name)
    assert result.value == 0
    assert not result.x.any()


def test_the_inexact_oracle_is_worth_exactly_what_algorithm_4_allows():
    objective = Quadratic(np.zeros((2, 2)), [3, 1])
    result = solve(
        objective, wolfepack.Box([1, 1]), "submodular-fw:alpha=0.5,delta=5,iterations=10"
    )
    assert result.value == pytest.approx(0.5 * 4 - 5 / 10)


@pytest.mark.parametrize(
    "name",
    ["submodular-fw", "shrunken-fw", "two-phase", "stochastic-fw", "aided-fw", "black-box-greedy"],
)
def test_solvers_that_need_a_down_closed_set_name_one_that_does_not(name):
    objective, constraint = karate()
    constraint.down_closed = False
    with pytest.raises(InputError, match=r"down-closed.*use pga"):
        solve(objective, constraint, name)


@pytest.mark.parametrize(
    "name", [name for name in SOLVERS.names() if name not in (*NO_GRADIENT, "auto", "scip")]
)
def test_gradient_solvers_refuse_an_objective_that_is_not_smooth(name):
    with pytest.raises(InputError, match="smooth objective; use double-greedy"):
        solve(Quadratic([[0]], [1], smooth=False), wolfepack.Box([1]), name)
