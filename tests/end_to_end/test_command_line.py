import json
import os
import shutil
import signal
import subprocess
import sys
import urllib.request
from pathlib import Path

import psutil
import pyarrow.parquet as pq
import pytest

from commands import free_port, json_lines, query, start, user_environment, wait_for, wolfepack
from wolfepack.registry.objectives import OBJECTIVES
from wolfepack.registry.solvers import SOLVERS, STEP_RULES
from wolfepack_datasets.sources.catalog import CATALOG

KARATE = ["run", "revenue", "--dataset", "karate-club"]
BRIEF = ["--solver", "pga", "--iterations", 5]


def test_the_main_job(real_data, tmp_path):
    solvers = ["--solver", "shrunken-fw", "--solver", "two-phase", "--solver", "pga"]
    done = wolfepack(
        *["run", "revenue", "--dataset", "ego-facebook", *solvers, "--shards", 2],
        cwd=tmp_path,
        WOLFEPACK_DATA=str(real_data),
        WOLFEPACK_WORKSPACE="",
    )
    assert done.returncode == 0, done.stderr
    assert "Running two-phase" in done.stderr
    assert "2 shards" in done.stdout
    assert "none: the objective is not declared DR-submodular" in done.stdout
    assert [path.name for path in tmp_path.iterdir()] == ["wolfepack-runs"]
    workspace = tmp_path / "wolfepack-runs"
    for run in pq.read_table(workspace / "table").to_pylist():
        assert run["value"] > 46_000
        assert f"{run['value']:,.2f}" in done.stdout
    assert query(workspace, "SELECT status FROM runs") == [("FINISHED",)] * 3
    assert len(list((workspace / "mlflow-artifacts").rglob("*.parquet"))) == 6


def test_more_shards_than_cores_give_the_same_bits_as_none():
    job = ["run", "revenue", "--dataset", "powerlaw:nodes=2000", "--solver", "pga", "--json"]
    can_pin = shutil.which("taskset")
    one_core = ["taskset", "-c", str(min(os.sched_getaffinity(0)))] if can_pin else []
    [local] = json_lines(wolfepack(*job).stdout)
    [sharded] = json_lines(wolfepack(*job, "--shards", 3, prefix=one_core).stdout)
    assert (local["shards"], sharded["shards"], sharded["status"]) == (0, 3, "finished")
    assert Path(local["solution"]).read_bytes() == Path(sharded["solution"]).read_bytes()
    assert local.keys() >= {"run_id", "mlflow_run_id", "objective", "dataset", "solver", "value"}
    assert local.keys() >= {"upper_bound", "seconds", "trajectory"}


@pytest.fixture(scope="module")
def cluster():
    script = (
        "from wolfepack_cluster.nodes.runtime import connect, ray\n"
        "with connect(None, cpus=2):\n"
        "    print(ray.get_runtime_context().gcs_address, flush=True)\n"
        "    open(0).read()\n"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], env=user_environment(), **pipes) as head:
        yield head.stdout.readline().decode().strip()


def test_an_address_joins_a_cluster_and_leaves_it_running(cluster):
    for shards, expected in (("2", 2), ("auto", 0)):
        done = wolfepack(*KARATE, *BRIEF, "--address", cluster, "--shards", shards, "--json")
        [run] = json_lines(done.stdout)
        assert (run["status"], run["shards"]) == ("finished", expected)


