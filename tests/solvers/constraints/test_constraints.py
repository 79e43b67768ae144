import numpy as np
import pytest
from scipy.optimize import brentq, linprog, minimize

from wolfepack import Box, Budget, GroupBudgets, InputError
from wolfepack_solvers.constraints.groups import EqualRuns


def awkward_case(seed, size=None):
    """A vector with ties, under zero caps, free coordinates, and budgets from none to slack."""
    random = np.random.default_rng(seed)
    size = size or random.integers(1, 25)

    def draw(round_values, low, high):
        tied = random.random() < 0.5
        return random.choice(round_values, size) * 1.0 if tied else random.uniform(low, high, size)

    vector, upper = draw([-1, 0, 1, 2, 4], -2, 5), draw([0, 0.1, 1, 2], 0, 3)
    weights = draw([0, 0.5, 1, 2], 0.1, 3) if random.random() < 0.7 else np.ones(size)
    share = random.choice([0, 0.05, 0.3, 0.5, 1, 2])
    return vector, Budget(upper, share * (weights @ upper), weights=weights)


def test_oracle_agrees_with_linprog():
    for seed in range(400):
        gradient, budget = awkward_case(seed)
        vertex = budget.maximize_linear(gradient)
        bounds = [(0, upper) for upper in budget.upper]
        best = linprog(-gradient, [budget.weights], [budget.budget], bounds=bounds)
        assert budget.contains(vertex, 1e-14), seed
        assert gradient @ vertex == pytest.approx(-best.fun, abs=1e-9), seed


def test_projection_agrees_with_slsqp():
    for seed in range(400):
        y, budget = awkward_case(seed)
        nearest = minimize(
            lambda x, y=y: ((x - y) @ (x - y) / 2, x - y),
            np.zeros(len(y)),
            jac=True,
            bounds=[(0, upper) for upper in budget.upper],
            constraints={"type": "ineq", "fun": lambda x, b=budget: b.budget - b.weights @ x},
            method="SLSQP",
            options={"ftol": 1e-14},
        )
        x = budget.project(y)
        assert budget.contains(x, 1e-14), seed
        np.testing.assert_allclose(x, nearest.x, atol=1e-5, err_msg=str(seed))
        # Exactly: no feasible direction from x leads towards y.
        assert (y - x) @ (budget.maximize_linear(y - x) - x) < 1e-11, seed


@pytest.mark.parametrize("seed", range(20))
def test_large_cases_agree_with_sorting_and_root_finding(seed):
    y, budget = awkward_case(seed, size=60_000)
    if seed % 2:
        y = np.sort(y)
    weights, upper = budget.weights, budget.upper

    def lowered(price):
        return np.clip(y - price * weights, 0, upper)

    price = 0
    if weights @ lowered(0) > budget.budget:
        price = brentq(lambda p: weights @ lowered(p) - budget.budget, 0, 100, xtol=1e-14)
    np.testing.assert_allclose(budget.project(y), lowered(price), atol=1e-9)

    paid = np.flatnonzero((y > 0) & (weights > 0))
    paid = paid[np.argsort(-y[paid] / weights[paid])]
    spent, worth = (np.append(0, np.cumsum((each * upper)[paid])) for each in (weights, y))
    best = np.interp(budget.budget, spent, worth) + (y * upper)[(y > 0) & (weights == 0)].sum()
    assert y @ budget.maximize_linear(y) == pytest.approx(best, rel=1e-10)


def test_ties_go_to_the_lower_index():
    vertex = Budget(2, 5, dimension=5).maximize_linear(np.array([1.0, 1, 3, 1, 1]))
    assert vertex.tolist() == [2, 1, 2, 0, 0]


def test_a_budget_that_rounding_puts_on_either_side_of_a_kink_is_kept():
    for seed in range(300):
        random = np.random.default_rng(seed)
        gradient, upper = random.random(40), random.choice([0.1, 0.2, 0.3, 0.7], 40)
        budget = Budget(upper, upper[np.argsort(-gradient)[:20]].sum())
        assert budget.maximize_linear(gradient).sum() == pytest.approx(budget.budget, rel=1e-12)


@pytest.mark.parametrize("far", [1e9, 1e17, 1e150])
def test_a_far_point_is_projected_into_the_set(far):
    budget = Budget(1, 2.5, weights=[1, 0, 2, 1, 3])
    assert budget.contains(budget.project(far * np.array([3.0, 1, 2, 5, -1])))


def test_a_box_takes_every_gain_and_clips():
    box = Box([1, 2, 0, 3])
    assert box.maximize_linear(np.array([1.0, -1, 5, 0])).tolist() == [1, 0, 0, 0]
    assert box.project(np.array([2.0, -1, 5, 1.5])).tolist() == [1, 0, 0, 1.5]
    assert not box.contains(np.array([0, 0, 0.1, 0]))
    assert not box.contains(np.array([-0.1, 0, 0, 0]))


def test_capping_only_ever_lowers_the_bounds_and_leaves_the_original():
    budget = Budget(2, 3, dimension=3)
    capped = budget.capped(np.array([5, 0.5, -1e-16]))
    assert capped.upper.tolist() == [2, 0.5, 0]
    assert capped.budget == 3
    assert budget.upper.tolist() == [2, 2, 2]
    assert not budget.contains(np.array([2.0, 2, 0]))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Box(1), "needs dimension"),
        (lambda: Box([]), "dimension must be"),
        (lambda: Box([1, -1]), "upper must be finite"),
        (lambda: Box(np.inf, dimension=2), "upper must be finite"),
        (lambda: Budget([1, 1], -1), "budget must be"),
        (lambda: Budget([1, 1], np.nan), "budget must be"),
        (lambda: Budget([1, 1], 1, weights=[1, -2]), "weights must be finite"),
        (lambda: Budget([1, 1], 1, weights=[1, 2, 3]), "weights must have shape"),
        (lambda: Budget([1, 1], 1).maximize_linear(np.ones(3)), "must have shape"),
    ],
)
def test_bad_limits_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize(("size", "count"), [(10, 3), (7, 7), (4, 9), (100_000, 6)])
def test_equal_runs_are_the_groups_that_division_gives(size, count):
    groups, gains = np.arange(size) * count // size, np.random.default_rng(0).normal(size=size)
    for upper in (2.0, 1 + np.arange(size) % 3):
        runs = GroupBudgets(EqualRuns(size, count), "30%", upper)
        named = GroupBudgets(-groups, "30%", upper)
        totals = np.bincount(groups, np.broadcast_to(upper, size))
        assert runs.budgets == pytest.approx(0.3 * totals[totals > 0])
        assert np.array_equal(runs.maximize_linear(gains), named.maximize_linear(gains))
