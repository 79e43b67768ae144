"""Listing, filtering, exporting and repeating stored runs."""

import csv
import json
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from typer.testing import CliRunner

import wolfepack
from wolfepack import InputError
from wolfepack.cli import app
from wolfepack.storage.workspace import Workspace

pytestmark = pytest.mark.slow

HOSTILE = ["=1+1", "</script>", "@SUM(A1)", "-2+3", "\x1b[31m[bold]red"]


def command(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    root = tmp_path_factory.mktemp("browsing")
    solvers = ["two-phase", "pga:step=sqrt,scale=0.5", "pga:step=sqrt,scale=10"]
    runs = [
        run
        for budget in ("5%", "10%")
        for run in wolfepack.run("revenue", "karate-club", solvers, budget=budget, workspace=root)
    ]
    return root, runs


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("solver=pga", [1, 2, 4, 5]),
        ("solver != PGA", [0, 3]),
        ("solver=pga:step=sqrt,scale=10", [2, 5]),
        (["solver.scale<1", "budget=10 %"], [4]),
        ("solver.scale=1e1", [2, 5]),
        ("solver.scale=null", [0, 3]),
        ("problem~BUDGET=5", [0, 1, 2]),
        ("started>2001-01-01", [0, 1, 2, 3, 4, 5]),
        ("dataset=' OR 1=1 --", []),
    ],
)
def test_conditions_pick_runs_by_columns_and_by_the_spec(stored, where, expected):
    root, runs = stored
    found = wolfepack.load_runs(root, where=where)["run_id"].to_pylist()
    assert found == [runs[index].run_id for index in expected]


def test_runs_sort_by_several_keys(stored):
    root, runs = stored
    table = wolfepack.load_runs(root, sort="problem,-value", where="solver=pga")
    expected = sorted((r for r in runs if "pga" in r.solver), key=lambda r: (r.problem, -r.value))
    assert table["run_id"].to_pylist() == [run.run_id for run in expected]
    assert table["solution"].to_pylist() == [str(run.solution) for run in expected]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": "valeu>1"}, "did you mean 'value'"),
        ({"where": "value"}, "KEY=VALUE"),
        ({"where": "value>big"}, "compares numbers"),
        ({"sort": "-secnds"}, "did you mean 'seconds'"),
        ({"sweep": "none"}, "no sweep"),
    ],
)
def test_a_bad_query_is_refused(stored, options, message):
    with pytest.raises(InputError, match=message):
        wolfepack.load_runs(stored[0], **options)


def test_the_command_lists_shows_and_exports(stored, tmp_path):
    root, runs = stored
    best = max(runs, key=lambda run: run.value)
    listed = command("runs", "--workspace", root, "--sort", "-value", "--limit", 1).stdout
    assert [run for run in runs if run.run_id[-8:] in listed] == [best]
    shown = command("runs", "show", best.run_id[-8:], "--workspace", root).stdout
    assert best.mlflow_run_id in shown
    assert "objective.q" in shown
    lines = command("runs", "--workspace", root, "--json").stdout.splitlines()
    assert lines == [run.to_json() for run in runs]

    command("runs", "--workspace", root, "--export", tmp_path / "all.parquet")
    assert pq.read_table(tmp_path / "all.parquet").equals(wolfepack.load_runs(root))
    command("runs", "--workspace", root, "--steps", "--export", tmp_path / "steps.csv")
    steps = pd.read_csv(tmp_path / "steps.csv").groupby("run_id")
    values = pq.read_table(best.trajectory)["value"].to_pylist()
    assert steps.get_group(best.run_id)["value"].tolist() == pytest.approx(values, rel=1e-14)


def test_over_a_thousand_runs_are_listed_and_their_labels_stay_text(stored, tmp_path):
    root, runs = stored
    workspace = Workspace(shutil.copytree(root, tmp_path / "copy"))
    model = workspace.find(runs[0].run_id)
    for number in range(1100):
        label = HOSTILE[number % len(HOSTILE)]
        workspace.enter(replace(model, run_id=f"x{number}", sweep=label, solver=label, value=-1.5))
    lines = command("runs", "--workspace", workspace.root, "--json").stdout.splitlines()
    assert len({json.loads(line)["run_id"] for line in lines}) == 1106
    listed = command("runs", "--workspace", workspace.root, "--sort", "value").stdout
    assert "\\x1b[31m[bold]red" in listed

    command("runs", "--workspace", workspace.root, "--export", tmp_path / "runs.csv")
    with (tmp_path / "runs.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["sweep"]]
    assert {row["solver"] for row in rows} == {
        "'=1+1",
        "'@SUM(A1)",
        "'-2+3",
        HOSTILE[1],
        HOSTILE[4],
    }
    assert {row["value"] for row in rows} == {"-1.5"}


def test_a_damaged_or_newer_row_is_named(stored, tmp_path, caplog):
    row = Path(shutil.copytree(stored[0] / "table", tmp_path / "table"), "odd.parquet")
    row.write_bytes(b"PAR1")
    assert len(wolfepack.load_runs(tmp_path)) == len(stored[1])
    assert f"Skipping {row}, which is damaged" in caplog.text
    pq.write_table(pa.table({"a": [1]}, metadata={"wolfepack.format_version": "99"}), row)
    with pytest.raises(InputError, match="upgrade Wolfepack"):
        wolfepack.load_runs(tmp_path)


def test_a_run_repeats_from_anywhere_until_its_files_change(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("edges.txt").write_text("a b\nb c\nc a\nc d\n")
    Path("costs.csv").write_text("node,cost\nd,1\nc,2\nb,3\na,4\n")
    settings = {"directed": True, "upper": 3, "constraint": "budget:costs=costs.csv", "seed": 7}
    [first] = wolfepack.run("revenue:q=0.7", "edges.txt", "boosted-pga", **settings)
    monkeypatch.chdir(tmp_path.parent)
    again = wolfepack.repeat(first.mlflow_run_id)
    assert again.run_id != first.run_id
    assert (again.problem, again.instance, again.solver) == (
        first.problem,
        first.instance,
        first.solver,
    )
    assert again.solution.read_bytes() == first.solution.read_bytes()
    assert "bit for bit" in command("runs", "repeat", first.run_id).stderr

    (tmp_path / "edges.txt").write_text("a b\nb c\nc a\nd c\n")
    with pytest.raises(InputError, match=r"edges\.txt is not what it was"):
        wolfepack.repeat(first.run_id)
    (tmp_path / "costs.csv").unlink()
    with pytest.raises(InputError, match=r"costs\.csv has changed or gone"):
        wolfepack.repeat(first.run_id)
