"""Sweeps on a real cluster, with real deaths."""

import itertools
import json
import os
import random
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import psutil
import pyarrow.parquet as pq
import pytest
import yaml

import wolfepack as wp
from commands import (
    GATES,
    at_gate,
    free_port,
    json_lines,
    node,
    query,
    start,
    user_environment,
    wait_for,
    wolfepack,
)
from wolfepack.tracking.environment import import_mlflow
from wolfepack.tracking.server import launch

PARENTS = "SELECT run_uuid FROM tags WHERE key = 'mlflow.parentRunId'"


@pytest.fixture(scope="module")
def cluster():
    with node("--head", "--host", "127.0.0.1", "--port", free_port(), "--cores", 2) as head:
        yield head.address


@pytest.fixture
def sweep(tmp_path, cluster):
    """Writes the sweep file, and gives the arguments that run it."""

    def arguments(**settings):
        usual = {"name": "</script>", "objective": "revenue", "dataset": "karate-club"}
        (tmp_path / "s.yaml").write_text(yaml.safe_dump(usual | {"iterations": 10} | settings))
        return ["sweep", tmp_path / "s.yaml", "--address", cluster, "--workspace", tmp_path / "w"]

    return arguments


def gated(gate):
    gate.touch()
    return f"{GATES}:Gated:gate={gate}"


def statuses(workspace):
    """Of the parent runs in MLflow, and of their children."""
    runs = "SELECT status FROM runs WHERE lifecycle_stage = 'active' AND run_uuid"
    kinds = (query(workspace, f"{runs} {test} ({PARENTS})") for test in ("NOT IN", "IN"))
    return [dict(Counter(status for (status,) in rows)) for rows in kinds]


def test_a_sweep_on_a_private_instance_matches_single_runs_and_grows_with_its_file(tmp_path):
    file, workspace = tmp_path / "grid.yaml", tmp_path / "w"
    text = "objective: revenue\ndataset: powerlaw:nodes=300\nsolver: [pga, two-phase]\n"
    text += "certify: yes\niterations: 10\n"
    file.write_text(f"{text}shards: [0, 2]\nseed: [0, 1]\n")
    done = wolfepack("sweep", file, "--workspace", workspace)
    assert done.returncode == 0, done.stderr
    assert "8 run now" in done.stderr
    assert "two-phase" in done.stdout
    first = wp.load_runs(workspace, sweep="grid").to_pylist()
    for run in first:
        graph = wp.load_graph(f"powerlaw:nodes=300,seed={run['seed']}")
        alone = wp.solve(
            wp.Revenue(graph), wp.Budget(10, 600, dimension=300), f"{run['solver']}:iterations=10"
        )
        assert pq.read_table(run["solution"])["x"].to_pylist() == alone.x.tolist()
        assert run["certified"] == run["value"] / run["upper_bound"] > 0.7
    # One bound for each of the two graphs, shared by all of its trials.
    assert len({(run["instance"], run["upper_bound"]) for run in first}) == 2
    assert statuses(workspace) == [{"FINISHED": 1}, {"FINISHED": 8}]
    assert len(list((workspace / "mlflow-artifacts").rglob("report.html"))) == 1

    file.write_text(f"{text}seed: [2, 1, 0]\n")
    lines = json_lines(wolfepack("sweep", file, "--workspace", workspace, "--json").stdout)
    assert sorted(line["seed"] for line in lines) == [0, 0, 1, 1, 2, 2]
    assert wp.load_runs(workspace).to_pylist()[:8] == first
    assert statuses(workspace) == [{"FINISHED": 1}, {"FINISHED": 10}]


