"""Sorted edges skip the sort, and what else a store holds or may be found by."""

import pickle

import numpy as np
import pytest
from scipy import sparse

from wolfepack import load_graph
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers import files
from wolfepack_datasets.store import compression, index

NODES = 3000


def sorted_edges(directed, weighted):
    random = np.random.default_rng(0)
    ends = random.integers(NODES, size=(60_000, 2))
    ends = np.unique(ends if directed else np.sort(ends), axis=0)
    weights = random.integers(-1, 5, len(ends)) if weighted else np.ones(len(ends), int)
    return np.column_stack([ends, weights])


def load(path, edges, **options):
    path.write_text("".join(f"{u} {v} {w}\n" for u, v, w in edges.tolist()))
    return load_graph(path, **options)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
def test_sorted_edges_give_the_same_store_without_a_sort(
    tmp_path, small_memory, monkeypatch, directed, weighted
):
    edges = sorted_edges(directed, weighted)
    shuffled = load(tmp_path / "a", np.random.default_rng(0).permutation(edges), directed=directed)
    monkeypatch.setattr(compression, "Sorter", None)
    graph = load(tmp_path / "b", edges, directed=directed)
    assert (graph.stored, graph.reading) == (shuffled.stored, shuffled.reading)
    sources, targets, weights = edges[edges[:, 0] != edges[:, 1]].T
    expected = sparse.csr_array((weights, (sources, targets)), shape=(NODES, NODES))
    assert (graph.to_scipy() != (expected if directed else expected + expected.T)).nnz == 0


def test_one_late_repeat_is_still_added_up(tmp_path, small_memory):
    edges = sorted_edges(False, False)
    edges = edges[edges[:, 0] != edges[:, 1]]
    graph = load(tmp_path / "a", np.vstack([edges, edges[-1, [1, 0, 2]]]))
    assert (graph.edges, graph.total_weight) == (len(edges), len(edges) + 1)


@pytest.mark.parametrize("weighted", [False, True])
def test_a_stored_graph_keeps_its_transpose_on_disk(tmp_path, small_memory, weighted):
    graph = load(tmp_path / "a", sorted_edges(True, weighted), directed=True)
    offsets, targets, weights = graph.transposed
    found = sparse.csr_array((weights if weighted else np.ones(len(targets)), targets, offsets))
    assert isinstance(targets.base, np.memmap)
    assert (found != graph.to_scipy().T).nnz == 0
    graph.stored.release()
    assert pickle.loads(pickle.dumps(graph)).labels == graph.labels


@pytest.mark.parametrize("first_line", ["", "0,1\n"])
def test_a_store_of_the_first_release_is_used_unless_its_file_has_two_readings(
    tmp_path, small_memory, monkeypatch, first_line
):
    (path := tmp_path / "e.csv").write_text(
        first_line + "".join(f"{n},{n + 1}\n" for n in range(10, 20_000))
    )
    status, earlier = path.stat(), load_graph(path, header=False)
    [entry] = small_memory.glob("sources/*.json")
    released = "ReadOptions(source=None, target=None, weight=None, header=None, "
    released += "encoding=None, format=None, member=None, directed=None)"
    assert repr(ReadOptions()) == released
    entry.rename(index._entry(str(path), ((status.st_size, status.st_mtime_ns), ReadOptions())))
    if not first_line:
        monkeypatch.setattr(files, "read_edges", lambda *_, **__: pytest.fail("read again"))
    assert load_graph(path).edges == earlier.edges - bool(first_line)
