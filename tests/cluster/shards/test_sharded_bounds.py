"""The tight bound on a real, private Ray instance."""

import pytest

import wolfepack
from wolfepack.execution.placement import placed_on
from wolfepack.execution.trial import prove_bound
from wolfepack_cluster.nodes.placement import Layout
from wolfepack_cluster.nodes.runtime import connect
from wolfepack_solvers.bounds import semidefinite
from wolfepack_solvers.numerics.blocks import use_block_size


@pytest.mark.slow
def test_shards_prove_the_bound_of_one_process_and_keep_every_vector(monkeypatch):
    chebyshev = semidefinite.deficit_by_chebyshev
    monkeypatch.setattr(semidefinite, "DENSE", 0)
    monkeypatch.setattr(semidefinite, "_MOST_SWEEPS", 8)
    monkeypatch.setattr(semidefinite, "deficit_by_chebyshev", lambda *a: chebyshev(*a[:2], 100))
    with use_block_size(128):
        revenue = wolfepack.Revenue("powerlaw:nodes=600,edges=3000")
        budget = wolfepack.Budget(10, "20%", dimension=600)
        expected = wolfepack.certify(revenue, budget)
        with connect(None, cpus=2), placed_on(revenue, Layout(2, 1)) as placed:
            assert prove_bound(placed, budget) == expected
            assert (placed.shards.space.gathers, placed.shards.space.scatters) == (0, 0)
    assert expected.method == "semidefinite shift"