def test_after_any_signal_a_sweep_resumes_and_records_each_trial_once(sweep, tmp_path):
    gate, workspace = tmp_path / "gate", tmp_path / "w"
    job = sweep(solver=["pga", "two-phase", gated(gate)], budget=[10, 20, 30])
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGKILL):
        with start(*job) as driver:
            at_gate(gate, 2)
            wait_for(lambda: statuses(workspace) == [{"RUNNING": 1}, {"FINISHED": 4}])
            driver.send_signal(number)
            assert "Traceback" not in driver.communicate(timeout=60)[1]
        assert driver.returncode == (-number if number == signal.SIGKILL else 130)
        kept = wp.load_runs(workspace).to_pylist()
        assert statuses(workspace) == [{"KILLED": 1}, {"FINISHED": 4}]
        for mark in tmp_path.glob("gate.*"):
            mark.unlink()

    gate.unlink()
    # Two at once: one waits for the other, and finds nothing left to do.
    both = [start(*job) for _ in range(2)]
    errors = sorted(
        each.communicate(timeout=200)[1].rpartition("9 trials: ")[2][:9] for each in both
    )
    assert errors == ["0 run now", "5 run now"]
    assert wp.load_runs(workspace).to_pylist()[:4] == kept
    assert statuses(workspace) == [{"FINISHED": 1}, {"FINISHED": 9}]
    assert not list((workspace / "pending").glob("*.json"))


def test_a_killed_worker_costs_nothing_and_a_failing_trial_only_itself(sweep, tmp_path):
    gate, switch, workspace = tmp_path / "gate", tmp_path / "switch", tmp_path / "w"
    switch.touch()
    faults = {"name": f"{GATES}:Faulty", "fault": ["raise", "crash"], "switch": str(switch)}
    job = sweep(solver=[gated(gate), faults, "shrunken-fw"])
    with start(*job, "--json") as driver:
        [worker] = at_gate(gate)
        os.kill(worker, signal.SIGKILL)
        gate.unlink()
        output, errors = driver.communicate(timeout=200)
    runs = {
        line["parameters"].get("solver.fault", line["solver"][-2:]): line
        for line in json_lines(output)
    }
    assert (driver.returncode, len(runs)) == (1, 4)
    assert runs["te"]["value"] == runs["fw"]["value"] > 0
    assert runs["raise"]["error"] == "ArithmeticError: </script>=1+1"
    assert "Traceback" in Path(runs["raise"]["solution"]).with_name("error.txt").read_text()
    assert "lost 3 times" in runs["crash"]["error"]
    assert "2 failed in all" in errors
    assert statuses(workspace) == [{"FAILED": 1}, {"FINISHED": 2, "FAILED": 2}]

    switch.unlink()
    assert wolfepack(*job).returncode == 1
    assert wolfepack(*job, "--retry-failed").returncode == 0
    assert wp.load_runs(workspace)["value"].to_pylist() == [runs["fw"]["value"]] * 4
    assert statuses(workspace) == [{"FINISHED": 1}, {"FINISHED": 4}]


def test_a_server_that_stops_midway_is_caught_up_without_duplicates(sweep, tmp_path):
    gate, port, workspace = tmp_path / "gate", free_port(), tmp_path / "w"
    uri, served = f"http://127.0.0.1:{port}", tmp_path / "server"
    served.mkdir()
    server = ["--backend-store-uri", f"sqlite:///{served}/mlflow.db"]
    server += ["--artifacts-destination", str(served / "files")]
    job = sweep(solver=["pga", gated(gate)], budget=[10, 20, 30])
    with launch(server, port):
        driver = start(*job, "--tracking-uri", uri)
        at_gate(gate, 2)
        wait_for(lambda: statuses(served) == [{"RUNNING": 1}, {"FINISHED": 2}])
    gate.unlink()
    errors = driver.communicate(timeout=200)[1]
    assert (driver.returncode, errors.count("the work goes on into Parquet")) == (0, 1)
    assert wp.load_runs(workspace)["mlflow_run_id"].null_count == 4
    with pytest.raises(wp.RunError, match="5 still to be sent"):
        wp.sync(workspace)

    with launch(server, port):
        notes = {path: path.read_bytes() for path in (workspace / "pending").glob("*.json")}
        assert "Sent 5 runs" in wolfepack("sync", "--workspace", workspace).stdout
        metrics = query(served, "SELECT count(*) FROM metrics")
        # As if that command had died just before it crossed each one off.
        for path, note in notes.items():
            path.write_bytes(note)
        assert (wp.sync(workspace), wp.sync(workspace)) == (5, 0)
        assert query(served, "SELECT count(*) FROM metrics") == metrics
        assert statuses(served) == [{"FINISHED": 1}, {"FINISHED": 6}]
        client = import_mlflow().MlflowClient(uri)
        for run in wp.load_runs(workspace).to_pylist():
            logged = client.get_metric_history(run["mlflow_run_id"], "value")
            values = pq.read_table(run["trajectory"])["value"].to_pylist()
            assert [each.value for each in sorted(logged, key=lambda each: each.step)] == values
            assert len(client.list_artifacts(run["mlflow_run_id"])) == 3


