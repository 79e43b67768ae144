"""Minimum spends, the solver for them, and budgets seen through an activation."""

import pickle

import numpy as np
import pytest
from scipy.optimize import linprog, minimize

import small_problems
import wolfepack
from problems import example
from small_problems import small_problem
from wolfepack import InputError, solve
from wolfepack_machine.threads import use_threads
from wolfepack_solvers.constraints.activated import ActivatedBudgets
from wolfepack_solvers.constraints.minimum import MinimumSpend
from wolfepack_solvers.constraints.parabolas import Axes, respond


def minimum_spend(random):
    upper, groups = random.choice([0, 0.5, 1, 3], 12), np.arange(12) % 3
    least = np.bincount(groups, upper) * random.choice([0, 0.3, 0.7, 1], 3)
    budget = least.sum() + random.choice([0, 1, 100])
    rows = np.vstack([np.ones(12), -np.eye(3)[groups].T])
    return MinimumSpend(upper, budget, least, groups=groups), rows, np.append(budget, -least)


def test_its_oracle_and_its_projection_agree_with_linprog():
    for seed in range(100):
        random = np.random.default_rng(seed)
        constraint, rows, limits = minimum_spend(random)
        box = [(0, upper) for upper in constraint.upper]
        gradient, y = random.normal(size=12).round(1), random.normal(0, random.choice([1, 1e4]), 12)
        vertex, x = constraint.maximize_linear(gradient), constraint.project(y)
        for point in (vertex, x, constraint.start(), constraint.lowest()):
            assert np.all(rows @ point <= limits + 1e-9)
            assert constraint.contains(point)
        assert gradient @ vertex == pytest.approx(-linprog(-gradient, rows, limits, bounds=box).fun)
        # x is the projection exactly if no member lies further along y − x.
        furthest = -linprog(x - y, rows, limits, bounds=box).fun
        assert furthest <= (y - x) @ x + 1e-9 * np.abs(y).max()
        assert constraint.contains(0 * x) == constraint.down_closed


def test_the_lowest_member_has_the_least_share_of_its_upper_bounds():
    for seed in range(20):
        constraint, rows, limits = minimum_spend(np.random.default_rng(seed))
        upper = constraint.upper
        lifted = np.block([[rows, np.zeros((4, 1))], [np.eye(12), -upper[:, None]]])
        least = linprog(np.eye(13)[-1], lifted, np.append(limits, np.zeros(12))).fun
        polytope = pickle.loads(pickle.dumps(wolfepack.Polytope(rows, limits, upper)))
        for each in (constraint, polytope):
            assert each.contains(lowest := each.lowest())
            assert np.all(lowest <= least * upper + 1e-8)


def test_non_monotone_frank_wolfe_reaches_its_ratio_off_the_origin():
    tried = 0
    for seed in range(150):
        objective, constraint, optimum = small_problem(small_problems.cut, seed)
        if not constraint.down_closed and objective.properties.dr_submodular:
            result = solve(objective, constraint, "nonmonotone-fw")
            assert result.value >= result.guarantee.ratio * optimum - 1e-9
            tried += result.guarantee.ratio * optimum > 0
    assert tried > 10


def test_non_monotone_frank_wolfe_covers_half_the_way_to_a_fixed_vertex():
    constraint = MinimumSpend([1, 1], 2, 0.5)
    result = solve(wolfepack.Modular([1, 1]), constraint, "nonmonotone-fw:iterations=1000")
    np.testing.assert_allclose(result.x, 0.25 + 0.75 / 2, rtol=1e-3)
    assert result.guarantee.ratio == 0.75 / 4


def test_minimum_spends_are_spelled_for_the_whole_or_for_groups(tmp_path):
    whole = example("revenue", "karate-club", "minimum-spend:minimum=90%", "100%")
    assert solve(whole.objective, whole.constraint).x.sum() == pytest.approx(0.9 * 340)
    rows = [f"{node},{'rest' if node != 11 else 'loner'},{8 * (node == 11)}" for node in range(34)]
    (tmp_path / "g.csv").write_text("\n".join(["node,group,minimum", *rows]))
    split = example("revenue", "karate-club", f"minimum-spend:file={tmp_path}/g.csv", 20)
    x = solve(split.objective, split.constraint).x
    assert (x[split.inputs.variables.index("11")], x.sum()) == pytest.approx((8, 20))


def test_a_negative_minimum_is_refused_by_its_own_name():
    with pytest.raises(InputError, match="minimum must be zero or more"):
        example("revenue", "karate-club", "minimum-spend:minimum=-5")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(([1, 1], 1, 1.5), "over the budget of 1"), (([1, 1], 9, 3), "add up to 2; lower its")],
)
def test_minimums_that_cannot_be_met_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        MinimumSpend(*arguments)


def test_the_oracle_in_activation_probabilities_agrees_with_a_general_optimizer():
    for seed in range(20):
        random = np.random.default_rng(seed)
        rates, gradient = random.uniform(0.1, 1, 6), random.normal(1, 1, 6)
        budget = wolfepack.Budget(4, random.choice([0, 1, 6, 99]), weights=random.random(6))
        axes = Axes.of(rates, budget.upper)
        activated = ActivatedBudgets(axes, budget.group_structure())
        a = activated.maximize_linear(gradient)
        best = minimize(
            lambda x, gains=gradient, rates=rates: gains @ np.expm1(-rates * x),
            np.zeros(6),
            bounds=[(0, 4)] * 6,
            constraints={"type": "ineq", "fun": lambda x, b=budget: b.budget - b.weights @ x},
            tol=1e-12,
        )
        assert budget.contains(axes.spending(a))
        assert activated.contains(a)
        assert gradient @ a == pytest.approx(-best.fun, abs=1e-6)


def test_a_large_budget_is_priced_on_threads_to_the_same_bits():
    size, random = 3 << 16, np.random.default_rng(0)
    budget, y = wolfepack.Budget(1, 1000, dimension=size), random.normal(size=size)
    question = (
        y,
        -np.ones(size),
        Axes.of(0.0, budget.upper),
        budget.group_structure(),
        np.zeros(1),
        1e-12,
    )
    with use_threads(1):
        alone = respond(*question)
    with use_threads(3):
        assert respond(*question).x.tobytes() == alone.x.tobytes()
    np.testing.assert_allclose(alone.x, budget.project(y), atol=1e-9)
