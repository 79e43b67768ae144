"""One table, saved by real writers in many ways, is read one way; and every cure is followed."""

import itertools
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from graph_files import Listener, arcs
from wolfepack import InputError, load_graph, load_matrix
from wolfepack.problems.datasets import load_dataset

PATH = {("ann", "bo"): 2, ("bo", "cy"): 3, ("cy", "di"): 5}
PLAIN = dict.fromkeys(PATH, 1)
NUMBERED = {("21", "22"): 1, ("22", "23"): 1, ("23", "24"): 1}


@pytest.fixture
def load(tmp_path):
    def load(content, options="", wanted="graph", name="t.csv"):
        if content is not None:
            (tmp_path / name).write_text(content)
        source = f"{tmp_path / name}:{options}".removesuffix(":")
        return load_dataset(source, None, 0, Listener(), wanted).data

    return load


def cures(text):
    return re.findall(r"FILE:([\w=,]*\w)", text)


def pairs(graph):
    return {frozenset(ends): weight for ends, weight in arcs(graph).items()}


def random_edges(random, naming, weights):
    network = nx.gnm_random_graph(count := int(random.integers(7, 25)), 2 * count, seed=random)
    name = {"ids": lambda node: 10**10 + 7 * node, "small": int, "words": "né{}".format}[naming]
    draw = {
        "none": lambda: (),
        "whole": lambda: (int(random.integers(1, 9)),),
        "real": lambda: (round(random.random() + 0.1, 4),),
    }[weights]
    rows = [(name(u), name(v), *draw()) for u, v in network.edges()]
    return rows, {frozenset(map(str, row[:2])): (*row, 1)[2] for row in rows}


WRITERS = {
    "t.csv": lambda frame, path, **how: frame.to_csv(path, **how),
    "t.tsv": lambda frame, path, **how: frame.to_csv(path, sep="\t", **how),
    "e.csv": lambda frame, path, **how: frame.to_csv(path, sep=";", decimal=",", **how),
    "t.xlsx": lambda frame, path, **how: frame.to_excel(path, **how),
}
SAVINGS = [
    {"index": index, "header": header} for index in (True, False) for header in (True, False)
]


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("naming", ["ids", "small", "words"])
def test_edges_come_back_from_pandas_with_or_without_index_and_header(tmp_path, load, name, naming):
    headings = [None, ["source", "target", "weight"], ["payer", "payee", "amount"]]
    cases = itertools.product(["none", "whole", "real"], headings, SAVINGS)
    cases = [case for case in cases if case[2]["header"] or case[1] is None]
    for seed, (weights, columns, how) in enumerate(cases[:: 1 if name == "t.csv" else 5]):
        rows, expected = random_edges(np.random.default_rng(seed), naming, weights)
        frame = pd.DataFrame(rows, columns=columns and columns[: len(rows[0])])
        WRITERS[name](frame, tmp_path / name, **how)
        graph = load(None, name=name)
        if pairs(graph) != expected:
            # Only 0, 1 above a list that might well start with that edge has two readings.
            assert (naming, columns, how) == ("small", None, {"index": False, "header": True})
            graph = load(None, cures(graph.notices[0])[0], name=name)
        assert pairs(graph) == expected, (weights, columns, how)


@pytest.mark.parametrize("naming", ["ids", "small", "words"])
@pytest.mark.parametrize("weights", ["none", "whole", "real"])
def test_edges_come_back_from_frames_parquet_and_arrays(tmp_path, naming, weights):
    rows, expected = random_edges(np.random.default_rng(1), naming, weights)
    bare = pd.DataFrame(rows)
    named = bare.set_axis(["payer", "payee", "amount"][: bare.shape[1]], axis=1)
    sources = [
        bare,
        named,
        named.sample(frac=1, random_state=0),
        named.astype({"payer": "category"}),
    ]
    if weights != "none":
        sources.append(named.set_index(["payer", "payee"])["amount"])
    sources[2].to_parquet(tmp_path / "t.parquet")
    np.save(tmp_path / "records.npy", np.rec.fromrecords(rows, names=list(named.columns)))
    sources += [tmp_path / "t.parquet", tmp_path / "records.npy"]
    if naming != "words":
        array = np.array(rows)
        np.savetxt(tmp_path / "t.txt", array)
        np.save(tmp_path / "rows.npy", array)
        np.save(tmp_path / "columns.npy", array.T)
        more = {"edge_weight": array[:, 2]} if weights != "none" else {}
        np.savez(tmp_path / "pyg.npz", edge_index=array.T[:2], x=np.eye(3), **more)
        sources += [array, array.T, named.astype({"payee": float})]
        sources += [tmp_path / name for name in ("t.txt", "rows.npy", "columns.npy", "pyg.npz")]
    graphs = list(map(load_graph, sources))
    assert pairs(graphs[0]) == expected
    assert {graph.fingerprint for graph in graphs} == {graphs[0].fingerprint}


