"""Files that hold more than one thing, or one thing in parts; and lists of neighbours."""

import gzip
import io
import json
import tracemalloc

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import savemat

from graph_files import arcs
from wolfepack import InputError, load_graph, load_matrix
from wolfepack_datasets.readers import packing

PATH = {("1", "2"): 1, ("2", "3"): 1}
EDGES = pd.DataFrame(
    {"payer": list("abcdefg"), "payee": list("bcdefga"), "amount": np.arange(1, 8) / 2}
)
PART_WRITERS = {
    ".csv": lambda frame, path: frame.to_csv(path, index=False),
    ".csv.gz": lambda frame, path: frame.to_csv(path),
    ".snappy.parquet": lambda frame, path: frame.to_parquet(path),
}


def write_parts(folder, frames, suffix=".csv"):
    for name in ("_SUCCESS", f".part-0{suffix}.crc"):
        (folder / name).write_bytes(b"\0")
    for number, frame in enumerate(frames, 8):
        PART_WRITERS[suffix](frame, folder / f"part-{number}-c000{suffix}")
    return folder


@pytest.mark.parametrize("suffix", PART_WRITERS)
def test_a_folder_of_parts_is_one_table_whose_columns_are_matched_by_name(tmp_path, suffix):
    parts = [EDGES[:0], EDGES[:4], EDGES[4:5], EDGES[5:].iloc[:, ::-1]]
    graph = load_graph(write_parts(tmp_path, parts, suffix), directed=True)
    assert arcs(graph) == {(u, v): weight for u, v, weight in EDGES.to_numpy()}


@pytest.mark.parametrize("suffix", PART_WRITERS)
def test_the_parts_of_a_matrix_keep_their_order(tmp_path, suffix):
    values = np.random.default_rng(0).random((6, 2)).round(3)
    frame = pd.DataFrame(values, columns=["p", "q"]).assign(name=list("abcdef"))
    parts = [frame[:1], frame[1:4], frame[4:4], frame[4:]]
    assert np.array_equal(load_matrix(write_parts(tmp_path, parts, suffix)), values)


def test_parts_without_headers_may_be_empty_or_in_partitions(tmp_path):
    for name, text in {"day=1/part-0": "1 2\n", "day=1/part-1": "", "day=2/part-0": "2 3"}.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    graph = load_graph(tmp_path)
    assert (arcs(graph), graph.notices) == (PATH, ("Left out 'day', which names the subfolders.",))


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"p1": "src,dst\n1,2\n2,3\n", "p2": "src,dst\n4\n"}, "p2: line 2: has 1 field"),
        ({"p1": "src,dst\n1,2\n2,3\n4\n", "p2": "src,dst\n"}, "p1: line 4: has 1 field"),
        ({"p1": "src,dst\n1,2\n2,3\n", "p2": "u,v\n4,5\n"}, "p2: has other columns"),
        ({"ties.csv": "1,2\n", "people.csv": "1,a\n"}, "a folder of 2 files"),
    ],
    ids=range(4),
)
def test_a_fault_in_a_folder_is_refused_by_its_part(tmp_path, files, message):
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        load_graph(tmp_path)


def test_parts_may_not_expand_past_the_limit_together(tmp_path, monkeypatch):
    monkeypatch.setattr(packing, "FREE_EXPANSION", 2**21)
    for number in range(4):
        (tmp_path / f"p{number}.gz").write_bytes(gzip.compress(b"1 2\n" + b" " * 10**6))
    assert load_graph(tmp_path, member="p0.gz").edges == 1
    with pytest.raises(InputError, match="200 times its size"):
        load_graph(tmp_path)


def test_a_folders_store_is_built_again_when_a_part_changes(tmp_path, small_memory):
    (folder := tmp_path / "parts").mkdir()
    for part in range(3):
        ends = np.arange(9000) + 9000 * part
        np.savetxt(folder / f"part-{part}", np.column_stack([ends, ends + 1]), "%d")
        graph = load_graph(folder)
        assert (graph.edges, graph.stored is None) == (9000 * (part + 1), False)


