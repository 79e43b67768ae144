"""Polytopes, groups, matchings and the simplex, against SciPy."""

import highspy
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment, linprog

import wolfepack
from wolfepack import GroupBudgets, InputError, Matching, PartitionMatroid, Polytope, Simplex
from wolfepack_solvers.constraints.polytope_projection import Projection


def case(kind, random):
    """A constraint, and the same set as A, b."""
    size = random.integers(2, 12)
    upper = random.choice([0, 0.5, 1, 2], size)
    upper[0] = 1.5
    if kind == "groups":
        groups = np.unique(random.integers(3, size=size), return_inverse=True)[1]
        a = np.eye(groups.max() + 1)[:, groups]
        b = random.choice([0, 0.7, 2, 99], len(a))
        return GroupBudgets(groups, b, upper), a, b
    if kind == "simplex":
        return Simplex(size, 1.5, upper), np.array([[1], [-1]]) * np.ones(size), [1.5, -1.5]
    a = random.uniform(-1 if kind == "signed" else 0, 1, (4, size)) * (
        random.random((4, size)) < 0.6
    )
    b = a @ (upper * random.random(size)) + random.choice([0, 0.3], 4)
    return Polytope(a, b, upper), a, b


@pytest.mark.parametrize("kind", ["groups", "simplex", "packing", "signed"])
def test_oracle_and_projection_agree_with_linprog(kind):
    for seed in range(60):
        random = np.random.default_rng(seed)
        constraint, a, b = case(kind, random)
        assert constraint.contains(constraint.start())
        for capping in (False, True, False):
            caps = random.random(constraint.dimension)
            current = constraint.capped(caps) if capping and constraint.down_closed else constraint
            y = random.choice(
                [-1, 0, 1, 1, 3, random.normal()], len(caps)
            ) * 10.0 ** random.integers(-2, 3)
            bounds = [(0, upper) for upper in current.upper]
            vertex, x = current.maximize_linear(y), current.project(y)
            assert current.contains(vertex), seed
            assert current.contains(x), seed
            assert y @ vertex == pytest.approx(-linprog(-y, a, b, bounds=bounds).fun, abs=1e-7), (
                seed
            )
            # x is the projection exactly if no feasible point lies beyond it, seen from y.
            assert -linprog(x - y, a, b, bounds=bounds).fun <= (y - x) @ x + 1e-6, seed


@pytest.mark.parametrize("kind", ["packing", "signed"])
def test_the_units_of_rows_and_variables_change_nothing(kind):
    for seed in range(60):
        random = np.random.default_rng(seed)
        plain, a, b = case(kind, random)
        rows, units = (10.0 ** random.choice([-10, 0, 10], count) for count in a.shape)
        scaled = Polytope(a * rows[:, None] / units, b * rows, plain.upper * units)
        gains = random.normal(0.5, 1, plain.dimension)
        most = -linprog(-gains, a, b, bounds=[(0, upper) for upper in plain.upper]).fun
        vertex = scaled.maximize_linear(1e-25 * gains / units) / units
        assert np.all(a @ vertex <= b + 1e-9), seed
        assert gains @ vertex == pytest.approx(most, abs=1e-8), seed
        assert most - 1e-12 <= 1e25 * scaled.linear_bound(1e-25 * gains / units) <= most + 1e-8
        for point in random.random((5, plain.dimension)) * plain.upper:
            assert scaled.contains(point * units) == np.all(a @ point <= b), seed


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_a_projection_is_the_same_in_any_one_unit(unit):
    for seed in range(20):
        random = np.random.default_rng(seed)
        plain, a, b = case("signed", random)
        y = random.normal(1, 1, plain.dimension)
        x = Polytope(a / unit, b, plain.upper * unit).project(y * unit) / unit
        np.testing.assert_allclose(x, plain.project(y), atol=1e-5)


@pytest.mark.parametrize("upper", [1e6, 1e12, 1e18])
def test_upper_bounds_far_beyond_the_rows_hide_no_row(upper):
    packing = Polytope([[1, 1e-10]], 1, upper)
    most = min(upper, 1e10)
    assert packing.maximize_linear([1, 1]) == pytest.approx([1 - most / 1e10, most])
    assert not packing.contains([1.001, 0])
    covering = Polytope([[-1, -2], [-2, -1]], -3, upper)
    assert covering.maximize_linear([-1, -1]) == pytest.approx([1, 1])
    assert not covering.contains([0.999, 1])
    with pytest.raises(InputError, match="empty"):
        Polytope([[1, -1], [-1, 1]], [1, -1.5], upper)


def test_a_polytope_begins_at_a_chosen_start():
    covering = Polytope([[-1, -1]], -1)
    assert covering.starting_at(np.array([0.7, 0.8])).start().tolist() == [0.7, 0.8]


