"""MLflow as a copy of the workspace: behind it, lost, outdated, or on a server with a login."""

import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import psutil
import pytest
from filelock import FileLock

import wolfepack as wp
from commands import COMMAND, free_port, query, start, user_environment
from wolfepack.tracking import entries
from wolfepack.tracking.server import launch

pytestmark = pytest.mark.slow

SMALL = ("run", "revenue", "--dataset", "karate-club", "--budget", "9", "--solver", "pga")
RUNS = (
    "SELECT run_uuid, status, experiments.name FROM runs JOIN experiments USING (experiment_id) "
    "WHERE runs.lifecycle_stage = 'active'"
)


def run(workspace, count=1, **settings):
    return wp.run(
        "revenue", "karate-club", ["pga"] * count, budget=9, workspace=workspace, **settings
    )


def assert_mirrored(workspace, experiments, store=None):
    ids = wp.load_runs(workspace)["mlflow_run_id"].to_pylist()
    expected = [(each, "FINISHED", name) for each, name in zip(ids, experiments, strict=True)]
    assert sorted(query(store or workspace, RUNS)) == sorted(expected)
    assert not list((workspace / "pending").glob("*.json"))


def test_the_answer_comes_before_mlflow_and_ctrl_c_leaves_the_rest_to_sync(tmp_path):
    with FileLock(tmp_path / ".mlflow.lock"), start(*SMALL, "--workspace", tmp_path) as command:
        assert any(line.startswith("pga") for line in command.stdout)
        assert any(line.startswith("Waiting for MLflow: 0 of 1") for line in command.stderr)
        [writer] = psutil.Process(command.pid).children()
        command.send_signal(signal.SIGINT)
        assert "'wolfepack sync' will send the rest" in command.stderr.read()
    assert (command.returncode, writer.is_running()) == (130, False)
    assert wp.load_runs(tmp_path)["mlflow_run_id"].to_pylist() == [None]
    assert (wp.sync(tmp_path), wp.sync(tmp_path)) == (1, 0)
    assert_mirrored(tmp_path, ["wolfepack"])


def test_without_waiting_the_callers_program_never_meets_mlflow(tmp_path):
    program = (
        "import os, sys, wolfepack\n"
        "[run] = wolfepack.run('revenue', 'karate-club', 'pga', workspace='.', wait=False)\n"
        "print(run.mlflow_run_id, wolfepack.sync('.'), 'mlflow' in sys.modules)\n"
        "print([name for name in os.environ if name.startswith('MLFLOW')])"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, env=user_environment(), capture_output=True
    )
    assert done.stdout.decode().splitlines() == ["None 1 False", "[]"], done.stderr
    assert_mirrored(tmp_path, ["wolfepack"])


def execute(database, *statements):
    with closing(sqlite3.connect(database)) as connection, connection:
        for statement in statements:
            connection.execute(statement)


def overwrite_a_table(database):
    [(page,)] = query(database.parent, "SELECT rootpage FROM sqlite_master WHERE name = 'metrics'")
    with database.open("r+b") as file:
        file.seek((page - 1) * 4096)
        file.write(b"\xff" * 4096)


@pytest.mark.parametrize(
    ("damage", "kept"),
    [
        (lambda database: database.unlink(), None),
        (lambda database: database.write_bytes(b"not a database" * 99), "damaged"),
        (overwrite_a_table, "damaged"),
        (
            lambda database: execute(database, "UPDATE alembic_version SET version_num = 1"),
            "outdated",
        ),
    ],
)
def test_sync_rebuilds_a_lost_store_and_keeps_the_old_file(tmp_path, damage, kept):
    workspace = tmp_path / "a b?%20#é"
    run(workspace, 2), run(workspace, experiment="other")
    (plain := tmp_path / "plain").symlink_to(workspace)
    metrics = query(plain, "SELECT key, step, value FROM metrics ORDER BY 1, 2, 3")
    damage(plain / "mlflow.db")
    before = (plain / "mlflow.db").read_bytes() if kept else None
    assert (wp.sync(workspace), wp.sync(workspace)) == (3, 0)
    assert_mirrored(plain, ["wolfepack", "wolfepack", "other"])
    assert query(plain, "SELECT key, step, value FROM metrics ORDER BY 1, 2, 3") == metrics
    old = {path.name.split("-")[1]: path.read_bytes() for path in plain.glob("mlflow-*.db")}
    assert old == ({kept: before} if kept else {})