@pytest.mark.parametrize("name", [*WRITERS, "t.parquet", "frame"])
def test_an_adjacency_matrix_is_matched_by_name(tmp_path, name):
    for seed, naming in enumerate(["words", "ids", "words"]):
        rows, expected = random_edges(random := np.random.default_rng(seed), naming, "real")
        network = nx.Graph()
        network.add_weighted_edges_from(rows)
        source = nx.to_pandas_adjacency(network).sample(frac=1, axis=1, random_state=random)
        if name != "frame":
            write = WRITERS.get(
                name, lambda frame, path: frame.rename(columns=str).to_parquet(path)
            )
            write(source, tmp_path / name)
            source = tmp_path / name
        graph = load_graph(source)
        assert (pairs(graph), graph.directed) == (expected, False)
        assert np.array_equal(load_matrix(source), graph.to_scipy().toarray())


@pytest.mark.parametrize("name", WRITERS)
def test_matrices_come_back_from_pandas_with_or_without_index_and_header(tmp_path, name):
    namings = [None, "w{}".format, lambda at: 501 + at]
    cases = itertools.product([(4, 6), (9, 5), (6, 6)], ["bits", "whole", "real"], namings, SAVINGS)
    for seed, (shape, kind, naming, how) in enumerate(list(cases)[:: 3 if name == "t.csv" else 7]):
        values = np.random.default_rng(seed).random(shape)
        values = {"bits": values.round().astype(int), "whole": (10 * values).astype(int)}.get(
            kind, values.round(4)
        )
        axes = [naming and [naming(at + 20 * axis) for at in range(shape[axis])] for axis in (0, 1)]
        WRITERS[name](pd.DataFrame(values, *axes), tmp_path / name, **how)
        assert np.array_equal(load_matrix(tmp_path / name), values), (shape, kind, naming, how)


@pytest.mark.parametrize(
    ("content", "expected", "other"),
    [
        ("0,1\n21,22\n22,23\n23,24\n", NUMBERED, NUMBERED | {("0", "1"): 1}),
        ("0,1\n1,2\n", {("0", "1"): 1, ("1", "2"): 1}, {("1", "2"): 1}),
        ("who,whom\n21,22\n22,23\n23,24\n", NUMBERED, NUMBERED | {("who", "whom"): 1}),
        (
            "0,1,3\n1,2,4\n2,3,5\n",
            {("0", "1"): 3, ("1", "2"): 4, ("2", "3"): 5},
            {("1", "3"): 1, ("2", "4"): 1, ("3", "5"): 1},
        ),
        (
            "21 22.0\n2.2e+01 23\n23 24\n",
            NUMBERED,
            {("21", "22.0"): 1, ("2.2e+01", "23"): 1, ("23", "24"): 1},
        ),
        ("source,target\n#a,b\nb,#c\n", {("#a", "b"): 1, ("#c", "b"): 1}, {("#c", "b"): 1}),
        ("source,target\n#a,b\nb,c\n", {("b", "c"): 1}, {("#a", "b"): 1, ("b", "c"): 1}),
        (
            "a b c\nb c d\nc d e\n",
            dict.fromkeys(map(tuple, ["ab", "ac", "bc", "bd", "cd", "ce"]), 1),
            {("a", "b"): 1, ("b", "c"): 1, ("c", "d"): 1},
        ),
        (
            "user_id,item_id\n1,1\n1,2\n",
            {("left:1", "right:1"): 1, ("left:1", "right:2"): 1},
            {("1", "2"): 1},
        ),
    ],
    ids=["numbered", "edge 0 1", "words", "path", "floats", "tags", "comment", "lists", "sides"],
)
def test_of_two_readings_one_is_taken_and_the_option_for_the_other_works(
    load, content, expected, other
):
    graph = load(content)
    assert arcs(graph) == expected
    assert other in [arcs(load(content, cure)) for cure in cures(" ".join(graph.notices))]


