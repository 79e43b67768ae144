"""Values, groups and labels go by name, from whatever kind of file or object."""

import tracemalloc

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import wolfepack
from graph_files import Listener
from problems import example
from wolfepack import InputError
from wolfepack.problems.inputs import Inputs
from wolfepack.problems.request import TrialRequest
from wolfepack.problems.sources import Sources

WRITERS = {
    "v.csv": lambda frame, path: frame.to_csv(path, index=False),
    "indexed.csv": lambda frame, path: frame.to_csv(path),
    "v.xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "v.parquet": lambda frame, path: frame.to_parquet(path),
    "named.parquet": lambda frame, path: frame.set_index(frame.columns[0]).to_parquet(path),
}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def inputs_of(names):
    return example("revenue", nx.path_graph(names)).inputs


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("nodes", [["d", "c", "b", "a"], [40, 7, 300, 12]], ids=["words", "ids"])
def test_costs_and_groups_follow_their_names_in_any_file(name, nodes):
    order, network = [2, 0, 3, 1], nx.path_graph(nodes)
    costs = pd.DataFrame({"shop": nodes, "size": [9, 9, 8, 8], "cost": [1, 2, 3, 4]}).iloc[order]
    WRITERS[name](costs, name)
    assert example("revenue", network, f"budget:costs={name}").constraint.weights.tolist() == [
        1,
        2,
        3,
        4,
    ]
    WRITERS[name](pd.DataFrame({"shop": nodes, "region": list("nnss")}).iloc[order], name)
    groups = example("revenue", network, f"partition:file={name}").constraint
    assert groups.maximize_linear(np.array([2.0, 1, 3, 4])).tolist() == [1, 0, 0, 1]


@pytest.mark.parametrize(
    "content",
    [
        "7,2\n9,3\n5,1\n",
        "node,cost\n7.0,2\n9.0,3\n5.0,1\n",
        "7,9,5\n2.0,3.0,1.0\n",
        ",0\n7,2\n9,3\n5,1\n",
    ],
    ids=["no header", "floats", "one row", "series"],
)
def test_numeric_ids_are_names_and_not_values(tmp_path, content):
    (tmp_path / "c.csv").write_text(content)
    problem = example("revenue", nx.path_graph([5, 7, 9]), "budget:costs=c.csv")
    assert problem.constraint.weights.tolist() == [1, 2, 3]


def test_one_file_gives_both_bounds_and_a_blank_leaves_the_usual_one(tmp_path):
    (tmp_path / "b.csv").write_text("node,lower,upper\nc,1,\na,,0\n")
    inputs = inputs_of("abc")
    assert inputs.vector("lower", "b.csv", fill=0).tolist() == [0, 0, 1]
    assert inputs.vector("upper", "b.csv", fill=5).tolist() == [0, 5, 5]
    with pytest.raises(InputError, match="no entry for 'b'"):
        inputs.vector("upper", "b.csv")
    with pytest.raises(InputError, match="2 columns of numbers"):
        inputs.vector("The start", "b.csv", fill=0)


def test_a_stored_solution_gives_its_column_x():
    pd.DataFrame({"node": ["1", "0"], "x": [0.5, 0.25], "rounded": [1, 0]}).to_parquet("s.parquet")
    assert inputs_of([0, 1]).vector("The start", "s.parquet", fill=0).tolist() == [0.25, 0.5]


def test_series_frames_and_dicts_are_matched_by_name():
    values, inputs = {"c": 3, "a": 1, "b": 2}, inputs_of("abc")
    series = pd.Series(values)
    for given in (values, series, series.to_frame(), series.reset_index()):
        assert inputs.vector("upper", given).tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("alpha,1\nbeat,2\n", "lists 'beat'.*did you mean 'beta'"),
        ("alpha,1\n", "no entry for 'beta'"),
        ("node,cost\nalpha,1\nbeta,\n", "no entry for 'beta'"),
    ],
)
def test_a_missing_or_unknown_name_is_shown(tmp_path, content, message):
    (tmp_path / "c.csv").write_text(content)
    with pytest.raises(InputError, match=message):
        example("revenue", nx.path_graph(["alpha", "beta"]), "budget:costs=c.csv")


def test_each_side_of_a_two_sided_table_takes_its_own_values(tmp_path):
    (tmp_path / "r.csv").write_text("userId,movieId\n1,1\n1,2\n2,3\n")
    (tmp_path / "credits.csv").write_text("movieId,credit\n3,100\n1,1\n2,10\n")
    (tmp_path / "costs.csv").write_text("userId,cost\n2,5\n1,4\n")
    problem = example("set-cover:credits=credits.csv", "r.csv", "budget:costs=costs.csv")
    assert [problem.objective.value(x) for x in np.eye(2)] == [11, 100]
    assert problem.constraint.weights.tolist() == [4, 5]


@pytest.mark.parametrize(
    "index", [pd.date_range("2020", periods=3), pd.MultiIndex.from_product([["a"], [1, 2, 3]])]
)
def test_a_frame_and_a_series_name_their_rows_alike(index):
    inputs = example("set-cover", pd.DataFrame(np.ones((3, 2)), index)).inputs
    assert inputs.vector("upper", pd.Series([1, 2, 3], index)[::-1]).tolist() == [1, 2, 3]


