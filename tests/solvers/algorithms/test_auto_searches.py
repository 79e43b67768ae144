"""The searches of `auto`, against exact methods on problems too large for a grid."""

import itertools

import networkx as nx
import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.spatial.distance import cdist

import wolfepack
from wolfepack import solve


def corners(size):
    return (np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(float)


@pytest.mark.parametrize("scale", [1, 1e-25, 1e25])
def test_it_finds_the_largest_signed_cut(scale):
    for seed in range(3):
        half = np.triu(np.random.default_rng(seed).integers(-1, 2, (16, 16)), 1)
        weights, sides = scale * (half + half.T).astype(float), corners(16)
        result = solve(wolfepack.MaxCut(sparse.csr_array(weights)), wolfepack.Box(1, dimension=16))
        assert result.value / scale == pytest.approx(
            ((sides @ weights) * (1 - sides)).sum(1).max() / scale
        )
        assert result.guarantee.ratio is None


def test_it_cuts_every_edge_of_a_torus():
    torus = wolfepack.MaxCut(wolfepack.load_graph(nx.grid_2d_graph(20, 30, periodic=True)))
    assert solve(torus, wolfepack.Box(1, dimension=600), "auto:iterations=10").value == 1200


def test_it_solves_quadratics_on_a_box_whose_optimum_is_fractional():
    """Each variable is at 0, at 1 or stationary, and every such pattern is tried."""
    fractional = 0
    for seed in range(6):
        random = np.random.default_rng(seed)
        half, linear, best = random.normal(size=(6, 6)), random.normal(size=6), (-np.inf, 0)
        hessian = half + half.T - 2 * np.eye(6)
        for pattern in map(np.array, itertools.product(range(3), repeat=6)):
            x, free = 1.0 * (pattern == 1), pattern == 2
            x[free] = np.linalg.solve(hessian[np.ix_(free, free)], -(linear + hessian @ x)[free])
            if np.all((x >= 0) & (x <= 1)):
                best = max(best, (x @ hessian @ x / 2 + linear @ x, free.any()))
        result = solve(wolfepack.Quadratic(hessian, linear=linear), wolfepack.Box(1, dimension=6))
        assert result.value == pytest.approx(best[0], rel=1e-9)
        fractional += best[1]
    assert fractional


@pytest.mark.parametrize("solver", ["auto", "frank-wolfe:iterations=2"])
def test_it_finds_a_largest_stable_set_and_rounding_names_it(solver):
    graph = nx.gnp_random_graph(60, 0.3, seed=1)
    largest = nx.max_weight_clique(nx.complement(graph), None)[1]
    objective = wolfepack.Stability(wolfepack.load_graph(graph))
    result = solve(objective, wolfepack.Simplex(60), solver, rounding=True)
    chosen = [
        int(objective.variable_names[i].as_py() if objective.variable_names else i)
        for i in np.flatnonzero(result.rounded.x)
    ]
    assert not graph.subgraph(chosen).edges
    assert result.rounded.x.sum() == pytest.approx(1)
    assert -1 / result.rounded.value == pytest.approx(len(chosen))
    assert len(chosen) == largest
    assert solver != "auto" or -1 / result.value == pytest.approx(largest)


@pytest.mark.parametrize("kind", ["count", "costs", "groups"])
def test_rounded_facility_location_matches_the_integer_program(kind):
    random, size = np.random.default_rng(3), 30
    places, costs = random.random((size, 2)), random.integers(1, 5, size)
    service, groups = 1.5 - cdist(places, places), np.arange(size) % 3
    constraint, rows, limit = {
        "count": (wolfepack.Budget(1, 7, dimension=size), np.ones((1, size)), 7),
        "costs": (wolfepack.Budget(1, 12, weights=costs), costs[None], 12),
        "groups": (wolfepack.PartitionMatroid(groups, 2), np.eye(3)[groups].T, 2),
    }[kind]
    identity, ones = sparse.eye_array(size), np.ones((size, 1))
    matrix = sparse.block_array(
        [
            [sparse.csr_array(rows), None],
            [-sparse.kron(identity, ones), sparse.eye_array(size**2)],
            [None, sparse.kron(ones.T, identity)],
        ]
    )
    limits = np.concatenate([np.full(len(rows), limit), np.zeros(size**2), np.ones(size)])
    exact = optimize.milp(
        -np.append(np.zeros(size), service),
        integrality=np.arange(size + size**2) < size,
        bounds=(0, 1),
        constraints=(matrix, -np.inf, limits),
        options={"mip_rel_gap": 0},
    )
    result = solve(wolfepack.FacilityLocation(service), constraint, rounding=True)
    assert result.rounded.value == pytest.approx(-exact.fun, rel=1e-6)


def test_levels_are_found_under_groups_and_where_greedy_goes_wrong():
    tall = wolfepack.MaxCoverage(2 * np.eye(4))
    assert solve(tall, wolfepack.GroupBudgets([0, 0, 1, 1], 2, 2)).value == 2
    # Greedy takes the first row, which covers most, and then cannot cover all six columns.
    cover = wolfepack.MaxCoverage([[0, 1, 1, 1, 1, 0], [1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1]])
    budget = wolfepack.Budget(1, 2, dimension=3)
    assert (solve(cover, budget, "coordinate-greedy").value, solve(cover, budget).value) == (5, 6)


def test_without_a_gradient_it_improves_on_greedy_among_many_variables():
    budget, gains = wolfepack.Budget(1, 5, dimension=80), []
    for random in map(np.random.default_rng, range(3)):
        cover = wolfepack.MaxCoverage(random.random((80, 120)) * (random.random((80, 120)) < 0.08))
        gains.append(solve(cover, budget).value - solve(cover, budget, "coordinate-greedy").value)
    assert min(gains) >= 0
    assert max(gains) > 0


def test_under_a_large_minimum_spend_it_reaches_the_best_corner():
    for seed in range(3):
        objective = wolfepack.Revenue(
            wolfepack.load_graph(nx.gnm_random_graph(10, 22, seed=seed)), q=0.5
        )
        best = max(objective.value(x) for x in 10 * corners(10) if x.sum() >= 70)
        spend = wolfepack.MinimumSpend(10, 100, 70, dimension=10)
        assert solve(objective, spend).value >= 0.999 * best


def test_a_sampled_extension_of_a_few_items_is_solved_exactly():
    worth = np.random.default_rng(0).random(2**6)
    objective = wolfepack.Multilinear(lambda s: worth[sum(2**i for i in s)], dimension=6, samples=8)
    result = solve(objective, wolfepack.Budget(1, 3, dimension=6), "auto:iterations=30")
    assert result.value == pytest.approx(worth[corners(6).sum(axis=1) <= 3].max())


@pytest.mark.parametrize("unit", [1e-10, 1e10])
def test_a_concave_problem_is_solved_whatever_one_variables_unit(unit):
    units = np.array([unit, 1, 1])
    objective = wolfepack.Quadratic(np.diag(-2 / units**2), linear=[1, 0.6, 3] / units, upper=1e10)
    assert objective.properties.concave
    assert solve(objective, wolfepack.Box(units)).value == pytest.approx(0.25 + 0.09 + 2, rel=1e-3)


def test_without_a_gradient_it_takes_a_wide_box_and_a_polytope():
    class Roots(wolfepack.ValuesOnly):
        dimension = 2

        def value(self, x):
            return float(np.sqrt(x) @ [1, 2])

    for constraint in (
        wolfepack.Budget([1e10, 1e10], 5e8),
        wolfepack.Polytope([[1, 1]], 5e8, 1e10),
    ):
        assert solve(Roots(), constraint).value == pytest.approx(5e4, rel=1e-3)