def test_a_run_whose_process_died_is_closed_when_the_workspace_is_next_used(tmp_path):
    gate = tmp_path / "gate"
    job = ["run", "revenue", "--dataset", "karate-club", "--solver", gated(gate)]
    with start(*job, "--workspace", tmp_path) as process:
        at_gate(gate)
        assert len(wp.load_runs(tmp_path)) == 0
        wait_for(lambda: statuses(tmp_path)[0] == {"RUNNING": 1})
        process.kill()
    [run] = wp.load_runs(tmp_path).to_pylist()
    assert (run["status"], run["error"]) == ("interrupted", "The process that ran it died.")
    assert query(tmp_path, "SELECT run_uuid, status FROM runs") == [
        (run["mlflow_run_id"], "KILLED")
    ]


def test_a_sweep_too_wide_for_the_cluster_is_refused_before_any_trial(sweep, tmp_path):
    done = wolfepack(*sweep(shards=[0, 3]))
    assert (done.returncode, "do not fit" in done.stderr) == (2, True)
    assert len(wp.load_runs(tmp_path / "w")) == 0


def writer_of(driver):
    children = psutil.Process(driver.pid).children()
    return next((each for each in children if "tracking.writer" in str(each.cmdline())), None)


def test_killing_the_driver_or_the_writer_at_any_moment_loses_and_repeats_nothing(sweep, tmp_path):
    workspace, moments = tmp_path / "w", random.Random(15)
    job, writers = sweep(solver="shrunken-fw", budget=[10, 20, 30], seed={"range": 20}), []
    for victim in ("driver", "both", "writer"):
        sent = len(query(workspace, "SELECT 1 FROM runs")) + moments.randint(2, 6)
        stored = len(list(workspace.glob("table/*.parquet"))) + moments.randint(3, 15)
        with start(*job) as driver:
            if victim == "driver":
                wait_for(lambda n=stored: len(list(workspace.glob("table/*.parquet"))) >= n)
            else:
                wait_for(lambda n=sent: len(query(workspace, "SELECT 1 FROM runs")) >= n)
            time.sleep(moments.uniform(0, 0.05))
            writers.append(writer_of(driver))
            if victim != "driver":
                writers[-1].kill()
            if victim != "writer":
                driver.kill()
            errors = driver.communicate(timeout=200)[1]
    assert driver.returncode == 0, errors
    assert wp.sync(workspace) == 0
    assert not [w for w in writers if w.is_running() and w.status() != psutil.STATUS_ZOMBIE]
    runs = wp.load_runs(workspace).to_pylist()
    assert len({(run["seed"], run["budget"]) for run in runs}) == len(runs) == 60
    assert statuses(workspace) == [{"FINISHED": 1}, {"FINISHED": 60}]
    logged = "SELECT run_uuid, count(*) FROM metrics WHERE key = 'value' GROUP BY run_uuid"
    assert dict(query(workspace, logged)) == {run["mlflow_run_id"]: 11 for run in runs}
    assert len(list((workspace / "mlflow-artifacts").rglob("solution.parquet"))) == 60
    names = query(workspace, f"SELECT name FROM runs WHERE run_uuid IN ({PARENTS})")
    assert sorted(names) == sorted((f"seed={r['seed']} budget={r['budget']}",) for r in runs)