@pytest.mark.parametrize(
    ("content", "expected", "other"),
    [
        ("0,1,2,3,4\n1,0,0,1,1\n0,1,1,0,0\n", (2, 5), (3, 5)),
        ("site,71,72,75\na,1.0,0.5,0.0\nb,2.0,0.0,1.5\n", (2, 3), (3, 3)),
        ("site,71,72,75\n4,1.0,0.5,0.0\n2,2.0,0.0,1.5\n", (2, 3), (2, 4)),
        ("0,0.5,1.5\n1,0.25,1.0\n2,3.5,2.0\n3,1.0,1.0\n", (4, 2), (4, 3)),
        ("site,71.0,72.0,75.0\na,1.0,0.5,0.0\nb,2.0,0.0,1.5\n", (2, 3), (3, 3)),
        ("a,20,30,50\nb,1,2,3\nc,4,1,1\n", (3, 3), (2, 3)),
    ],
    ids=["numbered", "pivot", "pivot of ids", "index", "float ids", "large first row"],
)
def test_the_same_goes_for_the_margins_of_a_matrix(load, content, expected, other):
    matrix = load(content, wanted="matrix")
    assert matrix.shape == expected
    assert [load(content, cure, "matrix").shape for cure in cures(" ".join(matrix.notices))] == [
        other
    ]


@pytest.mark.parametrize(
    ("content", "option", "sums"),
    [
        ('a,"1,500"\nb,"2,000"\n', "decimal", [3500, 3.5]),
        ("a;1.500\nb;2.000\n", "decimal", [3500, 3.5]),
        ("1,,2,2,2\n3,4,5,0,0\n", "blank", [19]),
        ("3 3\n5 6 7\n1\n1\n2\n1 2\n1\n2\n", "format", [4]),
        ("3\n1 2 3\n1 0 0\n0 2 0\n0 0 4\n", "format", [7]),
    ],
    ids=["comma", "point", "blank", "set cover", "BoxQP"],
)
def test_every_cure_in_a_refusal_gives_its_reading(load, content, option, sums):
    with pytest.raises(InputError) as refusal:
        load(content, wanted="matrix")
    assert refusal.value.option == option
    assert [
        load(content, cure, "matrix").values.sum() for cure in cures(str(refusal.value))
    ] == sums


@pytest.mark.parametrize(
    "content", ["Ann Lee Bo Xi\nBo Xi Cy Wu\n", "New York Reno\nReno Los Angeles\n"]
)
def test_names_with_spaces_are_refused_with_no_option_to_misread_them(load, content):
    with pytest.raises(InputError, match=r"names held spaces; put each name in quotes") as refusal:
        load(content)
    assert "=" not in str(refusal.value)
    assert load(re.sub(r"(Ann|Bo|Cy|New|Los) \w+", r'"\g<0>"', content)).edges == 2


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (",who,whom\n0,ann,bo\n1,bo,cy\n2,cy,di\n", PLAIN),
        (",Unnamed: 0,who,whom,kg\n0,4,ann,bo,2\n1,7,bo,cy,3\n2,9,cy,di,5\n", PATH),
        (
            "id,day,who,whom,kg\n7,2020-01-01,ann,bo,2\n8,2020-01-02,bo,cy,3\n9,2020-01-02,cy,di,5\n",
            PATH,
        ),
        ("Ties\n\nwho;whom;kg\nann;bo;2\nbo;cy;3\ncy;di;5\n", PATH),
        ("ann,bo,{'weight': 2}\nbo,cy,{'day': 1, 'weight': 3}\ncy,di,\"{'weight': 5}\"\n", PATH),
        ("ann knows bo\nbo knows cy\ncy likes di\n", PLAIN),
        ("ann knows bo .\nbo knows cy .\ncy likes di .\n", PLAIN),
        ("ann,bo,kin\nbo,cy,work\ncy,di,kin\n", PLAIN),
        ("who,whom,\n21,22,0\n22,23,1\n23,24,2\n", NUMBERED),
        ("kg,who,whom\n2,ann,bo\n3,bo,cy\n5,cy,di\n", PATH),
        ('u,v,note,w\nann,bo,"old,\n\nfriends",2\nbo,cy,5" tall,3\ncy,di,,5\n', PATH),
        ("21 pp 22\n22 pd 23\n23 pp 24\n", NUMBERED),
        ("Quelle;Ziel;Gewicht\nann;bo;2\nbo;cy;3\ncy;di;5\n", PATH),
    ],
    ids=range(13),
)
def test_the_ends_are_found_among_other_columns(load, content, expected):
    assert arcs(load(content)) == expected


