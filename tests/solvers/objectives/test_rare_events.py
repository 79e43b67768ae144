"""A 95% interval holds the exact value that often, also when events are rare or almost certain."""

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import wolfepack as wp
from wolfepack_solvers.objectives.sampling_error import standard_error

SEEDS = 100
LEAST_COVERED = 90
"""A true 95% interval covers less often than this in about one set of 100 seeds in 90."""
NODES = 200


def covered(objective_of, x, exact):
    estimates = (objective_of(seed).estimate(x) for seed in range(SEEDS))
    return sum(abs(value - exact) <= 1.96 * error for value, error in estimates)


@pytest.mark.parametrize("samples", [2, 10, 100, 2000])
def test_the_rule_covers_any_proportion(samples):
    hits = np.arange(samples + 1)
    means = hits / samples
    observed = np.sqrt(means * (1 - means) / (samples - 1))
    reaches = np.maximum(means, 1 - means)
    errors = np.vectorize(standard_error)(observed, reaches, samples)
    rare = np.geomspace(1e-6, 0.5, 400)
    for chance in [*rare, *(1 - rare)]:
        covering = hits[np.abs(means - chance) <= 1.96 * errors]
        assert stats.binom.pmf(covering, samples, chance).sum() > 0.94


def test_where_hits_are_many_the_error_is_the_usual_one():
    usual = np.sqrt(0.1 * 0.9 / 10_000)
    assert usual < standard_error(usual, 0.9, 10_000) < 1.003 * usual


@pytest.fixture(scope="module")
def path():
    return wp.load_graph(nx.path_graph(NODES))


def cascade(path, seed):
    """No arc is ever live, so the spread is the sum of the chances."""
    return wp.Influence(path, model="ic", p=0.0, activation=1, samples=100, seed=seed)


@pytest.mark.parametrize("seeds", [1, 4, 12, NODES - 4, NODES - 1])
@pytest.mark.parametrize("level", [1.0, 0.01])
def test_a_cascades_interval_covers_few_seeds_and_almost_all(path, seeds, level):
    x = level * (np.arange(NODES) < seeds)
    assert covered(lambda seed: cascade(path, seed), x, x.sum()) >= LEAST_COVERED


def test_sums_and_compositions_of_cascades_keep_an_honest_interval(path):
    def objective(seed):
        both = wp.Sum([cascade(path, seed), cascade(path, seed + SEEDS)], [1, 3])
        return wp.Compose(both, wp.Activation(0.5, NODES))

    assert covered(objective, np.eye(NODES)[3], 4 * 0.5) >= LEAST_COVERED


@pytest.mark.parametrize(
    ("function", "x"),
    [
        (wp.SetCover(np.eye(2), credits=[1000, 1]), [5e-5, 0.5]),
        (wp.SetCover(np.eye(2), credits=[1000, 1]), [3e-4, 1]),
        (wp.SetCover(np.ones((4, 1))), [0.9] * 4),
        (wp.MaxCut(nx.path_graph(2)), [1 - 5e-5] * 2),
    ],
    ids=["no hit", "few hits", "all hits", "not monotone"],
)
def test_an_extensions_interval_covers_its_closed_form(function, x):
    x = np.array(x)
    exact = function.value(x)
    assert covered(lambda seed: wp.Multilinear(function, seed=seed), x, exact) >= LEAST_COVERED


def test_the_interval_covers_a_threshold_that_is_seldom_reached():
    def objective(seed):
        return wp.Multilinear(lambda members: float(len(members) >= 5), dimension=10, seed=seed)

    assert covered(objective, np.full(10, 0.09), stats.binom.sf(4, 10, 0.09)) >= LEAST_COVERED


def test_a_noisy_objective_with_no_estimate_of_its_own_has_an_honest_interval():
    class Noisy(wp.Objective):
        dimension = 1
        properties = wp.Properties(noisy=True)

        def __init__(self, seed):
            self.random = np.random.default_rng(seed)

        def evaluate(self, x):
            return x[0] + self.random.normal(), np.ones(1)

    assert covered(Noisy, np.ones(1), 1.0) >= LEAST_COVERED


def test_an_estimate_that_is_exact_has_no_error(path):
    assert cascade(path, 0).estimate(np.zeros(NODES)) == (0, 0)
    assert cascade(path, 0).estimate(np.ones(NODES)) == (NODES, 0)
    assert wp.Multilinear(len, dimension=3).estimate(np.array([1.0, 0, 1])) == (2, 0)
