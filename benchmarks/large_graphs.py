"""Revenue on 100 million edges: against the fastest peer, on shards, and with a certificate.

    python benchmarks/large_graphs.py [--edges M] [--kernel] [--growth] [--step] [--path]
                                      [--memory] [--certify] [--sampled] [--billion]

With no part named, it runs all but --billion. The graphs have twenty edges a node, and all sizes
follow --edges. They are generated into the cache the first time, where `wolfepack datasets` can
remove them. It needs about 12 GiB of memory, and --billion needs 16 and as much disk. The exit
status is 1 if a target is missed.
"""

import argparse
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil
import pyarrow.parquet as pq

import wolfepack
from timing import heading, race, report
from wolfepack.execution.counting import CountingObjective
from wolfepack.execution.placement import Placed, placed_on
from wolfepack.scaling.measurement import Timer, measure
from wolfepack.scaling.model import CostModel, Load, Sample, held_out_errors
from wolfepack_cluster.nodes.placement import Layout
from wolfepack_cluster.nodes.runtime import connect
from wolfepack_cluster.shards.costs import Network
from wolfepack_machine.limits import usable_cores
from wolfepack_machine.threads import thread_map, use_threads

WARM_UP, STEPS, MIB = 8, 10, 2**20
"""The first steps are left out, since their iterates are sparse."""
RESERVE = 1024 * MIB
"""A command is stopped if the machine has less memory left than this."""


def source(edges: float) -> str:
    return f"powerlaw:nodes={edges / 20:.0f},edges={edges:.0f}"


def revenue_on(edges: float) -> wolfepack.Revenue:
    return wolfepack.Revenue(wolfepack.load_graph(source(edges)))


def budget_for(objective: wolfepack.Objective) -> wolfepack.Budget:
    upper, share = (1, "1%") if objective.properties.sampled else (10, "20%")
    return wolfepack.Budget(upper, share, dimension=objective.dimension)


def stepper(placed: Placed, solver: wolfepack.Solver) -> Callable[[], float]:
    """Takes one more step each time."""
    objective, budget = placed.pair(budget_for(placed.objective), on_slices=True)
    steps = solver.steps(CountingObjective(objective), budget)
    for _ in range(WARM_UP):
        next(steps)
    return lambda: next(steps).value


def verdict(what: str, met: bool, target: str) -> bool:
    print(f"{what}: target {target} {'met' if met else 'MISSED'}")
    return met


def kernel(edges: float) -> bool:
    """Value and gradient against GraphBLAS and SciPy."""
    from revenue import gradients

    return gradients(wolfepack.load_graph(source(edges)), target=6, rounds=3, calls=2)


def growth(edges: float) -> bool:
    """A step in one process, against one on a tenth of the graph."""
    solver = wolfepack.FrankWolfe(tolerance=0)
    small, large = (stepper(Placed(revenue_on(count)), solver) for count in (edges / 10, edges))
    (less, more), _ = race(5, small, large, calls=3)
    what = f"a step: {less * 1e3:.1f} ms, and at ten times the size {more * 1e3:.0f} ms"
    return verdict(f"{what}, {more / less:.1f}x", more <= 20 * less, "at most 20x")


def spin(threads: int) -> None:
    """Work that needs no memory and no messages. A virtual machine may not double its speed."""
    numbers = np.linspace(1, 2, 20_000)
    with use_threads(threads):
        thread_map(lambda _: [np.sin(numbers).size for _ in range(400)], [0, 1])


def two_against_one(what: str, make: Callable[[], wolfepack.Objective], target: float) -> bool:
    """The target, or nine tenths of what plain arithmetic gains in the same race."""
    solver = wolfepack.ShrunkenFrankWolfe()
    # Both groups exist at once, and take turns. Each has its own objective and random stream.
    with placed_on(make(), Layout(1, 1)) as one, placed_on(make(), Layout(2, 1)) as two:
        contenders = stepper(two, solver), stepper(one, solver), partial(spin, 2), partial(spin, 1)
        seconds, answers = race(5, *contenders, calls=3)
    assert answers[0] == answers[1]
    gain, plain = seconds[1] / seconds[0], seconds[3] / seconds[2]
    met = report(f"{what}, two shards / one", *seconds[:2], round(min(target, 0.9 * plain), 2))
    print(f"  {gain:.2f}x, where plain arithmetic gained {plain:.2f}x")
    return met


