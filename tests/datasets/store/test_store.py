"""Graphs that outgrow the memory budget."""

import json
import os
import shutil
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from scipy import sparse
from typer.testing import CliRunner

from wolfepack import InputError, Observer, load_graph
from wolfepack.cli.datasets import app
from wolfepack.problems.datasets import load_dataset
from wolfepack_datasets.graph import Graph
from wolfepack_datasets.progress import listening
from wolfepack_datasets.readers import files
from wolfepack_datasets.readers.text import decoding as text
from wolfepack_datasets.store import compression, index
from wolfepack_datasets.store.sorting import Keyed, Sorter
from wolfepack_solvers.sharding.sparse import SparseMatrix

pytestmark = pytest.mark.usefixtures("small_memory")

COUNT = 20_000


def edges(nodes=3000, count=COUNT):
    random = np.random.default_rng(0)
    return *random.integers(0, nodes, (2, count)), random.integers(0, 1000, count) / 7


def write(path, *columns, header=""):
    rows = zip(*(np.asarray(column).tolist() for column in columns), strict=True)
    path.write_text(header + "".join(" ".join(map(str, row)) + "\n" for row in rows))
    return path


@pytest.fixture
def path(tmp_path):
    return write(tmp_path / "edges.txt", *edges()[:2])


def in_memory(source, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("WOLFEPACK_MEMORY")
        patch.setenv("WOLFEPACK_CACHE", os.environ["WOLFEPACK_CACHE"] + "-unused")
        graph = load_graph(source, **options)
    assert graph.stored is None
    return graph


def mapped_file(array):
    while not isinstance(array, np.memmap):
        array = array.base
    return Path(array.filename)


def leftovers(stores):
    return [path for path in stores.glob("building/*") if ".lock" not in path.suffixes]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("nodes", [3, 3000])
def test_a_store_holds_what_scipy_computes(tmp_path, directed, nodes):
    sources, targets, weights = edges(nodes)
    graph = load_graph(write(tmp_path / "e.txt", sources, targets, weights), directed=directed)
    proper = sources != targets
    expected = sparse.csr_array((weights[proper], (sources[proper], targets[proper])), (nodes,) * 2)
    expected = expected if directed else expected + expected.T
    assert graph.stored
    assert graph.labels.to_pylist() == list(map(str, range(nodes)))
    assert abs(graph.to_scipy() - expected).max() <= 1e-12 * expected.max()
    assert graph.to_scipy().has_canonical_format
    assert graph.reading.loops == COUNT - proper.sum()


SOURCES, TARGETS, WEIGHTS = edges()
PAIRS = np.unique(np.sort([SOURCES, TARGETS], axis=0), axis=1)
BOTH_WAYS = np.hstack([PAIRS, PAIRS[::-1]])
KINDS = {
    "weighted repeats": ("", *edges(40)),
    "gaps": ("", SOURCES * 3, TARGETS * 3),
    "sparse ids": ("", SOURCES * 700_001, TARGETS * 700_001),
    "names": ("", [f"é{node}" for node in SOURCES], [f"é{node}" for node in TARGETS]),
    "a late name": ("", [*map(str, SOURCES), "007"], [*TARGETS, 7]),
    "a late weight": ("", *PAIRS, [*[1] * (PAIRS.shape[1] - 1), 2]),
    "bipartite": ("% bip positive\n", SOURCES, TARGETS),
    "a star": ("", np.zeros(COUNT, int), np.arange(COUNT)),
    "both ways": ("", *BOTH_WAYS),
    "both ways, weighted": ("", *BOTH_WAYS, BOTH_WAYS.sum(axis=0) / 7),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_graph_does_not_depend_on_the_budget(tmp_path, monkeypatch, kind):
    path = write(tmp_path / "edges.txt", *KINDS[kind][1:], header=KINDS[kind][0])
    expected = in_memory(path)
    monkeypatch.setattr(text, "BLOCK", 1 << 15)
    for stored in (load_graph(path), load_graph(path)):
        assert stored.stored
        arrays = stored.labels, stored.offsets, stored.targets, stored.weights
        assert Graph(*arrays, stored.directed).fingerprint == expected.fingerprint
        for fact in ("fingerprint", "total_weight", "notices", "reading", "left"):
            assert getattr(stored, fact) == getattr(expected, fact)


@pytest.mark.parametrize("source", ["powerlaw:nodes=9000,edges=7e4", "rmat:scale=13,edge_factor=9"])
def test_a_generated_graph_does_not_depend_on_the_budget(source):
    stored = load_graph(source)
    assert stored.stored.fingerprint == in_memory(source).fingerprint
    assert [store.edges for store in index.list_stores()] == [stored.edges]


def test_a_store_is_read_only_maps_of_raw_files(tmp_path, small_memory):
    graph = load_graph(write(tmp_path / "edges.txt", *edges()))
    for array in (graph.offsets, graph.targets, graph.weights):
        file = mapped_file(array[5:9])
        assert file.parent == small_memory / f"{graph.fingerprint}-v1"
        assert (file.read_bytes(), array.flags.writeable) == (array.tobytes(), False)
    assert not leftovers(small_memory)


def test_an_unweighted_edge_takes_eight_bytes():
    graph = load_graph("powerlaw:nodes=1000,edges=3e4")
    [store] = index.list_stores()
    assert store.bytes <= 8 * graph.edges + 24 * graph.nodes


def test_opening_again_reads_and_hashes_nothing(path, monkeypatch):
    first = load_graph(path)
    monkeypatch.setattr(files, "open_content", None)
    monkeypatch.setattr("wolfepack_datasets.graph.hashlib", None)
    before = pa.total_allocated_bytes()
    again = load_graph(path)
    assert (again.fingerprint, again.total_weight) == (first.fingerprint, first.total_weight)
    assert pa.total_allocated_bytes() <= before


def test_a_changed_file_or_option_is_read_afresh(path):
    first = load_graph(path)
    assert load_graph(path, directed=True).directed
    status = path.stat()
    path.write_text(path.read_text().replace("1", "2"))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns + 1))
    assert load_graph(path).nodes < first.nodes


