"""What the user is told when a cluster's head is lost."""

import queue

import pytest

from commands import GATES, at_gate, free_port, kill_family, node, start
from wolfepack_cluster.nodes import head
from wolfepack_cluster.nodes.address import Address
from wolfepack_solvers.errors import InputError, RunError


class ScriptedHead:
    """Answers as it is told to, and from then on always."""

    def __init__(self, answers):
        self.left = list(answers)

    def answers(self):
        return self.left.pop(0) if self.left else True


def test_only_a_lasting_silence_is_reported(monkeypatch):
    monkeypatch.setattr(head, "PROBE_SECONDS", 0.001)
    scripted = ScriptedHead([False, False, False, True] * 2 + [False] * 4)
    notices = queue.SimpleQueue()
    with head.watch_head(scripted, lambda text: notices.put((text, len(scripted.left)))):
        text, probes_left = notices.get(timeout=60)
    assert "has stopped answering" in text
    assert probes_left == 0


def test_an_error_is_put_down_to_the_head_only_if_that_is_gone():
    gone = Address("127.0.0.1", free_port())
    with (
        pytest.raises(RunError, match=f"head at {gone} was lost; .*wolfepack runs resume"),
        head.watch_head(gone, pytest.fail),
    ):
        raise ConnectionError
    with pytest.raises(InputError, match="bad budget"), head.watch_head(gone, pytest.fail):
        raise InputError("bad budget")
    with pytest.raises(ConnectionError), head.watch_head(ScriptedHead([]), pytest.fail):
        raise ConnectionError


@pytest.mark.slow
def test_a_run_whose_head_dies_advises_resuming_before_ray_ends_it(tmp_path):
    gate = tmp_path / "gate"
    gate.touch()
    job = ["run", "revenue", "--dataset", "karate-club", "--solver", f"{GATES}:Gated:gate={gate}"]
    with (
        node("--head", "--host", "127.0.0.1", "--port", free_port(), "--cores", 1) as first,
        start(*job, "--shards", 1, "--address", first.address) as driver,
    ):
        try:
            at_gate(gate)
            kill_family(first)
            gate.unlink()
            advice = next((line for line in driver.stderr if "Ray's head" in line), "")
        finally:
            kill_family(driver)
    assert first.address in advice
    assert "`wolfepack runs resume`, or run the same sweep again" in advice
