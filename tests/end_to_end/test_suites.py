"""A user's suite from its file to its tables, on Ray; records; and merging its workspace."""

import shutil
from dataclasses import replace

import pytest

import wolfepack
from commands import json_lines, query
from commands import wolfepack as command
from wolfepack.storage.workspace import Workspace

pytestmark = pytest.mark.slow

SUITE = """\
call_limit: 40
iterations: 100
seeds: [0, 1]
defaults: {objective: max-cut, constraint: box}
problems:
  - {label: ring, dataset: ring.txt, RING}
  - {label: star, dataset: star.txt, optimum: 3}
"""
SOLVER = """\
import numpy as np
from wolfepack import Solver, Step

class Alternate(Solver):
    def steps(self, objective, constraint):
        x = np.arange(objective.dimension) % 2.0
        yield Step(x, objective.value(x))
"""


class Notices(wolfepack.Observer):
    def __init__(self):
        self.said = []

    def notice(self, text):
        self.said.append(text)


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    """The folder of a suite that has stored results and has been run, and what that printed."""
    folder = tmp_path_factory.mktemp("suite")
    files = {"ring.txt": "0 1\n1 2\n2 3\n3 0\n", "star.txt": "0 1\n0 2\n0 3\n", "mine.py": SOLVER}
    for name, text in (files | {"cuts.yaml": SUITE.replace("RING", "optimum: 4")}).items():
        (folder / name).write_text(text)
    recorded = command("suite", "record", "cuts.yaml", "--solver", "Old=boosted-pga", cwd=folder)
    assert recorded.returncode == 0, recorded.stderr
    done = command(
        *("suite", "run", "cuts.yaml", "--solver", "Ours=mine.py:Alternate"),
        *("--solver", "boosted-pga", "--workspace", "runs", "--output", "paper", "--json"),
        cwd=folder,
    )
    assert done.returncode == 0, done.stderr
    return folder, {row["solver"]: row for row in json_lines(done.stdout)}


@pytest.fixture
def again(first, tmp_path, monkeypatch):
    """Runs a copy of that suite with another value for the ring. No trial is left to do."""
    monkeypatch.chdir(shutil.copytree(first[0], tmp_path / "copy"))

    def run(ring, **options):
        (tmp_path / "copy" / "cuts.yaml").write_text(SUITE.replace("RING", ring))
        solver = {"Ours": "mine.py:Alternate"}
        return wolfepack.run_suite("cuts.yaml", solver, workspace="runs", **options)

    monkeypatch.setattr("wolfepack.suites.driver.save_figures", lambda *_: None)
    return run


def test_one_command_gives_standings_tables_and_figures(first):
    folder, standings = first
    # Every other node is all 4 edges of the ring, and 2 of the star's 3.
    assert standings["Ours"]["gap"] == pytest.approx((0 + 1 / 3) / 2)
    assert (standings["Ours"]["reached"], standings["Ours"]["calls"]) == (1, 1)
    assert "| star | 3" in (folder / "paper" / "results.md").read_text()
    for name in ("results.tex", "report.html", "targets-reached-by-oracle-call.pdf"):
        assert (folder / "paper" / name).stat().st_size


def test_a_stored_result_is_that_of_a_trial_but_for_its_time(first):
    stored, fresh = first[1]["Old"], first[1]["boosted-pga"]
    assert stored["gap"] == pytest.approx(fresh["gap"], abs=1e-9)
    assert stored["calls"] == fresh["calls"] <= 40
    assert (stored["seconds"], fresh["seconds"] > 0) == (None, True)


def test_a_beaten_record_is_announced(again):
    observer = Notices()
    result = again("best_known: 3", observer=observer)
    assert result.records == {"ring": 4}
    assert any("A new record: Ours reached 4 on ring" in text for text in observer.said)
    assert result.results[0]["Published"] == 3
    assert "Too few problems" in result.verdict


def test_a_record_that_its_point_does_not_bear_out_is_not_announced(again):
    workspace, observer = Workspace("runs"), Notices()
    for run in map(workspace.find, workspace.run_ids()):
        if run.problem == "ring":
            workspace.enter(replace(run, value=5.0))
    assert again("best_known: 4", observer=observer).records == {}
    assert any("checked again it does not beat 4" in text for text in observer.said)


def test_no_file_of_an_earlier_comparison_is_left_to_mislead(again, tmp_path):
    for name in ("critical-difference-diagram.pdf", "notes.tex"):
        (tmp_path / name).write_text("earlier")
    again("optimum: 4", output=tmp_path)
    assert (tmp_path / "notes.tex").exists()
    assert not (tmp_path / "critical-difference-diagram.pdf").exists()


def test_a_beaten_optimum_is_an_error(again):
    with pytest.raises(wolfepack.RunError, match=r"reached 4 on ring, whose proved optimum is 3\."):
        again("optimum: 3")


def test_a_problem_that_changes_needs_a_new_version(again):
    with pytest.raises(wolfepack.InputError, match=r"ring has changed .* 'version: 2'"):
        again("upper: 0.5")


def test_merging_keeps_each_trial_once_and_prefers_one_that_finished(first, tmp_path):
    whole = Workspace(first[0] / "runs")
    ids = whole.run_ids()
    laptop, cluster = (Workspace(shutil.copytree(whole.root, tmp_path / name)) for name in "ab")
    for run_id in ids[5:]:
        laptop.discard(run_id)
    for run_id in ids[:3]:
        cluster.discard(run_id)
    laptop.enter(replace(laptop.find(ids[4]), status="failed", value=None))

    sources, target = [laptop.root, cluster.root], tmp_path / "all"
    assert wolfepack.merge(sources, target) == wolfepack.Merged(added=8, replaced=1, present=1)
    assert wolfepack.merge([*sources, target], target) == wolfepack.Merged(present=10)
    for source in sources:
        shutil.rmtree(source)

    columns = ["run_id", "status", "problem", "solver", "value"]
    merged, expected = (wolfepack.load_runs(at).select(columns) for at in (target, whole.root))
    assert merged.sort_by("run_id") == expected.sort_by("run_id")
    assert wolfepack.load_trajectories(wolfepack.load_runs(target)).num_rows > 8
    assert query(target, "select count(*) from runs where lifecycle_stage = 'active'") == [(9,)]
    wolfepack.report(target, tables=tmp_path / "tables")
    assert "Old" in (tmp_path / "tables" / "comparison--results.md").read_text()


@pytest.mark.parametrize("source", ["nowhere", "", "all"])
def test_merging_what_is_no_other_workspace_changes_nothing(first, tmp_path, monkeypatch, source):
    monkeypatch.chdir(tmp_path)
    sources = [source] if source == "all" else [first[0] / "runs", source]
    with pytest.raises(wolfepack.InputError, match="workspace"):
        wolfepack.merge(sources, "all")
    assert not list(tmp_path.iterdir())