def step(edges: float) -> bool:
    """A whole step on two one-core shards against one, also on three tenths of the graph."""
    with connect(None, cpus=3):
        met = [
            two_against_one(f"a step on {count:,.0f} edges", partial(revenue_on, count), 1.7)
            for count in (edges, 0.3 * edges)
        ]
    return all(met)


def sampled(edges: float) -> bool:
    """The same for sampled coverage and for cascades, on a tenth of the graph."""
    graph = wolfepack.load_graph(source(edges / 10))
    coverage = partial(wolfepack.Multilinear, wolfepack.SetCover(graph), samples=256)
    cascade = partial(wolfepack.Influence, graph, model="ic", samples=10**6)
    with connect(None, cpus=3):
        met = [
            two_against_one("a step of sampled coverage", coverage, 1.8),
            two_against_one("a step of influence", cascade, 1.8),
        ]
    return all(met)


def path(edges: float, counts: tuple[int, ...] = (1, 2, 8, 16)) -> bool:
    """Processor time of the coordinator plus the busiest shard, and a projection from it."""
    length = WARM_UP + STEPS + 1
    solvers = {
        "shrunken-fw": (wolfepack.ShrunkenFrankWolfe(length), 5),
        "frank-wolfe": (wolfepack.FrankWolfe(length, tolerance=0), 4),
        "pga": (wolfepack.ProjectedGradientAscent(length, tolerance=0), 4),
    }
    samples: dict[str, list[Sample]] = {name: [] for name in solvers}
    for count in counts:
        # A second size lets the model tell fixed costs from those that grow.
        for size in (edges, edges / 10)[: 1 + (count <= 2)]:
            revenue = revenue_on(size)
            load = Load(revenue.dimension, round(size), count)
            with connect(None, cpus=count), placed_on(revenue, Layout(count, 1)) as placed:
                for name, (solver, _) in solvers.items():
                    split = measure(placed, budget_for(revenue), Timer(solver, WARM_UP, 1)).split
                    samples[name].append(Sample(load, split, count > usable_cores()))
    met = []
    for name, (_, target) in solvers.items():
        print(f"{name}: shards; ms of the coordinator + the busiest shard; MB between; rounds")
        splits = {x.shards: split for x, split, _ in samples[name] if x.edges == round(edges)}
        gains = {}
        for count, split in splits.items():
            gains[count] = splits[1].critical_path / split.critical_path
            print(
                f"{count:>6}{split.coordinator_processor_seconds * 1e3:>9.1f} +"
                f"{split.shard_processor_seconds * 1e3:>7.1f}{split.bytes_between / 1e6:>9.1f}"
                f"{split.rounds:>6.1f}{gains[count]:>8.2f}x"
            )
        met.append(
            verdict("  the critical path on 8 shards", gains.get(8, 0) >= target, f"{target}x")
        )
        project(samples[name])
    return all(met)


def project(samples: list[Sample]) -> None:
    model, link, billion = CostModel(samples), Network(10.0, 0.1), Load(5 * 10**7, 10**9, 1)
    if errors := held_out_errors(samples):
        print(f"  the model, on points left out: off by {', '.join(f'{e:.0%}' for e in errors)}")
    for nodes in (16, 64):
        split = model.predict(billion.spread_over(nodes), link)
        print(
            f"  PROJECTION, not measured: a billion edges on {nodes} one-core nodes at 10 Gbit/s "
            f"and 0.1 ms: {split.seconds:.2f} s a step, {split.communication_seconds:.2f} of it "
            f"communication, {model.predict(billion).seconds / split.seconds:.1f}x one shard"
        )


class Watched(NamedTuple):
    """A command's run and its time, and peaks of memory: its own process's, and the machine's."""

    row: dict[str, Any]
    steps: list[float]
    seconds: float
    own: int
    machine: int