def test_a_run_goes_on_in_a_new_store_and_sync_brings_back_the_earlier_ones(tmp_path, caplog):
    run(tmp_path)
    (tmp_path / "mlflow.db").write_bytes(b"?" * 5000)
    assert run(tmp_path)[0].mlflow_run_id
    assert "'wolfepack sync' fills a new one" in caplog.text
    assert wp.sync(tmp_path) == 1
    assert_mirrored(tmp_path, ["wolfepack"] * 2)


def test_an_outdated_store_is_migrated_with_what_the_user_added(tmp_path):
    from wolfepack.tracking.environment import import_mlflow

    import_mlflow()
    from alembic import command
    from mlflow.store.db.utils import _get_alembic_config

    [first], database = run(tmp_path), tmp_path / "mlflow.db"
    [latest] = query(tmp_path, "SELECT * FROM alembic_version")
    execute(database, f"INSERT INTO tags VALUES ('mine', 'kept', '{first.mlflow_run_id}')")
    command.downgrade(_get_alembic_config(f"sqlite:///{database}"), "-1")
    assert query(tmp_path, "SELECT * FROM alembic_version") != [latest]
    before = database.read_bytes()
    assert wp.sync(tmp_path) == 0
    assert query(tmp_path, "SELECT * FROM alembic_version") == [latest]
    assert query(tmp_path, "SELECT value FROM tags WHERE key = 'mine'") == [("kept",)]
    assert [path.read_bytes() for path in tmp_path.glob("mlflow-outdated-*.db")] == [before]
    assert_mirrored(tmp_path, ["wolfepack"])


def test_a_server_with_a_login_and_a_broken_artifact_store(tmp_path, monkeypatch, caplog):
    port, served, workspace = free_port(), tmp_path / "server", tmp_path / "w"
    served.mkdir()
    monkeypatch.chdir(served)
    run(served), (served / "files").touch()
    password, uri = "a password for this test", f"http://127.0.0.1:{port}"
    monkeypatch.setenv("MLFLOW_AUTH_ADMIN_PASSWORD", password)
    monkeypatch.setenv("MLFLOW_FLASK_SERVER_SECRET_KEY", "test")
    arguments = ["--app-name", "basic-auth", "--backend-store-uri", f"sqlite:///{served}/mlflow.db"]
    execute(served / "mlflow.db", "UPDATE runs SET lifecycle_stage = 'deleted'")
    settings = {"tracking_uri": uri, "experiment": "team"}
    with launch([*arguments, "--artifacts-destination", str(served / "files")], port):
        with pytest.raises(wp.InputError, match="wants a valid login; set MLFLOW_TRACKING_USER"):
            run(workspace, **settings)
        monkeypatch.setenv("MLFLOW_TRACKING_USERNAME", "admin")
        monkeypatch.setenv("MLFLOW_TRACKING_PASSWORD", password)
        assert all(each.mlflow_run_id for each in run(workspace, 2, **settings))
        assert caplog.text.count("but not its files") == 1
        with pytest.raises(wp.RunError, match=r"but not its files.*2 still to be sent"):
            wp.sync(workspace)
        (served / "files").unlink()
        assert wp.sync(workspace) == 2
        assert len(list((served / "files").rglob("solution.parquet"))) == 2

        import requests

        guest = {"username": "guest", "password": "another-password"}
        made = f"{uri}/api/2.0/mlflow/users/create"
        requests.post(made, json=guest, auth=("admin", password), timeout=60).raise_for_status()
        monkeypatch.delenv("MLFLOW_TRACKING_USERNAME")
        monkeypatch.delenv("MLFLOW_TRACKING_PASSWORD")
        as_guest = uri.replace("//", "//guest:another-password@")
        assert run(workspace, tracking_uri=as_guest, experiment="team")[0].mlflow_run_id is None
        assert "refuses access to the experiment 'team'" in caplog.text
        monkeypatch.setenv("MLFLOW_TRACKING_USERNAME", "admin")
        monkeypatch.setenv("MLFLOW_TRACKING_PASSWORD", password)
        assert wp.sync(workspace, tracking_uri=uri) == 1
    assert_mirrored(workspace, ["team"] * 3, served)
    files = [path.read_bytes() for path in workspace.rglob("*") if path.is_file()]
    assert "another-password" not in f"{files}{caplog.text}"
    assert not (workspace / "mlflow.db").exists()


