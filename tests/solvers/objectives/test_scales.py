"""No sum or declaration depends on the units of the objective or of a variable."""

import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import wolfepack
from problems import extension, extension_gradient
from wolfepack_solvers.sharding.terms import Terms
from wolfepack_solvers.sharding.terms_parts import PRODUCTS

RANDOM = np.random.default_rng(0)
W = RANDOM.random((5, 7)) * (RANDOM.random((5, 7)) < 0.6)
X = RANDOM.random(5)


def test_totals_are_exact_however_they_cancel():
    numbers = RANDOM.normal(size=300) * 10.0 ** RANDOM.integers(-320, 300, 300)
    for scales in (numbers, np.concatenate([numbers, [3e-310], -numbers]), numbers[:0]):
        terms = Terms.of(sparse.csr_array(np.ones((1, len(scales)))), scales, weighted=False)
        (total,), _ = terms.sum_of(PRODUCTS, np.ones(1))
        assert total == pytest.approx(float(sum(map(Fraction, scales))), rel=1e-15, abs=0)


@pytest.mark.parametrize("rows", [1e25, 1e-25, 10.0 ** np.array([[25], [0], [-25], [3], [-9]])])
def test_each_slope_is_precise_in_its_own_items_units(rows):
    weights = W * rows
    for x in (X, X * (weights.max(axis=1) < 1), 1e-30 * X):
        exact = [[Fraction(entry) for entry in row] for row in weights]

        def served(mask, exact=exact):
            return np.array(exact)[mask].max(axis=0, initial=0).sum()

        point = np.array([Fraction(each) for each in x])
        value, gradient = wolfepack.FacilityLocation(weights).evaluate(x)
        assert value == pytest.approx(float(extension(served, point)), rel=1e-13, abs=0)
        errors = gradient - extension_gradient(served, point).astype(float)
        assert np.all(np.abs(errors) <= 1e-13 * weights.sum(axis=1))


def test_small_terms_are_not_lost_beside_large_ones():
    x, huge = np.array([0.0, 1.0]), [1e25, 1]
    assert wolfepack.SetCover(np.eye(2), credits=huge).evaluate(x)[1].tolist() == huge
    assert wolfepack.MaxCoverage(np.eye(2), credits=huge).value(x) == 1
    assert wolfepack.ScaledFacility(np.diag(huge), curve="linear").value(x) == 1
    assert wolfepack.Gibbs([[1], [1]], coefficients=-1e25).value(np.array([1e-30, 1])) == 1 - 1e-5
    faint = wolfepack.BudgetAllocation([[2.0]], p=1e-20)
    assert faint.value(np.ones(1)) == pytest.approx(2e-20, rel=1e-12, abs=0)


def test_faint_activations_still_count_and_are_pointed_out():
    influence = wolfepack.Influence(nx.complete_graph(50))
    expected = 50 * 100 / (1 + math.exp(49))
    assert influence.value(np.full(50, 2.0)) == pytest.approx(expected, rel=1e-12, abs=0)
    assert "activation=0.1" in influence.notices[0]
    cascade = wolfepack.Influence(nx.path_graph(4), model="ic", p=1, activation=1e-30, samples=9)
    assert cascade.estimate(np.ones(4)).value == pytest.approx(16e-30, rel=1e-12, abs=0)


def test_mean_field_is_precise_at_the_optimum_of_a_very_unlikely_item():
    mean_field = wolfepack.MeanField(wolfepack.Gibbs([[1]], coefficients=0, field=-50))
    value, slope = mean_field.evaluate(np.array([math.exp(-50)]))
    assert value == pytest.approx(math.exp(-50), rel=1e-12, abs=0)
    assert abs(slope[0]) < 1e-12


