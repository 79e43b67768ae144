"""Sampled coverage against SciPy, reverse-reachable sets against pynetim, and facility location.

    python benchmarks/sampling.py [GRAPH] [--threads T]

GRAPH defaults to SNAP's soc-Slashdot0902.txt.gz, looked for in WOLFEPACK_DATA; without that file, a
generated graph of its size stands in. The exit status is 1 if a target is missed.
"""

import argparse
import sys

import numpy as np
from pynetim import IMGraph
from pynetim.utils import generate_rr_sets
from scipy import sparse

import wolfepack
from timing import heading, race, report
from wolfepack_datasets.sources.download import data_folders
from wolfepack_machine.threads import use_threads
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.arc_chances import ArcProbability
from wolfepack_solvers.objectives.cascades import Cascade

SAMPLES, SETS = 256, 50_000


class SciPyCoverage:
    """The same estimator at SciPy's best: single precision, and two sparse-times-dense products."""

    def __init__(self, graph: wolfepack.Graph) -> None:
        covers = (graph.to_scipy() + sparse.eye_array(graph.nodes) > 0).astype(np.float32).tocsr()
        arrays = (covers.data, covers.indices.astype(np.int32), covers.indptr.astype(np.int32))
        self.covers = sparse.csr_array(arrays, shape=covers.shape)
        self.covered_by = self.covers.T.tocsr()
        self.random = np.random.default_rng(0)

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        chosen = self.random.random((len(x), SAMPLES), np.float32) < x[:, None].astype(np.float32)
        counts = self.covered_by @ chosen.astype(np.float32)
        # An item gains the nodes nobody covers, and, if it is chosen, those it alone covers.
        bare = np.count_nonzero(counts == 0, axis=1).astype(np.float32)
        alone = self.covers @ (counts == 1).astype(np.float32)
        gains = self.covers @ bare + np.einsum("is,is->i", alone, chosen)
        return len(x) - float(bare.sum(dtype=np.float64)) / SAMPLES, gains / SAMPLES


def coverage(graph: wolfepack.Graph) -> bool:
    exact, baseline = wolfepack.SetCover(graph), SciPyCoverage(graph)
    sampled, x = wolfepack.Multilinear(exact, samples=SAMPLES), np.full(graph.nodes, 0.01)
    sampled.prepare()
    seconds, answers = race(7, lambda: sampled.evaluate(x), lambda: baseline.evaluate(x), calls=5)
    value, gradient = exact.evaluate(x)
    for estimate, slopes in answers:
        np.testing.assert_allclose(estimate, value, rtol=0.02)
        assert np.linalg.norm(slopes - gradient) < 0.05 * np.linalg.norm(gradient)
    return report(f"coverage gradient, {SAMPLES} samples / SciPy", *seconds, target=15)


def reachable_sets(graph: wolfepack.Graph, model: str, p: ArcProbability) -> bool:
    """On one thread, since pynetim has only one."""
    arcs = graph.to_scipy().tocoo()
    chances = arcs.data / arcs.sum(axis=0)[arcs.col] if p == "wc" else np.full(arcs.nnz, p)
    peer = IMGraph(list(zip(arcs.row.tolist(), arcs.col.tolist(), strict=True)), chances.tolist())
    sets = Cascade(graph, model == "LT", p, SETS, 0).sets
    with use_threads(1):
        sets.generate()
        seconds, (ours, theirs) = race(
            3, sets.generate, lambda: generate_rr_sets(peer, SETS, model, 0)
        )
    sizes = np.diff(ours.offsets), np.array(list(map(len, theirs)))
    assert abs(sizes[0].mean() - sizes[1].mean()) < 5 * np.sqrt(sum(map(np.var, sizes)) / SETS)
    return report(f"{SETS:,} {model} sets, p={p}, one thread / pynetim", *seconds, target=1)


def facility_location() -> bool:
    """Ten times the rows, columns and entries may cost at most 15 times as much."""
    contenders = []
    for size in (20_000, 200_000):
        matrix = wolfepack.load_matrix(f"random-matrix:rows={size},density={50 / size}")
        objective, x = wolfepack.FacilityLocation(matrix), np.full(size, 0.1)
        objective.evaluate(x)
        contenders.append(lambda objective=objective, x=x: objective.evaluate(x))
    (small, large), _ = race(7, *contenders, calls=7)
    met = large / small <= 15
    print(
        f"facility location gradient: {small * 1e3:.1f} ms on 1 million entries, "
        f"{large * 1e3:.1f} ms on 10 million, {large / small:.1f}x; "
        f"target at most 15x {'met' if met else 'MISSED'}"
    )
    return met


def main() -> int:
    copies = (folder / "soc-Slashdot0902.txt.gz" for folder in data_folders())
    usual = next(
        (str(path) for path in copies if path.exists()), "powerlaw:nodes=82168,edges=435080"
    )
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graph", nargs="?", default=usual)
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()

    graph = wolfepack.load_graph(options.graph)
    heading(f"Median times on {options.threads} threads")
    print(f"{options.graph.rpartition('/')[2]}: {graph}")
    with use_threads(options.threads):
        met = [coverage(graph)]
        met += [
            reachable_sets(graph, *case) for case in (("IC", "wc"), ("IC", 0.005), ("LT", "wc"))
        ]
        met += [facility_location()]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
