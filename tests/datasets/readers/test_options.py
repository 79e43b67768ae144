"""What the user can say about a dataset, and what loading says back."""

import logging
import os
import threading

import networkx as nx
import pandas as pd
import pytest

from graph_files import Listener, arcs, zipped
from wolfepack import InputError, Observer, load_graph
from wolfepack.problems.datasets import describe_dataset, load_dataset
from wolfepack.problems.making import make_problem
from wolfepack.problems.request import TrialRequest
from wolfepack.problems.sources import DatasetCache

CALLS = 'when,Caller,callee,"min, total",weight\n2001,a,b,5,1\n2002,b,c,7,2\n'
MINUTES = {("a", "b"): 5, ("b", "c"): 7}


@pytest.fixture
def calls(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "calls.csv").write_text(CALLS)
    return "calls.csv"


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("source=caller,target=CALLEE,weight=min, total", MINUTES),
        ("source=2, target=3, weight=4", MINUTES),
        ("source=Caller,target=callee", {("a", "b"): 1, ("b", "c"): 2}),
        ("source=caller,target=callee,weight=None", {("a", "b"): 1, ("b", "c"): 1}),
        ("source=callee,target=caller,weight=4,directed=yes", {("b", "a"): 5, ("c", "b"): 7}),
    ],
)
def test_columns_are_named_in_the_text_and_its_source_reloads_them(
    calls, tmp_path, options, expected
):
    dataset = load_dataset(f"{calls}:{options}", None, 0, Observer(), "graph")
    assert arcs(dataset.data) == expected
    os.chdir(tmp_path.parent)
    assert load_graph(dataset.source).fingerprint == dataset.data.fingerprint


@pytest.mark.parametrize(
    "source", ["karate-club", "powerlaw:nodes=50", "calls.csv:source=2,target=3"]
)
def test_a_source_reloads_the_direction_that_was_asked_for(calls, source):
    dataset = load_dataset(source, True, 3, Observer(), "graph")
    assert dataset.data.directed
    assert load_graph(dataset.source).fingerprint == dataset.data.fingerprint


def test_keywords_name_columns_of_files_tables_and_networks(calls):
    columns = {"source": "caller", "target": "callee", "weight": "min, total"}
    assert arcs(load_graph(calls, **columns)) == MINUTES
    assert arcs(load_graph(pd.read_csv(calls), **columns)) == MINUTES
    assert arcs(load_graph(pd.DataFrame([["b", "a"]]), source=1, target=0, directed=True)) == {
        ("a", "b"): 1
    }
    network = nx.Graph([("a", "b", {"min": 5, "weight": 1}), ("b", "c", {"min": 7})])
    assert arcs(load_graph(network, weight="min")) == MINUTES


def test_options_settle_what_a_file_leaves_open(read):
    assert arcs(read("Юг Яр\n".encode("cp1251"), encoding="cp1251")) == {("Юг", "Яр"): 1}
    assert arcs(read("cat dog\na b\n", header=True)) == {("a", "b"): 1}
    assert arcs(read("source target\n", header=False)) == {("source", "target"): 1}
    assert read("3 2\n1 2\n1 3\n", header=True).edges == 2
    assert arcs(read(zipped({"a.txt": "1 2\n", "b.txt": "3 4\n"}), member="b.txt")) == {
        ("3", "4"): 1
    }
    assert read("1 2 1082040961\n", weight=3).total_weight == 1082040961
    assert read("1 2 -1\n2 3 friend\n", weight="none").total_weight == 2
    assert arcs(read("1082040961 1 2\n", source=2, target=3)) == {("1", "2"): 1}
    assert read("# a b stars\n1 2 4\n", weight="stars").total_weight == 4
    assert read("0 1 2\n1 0 3\n2 3 0\n", format="edges").total_weight == 5


def test_a_file_whose_name_looks_like_options_is_that_file(read):
    assert read("1 2\n", "run:weight=3.txt").edges == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("calls.csv:source=who", "no column 'who'; choose from when, Caller"),
        ("calls.csv:source=2,target=9", "no column '9'"),
        ("calls.csv:source=2,target=caller", "must be different columns"),
        ("calls.csv:wieght=4", "did you mean 'weight'"),
        ("calls.csv:weight=", "with a value"),
        ("calls.csv:header=maybe", "header should be a valid boolean"),
        ("calls.csv:encoding=zip", "no encoding 'zip'"),
        ("calls.csv:format=dot", "no format 'dot'"),
        ("absent.csv:weight=3", "absent.csv: there is no such file"),
    ],
)
def test_a_bad_option_is_refused(calls, text, message):
    with pytest.raises(InputError, match=message):
        load_graph(text)


def test_a_load_says_what_was_read_and_done(tmp_path, caplog):
    (path := tmp_path / "e.csv").write_text("source,target,Count\na,b,2\na,b,1\nb,c,1\nc,c,1\n")
    line = (
        "Read e.csv (edge list): 3 nodes, 2 undirected edges, weights from column Count; "
        "1 loop dropped, 1 repeat merged."
    )
    load_dataset(path, None, 0, listener := Listener(), "graph")
    assert listener.notices == [line, "Dropped 1 self-loop."]
    with caplog.at_level(logging.INFO, "wolfepack"):
        load_graph(path)
    assert [record.levelname for record in caplog.records if record.message == line] == ["INFO"]
    facts = describe_dataset(str(path), None, Observer())[1]
    assert (
        facts.items() >= {"weight_column": "Count", "loops_dropped": 1, "repeats_merged": 1}.items()
    )


def test_a_loaded_dataset_is_used_again_in_silence(tmp_path):
    (path := tmp_path / "m.csv").write_text("1,2\n2,0\n")
    datasets, listener = DatasetCache(), Listener()
    matrix = datasets.load(TrialRequest(objective="revenue", dataset=path), "matrix", listener)
    graph = datasets.load(TrialRequest(objective="revenue", dataset=path), "graph", listener)
    assert (graph.data.total_weight, graph.name) == (2, matrix.name)
    path.unlink()
    listener.notices.clear()
    assert (
        datasets.load(TrialRequest(objective="max-cut", dataset=path, seed=1), "graph", listener)
        is graph
    )
    assert listener.notices == []


def test_a_loaded_catalog_graph_brings_its_settings(real_data):
    datasets = DatasetCache()
    request = TrialRequest(objective="revenue", dataset="infectious", directed=True)
    datasets.load(request, "graph", Observer())
    problem = make_problem(request, Observer(), datasets)
    assert (problem.objective.q, set(problem.constraint.upper)) == (0.7, {20})
    assert problem.constraint.budget == 0.2 * 20 * problem.objective.dimension


def test_a_square_matrix_is_described_as_a_graph(tmp_path):
    (path := tmp_path / "m.csv").write_text(",b,a\na,2,0\nb,0,0\n")
    facts = describe_dataset(f"matrix:{path}", None, Observer())[1]
    assert facts.items() >= {"rows": 2, "nodes": 2, "directed": True, "total_weight": 2}.items()


def test_a_pipe_is_read(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    threading.Thread(target=path.write_text, args=["1 2\n2 3\n"]).start()
    assert load_graph(path).edges == 2
