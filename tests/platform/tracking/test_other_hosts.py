"""A login node and a job that share a workspace, and cannot see each other's system locks."""

import os

import pytest

import wolfepack as wp
from commands import GATES, at_gate, kill_family, start, wolfepack
from wolfepack.storage.ownership import owning_run, owning_sweep
from wolfepack.storage.workspace import Workspace
from wolfepack_machine.locks import LAPSE_SECONDS

ANOTHER_HOST = """
import errno, fcntl, socket
socket.gethostname = lambda: "node7"

def flock(*arguments):
    raise OSError(errno.ENOLCK, "No locks available")

fcntl.flock = flock
"""


def let_claims_lapse(workspace):
    for claim in workspace.glob("pending/.*.claim/*"):
        then = claim.stat().st_mtime - LAPSE_SECONDS - 1
        os.utime(claim, (then, then))


@pytest.mark.slow
def test_a_jobs_run_is_left_alone_until_its_claims_lapse_and_then_resumes(tmp_path):
    workspace = tmp_path / "w"
    (gate := tmp_path / "gate").touch()
    (tmp_path / "sitecustomize.py").write_text(ANOTHER_HOST)
    path = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    job = "run", "revenue", "--dataset", "karate-club", "--solver", f"{GATES}:Gated:gate={gate}"
    with start(*job, "--workspace", workspace, environment={"PYTHONPATH": path}) as process:
        try:
            at_gate(gate)
            assert wolfepack("runs", "--workspace", workspace).stderr == "0 of 0 runs.\n"
        finally:
            kill_family(process)
    [folder] = (workspace / "runs").iterdir()
    with pytest.raises(wp.InputError, match=r"on node7; if it has died there, try again in \d+ s"):
        wp.resume(folder.name, workspace=workspace)
    gate.unlink()
    let_claims_lapse(workspace)
    assert wp.load_runs(workspace)["status"].to_pylist() == ["interrupted"]
    assert wp.resume(folder.name, workspace=workspace).status == "finished"
    assert not list(workspace.glob(f"pending/*{folder.name}*"))


def test_a_sweep_says_whom_it_waits_for_and_goes_on_when_the_claim_lapses(tmp_path, monkeypatch):
    notices = []

    class Waiting(wp.Observer):
        def notice(self, text):
            notices.append(text)
            let_claims_lapse(tmp_path)

    monkeypatch.setattr("fcntl.flock", lambda *_: None)
    monkeypatch.setattr("socket.gethostname", lambda: "node7")
    with owning_sweep(Workspace(tmp_path), "mine"):
        monkeypatch.setattr("socket.gethostname", lambda: "login")
        with owning_sweep(Workspace(tmp_path, Waiting()), "mine"):
            assert ["It is on node7" in notice for notice in notices] == [True]


def test_a_run_has_one_owner_within_a_process_too(tmp_path):
    workspace = Workspace(tmp_path)
    refused = pytest.raises(wp.InputError, match=r"still going on; stop it first\.$")
    with owning_run(workspace, "run"), refused, owning_run(workspace, "run"):
        pass
