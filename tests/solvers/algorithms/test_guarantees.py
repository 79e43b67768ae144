"""Each guarantee, with its error term, against the optimum on a fine grid."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import wolfepack
from problems import Quadratic, concave_quadratic, dr_quadratic, grid_optimum, karate, random_budget
from wolfepack import solve
from wolfepack.registry.solvers import SOLVERS
from wolfepack_solvers.algorithms.bi_greedy import lottery


def cases(make, count=25):
    for seed in range(count):
        random = np.random.default_rng(seed)
        objective, constraint = make(random), random_budget(random)
        yield objective, constraint, grid_optimum(objective, constraint)


def monotone(random):
    return dr_quadratic(random, monotone=True)


def non_monotone(random):
    return dr_quadratic(random, monotone=False)


@pytest.mark.parametrize("name", ["frank-wolfe", "nonconvex-fw", "pga", "two-phase"])
@pytest.mark.parametrize(("make", "ratio"), [(concave_quadratic, 1), (monotone, 0.5)])
def test_a_stationary_point_is_within_its_gap_of_the_ratio(name, make, ratio):
    for objective, constraint, optimum in cases(make):
        for iterations in (2, 100):
            result = solve(objective, constraint, f"{name}:iterations={iterations}")
            gap = result.gap
            if name == "two-phase":
                gap = solve(objective, constraint, f"nonconvex-fw:iterations={iterations}").gap
            assert result.guarantee.ratio == ratio
            assert result.value >= ratio * (optimum - gap) - 1e-12


@pytest.mark.parametrize(("alpha", "delta"), [(1, 0), (0.5, 0), (0.8, 2)])
def test_submodular_frank_wolfe_reaches_one_minus_e_to_the_minus_alpha(alpha, delta):
    for objective, constraint, optimum in cases(monotone):
        result = solve(objective, constraint, wolfepack.SubmodularFrankWolfe(200, alpha, delta))
        error = (objective.lipschitz * 3 / 2 + delta) / 200
        assert result.guarantee.ratio == pytest.approx(1 - math.exp(-alpha))
        assert result.value >= result.guarantee.ratio * optimum - error > 0


def test_shrunken_frank_wolfe_reaches_one_over_e():
    for objective, constraint, optimum in cases(non_monotone):
        result = solve(objective, constraint, "shrunken-fw:iterations=200")
        assert result.guarantee.ratio == 1 / math.e
        assert result.value >= optimum / math.e - objective.lipschitz * 3 / 400 > 0


def cut(random):
    """A directed cut: zero at both ends of the box, so no constant helps a solver."""
    arcs = random.random((3, 3)) * (1 - np.eye(3))
    return Quadratic(-arcs - arcs.T, arcs.sum(axis=1), dr_submodular=True, non_negative=True)


@pytest.mark.parametrize("make", [non_monotone, cut])
@pytest.mark.parametrize("inner", ["nonconvex-fw", "pga"])
def test_two_phase_reaches_a_quarter(make, inner):
    for objective, constraint, optimum in cases(make):
        first = solve(objective, constraint, inner)
        second = solve(objective, constraint.capped(constraint.upper - first.x), inner)
        result = solve(objective, constraint, f"two-phase:inner={inner}")
        assert result.guarantee.ratio == 0.25
        assert result.value >= (optimum - first.gap - second.gap) / 4 > 0


def test_shrunken_frank_wolfe_reaches_one_over_e_on_cuts():
    for objective, constraint, optimum in cases(cut):
        assert solve(objective, constraint, "shrunken-fw").value >= optimum / math.e


@pytest.mark.parametrize(
    "name",
    [name for name in SOLVERS.names() if "-fw" in name or "pga" in name]
    + ["frank-wolfe", "two-phase", "black-box-greedy"],
)
def test_no_guarantee_is_claimed_for_revenue_or_for_negative_values(name):
    guarantee = solve(*karate(), name).guarantee
    assert guarantee.ratio is None
    assert "DR-submodular" in guarantee.statement
    negative = Quadratic([[-1]], [1], -5, monotone=True, dr_submodular=True)
    guarantee = solve(negative, wolfepack.Box([1]), name).guarantee
    assert str(guarantee) == "none: the objective is not declared non-negative"


def test_a_time_limit_voids_only_the_guarantees_that_need_every_step():
    objective, constraint, _ = next(cases(monotone))
    assert solve(objective, constraint, "submodular-fw", time_limit=1e-9).guarantee.ratio is None
    assert solve(objective, constraint, "pga", time_limit=1e-9).guarantee.ratio == 0.5


class Noisy(wolfepack.Objective):
    """The objective with noise as large as its gradient."""

    upper = 1.0

    def __init__(self, exact):
        self.exact, self.dimension, self.random = exact, exact.dimension, np.random.default_rng(0)
        self.properties = replace(exact.properties, noisy=True)

    def evaluate(self, x):
        value, gradient = self.exact.evaluate(x)
        return value, gradient + self.random.normal(0, self.exact.linear.max(), len(x))


@pytest.mark.parametrize(
    ("name", "make", "ratio"),
    [
        ("stochastic-fw", monotone, 1 - 1 / math.e),
        ("stochastic-fw", cut, 1 / math.e),
        ("boosted-pga", monotone, 1 - 1 / math.e),
    ],
)
def test_stochastic_solvers_reach_their_ratio_through_noise(name, make, ratio):
    for objective, constraint, optimum in cases(make):
        result = solve(Noisy(objective), constraint, f"{name}:iterations=300")
        assert result.guarantee.ratio == ratio
        assert objective.value(result.x) >= ratio * optimum


def test_averaging_gradients_is_what_beats_noise():
    # The gradient is (1, 0) in the mean, but nine times in ten the second entry is the larger.
    class Misleading(Noisy):
        def evaluate(self, x):
            return x[0], np.array([10.0 * (self.random.random() < 0.1), 0.1])

    objective = Misleading(Quadratic(np.zeros((2, 2)), [1, 0.1], monotone=True))
    constraint = wolfepack.Budget([1, 1], 1)
    assert solve(objective, constraint, "submodular-fw:iterations=2000").x[0] < 0.2
    assert solve(objective, constraint, "stochastic-fw:iterations=2000").x[0] > 0.8


def test_boosting_leaves_a_stationary_point_that_holds_plain_ascent_near_a_half():
    # Hassani et al.'s coverage function: items 0 to k − 1 overlap item 2k, which is worth k + 1.
    k = 10
    covers = np.zeros((2 * k + 1, 2 * k + 1))
    covers[range(2 * k), range(2 * k)] = covers[2 * k, :k] = covers[:k, -1] = covers[-1, -1] = 1

    class Trapped(wolfepack.Budget):
        def start(self):
            return np.append(np.ones(k), np.zeros(k + 1))

    problem = wolfepack.SetCover(covers), Trapped(1, k, dimension=2 * k + 1)
    assert solve(*problem, "pga").value == pytest.approx(k + 1)
    assert solve(*problem, "boosted-pga:iterations=300").value >= (1 - 1 / math.e) * 2 * k


def test_exact_solvers_claim_nothing_on_noise_and_refuse_rules_that_compare_values():
    objective, constraint, _ = next(cases(monotone))
    assert "stochastic-fw" in str(solve(Noisy(objective), constraint, "submodular-fw").guarantee)
    for name in ("pga", "two-phase:step=line-search", "coordinate-greedy"):
        with pytest.raises(wolfepack.InputError, match=r"nois.*; use stochastic-fw"):
            solve(Noisy(objective), constraint, name)


def only_submodular(random):
    """Convex along some axes."""
    objective = cut(random)
    objective.hessian += np.diag(random.uniform(-2, 4, 3))
    objective.constant = (
        grid_optimum(
            Quadratic(-objective.hessian, -objective.linear), wolfepack.Budget(1, 3, dimension=3)
        )
        + 1e-3
    )
    objective.properties = wolfepack.Properties(submodular=True, non_negative=True)
    return objective


@pytest.mark.parametrize(
    ("make", "rule", "ratio"),
    [
        (non_monotone, "auto", 1 / 2),
        (cut, "mean", 1 / 2),
        (cut, "larger", 1 / 3),
        (only_submodular, "auto", 1 / 3),
    ],
)
def test_double_greedy_reaches_a_half_or_a_third(make, rule, ratio):
    box = wolfepack.Budget(1, 3, dimension=3)
    for objective, _, _ in cases(make):
        result = solve(objective, box, f"double-greedy:rule={rule}")
        assert result.guarantee.ratio == ratio
        assert result.value >= ratio * grid_optimum(objective, box)


def test_double_greedy_weights_the_two_proposals_by_their_gains():
    # On 3x(1 − y) + y(1 − x), x gains 3 by rising from below, and 1 by falling from above.
    objective = Quadratic([[0, -4], [-4, 0]], [3, 1], dr_submodular=True)
    assert solve(objective, wolfepack.Box([1, 1]), "double-greedy:rule=mean").x[0] == 0.75
    assert solve(objective, wolfepack.Box([1, 1]), "double-greedy:rule=larger").x[0] == 1


def test_double_greedy_refuses_a_budget_and_names_a_solver_that_takes_one():
    with pytest.raises(wolfepack.InputError, match=r"box alone.*use two-phase"):
        solve(*karate(), "double-greedy")


def test_coordinate_greedy_reaches_its_ratio_of_the_best_choice_of_levels():
    shares = []
    for seed in range(60):
        random = np.random.default_rng(seed)
        levels = random.choice([0, 0, 0.2, 0.5, 1], (5, 9))
        credits = random.exponential(1, 9) ** 2
        objective, constraint = (
            wolfepack.MaxCoverage(levels, credits=credits),
            random_budget(random, 5),
        )
        constraint.budget /= 4
        grid = np.array(list(itertools.product([0, 0.2, 0.5, 1], repeat=5)))
        grid = grid[grid @ constraint.weights <= constraint.budget]
        optimum = (((grid[:, :, None] >= levels) & (levels > 0)).any(axis=1) @ credits).max()
        result = solve(objective, constraint, "coordinate-greedy")
        assert result.guarantee.ratio * optimum <= result.value <= optimum + 1e-12
        shares.append(result.value / optimum if optimum else 1)
    assert np.mean(shares) > 0.97


def test_coordinate_greedy_is_not_lured_by_a_cheap_small_gain():
    objective = wolfepack.MaxCoverage([[0.01, 0], [0, 1]], credits=[2, 100])
    assert solve(objective, wolfepack.Budget([1, 1], 1)).value == 100


@pytest.mark.parametrize("make", [non_monotone, cut])
def test_aided_frank_wolfe_reaches_its_ratio_from_any_first_point(make):
    for seed, (objective, constraint, optimum) in enumerate(cases(make, 8)):
        start = constraint.project(np.random.default_rng(seed).random(3))
        solver = wolfepack.AidedFrankWolfe(wolfepack.FrankWolfe(60, tolerance=1e9))
        first, *_, last = solver.steps(objective, constraint.starting_at(start))
        # The proof's weighted mean of both points, which is stricter than the better of them.
        mean = (math.e * last.value + 0.8122 * first.value) / (math.e + 0.8122)
        assert mean >= 0.385 * optimum - 0.128 * first.gap - objective.lipschitz * 3 / 120
        result = solve(objective, constraint, "aided-fw:iterations=40")
        assert result.value >= result.guarantee.ratio * optimum
        assert result.guarantee.ratio == 0.385


def test_aided_frank_wolfe_avoids_the_first_point_for_a_while():
    objective = Quadratic([[0, -9, -9], [-9, 0, 0], [-9, 0, 0]], [4.1, 2, 2])
    steps = wolfepack.AidedFrankWolfe().steps(objective, wolfepack.Budget(1, 2, weights=[2, 1, 1]))
    first, second = ([*group] for _, group in itertools.groupby(steps, lambda step: step.phase))
    assert first[-1].x.tolist() == [1, 0, 0]
    np.testing.assert_allclose(second[37].x, [0, 1 - 0.99**37, 1 - 0.99**37])


def test_the_lottery_of_bi_greedy_gains_twice_what_any_optimum_loses():
    random, mixed = np.random.default_rng(0), 0
    for _ in range(1000):
        # Submodularity says only that below − above never falls. Whole numbers make ties.
        above = random.integers(-4, 5, random.integers(1, 9)) * 1.0
        below = above + np.cumsum(random.integers(0, 4, len(above)))
        *levels, chance = lottery(below, above)
        chances = np.array([chance, 1 - chance])
        gain = chances @ (below[levels] - below[0] + above[levels] - above[-1])
        loss = np.maximum(below[:, None] - below[levels], above[:, None] - above[levels]) @ chances
        assert 0 <= chance <= 1
        assert gain >= 2 * loss.max() - 1e-12
        mixed += 0 < chance < 1
    assert mixed > 100


@pytest.mark.parametrize("make", [only_submodular, cut])
def test_bi_greedy_reaches_a_half_in_the_mean(make):
    box = wolfepack.Budget(1, 3, dimension=3)
    for objective, _, _ in cases(make, 5):
        runs = [[*wolfepack.BiGreedy(4, seed).steps(objective, box)][-1] for seed in range(10)]
        assert wolfepack.BiGreedy().guarantee(objective, box).ratio == 0.5
        assert np.mean([run.value for run in runs]) >= grid_optimum(objective, box, 5) / 2


class Steep(wolfepack.Objective):
    """DR-submodular, and so steep at the box's ends that the corners must start inside it."""

    dimension, upper = 3, np.array([1.0, 5.0, 0.1])
    properties = wolfepack.Properties(dr_submodular=True, non_negative=True)

    def evaluate(self, x):
        low, high = np.exp(-400 * x / self.upper), np.exp(-400 * (1 - x / self.upper))
        return (1.001 - low - high).sum(), 400 * (low - high) / self.upper


