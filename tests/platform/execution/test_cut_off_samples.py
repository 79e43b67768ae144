"""A sampled run that is cut off has a value from fresh samples, or none."""

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

import wolfepack as wp
from wolfepack.execution.coordinator import Coordinator
from wolfepack.execution.placement import Placed
from wolfepack.results.outcome import Outcome
from wolfepack.storage.checkpoints import Checkpoints
from wolfepack.storage.spec import RunSettings
from wolfepack.storage.workspace import Workspace

NODES = 400
BUDGET = wp.Budget(1, 20, dimension=NODES)


def cascade():
    """No arc is ever live, so the true spread is Σx. On so few sets a solver finds far more."""
    return wp.Influence(nx.path_graph(NODES), model="ic", p=0.0, activation=1, samples=100)


def noisy():
    """Its true value is Σx too."""
    return wp.Multilinear(wp.SetCover(np.eye(NODES)), samples=1)


def exact():
    return wp.SetCover(np.eye(NODES))


def coordinator_of(objective):
    solver = wp.BoostedGradientAscent(iterations=40, scale=1.0)
    return Coordinator(Placed(objective), BUDGET, solver, RunSettings())


def stopped_early(objective):
    coordinator = coordinator_of(objective)
    for record in coordinator.records():
        if record.iteration == 30:
            break
    return coordinator


def saved(checkpoint, folder):
    checkpoints = Checkpoints(Workspace(folder), "run")
    names = pa.array(map(str, range(NODES)), pa.large_string())
    checkpoints.save(checkpoint, lambda start, stop: names[start:stop])
    return checkpoints


@pytest.mark.parametrize("cut_by", ["interrupt", "error"])
@pytest.mark.parametrize("objective", [cascade, noisy])
def test_the_value_is_not_the_one_that_the_solver_saw(objective, cut_by):
    result = stopped_early(objective()).result(cut_by)
    row = Outcome("interrupted", result).figures()
    assert row["value_low"] <= result.x.sum() <= row["value_high"]
    assert row["value"] < max(result.trajectory["value"].to_pylist())


@pytest.mark.parametrize("trouble", [KeyboardInterrupt, MemoryError, SystemExit, wp.RunError])
def test_an_estimate_that_fails_leaves_the_point_with_no_value(monkeypatch, trouble):
    def fail(x):
        raise trouble

    objective = cascade()
    coordinator = stopped_early(objective)
    monkeypatch.setattr(objective, "estimate", fail)
    result = coordinator.result("interrupt")
    row = Outcome("interrupted", result).figures()
    assert result.x.sum() == pytest.approx(20)
    assert row["upper_bound"] >= 20
    assert [row[name] for name in ("value", "value_low", "certified")] == [None] * 3


@pytest.mark.parametrize("says_so", [True, False], ids=["this release", "release 0.2"])
@pytest.mark.parametrize("objective", [cascade, noisy, exact])
def test_a_killed_run_keeps_its_value_only_if_that_is_exact(tmp_path, objective, says_so):
    checkpoint = stopped_early(objective()).checkpoint()
    if not says_so:
        del checkpoint.tree["sampled"]
    outcome, _ = saved(checkpoint, tmp_path).salvage()
    row = outcome.figures()
    assert outcome.result.x.sum() == pytest.approx(20)
    assert row["value"] == (pytest.approx(20) if objective is exact else None)
    assert (row["certified"] is None) == (objective is not exact)


@pytest.mark.parametrize("make", [cascade, noisy])
def test_taking_the_estimate_does_not_change_what_the_resumed_run_gives(tmp_path, make):
    objective = make()
    whole = coordinator_of(objective)
    list(whole.records())
    first = stopped_early(objective)
    checkpoint = first.checkpoint()
    assert first.result("interrupt").standard_error > 0
    second = coordinator_of(objective)
    assert second.resume(saved(checkpoint, tmp_path)) == 30
    list(second.records())
    assert second.result().x.tobytes() == whole.result().x.tobytes()
    assert second.result().interval == whole.result().interval
