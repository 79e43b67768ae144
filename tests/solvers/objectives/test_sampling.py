"""Sampled objectives against closed forms, enumeration and CyNetDiff."""

import array

import networkx as nx
import numpy as np
import pytest
from cynetdiff.models import IndependentCascadeModel, LinearThresholdModel
from scipy import sparse, stats

import wolfepack
from problems import extension, extension_gradient, random_graph, subsets
from wolfepack_solvers.numerics.bits import draw_sets, stream_key

GRAPH = wolfepack.load_graph("powerlaw:nodes=150,edges=500")
WEIGHTS = wolfepack.load_matrix("random-matrix:rows=150,density=0.05")


def test_bits_are_drawn_with_their_probabilities_and_independently():
    x = np.array([0, 1, 0.5, 0.25, 0.3, 0.01, 0.999])
    words = np.array([draw_sets(x, stream_key(block)) for block in range(3000)])
    sets = ((words[:, None, :] >> np.arange(64, dtype=np.uint64)[:, None]) & 1).astype(float)
    errors = np.sqrt(x * (1 - x) / (64 * 3000))
    assert np.all(np.abs(sets.mean(axis=(0, 1)) - x) <= 4 * errors)
    between_items = np.corrcoef(sets.reshape(-1, 7)[:, 2:].T) - np.eye(5)
    between_lanes = np.corrcoef(sets[:, :, 4].T) - np.eye(64)
    assert np.abs(between_items).max() < 0.01
    assert np.abs(between_lanes).max() < 0.085


@pytest.mark.parametrize(
    "exact",
    [wolfepack.SetCover(GRAPH), wolfepack.MaxCut(GRAPH), wolfepack.FacilityLocation(WEIGHTS)],
    ids=lambda exact: type(exact).__name__,
)
def test_estimates_are_off_by_their_stated_errors_no_more_and_no_less(exact):
    x = np.random.default_rng(0).uniform(0.05, 0.3, 150)
    value, gradient = exact.evaluate(x)
    samples = [wolfepack.Multilinear(exact, seed=seed).sample(x) for seed in range(40)]
    value_scores = [(each.value - value) / each.value_error for each in samples]
    varying = samples[0].gradient_error > 1e-6
    scores = [
        (each.gradient - gradient)[varying] / each.gradient_error[varying] for each in samples
    ]
    assert stats.kstest(value_scores, "norm").pvalue > 0.01
    assert np.std(scores) == pytest.approx(1, abs=0.07)
    assert np.abs(scores).max() < 5.5
    np.testing.assert_allclose(samples[0].gradient[~varying], gradient[~varying], atol=1e-9)


def test_a_plain_function_of_members_works():
    worth, x = np.arange(1.0, 6), np.linspace(0.1, 0.9, 5)
    sample = wolfepack.Multilinear(lambda s: worth[s].sum() ** 0.5, dimension=5).sample(x)

    def on_mask(mask):
        return worth[mask].sum() ** 0.5

    assert abs(sample.value - extension(on_mask, x)) < 4 * sample.value_error < 0.1
    assert np.all(abs(sample.gradient - extension_gradient(on_mask, x)) < 4 * sample.gradient_error)


class Counting(wolfepack.SetFunction):
    dimension, values, passes = 5, 0, 0

    def __call__(self, members):
        self.values += 1
        return len(members)

    def gains(self, members):
        self.passes += 1
        return np.ones(5)


def test_one_pass_gains_are_used_and_sample_counts_can_grow():
    for growth, expected in ((0, [16, 32, 48]), (1, [16, 48, 96])):
        function, seen = Counting(), []
        objective = wolfepack.Multilinear(function, samples=16, growth=growth)
        for _ in range(3):
            objective.evaluate(np.full(5, 0.5))
            seen.append(function.passes)
        assert seen == expected
        assert function.values == function.passes


def test_calls_draw_new_samples_and_runs_repeat():
    objective, x = wolfepack.Multilinear(wolfepack.SetCover(GRAPH)), np.full(150, 0.1)
    assert objective.value(x) != objective.value(x)
    first, again = (wolfepack.solve(objective, wolfepack.Budget(1, 9, dimension=150)) for _ in "ab")
    assert first.x.tobytes() == again.x.tobytes()
    exact = wolfepack.SetCover(GRAPH).value(first.x)
    assert first.interval[0] < first.value < first.interval[1]
    assert abs(first.value - exact) <= 4 * first.standard_error


