"""The revenue kernel and Frank-Wolfe on it, against GraphBLAS, SciPy and copt in one process.

    python benchmarks/revenue.py [--nodes N] [--edges M] [--threads T] [--earlier FOLDER]

Each contender's answer is checked against Wolfepack's before its time counts. The comparison
with linprog needs ego-Facebook: set WOLFEPACK_DATA, or run `wolfepack datasets fetch` first.
`--earlier` names a checkout of another version, to compare small runs with.
The exit status is 1 if a target is missed.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import copt
import graphblas
import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array

import wolfepack
from timing import heading, race, report
from wolfepack_datasets.sources.catalog import CATALOG
from wolfepack_machine.threads import thread_count, use_threads
from wolfepack_solvers.numerics.vectors import Vector

Q, UPPER, SHARE, STEPS = 0.9, 40.0, 0.1, 100

Oracle = Callable[[Vector], Vector]


class SciPyRevenue:
    """Equation 52 on SciPy at its best: 32-bit indices, and the transpose made beforehand."""

    def __init__(self, graph: wolfepack.Graph) -> None:
        matrix = graph.to_scipy()
        arrays = (matrix.data, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32))
        self.matrix = csr_array(arrays, shape=matrix.shape)
        self.transpose = self.matrix.T.tocsr()
        self.symmetric = self.matrix + self.transpose
        self.degrees = self.matrix.sum(axis=1)

    def two_products(self, x: Vector) -> tuple[float, Vector]:
        passive = np.exp(math.log(Q) * x)
        active = 1 - passive
        earned, lost = self.matrix @ passive, self.transpose @ active
        return float(active @ earned), math.log(Q) * passive * (lost - earned)

    def one_product(self, x: Vector) -> tuple[float, Vector]:
        """Wolfepack's own algebra, to show how much of the gain is the kernel's."""
        return by_one_product(x, self.degrees, self.symmetric.dot)


class GraphBlasRevenue:
    """Our algebra on SuiteSparse:GraphBLAS at its best: no values to read, and full vectors.

    The graph must be undirected and unweighted.
    """

    def __init__(self, graph: wolfepack.Graph) -> None:
        graphblas.ss.config["nthreads"] = thread_count()
        self.matrix = graphblas.Matrix.from_csr(
            graph.offsets, graph.targets, 1.0, ncols=graph.nodes
        )
        self.degrees = np.diff(graph.offsets).astype(np.float64)

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        return by_one_product(x, self.degrees, self.twice_the_product)

    def twice_the_product(self, x: Vector) -> Vector:
        full = graphblas.Vector.ss.import_full
        doubled, y = (full(each, take_ownership=True) for each in (2 * x, np.zeros(len(x))))
        y(graphblas.binary.plus) << self.matrix.mxv(doubled, graphblas.semiring.plus_second)
        found = y.ss.unpack("full")["values"]
        return found if len(found) == len(x) else np.full(len(x), found[0])


def by_one_product(x: Vector, degrees: Vector, times: Oracle) -> tuple[float, Vector]:
    passive = np.exp(math.log(Q) * x)
    active = 1 - passive
    overlap = times(active)
    # BLAS would leave its threads spinning on the cores that the next product needs.
    value = float(np.einsum("i,i->", active, degrees - overlap / 2))
    return value, math.log(Q) * passive * (overlap - degrees)


def argpartition_oracle(budget: float) -> Oracle:
    def oracle(gradient: Vector) -> Vector:
        full, rest = divmod(budget, UPPER)
        best = np.argpartition(-gradient, int(full))[: int(full) + 1]
        vertex = np.zeros(len(gradient))
        vertex[best[:-1]], vertex[best[-1]] = UPPER, rest
        return vertex * (gradient > 0)

    return oracle


def linprog_oracle(budget: float) -> Oracle:
    def oracle(gradient: Vector) -> Vector:
        row = np.ones((1, len(gradient)))
        return np.asarray(linprog(-gradient, A_ub=row, b_ub=[budget], bounds=(0, UPPER)).x)

    return oracle


def copt_frank_wolfe(baseline: SciPyRevenue, oracle: Oracle) -> float:
    values = []

    def loss(x: Vector) -> tuple[float, Vector]:
        value, gradient = baseline.two_products(x)
        values.append(value)
        return -value, -gradient

    # Any Lipschitz constant spares copt an estimate that this step rule would not use.
    copt.minimize_frank_wolfe(
        loss,
        np.zeros(baseline.matrix.shape[0]),
        lambda gradient, x, _: (oracle(gradient) - x, None, None, 1.0),
        jac=True,
        step="sublinear",
        lipschitz=1.0,
        max_iter=STEPS,
    )
    return values[-1]


def gradients(graph: wolfepack.Graph, target: float, rounds: int = 7, calls: int = 7) -> bool:
    """Value and gradient against each peer. The target is on the fastest."""
    revenue, scipy = wolfepack.Revenue(graph, q=Q), SciPyRevenue(graph)
    peers = {
        "GraphBLAS": GraphBlasRevenue(graph).evaluate,
        "SciPy, one product": scipy.one_product,
        "SciPy, two products": scipy.two_products,
    }
    x = np.random.default_rng(0).uniform(0, 2 * SHARE * UPPER, graph.nodes)
    revenue.evaluate(x)
    contenders = (partial(each, x) for each in (revenue.evaluate, *peers.values()))
    (ours, *theirs), answers = race(rounds, *contenders, calls=calls)
    for value, gradient in answers[1:]:
        np.testing.assert_allclose(value, answers[0][0], rtol=1e-10)
        np.testing.assert_allclose(gradient, answers[0][1], rtol=1e-8, atol=1e-9)
    for name, seconds in zip(peers, theirs, strict=True):
        report(f"value and gradient / {name}", ours, seconds)
    return report("value and gradient / the fastest of those", ours, min(theirs), target)


def frank_wolfe(
    graph: wolfepack.Graph,
    name: str,
    oracle: Callable[[float], Oracle],
    target: float | None,
) -> bool:
    """Whole runs. Ours includes tiling the matrix; copt is handed its matrices ready made."""
    budget = SHARE * UPPER * graph.nodes

    def ours() -> float:
        constraint = wolfepack.Budget(UPPER, budget, dimension=graph.nodes)
        solver = wolfepack.FrankWolfe(STEPS, tolerance=0)
        return wolfepack.solve(wolfepack.Revenue(graph, q=Q), constraint, solver).value

    baseline = SciPyRevenue(graph)
    ours()
    seconds, values = race(3, ours, lambda: copt_frank_wolfe(baseline, oracle(budget)))
    # The oracles break ties differently.
    np.testing.assert_allclose(values[0], values[1], rtol=0.01)
    return report(f"{STEPS} Frank-Wolfe steps / copt, {name}", seconds[0], seconds[1], target)


def oracles(graph: wolfepack.Graph) -> None:
    budget = SHARE * UPPER * graph.nodes
    constraint = wolfepack.Budget(UPPER, budget, dimension=graph.nodes)
    _, gradient = wolfepack.Revenue(graph, q=Q).evaluate(np.ones(graph.nodes))
    (ours, theirs), vertices = race(
        7,
        lambda: constraint.maximize_linear(gradient),
        lambda: linprog_oracle(budget)(gradient),
        calls=7,
    )
    np.testing.assert_allclose(gradient @ vertices[0], gradient @ vertices[1], rtol=1e-9)
    report("linear oracle / linprog", ours, theirs)


SMALL_RUNS = """
import json, timeit, wolfepack
times = {}
for nodes in (100, 4_000, 60_000):
    revenue = wolfepack.Revenue(wolfepack.load_graph(f"powerlaw:nodes={nodes},edges={10 * nodes}"))
    budget = wolfepack.Budget(10, 2 * nodes, dimension=nodes)
    for solver in ("shrunken-fw", "frank-wolfe:tolerance=0", "pga:tolerance=0"):
        runs = timeit.repeat(lambda: wolfepack.solve(revenue, budget, solver), number=1, repeat=7)
        times[f"{solver.partition(':')[0]} on {nodes:,} nodes"] = min(runs)
