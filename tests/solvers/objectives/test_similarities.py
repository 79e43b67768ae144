"""Similarities from features, against SciPy's distances."""

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

import wolfepack
from wolfepack_solvers.objectives import similarities as module
from wolfepack_solvers.objectives.similarities import similarities

RANDOM = np.random.default_rng(0)
POINTS = RANDOM.normal(size=(150, 12)) * (RANDOM.random((150, 12)) < 0.15)
POINTS[:, 0] = RANDOM.normal(size=150)


def kernel(points, metric, bandwidth=None):
    distances = cdist(points, points) / (bandwidth or np.sqrt(points.var(axis=0).sum()))
    return {
        "cosine": 1 - cdist(points, points, "cosine"),
        "dot": points @ points.T,
        "rbf": np.exp(-(distances**2) / 2),
        "euclidean": 1 / (1 + distances),
    }[metric]


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    ("metric", "bandwidth"), [("cosine", None), ("dot", None), ("rbf", None), ("euclidean", 2.0)]
)
def test_each_customer_keeps_itself_and_its_nearest(form, metric, bandwidth, monkeypatch):
    monkeypatch.setattr(module, "_BLOCK", 1)
    expected = kernel(POINTS, metric, bandwidth).clip(0)
    whole = similarities(form(POINTS), metric, None, bandwidth).data.toarray()
    np.testing.assert_allclose(whole, expected, atol=1e-7)
    kept = similarities(form(POINTS), metric, 4, bandwidth).data.toarray()
    np.testing.assert_allclose(kept.diagonal(), expected.diagonal(), atol=1e-12)
    np.testing.assert_allclose(kept[kept > 0], expected[kept > 0], atol=1e-7)
    others = np.sort(expected - np.diag(expected.diagonal()), axis=0)
    np.testing.assert_allclose(kept.sum(axis=0) - kept.diagonal(), others[-4:].sum(axis=0), 1e-7)


@pytest.mark.parametrize(
    "name", ["FacilityLocation", "ScaledFacility", "MultiResolution", "Softmax"]
)
def test_an_objective_of_features_is_that_of_their_similarities(name):
    make, points, x = getattr(wolfepack, name), POINTS[:20], RANDOM.random(20)
    expected = make(kernel(points, "rbf")).value(x)
    for moved in (points, 1e10 * points, 1e-10 * points, points + 1e6):
        assert make(moved, metric="rbf").value(x) == pytest.approx(expected)
    with pytest.raises(wolfepack.InputError, match="add metric="):
        make(points)


@pytest.mark.parametrize("ridge", [0, 1e-6, 1])
def test_many_items_of_few_features_give_the_dense_kernels_answers(ridge):
    points = RANDOM.normal(size=(510, 6))
    factored = wolfepack.Softmax(points, metric="dot", ridge=ridge)
    assert factored.known_structure().kernel is None
    dense, x = wolfepack.Softmax(points @ points.T, ridge=ridge), RANDOM.random(510) / 2
    for point in (x, np.append([1, 1, 1 - 1e-9], x[3:]), np.arange(510) < 4):
        for ours, expected in zip(factored.evaluate(point), dense.evaluate(point), strict=True):
            np.testing.assert_allclose(ours, expected, rtol=1e-7, atol=1e-9)
    if not ridge:
        with pytest.raises(wolfepack.RunError, match="singular"):
            factored.value(np.arange(510) < 9)


def test_softmax_with_neighbours_stays_semidefinite_and_nears_the_whole_kernel():
    points, errors = POINTS[:, :2], []
    for neighbours in (5, 40):
        softmax = wolfepack.Softmax(points, metric="rbf", neighbours=neighbours, ridge=1)
        near = softmax.kernel() - np.eye(150)
        assert np.linalg.eigvalsh(near)[0] > -1e-10
        assert neighbours > 5 or "well-spread" in softmax.notices[0]
        errors.append(np.abs(near - kernel(points, "rbf")).max())
    assert errors[1] < 1e-3 < errors[0]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (POINTS, {"metric": "cos"}, "cosine, dot, rbf or euclidean"),
        (POINTS, {"neighbours": 3}, "go with a metric"),
        (POINTS, {"metric": "dot", "bandwidth": 1}, "no bandwidth"),
        ([[1, np.nan]], {"metric": "dot"}, "nan in row 1, column 2"),
        (np.ones((10_001, 1)), {"metric": "dot"}, "give neighbours=20"),
    ],
)
def test_bad_options_are_refused(data, options, message):
    with pytest.raises(wolfepack.InputError, match=message):
        wolfepack.FacilityLocation(data, **options)
