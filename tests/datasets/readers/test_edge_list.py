import bz2
import gzip
import lzma

import numpy as np
import pytest

from graph_files import arcs, tarred, zipped
from wolfepack import InputError, load_graph

CLEAN = "1 2 1.5\n2 10 2\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        "1\t2\t1.5\r\n2 10\t2",
        "\n  1   2 1.5 \r\r# note\r2 10 2e0\r",
        "1,2,1.5\n,,\n2, 10, 2\n",
        "1;2;1,5\n2;10;2\n",
        "1 2 1,5\n2 10 2\n",
        '"1","2","1.5"\n"2","10","2"\n',
        "Weight,TARGET,Source,year\n1.5,2,1,2020\n2,10,2,2021\n",
        "My friends\n\nsource;target;weight\n1;2;1.5\n2;10;2\n",
        "# FromNodeId\tToNodeId\tweight\n1 2 1.5\n2 10 2\n",
        "% sym positive\n1 2 1 1084560796\n2 10 2 1084560797\n1 2 0.5 1084560798\n",
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-32"),
        gzip.compress(CLEAN.encode(), mtime=0),
        bz2.compress(CLEAN.encode()),
        lzma.compress(CLEAN.encode()),
        zipped(CLEAN),
        tarred({"x/README.x": b"hello", "x/out.x": CLEAN.encode(), "x/meta.x": b"a: b"}),
    ],
    ids=lambda content: repr(content)[:24],
)
def test_every_way_of_saving_gives_the_same_graph(read, content):
    graph = read(content)
    assert arcs(graph) == {("1", "2"): 1.5, ("2", "10"): 2}
    assert graph.fingerprint == read(CLEAN).fingerprint


def test_random_graphs_read_back_equal(read):
    for seed in range(40):
        random = np.random.default_rng(seed)
        expected, lines = {}, []
        for source, target in random.integers(0, 10 ** random.integers(1, 18), (30, 2)).astype(str):
            weight = float(random.integers(1, 9) / 4)
            lines.append(random.choice([" ", "\t", "  "]).join([source, target, str(weight)]))
            if source != target:
                expected[source, target] = expected.get((source, target), 0) + weight
        assert arcs(read("\n".join(lines), directed=True)) == expected


def test_labels_are_kept_as_written(read):
    graph = read("007 7\nNA 99999999999999999999999\nZoë 7\n")
    assert set(graph.labels.to_pylist()) == {"007", "7", "NA", "9" * 23, "Zoë"}
    assert arcs(read("Ann Lee\tBo Xi\n")) == {("Ann Lee", "Bo Xi"): 1}
    assert arcs(read('source,target\n"Lee, Ann",Bo\n')) == {("Bo", "Lee, Ann"): 1}
    assert read("Zoë Al\n".encode("cp1252")).labels.to_pylist() == ["Al", "Zoë"]


@pytest.mark.parametrize(
    ("header", "directed"),
    [
        ("", False),
        ("# Directed graph (each unordered pair of nodes is saved once): a.txt\n", True),
        ("# Undirected graph: a.txt\n", False),
        ("% asym unweighted\n", True),
        ("% sym unweighted\n", False),
    ],
)
def test_the_file_gives_the_direction_unless_the_user_does(read, header, directed):
    assert read(header + "1 2\n2 3\n").directed is directed
    assert read(header + "1 2\n2 3\n", directed=not directed).directed is not directed


def test_repeats_add_up_and_loops_are_dropped_with_a_notice(read):
    graph = read("1 2\n1 2\n3 3\n2 4\n")
    assert arcs(graph) == {("1", "2"): 2, ("2", "4"): 1}
    assert (graph.nodes, graph.edges, graph.total_weight) == (4, 2, 3)
    assert graph.notices == ("Dropped 1 self-loop.",)


def test_edges_listed_once_each_way_count_once(read):
    assert arcs(read("1 2\n2 1\n2 3\n3 2\n")) == {("1", "2"): 1, ("2", "3"): 1}
    partly = read("1 2\n2 1\n2 3\n")
    assert arcs(partly) == {("1", "2"): 2, ("2", "3"): 1}
    assert "--directed" in partly.notices[0]


def test_konect_sides_are_kept_apart_and_declared_nodes_stay(read):
    graph = read("% bip unweighted\n% 2 3 1\n1 1\n2 1\n")
    assert graph.labels.to_pylist() == ["left:1", "left:2", "left:3", "right:1"]
    assert arcs(graph) == {("left:1", "right:1"): 1, ("left:2", "right:1"): 1}


def test_a_name_like_a_comment_is_never_skipped_silently(read):
    graph = read('source,target\n"#a",b\n#c,d\n')
    assert arcs(graph) == {("#a", "b"): 1}
    assert "lines from 3 on" in graph.notices[0]


def test_times_are_not_weights(read):
    assert read("1 2 1082040961\n3 4 1082155839\n").weights is None
    assert read("source,target,time\n1,2,5\n").weights is None


