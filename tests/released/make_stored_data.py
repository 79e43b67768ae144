"""Write stored_data.tar.gz and stored_data.json. Only the released code may do so:

    git worktree add ../released 5934d09
    python tests/released/make_stored_data.py    # with that tree's five packages on PYTHONPATH

It starts Ray and MLflow. Their database and the reports are left out, and the machine's paths and
names are replaced.
"""

import getpass
import json
import os
import platform
import shutil
import sys
import tarfile
import tempfile
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

import wolfepack

HERE = Path(__file__).resolve().parent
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


def scrub(root):
    source = Path(wolfepack.__file__).parents[2]
    private = {str(root): "/project", str(source): "/source", sys.prefix: "/python"}
    private |= {platform.platform(): "Linux", f'"{platform.node()}"': '"example"'}

    def clean(value):
        for old, new in private.items() if isinstance(value, str) else ():
            value = value.replace(old, new)
        return value

    shutil.rmtree("workspace/mlflow-artifacts")
    for path in [path for path in root.rglob("*") if path.is_file()]:
        if path.suffix in (".html", ".lock") or path.name.startswith("mlflow"):
            path.unlink()
        elif path.suffix == ".parquet":
            table = pq.read_table(path)
            rows = [{key: clean(value) for key, value in row.items()} for row in table.to_pylist()]
            if rows != table.to_pylist():
                pq.write_table(pa.Table.from_pylist(rows, table.schema), path)
            assert not any(text in str(rows) for text in (*private, getpass.getuser())), path
        elif path.suffix in (".json", ".txt"):
            path.write_text(clean(path.read_text()))


def expectations(root, graph):
    runs = wolfepack.load_runs("workspace")
    rows = json.loads(json.dumps(runs.to_pylist(), default=str).replace(f"{root}/", ""))
    usual = {"objective": "revenue", "dataset": "karate-club", "solver": "pga"}
    sweeps = {name: {"name": name, **usual, **own} for name, own in TRIALS.items()}
    return {
        "runs": {row["run_id"]: row for row in rows},
        "steps": {
            row["run_id"]: wolfepack.load_trajectories(runs.slice(k, 1)).to_pydict()
            for k, row in enumerate(rows)
        },
        "trials": {
            name: {"sweep": each, "ids": wolfepack.sweep(each, dry_run=True)["run_id"].to_pylist()}
            for name, each in sweeps.items()
        },
        "store": {STORED: {"fingerprint": graph.fingerprint, "total_weight": graph.total_weight}},
    }


def anonymous(entry):
    entry.uid = entry.gid = entry.mtime = 0
    entry.uname = entry.gname = ""
    return entry


def main():
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder).resolve()
        os.chdir(root)
        os.environ["WOLFEPACK_CACHE"] = str(root / "cache")
        write_results()
        os.environ["WOLFEPACK_MEMORY"] = "1MiB"
        graph = wolfepack.load_graph(STORED)
        del os.environ["WOLFEPACK_MEMORY"]
        assert graph.stored
        scrub(root)
        with tarfile.open(HERE / "stored_data.tar.gz", "w:gz") as archive:
            for path in sorted(root.iterdir()):
                archive.add(path, path.name, filter=anonymous)
        parts = []
        for title, entries in expectations(root, graph).items():
            lines = (f"  {json.dumps(key)}: {json.dumps(each)}" for key, each in entries.items())
            parts.append(f' "{title}": {{\n' + ",\n".join(lines) + "\n }")
        (HERE / "stored_data.json").write_text("{\n" + ",\n".join(parts) + "\n}\n")


if __name__ == "__main__":
    main()
