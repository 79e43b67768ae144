"""The revenue kernel and Frank-Wolfe on it, against SciPy and copt in the same process.

    python benchmarks/revenue.py [--nodes N] [--edges M] [--threads T]

Each contender's answer is checked against Wolfepack's before its time counts. The comparison
with linprog needs ego-Facebook: set WOLFEPACK_DATA, or run `wolfepack datasets fetch` first.
The exit status is 1 if a target is missed.
"""

import argparse
import math
import sys
from collections.abc import Callable

import copt
import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array

import wolfepack
from timing import heading, race, report
from wolfepack_datasets.sources.catalog import CATALOG
from wolfepack_solvers.numerics.kernels import use_threads
from wolfepack_solvers.numerics.vectors import Vector

Q, UPPER, SHARE, STEPS = 0.9, 40.0, 0.1, 100

Oracle = Callable[[Vector], Vector]


class SciPyRevenue:
    """Equation 52 on SciPy at its best: 32-bit indices, and the transpose made beforehand."""

    def __init__(self, graph: wolfepack.Graph, one_product: bool = True) -> None:
        matrix = graph.to_scipy()
        arrays = (matrix.data, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32))
        self.matrix = csr_array(arrays, shape=matrix.shape)
        self.transpose = self.matrix.T.tocsr()
        self.symmetric = self.matrix + self.transpose if one_product else None
        self.degrees = self.matrix.sum(axis=1)

    def two_products(self, x: Vector) -> tuple[float, Vector]:
        passive = np.exp(math.log(Q) * x)
        active = 1 - passive
        earned, lost = self.matrix @ passive, self.transpose @ active
        return float(active @ earned), math.log(Q) * passive * (lost - earned)

    def one_product(self, x: Vector) -> tuple[float, Vector]:
        """Wolfepack's own algebra, to show how much of the gain is the kernel's."""
        passive = np.exp(math.log(Q) * x)
        active = 1 - passive
        overlap = self.symmetric @ active
        value = float(active @ (self.degrees - overlap / 2))
        return value, math.log(Q) * passive * (overlap - self.degrees)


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


def gradients(graph: wolfepack.Graph) -> bool:
    revenue, baseline = wolfepack.Revenue(graph, q=Q), SciPyRevenue(graph)
    x = np.random.default_rng(0).uniform(0, 2 * SHARE * UPPER, graph.nodes)
    revenue.evaluate(x)
    (ours, two, one), answers = race(
        7,
        lambda: revenue.evaluate(x),
        lambda: baseline.two_products(x),
        lambda: baseline.one_product(x),
        calls=7,
    )
    for value, gradient in answers[1:]:
        np.testing.assert_allclose(value, answers[0][0], rtol=1e-10)
        np.testing.assert_allclose(gradient, answers[0][1], rtol=1e-8, atol=1e-9)
    met = report("value and gradient / SciPy, two products", ours, two, target=5)
    report("value and gradient / SciPy, one product", ours, one)
    return met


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


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", default="1e6")
    parser.add_argument("--edges", default="1e7")
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()

    graph = wolfepack.load_graph(f"powerlaw:nodes={options.nodes},edges={options.edges}")
    heading(f"Median times on {options.threads} threads")
    print(f"powerlaw: {graph}")
    with use_threads(options.threads):
        met = [gradients(graph), frank_wolfe(graph, "argpartition", argpartition_oracle, target=5)]
        if CATALOG["ego-facebook"].at_hand():
            facebook = wolfepack.load_graph("ego-facebook")
            print(f"ego-facebook: {facebook}")
            frank_wolfe(facebook, "linprog", linprog_oracle, target=None)
            oracles(facebook)
        else:
            print("ego-facebook is not on this machine, so linprog was not compared.")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
