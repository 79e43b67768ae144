"""Sweeps against plain Ray tasks, the cost of tracking, and the driver's memory.

    python benchmarks/sweeps.py [throughput] [tracking] [memory]

Each contender is a process of its own on a new store, timed from start to exit. The exit status
is 1 if a target is missed.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import wolfepack
from timing import heading, report
from wolfepack.tracking.environment import import_mlflow
from wolfepack_cluster.nodes.memory import peak_memory

DATASET, SOLVER = "les-miserables", "frank-wolfe:tolerance=0"
LONG_RUN = "powerlaw:nodes=1e6,edges=1e7"
MINUTE = 60


def budgets(trials: int) -> list[float]:
    return [10 + 300 * number / trials for number in range(trials)]


def ours(folder: Path, trials: int) -> dict[str, float]:
    grid = {"objective": "revenue", "dataset": DATASET, "solver": SOLVER, "budget": budgets(trials)}
    runs = wolfepack.sweep(grid, workspace=folder)
    assert runs["mlflow_run_id"].null_count == 0
    return {"total": sum(runs["value"].to_pylist()), "memory": peak_memory()}


def plain_ray(folder: Path, trials: int) -> dict[str, float]:
    """The same solver in one task a trial, which logs the two metrics that a sweep does."""
    from wolfepack_cluster.nodes.runtime import connect, ray
    from wolfepack_solvers.numerics.kernels import usable_cores

    uri, graph = f"sqlite:///{folder}/mlflow.db", wolfepack.load_graph(DATASET)
    experiment = import_mlflow().MlflowClient(uri).create_experiment("plain", folder.as_uri())

    def trial(budget: float) -> float:
        mlflow = import_mlflow()
        mlflow.set_tracking_uri(uri)

        def log(record: wolfepack.Record) -> None:
            mlflow.log_metric("value", record.value, record.iteration)
            mlflow.log_metric("gap", record.gap, record.iteration)

        with mlflow.start_run(experiment_id=experiment):
            mlflow.log_param("budget", budget)
            limit = wolfepack.Budget(10, budget, dimension=graph.nodes)
            revenue = wolfepack.Revenue(graph)
            return wolfepack.solve(revenue, limit, SOLVER, threads=1, on_step=log).value

    with connect(None, usable_cores()):
        return {"total": sum(ray.get(list(map(ray.remote(trial).remote, budgets(trials)))))}


def tracked(folder: Path, seconds: int) -> dict[str, float]:
    settings = {"iterations": 10**9, "time_limit": seconds, "workspace": folder}
    [run] = wolfepack.run("revenue", LONG_RUN, SOLVER, **settings)
    return {"solving": run.seconds}


def untracked(folder: Path, seconds: int) -> dict[str, float]:
    graph = wolfepack.load_graph(LONG_RUN)
    budget = wolfepack.Budget(10, 2 * graph.nodes, dimension=graph.nodes)
    solver = wolfepack.FrankWolfe(10**9, tolerance=0)
    result = wolfepack.solve(wolfepack.Revenue(graph), budget, solver, time_limit=seconds)
    return {"solving": result.seconds}


def apart(contender: str, size: int, folder: str | None = None) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as new:
        start = time.perf_counter()
        command = [sys.executable, __file__, "--contender", contender, folder or new, str(size)]
        output = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
        return json.loads(output.splitlines()[-1]) | {"seconds": time.perf_counter() - start}


def throughput() -> bool:
    apart("ours", 2)
    swept, plain = apart("ours", 200), apart("plain_ray", 200)
    assert abs(swept["total"] / plain["total"] - 1) < 1e-12
    heading("From start to exit")
    return report("200 trials / plain Ray tasks", swept["seconds"], plain["seconds"], target=5)


def tracking() -> bool:
    """Both solve for a minute on their own clocks, so the difference is all the rest."""
    apart("untracked", 1)
    plain, added = apart("untracked", MINUTE), {}
    with tempfile.TemporaryDirectory() as folder:
        for store in ("a new store", "an existing store"):
            run = apart("tracked", MINUTE, folder)
            added[store] = run["seconds"] - run["solving"] - (plain["seconds"] - plain["solving"])
            print(f"tracking a minute's run in {store}: {added[store] / MINUTE:+.1%}, target 5%")
    return max(added.values()) < 0.05 * MINUTE


def memory() -> bool:
    few, many = (apart("ours", trials)["memory"] / 2**20 for trials in (200, 2000))
    print(f"driver's peak memory: {few:.0f} MiB for 200 trials, {many:.0f} for 2,000; target +10%")
    return many < 1.1 * few


if __name__ == "__main__":
    if sys.argv[1:2] == ["--contender"]:
        print(json.dumps(globals()[sys.argv[2]](Path(sys.argv[3]), int(sys.argv[4]))))
    else:
        chosen = [each for each in (throughput, tracking, memory) if each.__name__ in sys.argv[1:]]
        met = [each() for each in chosen or (throughput, tracking, memory)]
        sys.exit(0 if all(met) else 1)
