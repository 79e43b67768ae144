"""On a real, private Ray instance."""

import os
import signal
import threading
import time
from contextlib import nullcontext
from functools import partial

import numpy as np
import psutil
import pyarrow.parquet as pq
import pytest

import wolfepack
from commands import query
from problems import example, karate, random_graph
from wolfepack import InputError, RunError
from wolfepack.execution.placement import placed_on
from wolfepack.storage.workspace import Workspace
from wolfepack_cluster.nodes.address import Address
from wolfepack_cluster.nodes.placement import Layout
from wolfepack_cluster.nodes.runtime import connect, ray
from wolfepack_cluster.shards import objective as sharding
from wolfepack_cluster.trials.pool import Job, Pool
from wolfepack_solvers.numerics.blocks import use_block_size
from wolfepack_solvers.numerics.blockwise import map_blocks

pytestmark = pytest.mark.slow


def shard(objective, count, threads=1, **options):
    return sharding.shard(objective, Layout(count, threads), **options)


@pytest.fixture(scope="module")
def instance():
    with connect(None, cpus=5):
        yield
    assert not ray.is_initialized()


def test_ray_is_not_started_if_the_dashboard_cannot_be_kept_off(monkeypatch):
    monkeypatch.delattr(ray._private.node.Node, "start_api_server")
    monkeypatch.setattr(ray, "is_initialized", lambda: False)
    monkeypatch.setattr(ray, "init", lambda **_: pytest.fail("Ray was started"))
    monkeypatch.setattr(ray, "shutdown", lambda: None)
    with pytest.raises(RunError, match="start_api_server"), connect(None, cpus=1):
        pass


def outcome(objective, solver):
    constraint = wolfepack.Budget(10, objective.dimension, dimension=objective.dimension)
    result = wolfepack.solve(objective, constraint, f"{solver}:iterations=12")
    return result.x.tobytes(), result.trajectory.drop(["seconds"]).to_pydict()


@pytest.mark.parametrize("count", [1, 2, 3])
def test_any_number_of_shards_gives_the_same_bits(instance, count):
    small, _ = random_graph(np.random.default_rng(0), 200, directed=True, weighted=True)
    # This one's iterate is large enough to travel through the object store.
    for graph in (small, wolfepack.load_graph("powerlaw:nodes=2e4")):
        revenue = wolfepack.Revenue(graph)
        with shard(revenue, count) as sharded:
            for solver in ("two-phase", "shrunken-fw", "pga"):
                assert outcome(sharded, solver) == outcome(revenue, solver)


def test_each_shard_is_a_process_that_holds_only_its_rows(instance):
    def inspect(actor):
        import sys

        arcs = sum(len(band.places) for band in actor._shard.parts[0].bands)
        return os.getpid(), arcs, {"mlflow", "wolfepack.execution.runner"} & set(sys.modules)

    revenue = wolfepack.Revenue(wolfepack.load_graph("powerlaw:nodes=3000,edges=30000"))
    with shard(revenue, 3) as sharded:
        pids, arcs, heavy = zip(
            *ray.get([actor.__ray_call__.remote(inspect) for actor in sharded.shards.actors]),
            strict=True,
        )
    assert len({os.getpid(), *pids}) == 4
    assert sum(arcs) == 60_000
    assert max(arcs) < 21_000
    assert not any(heavy)


def pids(sharded):
    return ray.get([a.__ray_call__.remote(lambda _: os.getpid()) for a in sharded.shards.actors])


@pytest.mark.parametrize(
    ("number", "cause"), [(signal.SIGKILL, "process died"), (signal.SIGSTOP, "no answer in 3 s")]
)
def test_a_killed_or_hung_shard_is_rebuilt_and_the_bits_are_the_same(instance, number, cause):
    (revenue, budget), notices = karate(), []
    with shard(revenue, 2, deadline=3, notice=notices.append) as sharded:
        before = pids(sharded)

        def strike(record):
            if record.iteration == 5:
                os.kill(before[1], number)

        disturbed = wolfepack.solve(sharded, budget, "pga", on_step=strike)
        after = pids(sharded)
    assert disturbed.x.tobytes() == wolfepack.solve(revenue, budget, "pga").x.tobytes()
    assert (after[0] == before[0], after[1] == before[1]) == (True, False)
    assert [cause in notice for notice in notices] == [True]


def bits(solver, objective, constraint):
    steps = solver.steps(objective, constraint)
    return [(np.asarray(step.x).tobytes(), step.value, step.gap) for step in steps]