def test_parallel_double_greedy_reaches_a_half_less_five_over_k():
    box = wolfepack.Budget(1, 3, dimension=3)
    for objective, _, _ in itertools.chain(cases(cut, 8), cases(non_monotone, 8)):
        *_, last = wolfepack.ParallelDoubleGreedy(50).steps(objective, box)
        assert last.value >= 0.4 * grid_optimum(objective, box, 11)
        np.testing.assert_allclose(last.state["low"]["x"], last.state["high"]["x"], atol=1e-12)
    first = next(wolfepack.ParallelDoubleGreedy(256).steps(Steep(), wolfepack.Box(Steep.upper)))
    # The slopes differ by 3 × 800 exp(−400t), which is 16 f(centre) at t = 2.5/256.
    np.testing.assert_allclose(first.state["low"]["x"], 3 / 256 * Steep.upper)


def test_parallel_double_greedy_splits_a_step_by_the_two_slopes():
    objective = Quadratic([[0, -4], [-4, 0]], [3, 1])
    _, last = wolfepack.ParallelDoubleGreedy(1).steps(objective, wolfepack.Box([1, 1]))
    assert last.x.tolist() == [0.75, 0.25]


@pytest.mark.parametrize("make", [non_monotone, cut])
def test_non_monotone_boosting_reaches_its_ratio_through_noise_above_a_minimum(make):
    grid = np.array(list(itertools.product(np.linspace(0, 1, 11), repeat=3)))
    grid = grid[(grid.sum(axis=1) >= 0.6) & (grid.sum(axis=1) <= 2)]
    constraint, solver = wolfepack.MinimumSpend([1] * 3, 2, 0.6), "nonmonotone-pga:iterations=30"
    for seed in range(5):
        objective = make(np.random.default_rng(seed))
        result = solve(Noisy(objective), constraint, solver)
        assert result.guarantee.ratio == pytest.approx((1 - 0.2) / 4)
        assert objective.value(result.x) >= 0.2 * objective.values(grid).max()


