"""How good auto's answers are, what is proved of them, and how soon they come.

    python benchmarks/quality.py [values] [rounding] [speed] [--nodes N] [--edges M] [--threads T]

`values` prints the table of docs/certificates.md and `rounding` that of docs/auto.md; neither times
anything. They need the real graphs in WOLFEPACK_DATA. The exit status is 1 if a target is missed.
"""

import argparse
import array
import sys
import time
from collections.abc import Iterator

import numpy as np
from scipy import sparse, stats
from scipy.spatial.distance import cdist

import wolfepack
from timing import heading, report
from wolfepack.execution.solving import certify
from wolfepack.problems.making import make_problem
from wolfepack.problems.request import TrialRequest
from wolfepack_datasets.sources.download import data_folders
from wolfepack_machine.threads import use_threads

PAPERS = ("shrunken-fw", "submodular-fw", "nonconvex-fw", "two-phase", "pga")
# The best values that an independent annealer found, and the share of the optimum to prove.
BEST_FOUND = {
    "reality-mining": (657442.95, 0.94),
    "residence-hall": (3292.00, 0.94),
    "infectious": (11989.10, 0.94),
    "rovira-email": (3563.12, 0.94),
    "ego-facebook": (46550.01, 0.99),
}
HELD_OUT = {"wiki-Vote.txt": True, "hep.txt": False, "soc-Slashdot0902.txt.gz": True}
"""Graphs that the paper does not use, and whether each is directed."""
SIMULATIONS = 20_000

Problem = tuple[wolfepack.Objective, wolfepack.Constraint]


def find(file: str) -> str:
    for folder in data_folders():
        if (folder / file).exists():
            return str(folder / file)
    sys.exit(f"{file} is missing; put it in a folder that WOLFEPACK_DATA names.")


def problem(
    objective: str, dataset: object, budget: str | None = None, upper: float | None = None
) -> Problem:
    request = TrialRequest(objective=objective, dataset=dataset, upper=upper, budget=budget)
    made = make_problem(request, wolfepack.Observer())
    return made.objective, made.constraint


def problems() -> Iterator[tuple[str, Problem]]:
    for name in BEST_FOUND:
        yield name, problem("revenue", name)
    for file, directed in HELD_OUT.items():
        graph = wolfepack.load_graph(find(file), directed=directed)
        yield file, problem("revenue", graph, "10%", 40)
    for items in (50, 130, 210):
        yield f"softmax, {items} items", problem("softmax", f"random-kernel:items={items}", "50%")
    yield "influence, uc-irvine-forum", problem("influence", "uc-irvine-forum")
    cascade = "influence:model=ic,p=0.01,activation=0.05"
    yield "cascade, ego-facebook", problem(cascade, "ego-facebook", "500")
    graph = wolfepack.load_graph(find("hep.txt"))
    yield "cascade, hep.txt", problem("influence:model=ic,activation=1", graph, "50")


def values() -> bool:
    """A cascade's values are those on the sample that all solvers share."""
    print("| Problem | Paper's best | `auto` | Of best found | Proved | With `--certify` |")
    met = True
    for name, (objective, constraint) in problems():
        result, tight = wolfepack.solve(objective, constraint), certify(objective, constraint)
        value = objective.value(result.x)
        paper = max(objective.value(wolfepack.solve(objective, constraint, s).x) for s in PAPERS)
        found, to_prove = BEST_FOUND.get(name, (None, 0.0))
        proved = result.value / min(tight.value, result.upper_bound)
        good = value >= max(paper * (1 - 1e-9), 0.999 * (found or 0)) and proved >= to_prove
        share = f"{value / found:.4f}" if found else ""
        print(
            f"| {name} | {paper:,.2f} | {value:,.2f} | {share} | {result.certified:.3f} | "
            f"{proved:.3f} |{'' if good else ' MISSED'}",
            flush=True,
        )
        met &= good
    return met


def facility_location(points: int, chosen: int, seed: int) -> bool:
    from submodlib import FacilityLocationFunction

    random = np.random.default_rng(seed)
    centres = random.normal(0, 2, (30, 8))
    places = centres[random.integers(30, size=points)] + random.normal(size=(points, 8))
    similarity = np.exp(-cdist(places, places) / 4)
    peer = FacilityLocationFunction(points, "dense", separate_rep=False, sijs=similarity)
    picks = [item for item, _ in peer.maximize(chosen, "LazyGreedy", show_progress=False)]
    budget = wolfepack.Budget(1, chosen, dimension=points)
    result = wolfepack.solve(wolfepack.FacilityLocation(similarity), budget, rounding=True)
    assert result.rounded.x.sum() <= chosen
    ours, theirs = (similarity[s].max(axis=0).sum() for s in (result.rounded.x > 0, picks))
    return compare(f"facility location, {chosen} of {points:,}", "submodlib", ours, theirs)


