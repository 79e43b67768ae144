"""`report`, from a real workspace to its files."""

import json
import re
import shutil

import pytest

import wolfepack
from made_up import scaling_study
from wolfepack.analysis.reporting import report
from wolfepack.storage.files import write_table

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    for solvers, iterations in ((["shrunken-fw", "pga:step=sqrt"], 5), (["pga:step=sqrt"], 20)):
        wolfepack.run("revenue", "karate-club", solvers, iterations=iterations, workspace=folder)
    return folder


def first_table(page):
    panel = re.search(r'id="panel-0-0">(.*?)</script>', page.read_text(encoding="utf-8"))[1]
    table = next(block for block in json.loads(panel)["blocks"] if "rows" in block)
    titles = [column["title"] for column in table["columns"]]
    return [dict(zip(titles, row, strict=True)) for row in table["rows"]]


def test_runs_of_other_lengths_are_not_averaged_like_seeds(workspace):
    rows = first_table(report(workspace))
    assert {row["Solver"]: row["Steps"] for row in rows} == {
        "shrunken-fw": 5,
        "pga:step=sqrt,iterations=5": 5,
        "pga:step=sqrt,iterations=20": 20,
    }
    values = wolfepack.load_runs(workspace)["value"].to_pylist()
    assert [row["Value"] for row in rows] == sorted(values, reverse=True)
    assert all(0 < row["Certified"] <= 1 for row in rows)


def test_chosen_runs_go_to_a_page_and_to_figures(workspace, tmp_path):
    output, figures = tmp_path / "new" / "page.html", tmp_path / "figures"
    page = report(workspace, where="solver=shrunken-fw", output=output, figures=figures)
    assert page == output
    assert [row["Solver"] for row in first_table(page)] == ["shrunken-fw"]
    stems = [{path.stem for path in figures.glob(f"*.{kind}")} for kind in ("pdf", "png")]
    assert stems[0] == stems[1]
    assert "revenue-on-karate-club-budget-20--value-by-iteration" in stems[0]


def test_a_workspace_of_scaling_studies_alone_has_a_report(tmp_path):
    (tmp_path / "scaling").mkdir()
    for name in ("first", "second"):
        write_table(scaling_study(name, f"{name}-graph"), tmp_path / "scaling" / f"{name}.parquet")
    assert first_table(report(tmp_path))[0]["Dataset"] == "second-graph"
    assert "second-graph" not in report(tmp_path, study="first").read_text(encoding="utf-8")
    with pytest.raises(wolfepack.InputError, match="did you mean 'first'"):
        report(tmp_path, study="firts")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workspace": "nowhere"}, "There are no results in"),
        ({"where": ["solver=two-phase"]}, "No run meets solver=two-phase"),
        ({"sweep": "steps"}, "There is no sweep"),
        ({"study": "any"}, "make one with 'wolfepack scale'"),
        ({"output": "notes.txt"}, "does not end in .html"),
        ({"output": "notes.txt/page.html"}, "another place with --output"),
        ({"figures": "notes.txt"}, "another place with --figures"),
    ],
)
def test_bad_input_gets_its_cure(workspace, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    (notes := tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(wolfepack.InputError, match=message):
        report(**{"workspace": workspace} | options)
    assert (list(tmp_path.iterdir()), notes.read_text()) == ([notes], "mine")


def test_an_interrupted_report_leaves_the_last_one_whole(workspace, tmp_path, monkeypatch):
    def half_written(_, file):
        file.write("<!doctype html>")
        raise KeyboardInterrupt

    page = report(workspace, output=tmp_path)
    before = page.read_bytes()
    monkeypatch.setattr("wolfepack.analysis.reporting.write_page", half_written)
    with pytest.raises(KeyboardInterrupt):
        report(workspace, output=page)
    assert (list(tmp_path.iterdir()), page.read_bytes()) == ([page], before)


def test_an_edited_graph_is_another_problem_and_a_new_seed_is_not(workspace, tmp_path):
    folder, graph = shutil.copytree(workspace, tmp_path / "results"), tmp_path / "edges.txt"
    options = {"solver": "frank-wolfe", "iterations": 2, "workspace": folder}
    for seed, edges in enumerate(("a b\nb c\n", "a b 9\nb c 9\n")):
        graph.write_text(edges)
        wolfepack.run("revenue", graph, **options)
        wolfepack.run("revenue", "powerlaw:nodes=30,edges=60", seed=seed, **options)
    rows = first_table(report(folder, where="solver=frank-wolfe"))
    assert [(row["Problems"], row["Runs"]) for row in rows] == [(3, 4)]
