"""`wolfepack.run`, with a real MLflow store."""

import json
import shutil
import signal
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import wolfepack
from commands import free_port
from problems import Quadratic
from wolfepack import InputError
from wolfepack.registry.choices import Choice
from wolfepack.storage.workspace import Workspace
from wolfepack.tracking.environment import import_mlflow
from wolfepack.tracking.server import launch
from wolfepack.tracking.store import embedded_uri

pytestmark = pytest.mark.slow


def client(workspace=None):
    return import_mlflow().MlflowClient(embedded_uri(Workspace(workspace)))


def history(run, key, store=None):
    metrics = (store or client()).get_metric_history(run.mlflow_run_id, key)
    return sorted((metric.step, metric.value) for metric in metrics)


class Watcher(wolfepack.Observer):
    def __init__(self, on_step=lambda record: None):
        self.stepped, self.runs, self.notices = on_step, [], []
        self.finished, self.notice = self.runs.append, self.notices.append


class Breaking(Quadratic):
    """Frank-Wolfe visits 0, 1, 1/3 (the best so far), and 2/3; then it calls `trouble`."""

    def __init__(self, trouble):
        super().__init__([[-4]], [1.5])
        self.trouble, self.calls = trouble, 0

    def evaluate(self, x):
        self.calls += 1
        return self.trouble() if self.calls == 5 else super().evaluate(x)


def test_a_run_is_in_mlflow_and_in_parquet():
    [run] = wolfepack.run(
        "revenue:q=0.8", "les-miserables", "pga:step=sqrt", iterations=20, budget=90
    )
    graph = wolfepack.load_graph("les-miserables")
    trajectory, solution = pq.read_table(run.trajectory), pq.read_table(run.solution)
    assert trajectory["iteration"].to_pylist() == list(range(21))
    assert solution["node"].to_pylist() == graph.labels.to_pylist()
    assert wolfepack.Revenue(graph, q=0.8).value(solution["x"].to_numpy()) == run.value
    for table in (trajectory, solution):
        assert table.schema.metadata[b"wolfepack.format_version"] == b"1"

    tracked = client().get_run(run.mlflow_run_id)
    assert (tracked.info.status, tracked.info.run_name) == ("FINISHED", "pga:step=sqrt")
    assert (
        tracked.data.params.items()
        >= {
            "objective": "revenue",
            "objective.q": "0.8",
            "solver": "pga",
            "solver.step": "sqrt",
            "solver.iterations": "20",
            "constraint.amount": "90.0",
            "dataset.fingerprint": graph.fingerprint,
        }.items()
    )
    assert tracked.data.tags["versions.numpy"] == np.__version__
    assert tracked.data.tags["guarantee"].startswith("none")
    assert tracked.data.metrics["final_value"] == run.value
    assert tracked.inputs.dataset_inputs[0].dataset.digest == graph.fingerprint[:32]
    assert history(run, "value") == list(enumerate(trajectory["value"].to_pylist()))
    copy = client().download_artifacts(run.mlflow_run_id, "solution.parquet")
    assert Path(copy).read_bytes() == run.solution.read_bytes()


def test_the_stored_spec_is_enough_to_repeat_the_run():
    [run] = wolfepack.run("revenue", "powerlaw:nodes=300", "two-phase:inner=pga", seed=3)
    spec = json.loads((run.solution.parent / "spec.json").read_text())
    [again] = wolfepack.run(
        str(Choice(**spec["objective"])),
        spec["dataset"]["source"],
        str(Choice(spec["solver"]["name"], spec["solver"]["options"])),
        upper=spec["constraint"]["upper"],
        constraint=str(Choice(spec["constraint"]["name"], spec["constraint"]["options"])),
    )
    assert "seed=3" in spec["dataset"]["source"]
    assert again.solution.read_bytes() == run.solution.read_bytes()


def test_the_run_table_opens_with_one_call():
    runs = wolfepack.run("revenue", nx.cycle_graph(9), ["pga", wolfepack.ShrunkenFrankWolfe(5)])
    root = Workspace().root
    table = pd.read_parquet(root / "table").set_index("run_id")
    for run in runs:
        assert table.loc[run.run_id, "value"] == run.value
        assert root / table.loc[run.run_id, "solution"] == run.solution
    assert runs[1].solver == "shrunken-fw:iterations=5"


def test_a_weighted_budget_is_solved_and_recorded():
    constraint = wolfepack.Budget(1, 1, weights=[4, 1])
    [run] = wolfepack.run(Quadratic(np.zeros((2, 2)), [2, 1]), constraint=constraint)
    assert pq.read_table(run.solution).to_pydict() == {"node": ["0", "1"], "x": [0, 1]}
    assert run.spec["constraint"]["weights"] == [4, 1]


def assert_kept_its_steps_and_best_point(run, status):
    values = pq.read_table(run.trajectory)["value"].to_pylist()
    assert len(values) == 4
    assert run.value == max(values) != values[-1]
    assert pq.read_table(run.solution)["x"].to_pylist() == pytest.approx([1 / 3])
    assert client().get_run(run.mlflow_run_id).info.status == status
    assert history(run, "value") == list(enumerate(values))
    assert len(client().list_artifacts(run.mlflow_run_id)) >= 3


