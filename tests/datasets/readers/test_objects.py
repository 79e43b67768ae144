import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse

from wolfepack import InputError, load_graph

EDGES = {"source": [0, 1, 1], "target": [1, 2, 2], "weight": [2.0, 1.0, 0.5]}
MATRIX = np.array([[0, 2, 0], [0, 0, 1.5], [0, 0, 0]])


@pytest.mark.parametrize("directed", [False, True])
def test_every_kind_of_object_gives_the_same_graph(directed):
    matrix = MATRIX if directed else MATRIX + MATRIX.T
    network = nx.MultiDiGraph() if directed else nx.MultiGraph()
    network.add_weighted_edges_from(zip(*EDGES.values(), strict=True))
    graphs = [
        load_graph(network),
        load_graph(sparse.coo_matrix(matrix)),
        load_graph(pa.table(EDGES), directed=directed),
        load_graph(pd.DataFrame(EDGES), directed=directed),
        load_graph(load_graph(sparse.csr_array(MATRIX)), directed=directed),
    ]
    assert {graph.fingerprint for graph in graphs} == {graphs[0].fingerprint}
    assert graphs[0].directed is directed
    np.testing.assert_array_equal(graphs[0].to_scipy().toarray(), matrix)


def test_networkx_keeps_its_labels_order_and_isolated_nodes():
    network = nx.Graph([("b", (1, 2))])
    network.add_node("alone")
    assert load_graph(network).labels.to_pylist() == ["b", "(1, 2)", "alone"]


def test_the_fingerprint_changes_with_labels_weights_and_direction():
    variants = [
        load_graph(pa.table(EDGES)),
        load_graph(pa.table(EDGES), directed=True),
        load_graph(pa.table(EDGES | {"weight": [2.0, 1.0, 0.6]})),
        load_graph(pa.table(EDGES | {"target": [1, 3, 3]})),
    ]
    assert len({graph.fingerprint for graph in variants}) == 4


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ([(1, 2)], "list is not a graph"),
        (nx.Graph(), "no edge"),
        (nx.Graph([(1, "1")]), "same name"),
        (nx.Graph([(1, 2, {"weight": "heavy"})]), "must be a number"),
        (nx.Graph([("a", "b", {"weight": np.nan})]), "from a to b has weight nan"),
        (sparse.csr_array((2, 3)), "square"),
        (pa.table({"a": [1], "b": [0.5]}), "source= and target="),
        (pa.table({"source": [1, None], "target": [2, 3]}), "lack a source"),
        (pa.table({"source": [1], "target": [2], "weight": ["x"]}), "the weight is 'x'"),
    ],
)
def test_a_bad_object_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        load_graph(source)