def cascade(seeds: int) -> bool:
    """The weighted cascade on NetHEPT. CyNetDiff judges both sets of seeds."""
    from cynetdiff.models import IndependentCascadeModel
    from pynetim import IMGraph, IMMAlgorithm

    graph = wolfepack.load_graph(find("hep.txt"))
    arcs = sparse.csr_array(graph.to_scipy(), dtype=np.float64, copy=True)
    arcs.data /= arcs.sum(axis=0)[arcs.indices]
    pairs = list(zip(*(ends.tolist() for ends in arcs.tocoo().coords), strict=True))
    peer = IMGraph(pairs, arcs.data.tolist(), renumber=False)
    picks = IMMAlgorithm(peer, "IC", epsilon=0.1, random_seed=0).run(seeds)
    objective = wolfepack.Influence(graph, model="ic", activation=1, samples=1_000_000)
    budget = wolfepack.Budget(1, seeds, dimension=graph.nodes)
    rounded = wolfepack.solve(objective, budget, rounding=True).rounded
    assert rounded.x.sum() <= seeds == len(picks)

    rows = array.array("I", arcs.indptr[:-1]), array.array("I", arcs.indices)
    judge = IndependentCascadeModel(*rows, activation_probs=array.array("f", arcs.data), rng=0)

    def spreads(chosen: list[int]) -> Iterator[int]:
        judge.set_seeds(chosen)
        for _ in range(SIMULATIONS):
            judge.reset_model()
            judge.advance_until_completion()
            yield judge.get_num_activated_nodes()

    ours, theirs = (list(spreads(s)) for s in (np.flatnonzero(rounded.x).tolist(), sorted(picks)))
    what = f"cascade on hep.txt, {seeds} seeds (standard error {stats.sem(ours):.1f})"
    return compare(what, "pynetim's IMM", np.mean(ours), np.mean(theirs))


def compare(what: str, peer: str, ours: float, theirs: float) -> bool:
    met = ours >= 0.99 * theirs
    figures = f"{ours:,.2f} | {theirs:,.2f} | {ours / theirs:.4f}"
    print(f"| {what} | {peer} | {figures} |{'' if met else ' MISSED'}", flush=True)
    return met


def rounding() -> bool:
    print("| Problem | Peer | Ours, rounded | Theirs | Ratio |")
    met = [facility_location(*case) for case in ((500, 10, 0), (1000, 50, 1), (2000, 100, 2))]
    return all([*met, cascade(50)])


def speed(nodes: str, edges: str) -> bool:
    """Both times are on the runs' own clocks, which leave out loading and compiling."""
    objective, constraint = problem("revenue", f"powerlaw:nodes={nodes},edges={edges}", "10%", 40)
    heading("Median times")
    ours, theirs = [], []
    for _ in range(3):
        rival = wolfepack.solve(objective, constraint, "two-phase")
        steps = wolfepack.solve(objective, constraint, time_limit=rival.seconds).trajectory
        reached = [step for step in steps.to_pylist() if step["value"] >= rival.value]
        ours.append(reached[0]["seconds"] if reached else np.inf)
        theirs.append(rival.seconds)
    met = report("auto to Two-Phase's final value / Two-Phase", *np.median([ours, theirs], 1), 3)
    if reached:
        print(f"That took {reached[0]['oracle_calls']} oracle calls, against {rival.oracle_calls}.")

    start = time.perf_counter()
    result = wolfepack.solve(*problem("revenue", "ego-facebook"), certify=True)
    seconds = time.perf_counter() - start
    soon = seconds < 60 and result.certified >= 0.99
    print(
        f"ego-facebook loaded, solved and proved {result.certified:.4f} in {seconds:.1f} s; "
        f"target 0.99 within 60 s {'met' if soon else 'MISSED'}"
    )
    return met and soon


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="values|rounding|speed")
    parser.add_argument("--nodes", default="1e6")
    parser.add_argument("--edges", default="1e7")
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()
    parts = {
        "values": values,
        "rounding": rounding,
        "speed": lambda: speed(options.nodes, options.edges),
    }
    if unknown := set(options.parts) - set(parts):
        parser.error(f"choose among {', '.join(parts)}, not {unknown.pop()}")
    with use_threads(options.threads):
        met = [parts[name]() for name in options.parts or parts]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