def test_a_first_line_of_counts_is_no_edge(read):
    assert arcs(read("3 2\n0 1\n1 2\n")) == {("0", "1"): 1, ("1", "2"): 1}
    assert read("3 2\n1 2\n1 3\n").edges == 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no edges"),
        ("# only a comment\n", "holds no edges"),
        ("source,target\n", "header but no edges"),
        ("1 1\n", "no edge of positive weight"),
        ("1 2\n\n3\n", "line 3: has 1 field"),
        ("1 2 4\n2 3\n", "line 2: has 2 fields"),
        ("1,2\n,3\n", "line 2: field 1 is blank"),
        ("1 2 1\n2 3 -inf\n", "line 2: the weight is '-inf'"),
        ("1 2 nan\n", "line 1: the weight is 'nan'"),
        ("1 2 1e999\n", "line 1: the weight is '1e999'"),
        ("1 2 1\n2 3 heavy\n", "line 2: the weight is 'heavy'"),
        ("1;2;7\n2;3;1.500\n", "line 2: the weight is '1.500'"),
        ("1;2;1,500\n", "the weight is '1,500'"),
        ("1;2;0,5\n2;3;1.500\n", "line 2: the weight is '1.500'"),
        ("1\t2\t5\n2\t3\t1 500\n", "line 2: has more fields than line 1"),
        ("source,target,weight\na,b,1,5\n", "line 2: has more fields than line 1"),
        ("p,q,r,target\na,b,c,d\n", "with source= and target="),
        ("1 2 1e308\n2 3 1e308\n", "more than a float holds"),
        ('1,"2\n', "quotation marks"),
        ("% sym unweighted\n% 3 3 3\n1 2\n2 3\n", "declares 3 edges but lists 2"),
        ("# Nodes: 3 Edges: 5\n1 2\n2 3\n", "declares 5 edges but lists 2"),
        ("% sym unweighted\n% 1 2 2\n1 7\n", "declares 2 nodes"),
        ("% sym unweighted\n% 1 99999999999 99999999999\n1 2\n", "nodes for 1 edges"),
        ("% sym dynamic\n1 2 1\n", "edges being removed"),
        ("<!DOCTYPE html>\n<p>Not found</p>", "not an edge list"),
        ("Zoë Al\n".encode() + b"Bj\xf6rn Al\n", "mixes UTF-8"),
        (b"\x00\x01\x02", "is not text"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-6], "cannot be unpacked"),
        (tarred({"a": b"1 2", "b": b"1 2"}), "archive of 2 files"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_a_bad_file_is_refused_by_name_and_cause(read, content, message):
    with pytest.raises(InputError, match=r"edges\.txt: ") as refusal:
        read(content)
    assert message in str(refusal.value)


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        load_graph(str(tmp_path / "absent.txt"))
    with pytest.raises(InputError, match="cannot be read"):
        load_graph(tmp_path)


def test_damage_only_ever_gives_a_graph_or_a_refusal(read):
    samples = [
        b"% bip positive\n% 3 2 2\n1 1 1 5\n2 1 1 6\n2 2 1 7\n",
        b'source,target,weight\n"a b",c,1.5\nc,d,2\n',
        b"# Nodes: 3 Edges: 2\n0\t1\n1\t2\n",
        zipped(CLEAN),
        tarred({"out.x": CLEAN.encode()}),
    ]
    random, outcomes = np.random.default_rng(0), set()
    for attempt in range(1500):
        damaged = bytearray(samples[attempt % len(samples)])
        for position in random.integers(len(damaged) - 3, size=random.integers(1, 4)):
            byte = random.choice([*b' \n\t,;"#%-09', random.integers(256)])
            damaged[position : position + 1] = bytes([byte]) * random.integers(3)
        try:
            outcomes.add(read(bytes(damaged)).edges > 0)
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


@pytest.mark.parametrize(
    ("name", "nodes", "edges", "directed", "weight"),
    [
        ("wiki-Vote.txt", 7115, 103_689, True, 103_689),
        ("soc-Slashdot0902.txt.gz", 82_168, 948_464 - 78_303, True, 948_464 - 78_303),
        ("hep.txt", 15_233, 31_398 - 22, False, 58_891 - 39),
        ("download.tsv.mit.tar.bz2", 96, 2539, False, 1_086_404),
    ],
)
def test_real_files_give_their_published_counts(real_data, name, nodes, edges, directed, weight):
    if not (real_data / name).exists():
        pytest.skip(f"WOLFEPACK_DATA does not hold {name}")
    graph = load_graph(real_data / name)
    assert (graph.nodes, graph.edges, graph.directed) == (nodes, edges, directed)
    assert graph.total_weight == weight


@pytest.mark.parametrize(
    "content",
    [
        "sep=;\n1;2;1,5\n2;10;2\n",
        "Friends, as of 2020;;\nby Ann\n;;\nNode 1;Node 2;Weight (kg)\n1;2;1,500\n2;10;2,0\n",
        "user_a,user_b,w,note\n1,2,1.5,x;y\n2,10,2,\n",
        "me,you,weight\n1,2,150 %\n2,10,2\n",
        ",source,target,weight\n0,1,2,1.5\n1,2,10,2\n",
        '"from" "to" "weight"\n"1" 1 2 1.5\n"2" 2 10 2\n',
        "source\ttarget\tnote\tweight\n1\t2\t\t1.5\n2\t10\tno idea\t2\n",
        "1,\t2,\t1.5\n2,\t10,\t2\n",
        "1\t\t2\t\t1.5\n2\t\t10\t\t2\n",
        "1 2 {'weight': 1.5, 'day': 3}\n2 10 {'weight': np.float64(2.0)}\n",
        "\ufeff1 2 1.5\n\ufeff2 10 2\n\x1a",
    ],
    ids=range(11),
)
def test_files_as_people_and_programs_write_them_give_the_same_graph(read, content):
    assert read(content).fingerprint == read(CLEAN).fingerprint


@pytest.mark.parametrize(
    "content", ["u v\nv w\n", "node1 node2\nnode3 node4\n", "a b\nu v\n", "a b\t1\nb c\t1\n"]
)
def test_nodes_named_like_headings_are_nodes(read, content):
    assert read(content).edges == 2


def test_a_name_with_a_space_may_come_late_in_a_file_of_tabs(read):
    assert ("New York", "a") in arcs(read("a\tb\n" * 300 + "New York\ta\n"))


@pytest.mark.parametrize(
    "time", ["1289241911.72836", "1082040961000", "2020-01-31", "31/01/2020", "20200131", "1.2e+09"]
)
def test_no_kind_of_time_is_a_weight(read, time):
    graph = read(f"1,2,{time}\n2,3,{time}\n3,4,0\n")
    assert (graph.weights, graph.edges) == (None, 3)
    assert "holds times" in graph.notices[0]


RING = "".join(f"{node} {(node + 1) % 30}\n" for node in range(30))


@pytest.mark.parametrize(
    ("content", "notice"),
    [
        ("".join(f"{n} {n + 1} {20 * n}\n" for n in range(1, 30)), "looks like times"),
        ("1 2 2019\n2 3 1998\n", "looks like times"),
        ("source,target,stars\n1,2,5\n", "weight=stars"),
        ("friend other\n1 2\n", "header=false"),
        ("cat dog\na b\nb c\nc a\n", "header=true"),
        ("3 2\n1 2\n1 3\n", "header=true"),
        ("1 2.0\n2 3.0\n", "ids=text"),
        ("ann 2.0\n2 bo\n", "'2.0' is also written"),
        ("Zo\u00eb Al\nZoe\u0308 Bo\n", "is also written"),
        ("1082040961 1 2\n1082040981 2 3\n", "source=2,target=3"),
        ("#a,b\nc,d\n", "line 1 for a comment"),
        ("1 2 0\n2 3 1\n", "1 edge of weight 0"),
        ("# Nodes: 3 Edges: 1\n10 20\n", "declares 3 nodes"),
        ("Zoë Al\n".encode("cp1252"), "Windows-1252"),
        ("0,1,1\n1,0,0\n1,0,0\n", "as a matrix"),
    ],
    ids=range(15),
)
def test_whatever_is_in_doubt_gets_a_notice(read, content, notice):
    assert notice in " ".join(read(content).notices)


@pytest.mark.parametrize("header", ["33 30\n", "# Nodes: 33 Edges: 30\n"])
def test_declared_isolated_nodes_stay(read, header):
    graph = read(header + RING)
    assert (graph.labels.to_pylist(), graph.edges) == (list(map(str, range(33))), 30)


def test_an_adjacency_matrix_is_not_taken_for_edges(read):
    matrix = np.ones((5, 5), int) - np.eye(5, dtype=int)
    assert read("\n".join(",".join(map(str, row)) for row in matrix)).edges == 10


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("30 90\n" + RING, "line 1: declares 90 edges but lists 30"),
        ("# Nodes: 2 Edges: 2\n1 2\n2 3\n", "line 1: declares 2 nodes but names 3"),
        ("source target weight day\n1 2 5 7\n2 3 8\n", "line 3: has 3 fields where line 1 has 4"),
        ("source,target\n1,2\nsource,target\n2,3\n", "line 3: repeats the header"),
        ("source,target,type\n1,2,Directed\n2,3,Undirected\n", "line 3: mixes directed and"),
        ("source,target,weight\n1,2,3\nTotal,,3\n", "line 3: field 2 is blank"),
        ("1\t2\t5\n" * 300 + "2\t\t5\n", "line 301: field 2 is blank"),
    ],
    ids=range(7),
)
def test_contradictions_are_refused_at_their_line(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
