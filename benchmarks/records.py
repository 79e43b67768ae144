"""`auto` against published records, exact optima, dwave-samplers' annealing and Ipopt.

    python benchmarks/records.py [PART ...] [--only INSTANCE ...] [--seconds S] [--count N]

Everything runs on one thread, with `auto`'s defaults. Instances are downloaded, or read from the
folders in WOLFEPACK_DATA. Times leave out loading and compiling. The exit status is 1 if a target
is missed.
"""

import argparse
import statistics
import sys
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

import wolfepack
from quality import BEST_FOUND, Problem, problem
from wolfepack.suites.definition import load_suite
from wolfepack.suites.problems import build

SECONDS = 10
"""The longest that a default run may take."""


class Instance(NamedTuple):
    label: str
    problem: Problem
    record: float


def instances(name: str, only: list[str]) -> Iterator[Instance]:
    suite = load_suite(name)
    for entry in suite.problems:
        if not only or entry.label in only:
            made = build(suite, entry, 0, wolfepack.Observer())
            record = entry.best_known if entry.optimum is None else entry.optimum
            yield Instance(entry.label, (made.objective, made.constraint), record)


def verdict(what: str, met: bool) -> bool:
    print(f"{what}: {'met' if met else 'MISSED'}\n", flush=True)
    return met


def shares(name: str, only: list[str]) -> tuple[list[float], bool]:
    """What each run reaches, over the record in the publisher's terms; and if all were in time."""
    print(f"{name:<16}{'reached':>14}{'record':>14}{'ratio':>10}{'seconds':>9}")
    ratios, slowest = [], 0.0
    for label, (objective, constraint), record in instances(name, only):
        result = wolfepack.solve(objective, constraint, threads=1)
        reached = result.value
        if name.startswith("dimacs"):
            reached = -1 / reached
        elif name.startswith("p-median"):
            reached = objective.value(constraint.upper) - reached
        ratios.append(reached / record)
        slowest = max(slowest, result.seconds)
        figures = f"{reached:>14.8g}{record:>14.8g}{ratios[-1]:>10.5f}{result.seconds:>9.2f}"
        print(f"{label:<16}{figures}", flush=True)
    print(f"The slowest took {slowest:.2f} s; target {SECONDS}")
    return ratios, slowest <= SECONDS


def gset(options: argparse.Namespace) -> bool:
    ratios, soon = shares("gset" + options.suffix, options.only)
    mean, least = statistics.fmean(ratios), min(ratios)
    what = f"Mean {mean:.4f} and least {least:.4f}; targets 0.997 and 0.99"
    return verdict(what, soon and mean >= 0.997 and least >= 0.99)


def dimacs(options: argparse.Namespace) -> bool:
    ratios, soon = shares("dimacs" + options.suffix, options.only)
    mean = statistics.fmean(ratios)
    return verdict(f"Mean {mean:.4f}; target 0.95", soon and mean >= 0.95)


def p_median(options: argparse.Namespace) -> bool:
    ratios, soon = shares("p-median" + options.suffix, options.only)
    excess = statistics.fmean(ratios) - 1
    return verdict(f"Mean excess {excess:.3%}; target 0.05%", soon and excess <= 5e-4)


def boxqp(options: argparse.Namespace) -> bool:
    ratios, soon = shares("boxqp" + options.suffix, options.only)
    optimal = sum(ratio >= 1 - 1e-8 for ratio in ratios)
    return verdict(f"{optimal} of {len(ratios)} optimal", soon and optimal == len(ratios))


def random_boxqp(options: argparse.Namespace) -> bool:
    """Drawn as the collection's are: whole entries within ±50, and slopes within ±100."""
    optimal = 0
    for seed in range(options.count):
        random = np.random.default_rng(seed)
        size, density = int(random.integers(10, 26)), random.uniform(0.25, 1)
        half = np.triu(
            random.integers(-50, 51, (size, size)) * (random.random((size, size)) < density)
        )
        objective = wolfepack.Quadratic(
            half + np.triu(half, 1).T, linear=random.integers(-100, 101, size)
        )
        box = wolfepack.Box(1, dimension=size)
        proof, result = (wolfepack.solve(objective, box, s, threads=1) for s in ("scip", "auto"))
        # SCIP's bound is good to its tolerances, which are looser than its point's value.
        if proof.stopped == "gap" and result.value >= proof.value - 1e-8 * abs(proof.value):
            optimal += 1
        else:
            print(
                f"seed {seed}: {result.value:.10g}; SCIP {proof.value:.10g}, {proof.stopped}",
                flush=True,
            )
    what = f"Optimal, as SCIP proves, on {optimal} of {options.count} random BoxQP instances"
    return verdict(what, optimal == options.count)


