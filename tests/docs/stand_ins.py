"""What a reader of the manual has and a test lacks: files, runs, time, and other programs."""

import contextlib
import re
from dataclasses import dataclass
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import wolfepack

from .manual import PAGES, blocks

NOT_RUN = {
    r"make |python3 -m venv |(\.venv/bin/)?pip |sudo ": "it installs software",
    r"(mkdir .* && )?scp |sbatch |ray |kubectl |docker |export ": (
        "it needs other machines; tests/cluster checks the templates"
    ),
    r"wolfepack node start ": "it never returns; tests/end_to_end/test_nodes.py runs it",
    r"wolfepack paper\b": "it takes minutes; tests/end_to_end/test_paper.py runs every figure",
}
"""How each line that is not run begins, and why. What it gives `wolfepack` is still parsed."""


@dataclass(frozen=True)
class Reduction:
    """A change to each command or program that matches, unless the page shows its output."""

    pattern: str
    replacement: str
    reason: str


REDUCTIONS = [
    Reduction(r"(nodes=\d)e\d,edges=\de\d", r"\1e3,edges=2e4", "the graphs take gigabytes"),
    Reduction(r"--shards [\d,]*[3-9]\b", "--shards 2", "each shard takes seconds to start"),
    Reduction(r"--threads \d+", "--threads 1", "the cluster has two cores"),
    Reduction(r"--nodes \d+", "--nodes 1", "the cluster has one node"),
    Reduction(r"^wolfepack run .*", r"\g<0> --call-limit 20", "a few steps show that it works"),
    Reduction(r"^wolfepack scale .*", r"\g<0> --repeats 1", "its times are not read"),
    Reduction(r"ego-facebook(?= --certify)", "karate-club", "the README proves the large bound"),
    Reduction(r"^wolfepack suite run .*", r"\g<0> --seeds 1", "the tutorial runs all seeds"),
    Reduction(r"(run_suite\(.*)\)", r"\1, seeds=1, wait=False)", "the tutorial runs all seeds"),
    Reduction(r"(shards=2)\)", r"\1, call_limit=20, wait=False)", "a few steps show that it works"),
]

RUN_ID = "3f9a61c2"
"""What the manual writes for the id of one of the reader's runs."""


def reduced(code):
    """A command or a program, with each reduction that matches it."""
    for reduction in REDUCTIONS:
        code = re.sub(reduction.pattern, reduction.replacement, code)
    return code


def stored_run(*, interrupted):
    """Make a run in the current workspace, and give its id."""

    def press_ctrl_c(step, x):
        if interrupted and step.iteration == 2:
            raise KeyboardInterrupt

    with contextlib.suppress(KeyboardInterrupt):
        wolfepack.run(
            "revenue", "karate-club", "frank-wolfe", iterations=5, callback=press_ctrl_c, wait=False
        )
    status = "interrupted" if interrupted else "finished"
    runs = wolfepack.load_runs(where=["solver=frank-wolfe", f"status={status}"])
    return runs["run_id"][0].as_py()


class Tune:
    """Stands in for `ray.tune`, whose own dependencies are not installed. It runs one trial."""

    @staticmethod
    def grid_search(values):
        return values[0]

    @staticmethod
    def with_resources(trial, resources):
        return trial

    @dataclass(frozen=True)
    class Tuner:
        trial: object
        param_space: dict

        def fit(self):
            assert self.trial(self.param_space)["value"] > 0


def _edges(path):
    nx.to_pandas_edgelist(nx.karate_club_graph()).to_csv(path, index=False)


def _allocation(path):
    path.write_text("node,x\n0,5\n33,5\n")


def _calls(path):
    path.write_text("caller,callee,minutes\nann,bob,3\nbob,cat,4\n")


def _ratings(path):
    sales = [(shop, shop * step % 7, step) for shop in range(1, 7) for step in (1, 2, 3)]
    pd.DataFrame(sales, columns=["shop", "product", "sold"]).to_csv(path, index=False)


def _embeddings(path):
    vectors = pd.DataFrame(np.random.default_rng(0).random((80, 4)))
    vectors.add_prefix("feature").add_prefix("item", axis="index").to_csv(path)


def _kernel(path):
    np.save(path, wolfepack.load_matrix("random-kernel"))


def _graph_with_a_store(path):
    np.savetxt(path, np.random.default_rng(0).integers(5000, size=(50_000, 2)), fmt="%d")
    with pytest.MonkeyPatch.context() as patch:
        # A graph is stored only if it is too large for this budget.
        patch.setenv("WOLFEPACK_MEMORY", "1MiB")
        wolfepack.load_graph(path)


def _small_sweep(path):
    path.write_text("objective: revenue\ndataset: karate-club\nsolver: pga\niterations: 5\n")


def _tutorial_solver(path):
    tutorial = blocks(PAGES["docs/tutorial-solver.md"])
    [solver] = [block for block in tutorial if block.title == path.name]
    path.write_text(solver.code)


FILES = {
    "edges.csv": _edges,
    "plan.csv": _allocation,
    "calls.csv": _calls,
    "ratings.csv": _ratings,
    "embeddings.csv": _embeddings,
    "kernel.npy": _kernel,
    "follows.txt": _graph_with_a_store,
    "sweep.yaml": _small_sweep,
    "big.yaml": _small_sweep,
    "mine.py": _tutorial_solver,
}
"""The files that the manual takes a reader to have, and what writes each."""


def supply_files(text):
    """Write into the current folder each of those files that the text names."""
    for name, write in FILES.items():
        if name in text:
            write(Path(name))


def shorten_example_sweep():
    """Give the current folder's copy of the example one seed and a few steps for each trial."""
    path = Path("examples/step-sizes.yaml")
    path.write_text(re.sub(r"(?m)^seed: .*", "call_limit: 10", path.read_text()))