def test_mean_field_samples_a_users_function():
    field = np.array([-1.0, 0.5, 2])
    objective = wolfepack.MeanField(lambda s: field[s].sum(), dimension=3, samples=8)
    result = wolfepack.solve(objective, wolfepack.Box(1, dimension=3), "nonconvex-fw")
    assert result.value == pytest.approx(
        np.log1p(np.exp(field)).sum(), abs=4 * result.standard_error
    )


def test_independent_cascades_match_the_enumeration_of_live_arcs():
    arcs = {
        (0, 1): 0.9,
        (1, 2): 0.15,
        (3, 2): 0.15,
        (0, 2): 0.15,
        (2, 3): 1,
        (1, 3): 0.4,
        (3, 0): 0,
    }
    x, chances = np.array([0.5, 0.1, 0, 0.2]), np.array(list(arcs.values()))
    expected = 0
    for live in subsets(len(arcs)):
        network = nx.empty_graph(4, nx.DiGraph)
        network.add_edges_from(arc for arc, kept in zip(arcs, live, strict=True) if kept)
        reached = sum(1 - (1 - x[[v, *nx.ancestors(network, v)]]).prod() for v in range(4))
        expected += np.where(live, chances, 1 - chances).prod() * reached
    matrix = sparse.coo_array((chances, tuple(zip(*arcs, strict=True))))
    influence = wolfepack.Influence(matrix, model="ic", p="weights", activation=1, samples=400_000)
    value, error = influence.estimate(x)
    assert abs(value - expected) < 4 * error < 0.01
    assert abs(influence.value(x) - expected) < 4 * error


@pytest.mark.parametrize(
    ("model", "p"), [("ic", 0.08), ("ic", 0.3), ("ic", "wc"), ("lt", "wc"), ("lt", "weights")]
)
def test_cascades_agree_with_cynetdiff(model, p):
    random = np.random.default_rng(0)
    _, matrix = random_graph(random, 120, directed=True, weighted=True, density=0.04)
    matrix /= 1.2 * matrix.sum(axis=0).max()
    chances = {"wc": matrix / matrix.sum(axis=0).clip(1e-9), "weights": matrix}.get(p)
    arcs = sparse.csr_array((matrix > 0) * p if chances is None else chances)
    rows = array.array("I", arcs.indptr[:-1]), array.array("I", arcs.indices)
    # CyNetDiff's own rounding must not take a node's weights over 1.
    weights = array.array("f", arcs.data * (1 - 1e-6))
    if model == "ic":
        peer = IndependentCascadeModel(*rows, activation_probs=weights, rng=1)
    else:
        peer = LinearThresholdModel(*rows, influence=weights, rng=1)
    x, spreads = random.uniform(0, 0.5, 120) * (random.random(120) < 0.3), []
    for _ in range(6000):
        peer.set_seeds(np.flatnonzero(random.random(120) < 1 - 0.6**x).tolist())
        peer.advance_until_completion()
        spreads.append(peer.get_num_activated_nodes())
    value, error = wolfepack.Influence(matrix, model=model, p=p, activation=0.4).estimate(x)
    assert abs(value - np.mean(spreads)) < 3.5 * np.hypot(error, stats.sem(spreads)) < 0.08 * value


def test_the_reported_spread_is_not_the_one_that_was_optimized():
    constraint, optimized, reported, truths = wolfepack.Budget(1, 10, dimension=150), [], [], []
    judge = wolfepack.Influence(GRAPH, model="ic", p=0.02, activation=1, samples=10**6, seed=99)
    for seed in range(20):
        few = wolfepack.Influence(GRAPH, model="ic", p=0.02, activation=1, samples=150, seed=seed)
        result = wolfepack.solve(few, constraint, "submodular-fw:iterations=20")
        optimized.append(few.value(result.x))
        reported.append(result.interval)
        truths.append(judge.value(result.x))
    assert np.mean(optimized) > 1.5 * np.mean(truths)
    assert (
        sum(low <= truth <= high for (low, high), truth in zip(reported, truths, strict=True)) >= 17
    )
    assert str(result.guarantee).endswith("on the sample")
