"""Reading files: edge lists against pandas and SciPy, and how each format's time grows.

    python benchmarks/reading.py --edges 1e8 --against OTHER_CHECKOUT

It writes a power-law graph as text in a temporary folder (see --folder), which takes about 80 bytes
an edge while it runs. It needs pandas, and exits with 1 if a target is missed.
"""

import argparse
import gc
import json
import logging
import os
import statistics
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv
from scipy import sparse
from scipy.io import savemat

import wolfepack
from timing import heading, race, report
from wolfepack_datasets.store.index import list_stores, remove_store

ROWS = 1 << 22
MOST_BYTES_AN_EDGE, MOST_HEAP = 10, 2e9
MOST_GROWTH = 15
"""Ten times the edges may take this many times as long, and still count as linear."""
NOISE = 1.05
"""A ratio of times up to this counts as no slower."""
TIMED_LOAD = """
import sys, time, wolfepack
wolfepack.load_graph(sys.argv[1])
start = time.perf_counter()
wolfepack.load_graph(sys.argv[2])
print(time.perf_counter() - start)
"""


def write_edges(path: Path, edges: int, *, shuffled: bool, untidy: bool = False) -> Path:
    """Each edge once: sorted as SNAP lists them, or in random order as a log would."""
    graph = wolfepack.load_graph(f"powerlaw:nodes={edges // 10},edges={edges}")
    sources = np.repeat(np.arange(graph.nodes, dtype=np.int32), np.diff(graph.offsets))
    kept = np.flatnonzero(sources < graph.targets)
    if shuffled:
        np.random.default_rng(0).shuffle(kept)
    options = csv.WriteOptions(include_header=False, delimiter=";" if untidy else " ")
    with path.open("wb") as file:
        file.write("\ufeffTies;\r\n;\r\nFrom;To\r\n".encode() * untidy)
        for start in range(0, edges, ROWS):
            rows, text = kept[start : start + ROWS], pa.BufferOutputStream()
            csv.write_csv(pa.table({"u": sources[rows], "v": graph.targets[rows]}), text, options)
            file.write(text.getvalue().to_pybytes().replace(b"\n", b"\r\n" if untidy else b"\n"))
    return path


def forget() -> None:
    for store in list_stores():
        remove_store(store)


def first_loads(rounds: int, *contenders: Callable[[], Any]) -> tuple[list[float], list[Any]]:
    """A race in which every turn starts with no store."""
    seconds, answers = race(rounds, *(step for each in contenders for step in (forget, each)))
    return seconds[1::2], answers[1::2]


def ingest(path: Path) -> Callable[[], Any]:
    return lambda: wolfepack.load_graph(path)


def pandas_and_scipy(path: Path) -> sparse.csr_array:
    """The same undirected graph, with the narrowest types and no renumbering."""
    ends = pd.read_csv(path, sep=" ", header=None, dtype=np.int32).to_numpy().T
    nodes = int(ends.max()) + 1
    arcs = sparse.csr_array((np.ones(ends.shape[1], np.int8), tuple(ends)), shape=(nodes, nodes))
    return arcs + arcs.T


def peak_heap(load: Callable[[], Any]) -> int:
    """NumPy's and Python's peak, plus Arrow's. The kernels allocate nothing themselves."""
    forget()
    usual = pa.default_memory_pool()
    pa.set_memory_pool(pool := pa.proxy_memory_pool(usual))
    tracemalloc.start()
    load()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    pa.set_memory_pool(usual)
    # No buffer may outlive its pool.
    gc.collect()
    return int(peak + pool.max_memory())


def at_most(what: str, figure: float, most: float) -> bool:
    verdict = "met" if figure <= most else "MISSED"
    print(f"{what:<52}{figure:>10.2f}  target at most {most:g} {verdict}")
    return figure <= most


