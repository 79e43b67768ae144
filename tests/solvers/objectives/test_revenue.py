import itertools

import numpy as np
import pytest
from scipy import sparse

import wolfepack
from problems import in_parts, random_graph
from wolfepack import InputError, Revenue
from wolfepack_machine.threads import use_threads

KINDS = pytest.mark.parametrize(
    ("directed", "weighted"), list(itertools.product([False, True], repeat=2))
)


def equation_52(matrix, q, x):
    return (1 - q**x) @ (matrix @ q**x)


@KINDS
@pytest.mark.parametrize("seed", range(5))
def test_value_is_equation_52_and_gradient_is_its_finite_difference(directed, weighted, seed):
    random = np.random.default_rng(seed)
    graph, matrix = random_graph(random, 15, directed=directed, weighted=weighted)
    q, x = random.uniform(0.3, 0.95), random.uniform(0, 6, 15) * (random.random(15) < 0.7)
    value, gradient = Revenue(graph, q=q).evaluate(x)
    differences = [
        (equation_52(matrix, q, x + nudge) - equation_52(matrix, q, x - nudge)) / 2e-6
        for nudge in 1e-6 * np.eye(15)
    ]
    assert value == pytest.approx(equation_52(matrix, q, x), rel=1e-12)
    np.testing.assert_allclose(gradient, differences, atol=1e-7)


def test_value_is_the_expected_cut_over_all_sets_of_advocates():
    random = np.random.default_rng(0)
    graph, matrix = random_graph(random, 7, directed=True, weighted=True, density=0.5)
    x = random.uniform(0, 4, 7)
    expected = 0.0
    for chosen in map(np.array, itertools.product([False, True], repeat=7)):
        chance = np.where(chosen, 1 - 0.7**x, 0.7**x).prod()
        expected += chance * matrix[chosen][:, ~chosen].sum()
    assert Revenue(graph, q=0.7).value(x) == pytest.approx(expected, rel=1e-12)


def test_it_is_submodular_and_non_negative_but_not_monotone_or_dr_as_it_declares():
    random = np.random.default_rng(0)
    revenue = Revenue(random_graph(random, 8, directed=True, weighted=True)[0], q=0.6)
    f, falls, speeds_up = revenue.value, False, False
    for x, y in random.uniform(0, 5, (100, 2, 8)):
        assert f(x) >= 0
        assert f(x) + f(y) >= f(np.maximum(x, y)) + f(np.minimum(x, y)) - 1e-12
        falls |= f(x + y) < f(x)
        speeds_up |= np.any(revenue.evaluate(x + y)[1] > revenue.evaluate(x)[1] + 1e-9)
    assert falls
    assert speeds_up
    assert revenue.properties == wolfepack.Properties(submodular=True, non_negative=True)


def test_tiny_and_huge_assignments_keep_their_precision():
    revenue = Revenue(wolfepack.load_graph(sparse.csr_array([[0, 1.0], [0, 0]])), q=0.5)
    assert revenue.value(np.array([1e-15, 0])) == pytest.approx(1e-15 * np.log(2), rel=1e-12, abs=0)
    slope = revenue.evaluate(np.array([200.0, 0]))[1][0]
    assert slope == pytest.approx(0.5**200 * np.log(2), rel=1e-12, abs=0)


@KINDS
def test_a_graph_of_many_tiles_gives_the_same_bits_on_any_parts_and_threads(directed, weighted):
    random = np.random.default_rng(1)
    nodes, edges = 300_000, 700_000
    ends = random.integers(nodes, size=(2, edges))
    ends[0, :50_000] = 7
    weights = random.uniform(0.1, 3, edges) if weighted else np.ones(edges)
    matrix = sparse.coo_array((weights, tuple(ends)), shape=(nodes, nodes)).tocsr()
    matrix = matrix if directed else matrix + matrix.T
    matrix = matrix - sparse.diags_array(matrix.diagonal())
    matrix = matrix if weighted else (matrix > 0) * 1.0
    revenue, x = Revenue(wolfepack.load_graph(matrix), q=0.8), random.uniform(0, 9, nodes)

    value, gradient = revenue.evaluate(x)
    passive = 0.8**x
    twin = np.log(0.8) * passive * (matrix.T @ (1 - passive) - matrix @ passive)
    assert value == pytest.approx(equation_52(matrix, 0.8, x), rel=1e-11)
    np.testing.assert_allclose(gradient, twin, rtol=1e-9, atol=1e-10)
    for count, threads in [(1, 1), (2, 3), (7, 2)]:
        with use_threads(threads), in_parts(revenue, count):
            again = revenue.evaluate(x)
        assert (again[0], again[1].tobytes()) == (value, gradient.tobytes())


def test_parts_hold_only_their_rows_and_are_balanced_by_edges():
    # Hubs first, so that equal numbers of rows would be far from equal work.
    matrix = wolfepack.load_graph("powerlaw:nodes=5000").to_scipy()
    order = np.argsort(-matrix.sum(axis=1))
    graph = wolfepack.load_graph(matrix[order][:, order])
    parts = list(Revenue(graph).workloads()[0].split(4))
    held = [sum(len(band.places) for band in part.bands) for part in parts]
    assert held == [graph.offsets[part.stop] - graph.offsets[part.start] for part in parts]
    assert sum(held) == 2 * graph.edges
    assert max(held) < 1.02 * min(held)
    assert all(band.weights is None for part in parts for band in part.bands)


def test_there_can_be_more_parts_than_nodes():
    revenue = Revenue(wolfepack.load_graph(sparse.csr_array([[0, 2.0], [2.0, 0]])))
    with in_parts(revenue, 5):
        value = revenue.value(np.array([1.0, 3.0]))
    assert value == revenue.value(np.array([1.0, 3.0]))


@pytest.mark.parametrize("q", [0, 1, -0.5, 1.5, np.nan])
def test_q_must_be_a_probability(q):
    with pytest.raises(InputError, match="strictly between 0 and 1"):
        Revenue(wolfepack.load_graph("karate-club"), q=q)


def test_what_the_kernel_cannot_take_is_refused():
    with pytest.raises(InputError, match="no edge"):
        Revenue(np.eye(3))
    with pytest.raises(InputError, match=r"shape \(34,\)"):
        Revenue(wolfepack.load_graph("karate-club")).evaluate(np.zeros(3))