@pytest.mark.parametrize("units", [[1, 1, 1], [1e10, 1, 1e-10], [1e12] * 3, [1e-12] * 3])
def test_concavity_is_judged_in_each_variables_units(units):
    root = RANDOM.normal(size=(3, 2))
    flat = -root @ root.T
    cases = [
        (flat, True),
        (np.diag([-2.0, 0, -1]), True),
        (flat + 1e-11 * np.eye(3), False),
        (np.diag([-2, 1e-30, -1]), False),
        (np.array([[-2, 1e-20, 0], [1e-20, 0, 0], [0, 0, -1]]), False),
    ]
    for hessian, concave in cases:
        assert wolfepack.Quadratic(hessian * np.outer(units, units)).properties.concave == concave


def test_a_slight_fall_is_not_monotone():
    hessian = np.array([[0, 1e15, 0], [1e15, 0, 0], [0, 0, -1.0]])
    assert wolfepack.Quadratic(hessian, linear=[0, 0, 1]).properties.monotone
    for linear in ([-1e-3, 0, 1], [0, 0, 1 - 1e-13]):
        assert not wolfepack.Quadratic(hessian, linear=linear).properties.monotone
    for seed in range(20):
        for monotone in (True, False):
            declared = wolfepack.RandomQuadratic(monotone=monotone, seed=seed).properties
            assert (declared.monotone, declared.non_negative) == (monotone, True)


@pytest.mark.parametrize("scale", [1e-25, 1, 1e25])
def test_softmax_is_precise_at_any_scale(scale):
    root = RANDOM.normal(size=(5, 8))
    kernel = scale * root @ root.T
    softmax = wolfepack.Softmax(kernel)

    def determinant(mask):
        return np.linalg.det(kernel[mask][:, mask])

    for x in (X, np.array([1, 0, 0.4, 1e-9, 1.0]), np.zeros(5)):
        mean, (value, gradient) = extension(determinant, x), softmax.evaluate(x)
        assert value == pytest.approx(np.log(mean), abs=1e-10)
        np.testing.assert_allclose(gradient, extension_gradient(determinant, x) / mean, rtol=1e-9)


def test_a_large_entry_hides_no_flaw_of_a_kernel():
    with pytest.raises(wolfepack.InputError, match="semidefinite"):
        wolfepack.Softmax(np.diag([1e12, -1]))
    assert not wolfepack.Softmax(1e25 * np.ones((2, 2))).properties.monotone
    assert not wolfepack.Softmax(np.diag([1e25, 0.5])).properties.monotone
    assert wolfepack.Softmax(np.ones((3, 3)), ridge=1).properties.monotone
    with pytest.raises(wolfepack.RunError, match="singular"):
        wolfepack.Softmax(1e25 * np.outer(X[:2], X[:2])).value(np.ones(2))


def test_a_sampled_slope_is_not_lost_behind_a_far_better_facility():
    sample = wolfepack.Multilinear(wolfepack.FacilityLocation([[1e25], [1]])).sample([0.5, 0.5])
    assert sample.gradient[1] == pytest.approx(0.5, abs=0.03)


def test_a_large_constant_does_not_hide_the_sampling_error():
    def error(constant):
        size = wolfepack.Multilinear(lambda members: constant + len(members), dimension=4)
        return size.estimate(np.full(4, 0.5)).standard_error

    # The size of the set has a variance of 1, and 1,024 sets are drawn.
    assert error(1e9) == pytest.approx(error(0), rel=1e-4) == pytest.approx(1 / 32, rel=0.2)


@pytest.mark.parametrize("curve", ["sqrt", "log", "saturate"])
def test_a_curve_follows_its_slope_at_tiny_levels(curve):
    (level,), pullback = wolfepack.Separable(curve, 1).apply(np.array([1e-25]))
    assert level == pytest.approx(1e-25 * pullback(np.ones(1))[0], rel=1e-12, abs=0)


@pytest.mark.parametrize("metric", ["cosine", "rbf", "euclidean"])
def test_similarities_do_not_depend_on_the_features_units(metric):
    values = [wolfepack.FacilityLocation(s * W, metric=metric).value(X) for s in (1e-200, 1e200)]
    assert values == pytest.approx([wolfepack.FacilityLocation(W, metric=metric).value(X)] * 2)
