"""What the scripts that store a release's data share: hiding the machine, and writing the files."""

import getpass
import json
import platform
import shutil
import sys
import tarfile
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

import wolfepack


def rewrite(root, replacements):
    """Replace text in a folder's JSON, text and Parquet files."""

    def changed(value):
        for old, new in replacements.items() if isinstance(value, str) else ():
            value = value.replace(old, new)
        return value

    for path in [path for path in root.rglob("*") if path.is_file()]:
        if path.suffix == ".parquet":
            table = pq.read_table(path)
            stamps = {key: text.decode() for key, text in (table.schema.metadata or {}).items()}
            rows = [{key: changed(cell) for key, cell in row.items()} for row in table.to_pylist()]
            new_stamps = {key: changed(text) for key, text in stamps.items()}
            if (rows, new_stamps) != (table.to_pylist(), stamps):
                schema = table.schema.with_metadata(new_stamps)
                pq.write_table(pa.Table.from_pylist(rows, schema), path)
        elif path.suffix in (".json", ".txt"):
            path.write_text(changed(path.read_text()))


def scrub(root):
    """Remove MLflow's store and the reports, and replace the machine's paths and names."""
    shutil.rmtree(root / "workspace/mlflow-artifacts")
    for path in [path for path in root.rglob("*") if path.is_file()]:
        made_again = path.suffix in (".html", ".lock", ".pdf", ".png", ".pyc")
        if made_again or path.match("mlflow*.db*"):
            path.unlink()
    source = Path(wolfepack.__file__).parents[2]
    private = {str(root): "/project", str(source): "/source", sys.prefix: "/python"}
    private |= {platform.platform(): "Linux", f'"{platform.node()}"': '"example"'}
    private |= {f'\\"{platform.node()}\\"': '\\"example\\"'}
    rewrite(root, private)
    for path in root.rglob("*.parquet"):
        table = pq.read_table(path)
        text = str((table.to_pylist(), table.schema.metadata))
        assert not any(word in text for word in (*private, getpass.getuser())), path


def rows_and_steps(root):
    """The workspace's runs and their trajectories, as the running code reads them."""
    runs = wolfepack.load_runs("workspace")
    rows = json.loads(json.dumps(runs.to_pylist(), default=str).replace(f"{root}/", ""))
    return {
        "runs": {row["run_id"]: row for row in rows},
        "steps": {
            row["run_id"]: wolfepack.load_trajectories(runs.slice(k, 1)).to_pydict()
            for k, row in enumerate(rows)
        },
    }


def trial_ids(sweeps):
    """Each sweep, with the ids that the running code gives its trials."""
    usual = {"objective": "revenue", "dataset": "karate-club", "solver": "pga"}
    whole = {name: {"name": name, **usual, **own} for name, own in sweeps.items()}
    return {
        name: {"sweep": each, "ids": wolfepack.sweep(each, dry_run=True)["run_id"].to_pylist()}
        for name, each in whole.items()
    }


def pack(root, folder):
    """Write stored_data.tar.gz, with no owner's name in it."""

    def anonymous(entry):
        entry.uid = entry.gid = entry.mtime = 0
        entry.uname = entry.gname = ""
        return entry

    with tarfile.open(folder / "stored_data.tar.gz", "w:gz") as archive:
        for path in sorted(root.iterdir()):
            archive.add(path, path.name, filter=anonymous)


def write_sections(sections, path):
    """JSON with a line for each entry, so that a change shows in a diff."""
    parts = []
    for title, entries in sections.items():
        lines = (f"  {json.dumps(key)}: {json.dumps(each)}" for key, each in entries.items())
        parts.append(f' "{title}": {{\n' + ",\n".join(lines) + "\n }")
    path.write_text("{\n" + ",\n".join(parts) + "\n}\n")