def against_pandas(path: Path, what: str, rounds: int) -> bool:
    seconds, (graph, matrix) = first_loads(rounds, ingest(path), lambda: pandas_and_scipy(path))
    assert 2 * graph.edges == matrix.nnz
    return report(f"{what}, against pandas and SciPy", *seconds, target=2)


def footprint(path: Path) -> list[bool]:
    heap = peak_heap(ingest(path))
    (reopening,), (graph,) = race(3, ingest(path))
    if graph.stored is None:
        print("A graph this small needs no store; ask for more edges to measure one.")
        return []
    sizes = {file.name: file.stat().st_size for file in graph.stored.folder.iterdir()}
    of_nodes = sizes["offsets.i64"] + sizes["labels.arrow"]
    print(f"{'opening the store again, ms':<52}{reopening * 1e3:>10.2f}")
    print(f"{'store, bytes a node':<52}{of_nodes / graph.nodes:>10.2f}")
    return [
        at_most(
            "store, bytes an edge",
            (sum(sizes.values()) - of_nodes) / graph.edges,
            MOST_BYTES_AN_EDGE,
        ),
        at_most("peak heap, GB", heap / 1e9, MOST_HEAP / 1e9),
    ]


def growth(small: Path, large: Path, rounds: int) -> list[bool]:
    seconds, _ = first_loads(rounds, ingest(small), ingest(large))
    heaps = [peak_heap(ingest(path)) for path in (small, large)]
    return [
        at_most("ten times the edges: time, times", seconds[1] / seconds[0], MOST_GROWTH),
        at_most("ten times the edges: heap, times", heaps[1] / heaps[0], 10),
    ]


def tolerance(clean: Path, untidy: Path, rounds: int) -> bool:
    """The race with pandas holds a clean file to its speed, and this holds Excel's dialect."""
    seconds, graphs = first_loads(rounds, ingest(clean), ingest(untidy))
    assert graphs[0].fingerprint == graphs[1].fingerprint
    return at_most("mark, title, semicolons and CRLF: time, times", seconds[1] / seconds[0], 1.25)


def against_checkout(checkout: str, warm_up: Path, path: Path, what: str, rounds: int) -> bool:
    """Each load is in a new process with an empty cache, after one that compiles the kernels."""

    def seconds(root: Path) -> float:
        packages = (root / name for name in ("platform", "solvers", "datasets", "cluster"))
        with tempfile.TemporaryDirectory(dir=path.parent) as cache:
            settings = {
                "PYTHONPATH": os.pathsep.join(map(str, packages)),
                "PYTHONDONTWRITEBYTECODE": "1",
                "NUMBA_CACHE_DIR": str(path.parent / "kernels"),
                "WOLFEPACK_CACHE": cache,
            }
            command = [sys.executable, "-c", TIMED_LOAD, warm_up, path]
            return float(subprocess.check_output(command, env=os.environ | settings))

    roots = Path(__file__).resolve().parents[1], Path(checkout).resolve()
    turns = [list(map(seconds, roots)) for _ in range(rounds)]
    ours, theirs = map(statistics.median, zip(*turns, strict=True))
    return at_most(f"{what}, against the other checkout", ours / theirs, NOISE)


def network(edges: pd.DataFrame) -> nx.Graph:
    return nx.from_pandas_edgelist(edges, edge_attr="weight")


def adjacency(edges: pd.DataFrame) -> sparse.csc_array:
    nodes = int(edges[["source", "target"]].max().max()) + 1
    arcs = sparse.csc_array((edges.weight, (edges.source, edges.target)), shape=(nodes, nodes))
    return arcs + arcs.T


def write_parts(edges: pd.DataFrame, path: Path) -> None:
    """Ten times the edges are ten times the parts."""
    path.mkdir()
    for start in range(0, len(edges), 10_000):
        edges[start : start + 10_000].to_csv(path / f"part-{start}.csv", index=False)


def write_dimacs(edges: pd.DataFrame, path: Path) -> None:
    lines = edges.assign(source=edges.source + 1, target=edges.target + 1).set_axis(
        ["a"] * len(edges)
    )
    path.write_text(f"p sp {len(edges)} {len(edges)}\n" + lines.to_csv(sep=" ", header=False))


