import numpy as np
import pytest

from wolfepack import InputError, load_graph


@pytest.mark.parametrize(("nodes", "edges"), [(2, 1), (30, 435), (1000, 20), (5000, 40_000)])
def test_powerlaw_has_exactly_the_size_asked_for(nodes, edges):
    graph = load_graph(f"powerlaw:nodes={nodes},edges={edges}")
    assert (graph.nodes, graph.edges, graph.directed, graph.weights) == (nodes, edges, False, None)


def test_the_seed_decides_the_graph():
    first, again, other = (load_graph(f"powerlaw:nodes=1e3,seed={seed}") for seed in (4, 4, 5))
    assert first.fingerprint == again.fingerprint != other.fingerprint


@pytest.mark.parametrize("exponent", [2.3, 3])
def test_degrees_have_the_exponent_asked_for(exponent):
    degrees = np.diff(load_graph(f"powerlaw:nodes=1e5,exponent={exponent}").offsets)
    tail = degrees[degrees >= 60]
    hill_estimate = 1 + 1 / np.log(tail / 59.5).mean()
    assert hill_estimate == pytest.approx(exponent, abs=0.15)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("nodes=1", "nodes must be"),
        ("nodes=4,edges=7", "from 1 to 6"),
        ("exponent=2", "above 2"),
        ("seed=-1", "seed must be"),
        ("nodes=1.5", "valid integer"),
        ("nodes=1e9,edges=1e14", "GiB"),
    ],
)
def test_impossible_sizes_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        load_graph(f"powerlaw:{options}")


def test_rmat_has_the_edges_and_the_hub_that_its_quadrants_imply():
    graph, chances = load_graph("rmat:scale=9,edge_factor=32,seed=1"), np.ones((1, 1))
    for _ in range(9):
        chances = np.kron(chances, [[0.57, 0.19], [0.19, 0.05]])
    joined = 1 - (1 - chances - chances.T) ** (32 * 512)
    np.fill_diagonal(joined, 0)
    degrees = np.diff(graph.offsets)
    assert (graph.nodes, graph.directed, graph.weights, graph.notices) == (512, False, None, ())
    assert graph.edges == pytest.approx(joined.sum() / 2, rel=0.02)
    assert degrees.max() == pytest.approx(joined[0].sum(), rel=0.1)
    assert degrees.argmax() != 0


@pytest.mark.parametrize("options", ["scale=31", "scale=1", "edge_factor=0"])
def test_an_impossible_rmat_is_refused(options):
    with pytest.raises(InputError, match=f"{options.partition('=')[0]} must be"):
        load_graph(f"rmat:{options}")