def book(**sheets):
    made = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = made.create_sheet(title)
        for row in rows:
            sheet.append(row)
    made.save(buffer := io.BytesIO())
    return buffer.getvalue()


def test_a_workbook_gives_its_sheet_of_edges_or_the_one_named(read):
    content = book(Nodes=[("id", "age"), (1, 40)], Edges=[(1, 2), (2, 3)], Old=[(7, 8)])
    graph = read(content)
    assert arcs(graph) == PATH
    assert "the sheet 'Edges'" in graph.notices[0]
    assert [arcs(read(content, sheet=sheet)) for sheet in ("old", 4)] == [{("7", "8"): 1}] * 2
    with pytest.raises(InputError, match="did you mean 'Edges'"):
        read(content, sheet="Edgs")


@pytest.mark.parametrize(
    "rows",
    [
        [(), (None, "Ties, 2020"), (), (None, "from", "to"), (None, 1.0, "2"), (None, 2, 3)],
        [("source,target",), ("1,2",), ("2,3",)],
    ],
    ids=["away from the corner", "never split"],
)
def test_a_sheet_may_be_laid_out_by_hand(read, rows):
    assert arcs(read(book(Ties=rows))) == PATH


def test_a_fault_in_a_sheet_is_refused_at_its_row(read):
    with pytest.raises(InputError, match="line 4: the weight is '#DIV/0!'"):
        read(book(Ties=[("u", "v", "w"), (), (1, 2, 1), (2, 3, "#DIV/0!")]))


@pytest.mark.parametrize("name", ["m.mat", "m.npz"])
def test_of_several_matrices_one_must_be_named(tmp_path, name):
    arrays = {"A": np.eye(2), "kernel": np.ones((3, 3))}
    savemat(tmp_path / "m.mat", arrays)
    np.savez(tmp_path / "m.npz", **arrays)
    with pytest.raises(InputError, match=r"2 arrays \(A, kernel\)"):
        load_matrix(tmp_path / name)
    with pytest.raises(InputError, match="did you mean 'kernel'"):
        load_matrix(tmp_path / name, member="kernal")
    assert load_matrix(tmp_path / name, member="kernel").shape == (3, 3)


def test_a_sparse_matrix_whose_columns_overlap_is_refused(tmp_path):
    arrays = {"data": [], "indices": np.zeros(0, int), "indptr": [0, 10**6, 0], "shape": (2, 2)}
    np.savez(tmp_path / "m.npz", format=b"csc", **arrays)
    with pytest.raises(InputError, match="columns overlap"):
        load_matrix(tmp_path / "m.npz")


def test_matlab_gives_logical_matrices_and_lists_of_edges(tmp_path):
    savemat(tmp_path / "edges.mat", {"E": np.array([[1.0, 2], [2, 3], [3, 4]])})
    savemat(tmp_path / "truths.mat", {"A": sparse.csc_array(~np.eye(3, dtype=bool))})
    assert arcs(load_graph(tmp_path / "edges.mat")) == PATH | {("3", "4"): 1}
    assert load_graph(tmp_path / "truths.mat").total_weight == 3


@pytest.mark.parametrize(
    "document",
    [
        {
            "nodes": [{"name": name} for name in "123"],
            "links": [{"source": 0, "target": 1}, {"source": 1, "target": 2}],
        },
        {"graph": {"nodes": [1, 2, 3], "edges": [[1, 2], [2.0, 3]]}},
        [{"from": 1, "to": 2}, {"from": "2", "to": 3}],
        '{"src": 1, "dst": 2}\n{"src": 2, "dst": 3}\n',
    ],
    ids=["D3", "pairs", "records", "lines"],
)
def test_json_is_read_in_the_shapes_met_in_public(read, document):
    assert arcs(read(document if isinstance(document, str) else json.dumps(document))) == PATH


