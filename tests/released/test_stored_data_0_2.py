"""What release 0.2.0 (commit 795cb56) wrote to disk still opens, and means the same.

That commit ran make_stored_data_0_2.py, which left stored_data.tar.gz: stopped runs with their
checkpoints, a suite's trials and stored results, a certified sweep, a run that MLflow is still
owed, an index and a graph store. stored_data.json is what the same commit read back, and how it
ended the stopped runs when it was left alone. Never write either with later code.
"""

import json
from pathlib import Path

import pytest

import wolfepack
from commands import query
from released.packing import rewrite, rows_and_steps
from wolfepack.storage.run_table import RunTable

RELEASED = json.loads((Path(__file__).with_name("0.2") / "stored_data.json").read_text())
RUNS = RELEASED["runs"]

pytestmark = pytest.mark.usefixtures("project")


@pytest.fixture
def release():
    return "0.2"


@pytest.fixture
def in_place(project):
    """The project as it would be had it been made here, so that its specs lead to its files."""
    rewrite(project / "workspace", {"/project": str(project)})


def assert_holds(found, released):
    assert found.keys() == released.keys()
    for run_id, columns in released.items():
        assert {name: found[run_id][name] for name in columns} == columns


def test_every_row_and_trajectory_comes_back_with_its_released_values(project):
    for piece in project.glob("workspace/index/*.parquet"):
        piece.unlink()
    found = rows_and_steps(project)
    assert_holds(found["runs"], RUNS)
    assert_holds(found["steps"], RELEASED["steps"])


def test_the_index_gives_the_same_rows_with_no_row_read(project, monkeypatch):
    monkeypatch.setattr(RunTable, "find", lambda *_: pytest.fail("A row was read from its file."))
    assert_holds(rows_and_steps(project)["runs"], RUNS)


@pytest.mark.slow
@pytest.mark.usefixtures("in_place")
@pytest.mark.parametrize("name", RELEASED["stopped"])
def test_a_stopped_run_goes_on_from_its_checkpoint_to_the_released_answer(name):
    released = RELEASED["stopped"][name]
    run = wolfepack.resume(released["run_id"], wait=False)
    assert (run.run_id, run.status) == (released["run_id"], "finished")
    assert run.resumed_from > 0
    assert run.value == pytest.approx(released["value"], rel=1e-9)
    assert (run.iterations, run.oracle_calls) == (released["iterations"], released["oracle_calls"])


@pytest.mark.slow
@pytest.mark.usefixtures("in_place")
def test_a_run_on_files_with_a_start_is_repeated():
    run_id = RELEASED["owed"]["run_id"]
    again = wolfepack.repeat(run_id, wait=False)
    assert again.value == pytest.approx(RUNS[run_id]["value"], rel=1e-9)


@pytest.mark.slow
def test_the_run_that_mlflow_was_owed_reaches_it(project):
    run_id = RELEASED["owed"]["run_id"]
    assert RUNS[run_id]["mlflow_run_id"] is None
    wolfepack.sync()
    [row] = wolfepack.load_runs(where=f"run_id={run_id}").to_pylist()
    final = "SELECT run_uuid, value FROM metrics WHERE key = 'final_value'"
    assert (row["mlflow_run_id"], row["value"]) in query(project / "workspace", final)
    assert not list(project.glob("workspace/pending/[!.]*.json"))


@pytest.mark.slow
def test_the_suite_finds_its_trials_done_and_its_stored_results_valid():
    result = wolfepack.run_suite("mine.yaml", ["pga", "climb.py:Climb"], wait=False)
    assert result.runs["run_id"].to_pylist() == RELEASED["suite"]["run_ids"]
    assert all(
        str(row["started"]) == RUNS[row["run_id"]]["started"] for row in result.runs.to_pylist()
    )
    assert result.results == RELEASED["suite"]["results"]
    assert all("stored" in row for row in result.results)


@pytest.mark.parametrize("kind", RELEASED["trials"])
def test_a_trial_keeps_its_id(kind):
    released = RELEASED["trials"][kind]
    planned = wolfepack.sweep(released["sweep"], dry_run=True)
    assert planned["run_id"].to_pylist() == released["ids"]


def test_the_store_opens_and_gives_the_same_graph(project):
    ((source, released),) = RELEASED["store"].items()
    stored = wolfepack.load_graph(source)
    assert stored.stored.folder.is_relative_to(project / "cache")
    assert {key: getattr(stored, key) for key in released} == released
