"""Starting Ray on a machine that is too busy for Ray's own patience."""

import psutil
import pytest

from commands import json_lines, wolfepack
from wolfepack_cluster.nodes import runtime
from wolfepack_solvers.errors import RunError

pytestmark = pytest.mark.slow

SLOW_AGENT = """
import os, sys, time

if "--runtime-env-agent-port=0" in sys.orig_argv:
    # It is left to choose its port, and has not done so by the time that its raylet gives up.
    raylet = os.getppid()
    while os.getppid() == raylet:
        time.sleep(0.1)
    os._exit(1)
"""


def test_a_node_starts_although_its_agents_are_too_slow_for_ray(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(SLOW_AGENT)
    job = ["run", "revenue", "--dataset", "karate-club", "--solver", "pga:iterations=2"]
    done = wolfepack(*job, "--shards", 1, "--json", PYTHONPATH=str(tmp_path))
    assert done.returncode == 0, done.stderr
    [run] = json_lines(done.stdout)
    assert run["shards"] == 1


@pytest.mark.parametrize(
    ("failure", "cause"),
    [
        (RuntimeError("not known yet"), "it was not up after 0 seconds"),
        (Exception("Something else\nwent wrong."), "Exception: Something else went wrong"),
    ],
)
def test_a_node_that_does_not_start_is_one_sentence_and_leaves_no_process(
    monkeypatch, failure, cause
):
    def get_node(*_):
        raise failure

    monkeypatch.setenv("RAY_gcs_server_port_wait_time_s", "300")
    monkeypatch.setattr(runtime, "START_SECONDS", 0)
    monkeypatch.setattr(runtime.ray._private.services, "get_node", get_node)
    with pytest.raises(RunError) as refusal, runtime.connect(None, cpus=1):
        pytest.fail("Ray started")
    assert str(refusal.value).startswith(f"Ray could not start ({cause}); try again when")
    left = {child.name() for child in psutil.Process().children()}
    assert left.isdisjoint({"gcs_server", "raylet"})
