"""The price of a budget on vectors of many blocks, against sorting and bisection."""

import numpy as np
import pytest

import wolfepack
from wolfepack_solvers.constraints import bracketing
from wolfepack_solvers.numerics.blocks import use_block_size

SIZE = 3000


def cases():
    """Whole-number costs make the sorted answer exact. Some cases defeat the sample."""
    random = np.random.default_rng(0)
    for kind in ("normal", "ties", "equal", "sorted", "periodic", "hidden", "one dear", "free"):
        gains = random.normal(0.5, 2, SIZE)
        upper, costs = random.integers(0, 4, SIZE), random.integers(kind != "free", 3, SIZE)
        gains = {"ties": gains.round(), "equal": 1.0 * costs, "sorted": np.sort(gains)}.get(
            kind, gains
        )
        gains[::9] += {"periodic": 9, "hidden": -99}.get(kind, 0)
        upper[7] += 5000 * (kind == "one dear")
        for share in (0, 0.001, 0.05, 0.3, 0.55, 2):
            yield gains, wolfepack.Budget(upper, round(share * (upper @ costs)), weights=costs)


@pytest.fixture(autouse=True, params=["all listed", "few listed"])
def small_blocks(request, monkeypatch):
    if request.param == "few listed":
        monkeypatch.setattr(bracketing, "_CANDIDATES", 8)
        monkeypatch.setattr(bracketing, "_SAMPLE", 333)
    with use_block_size(256):
        yield


def test_the_vertex_is_the_sorted_one():
    for gains, budget in cases():
        upper, costs = budget.upper, budget.weights
        paid = np.flatnonzero(costs)
        order = paid[np.argsort(-gains[paid] / costs[paid], kind="stable")]
        spent = np.diff(np.minimum(np.cumsum((upper * costs)[order]), budget.budget), prepend=0)
        expected = upper.copy()
        expected[order] = spent / costs[order]
        assert budget.maximize_linear(gains).tolist() == (expected * (gains > 0)).tolist()


def test_the_projection_is_the_bisected_one():
    for y, budget in cases():
        low, high = 0.0, 20.0
        for _ in range(70):
            x = np.clip(y - (price := (low + high) / 2) * budget.weights, 0, budget.upper)
            low, high = (price, high) if budget.weights @ x > budget.budget else (low, price)
        projected = budget.project(y)
        np.testing.assert_allclose(projected, x, atol=1e-9)
        assert budget.contains(projected, 1e-13)


@pytest.mark.parametrize("scale", [1e-25, 1e25])
def test_the_scale_of_gains_and_of_costs_changes_nothing(scale):
    gains, costs = np.random.default_rng(1).uniform(0.1, 2, (2, SIZE))
    usual, scaled = (wolfepack.Budget(1, "20%", weights=costs * s) for s in (1, scale**0.4))
    vertex = usual.maximize_linear(gains)
    np.testing.assert_allclose(scaled.maximize_linear(scale * gains), vertex, atol=1e-9)
    np.testing.assert_allclose(scaled.project(gains), usual.project(gains), atol=1e-9)