def test_a_damaged_store_is_rebuilt(path):
    graph = load_graph(path)
    expected, file = graph.targets.copy(), mapped_file(graph.targets)
    file.unlink()
    file.write_bytes(b"\0" * 400)
    np.testing.assert_array_equal(load_graph(path).targets, expected)


@pytest.mark.parametrize("columns", [2, 3])
def test_symmetric_is_the_solvers_sum_with_the_transpose(tmp_path, columns):
    pairs = np.unique(edges(300)[:2], axis=1)
    path = write(tmp_path / "edges.txt", *(*pairs, WEIGHTS[: pairs.shape[1]])[:columns])
    graph = load_graph(path, directed=True)
    expected = SparseMatrix(graph.offsets, graph.targets, graph.weights, 300).plus_transpose()
    np.testing.assert_equal(
        tuple(graph.symmetric), (expected.offsets, expected.columns, expected.weights)
    )
    file = mapped_file(graph.symmetric.targets)
    written = file.stat().st_mtime_ns
    assert mapped_file(load_graph(path, directed=True).symmetric.targets) == file
    assert (graph.fingerprint in file.parent.name, file.stat().st_mtime_ns) == (True, written)
    assert load_graph(path).symmetric is in_memory(path, directed=True).symmetric is None


def test_a_stored_graph_changes_direction_on_disk(path):
    turned = load_graph(load_graph(path, directed=True), directed=False)
    assert turned.stored.fingerprint == in_memory(path).fingerprint


def test_offsets_survive_two_billion_arcs(monkeypatch):
    """The buckets' degrees are inflated, since so many real arcs would take minutes."""
    merged = compression._merged

    def inflated(*arguments):
        bucket = merged(*arguments)
        return bucket._replace(degrees=bucket.degrees << 30)

    monkeypatch.setattr(compression, "_merged", inflated)
    piece = partial(compression.Edges, np.array([0, 1, 2]), np.array([1, 2, 0]))
    rows = compression.compress(compression.EdgeStream(3, 3, False, [piece]), None, both_ways=True)
    assert rows.offsets.tolist() == [0, 2**31, 2**32, 3 * 2**31]


def test_the_keys_of_the_largest_node_numbers_sort():
    keys = np.random.default_rng(0).integers(2**63 - 2**40, 2**63 - 1, 9000)
    sorter = Sorter(63, None)
    sorter.extend(lambda part: Keyed(part, np.empty(0)), np.split(keys, 3), None, 0)
    buckets = list(sorter.map(lambda bucket: bucket.keys, None))
    assert len(buckets) > 1
    np.testing.assert_array_equal(np.concatenate(buckets), np.sort(keys))


