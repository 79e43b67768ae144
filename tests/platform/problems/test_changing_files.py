"""A file's identity is that of the bytes that were read, whenever it is edited."""

import hashlib
import os
from pathlib import Path

import pandas as pd
import pytest

import wolfepack as wp
from wolfepack.problems import sources
from wolfepack.problems.making import make_problem
from wolfepack.problems.request import TrialRequest
from wolfepack_datasets.readers import packing

EDGES = "source,target,weight\nx,y,{0}\ny,z,{0}\n"
COSTS = "node,cost\nx,{0}\ny,{0}\nz,{0}\n"
PLUGIN = "import wolfepack\nclass Mine(wolfepack.FrankWolfe):\n    note = {}\n"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WOLFEPACK_WORKSPACE", str(tmp_path / "workspace"))
    Path("edges.csv").write_text(EDGES.format(1))
    Path("costs.csv").write_text(COSTS.format(1))


def priced(costs="costs.csv"):
    request = TrialRequest(
        objective="max-cut", dataset="edges.csv", constraint=f"budget:costs={costs}"
    )
    return make_problem(request, wp.Observer())


def test_a_file_that_is_edited_once_it_is_open_is_hashed_as_it_was_parsed(monkeypatch):
    before = priced().spec.instance
    opened = packing.Content.__init__

    def edit_then_parse(content, path, *rest):
        if path.name == "costs.csv":
            path.write_text(COSTS.format(7))
        opened(content, path, *rest)

    monkeypatch.setattr(packing.Content, "__init__", edit_then_parse)
    during = priced()
    assert (during.constraint.weights.tolist(), during.spec.instance) == ([1, 1, 1], before)
    assert priced().spec.instance != before


def test_what_comes_through_a_pipe_is_hashed():
    def piped(cost):
        reading, writing = os.pipe()
        with os.fdopen(writing, "w") as pipe:
            pipe.write(COSTS.format(cost))
        with os.fdopen(reading):
            return list(priced(f"/dev/fd/{reading}").files.values())

    assert piped(2) == [hashlib.sha256(COSTS.format(2).encode()).hexdigest()]


def test_a_file_that_changes_between_two_readings_for_one_problem_is_refused():
    reader = sources.Sources(TrialRequest(), wp.Observer())
    reader.table("costs.csv")
    Path("costs.csv").write_text(COSTS.format(2))
    with pytest.raises(wp.InputError, match="changed while it was being read"):
        reader.table("costs.csv")


def test_a_stored_graph_is_not_taken_for_other_content_of_the_same_size_and_date(monkeypatch):
    monkeypatch.setenv("WOLFEPACK_MEMORY", "1MiB")
    path, weights = Path("large.txt"), []
    for weight in 1, 2:
        path.write_text("".join(f"{k} {k + 1} {weight}\n" for k in range(30_000)))
        os.utime(path, ns=(10**18, 10**18))
        graph = wp.load_graph(path, header=False, format="edges")
        assert graph.stored
        weights.append(graph.total_weight)
    assert weights[1] == 2 * weights[0]


def editing(path, text):
    class Editor(wp.Observer):
        def counted(self, activity, done, total):
            if activity.startswith("Sweep"):
                Path(path).write_text(text)

    return Editor()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "text"),
    [("later.csv", EDGES.format(600)), ("later.csv", ""), ("costs.csv", COSTS.format(9))],
    ids=["dataset", "emptied", "costs"],
)
def test_a_sweep_runs_what_it_planned_or_refuses_it(path, text):
    Path("later.csv").write_text(EDGES.format(6))
    original = Path(path).read_text()
    problems = [
        {"dataset": "edges.csv", "constraint": "box"},
        {"dataset": "later.csv", "constraint": "budget:costs=costs.csv,budget=1"},
    ]
    grid = {"objective": "max-cut", "problems": problems}
    with pytest.raises(wp.InputError, match="so 1 trial was not run"):
        wp.sweep(grid, wait=False, observer=editing(path, text))
    assert wp.load_runs()["value"].to_pylist() == [2]
    Path(path).write_text(original)
    planned = wp.sweep(grid, dry_run=True)
    assert planned["status"].to_pylist() == ["finished", "missing"]


@pytest.mark.slow
def test_a_sweep_keeps_the_file_and_the_code_that_it_read():
    Path("mine.py").write_text(PLUGIN.format(1))
    text = "objective: max-cut\ndataset: edges.csv\nconstraint: box\nsolver: mine.py:Mine\n"
    Path("s.yaml").write_text(text)

    class Editor(wp.Observer):
        def working(self, activity):
            if activity == "Starting Ray":
                Path("s.yaml").write_text("edited")
                Path("mine.py").write_text("raise SystemExit")

    runs = wp.sweep("s.yaml", wait=False, observer=Editor())
    assert runs["status"].to_pylist() == ["finished"]
    assert next(Path("workspace").glob("studies/*/sweep.yaml")).read_text() == text


@pytest.mark.slow
def test_problems_of_one_name_and_solvers_of_one_label_have_their_own_rows():
    for month, weight in ("jan", 1), ("feb", 100):
        Path(month).mkdir()
        Path(month, "edges.csv").write_text(EDGES.format(weight))
    Path("start.csv").write_text("node,x\ny,1\n")
    grid = {
        "objective": "max-cut",
        "constraint": "box",
        "dataset": ["jan/edges.csv", "feb/edges.csv"],
    }
    grid |= {"solver": "pga:iterations=1", "start": [0.5, "start.csv"], "seed": [0, 1]}
    runs = wp.sweep(grid, wait=False)
    board = pd.read_csv(next(Path("workspace").glob("studies/*/leaderboard.csv")))
    assert board[["problem", "solver", "mean_value", "runs"]].values.tolist() == [
        [f"max-cut on edges.csv, box [{month}]", f"pga:iterations=1,start={start}", value, 2]
        for month, weight in (("jan", 1), ("feb", 100))
        for start, value in (("start.csv", 2 * weight), (0.5, weight))
    ]
    assert wp.repeat(runs["run_id"][1].as_py(), wait=False).value == runs["value"][1].as_py()


def test_a_suite_whose_file_changes_as_it_is_loaded_is_refused():
    Path("mine.yaml").write_text("problems: [{label: a, objective: max-cut, dataset: edges.csv}]")

    class Editor(wp.Observer):
        def counted(self, activity, done, total):
            if activity == "Checking trials":
                Path("edges.csv").write_text(EDGES.format(3))

    with pytest.raises(wp.InputError, match="changed as the suite was loaded"):
        wp.run_suite("mine.yaml", observer=Editor())