def test_a_kernels_columns_are_matched_to_its_rows(tmp_path):
    (tmp_path / "k.csv").write_text(",c,a,b\na,0,4,1\nb,1,1,3\nc,2,0,1\n")
    value = example("softmax", "k.csv").objective.value(np.ones(3))
    assert value == pytest.approx(np.log(np.linalg.det([[4, 1, 0], [1, 3, 1], [0, 1, 2]])))


def test_a_polytopes_misspelt_heading_is_not_taken_by_position(tmp_path):
    (tmp_path / "p.csv").write_text("beta,alpah,limit\n1,0,1\n")
    with pytest.raises(InputError, match="did you mean 'alpha'"):
        example("revenue", nx.path_graph(["alpha", "beta"]), "polytope:file=p.csv")


def test_an_objective_never_takes_its_labels_from_another_graph():
    inputs = Inputs(Sources(TrialRequest(dataset=nx.path_graph("xyz")), listener := Listener()))
    inputs.data("matrix", "revenue")
    inputs.name_variables(wolfepack.Revenue(nx.path_graph("abc")))
    assert inputs.variables == ["a", "b", "c"]
    assert "keep their own names" in listener.notices[-1]


def test_a_benchmarks_file_brings_its_other_numbers(tmp_path):
    (tmp_path / "q.in").write_text("2\n1 2\n0 -3\n-3 0\n")
    (tmp_path / "cover.txt").write_text("2 2\n5 7\n1 1\n2 1 2\n")
    assert example("quadratic", "q.in:format=boxqp").objective.value(np.ones(2)) == 0
    cover = example("set-cover", "cover.txt:format=orlib", "budget:costs=dataset")
    assert cover.constraint.weights.tolist() == [5, 7]


@pytest.mark.parametrize("constraint", ["budget", "box", "groups:count=10", "partition:count=10"])
def test_a_problem_on_a_stored_graph_holds_nothing_as_long_as_its_nodes(monkeypatch, constraint):
    monkeypatch.setenv("WOLFEPACK_MEMORY", "8MiB")
    graph = wolfepack.load_graph("powerlaw:nodes=400000,edges=400000")
    example("revenue", graph, constraint)
    tracemalloc.start()
    try:
        example("revenue", graph, constraint)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert graph.stored
    assert peak < 4 * graph.nodes


@pytest.mark.parametrize(
    "empty", [{}, pd.Series(dtype=float), "node,x\n", "node,lower,upper", ",0\n"], ids=repr
)
def test_values_for_no_names_leave_every_variable_its_usual_one(tmp_path, empty):
    if isinstance(empty, str):
        (tmp_path / "v.csv").write_text(empty)
        empty = "v.csv"
    inputs = inputs_of("abc")
    for what in "The start", "lower", "upper":
        assert inputs.vector(what, empty, fill=np.arange(3.0)).tolist() == [0, 1, 2]
    with pytest.raises(InputError, match="no entry for 'a'"):
        inputs.vector("upper", empty)


@pytest.mark.parametrize("content", ["a,lots\n", "node,x\na,lots\n", ""])
def test_a_mistake_in_a_short_file_is_not_taken_for_a_header(tmp_path, content):
    (tmp_path / "v.csv").write_text(content)
    with pytest.raises(InputError, match=r"v\.csv"):
        inputs_of("abc").vector("upper", "v.csv", fill=1)


@pytest.mark.parametrize(
    "kind", ["Annotated[np.ndarray, wp.ByVariable]", "Annotated[float, wp.ByVariable] | None"]
)
@pytest.mark.parametrize("content", ["7,2\n9,3\n5,1\n", "node,age,price\n9,8,3\n5,8,1\n7,8,2\n"])
def test_a_plug_in_can_say_that_its_option_is_by_variable(tmp_path, kind, content):
    (tmp_path / "p.csv").write_text(content)
    (tmp_path / "sales.py").write_text(
        "from typing import Annotated\nimport numpy as np\nimport wolfepack as wp\n"
        f"def sales(graph, price: {kind}):\n    return wp.Modular(price)\n"
    )
    problem = example("sales.py:sales:price=p.csv", nx.path_graph([5, 7, 9]))
    assert problem.objective.evaluate(np.zeros(3))[1].tolist() == [1, 2, 3]


def test_credits_go_to_the_columns_where_the_rows_have_the_same_names(tmp_path):
    (tmp_path / "r.csv").write_text("userId,movieId\na,b\nb,a\nb,b\n")
    (tmp_path / "credits.csv").write_text("movieId,credit\na,1\nb,10\n")
    cover = example("set-cover:credits=credits.csv", "r.csv").objective
    assert [cover.value(x) for x in np.eye(2)] == [10, 11]


def test_a_few_names_are_found_in_a_large_graph_without_a_string_for_each_node():
    inputs = example("revenue", "powerlaw:nodes=200000,edges=200000").inputs
    name = inputs.labels(7, 8)[0].as_py()
    inputs.vector("lower", {name: 1}, fill=0)
    tracemalloc.start()
    try:
        lower = inputs.vector("lower", {name: 1}, fill=0)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert np.flatnonzero(lower).tolist() == [7]
    # A string and its place in a list take over 50 bytes.
    assert peak < 30 * len(lower)
