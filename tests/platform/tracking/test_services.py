"""Servers as teams have them: behind a proxy, with permissions, or run by a cloud."""

import os
import socket
from importlib.util import find_spec

import pytest

import wolfepack as wp
from commands import free_port, query, wolfepack
from wolfepack.tracking.failures import remote_failure, upload_failure
from wolfepack.tracking.server import launch
from wolfepack.tracking.store import Destination

ARN = "arn:aws:sagemaker:eu-west-1:123456789012:mlflow-tracking-server/team"
SMALL = ("run", "revenue", "--dataset", "karate-club", "--budget", "9", "--solver", "pga")
STAND_IN = """
import os

def store(store_uri, artifact_uri):
    '''Like SageMaker's plug-in, it goes by the global URI each time that it is used.'''
    import mlflow
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    class Store(SqlAlchemyStore):
        def create_run(self, *arguments, **options):
            assert mlflow.get_tracking_uri() == store_uri
            return super().create_run(*arguments, **options)

    assert mlflow.get_tracking_uri() == store_uri
    return Store(f"sqlite:///{os.path.dirname(__file__)}/mlflow.db", "s3://bucket")

def artifacts(*arguments, **options):
    raise ModuleNotFoundError("No module named 'boto3'")
"""


@pytest.fixture
def dead():
    """The URI of a loopback port that is this test's, and refuses connections."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{held.getsockname()[1]}"


@pytest.mark.parametrize("variable", ["ALL_PROXY", "all_proxy", "HTTP_PROXY"])
def test_a_server_is_tried_directly_only_if_requests_would_do_so(variable, dead, monkeypatch):
    monkeypatch.setenv(variable, dead)
    Destination.named(dead).check_reachable()
    monkeypatch.setenv("NO_PROXY", "127.0.0.0/8")
    with pytest.raises(wp.InputError, match="No MLflow server answers"):
        Destination.named(dead).check_reachable()


@pytest.mark.slow
def test_a_dead_proxy_gets_the_blame(dead, tmp_path):
    done = wolfepack(*SMALL, "--workspace", tmp_path, "--tracking-uri", dead, ALL_PROXY=dead)
    assert "or name the server in NO_PROXY" in done.stderr


def test_an_arn_without_its_plug_in_says_what_to_install(monkeypatch):
    monkeypatch.setattr("wolfepack.tracking.store.entry_points", lambda **_: [])
    with pytest.raises(wp.InputError, match="install sagemaker-mlflow"):
        Destination.named(ARN).check_reachable()


@pytest.mark.slow
def test_an_arn_goes_to_its_plug_in_and_files_for_s3_ask_for_boto3(tmp_path):
    if find_spec("sagemaker_mlflow"):
        pytest.skip("the real plug-in would be used")
    (tmp_path / "stand_in.py").write_text(STAND_IN)
    (package := tmp_path / "stand_in-1.dist-info").mkdir()
    (package / "METADATA").write_text("Name: stand-in\nVersion: 1\n")
    (package / "entry_points.txt").write_text(
        "[mlflow.tracking_store]\narn = stand_in:store\n"
        "[mlflow.artifact_repository]\ns3 = stand_in:artifacts\n"
    )
    path = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    done = wolfepack(*SMALL, "--workspace", tmp_path / "w", "--tracking-uri", ARN, PYTHONPATH=path)
    assert "once you install boto3 here" in done.stderr
    [(status, artifacts)] = query(tmp_path, "SELECT status, artifact_uri FROM runs")
    assert (status, artifacts[:12]) == ("FINISHED", "s3://bucket/")


def test_an_unproxied_store_that_refuses_is_not_blamed_on_the_server():
    refusal = PermissionError("Access Denied")
    assert "give this machine access" in upload_failure(refusal, ARN, "s3://bucket/1").cure
    assert "the server's" in upload_failure(refusal, ARN, "mlflow-artifacts:/1").cure


@pytest.mark.parametrize("uri", ["databricks", "databricks://profile"])
def test_databricks_needs_a_path_as_the_experiments_name(uri):
    with pytest.raises(wp.InputError, match="/Users/YOU/wolfepack with --experiment"):
        Destination.named(uri).check_reachable()
    Destination.named(uri, "/Shared/team").check_reachable()


def test_a_server_that_wants_a_path_gets_the_same_advice(dead):
    reply = ValueError("An experiment name must be an absolute path within the workspace")
    assert "--experiment" in remote_failure(reply, dead, "wolfepack").cure


@pytest.mark.slow
def test_a_user_who_may_only_edit_redoes_a_sweep(tmp_path, monkeypatch, caplog):
    import requests

    port = free_port()
    uri = f"http://127.0.0.1:{port}"
    admin = ("admin", "a password for this test")
    guest = {"username": "ann@lab.example", "password": "hunter/2?# @zebra"}
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MLFLOW_AUTH_ADMIN_PASSWORD", admin[1])
    monkeypatch.setenv("MLFLOW_FLASK_SERVER_SECRET_KEY", "test")
    (tmp_path / "auth.ini").write_text(
        "[mlflow]\ndefault_permission = EDIT\ndatabase_uri = sqlite:///auth.db\n"
        "admin_username = admin\n"
    )
    monkeypatch.setenv("MLFLOW_AUTH_CONFIG_PATH", str(tmp_path / "auth.ini"))
    arguments = ["--app-name", "basic-auth", "--backend-store-uri", "sqlite:///mlflow.db"]
    grid = {"objective": "revenue", "dataset": "karate-club", "solver": "pga", "budget": [4, 5]}
    login = "//{username}:{password}@".format(**guest)
    settings = {"workspace": "w", "tracking_uri": uri.replace("//", login), "experiment": "team"}
    with launch([*arguments, "--artifacts-destination", "files"], port):
        for action, body in (("users", guest), ("experiments", {"name": "team"})):
            made = f"{uri}/api/2.0/mlflow/{action}/create"
            requests.post(made, json=body, auth=admin, timeout=60).raise_for_status()
        first = wp.sweep(grid, **settings)["mlflow_run_id"].to_pylist()
        second = wp.sweep(grid, redo=True, **settings)["mlflow_run_id"].to_pylist()
    assert len({*first, *second} - {None}) == 4
    marked = query(tmp_path, "SELECT run_uuid FROM tags WHERE key = 'wolfepack.replaced'")
    assert sorted(run_id for (run_id,) in marked) == sorted(first)
    assert caplog.text.count("MANAGE") == 1
    assert "refuses access" not in caplog.text
    assert not list(tmp_path.glob("w/pending/*.json"))
