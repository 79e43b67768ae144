"""Every objective in the registry, in other units and orders, against brute force.

`benchmarks/small_problems.py` runs many more of the same problems.
"""

import numpy as np
import pytest

import brute_force
import wolfepack
from registry_problems import CONSTRAINTS, OBJECTIVES, VARIANTS, instance
from small_faults import judge
from wolfepack.problems import constraints
from wolfepack.registry import objectives
from wolfepack_solvers.bounds import semidefinite
from wolfepack_solvers.bounds.tangents import tangent_bound


def fitting(name, turn):
    """Objectives take the constraints in turn. One with no gradient needs a box or a budget."""
    kind = CONSTRAINTS[(list(OBJECTIVES).index(name) + turn) % len(CONSTRAINTS)]
    if instance(name, kind, 0).objective.properties.smooth:
        return kind
    return CONSTRAINTS[1 + turn % 2]


def test_the_small_problems_cover_both_registries():
    for ours, registry in (
        (OBJECTIVES, objectives.OBJECTIVES),
        (CONSTRAINTS, constraints.CONSTRAINTS),
    ):
        assert {name.partition(" (")[0] for name in ours} == set(registry.built_in)


@pytest.mark.parametrize("name", OBJECTIVES)
def test_auto_and_rounding_come_within_a_hundredth_of_the_optimum(name):
    problem = instance(name, fitting(name, 0), 0)
    outcome = judge(problem, brute_force.optima(problem.exact, problem.limits, starts=2))
    assert (outcome.false, outcome.missed) == ([], [])


@pytest.mark.parametrize("name", OBJECTIVES)
def test_in_any_units_or_order_answers_are_feasible_and_bounds_hold(name):
    kind = fitting(name, 5)
    plain = instance(name, kind, 0)
    optima = brute_force.optima(plain.exact, plain.limits, starts=2)._replace(whole=None)
    smooth = plain.objective.properties.smooth
    solver = "frank-wolfe:iterations=5" if smooth else "coordinate-greedy"
    for variant in VARIANTS[1:]:
        outcome = judge(instance(name, kind, 0, variant), optima, variant.worth, solver)
        assert outcome.false == [], variant


def quadratic(seed, units):
    random = np.random.default_rng(seed)
    root, linear = random.normal(size=(4, 4)), random.normal(1, 1, 4)
    hessian = [root + root.T, -root @ root.T][seed % 2]
    return hessian / np.outer(units, units), linear / units


@pytest.mark.parametrize("worth", [1e-200, 1e200])
@pytest.mark.parametrize("seed", range(4))
def test_the_semidefinite_shift_is_as_tight_in_any_units(seed, worth):
    def bound(units, worth):
        hessian, linear = quadratic(seed, units)
        objective = wolfepack.Quadratic(worth * hessian, linear=worth * linear, upper=units.max())
        form, budget = (
            objective.known_structure().quadratic,
            wolfepack.Budget(units, 2, weights=1 / units),
        )
        return semidefinite.semidefinite_bound(form, budget).value / worth

    plain = bound(np.ones(4), 1.0)
    assert bound(np.array([1e10, 1, 1e-10, 1]), worth) == pytest.approx(plain, rel=1e-3)


def test_a_box_far_wider_than_the_budget_does_not_loosen_the_shift():
    hessian, linear = quadratic(0, np.ones(4))
    objective = wolfepack.Quadratic(hessian, linear=linear, upper=1e12)
    for limit in (
        wolfepack.Budget,
        lambda upper, most: wolfepack.GroupBudgets([0, 0, 1, 1], most, upper),
    ):
        narrow, wide = (wolfepack.certify(objective, limit([upper] * 4, 2)) for upper in (2, 1e12))
        assert wide.value == pytest.approx(narrow.value, rel=1e-6)


def test_curvature_within_rounding_is_not_concave_on_a_box_wide_enough_to_show_it():
    hessian = np.array([[-1, 1 + 1e-15], [1 + 1e-15, -1]])
    assert wolfepack.Quadratic(hessian, linear=[1, -1]).properties.concave
    objective = wolfepack.Quadratic(hessian, linear=[1, -1], upper=1e8)
    bound = wolfepack.certify(objective, wolfepack.Box([1e8, 1e8]))
    assert bound.value >= (hessian[0, 1] - 1) * 1e16 > 10


@pytest.mark.parametrize("chance", [1e-20, 1e-14])
def test_a_peak_between_the_ends_is_found_under_a_faint_activation(chance):
    """In x this is x − x², to within rounding, whose peak is 1/4."""
    parabola = wolfepack.Quadratic([[-2 / chance**2]], linear=1 / chance)
    objective = wolfepack.Compose(parabola, wolfepack.Activation(chance, 1))
    assert 0.25 <= wolfepack.certify(objective, wolfepack.Box([1])).value < 0.25001


def test_a_point_that_is_nearly_the_origin_is_not_taken_for_it():
    falling, x = wolfepack.Quadratic([[0, -1], [-1, 0]], linear=-1e20), np.array([1e-18, 0])
    bound = tangent_bound(falling.properties, wolfepack.Box([1, 1]), x, *falling.evaluate(x))
    assert bound is None or bound.value >= falling.value(np.zeros(2))


def test_softmax_keeps_its_digits_near_the_origin():
    softmax, x = wolfepack.Softmax([[4, 2], [2, 3]]), np.array([1e-14, 3e-14])
    assert softmax.value(x) == softmax.evaluate(x)[0] == pytest.approx(9e-14, rel=1e-12, abs=0)