PROGRAM = """
import importlib, json, sys
from dataclasses import dataclass
from pathlib import Path

import wolfepack as wp

class Vandal(wp.Solver):
    def steps(self, objective, constraint):
        vars(constraint).update(budget=1e9)
        yield wp.Step(x := constraint.start(), objective.value(x))
        sys.exit(3)

def scaled(share):
    class Scaled(wp.Solver):
        def steps(self, objective, constraint):
            x = share * constraint.project(constraint.upper)
            yield wp.Step(x, objective.value(x))
    return Scaled()

class Counter(wp.Observer):
    def finished(self, run):
        done.append(run.solver)

for share, steps, label, redo in json.loads(sys.argv[2]):
    Path("neighbour.py").write_text(f"STEPS = {steps}")
    solvers = [Vandal, {"name": "shrunken-fw", "label": label}]
    solvers += [{"name": scaled(share), "label": "S"}, "mine.py:Mine"]
    grid = {"objective": "revenue", "dataset": "karate-club", "budget": 20, "call_limit": 5}
    done = []
    runs = wp.sweep(
        grid | {"solver": solvers},
        address=sys.argv[1], workspace="w", redo=redo, observer=Counter(),
    )
    shown = runs.select(["solver", "value", "oracle_calls", "error"])
    print(json.dumps([sorted(done), shown.to_pylist()]))
"""
MINE = """
import wolfepack
from neighbour import STEPS

class Mine(wolfepack.Solver):
    def steps(self, objective, constraint):
        yield from wolfepack.ShrunkenFrankWolfe(STEPS).steps(objective, constraint)
"""


def test_a_programs_own_solvers_are_swept_and_done_again_only_when_they_change(cluster, tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "mine.py").write_text(MINE)
    rounds = [[1, 2, "A", False], [0.5, 3, "B", False], [0.5, 3, "B", True]]
    done = subprocess.run(
        [sys.executable, "program.py", cluster, json.dumps(rounds)],
        cwd=tmp_path,
        env=user_environment(),
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    (first, before), (second, after), (third, again) = json_lines(done.stdout)
    assert first == ["A", "S", "Vandal", "mine.py:Mine"]
    assert (second, third) == (["S", "mine.py:Mine"], ["B", *first[1:]])
    assert "sys.exit(3)" in before[0]["error"]
    revenue, budget = wp.Revenue(wp.load_graph("karate-club")), wp.Budget(10, 20, dimension=34)
    alone = wp.solve(revenue, budget, "shrunken-fw", call_limit=5)
    assert after[1] == before[1] | {"solver": "B"}
    assert (after[1]["value"], after[1]["oracle_calls"]) == (alone.value, 5)
    assert after[2]["value"] == revenue.value(0.5 * budget.project(budget.upper))
    assert after[3]["value"] == wp.solve(revenue, budget, wp.ShrunkenFrankWolfe(3)).value
    assert again == after
    assert statuses(tmp_path / "w") == [{"FAILED": 1}, {"FINISHED": 5, "FAILED": 1}]
    [(note,)] = query(tmp_path / "w", "SELECT value FROM tags WHERE key = 'mlflow.note.content'")
    assert ["B", f"{alone.value:,.7g}"] in [line.split()[:2] for line in note.splitlines()]


def test_a_crash_in_a_batch_of_short_trials_fails_only_its_own(sweep, tmp_path):
    (tmp_path / "odd.py").write_text(
        "import os, wolfepack\n"
        "class Odd(wolfepack.Solver):\n"
        "    def __init__(self, number: int = 0):\n"
        "        self.number = number\n"
        "    def steps(self, objective, constraint):\n"
        "        if self.number == 20:\n"
        "            os._exit(1)\n"
        "        x = constraint.start() + self.number / 99\n"
        "        yield wolfepack.Step(x, objective.value(x))\n"
    )
    job = sweep(solver={"name": "odd.py:Odd", "number": {"range": 60}})
    done = wolfepack(*job, "--json", "--no-wait")
    runs = sorted(json_lines(done.stdout), key=lambda run: run["parameters"]["solver.number"])
    assert [run["status"] for run in runs] == ["finished"] * 20 + ["failed"] + ["finished"] * 39
    assert "lost 3 times" in runs.pop(20)["error"]
    assert all(a["value"] < b["value"] for a, b in itertools.pairwise(runs))
