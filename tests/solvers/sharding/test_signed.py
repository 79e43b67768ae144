"""Cuts and the Ising model with weights of both signs, against their corners."""

import itertools

import numpy as np
import pytest
from scipy import sparse

import wolfepack
from wolfepack_solvers.numerics.blocks import use_block_size
from wolfepack_solvers.sharding.local import local_space

CORNERS = np.array(list(itertools.product([0.0, 1.0], repeat=6)))


def signed_graph(low, high, directed):
    random = np.random.default_rng(0)
    weights = random.uniform(low, high, (6, 6)) * (random.random((6, 6)) < 0.7) * (1 - np.eye(6))
    weights = weights if directed else np.triu(weights) + np.triu(weights).T
    return wolfepack.load_graph(sparse.csr_array(weights), directed=directed), weights


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(("low", "high"), [(-1, 1), (-2, -1), (1, 2)])
@pytest.mark.parametrize("kind", [wolfepack.MaxCut, wolfepack.Ising])
def test_declarations_and_row_radii_are_true(kind, low, high, directed):
    graph, weights = signed_graph(low, high, directed)
    objective = kind(graph)
    values, gradients = map(np.array, zip(*map(objective.evaluate, CORNERS), strict=True))
    hessian = np.array([objective.evaluate(unit)[1] - gradients[0] for unit in np.eye(6)])
    if kind is wolfepack.MaxCut:
        np.testing.assert_allclose(values, [s @ weights @ (1 - s) for s in CORNERS], atol=1e-12)
    declared = objective.properties
    assert (declared.submodular, declared.supermodular) == (low > 0, high < 0)
    assert not declared.non_negative or values.min() >= -1e-12
    assert not declared.monotone or gradients.min() >= -1e-12
    with use_block_size(2):
        upper = wolfepack.Box(1, dimension=6).on_slices(local_space([objective.matrix], 6, 2)).upper
        for rows in (objective.rows(), objective.rows(upper)):
            expected = np.zeros(6), hessian.sum(axis=1), np.abs(hessian).sum(axis=1)
            np.testing.assert_allclose(np.array([*map(np.asarray, rows)]), expected, atol=1e-12)


def test_revenue_refuses_negative_weights():
    with pytest.raises(wolfepack.InputError, match="negative weights"):
        wolfepack.Revenue(signed_graph(-1, 1, False)[0])
