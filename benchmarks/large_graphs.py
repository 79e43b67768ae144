"""Revenue on 100 million edges: against SciPy, against a tenth of the size, and on shards.

    python benchmarks/large_graphs.py [--edges M] [kernel] [growth] [shards] [sampled]

The graphs have twenty edges a node. They are generated into the cache the first time, where
`wolfepack datasets` can remove them. The exit status is 1 if a target is missed.
"""

import argparse
import sys
from collections.abc import Callable
from functools import partial

import numpy as np

import wolfepack
from revenue import SciPyRevenue
from timing import heading, race, report
from wolfepack_cluster.nodes.placement import Layout
from wolfepack_cluster.nodes.runtime import connect
from wolfepack_cluster.shards.objective import shard
from wolfepack_solvers.numerics.kernels import thread_map, use_threads

STEPS = 8


def graph_of(edges: float) -> wolfepack.Graph:
    return wolfepack.load_graph(f"powerlaw:nodes={edges / 20:.0f},edges={edges:.0f}")


def dense_point(count: int, upper: float) -> np.ndarray:
    return np.random.default_rng(0).uniform(0, upper, count)


def stepper(objective: wolfepack.Objective) -> Callable[[], object]:
    """Takes one more Frank-Wolfe step each time, past the first few, whose iterates are sparse."""
    budget = wolfepack.Budget(10, 2 * objective.dimension, dimension=objective.dimension)
    steps = wolfepack.FrankWolfe(10**6, tolerance=0).steps(objective, budget)
    for _ in range(STEPS):
        next(steps)
    return lambda: next(steps).value


def kernel(edges: float) -> bool:
    graph = graph_of(edges)
    revenue, baseline = wolfepack.Revenue(graph), SciPyRevenue(graph, one_product=False)
    x, halves = dense_point(graph.nodes, 8), np.ones((2, 2**26), np.int64)
    revenue.prepare()
    (ours, theirs, reading), answers = race(
        5,
        lambda: revenue.evaluate(x),
        lambda: baseline.two_products(x),
        lambda: thread_map(np.max, list(halves)),
        calls=2,
    )
    np.testing.assert_allclose(answers[0][1], answers[1][1], rtol=1e-8, atol=1e-9)
    met = report("value and gradient / SciPy, two products", ours, theirs, target=6)
    # Each arc is read once. Of the node vectors, x and the degrees are read, and the activation,
    # the product and the gradient are each written and read.
    moved, peak = (4 * len(graph.targets) + 72 * graph.nodes) / ours, halves.nbytes / reading
    print(
        f"  it moves at least {moved / 1e9:.1f} GB/s: {moved / peak:.0%} of {peak / 1e9:.1f} GB/s"
    )
    return met


def growth(edges: float) -> bool:
    small, large = (stepper(wolfepack.Revenue(graph_of(count))) for count in (edges / 10, edges))
    (less, more), _ = race(5, small, large, calls=3)
    print(f"a step: {less * 1e3:.1f} ms, and at ten times the size {more * 1e3:.0f} ms: ", end="")
    print(f"{more / less:.1f}x, target at most 20x")
    return more <= 20 * less


def spin(threads: int) -> None:
    """Work that needs no memory and no messages. A virtual machine may not double its speed."""
    numbers = np.linspace(1, 2, 20_000)
    with use_threads(threads):
        thread_map(lambda _: [np.sin(numbers).size for _ in range(400)], [0, 1])


def on_shards(what: str, objective: wolfepack.Objective, x: np.ndarray, target: float) -> bool:
    # Both crews exist at once so that they can take turns; only one works at a time.
    with shard(objective, Layout(1, 1)) as one, shard(objective, Layout(2, 1)) as two:
        calls = [partial(each.evaluate, x) for each in (two, one)]
        seconds, _ = race(7, *calls, partial(spin, 2), partial(spin, 1), calls=3)
        met = report(f"{what}, two shards / one", *seconds[:2], target=target)
        report("  what two cores gave plain arithmetic meanwhile", *seconds[2:])
        if isinstance(objective, wolfepack.Revenue):
            seconds, values = race(5, stepper(two), stepper(one), calls=3)
            assert values[0] == values[1]
            report("a whole step, two shards / one", *seconds)
    return met


def shards(edges: float) -> bool:
    revenue = wolfepack.Revenue(graph_of(edges))
    with connect(None, cpus=3):
        return on_shards("revenue gradient", revenue, dense_point(revenue.dimension, 8), 1.7)


def sampled(edges: float) -> bool:
    graph = graph_of(edges / 10)
    coverage = wolfepack.Multilinear(wolfepack.SetCover(graph), samples=1024)
    cascade = wolfepack.Influence(graph, model="ic", samples=10**6)
    x = dense_point(graph.nodes, 0.02)
    with connect(None, cpus=3):
        met = [
            on_shards("sampled coverage", coverage, x, 1.8),
            on_shards("cascade", cascade, x, 1.8),
        ]
    return all(met)


def main() -> int:
    parts = {each.__name__: each for each in (kernel, growth, shards, sampled)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=float, default=1e8)
    parser.add_argument("parts", nargs="*", default=list(parts))
    options = parser.parse_args()
    heading("Median times on two cores")
    with use_threads(2):
        met = [parts[name](options.edges) for name in options.parts]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
