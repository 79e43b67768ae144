"""Lower bounds, against linear programs and against the objective evaluated at lower + z."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import small_problems
import wolfepack
from problems import example, karate
from wolfepack import Budget, InputError
from wolfepack_solvers.bounds.tight import tight_bound
from wolfepack_solvers.constraints.lower import AtLeast, from_lower_bounds
from wolfepack_solvers.objectives.structure import quadratic_form


def raised(random, constraint):
    """Lower bounds under a member, some of them 0 and some at that member."""
    member = constraint.maximize_linear(random.normal(size=constraint.dimension))
    return AtLeast(constraint, member * random.choice([0, 0.5, 1], constraint.dimension))


def test_oracle_projection_and_bound_agree_with_linprog():
    for seed in range(50):
        random = np.random.default_rng(seed)
        inner = small_problems.small_problem(small_problems.cut, seed).constraint
        constraint, y = raised(random, inner), random.normal(size=inner.dimension)
        rows, limits = inner.inequalities()
        box = np.column_stack([constraint.lower, inner.upper])
        most = -linprog(-y, rows, limits, bounds=box).fun
        vertex, x = constraint.maximize_linear(y), constraint.project(y)
        for member in (vertex, x, constraint.start(), constraint.lowest()):
            assert np.all(member >= constraint.lower), seed
            assert inner.contains(member), seed
        assert y @ vertex == pytest.approx(most, abs=1e-6), seed
        assert constraint.linear_bound(y) == pytest.approx(most, abs=1e-6), seed
        assert -linprog(x - y, rows, limits, bounds=box).fun <= (y - x) @ x + 1e-6, seed
        assert not (constraint.lower.any() and constraint.contains(0.99 * constraint.lower))


@pytest.mark.parametrize("family", ["revenue", "cut", "quadratic"])
def test_a_quadratic_stays_one_when_measured_from_its_lower_bounds(family):
    for seed in range(30):
        random = np.random.default_rng(seed)
        objective, inner, _ = small_problems.small_problem(getattr(small_problems, family), seed)
        moved = from_lower_bounds(objective, raised(random, inner))
        z = random.random(inner.dimension) * moved.constraint.upper
        form = quadratic_form(moved.objective)
        b = -np.expm1(-form.rates * z) if np.all(form.rates) else z
        expected = objective.value(moved.restore(z))
        assert form.objective.value(b) == pytest.approx(expected, rel=1e-9, abs=1e-13)
        hessian = form.quadratic.multiple * form.quadratic.matrix.to_scipy().toarray()
        rest = hessian - np.diag(hessian.diagonal())
        summary = [hessian.diagonal(), rest.sum(axis=1), abs(rest).sum(axis=1)]
        np.testing.assert_allclose(form.quadratic.rows(), summary, atol=1e-12 * abs(hessian).max())


@pytest.mark.parametrize(
    ("text", "dataset", "method"),
    [
        ("max-cut", "random-matrix:rows=9,density=0.4", "semidefinite shift"),
        ("facility-location", "random-matrix:rows=9,columns=12,density=0.4", "concave relaxation"),
        ("softmax", "random-kernel:items=9", "concave relaxation"),
    ],
)
def test_fixed_items_keep_the_tight_bound(text, dataset, method):
    objective = example(text, dataset).objective
    constraint = AtLeast(Budget([1, 1, 0, 1, 1, 1, 1, 1, 1], 5), [1, 1] + [0] * 7)
    sets = map(np.array, itertools.product([0.0, 1.0], repeat=9))
    best = max(objective.value(x) for x in sets if constraint.contains(x))
    moved = from_lower_bounds(objective, constraint)
    assert moved.constraint.down_closed
    bound = tight_bound(moved.objective, moved.constraint)
    assert bound.method.startswith(method)
    assert best <= bound.value <= 1.35 * best


def test_a_level_is_reached_although_subtracting_the_lower_bound_rounds():
    assert 0.2 + (0.9 - 0.2) < 0.9
    moved = from_lower_bounds(wolfepack.MaxCoverage([[0.9]]), AtLeast(wolfepack.Box([1]), 0.2))
    cursor = moved.objective.cursor(np.zeros(1))
    levels = cursor.breakpoints(0)
    assert cursor.gains(0, levels).tolist() == [moved.objective.value(levels)] == [1]


def test_a_start_and_whole_units_carry_over():
    objective, budget = karate()
    x = np.full(34, 1.5)
    moved = from_lower_bounds(objective, AtLeast(budget, 0.25).starting_at(x))
    assert moved.restore(moved.constraint.start()).tolist() == x.tolist()
    whole = from_lower_bounds(objective, AtLeast(budget, 0.25), whole_units=True)
    assert whole.constraint.budget == 60 - 34
    with pytest.raises(InputError, match="Rounding needs lower bounds in whole units"):
        from_lower_bounds(objective, AtLeast(budget, 1.25), whole_units=True)


def test_lower_bounds_are_matched_by_name_and_the_rest_are_zero():
    budget = Budget(pd.Series({"cy": 3, "ann": 1, "bob": 2}), 4)
    aligned = AtLeast(budget, {"cy": 2.5}).for_variables(["ann", "bob", "cy"])
    assert (aligned.lower.tolist(), aligned.upper.tolist()) == ([0, 0, 2.5], [1, 2, 3])
    with pytest.raises(InputError, match="'cyd'"):
        AtLeast(budget, {"cyd": 1}).for_variables(["ann", "bob", "cy"])
    with pytest.raises(InputError, match=r"'ann' is 2, which is above its upper bound of 1"):
        AtLeast(budget, {"ann": 2}).for_variables(["ann", "bob", "cy"])


class Ball(wolfepack.Box):
    def contains(self, x, tolerance=1e-9):
        return x @ x <= 1


@pytest.mark.parametrize(
    ("inner", "lower", "message"),
    [
        (Budget([1, 1], 1), 0.6, "cost 1.2, which is over the budget of 1"),
        (wolfepack.PartitionMatroid([0, 0, 1]), [1, 1, 0], "over their group budget"),
        (wolfepack.Simplex(2), 0.6, "over the budget"),
        (wolfepack.MinimumSpend(2, 2, 1, groups=[0, 1]), [1.5, 0], "minimum spends need 1 more"),
        (wolfepack.Matching([(0, 1), (1, 2)]), 1, "reduce the lower bounds"),
        (Budget([1, 1], 1), -1, "0 or more"),
        (Ball([1, 1]), 0.1, "cannot be added to a Ball"),
    ],
)
def test_impossible_lower_bounds_are_refused(inner, lower, message):
    with pytest.raises(InputError, match=message):
        AtLeast(inner, lower)