def test_a_cluster_that_is_too_small_or_wants_another_token_says_so(cluster):
    small = wolfepack(*KARATE, "--address", cluster, "--shards", 3)
    assert (small.returncode, "do not fit" in small.stderr) == (2, True)
    locked = wolfepack(*KARATE, "--address", cluster, RAY_AUTH_TOKEN="0" * 64)
    assert (locked.returncode, "needs its token" in locked.stderr) == (2, True)
    assert "Traceback" not in small.stderr + locked.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_long_sharded_run_is_live_and_a_signal_ends_it_cleanly(tmp_path, number):
    job = [*KARATE, "--solver", "shrunken-fw", "--iterations", 10**8, "--shards", 2, "--json"]
    with start(*job, "--workspace", tmp_path, start_new_session=True) as process:
        try:
            wait_for(lambda: query(tmp_path, "SELECT 1 FROM metrics WHERE step > 0"))
            assert query(tmp_path, "SELECT status FROM runs") == [("RUNNING",)]
            family = psutil.Process(process.pid).children(recursive=True)
        finally:
            # A terminal sends Ctrl-C to the whole group; a scheduler signals the one process.
            (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
        output, errors = process.communicate(timeout=60)
    [run] = json_lines(output)
    assert (process.returncode, run["status"]) == (130, "interrupted")
    assert "Traceback" not in errors
    assert query(tmp_path, "SELECT status FROM runs") == [("KILLED",)]
    assert run["value"] == max(pq.read_table(run["trajectory"])["value"].to_pylist()) > 0
    survivors = psutil.wait_procs(family, timeout=20)[1]
    assert [each for each in survivors if each.status() != psutil.STATUS_ZOMBIE] == []


def test_two_commands_share_a_new_workspace_and_the_ui_serves_it(tmp_path):
    both = [start(*KARATE, *BRIEF, "--workspace", tmp_path) for _ in range(2)]
    for process in both:
        assert process.communicate(timeout=120)
        assert process.returncode == 0
    port = free_port()
    with start("ui", "--workspace", tmp_path, "--port", port) as ui:
        try:
            assert ui.stdout.readline().startswith(f"http://127.0.0.1:{port}/")
            family = psutil.Process(ui.pid).children(recursive=True)
            for (run_id,) in (runs := query(tmp_path, "SELECT run_uuid FROM runs")):
                url = f"http://127.0.0.1:{port}/get-artifact?run_uuid={run_id}&path=spec.json"
                with urllib.request.urlopen(url) as reply:
                    assert json.load(reply)["dataset"]["name"] == "karate-club"
            assert len(runs) == 2
            assert "--port" in wolfepack("ui", "--workspace", tmp_path, "--port", port).stderr
        finally:
            ui.terminate()
    assert ui.returncode == 0
    assert not any(each.is_running() for each in family)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "revenu", "--dataset", "karate-club"], "did you mean 'revenue'?"),
        ([*KARATE, "--solver", "two-phse"], "did you mean 'two-phase'?"),
        (["run", "revenue", "--dataset", "facebook"], "did you mean 'ego-facebook'?"),
        (["run", "revenue:q=1.5", "--dataset", "karate-club"], "strictly between 0 and 1"),
        ([*KARATE, "--budget", "-5"], "budget must be zero or more"),
        (["run", "revenue", "--dataset", "[red]absent.txt"], "[red]absent.txt: there is no such"),
        (["run", "revenue", "--dataset", "empty.txt"], "empty.txt: holds no edges"),
        ([*KARATE, "--address", "127.0.0.1:1"], "No Ray cluster answers at 127.0.0.1:1"),
        ([*KARATE, "--tracking-uri", "http://127.0.0.1:1"], "No MLflow server answers"),
        ([*KARATE, "--iterations", "many"], "--iterations"),
        ([*KARATE, "--shard", "2"], "--shards"),
        (["run", "softmax", "--dataset", "bad.csv"], "not positive semidefinite"),
        (["run", "influence:model=ic,p=1.5", "--dataset", "karate-club"], "from 0 to 1, not 1.5"),
        (
            ["run", "trial-revenue", "--dataset", "karate-club", "--solver", "pga"],
            "use double-greedy",
        ),
        (["ui", "--workspace", "."], "no MLflow store"),
        (["datasets", "fetch", "infections"], "did you mean 'infectious'?"),
    ],
)
def test_bad_input_ends_in_one_sentence(tmp_path, arguments, message):
    (tmp_path / "empty.txt").touch()
    (tmp_path / "bad.csv").write_text("1,2\n2,1\n")
    done = wolfepack(*arguments, cwd=tmp_path)
    [line] = done.stderr.splitlines()
    assert (done.returncode, done.stdout) == (2, "")
    assert line.startswith("Error: ")
    assert message in line