def annealed_cut(cut: wolfepack.MaxCut, seconds: float) -> tuple[float, float]:
    """The better of one long anneal and eight short ones, each given the time; and its seconds."""
    from dimod import BinaryQuadraticModel
    from dwave.samplers import SimulatedAnnealingSampler

    edges, size = sparse.triu(cut.matrix.to_scipy()).tocoo(), cut.dimension
    couplings = *edges.coords, edges.data.astype(float)
    model = BinaryQuadraticModel.from_numpy_vectors(np.zeros(size), couplings, 0.0, "SPIN")

    def anneal(sweeps: float, reads: int) -> tuple[float, float, float]:
        start = time.perf_counter()
        found = SimulatedAnnealingSampler().sample(
            model, num_reads=reads, num_sweeps=max(int(sweeps / reads), 1), seed=0
        )
        took, spins = time.perf_counter() - start, found.first.sample
        value = cut.value(np.array([float(spins[i] > 0) for i in range(size)]))
        return value, found.info["timing"]["sampling_ns"] / 1e9, took

    trial = 2e7 * min(seconds, 1) / size
    sweeps = trial * seconds / anneal(trial, 1)[1]
    return max(anneal(sweeps, reads)[:2] for reads in (1, 8))


def dwave(options: argparse.Namespace) -> bool:
    print(f"{'equal time':<16}{'auto':>10}{'seconds':>9}{'dwave':>10}{'seconds':>9}{'record':>10}")
    ours, theirs = [], []
    for label, (cut, box), record in instances("gset" + options.suffix, options.only):
        value, seconds = annealed_cut(cut, options.seconds)
        result = wolfepack.solve(cut, box, time_limit=seconds, threads=1)
        ours.append(result.value / record)
        theirs.append(value / record)
        figures = f"{result.value:>10.0f}{result.seconds:>9.2f}{value:>10.0f}{seconds:>9.2f}"
        print(f"{label:<16}{figures}{record:>10.0f}", flush=True)
    means = statistics.fmean(ours), statistics.fmean(theirs)
    level = sum(a >= b - 1e-9 for a, b in zip(ours, theirs, strict=True))
    what = f"Means {means[0]:.4f} and {means[1]:.4f}; level or ahead on {level} of {len(ours)}"
    return verdict(what, means[0] >= means[1] - 1e-9)


def ipopt(options: argparse.Namespace) -> bool:
    """`auto` gets the time that Ipopt takes to converge, and is also run with its defaults."""
    print(f"{'revenue':<16}{'Ipopt':>14}{'seconds':>9}{'auto, as long':>15}{'auto':>14}")
    met = True
    for name in (name for name in BEST_FOUND if not options.only or name in options.only):
        pair = problem("revenue", name)
        peer = wolfepack.solve(*pair, "ipopt", threads=1)
        equal, plain = (
            wolfepack.solve(*pair, time_limit=t, threads=1) for t in (peer.seconds, None)
        )
        met &= min(equal.value, plain.value) >= peer.value * (1 - 1e-9)
        figures = f"{peer.value:>14.2f}{peer.seconds:>9.2f}{equal.value:>15.2f}{plain.value:>14.2f}"
        print(f"{name:<16}{figures}", flush=True)
    return verdict("Never below Ipopt", met)


PARTS = {
    part.__name__.replace("_", "-"): part
    for part in (gset, dimacs, p_median, boxqp, random_boxqp, dwave, ipopt)
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--only", nargs="+", default=[], help="instances, such as G70")
    parser.add_argument("--seconds", type=float, default=1.0, help="for each race with dwave")
    parser.add_argument("--count", type=int, default=100, help="of random BoxQP instances")
    parser.add_argument(
        "--full",
        action="store_const",
        const="-full",
        default="",
        dest="suffix",
        help="whole collections",
    )
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"choose among {', '.join(PARTS)}, not {unknown.pop()}")
    met = [PARTS[name](options) for name in options.parts or PARTS]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