@pytest.mark.parametrize(
    ("count", "nodes", "block"), [(1, 300, 32), (2, 70_000, None), (3, 300, 64), (5, 260, 64)]
)
def test_slices_on_actors_give_the_bits_of_whole_arrays(instance, count, nodes, block):
    with use_block_size(block):
        revenue = wolfepack.Revenue(
            wolfepack.load_graph(f"powerlaw:nodes={nodes},edges={4 * nodes}")
        )
        costs = 1.0 + np.arange(nodes) % 3
        cases = [
            (wolfepack.ShrunkenFrankWolfe(3), wolfepack.Budget(10, "10%", dimension=nodes)),
            (wolfepack.ProjectedGradientAscent(3), wolfepack.Budget(10, "5%", weights=costs)),
            (wolfepack.FrankWolfe(3), wolfepack.GroupBudgets(costs, "10%", 10)),
        ]
        notices = []
        with placed_on(revenue, Layout(count, 1), None, notices.append) as placed:
            for solver, constraint in cases:
                found = bits(solver, *placed.pair(constraint, on_slices=True))
                assert found == bits(solver, revenue, constraint)
            assert (placed.meter.bytes_between > 0) == (count > 1)
            assert any(not span for span in placed.shards.space.spans) == (count == 5)
            whole = bits(solver, *placed.pair(constraint, on_slices=False))
    assert whole == found
    assert ["solver needs whole vectors" in each for each in notices] == [True] * (count > 1)
    assert len(placed.meter.processor) == count


@pytest.mark.parametrize(
    ("number", "cause"), [(signal.SIGKILL, "process died"), (signal.SIGSTOP, "no answer in 3 s")]
)
def test_a_shard_lost_in_the_middle_of_a_product_is_replaced(instance, number, cause):
    def strike(x, victim, copy):
        copy[:] = x
        if os.getpid() == victim:
            os.kill(victim, number)

    notices, solver = [], wolfepack.FrankWolfe(3)
    with use_block_size(4):
        revenue, budget = karate()
        with placed_on(revenue, Layout(2, 1), 3, notices.append) as placed:
            before, (objective, sliced) = pids(placed.objective), placed.pair(budget, True)
            # The first shard is left waiting for the second's entries.
            with pytest.raises(RunError, match=cause) as loss:
                objective.evaluate(map_blocks(strike, (sliced.upper,), before[1]))
            assert placed.recover(loss.value)
            assert bits(solver, *placed.pair(budget, True)) == bits(solver, revenue, budget)
            with pytest.raises(RunError, match=cause):
                (sliced.upper + 1).max()
            after = pids(placed.objective)
    assert (after[0] == before[0], after[1] == before[1]) == (True, False)
    assert [cause in notice for notice in notices] == [True]


def test_a_run_on_slices_goes_back_to_its_checkpoint_when_a_shard_is_killed(instance):
    def strike(record, x):
        seen.append(record.iteration)
        if record.iteration == 3:
            family = psutil.Process().children(recursive=True)
            shards = [each for each in family if each.name().startswith("ray::Shard")]
            max(shards, key=psutil.Process.create_time).kill()

    seen, problem = [], ("max-cut", "powerlaw:nodes=7e4,edges=3e5", "frank-wolfe:iterations=6")
    options = {"constraint": "groups:count=5", "shards": 2, "threads": 1, "checkpoint": 1e-6}
    [run], [calm] = (
        wolfepack.run(*problem, callback=strike, **options),
        wolfepack.run(*problem, **options | {"shards": 0}),
    )
    assert (seen, run.status, run.value) == ([*range(6)], "finished", calm.value)
    assert run.resumed_from in (2, 3)
    assert np.array_equal(run.allocation().x, calm.allocation().x)


def test_an_error_on_one_shard_ends_the_round_and_keeps_the_vectors(instance):
    def fail(x, victim, copy):
        copy[:] = 1 / (os.getpid() - victim)

    with use_block_size(4):
        revenue, budget = karate()
        with placed_on(revenue, Layout(2, 1)) as placed:
            objective, sliced = placed.pair(budget, True)
            x = sliced.upper / 7
            value = objective.value(x)
            with pytest.raises(RunError, match="ZeroDivisionError") as failure:
                objective.value(map_blocks(fail, (x,), pids(objective)[1]))
            assert not placed.recover(failure.value)
            assert objective.value(x) == value == revenue.value(budget.upper / 7)


def test_a_shard_that_dies_every_time_is_one_clear_error(instance, monkeypatch):
    monkeypatch.setattr("wolfepack_cluster.shards.group.ATTEMPTS", 2)
    objective = wolfepack.Multilinear(lambda members: os._exit(1), dimension=4)
    with shard(objective, 1) as sharded, pytest.raises(RunError, match="lost 2 times") as failure:
        sharded.value(np.zeros(4))
    assert "\n" not in str(failure.value)


def test_workers_keep_their_setting_share_out_the_cores_and_kill_what_overruns(instance):
    def setting():
        return nullcontext((os.getpid(), time.time_ns()))

    def task(seconds, made):
        from threadpoolctl import threadpool_info

        from wolfepack_machine.threads import thread_count

        time.sleep(seconds)
        return made, {thread_count(), *(each["num_threads"] for each in threadpool_info())}

    jobs = [Job("same", setting, partial(task, 3600), seconds=1, owner="stuck")]
    jobs += [Job("same", setting, partial(task, 0.05), owner=number) for number in range(12)]
    with Pool(Layout(0, 1), 2, pytest.fail) as pool:
        results = {job.owner: result for job, result in pool.map(jobs)}
    assert "stopped after 1 seconds" in str(results.pop("stuck"))
    assert sorted(results) == list(range(12))
    settings = {made for made, _ in results.values()}
    assert len(settings) == len({pid for pid, _ in settings}) <= 2
    assert all(threads == {1} for _, threads in results.values())