def test_gexf_takes_labels_defaults_and_each_edges_own_type(read):
    content = """<gexf xmlns="http://gexf.net/1.3"><graph defaultedgetype="directed">
    <attributes class="edge"><attribute id="0" title="kg"><default>4</default></attribute>
    </attributes>
    <nodes><node id="0" label="a"/><node id="1" label="b"/><node id="2" label="c"/></nodes><edges>
    <edge source="0" target="1" weight="2"><attvalues><attvalue for="0" value="7"/></attvalues>
    </edge>
    <edge source="1" target="2" type="mutual"/></edges></graph></gexf>"""
    assert arcs(read(content)) == {("a", "b"): 2, ("b", "c"): 1, ("c", "b"): 1}
    assert arcs(read(content, weight="kg")) == {("a", "b"): 7, ("b", "c"): 4, ("c", "b"): 4}


@pytest.mark.parametrize("name", ["g.adjlist", "g.txt"])
@pytest.mark.parametrize("naming", [int, "n{}".format])
@pytest.mark.parametrize("size", [12, 400])
def test_adjacency_lists_come_back_from_networkx(tmp_path, name, naming, size):
    for directed in (False, True):
        network = nx.relabel_nodes(nx.gnm_random_graph(size, 2 * size, 0, directed), naming)
        network.add_node(naming(size))
        nx.write_adjlist(network, tmp_path / name)
        graph = load_graph(tmp_path / name, directed=directed)
        nodes = list(map(int if naming is int else str, graph.labels.to_pylist()))
        assert (graph.nodes, graph.to_scipy().nnz) == (size + 1, (4 - 2 * directed) * size)
        assert (graph.to_scipy() != nx.to_scipy_sparse_array(network, nodes)).nnz == 0


def test_counts_above_a_path_or_a_missing_weight_do_not_make_lists(read):
    assert read("4 3\n1 2 1\n2 3 1\n3 4 1\n").edges == 3
    with pytest.raises(InputError, match="line 3: has 2 fields"):
        read("1 2 3\n2 3 1\n3 1\n")


def test_lists_may_have_colons_or_relations_and_name_an_edge_twice(read):
    assert arcs(read("1: 2\n2: 1 3\n3:\n", "g.adjlist")) == PATH
    graph = read("2\tbinds\t1\t3\n4\n1\tinhibits\t2\n", "g.sif")
    assert (arcs(graph), graph.nodes) == (PATH, 4)


SAMPLES = {
    "g.adjlist": b"# lists\na b c\nb c\nc\n",
    "g.sif": b"a pp b c\nb pd c\nd\n",
    "g.clq": b"c note\np edge 4 2\ne 1 2\ne 2 3\n",
    "g.gr": b"p sp 3 2\na 1 2 5\na 2 3 -1\n",
    "g.gset": b"3 2\n1 2 1\n2 3 -1\n",
    "g.pmedian": b"3 2 1\n1 2 4\n2 3 5\n",
    "g.boxqp": b"2\n1 2\n0 3\n3 0\n",
    "g.orlib": b"2 2\n1 1\n1 2\n1 1\n",
    "pivot.csv": b',7,8,9\na,$1.5,,2\nb,"1,200.5",1,\nTotal,1202,1,2\n',
    "index.csv": b",userId,movieId,rating\n0,1,1.0,4\n1,1,2.0,3\n2,#2,1.0,5\n",
    "g.jsonl": b'{"src": 1, "dst": [2], "w": 1e3}\n{"src": "a", "dst": 3, "data": {}}\n',
}


@pytest.fixture
def peak_memory(read):
    read("1 2\n")
    tracemalloc.start()
    yield lambda: tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_only_ever_gives_a_graph_or_a_refusal(read, name, peak_memory):
    random, outcomes, suffix = np.random.default_rng(0), set(), name.partition(".")[2]
    options = {"format": suffix} if suffix in ("gset", "pmedian", "boxqp", "orlib") else {}
    for _ in range(50):
        damaged = bytearray(SAMPLES[name])
        for position in random.integers(len(damaged) - 3, size=random.integers(1, 4)):
            byte = random.choice([*b' \n\t,;:"#$e{[-.09', random.integers(256)])
            damaged[position : position + 1] = bytes([byte]) * random.choice([0, 1, 1, 2, 30])
        try:
            read(bytes(damaged), name, **options).to_scipy().check_format()
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    # Almost any text is an adjacency list.
    assert outcomes == {"read", "refused"} or suffix == "adjlist"
    assert peak_memory() < 64 * 2**20