@pytest.mark.parametrize(
    ("trouble", "message"),
    [(lambda: (np.nan, [0]), "returned NaN"), (lambda: 1 / 0, "ZeroDivisionError")],
)
def test_a_failed_run_is_marked_and_kept_and_the_next_goes_on(trouble, message):
    failed, following = wolfepack.run(Breaking(trouble), solver=["frank-wolfe", "pga"], budget=1)
    assert (failed.status, following.status) == ("failed", "finished")
    assert message in failed.error
    assert "Traceback" in (failed.solution.parent / "error.txt").read_text()
    assert_kept_its_steps_and_best_point(failed, "FAILED")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_is_marked_and_kept_and_nothing_follows(number):
    watcher, before = Watcher(), signal.getsignal(number)
    objective = Breaking(lambda: signal.raise_signal(number))
    with pytest.raises(KeyboardInterrupt):
        wolfepack.run(objective, solver=["frank-wolfe", "pga"], budget=1, observer=watcher)
    [run] = watcher.runs
    assert (run.status, run.stopped) == ("interrupted", "interrupt")
    assert_kept_its_steps_and_best_point(run, "KILLED")
    assert signal.getsignal(number) is before


def test_a_signal_waits_while_a_step_is_being_recorded():
    seen = []

    def on_step(record):
        signal.raise_signal(signal.SIGINT)
        seen.append(record.iteration)

    watcher = Watcher(on_step)
    with pytest.raises(KeyboardInterrupt):
        wolfepack.run("revenue", "karate-club", observer=watcher)
    assert seen == [0]
    assert watcher.runs[0].status == "interrupted"


def test_a_run_that_fails_at_once_has_no_value_and_empty_files():
    [run] = wolfepack.run(Quadratic([[0]], [np.nan]))
    assert (run.status, run.value) == ("failed", None)
    assert len(pq.read_table(run.solution)) == len(pq.read_table(run.trajectory)) == 0


def test_a_long_run_is_thinned_in_mlflow_and_whole_in_parquet():
    [run] = wolfepack.run("revenue", "karate-club", "shrunken-fw", iterations=20_000)
    steps = [step for step, _ in history(run, "value")]
    assert len(pq.read_table(run.trajectory)) == 20_001
    assert steps[:1000] == list(range(1000))
    assert steps[-1] == 20_000
    assert len(set(steps)) == len(steps) < 2500


def test_a_moved_workspace_keeps_its_artifacts(tmp_path):
    first, second = tmp_path / "it's 100% here?", tmp_path / "moved #2 é"
    [old] = wolfepack.run("revenue", "karate-club", workspace=first)
    shutil.move(first, second)
    [new] = wolfepack.run("revenue", "karate-club", workspace=second)
    assert [path.name for path in tmp_path.iterdir()] == [second.name]
    for run in (old, new):
        assert len(client(second).list_artifacts(run.mlflow_run_id)) == 3


def test_a_deleted_experiment_is_refused():
    [run] = wolfepack.run("revenue", "karate-club", experiment="gone")
    client().delete_experiment(client().get_run(run.mlflow_run_id).info.experiment_id)
    with pytest.raises(InputError, match="was deleted"):
        wolfepack.run("revenue", "karate-club", experiment="gone")


def test_a_server_gets_the_run_and_its_death_loses_nothing(tmp_path):
    port = free_port()
    settings = {"tracking_uri": f"http://127.0.0.1:{port}", "workspace": tmp_path / "workspace"}
    arguments = ["--backend-store-uri", f"sqlite:///{tmp_path}/server.db"]
    with launch([*arguments, "--artifacts-destination", str(tmp_path / "served")], port) as server:
        [run] = wolfepack.run("revenue", "karate-club", "two-phase", **settings)
        remote = import_mlflow().MlflowClient(settings["tracking_uri"])
        assert remote.get_run(run.mlflow_run_id).info.status == "FINISHED"
        assert len(history(run, "value", remote)) == run.iterations + 1
        assert len(list((tmp_path / "served").rglob("*.parquet"))) == 2
        assert not (tmp_path / "workspace/mlflow.db").exists()

        watcher = Watcher(lambda record: (server.terminate(), server.wait()))
        runs = wolfepack.run(
            "revenue", "karate-club", ["two-phase"] * 2, budget="20%", observer=watcher, **settings
        )
    assert [(each.status, each.value) for each in runs] == [("finished", run.value)] * 2
    assert runs[1].mlflow_run_id is None
    assert all(each.solution.read_bytes() == run.solution.read_bytes() for each in runs)
    assert ["'wolfepack sync' will catch up" in notice for notice in watcher.notices] == [True]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"dataset": None}, "needs a graph"),
        ({"budget": "lots"}, "budget must be"),
        ({"upper": -1}, "upper must be"),
        ({"shards": -1}, "shards must be"),
        ({"threads": 0}, "threads must be"),
        ({"iterations": 0}, "iterations must be"),
        ({"time_limit": 0}, "time limit must be"),
        ({"seed": -1}, "seed must be"),
        ({"shards": 0, "address": "127.0.0.1:1"}, "leave out either"),
        ({"constraint": wolfepack.Box(1, dimension=34), "budget": 1}, "not both"),
        ({"objective": Quadratic([[0]], [1]), "shards": 2}, "no work that can be sharded"),
        ({"tracking_uri": "http://me:secret@127.0.0.1:1"}, r"me:\*\*\*@127"),
        ({"tracking_uri": "127.0.0.1:5000"}, "not a URI"),
    ],
)
def test_bad_input_is_refused_before_anything_is_stored(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        wolfepack.run(
            **{"objective": "revenue", "dataset": "karate-club"} | settings,
            workspace=tmp_path / "w",
        )
    assert not any(tmp_path.iterdir())


def test_a_workspace_that_cannot_be_written_is_refused(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="Cannot write to the workspace"):
        wolfepack.run("revenue", "karate-club", workspace=tmp_path / "file")
