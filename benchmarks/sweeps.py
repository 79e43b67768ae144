"""Sweeps, the cost of tracking, and large workspaces, each beside release 0.1.

    python benchmarks/sweeps.py [throughput] [tracking] [tables] [--help]

With no part named it measures throughput, in about two minutes; each other part takes five or more.
Every contender is a process of its own. The exit status is 1 if a target is missed.
"""

import argparse
import json
import os
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import psutil
import pyarrow as pa
import pyarrow.parquet as pq

import wolfepack
from release import RELEASE, VERSIONS, finish, start, verdict

SOLVERS = ["shrunken-fw", {"name": "pga", "step": "sqrt", "scale": [0.1, 0.3, 1, 3]}]
TRIALS_A_SEED = 20
LONG_RUN = "powerlaw:nodes=1e6,edges=1e7"
TRACKED = """
import sys, wolfepack as wp
settings = {"iterations": 10**9, "time_limit": float(sys.argv[2]), "workspace": sys.argv[3]}
[run] = wp.run("revenue", sys.argv[1], "frank-wolfe:tolerance=0", shards=0, **settings)
assert run.mlflow_run_id
print(run.seconds, run.iterations)
"""
UNTRACKED = """
import sys, wolfepack as wp
graph, solver = wp.load_graph(sys.argv[1]), wp.FrankWolfe(10**9, tolerance=0)
budget = wp.Budget(10, 2 * graph.nodes, dimension=graph.nodes)
result = wp.solve(wp.Revenue(graph), budget, solver, time_limit=float(sys.argv[2]))
print(result.seconds, result.iterations)
"""


