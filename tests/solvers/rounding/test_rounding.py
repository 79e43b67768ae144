"""Whole units: by rounding, and by lazy greedy."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest

import small_problems
import wolfepack
from problems import example, karate
from small_problems import best_present, small_problem
from wolfepack import InputError, solve
from wolfepack_solvers.algorithms.search.exchanges import Exchanges
from wolfepack_solvers.rounding import pipage as rounding
from wolfepack_solvers.rounding.whole_units import objection, round_point


def facilities(random, rows=12):
    return random.exponential(1, (rows, 20)) * (random.random((rows, 20)) < 0.4)


@pytest.mark.parametrize("family", ["revenue", "cut", "coverage"])
@pytest.mark.parametrize("guided", [0, 256])
def test_a_rounded_point_is_whole_and_feasible_and_has_its_own_value(family, guided, monkeypatch):
    monkeypatch.setattr(rounding, "GUIDED", guided)
    for seed in range(60):
        objective, constraint, _ = small_problem(getattr(small_problems, family), seed)
        if not objection(constraint, objective):
            x = constraint.project(np.random.default_rng(seed).random(len(constraint.upper)) * 3)
            rounded = round_point(objective, constraint, x, seed)
            assert constraint.contains(rounded.x, 1e-11)
            assert not np.any(rounded.x % 1)
            assert rounded.value == objective.value(rounded.x)


def test_under_a_matroid_rounding_loses_nothing(monkeypatch):
    monkeypatch.setattr(rounding, "DRAWS", 0)
    monkeypatch.setattr(rounding, "_TOP_UPS", 0)
    monkeypatch.setattr(Exchanges, "run", lambda *_: [])
    for seed in range(60):
        random = np.random.default_rng(seed)
        cut = wolfepack.MaxCut(small_problems.graph_of(random, 12)[0])
        matroid = wolfepack.PartitionMatroid(np.arange(12) % (1 + seed % 3), 2)
        x = matroid.project(random.random(12) * random.choice([0.2, 1]))
        for objective in (cut, wolfepack.FacilityLocation(facilities(random))):
            assert round_point(objective, matroid, x, 0).value >= objective.value(x) - 1e-9


def test_random_trades_keep_each_variables_mean_and_each_groups_spending(monkeypatch):
    monkeypatch.setattr(rounding, "GUIDED", 0)
    monkeypatch.setattr(rounding, "DRAWS", 3000)
    x = np.array([0.2, 1.7, 0.5, 0.9, 2.3, 0.4])
    budgets = wolfepack.GroupBudgets([0, 1] * 3, 3, 3).group_structure()
    draws = np.array(list(rounding.roundings(None, budgets, x, 0)))
    np.testing.assert_allclose(draws.mean(axis=0), x, atol=0.03)
    assert np.all(draws.reshape(-1, 3, 2).sum(axis=1) == 3)


def test_a_fraction_taken_as_whole_does_not_break_the_budget():
    budget = wolfepack.Budget([5], 3 - 1e-10)
    assert round_point(wolfepack.Modular([1]), budget, np.array([3 - 1e-10]), 0).x == [2]


def test_what_rounding_leaves_of_the_budget_is_spent():
    budget = wolfepack.Budget([1, 3], 3, weights=[4, 1])
    rounded = round_point(wolfepack.Modular([8, 1]), budget, np.array([0.75, 0]), 0)
    assert rounded.x.tolist() == [0, 3]


@pytest.mark.parametrize("text", ["revenue", "influence:model=ic,samples=5000"])
def test_whole_units_keep_nearly_all_of_the_value(text):
    problem = example(text, "karate-club")
    result = solve(problem.objective, problem.constraint, rounding=True)
    assert result.rounded.x.max() > 1
    assert result.rounded.value == problem.objective.estimate(result.rounded.x).value
    assert (result.rounded.standard_error is None) == (text == "revenue")
    assert 0.99 * result.value < result.rounded.value < result.upper_bound
    plain = solve(problem.objective, problem.constraint)
    assert (plain.rounded, plain.oracle_calls) == (None, result.oracle_calls)


def test_rounded_facility_location_is_as_good_as_greedy():
    matrix = wolfepack.load_matrix("random-matrix:rows=200,density=0.1")
    problem = wolfepack.FacilityLocation(matrix), wolfepack.Budget(1, 15, dimension=200)
    assert solve(*problem, rounding=True).rounded.value >= solve(*problem, "lazy-greedy").value


def test_what_cannot_be_rounded_is_refused_before_the_run():
    class Narrower(wolfepack.Budget):
        def contains(self, x, tolerance=1e-9):
            return super().contains(x, tolerance) and x[0] <= x[1]

    objective, _ = karate()
    others = wolfepack.Simplex(34), wolfepack.Polytope(np.ones((1, 34)), 3)
    for constraint in (*others, Narrower(1, 3, dimension=34)):
        with pytest.raises(InputError, match="Rounding works on a box, a budget"):
            solve(objective, constraint, rounding=True)
    with pytest.raises(InputError, match="below 1; raise upper"):
        solve(objective, wolfepack.Box(0.5, dimension=34), rounding=True)


def test_lazy_greedy_picks_what_plain_greedy_picks_in_fewer_calls():
    for seed in range(10):
        random = np.random.default_rng(seed)
        matrix, costs, x = facilities(random, 40), random.uniform(1, 2, 40), np.zeros(40)
        while (open_ := (x == 0) & (costs <= 9 - costs @ x)).any():
            gains = best_present(matrix, np.maximum(x, np.eye(40))) - best_present(matrix, x[None])
            x[np.where(open_, gains / costs, -1).argmax()] = 1
        budget = wolfepack.Budget(1, 9, weights=costs)
        result = solve(wolfepack.FacilityLocation(matrix), budget, "lazy-greedy")
        assert result.x.tolist() == x.tolist()
        assert result.oracle_calls < 0.75 * 40 * x.sum()
        assert result.guarantee.ratio is None


@pytest.mark.parametrize(("groups", "ratio"), [([0] * 5, 1 - 1 / math.e), ([0, 1, 0, 1, 1], 0.5)])
def test_lazy_greedy_reaches_its_ratio_of_the_best_whole_units(groups, ratio):
    constraint = wolfepack.GroupBudgets(groups, 3, 2)
    grid = np.array([x for x in itertools.product(range(3), repeat=5) if constraint.contains(x)])
    for seed in range(10):
        matrix = facilities(np.random.default_rng(seed), 5)
        result = solve(wolfepack.Influence(matrix, activation=0.4), constraint, "lazy-greedy")
        assert result.guarantee.ratio == ratio
        assert ratio <= result.value / best_present(matrix, 1 - 0.6**grid).max() <= 1 + 1e-12


def test_a_dear_item_that_is_worth_it_replaces_a_cheap_one():
    cover, budget = (
        wolfepack.SetCover(np.eye(2), credits=[2, 100]),
        wolfepack.Budget(1, 100, weights=[1, 100]),
    )
    assert solve(cover, budget, rounding=True).rounded.x.tolist() == [0, 1]


def test_swaps_improve_a_poor_set_among_many_variables():
    worth, x = np.arange(200.0), 1.0 * (np.arange(200) < 5)
    rounded = round_point(wolfepack.Modular(worth), wolfepack.Budget(1, 5, dimension=200), x, 0)
    assert rounded.value >= 0.95 * worth[-5:].sum()


@pytest.mark.parametrize("seed", range(4))
def test_a_rounded_matching_is_as_heavy_as_the_heaviest(seed):
    graph = nx.gnm_random_graph(9, 18, seed) if seed else nx.complete_bipartite_graph(8, 9)
    edges = list(graph.edges)
    weights = np.random.default_rng(seed).uniform(1, 2, len(edges))
    nx.set_edge_attributes(graph, dict(zip(edges, weights, strict=True)), "weight")
    heaviest = sum(graph.edges[edge]["weight"] for edge in nx.max_weight_matching(graph))
    rounded = solve(wolfepack.Modular(weights), wolfepack.Matching(edges), rounding=True).rounded
    assert set(rounded.x) == {0, 1}
    assert nx.is_matching(graph, {edges[k] for k in np.flatnonzero(rounded.x)})
    assert rounded.value == pytest.approx(heaviest, rel=0.01)
