"""A secret in a tracking URI reaches the server, and no file, notice or error."""

import json
import re
import socket
import traceback
from urllib.parse import unquote, urlsplit

import pytest
from sqlalchemy.engine import make_url

import wolfepack as wp
from commands import wolfepack
from wolfepack.storage.workspace import Workspace
from wolfepack.tracking import logins
from wolfepack.tracking.backlog import Backlog, Note
from wolfepack.tracking.failures import first_clause
from wolfepack.tracking.recovery import aimed, continuing
from wolfepack.tracking.store import Destination

USERS = ["ann", "ann.lee", "ann@lab.example"]
PASSWORDS = [f"hunter{mark}zebra" for mark in [*"/?#@ :&%[]\\\n℀", "%2F", "://", "?token=", ". "]]
PASSWORDS += [
    "/hunter",
    "hunter@",
    "4711/zebra",
    "4711?zebra=",
    "hunter@zebra/x",
    "hunter@zebra.x/x",
]
PIECES = re.compile("hunter|zebra|4711")


@pytest.fixture
def held():
    """A loopback port that is this test's, and refuses connections."""
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        yield port


def address(held):
    return "{}:{}".format(*held.getsockname())


@pytest.mark.parametrize("password", PASSWORDS)
@pytest.mark.parametrize("user", USERS)
def test_any_password_is_hidden_from_people_and_given_whole_to_clients(user, password):
    for host in ("127.0.0.1:5000", "[::1]:5000"):
        served = Destination.named(f"HTTP://{user}:{password}@{host}/ml")
        assert served.public_uri == f"http://{user}:***@{host}/ml"
        assert not PIECES.search(repr(served))
        assert logins.without_secrets(served.public_uri) == served.public_uri
        read = urlsplit(served.client_uri)
        assert read.netloc.endswith(f"@{host}")
        assert (unquote(read.username), unquote(read.password)) == (user, unquote(password))
    database = Destination.named(f"postgresql+psycopg2://{user}:{password}@db:5432/ml")
    url = make_url(database.client_uri)
    assert (url.username, url.password, url.host) == (user, unquote(password), "db")
    for host in ("server", "server.example/ml"):
        assert not PIECES.search(logins.without_secrets(f"https://{user}:{password}@{host}"))


@pytest.mark.parametrize(
    ("uri", "shown"),
    [
        ("https://hunter@host", "https://***@host"),
        ("https://hunter/zebra=@host", "https://***@host"),
        ("https://hunter:@host", "https://***@host"),
        ("https://:hunter@host", "https://:***@host"),
        ("http://host:5000/?Token=hunter&a=1", "http://host:5000/?Token=***&a=1"),
        ("mysql://db/ml?user=a@b&password=hunter@x&zebra", "mysql://db/ml?user=a@b&password=***"),
        ("postgresql://ann:hunter@db/ml?user=a@b", "postgresql://ann:***@db/ml?user=a@b"),
        ("mssql+pyodbc:///?odbc_connect=PWD%3Dhunter", "mssql+pyodbc:///?odbc_connect=***"),
    ],
)
def test_tokens_and_secrets_in_a_query_are_hidden(uri, shown):
    assert Destination.named(uri).public_uri == shown


@pytest.mark.parametrize(
    "uri",
    [
        "http://[::1]:5000",
        "https://hub.example/user/ann@lab.example/proxy/5000",
        "postgresql://ann@db/ml?sslmode=require",
        "sqlite:////home/ann@lab/a:b@c/mlflow.db",
        "databricks://profile:prefix",
        "arn:aws:sagemaker:eu-west-1:123456789012:mlflow-tracking-server/team",
    ],
)
def test_a_uri_with_no_secret_is_left_as_it_is(uri):
    named = Destination.named(uri)
    assert named.public_uri == named.client_uri == uri


def test_a_hidden_secret_is_not_sent_as_if_it_were_one():
    assert logins.for_client("http://ann:***@host") == "http://host"
    assert logins.for_client("mysql://ann:***@db/ml?password=***&a=1") == "mysql://ann@db/ml?a=1"


@pytest.mark.parametrize(
    "form",
    [
        "ann:hunter@{}",
        "http:/ann:hunter@{}",
        "http://ann:hunter",
        "http://ann:hunter@{}x",
        "http://ann:hunter@[{}",
        "postgresql://ann:hunter/ml",
        "http://ann@lab.example:hunter/zebra@{}",
    ],
)
def test_no_error_or_cause_of_one_repeats_the_password(form, held, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", form.format(address(held)))
    with pytest.raises(wp.InputError) as caught:
        Destination.named(None).check_reachable()
    said = "".join(traceback.format_exception(caught.value)) + repr(caught.value.__context__)
    assert not PIECES.search(said)


def test_a_librarys_message_is_scrubbed_before_it_is_cut():
    uri = "http://ann:hunter. zebra@host"
    for echo in (uri, logins.for_client(uri), "'hunter. zebra'", "http://me:4711@proxy"):
        assert not PIECES.search(first_clause(ValueError(f"Bad {echo}. More"), uri))


@pytest.mark.parametrize(
    ("uri", "stored"),
    [
        ("http://ann:hunter@host", "http://ann:***@host"),
        ("HTTP://ann:hunter@host", "HTTP://ann:***@host"),
        ("mysql://ann:hunter@db/ml?user=a@b", "mysql://ann:***@b"),
        ("http://ann@lab.example:hunter@host", "http://ann@lab.example:hunter@host"),
    ],
)
def test_notes_and_history_of_release_0_2_find_their_destination(uri, stored, tmp_path):
    note = Note("run", stored, "team", "owner", maybe_running=False)
    assert aimed(note, Destination.named(uri)) == (uri, "team")
    assert aimed(note, Destination.named("http://ann:x@other")) == (stored, "team")
    (tmp_path / "mlflow-history.jsonl").write_text(json.dumps(["run", 1, stored, "team"]) + "\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MLFLOW_TRACKING_URI", uri)
        assert continuing(Workspace(tmp_path), "run", None, None) == (uri, "team")
    Backlog(Workspace(tmp_path)).write(note)
    assert not PIECES.search((tmp_path / "pending/run.json").read_text())


@pytest.mark.slow
def test_no_command_prints_or_stores_the_password(held, tmp_path):
    held.listen(16)
    uri = f"http://ann@lab.example:hunter/ zebra@{address(held)}"
    job = "run", "revenue", "--dataset", "karate-club", "--solver", "pga", "--workspace", tmp_path
    ran = wolfepack(*job, "--no-wait", "--tracking-uri", uri)
    synced = wolfepack(
        "sync", "--workspace", tmp_path, MLFLOW_TRACKING_URI=uri, MLFLOW_HTTP_REQUEST_TIMEOUT="1"
    )
    mistyped = wolfepack("sync", uri)
    assert "tracked at http://ann@lab.example:***@127" in ran.stderr
    assert "No MLflow server answers at http://ann@lab.example:***@127" in synced.stderr
    assert "unexpected extra argument" in mistyped.stderr
    files = [path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()]
    assert not re.search("hunter|zebra", f"{ran.stderr}{synced.stderr}{mistyped.stderr}{files}")