def test_memory_stays_within_the_budget_as_edges_grow(tmp_path, monkeypatch):
    monkeypatch.setenv("WOLFEPACK_MEMORY", "4MiB")
    monkeypatch.setattr(text, "BLOCK", 1 << 16)
    lines = write(tmp_path / "lines.txt", *edges()[:2]).read_text()
    load_graph(tmp_path / "lines.txt")
    (path := tmp_path / "edges.txt").write_text(lines * 50)
    tracemalloc.start()
    try:
        graph = load_graph(path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert graph.reading.listed == 50 * COUNT
    assert peak < 4 * 2**20


def test_progress_is_reported(path, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", 1 << 15)
    observer, seen = Observer(), []
    observer.counted = lambda *report: seen.append(report)
    load_dataset(path, None, 0, observer, "graph")
    assert {("Reading edges", 100, 100), ("Merging edges", 100, 100)} < set(seen)
    assert sum(activity == "Sorting edges" for activity, _, _ in seen) > 5


def test_a_graph_that_stays_in_memory_shows_no_progress():
    observer, seen = Observer(), []
    observer.counted = observer.working = lambda *report: seen.append(report)
    load_dataset("powerlaw:nodes=100", None, 0, observer, "graph")
    assert not seen


def test_an_interrupted_ingest_leaves_nothing(path, small_memory):
    def interrupt(activity, fraction):
        if activity == "Writing the store":
            raise KeyboardInterrupt

    with listening(interrupt), pytest.raises(KeyboardInterrupt):
        files.read_graph(path)
    assert [folder.name for folder in small_memory.iterdir()] == ["building"]
    assert not leftovers(small_memory)


KILLED = """
import os, sys, pathlib
from wolfepack_datasets.progress import listening
from wolfepack_datasets.readers.files import read_graph
import wolfepack.problems.datasets
def die(activity, fraction):
    if activity == "Writing the store":
        os._exit(9 + ("networkx" in sys.modules))
with listening(die):
    read_graph(pathlib.Path(sys.argv[1]))
"""


def test_a_killed_ingest_is_no_graph_and_is_cleared_later(path, small_memory):
    assert subprocess.run([sys.executable, "-c", KILLED, path], check=False).returncode == 9
    assert len(leftovers(small_memory)) == 1
    assert [folder.name for folder in small_memory.iterdir()] == ["building"]
    load_graph("powerlaw:nodes=2000")
    assert not leftovers(small_memory)
    assert load_graph(path).fingerprint == in_memory(path).fingerprint


def test_a_second_builder_waits_for_the_first(path, small_memory):
    """The lock is the operating system's, on a file, and holds between processes as here."""
    building, waiting, written = threading.Event(), threading.Event(), []

    def listen(activity, fraction):
        if activity.startswith("Waiting"):
            waiting.set()
        elif activity == "Writing the store":
            written.append(index.list_stores())
            building.set()
            assert waiting.wait(60)

    def load():
        with listening(listen):
            return files.read_graph(path)

    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(load)
        assert building.wait(60)
        assert pool.submit(load).result().stored == first.result().stored
    assert written == [[]]


@pytest.mark.parametrize("generated", [False, True])
def test_a_full_disk_is_found_before_anything_is_written(
    path, small_memory, monkeypatch, generated
):
    usage = shutil.disk_usage(path)._replace(free=100_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: usage)
    with pytest.raises(InputError, match=r"needs about .* of disk.*WOLFEPACK_CACHE"):
        load_graph("powerlaw:nodes=5e7,edges=1e9" if generated else path)
    assert not leftovers(small_memory)


def test_only_a_large_graph_needs_the_cache(path, monkeypatch):
    monkeypatch.setenv("WOLFEPACK_CACHE", str(path / "below-a-file"))
    assert load_graph("powerlaw:nodes=100").stored is None
    with pytest.raises(InputError, match="Cannot write to the cache"):
        load_graph(path)


def test_a_bad_budget_is_refused(path, monkeypatch):
    monkeypatch.setenv("WOLFEPACK_MEMORY", "plenty")
    with pytest.raises(InputError, match="WOLFEPACK_MEMORY is 'plenty'"):
        load_graph(path)


def test_stores_are_listed_and_removed(path, small_memory):
    def command(*arguments):
        return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout

    graph, generated = load_graph(path, directed=True), load_graph("powerlaw:nodes=2000")
    assert graph.symmetric
    listed = {row["id"]: row for row in map(json.loads, command("stores", "--json").splitlines())}
    assert listed[graph.fingerprint[:12]]["sources"] == [str(path)]
    assert "powerlaw:nodes=2000,edges=20000" in command("stores")
    command("remove", path)
    assert list(small_memory.glob("*-v1*")) == [generated.stored.folder]
    with pytest.raises(InputError, match="no store of"):
        command("remove", path)
    command("remove", "--all")
    assert "no stores" in command("stores")
