import signal

import numpy as np
import pyarrow as pa
import pytest

import wolfepack as wp
from commands import json_lines, kill_family, query, start, wait_for, wolfepack
from problems import karate
from wolfepack.execution.checkpointing import Checkpointing
from wolfepack.execution.placement import Placed
from wolfepack.execution.trial import gathered, run_trial
from wolfepack.storage.checkpoints import Checkpoints
from wolfepack.storage.spec import RunSettings
from wolfepack.storage.workspace import Workspace

TIMELESS = ["iteration", "value", "gap", "step_size", "oracle_calls", "upper_bound", "phase"]


class Trials:
    """Runs one trial again and again, with checkpoints after every step."""

    def __init__(self, folder, problem, solver):
        self.problem, self.solver, self.notices = problem, solver, []
        self.checkpoints = Checkpoints(Workspace(folder), "run", self.notices.append)
        self.folder = folder / "checkpoints" / "run"

    def run(self, stop_at=None, saving=True):
        def on_step(record):
            if record.iteration == stop_at:
                raise KeyboardInterrupt

        def labels(start, stop):
            return pa.array(map(str, range(start, stop)), pa.large_string())

        (f, limits), saver = self.problem, Checkpointing(self.checkpoints, labels, 1e-9, print)
        arguments = Placed(f), limits, self.solver, RunSettings(), None, gathered
        return run_trial(*arguments, on_step=on_step, saving=saver if saving else None)


def assert_same(result, expected):
    assert np.array_equal(result.x, expected.x)
    assert (result.value, result.bound) == (expected.value, expected.bound)
    assert result.guarantee == expected.guarantee
    assert result.trajectory.select(TIMELESS) == expected.trajectory.select(TIMELESS)


def long_problem():
    f = wp.Revenue(wp.load_graph("powerlaw:nodes=40000,edges=100000"), q=0.8)
    return f, wp.Budget(10, "5%", dimension=f.dimension)


def bounded_below():
    f, budget = karate()
    return f, wp.AtLeast(budget, np.eye(f.dimension)[5])


def noisy():
    f = wp.Multilinear(wp.SetCover(np.random.default_rng(0).random((8, 8)) < 0.3), samples=4)
    return f, wp.Budget(1, 3, dimension=8)


@pytest.mark.parametrize(
    ("problem", "solver"),
    [
        (karate, wp.ShrunkenFrankWolfe(12)),
        (karate, wp.TwoPhase(wp.NonconvexFrankWolfe(iterations=6))),
        (karate, wp.Auto(iterations=6)),
        (bounded_below, wp.FrankWolfe(iterations=12)),
        (long_problem, wp.ProjectedGradientAscent(iterations=9)),
        (noisy, wp.StochasticFrankWolfe(iterations=12)),
    ],
)
def test_a_run_that_is_stopped_twice_ends_as_if_it_never_was(tmp_path, problem, solver):
    trials = Trials(tmp_path, problem(), solver)
    expected = trials.run(saving=False).result
    assert [trials.run(step).status for step in (3, 6)] == ["interrupted"] * 2
    result = trials.run().result
    assert result.resumed_from == 5
    assert_same(result, expected)


@pytest.mark.parametrize("name", ["state.json", "0.npy", "trajectory.parquet"])
@pytest.mark.parametrize("damage", [lambda data: data[:-9], lambda data: data.replace(b"e", b"a")])
def test_a_damaged_checkpoint_falls_back_to_the_one_before(tmp_path, name, damage):
    trials = Trials(tmp_path, karate(), wp.ShrunkenFrankWolfe(12))
    expected = trials.run(saving=False).result
    trials.run(6)
    path = max(trials.folder.glob("0*")) / name
    path.write_bytes(damage(path.read_bytes()))
    result = trials.run().result
    assert result.resumed_from == 4
    assert "damaged" in trials.notices[0]
    assert_same(result, expected)


def test_a_solver_with_no_state_still_leaves_its_best_point(tmp_path):
    class Stateless(wp.Solver):
        def steps(self, objective, constraint):
            for level in 0.1, 0.5, 0.2, 0.3:
                x = np.full(objective.dimension, level)
                yield wp.Step(x, objective.value(x))

    trials = Trials(tmp_path, karate(), Stateless())
    trials.run(3)
    outcome, _ = trials.checkpoints.salvage()
    assert (outcome.result.x == 0.5).all()
    assert trials.run().result.resumed_from is None


@pytest.mark.slow
def test_objects_resume_from_python_if_they_are_the_same(tmp_path):
    class Stopping(wp.Observer):
        def stepped(self, record):
            if record.iteration == 5:
                signal.raise_signal(signal.SIGINT)

    (f, budget), home = karate(), {"workspace": tmp_path}
    begin = {"1": 2.0, "7": 1.0}
    with pytest.raises(KeyboardInterrupt):
        wp.run(f, None, "pga", constraint=budget, start=begin, observer=Stopping(), **home)
    (run_id,) = wp.load_runs(tmp_path)["run_id"].to_pylist()
    with pytest.raises(wp.InputError, match="same objects"):
        wp.resume(run_id, **home)
    with pytest.raises(wp.InputError, match="not what it was"):
        wp.resume(run_id, objective=f, constraint=budget.capped(budget.upper / 2), **home)
    run = wp.resume(run_id, objective=karate()[0], constraint=karate()[1], **home)
    assert (run.run_id, run.status, run.resumed_from) == (run_id, "finished", 5)
    assert np.array_equal(run.allocation().x, wp.solve(f, budget, "pga", start=begin).x)


@pytest.mark.slow
def test_a_killed_run_resumes_on_other_shards_as_the_same_run(tmp_path):
    dataset, solver = "powerlaw:nodes=40000,edges=100000", "shrunken-fw:iterations=400"
    home = "--workspace", tmp_path
    arguments = "revenue:q=0.8", "--dataset", dataset, "--solver", solver, "--budget", "5%"
    with start("run", *arguments, "--checkpoint", 1e-3, *home) as process:
        try:
            run_id = wait_for(lambda: next(tmp_path.glob("checkpoints/*/0*"), None)).parent.name
            process.send_signal(signal.SIGSTOP)
            refused = wolfepack("runs", "resume", run_id, *home)
        finally:
            kill_family(process)
    assert "still going on" in refused.stderr
    done = wolfepack(
        "runs", "resume", run_id[-8:], "--shards", 2, "--checkpoint", 0, "--json", *home
    )
    assert done.returncode == 0, done.stderr
    (row,), expected = json_lines(done.stdout), wp.solve(*long_problem(), solver)
    assert (row["run_id"], row["status"], row["shards"]) == (run_id, "finished", 2)
    assert row["resumed_from"] < 400
    assert (row["value"], row["oracle_calls"]) == (expected.value, expected.oracle_calls)
    runs = wp.load_runs(tmp_path)
    assert wp.load_trajectories(runs).select(TIMELESS) == expected.trajectory.select(TIMELESS)
    assert query(tmp_path, "select status from runs") == [("FINISHED",)]
    assert not list(tmp_path.glob("checkpoints/*"))