@pytest.mark.parametrize(
    "content", ["1.1 1.10\n1.10 2.0\n", "1e3 1000\n1000 2e5\n", "007 7\n7 8\n"]
)
def test_names_that_only_look_like_floats_stay_apart(load, content):
    assert sorted(load(content).labels.to_pylist()) == sorted(set(content.split()))


def test_names_that_differ_only_in_case_get_a_notice(load):
    assert "'Ann' and 'ann' are two nodes" in load("ann,bo\nbo,Ann\n").notices[0]


def test_a_dirty_cell_is_refused_and_does_not_change_the_reading(load):
    for content in ("who,whom,kg\na,b,2\nb,c,some\nc,d,1\n", ",a,b\na,0,1\nb,some,0\n"):
        with pytest.raises(InputError, match=r"line 3: .* is 'some'"):
            load(content)
    with pytest.raises(InputError, match="line 1: the weight is 'some'"):
        load("a,b,some\nb,c,1\nc,d,1\n")


def test_ids_too_long_for_their_floats_get_a_notice():
    frame = pd.DataFrame({"source": [1, 2], "target": np.array([2, 2**25], np.float32)})
    assert "lost their last digits" in load_graph(frame).notices[0]


@pytest.mark.parametrize(
    ("word", "directed"),
    [
        ("Dirigé", True),
        ("Non dirigé", False),
        ("Gerichtet", True),
        ("Ungerichtet", False),
        ("No dirigida", False),
        ("Ориентированное", True),
        ("无向", False),
    ],
)
def test_a_direction_is_read_in_any_language_from_any_table(tmp_path, word, directed):
    frame = pd.DataFrame({"Source": ["a", "b"], "Target": ["b", "c"], "Type": word, "Id": [0, 1]})
    frame.to_csv(tmp_path / "t.csv", index=False)
    assert [load_graph(each).directed for each in (frame, tmp_path / "t.csv")] == [directed] * 2


def test_a_direction_that_is_not_known_gets_a_notice(load):
    content = "Source,Target,Type,Id\na,b,Suunnattu,0\n"
    assert load(content, cures(load(content).notices[0])[0]).directed


def test_two_sides_are_the_same_from_a_list_and_from_a_pivot():
    random = np.random.default_rng(0)
    ratings = pd.DataFrame(random.integers(1, 9, (40, 3)), columns=["userId", "movieId", "rating"])
    ratings = ratings.drop_duplicates(["userId", "movieId"])
    pivot = ratings.pivot(index="userId", columns="movieId", values="rating")
    graph = load_graph(ratings)
    assert np.array_equal(graph.to_scipy()[: graph.left, graph.left :].toarray(), pivot.fillna(0))
    assert load_graph(pivot, bipartite=True).identity == graph.identity


def test_sides_that_share_no_name_keep_their_names_and_still_count_in_the_identity(load):
    content = "user,item,weight\nann,jam,2\nbo,jam,1\n"
    one = load(content)
    two = load(content, cures(" ".join(one.notices))[0])
    assert (one.left, two.left, two.labels) == (None, 2, one.labels)
    assert one.identity == one.fingerprint == two.fingerprint != two.identity