def write_square(edges: pd.DataFrame, path: Path) -> None:
    """An adjacency matrix with a cell for each edge asked for."""
    names = [f"n{node}" for node in range(int(len(edges) ** 0.5))]
    cells = edges.weight.to_numpy()[: len(names) ** 2].reshape(len(names), -1)
    pd.DataFrame(cells, names, names).to_csv(path)


FORMATS: dict[str, tuple[float, Callable[[pd.DataFrame, Path], object]]] = {
    "sheet.xlsx": (0.2, lambda edges, path: edges.to_excel(path, index=False)),
    "parts": (2, write_parts),
    "graph.gexf": (0.3, lambda edges, path: nx.write_gexf(network(edges), path)),
    "node-link.json": (
        0.5,
        lambda edges, path: path.write_text(
            json.dumps(nx.node_link_data(network(edges), edges="links"))
        ),
    ),
    "graph.adjlist": (1, lambda edges, path: nx.write_adjlist(network(edges), path)),
    "dimacs.gr": (2, write_dimacs),
    "matrix.mat": (
        4,
        lambda edges, path: savemat(path, {"A": adjacency(edges)}, do_compression=True),
    ),
    "edges.npy": (4, lambda edges, path: np.save(path, edges.to_numpy().T)),
    "edges.parquet": (4, lambda edges, path: edges.to_parquet(path)),
    "adjacency.csv": (4, write_square),
}
"""Each format's share of --format-edges, and its writer."""


def formats_growth(folder: Path, edges: float, rounds: int) -> list[bool]:
    met, random = [], np.random.default_rng(0)
    for name, (share, write) in FORMATS.items():
        paths = []
        for count in (int(share * edges) // 10, int(share * edges)):
            ends = random.integers(count // 5, size=(2, count))
            table = {"source": ends[0], "target": ends[1], "weight": random.integers(1, 9, count)}
            paths.append(folder / f"{count}-{name}")
            write(pd.DataFrame(table), paths[-1])
        ingest(paths[0])()
        seconds, _ = race(rounds, *map(ingest, paths))
        what = f"{name}: ten times the edges ({seconds[1]:.2f} s), times"
        met.append(at_most(what, seconds[1] / seconds[0], MOST_GROWTH))
    return met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--edges", type=float, default=2e7)
    parser.add_argument("--format-edges", type=float, default=2e5, help="Sizes the other formats.")
    parser.add_argument("--against", help="Another checkout of Wolfepack to race on edge lists.")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--folder", help="Where the temporary files go.")
    options = parser.parse_args()
    logging.getLogger("wolfepack").setLevel(logging.ERROR)
    edges, rounds = int(options.edges), options.rounds
    with tempfile.TemporaryDirectory(dir=options.folder) as name:
        folder = Path(name)
        os.environ["WOLFEPACK_CACHE"] = str(folder / "cache")
        small = write_edges(folder / "small.txt", edges // 10, shuffled=True)
        large = write_edges(folder / "large.txt", edges, shuffled=True)
        other = write_edges(folder / "other.txt", edges, shuffled=False)
        print(f"powerlaw: {ingest(large)()}, in {large.stat().st_size / 1e6:,.0f} MB of text")
        heading("Ingest")
        met = [
            against_pandas(large, "lines in random order", rounds),
            against_pandas(other, "sorted lines", rounds),
        ]
        if options.against:
            for what, path in (("lines in random order", large), ("sorted lines", other)):
                warm_up = write_edges(folder / "warm.txt", edges // 4, shuffled=path is large)
                met.append(against_checkout(options.against, warm_up, path, what, rounds))
        met += footprint(large) + growth(small, large, rounds)
        met.append(tolerance(large, write_edges(other, edges, shuffled=True, untidy=True), rounds))
        met += formats_growth(folder, options.format_edges, rounds)
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