def sweep_file(folder: Path, trials: int) -> Path:
    grid = {"name": "bench", "objective": "revenue", "dataset": "karate-club", "solver": SOLVERS}
    grid |= {"iterations": 20, "budget": ["5%", "10%", "20%", "30%"]}
    path = folder / f"{trials}.yaml"
    path.write_text(json.dumps(grid | {"seed": {"range": trials // TRIALS_A_SEED}}))
    return path


def timed_sweep(version: str, trials: int) -> dict[str, float]:
    """The rate and the driver's time are taken from the first row in Parquet to the last."""
    with tempfile.TemporaryDirectory() as name:
        folder, began, marks = Path(name), time.perf_counter(), []
        job = "sweep", sweep_file(folder, trials), "--workspace", folder
        driver = psutil.Process((process := start(version, "-m", "wolfepack", *job)).pid)
        while driver.status() != psutil.STATUS_ZOMBIE:
            if not marks or marks[-1][0] < trials:
                names = os.listdir(table) if (table := folder / "table").exists() else []  # noqa: PTH208
                if count := sum(not name.startswith(".") for name in names):
                    marks.append((count, time.perf_counter(), sum(driver.cpu_times()[:2])))
            time.sleep(0.02)
        finish(process)
        whole = time.perf_counter() - began
        with closing(sqlite3.connect(folder / "mlflow.db")) as store:
            [(done,)] = store.execute("SELECT count(*) FROM runs WHERE status = 'FINISHED'")
        assert done == trials + 1
        total = sum(pq.read_table(table, columns=["value"])["value"].to_pylist())
    count, seconds, busy = (last - first for first, last in zip(marks[0], marks[-1], strict=True))
    count, seconds = max(count, 1), max(seconds, 0.02)
    return {"rate": count / seconds, "whole": whole, "driver": busy / count, "total": total}


def throughput(options: argparse.Namespace) -> bool:
    for version in VERSIONS:
        timed_sweep(version, TRIALS_A_SEED)
    now, then = (timed_sweep(version, options.trials) for version in VERSIONS)
    assert abs(now["total"] / then["total"] - 1) < 1e-6
    quicker, sooner = now["rate"] / then["rate"], then["whole"] / now["whole"]
    print(f"{f'{options.trials} trials of 20 steps':<46}{'now':>9}{RELEASE:>9}")
    for what, figure, remark in (
        ("trials a second into Parquet", lambda r: r["rate"], f"5x: {verdict(quicker >= 5)}"),
        (
            "seconds until MLflow is complete",
            lambda r: r["whole"],
            f"1.5x: {verdict(sooner >= 1.5)}",
        ),
        ("ms of the driver's processor time a trial", lambda r: 1e3 * r["driver"], "none"),
        ("projection: cores busy on trials of 10 s", lambda r: 10 / max(r["driver"], 1e-4), "none"),
    ):
        print(f"{what:<46}{figure(now):>9.1f}{figure(then):>9.1f}  target {remark}")
    print(f"{quicker:.1f}x the rate, and {sooner:.2f}x as fast in all")
    return quicker >= 5 and sooner >= 1.5


def off_the_clock(version: str, program: str, *arguments: object) -> tuple[float, int]:
    """The seconds from start to exit that were not the solver's, and its steps."""
    began = time.perf_counter()
    process = start(version, "-c", program, *arguments, output=subprocess.PIPE)
    with process.stdout as output:
        printed = output.read()
    finish(process)
    solving, steps = printed.split()
    return time.perf_counter() - began - float(solving), int(steps)


def tracking(options: argparse.Namespace) -> bool:
    """Both solve for the same time on their own clocks, so the difference is all the rest.

    Whatever the writer takes from the solver shows as fewer steps.
    """
    added = {}
    for version in VERSIONS:
        with tempfile.TemporaryDirectory() as folder:
            off_the_clock(version, TRACKED, options.graph, 0.5, folder)
            plain, steps = off_the_clock(version, UNTRACKED, options.graph, options.seconds)
            more, fewer = off_the_clock(version, TRACKED, options.graph, options.seconds, folder)
        added[version] = (more - plain) / options.seconds
        print(
            f"{version}: tracking adds {added[version]:+.1%} to {options.seconds:g} s of solving; "
            f"{fewer:,} steps with it and {steps:,} without"
        )
    print(f"target 3%: {verdict(added['now'] <= 0.03)}")
    return added["now"] <= 0.03


def fill(folder: Path, count: int) -> None:
    """A finished sweep as the release stores it. One seed is run; the other rows are copies."""
    if (folder / "full").exists():
        return
    folder.mkdir(parents=True, exist_ok=True)
    job = "sweep", sweep_file(folder, TRIALS_A_SEED), "--workspace", folder
    finish(start(RELEASE, "-m", "wolfepack", *job))
    real = pq.read_table(folder / "table")
    schema = pq.read_schema(next((folder / "table").iterdir()))
    models = {(row["problem"], row["solver"]): row for row in real.to_pylist()}
    planned = wolfepack.sweep(sweep_file(folder, count), dry_run=True, workspace=folder / "none")
    for trial in planned.to_pylist():
        row, seed = models[trial["problem"], trial["solver"]], {"seed": trial["seed"]}
        trees = {key: json.dumps(json.loads(row[key]) | seed) for key in ("spec", "parameters")}
        copy = pa.Table.from_pylist([row | seed | trees | {"run_id": trial["run_id"]}], schema)
        pq.write_table(copy, folder / "table" / f"{trial['run_id']}.parquet", compression="zstd")
    (folder / "full").touch()


def tables(options: argparse.Namespace) -> bool:
    print(f"{'seconds and peak MiB':<40}{'now':>16}{RELEASE:>16}")
    with tempfile.TemporaryDirectory() as temporary:
        for count in options.runs:
            fill(folder := Path(options.keep or temporary, str(count)), count)
            narrowed = "--where", "solver.scale>0.5", "--where", "seed<50", "--sort", "-value"
            commands = {} if (folder / "index").exists() else {"first listing": ["runs"]}
            commands |= {"list": ["runs"], "filter": ["runs", *narrowed], "report": ["report"]}
            commands |= {"resume": ["sweep", sweep_file(folder, count)]}
            for what, arguments in commands.items():
                cells = ""
                for version in VERSIONS if count <= options.release_up_to else VERSIONS[:1]:
                    if version == "now" or what != "first listing":
                        began = time.perf_counter()
                        job = "-m", "wolfepack", *arguments, "--workspace", folder
                        memory = finish(start(version, *job))
                        cells += f"{time.perf_counter() - began:>9.1f}{memory:>7.0f}"
                print(f"{f'{count:,} runs: {what}':<40}{cells}", flush=True)
            assert len(list((folder / "runs").iterdir())) == TRIALS_A_SEED, "Trials were run again."
    return True


def main() -> int:
    parts = {each.__name__: each for each in (throughput, tracking, tables)}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", default="throughput", choices=list(parts))
    parser.add_argument("--trials", type=int, default=300, help="A multiple of 20.")
    parser.add_argument("--seconds", type=float, default=60, help="Of the tracked run.")
    parser.add_argument("--graph", default=LONG_RUN, help="Of the tracked run.")
    parser.add_argument("--runs", type=int, nargs="+", default=[10_000, 100_000])
    parser.add_argument("--release-up-to", type=int, default=10_000, help="Its largest table.")
    parser.add_argument("--keep", help="A folder in which the large workspaces are made once.")
    options = parser.parse_args()
    names = [options.parts] if isinstance(options.parts, str) else options.parts
    met = [parts[name](options) for name in names]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