print(json.dumps(times))
"""


def small_runs(earlier: Path) -> bool:
    """The quickest of 14 whole runs by each version. A twentieth is allowed for noise."""

    def times(checkout: Path, cache: str) -> dict[str, float]:
        folders = (checkout / name for name in ("platform", "solvers", "datasets", "cluster"))
        settings = {"PYTHONPATH": os.pathsep.join(map(str, folders)), "NUMBA_CACHE_DIR": cache}
        command = [sys.executable, "-B", "-c", SMALL_RUNS]
        return json.loads(subprocess.check_output(command, env=os.environ | settings))

    with tempfile.TemporaryDirectory() as cache:
        turns = [times(each, cache) for each in (Path(__file__).parents[1], earlier) * 2]
    met = []
    for name in turns[0]:
        ours, theirs = (min(turn[name] for turn in turns[first::2]) for first in (0, 1))
        met.append(report(f"{name} / the earlier version", ours, theirs, target=0.95))
    return all(met)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", default="1e6")
    parser.add_argument("--edges", default="1e7")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--earlier", type=Path)
    options = parser.parse_args()

    graph = wolfepack.load_graph(f"powerlaw:nodes={options.nodes},edges={options.edges}")
    heading(f"Median times on {options.threads} threads")
    print(f"powerlaw: {graph}")
    with use_threads(options.threads):
        met = [
            gradients(graph, target=3),
            frank_wolfe(graph, "argpartition", argpartition_oracle, target=5),
        ]
        if CATALOG["ego-facebook"].at_hand():
            facebook = wolfepack.load_graph("ego-facebook")
            print(f"ego-facebook: {facebook}")
            frank_wolfe(facebook, "linprog", linprog_oracle, target=None)
            oracles(facebook)
        else:
            print("ego-facebook is not on this machine, so linprog was not compared.")
    if options.earlier:
        met.append(small_runs(options.earlier))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