def test_a_nan_from_an_objective_fails_the_run_in_one_sentence(tmp_path):
    (tmp_path / "broken.py").write_text(
        "import wolfepack\n"
        "class Broken(wolfepack.Objective):\n"
        "    dimension = 3\n"
        "    def evaluate(self, x):\n"
        "        return float('nan'), x\n"
    )
    done = wolfepack("run", "broken.py:Broken", cwd=tmp_path)
    assert done.returncode == 1
    assert "Traceback" not in done.stderr
    assert done.stderr.splitlines()[-1].startswith("Error: auto failed: The objective returned NaN")


def test_list_names_everything():
    listed = wolfepack("list").stdout
    for name in [*OBJECTIVES.names(), *SOLVERS.names(), *STEP_RULES.names(), *CATALOG, "powerlaw"]:
        assert f"\n{name} " in listed


def test_info_says_what_was_read_and_credits_the_authors(tmp_path):
    (tmp_path / "edges.csv").write_text("source,target,weight\na,b,2\nb,c,0.5\nc,c,1\n")
    done = wolfepack("datasets", "info", tmp_path / "edges.csv", "--directed", "--json")
    expected = {"nodes": 3, "edges": 2, "directed": True, "total_weight": 2.5}
    assert json.loads(done.stdout).items() >= expected.items()
    assert done.stderr == "Notice: Dropped 1 self-loop.\n"
    assert "Zachary" in wolfepack("datasets", "info", "karate-club").stdout


@pytest.mark.parametrize("command", [[], ["run"], ["sweep"], ["runs"], ["node"]])
def test_help_has_examples_and_loads_nothing_heavy(command):
    done = wolfepack(*command, "--help", PYTHONPROFILEIMPORTTIME="1")
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "Examples" in done.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "pyarrow", "scipy", "ray", "mlflow"}


def test_check_prints_counterexamples_and_fails_only_on_a_false_declaration(tmp_path):
    honest = wolfepack("check", "revenue", "--dataset", "karate-club")
    assert honest.returncode == 0
    assert "dr: f(x + d) + f(y) ≥ f(y + d) + f(x) fails" in honest.stdout
    (tmp_path / "boast.py").write_text(
        "import wolfepack\n"
        "class Boast(wolfepack.Objective):\n"
        "    dimension, properties = 2, wolfepack.Properties(submodular=True)\n"
        "    def evaluate(self, x):\n"
        "        return x[0] * x[1], x[::-1]\n"
    )
    done = wolfepack("check", "boast.py:Boast", "--json", cwd=tmp_path)
    failed = {line["property"] for line in json_lines(done.stdout) if not line["holds"]}
    assert (done.returncode, failed) == (1, {"submodular", "weak-dr", "dr"})


@pytest.mark.parametrize(
    ("objective", "dataset"),
    [
        ("saturation.py:Saturation:rate=0.2", "les-miserables"),
        ("multilinear:function=diversity.py:Diversity,samples=32", "random-matrix:rows=20"),
    ],
)
def test_the_examples_run_on_a_cluster_that_lacks_their_files(
    cluster, tmp_path, objective, dataset
):
    shutil.copytree(Path(__file__).parents[2] / "examples", tmp_path, dirs_exist_ok=True)
    # This one goes first, and takes the files away once they have been loaded.
    (tmp_path / "first.py").write_text(
        "import pathlib, wolfepack\n"
        "class First(wolfepack.Solver):\n"
        "    def steps(self, objective, constraint):\n"
        "        yield wolfepack.Step(constraint.start(), 0.0)\n"
        "    def objection(self, objective, constraint):\n"
        "        for file in pathlib.Path(__file__).parent.glob('*.py'):\n"
        "            file.unlink()\n"
    )
    job = ["run", objective, "--dataset", dataset, "--iterations", 10, "--json"]
    job += ["--solver", "momentum.py:Momentum:rate=0.1"]
    [local] = json_lines(wolfepack(*job, cwd=tmp_path).stdout)
    job += ["--solver", "first.py:First", "--shards", 2, "--address", cluster]
    done = wolfepack(*job, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert not list(tmp_path.glob("*.py"))
    remote = json_lines(done.stdout)[0]
    assert remote["value"] == local["value"] > 0
    assert remote["mlflow_run_id"]
    assert len(local["spec"]["files"]) == 2
