"""Each closed form against the paper's definition, written out directly or enumerated."""

import itertools

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.special import expit, logsumexp

import wolfepack
from problems import extension, extension_gradient, random_graph, subsets
from wolfepack import InputError

RANDOM = np.random.default_rng(0)
N = 6
W = RANDOM.choice([0, 0, 0.2, 0.5, 0.5, 0.9], (N, 8))
ROW, COLUMN = RANDOM.normal(size=N), RANDOM.random(8)
DIGRAPH, ARCS = random_graph(RANDOM, N, directed=True, weighted=True, density=0.5)
GRAPH, EDGES = random_graph(RANDOM, N, directed=False, weighted=True, density=0.5)
POINTS = [RANDOM.random(N), np.array([1, 0.3, 1, 0, 0.6, 1.0]), np.zeros(N), np.ones(N)]


def best(weights, chosen):
    return weights[chosen].max(axis=0, initial=0).sum()


SET_FUNCTIONS = {
    "directed cut": (wolfepack.MaxCut(DIGRAPH), lambda s: ARCS[s][:, ~s].sum()),
    "cut": (wolfepack.MaxCut(GRAPH), lambda s: np.triu(EDGES * (s[:, None] != s)).sum()),
    "ising": (
        wolfepack.Ising(GRAPH, field=ROW, coupling=2),
        lambda s: ROW @ s - 2 * np.triu(EDGES[s][:, s]).sum(),
    ),
    "gibbs": (
        wolfepack.Gibbs(W, coefficients=COLUMN - 0.7, field=ROW),
        lambda s: (
            ROW @ s + sum(c - 0.7 for c, w in zip(COLUMN, W.T, strict=True) if s[w > 0].all())
        ),
    ),
    "facility location": (wolfepack.FacilityLocation(W), lambda s: best(W, s)),
    "flid": (wolfepack.Flid(W, utilities=ROW), lambda s: ROW @ s + best(W, s) - W[s].sum()),
    "set cover": (wolfepack.SetCover(W, credits=COLUMN), lambda s: COLUMN @ W[s].any(axis=0)),
    "neighbourhoods": (wolfepack.SetCover(DIGRAPH), lambda s: (s | ARCS[s].any(axis=0)).sum()),
}


@pytest.mark.parametrize("name", SET_FUNCTIONS)
def test_a_closed_form_is_the_mean_over_all_sets(name):
    objective, function = SET_FUNCTIONS[name]
    for x in POINTS:
        value, gradient = objective.evaluate(x)
        assert value == pytest.approx(extension(function, x), abs=1e-12)
        np.testing.assert_allclose(gradient, extension_gradient(function, x), atol=1e-12)


@pytest.mark.parametrize("name", SET_FUNCTIONS)
def test_a_tally_is_the_sum_over_its_sets_one_by_one(name):
    objective, function = SET_FUNCTIONS[name]
    for share in (0.05, 0.5, 0.95):
        sets = np.random.default_rng(1).random((64, N)) < share
        words = (sets.T << np.arange(64, dtype=np.uint64)).sum(axis=1, dtype=np.uint64)
        total, gains = objective.tally(words, True)
        sets = sets[: objective.lanes]
        assert total == pytest.approx(sum(map(function, sets)), abs=1e-10)
        axes = np.eye(N, dtype=bool)
        expected = [sum(function(s | axis) - function(s & ~axis) for s in sets) for axis in axes]
        np.testing.assert_allclose(gains, expected, atol=1e-10)


@pytest.mark.parametrize("name", SET_FUNCTIONS)
def test_mean_field_bounds_the_partition_function_by_the_divergence(name):
    objective, function = SET_FUNCTIONS[name]
    energies = np.array([function(s) for s in subsets(N)])
    q = np.array([np.where(s, POINTS[0], 1 - POINTS[0]).prod() for s in subsets(N)])
    divergence = q @ (np.log(q) - energies + logsumexp(energies))
    mean_field = wolfepack.MeanField(objective)
    assert mean_field.value(POINTS[0]) == pytest.approx(logsumexp(energies) - divergence)
    assert np.isfinite(mean_field.evaluate(POINTS[1])[1]).all()


@pytest.mark.parametrize("solver", ["double-greedy", "pga"])
def test_mean_field_is_exact_for_independent_items(solver):
    mean_field = wolfepack.MeanField(wolfepack.Ising(GRAPH, field=ROW, coupling=0))
    result = wolfepack.solve(mean_field, wolfepack.Box(1, dimension=N), solver)
    np.testing.assert_allclose(result.x, expit(ROW), atol=1e-4)


def test_softmax_is_the_log_of_the_mean_determinant():
    kernel = wolfepack.load_matrix(f"random-kernel:items={N}")
    assert 0 < np.linalg.eigvalsh(kernel)[0] < np.linalg.eigvalsh(kernel)[-1] < 10
    for x in POINTS:
        mean = extension(lambda s: np.linalg.det(kernel[s][:, s]), x)
        assert wolfepack.Softmax(kernel).value(x) == pytest.approx(np.log(mean), abs=1e-12)


def test_a_singular_kernel_fails_with_its_cure():
    with pytest.raises(wolfepack.RunError, match="ridge"):
        wolfepack.Softmax(np.ones((2, 2))).value(np.ones(2))


def test_influence_is_equation_46_under_each_activation():
    x, actions = 3 * POINTS[0], RANDOM.random((N, N)) * 0.9
    activations = [
        ({}, 1 - (1 - expit(-(W > 0).sum(axis=1))) ** x),
        ({"activation": 0.3}, 1 - 0.7**x),
        ({"actions": actions}, 1 - ((1 - actions) ** x[:, None]).prod(axis=0)),
    ]
    for options, active in activations:
        expected = extension(lambda s: best(W, s), active)
        assert wolfepack.Influence(W, **options).value(x) == pytest.approx(expected)