def test_the_direction_of_non_monotone_boosting_has_the_inequality_that_its_proof_needs():
    uniforms, solver = (np.arange(50) + 0.5) / 50, wolfepack.NonMonotoneGradientAscent()
    for seed in range(20):
        random = np.random.default_rng(seed)
        objective, (x, best, w) = cut(random), random.random((3, 3)) * [[1], [1], [0.3]]
        mean = np.mean([solver._direction(objective, {"x": x, "w": w}, u) for u in uniforms], 0)
        # It is the gradient of a surrogate: along x − w it integrates exactly for a quadratic.
        np.testing.assert_allclose(mean, objective.evaluate(w + (x - w) / 3)[1], atol=1e-3)
        due = (1 - w.max()) * objective.value(best) / 4 - objective.value((x + w) / 2)
        assert 3 / 8 * mean @ (best - x) >= due


class Hidden(wolfepack.ValuesOnly):
    """Another objective without its gradient, in other units, and only inside its box."""

    def __init__(self, exact, upper):
        self.exact, self.upper, self.dimension = exact, upper, exact.dimension
        self.properties = exact.properties

    def value(self, x):
        assert np.all((x >= 0) & (x <= self.upper))
        return self.exact.value(x / self.upper)


@pytest.mark.parametrize(("make", "ratio"), [(monotone, 1 - 1 / math.e), (cut, 1 / math.e)])
def test_black_box_greedy_needs_values_alone_and_keeps_up_with_true_gradients(make, ratio):
    units = np.array([1e-9, 1, 1e9])
    for objective, budget, optimum in cases(make, 6):
        scaled = wolfepack.Budget(units, budget.budget, weights=budget.weights / units)
        result = solve(Hidden(objective, units), scaled, "black-box-greedy:iterations=30")
        assert result.guarantee.ratio == ratio
        assert result.oracle_calls == 30 * 7 + 1
        assert result.value >= ratio * optimum
        assert result.value >= 0.98 * solve(objective, budget, "stochastic-fw:iterations=30").value


def test_black_box_greedy_takes_kinks_under_groups_and_a_budget_far_below_the_bounds():
    class Capped(wolfepack.ValuesOnly):
        dimension = 4

        def value(self, x):
            return np.minimum(x, [1, 9, 9, 0.5]) @ [3, 1, 1, 2]

    groups = wolfepack.GroupBudgets([0, 0, 1, 1], 2, upper=1e6)
    assert solve(Capped(), groups, "black-box-greedy").value == pytest.approx(6.5, rel=0.02)