def test_a_crosstab_is_matched_by_name_though_some_nodes_lack_a_row_or_a_column():
    graph = load_graph(pd.crosstab(pd.Series(["a", "b", "c"]), pd.Series(["b", "c", "d"])))
    assert (graph.directed, arcs(graph)) == (True, dict.fromkeys(map(tuple, ["ab", "bc", "cd"]), 1))


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_only_rounding_is_forgiven_in_a_symmetric_matrix(scale, dtype):
    upper = np.triu(np.random.default_rng(0).random((6, 6)), 1).astype(dtype) * dtype(scale)
    upper += np.triu(np.full((6, 6), scale / 7, dtype), 1)
    nearly = upper + np.where(upper > 0, np.nextafter(upper, dtype(np.inf)), 0).T
    for directed in (None, False):
        graph = load_graph(nearly, directed=directed)
        assert (graph.directed, graph.total_weight) == (False, pytest.approx(upper.sum(), 1e-5, 0))
    assert load_graph(upper + 1.001 * upper.T).directed
    assert load_graph(np.array([[0, 10**7], [10**7 + 1, 0]])).directed


def test_an_edge_listed_both_ways_counts_once_despite_rounding(load):
    assert load("a b 0.30000000000000004\nb a 0.3\n").total_weight == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["$1.5", "$ 2", "-$3"], [1.5, 2, -3]),
        (["1,5 €", "1.200,25 €"], [1.5, 1200.25]),
        (["1,200.5", "3,000", "0.125"], [1200.5, 3000, 0.125]),
        (["$1,200", "$800"], [1200, 800]),
        (["1,200", "0.5"], [1200, 0.5]),
        (["1.200.000", "1.500"], [1.2e6, 1500]),
        (["1 200,5", "1'000", "12\u202f000"], [1200.5, 1000, 12000]),
        (["12,34,567.5", "1"], [1234567.5, 1]),
        (["True", "FALSE"], [1, 0]),
    ],
    ids=lambda value: str(value[0]),
)
def test_numbers_are_read_as_people_write_them(load, cells, expected):
    content = "name,amount\n" + "".join(f'n{at},"{cell}"\n' for at, cell in enumerate(cells))
    assert load(content, wanted="matrix").values.ravel().tolist() == expected


@pytest.mark.parametrize(
    "cells", [["$1", "€1"], ["1,200.5", "1,5"], ["1,20.5", "1"], ["1.2.3", "1"]]
)
def test_numbers_that_contradict_each_other_are_refused(load, cells):
    with pytest.raises(InputError, match=r"line [23]: field 2 is"):
        load(
            "name,amount\n" + "".join(f'n{at},"{cell}"\n' for at, cell in enumerate(cells)),
            wanted="matrix",
        )


def test_blank_cells_of_a_pivot_are_zeros_unless_that_is_refused(load):
    content = "site,a,b,c,d\nx,1.5,,,\ny,,0,,\nz,,,,2\n"
    matrix = load(content, wanted="matrix")
    assert matrix.dense().tolist() == [[1.5, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 2]]
    with pytest.raises(InputError, match="line 2: field 3"):
        load(content, cures(matrix.notices[0])[0], "matrix")


def test_a_blank_triangle_mirrors_the_other(load):
    graph = load(",a,b,c\na,,,\nb,2,,\nc,1,3,\n")
    assert (graph.directed, arcs(graph)) == (False, {("a", "b"): 2, ("a", "c"): 1, ("b", "c"): 3})


@pytest.mark.parametrize(
    ("options", "option", "near"),
    [
        ("source=payer,target=payeee", "target", "payee"),
        ("weight=Amont", "weight", "amount"),
        ("format=gefx", "format", "gexf"),
        ("bipartit=true", "bipartit", "bipartite"),
    ],
)
def test_a_misspelt_name_gets_its_nearest_match(load, options, option, near):
    with pytest.raises(InputError, match=f"did you mean '{near}'") as refusal:
        load("payer,payee,amount\n1,2,3\n", options)
    assert refusal.value.option == option