def test_a_hub_with_a_vanishing_activation_still_has_a_finite_gradient():
    assert np.isfinite(wolfepack.Influence(np.ones((2, 900))).evaluate(np.ones(2))[1]).all()


def test_budget_allocation_is_equation_47():
    plans = 4 * np.array(POINTS[:2])
    reached = [(1 - ((1 - W) ** plan[:, None]).prod(axis=0)).sum() for plan in plans]
    objective = wolfepack.BudgetAllocation(W, advertisers=2, importance=[1, 3])
    assert objective.value(plans.ravel()) == pytest.approx(reached[0] + 3 * reached[1])


def test_sensors_save_the_time_to_the_first_detection():
    x = 3 * POINTS[0]
    for times, never in ((W, W), (sparse.csr_array(W), np.where(W > 0, W, np.inf))):
        saved = extension(
            lambda s, t=never: (0.9 - t[s].min(axis=0, initial=0.9)).mean(), 1 - 0.8**x
        )
        assert wolfepack.Sensors(times, p=0.2).value(x) == pytest.approx(saved)


def test_trial_revenue_is_equation_53():
    objective = wolfepack.TrialRevenue(DIGRAPH, products=2, alpha=[2, 1], beta=3, uptake=COLUMN[:N])
    expected = sum(
        alpha * np.sqrt(x @ ARCS)[x == 0].sum() + 3 * COLUMN[:N] @ x - 0.5 * x.sum()
        for alpha, x in ((2, POINTS[1]), (1, 1 - POINTS[1]))
    )
    assert objective.value(np.append(POINTS[1], 1 - POINTS[1])) == pytest.approx(expected)


@pytest.mark.parametrize("x", POINTS)
def test_the_remaining_formulas(x):
    covered = ((x[:, None] >= W) & (W > 0)).any(axis=0)
    layer = RANDOM.random((8, 3))
    pairs = [
        (wolfepack.MaxCoverage(W), covered.sum()),
        (wolfepack.Summarization(W), covered @ (W > 0).sum(axis=0)),
        (wolfepack.ScaledFacility(W, curve="log"), (W * np.log1p(x)[:, None]).max(axis=0).sum()),
        (wolfepack.MultiResolution(ARCS), (ARCS * np.log1p(x)).sum() - x @ ARCS @ x),
        (wolfepack.Quadratic(ARCS, linear=ROW, constant=2), x @ ARCS @ x / 2 + ROW @ x + 2),
        (wolfepack.Deep([W, layer]), np.log1p(np.log1p(x @ W) @ layer).sum()),
    ]
    for objective, expected in pairs:
        assert objective.value(x) == pytest.approx(expected, abs=1e-12), type(objective)


def test_motzkin_straus_gives_the_stability_number():
    for seed in range(5):
        network = nx.gnp_random_graph(9, 0.4, seed=seed)
        stable = max(map(len, nx.find_cliques(nx.complement(network))))
        objective = wolfepack.Stability(wolfepack.load_graph(network))
        uniform = (s / s.sum() for s in itertools.islice(subsets(9), 1, None))
        assert -1 / max(map(objective.value, uniform)) == pytest.approx(stable)
        found = -1 / wolfepack.solve(objective, wolfepack.Simplex(9), "pga").value
        assert stable - 1.001 <= found <= stable + 1e-9


def test_long_terms_on_many_threads_match_plain_numpy():
    covers = sparse.random_array((3000, 400), density=0.2, rng=0).tocsc()
    for scale in (1e-3, 1):
        x = scale * np.random.default_rng(0).random(3000)
        missed = np.exp((covers > 0).T @ np.log1p(-x))
        value, gradient = wolfepack.SetCover(covers).evaluate(x)
        assert value == pytest.approx((1 - missed).sum(), rel=1e-12)
        np.testing.assert_allclose(gradient, (covers > 0) @ missed / (1 - x), atol=1e-11)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: wolfepack.Softmax([[1, 2], [2, 1]]), "not positive semidefinite.*eigenvalue -1"),
        (lambda: wolfepack.Softmax([[1, 1], [0, 1]]), "symmetric"),
        (lambda: wolfepack.Softmax(W), "square, not 6 by 8"),
        (lambda: wolfepack.FacilityLocation([[1, -2]]), "-2 in row 1, column 2"),
        (lambda: wolfepack.Quadratic([[np.nan]]), "must be finite"),
        (lambda: wolfepack.SetCover([["text"]]), "table of real numbers"),
        (lambda: wolfepack.Flid(W, utilities=[1, 2]), r"shape \(6,\), not \(2,\)"),
        (lambda: wolfepack.Influence(W, activation=1.2), "probability, from 0 to 1"),
        (lambda: wolfepack.Influence(W, actions=W), "8 columns; it needs one for each of the 6"),
        (lambda: wolfepack.Influence(W, p=0.1), "model=ic"),
        (lambda: wolfepack.Influence(GRAPH, model="ic", p=-0.1), "probability"),
        (lambda: wolfepack.Influence(GRAPH, model="ic", p="weights"), "each weight must be a prob"),
        (lambda: wolfepack.Influence(GRAPH, model="lt", p=0.9), "at most 1"),
        (lambda: wolfepack.BudgetAllocation(2 * W), "probability"),
        (lambda: wolfepack.Sensors(W, p=2), "probability"),
        (lambda: wolfepack.Deep([W, W]), "shapes match"),
        (lambda: wolfepack.Multilinear(len), "dimension"),
    ],
)
def test_bad_data_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
