"""What release 0.1.0 (commit 5934d09) wrote to disk still opens, and means the same.

That commit ran make_stored_data_0_1.py, which left stored_data.tar.gz: a run, a failed run, a
certified sweep and a scaling experiment in a workspace, their inputs, and a cache with one graph
store. The MLflow database and the reports are left out, and paths and the host's name are replaced.
stored_data.json is what the same commit read back. Never write either with later code.
"""

import hashlib
import json
import tarfile
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import wolfepack

HERE = Path(__file__).with_name("0.1")
RELEASED = json.loads((HERE / "stored_data.json").read_text())
RUNS = RELEASED["runs"]
TRIALS = sorted(name for name, row in RUNS.items() if row["sweep"])

pytestmark = pytest.mark.usefixtures("project")


def released_part(row, released):
    return {key: row[key] for key in released}


def contents(folder, pattern):
    files = (path for path in folder.rglob(pattern) if path.is_file())
    return {path: hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def test_every_row_comes_back_with_its_released_values(project):
    rows = {row["run_id"]: row for row in wolfepack.load_runs().to_pylist()}
    assert rows.keys() == RUNS.keys()
    assert sorted(row["status"] for row in rows.values()) == ["failed", *["finished"] * 5]
    for name, row in rows.items():
        row["started"] = str(row["started"])
        for key in ("trajectory", "solution"):
            row[key] = Path(row[key]).relative_to(project).as_posix()
        assert released_part(row, RUNS[name]) == RUNS[name]


def test_every_trajectory_comes_back_with_its_released_values():
    steps = wolfepack.load_trajectories(wolfepack.load_runs()).to_pylist()
    for name, released in RELEASED["steps"].items():
        own = [step for step in steps if step["run_id"] == name]
        assert own
        assert {key: [step[key] for step in own] for key in released} == released


@pytest.mark.parametrize("name", RUNS)
def test_a_stored_run_shows_its_spec_and_solution(name, command, printed):
    (run,) = printed(f"runs show {name}")
    spec = json.loads(RUNS[name]["spec"])
    assert released_part(run["spec"], spec) == spec
    assert (run["value"], run["error"]) == (RUNS[name]["value"], RUNS[name]["error"])
    best = max(pq.read_table(run["solution"]).to_pylist(), key=lambda row: row["x"])
    lines = command(f"runs show {name}").partition("largest x")[2].splitlines()
    assert best["node"] in [line.split()[0] for line in lines if line.strip()]


def test_the_sweep_finds_nothing_left_to_do(project):
    planned = wolfepack.sweep("sweep.yaml", dry_run=True)
    assert sorted(planned["run_id"].to_pylist()) == TRIALS
    assert set(planned["status"].to_pylist()) == {"finished"}

    before = contents(project / "workspace", "*.parquet")
    runs = wolfepack.sweep("sweep.yaml").to_pylist()
    assert {run["run_id"]: run["certified"] for run in runs} == {
        name: RUNS[name]["certified"] for name in TRIALS
    }
    assert contents(project / "workspace", "*.parquet") == before


@pytest.mark.parametrize("kind", RELEASED["trials"])
def test_a_trial_keeps_its_id(kind):
    released = RELEASED["trials"][kind]
    planned = wolfepack.sweep(released["sweep"], dry_run=True)
    assert planned["run_id"].to_pylist() == released["ids"]


def test_the_report_draws_the_runs_and_the_scaling_experiment():
    page = wolfepack.report().read_text()
    for shown in ("florentine-families", "edges.csv", "shrunken-fw", "Lost its footing"):
        assert shown in page
    assert "les-miserables" in page, "Only the scaling experiment has this graph."


def test_the_report_draws_the_sweep_or_the_scaling_experiment_alone(project):
    (study,) = (project / "workspace" / "scaling").glob("*.parquet")
    for choice, shown, left_out in (
        ({"sweep": "certified"}, "florentine-families", "les-miserables"),
        ({"study": study.stem}, "les-miserables", "florentine-families"),
    ):
        page = wolfepack.report(**choice).read_text()
        assert shown in page
        assert left_out not in page


def test_the_store_opens_and_gives_the_same_graph(project, monkeypatch):
    ((source, released),) = RELEASED["store"].items()
    # A graph this small is stored only under a tight budget, so here it can only have been found.
    monkeypatch.delenv("WOLFEPACK_MEMORY", raising=False)
    stored = wolfepack.load_graph(source)
    assert stored.stored.folder.is_relative_to(project / "cache")
    assert {key: getattr(stored, key) for key in released} == released

    monkeypatch.setenv("WOLFEPACK_CACHE", str(project / "empty"))
    fresh = wolfepack.load_graph(source)
    assert fresh.stored is None
    assert fresh.fingerprint == released["fingerprint"]
    assert fresh.labels.to_pylist() == stored.labels.to_pylist()
    assert (fresh.to_scipy() != stored.to_scipy()).nnz == 0


def test_the_store_is_listed_with_its_size(printed):
    (store,) = printed("datasets stores")
    ((_, released),) = RELEASED["store"].items()
    assert released["fingerprint"].startswith(store["id"])
    assert (store["nodes"], store["edges"]) == (250, 9000)


def test_the_fixture_names_no_real_machine(project):
    with tarfile.open(HERE / "stored_data.tar.gz") as archive:
        assert {(entry.uname, entry.gname) for entry in archive} == {("", "")}
    specs = [json.loads(path.read_text()) for path in project.rglob("spec.json")]
    assert {(spec["folder"], spec["hardware"]["host"]) for spec in specs} == {
        ("/project", "example")
    }