def test_a_scaling_experiment_is_measured_modelled_and_tracked(instance, monkeypatch):
    monkeypatch.setattr("wolfepack.scaling.measurement.usable_cores", lambda: 2)
    options = {"steps": 3, "repeats": 2, "project": [8], "bandwidth": 0.001}
    rows = wolfepack.scale("revenue", "powerlaw:nodes=7e4,edges=3e5", [1, 3], **options).to_pylist()
    assert [(r["shards"], r["oversubscribed"], r["projected"]) for r in rows] == [
        *[(0, False, False), (1, False, False), (3, True, False), (8, False, True)]
    ]
    single, one, three, projected = rows
    for row in rows[1:]:
        parts = [row[f"{p}_seconds"] for p in ("compute", "wait", "communication", "coordinator")]
        assert sum(parts) == pytest.approx(row["step_seconds"])
        assert min(parts[0], parts[2], row["shard_processor_seconds"]) > 0
        assert row["speedup_over_single"] == single["step_seconds"] / row["step_seconds"]
    # The coordinator hears the same from any number of shards, and that is less than one vector.
    assert 0 < one["bytes_sent"] == three["bytes_sent"] < 8 * 70_000
    assert 0 == one["bytes_between"] < three["bytes_between"] < 2 * 8 * 70_000
    assert projected["step_seconds"] > projected["bytes_between"] / 8 / 125_000
    root = Workspace().root
    assert pq.read_table(root / "scaling" / f"{rows[0]['study']}.parquet").to_pylist() == rows
    logged = query(root, "SELECT step, value FROM metrics WHERE key LIKE 'strong/%/speedup'")
    assert sorted(logged) == [(row["shards"], row["speedup"]) for row in rows[:3]]


def test_shards_that_get_no_cores_meet_a_deadline(instance, monkeypatch):
    revenue = wolfepack.Revenue(wolfepack.load_graph("karate-club"))
    with shard(revenue, 1, threads=5):
        monkeypatch.setattr("wolfepack_cluster.shards.group.START_SECONDS", 1)
        with pytest.raises(RunError, match="had not started"), shard(revenue, 1):
            pass


def test_an_open_connection_is_not_mistaken_for_another_cluster(instance):
    with pytest.raises(InputError, match="already connected"), connect(Address("127.0.0.1", 1), 1):
        pass


@pytest.mark.parametrize(
    ("text", "dataset"),
    [
        ("multilinear:function=coverage,samples=320", "powerlaw:nodes=500"),
        ("influence:model=ic,samples=5000", "powerlaw:nodes=500"),
        ("budget-allocation:advertisers=2", "random-matrix"),
        ("scaled-facility", "random-matrix"),
    ],
)
def test_every_kind_of_workload_gives_the_same_run_on_actors(instance, text, dataset):
    problem = example(text, dataset)
    local = wolfepack.solve(problem.objective, problem.constraint, "auto:iterations=8")
    with shard(example(text, dataset).objective, 3) as sharded:
        remote = wolfepack.solve(sharded, problem.constraint, "auto:iterations=8")
        # Nothing, reverse-reachable sets least of all, was built on the coordinator.
        built = [work for work in sharded.inner.workloads() if "_whole" in vars(work)]
    # Only where there is no gradient does auto move one variable at a time, which is done here.
    assert not (built and problem.objective.properties.smooth)
    assert (remote.value, remote.standard_error) == (local.value, local.standard_error)
    assert remote.x.tobytes() == local.x.tobytes()


def test_whatever_a_users_function_raises_is_one_clear_error_and_no_crash(instance):
    class ChoosyError(Exception):
        def __init__(self, first, second):
            super().__init__(f"{first} and {second}")

    def function(members):
        errors = ChoosyError("this", "that"), ValueError("held", threading.Lock()), SystemExit(3)
        raise errors[len(members) - 1] if len(members) else ZeroDivisionError("empty")

    messages = [
        "^A shard raised ZeroDivisionError: empty$",
        "^A shard raised ChoosyError: this and that$",
        r"^A shard raised ValueError: \('held', <unlocked",
        r"called sys.exit\(3\)",
    ]
    with shard(wolfepack.Multilinear(function, dimension=4), 2) as sharded:
        for count, message in enumerate(messages):
            with pytest.raises(RunError, match=message):
                sharded.value(1.0 * (np.arange(4) < count))
        assert sharded.shards.meter.rebuilds == 0


def test_a_function_that_cannot_be_sent_is_refused(instance):
    lock = threading.Lock()
    objective = wolfepack.Multilinear(lambda members: lock.locked(), dimension=4)
    with pytest.raises(InputError, match="cannot be sent"), shard(objective, 1):
        pass