def test_a_full_disk_still_shows_the_answer_and_spoils_nothing(tmp_path):
    tools = all(map(shutil.which, ("unshare", "mount")))
    if not tools or subprocess.run(["unshare", "-rm", "true"], capture_output=True).returncode:
        pytest.skip("needs util-linux and the right to make a mount namespace")
    run(before := tmp_path / "before")
    (disk := tmp_path / "disk").mkdir()
    script = (
        "mount -t tmpfs -o size=4m none disk && cp -r before/. disk && cat /dev/zero >disk/z 2>&-;"
        '"$@"; status=$?; rm disk/z; cp -r disk after; exit $status'
    )
    done = subprocess.run(
        ["unshare", "-rm", "sh", "-c", script, "-", *COMMAND, *SMALL, "--workspace", disk],
        cwd=tmp_path,
        env=user_environment(),
        capture_output=True,
        text=True,
    )
    [kept] = wp.load_runs(before).to_pylist()
    assert f"{kept['value']:.5g}" in done.stdout, done.stderr
    errors = [line for line in done.stderr.splitlines() if not line.startswith("Running")]
    assert (done.returncode, len(errors)) == (1, 1)
    assert "(No space left on device), so 1 run was not stored" in errors[0]
    assert wp.sync(tmp_path / "after") == 0
    assert wp.load_runs(tmp_path / "after")["run_id"].to_pylist() == [kept["run_id"]]


def test_whichever_write_finds_the_disk_full_the_earlier_attempt_stays_whole(tmp_path, monkeypatch):
    def stop(record, x):
        if record.iteration == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(tmp_path, callback=stop)
    [folder], rename = (tmp_path / "runs").iterdir(), os.replace
    before = {path: path.read_bytes() for path in folder.iterdir()}
    for name in ("spec.json", "trajectory.parquet", "solution.parquet", f".{folder.name}.parquet"):

        def full(draft, path, name=name):
            if os.path.basename(draft).startswith(f".{name}"):  # noqa: PTH119
                raise OSError(28, "No space left on device")
            rename(draft, path)

        with monkeypatch.context() as patch, pytest.raises(wp.RunError, match="no room"):  # noqa: PT012
            patch.setattr(os, "replace", full)
            wp.resume(folder.name, workspace=tmp_path, checkpoint=0)
        assert {path: path.read_bytes() for path in folder.iterdir()} == before
        assert wp.load_runs(tmp_path)["status"].to_pylist() == ["interrupted"]
    finished = wp.resume(folder.name, workspace=tmp_path)
    assert_mirrored(tmp_path, ["wolfepack"])
    steps = query(tmp_path, "SELECT step FROM metrics WHERE key = 'value' ORDER BY step")
    assert steps == [(step,) for step in range(finished.iterations + 1)]


@pytest.mark.parametrize(
    ("label", "swept", "name"),
    [
        ("auto", {}, "auto"),
        ("auto", {"dataset": "a.csv", "seed": 1, "budget": "5%"}, "a.csv seed=1 budget=5%"),
        ("pga:scale=1", {"solver": "pga", "solver.scale": 1, "seed": 2}, "pga:scale=1 seed=2"),
        ("Mine", {"solver": "Mine", "solver.rate": 2, "problem": "G1"}, "Mine G1 rate=2"),
    ],
)
def test_a_trial_is_named_by_what_varies(label, swept, name):
    assert entries.name({"solver": {"label": label}, "sweep": {"parameters": swept}}) == name