def watched(dataset: str, *options: str, **settings: str) -> Watched:
    """`wolfepack run` on two shards, in a workspace that is then deleted."""
    command = [sys.executable, "-m", "wolfepack", "run", "revenue", "--dataset", dataset, *options]
    own, start = 0, time.perf_counter()
    before = least = psutil.virtual_memory().available
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output:
        command += ["--budget", "20%", "--shards", "2", "--json", "--workspace", folder]
        with subprocess.Popen(command, stdout=output, env=os.environ | settings) as process:
            while process.poll() is None:
                with suppress(OSError):
                    status = Path(f"/proc/{process.pid}/status").read_text()
                    own = max([own, *map(int, re.findall(r"VmHWM:\s*(\d+)", status))])
                if (least := min(least, psutil.virtual_memory().available)) < RESERVE:
                    for each in [*psutil.Process(process.pid).children(recursive=True), process]:
                        with suppress(psutil.NoSuchProcess):
                            each.kill()
                    sys.exit("The machine ran short of memory, so the run was stopped.")
                time.sleep(0.1)
        if process.returncode:
            sys.exit(f"The run on {dataset} failed.")
        seconds, _ = time.perf_counter() - start, output.seek(0)
        row = json.load(output)
        clock = pq.read_table(Path(row["solution"]).with_name("trajectory.parquet"))["seconds"]
    return Watched(row, np.diff(clock).tolist(), seconds, 1024 * own, before - least)


def memory(edges: float) -> bool:
    """The coordinator's peak in a whole command, at a tenth as many variables as edges."""
    peaks = {}
    # The smaller is run twice and the second kept, since compiling kernels takes memory too.
    for nodes in (edges / 200, edges / 200, edges / 10):
        # The coordinator reads no edges, so both have only enough to be kept in a store.
        dataset = f"powerlaw:nodes={nodes:.0f},edges={edges / 5:.0f}"
        wolfepack.load_graph(dataset)
        peaks[nodes] = watched(dataset, "--solver", "shrunken-fw", "--iterations", "10").own / MIB
    small, large = peaks.values()
    what = ", ".join(f"{peak:.0f} MiB at {nodes:,.0f} variables" for nodes, peak in peaks.items())
    return verdict(f"the coordinator's peak: {what}", large - small <= 75, "within 75 MiB")


def certify(edges: float) -> bool:
    """`auto --certify` on two shards."""
    wolfepack.load_graph(source(edges))
    run = watched(source(edges), "--solver", "auto", "--certify")
    share = run.row["value"] / run.row["upper_bound"]
    what = (
        f"auto --certify proves {share:.4f} of the optimum in {run.seconds:.0f} s, of which the "
        f"solver took {run.row['seconds']:.0f}; the coordinator's peak is {run.own / MIB:.0f} MiB"
    )
    return verdict(what, share >= 0.95, "0.95")


def billion(edges: float) -> bool:
    """Ten times the graph on two shards, from a store that is then deleted."""
    # The system's temporary folder may be in memory.
    with tempfile.TemporaryDirectory(prefix=".billion-", dir=".") as cache:
        options = "--solver", "frank-wolfe", "--iterations", "10"
        run = watched(source(10 * edges), *options, WOLFEPACK_CACHE=str(Path(cache).resolve()))
    typical = statistics.median(run.steps)
    what = (
        f"{10 * edges:,.0f} edges: {typical:.2f} s a step ({min(run.steps):.2f} to "
        f"{max(run.steps):.2f}), {run.seconds:.0f} s with generating the graph, and a peak of "
        f"{run.machine / 2**30:.1f} GiB on the whole machine"
    )
    return verdict(what, typical < 4, "under 4 s")


def main() -> int:
    parts = [kernel, growth, step, path, memory, certify, sampled, billion]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=float, default=1e8)
    for part in parts:
        flag = f"--{part.__name__}"
        parser.add_argument(
            flag, action="append_const", const=part, dest="parts", help=part.__doc__
        )
    options = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    heading("Median times on two cores")
    with use_threads(2):
        met = [part(options.edges) for part in options.parts or parts[:-1]]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
