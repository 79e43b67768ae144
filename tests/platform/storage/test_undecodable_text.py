"""A Latin-1 name, as `os.listdir` gives it, anywhere on the way to a stored and shown result."""

import json
import os
from pathlib import Path

import pytest

import wolfepack as wp
from commands import query, wolfepack
from wolfepack_machine.text import encodable, encodable_json, real_path

NAME = os.fsdecode(b"caf\xe9")
SPELLED = r"caf\udce9"
PLUG_IN = """
import wolfepack

class Broken(wolfepack.Solver):
    def steps(self, objective, constraint):
        yield wolfepack.Step(constraint.start(), 0.0)
        raise ValueError("caf\\udce9 \\0 \\ud800")
"""
SOLVERS = [f"{NAME}.py:Broken", "pga"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The current folder, with a graph and a plug-in that have such names."""
    monkeypatch.chdir(tmp_path)
    try:
        Path(f"{NAME}.csv").write_text("source,target\na,b\nb,c\n")
    except OSError:
        pytest.skip("this file system takes only UTF-8 names")
    Path(f"{NAME}.py").write_text(PLUG_IN)
    return tmp_path


def test_spelling_can_be_undone_for_a_path_and_reaches_inside_json():
    assert encodable(f"é{NAME}") == f"é{SPELLED}"
    assert real_path(SPELLED) == Path(NAME)
    tree = {NAME: [f"\\{NAME}", "😀"]}
    assert json.loads(encodable_json(json.dumps(tree))) == {SPELLED: [f"\\{SPELLED}", "😀"]}


def test_a_run_on_such_a_file_is_stored_found_and_repeated(folder):
    home = {"workspace": NAME, "wait": False}
    failed, finished = wp.run("revenue", f"{NAME}.csv", SOLVERS, budget=2, **home)
    assert (failed.status, finished.status) == ("failed", "finished")
    assert SPELLED in failed.error
    assert Path(finished.spec["dataset"]["source"]).name == f"{NAME}.csv"
    found = wp.load_runs(NAME, where=[f"solver~{NAME}", f"dataset.source~{NAME}"])
    assert found["run_id"].to_pylist() == [failed.run_id]
    assert len(wp.load_trajectories(found)) == 1
    assert wp.repeat(finished.run_id, **home).allocation().equals(finished.allocation())


@pytest.mark.slow
def test_in_such_a_folder_runs_reach_mlflow_and_every_command_shows_them(folder, monkeypatch):
    (folder / NAME).mkdir()
    (folder / "plain").symlink_to(NAME)
    for suffix in ("csv", "py"):
        Path(f"{NAME}.{suffix}").rename(f"{NAME}/{NAME}.{suffix}")
    monkeypatch.chdir(NAME)
    runs = wp.run("revenue", f"{NAME}.csv", SOLVERS, budget=2, workspace="w", experiment=NAME)
    assert (SPELLED,) in query(folder / "plain/w", "SELECT name FROM experiments")
    assert len(list(Path("w/mlflow-artifacts").rglob("solution.parquet"))) == 2
    for arguments in (["runs"], ["runs", "show", runs[0].run_id], ["report"]):
        assert SPELLED in wolfepack(*arguments, "--workspace", "w").stdout
    wolfepack("runs", "--workspace", "w", "--export", f"{NAME}.out.csv")
    assert SPELLED in Path(f"{NAME}.out.csv").read_text()
    line = wolfepack("runs", "--workspace", "w", "--json").stdout.splitlines()[0]
    assert Path(json.loads(line)["solution"]).exists()


@pytest.mark.slow
def test_such_a_sweep_is_tracked_drawn_and_merged_under_one_name(folder):
    grid = {"name": NAME, "objective": "revenue", "budget": 2, "solver": SOLVERS}
    runs = wp.sweep(grid | {"dataset": [f"{NAME}.csv", "karate-club"]}, workspace=NAME)
    assert runs["status"].to_pylist().count("finished") == 2
    assert runs["mlflow_run_id"].null_count == 0
    wp.report(NAME, sweep=NAME, figures="figures")
    assert list(Path("figures").glob("revenue-on-caf-udce9*.pdf"))
    assert wp.merge(NAME, "all").added == 4
    assert len(list(Path("all/studies").iterdir())) == 1