def test_a_bipartite_matching_is_an_assignment():
    gains = np.random.default_rng(0).random((4, 6))
    ends = [(row, column) for row in range(4) for column in range(6)]
    vertex = Matching(ends, bipartite=True).maximize_linear(gains.ravel()).reshape(4, 6)
    assert (
        np.argwhere(vertex > 0.5).tolist()
        == np.column_stack(linear_sum_assignment(-gains)).tolist()
    )
    triangle = Matching([("a", "b"), ("b", "c"), ("c", "a")])
    assert triangle.maximize_linear(np.ones(3)) == pytest.approx([0.5] * 3)


def test_a_partition_matroid_takes_the_best_of_each_group():
    matroid = PartitionMatroid(list("abaab"), {"a": 2, "b": 1})
    assert matroid.maximize_linear(np.array([1.0, -1, 3, 1, -2])).tolist() == [1, 0, 1, 0, 0]
    assert not matroid.contains(np.array([0, 0.6, 0, 0, 0.6]))


def test_the_simplex_keeps_its_total_far_from_the_origin():
    simplex = Simplex(3)
    assert simplex.project(np.array([-1e12, 1e12, 1e12 + 0.5])).tolist() == [0, 0.25, 0.75]
    assert simplex.maximize_linear(np.array([-3.0, -1, -1])).tolist() == [0, 1, 0]
    assert not simplex.contains(np.zeros(3))


def test_the_model_is_built_once_and_warm_started(monkeypatch):
    random = np.random.default_rng(0)
    polytope, gradient = Polytope(random.random((40, 200)), 1), random.random(200)
    polytope.maximize_linear(gradient)
    monkeypatch.setattr(highspy, "Highs", None)
    cold = polytope._oracle.model.getInfo().simplex_iteration_count
    polytope.capped(np.full(200, 0.9)).maximize_linear(gradient + 1e-3 * random.random(200))
    assert polytope._oracle.model.getInfo().simplex_iteration_count < cold / 5


def test_a_run_does_not_depend_on_the_runs_before_it():
    objective = wolfepack.SetCover(wolfepack.load_graph("karate-club"))
    polytope = Polytope(np.random.default_rng(0).random((8, 34)) < 0.3, 1)
    first, _, again = (
        wolfepack.solve(objective, polytope, s) for s in ("two-phase", "pga", "two-phase")
    )
    assert first.x.tobytes() == again.x.tobytes()


@pytest.mark.parametrize("distance", [1e-12, 1e-9, 1e-6])
@pytest.mark.parametrize("kind", ["packing", "signed"])
def test_a_point_barely_outside_a_vertex_is_projected_onto_it(kind, distance):
    for seed in range(25):
        random = np.random.default_rng(seed)
        polytope = case(kind, random)[0]
        # The vertex that maximizes along a direction is the projection of all points beyond it.
        direction = random.normal(0.5, 1, polytope.dimension)
        vertex = polytope.maximize_linear(direction)
        x = polytope.project(vertex + distance * direction)
        assert polytope.contains(x, 1e-11), seed
        assert np.abs(x - vertex).max() <= 1e-3 * distance + 1e-11, seed


@pytest.mark.parametrize("dense", [0, 1000], ids=["highs", "least squares"])
def test_a_projection_that_the_dual_gets_wrong_is_found_another_way(dense, monkeypatch):
    monkeypatch.setattr("wolfepack_solvers.constraints.polytope_projection.DENSE", dense)
    random = np.random.default_rng(0)
    polytope, y = Polytope(random.random((5, 12)), 1), 2 * random.random(12)
    expected = polytope.project(y)
    for wrong in (0.0, 0.3, 50.0):
        monkeypatch.setattr(Projection, "_prices", lambda *_, price=wrong: np.full(5, price))
        np.testing.assert_allclose(polytope.project(y), expected, atol=1e-7)


def test_a_failed_solve_is_an_error():
    random = np.random.default_rng(0)
    polytope = Polytope(random.random((40, 200)), 1)
    polytope._oracle.model.setOptionValue("simplex_iteration_limit", 1)
    with pytest.raises(wolfepack.RunError, match=r"HiGHS could not maximize.*limit"):
        polytope.maximize_linear(random.random(200))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Polytope([[-1, -1]], -3), "polytope is empty"),
        (lambda: Polytope([[1, 1]], -1), "polytope is empty"),
        (lambda: Polytope([[1, 1]], [1, 2]), "shape"),
        (lambda: Simplex(2, 3, upper=1), "simplex is empty"),
        (lambda: GroupBudgets(["a", "b"], {"a": 1}), "'b' has no budget"),
        (lambda: PartitionMatroid([0, 1], 0.5), "whole numbers"),
        (lambda: Matching([1, 2, 3]), "two ends"),
    ],
)
def test_bad_constraints_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
