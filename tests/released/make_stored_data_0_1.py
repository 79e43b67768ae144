"""Write 0.1/stored_data.tar.gz and 0.1/stored_data.json. Only the released code may do so:

    git worktree add ../released 5934d09
    python -m released.make_stored_data_0_1    # with tests and that tree's packages on PYTHONPATH

It starts Ray and MLflow. Their database and the reports are left out, and the machine's paths and
names are replaced.
"""

import os
import tempfile
from pathlib import Path

import wolfepack
from released.packing import pack, rows_and_steps, scrub, trial_ids, write_sections

FOLDER = Path(__file__).resolve().with_name("0.1")
STORED = "powerlaw:nodes=250,edges=9000,seed=1"
PLUGIN = """\
from dataclasses import dataclass

from wolfepack import Solver, Step


@dataclass(frozen=True)
class Climb(Solver):
    iterations: int = 3
    rate: float = 1.0
    fail: bool = False

    def steps(self, objective, constraint):
        x = constraint.start()
        for _ in range(self.iterations + 1):
            value, gradient = objective.evaluate(x)
            yield Step(x, value)
            x = constraint.project(x + self.rate * gradient)
        if self.fail:
            raise ArithmeticError("Lost its footing")
"""
FILES = {
    "climb.py": PLUGIN,
    "edges.csv": "source,target,weight\na,b,1\nb,c,2\nc,d,0.5\nd,a,1\nd,e,3\n",
    "costs.csv": "node,cost\na,1\nb,2\nc,1.5\nd,3\ne,1\n",
    "groups.csv": "node,group,budget\na,north,4\nb,north,4\nc,south,6\nd,south,6\ne,south,6\n",
    "sweep.yaml": "name: certified\nobjective: revenue\ndataset: florentine-families\n"
    "solver: [shrunken-fw, pga]\nbudget: [10%, 20%]\niterations: 4\ncertify: true\n",
}
TRIALS = {
    "generator-with-seeds": {"dataset": "powerlaw:nodes=40,edges=100", "seed": [0, 1]},
    "file-dataset": {"dataset": "edges.csv", "directed": [False, True]},
    "costs-from-a-file": {"dataset": "edges.csv", "constraint": "budget:costs=costs.csv"},
    "groups": {"dataset": "edges.csv", "constraint": ["groups:file=groups.csv", "groups:count=2"]},
    "nested-options": {"solver": ["two-phase", "two-phase:inner=pga,step=sqrt,scale=10"]},
    "plug-in": {"solver": "climb.py:Climb:rate=0.5"},
    "rules-and-layout": {"round": True, "time_limit": 30, "shards": [0, 2], "upper": 3},
    "random-search": {"budget": {"uniform": [1, 9]}, "draws": 2},
    "set-function": {"objective": "multilinear:function=ising,field=2", "solver": "auto"},
}


def write_results():
    for name, text in FILES.items():
        Path(name).write_text(text)
    into = {"workspace": "workspace"}
    wolfepack.run("revenue", "edges.csv", "two-phase", iterations=4, rounding=True, **into)
    wolfepack.run("revenue", "edges.csv", "climb.py:Climb:fail=true", **into)
    wolfepack.sweep("sweep.yaml", **into)
    small = {"steps": 2, "warm_up": 1, "repeats": 1, "project": [4]}
    wolfepack.scale("revenue", ["karate-club", "les-miserables"], **small, **into)


def write_store():
    os.environ["WOLFEPACK_MEMORY"] = "1MiB"
    graph = wolfepack.load_graph(STORED)
    del os.environ["WOLFEPACK_MEMORY"]
    assert graph.stored
    return {STORED: {"fingerprint": graph.fingerprint, "total_weight": graph.total_weight}}


def main():
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder).resolve()
        os.chdir(root)
        os.environ["WOLFEPACK_CACHE"] = str(root / "cache")
        write_results()
        store = write_store()
        scrub(root)
        pack(root, FOLDER)
        sections = rows_and_steps(root) | {"trials": trial_ids(TRIALS), "store": store}
        write_sections(sections, FOLDER / "stored_data.json")


if __name__ == "__main__":
    main()
