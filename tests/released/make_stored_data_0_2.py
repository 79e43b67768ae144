"""Write 0.2/stored_data.tar.gz and 0.2/stored_data.json. Only the released code may do so:

    git worktree add ../released 795cb56
    python -m released.make_stored_data_0_2    # with tests and that tree's packages on PYTHONPATH

It starts Ray and MLflow. Their database and the reports are left out, and the machine's paths and
names are replaced.
"""

import contextlib
import os
import tempfile
from pathlib import Path

import wolfepack
from released import make_stored_data_0_1 as earlier
from released.packing import pack, rows_and_steps, scrub, trial_ids, write_sections
from wolfepack.storage import run_table
from wolfepack.suites.references import record_references

FOLDER = Path(__file__).resolve().with_name("0.2")
FILES = earlier.FILES | {
    "uppers.csv": "node,upper\ne,2\na,4\n",
    "lowers.csv": "node,lower\nc,1\n",
    "start.csv": "node,x\nc,1\nb,0.5\n",
    "ring.txt": "a b\nb c\nc d\nd a\n",
    "mine.yaml": "call_limit: 200\nseeds: [0, 1]\nproblems:\n"
    "- {label: ring, objective: max-cut, dataset: ring.txt, constraint: box, optimum: 4}\n"
    "- {label: shop, objective: revenue, dataset: edges.csv, upper: 3, budget: 25%,\n"
    "   constraint: 'budget:costs=costs.csv'}\n",
}
ON_KARATE = {"objective": "revenue", "dataset": "karate-club", "budget": 20}
ON_FILES = {"objective": "revenue", "dataset": "edges.csv", "constraint": "budget:costs=costs.csv"}
ON_FILES |= {"budget": 9, "upper": "uppers.csv", "lower": "lowers.csv"}
STOPPED = {
    "frank-wolfe": ON_KARATE | {"solver": "frank-wolfe:tolerance=0,iterations=12"},
    "two-phase": ON_KARATE | {"solver": "two-phase:tolerance=0,iterations=4"},
    "auto": ON_KARATE | {"solver": "auto", "certify": True},
    "files": ON_FILES | {"solver": "shrunken-fw:iterations=12", "rounding": True},
    "start": ON_FILES | {"solver": "boosted-pga:iterations=12", "start": "start.csv"},
}
STOPPED_AT = 6
TRIALS = earlier.TRIALS | {
    "call-limit": {"call_limit": [10, 20]},
    "labels": {
        "solver": [{"name": "pga", "label": "Ascent"}],
        "problems": [{"label": "Small", "budget": 2}, {"label": "Files", "dataset": "edges.csv"}],
    },
    "sampled": {"objective": "influence:model=ic,p=0.1,samples=50", "seed": [0, 1]},
    "credits": {"objective": "set-cover:credits=costs.csv", "dataset": "edges.csv"},
}


def stop(record, x):
    if record.iteration == STOPPED_AT:
        raise KeyboardInterrupt


def write_stopped_runs():
    """Each run's id, and how the same run ends if it is not stopped."""
    endings = {}
    for name, job in STOPPED.items():
        with contextlib.suppress(KeyboardInterrupt):
            wolfepack.run(**job, threads=1, workspace="workspace", callback=stop)
        stopped = wolfepack.load_runs("workspace").to_pylist()[-1]
        assert stopped["status"] == "interrupted"
        with tempfile.TemporaryDirectory() as elsewhere:
            [whole] = wolfepack.run(**job, threads=1, workspace=elsewhere)
        endings[name] = {"run_id": stopped["run_id"], "value": whole.value}
        endings[name] |= {"iterations": whole.iterations, "oracle_calls": whole.oracle_calls}
    return endings


def write_suite():
    stored = {"stored": "frank-wolfe"}
    record_references(wolfepack.load_suite("mine.yaml"), stored, wolfepack.Observer())
    result = wolfepack.run_suite("mine.yaml", ["pga", "climb.py:Climb"], workspace="workspace")
    return {"results": result.results, "run_ids": result.runs["run_id"].to_pylist()}


def main():
    assert wolfepack.__version__ == "0.2.0"
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder).resolve()
        os.chdir(root)
        os.environ["WOLFEPACK_CACHE"] = str(root / "cache")
        for name, text in FILES.items():
            Path(name).write_text(text)
        sections = {"stopped": write_stopped_runs(), "suite": write_suite()}
        wolfepack.sweep("sweep.yaml", workspace="workspace")
        [owed] = wolfepack.run(**STOPPED["start"], threads=1, workspace="workspace", wait=False)
        assert Path("workspace/pending", f"{owed.run_id}.json").exists()
        sections["owed"] = {"run_id": owed.run_id}
        sections["store"] = earlier.write_store()
        scrub(root)
        # A workspace gets an index at 200 runs, which would make a large archive.
        run_table.WORTH_INDEXING = 10
        sections |= rows_and_steps(root) | {"trials": trial_ids(TRIALS)}
        assert list(Path("workspace/index").glob("*.parquet"))
        for path in root.rglob(".*.lock"):
            path.unlink()
        pack(root, FOLDER)
        write_sections(sections, FOLDER / "stored_data.json")


if __name__ == "__main__":
    main()
