"""The run table and its index, against the rows' own files as pandas reads them."""

import shutil
from dataclasses import replace

import pandas as pd
import pyarrow.parquet as pq
import pytest

import wolfepack
from wolfepack.storage import run_table
from wolfepack.storage.workspace import Workspace

pytestmark = pytest.mark.slow

ROWS = 30


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    """One real run and copies of its row, with an index that starts at five rows."""
    monkeypatch.setattr(run_table, "WORTH_INDEXING", 5)
    workspace = Workspace(tmp_path / "w")
    [run] = wolfepack.run("revenue", "karate-club", "pga", budget=9, workspace=workspace.root)
    for number in range(1, ROWS):
        workspace.enter(replace(run, run_id=f"x{number}", value=float(number)))
    return workspace


@pytest.fixture
def opened(monkeypatch):
    """The rows whose own files have been parsed."""
    paths, read = [], run_table.read_table

    def counting(path, *columns):
        paths.extend([path] * (path.parent.name == "table"))
        return read(path, *columns)

    monkeypatch.setattr(run_table, "read_table", counting)
    return paths


def values(root):
    runs = wolfepack.load_runs(root)
    found = list(zip(runs["run_id"].to_pylist(), runs["value"].to_pylist(), strict=True))
    files = pd.read_parquet(root / "table")
    assert sorted(found) == sorted(zip(files.run_id, files.value, strict=True))
    return dict(found)


def test_indexed_rows_are_not_read_again_even_in_a_copy(workspace, opened, tmp_path):
    shutil.rmtree(workspace.root / "index")
    assert len(values(workspace.root)) == len(opened) == ROWS
    copy = shutil.copytree(workspace.root, tmp_path / "copy", copy_function=shutil.copyfile)
    assert values(workspace.root) == values(copy) == values(copy)
    assert len(opened) == ROWS


def test_the_index_never_hides_a_change(workspace):
    values(workspace.root)
    workspace.enter(replace(workspace.find("x1"), value=-1.0))
    workspace.discard("x2")
    found = values(workspace.root)
    assert (found["x1"], "x2" in found) == (-1.0, False)
    wanted = ["x9", "x2", "x1", "x7", "x3", "x5"]
    assert workspace.table(wanted, ["value"])["value"].to_pylist() == [9, -1, 7, 3, 5]
    assert len(workspace.table([])) == 0


def test_a_damaged_index_costs_nothing(workspace):
    before = values(workspace.root)
    for number, piece in enumerate((workspace.root / "index").iterdir()):
        content = piece.read_bytes()
        piece.write_bytes(content.replace(b"x1", b"x2") if number % 2 else content[:-9])
    assert values(workspace.root) == before


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(path.read_bytes()[:900]),
        lambda path: path.write_bytes(path.read_bytes().replace(b"finished", b"finishes")),
        lambda path: pq.write_table(pq.read_table(path).slice(0, 0), path),
        lambda path: pq.write_table(pq.read_table(path).select(["run_id"]), path),
    ],
)
def test_a_damaged_row_is_rebuilt_from_its_run_or_skipped(workspace, damage, caplog):
    run = workspace.find(workspace.run_ids()[0])
    for name in (run.run_id, "x4"):
        damage(workspace.root / "table" / f"{name}.parquet")
    assert len(wolfepack.load_runs(workspace.root)) == ROWS - 1
    assert workspace.find(run.run_id) == replace(run, mlflow_run_id=None)
    rebuilt, skipped = sorted(caplog.messages)
    assert "has been rebuilt from its run" in rebuilt
    assert skipped.startswith(f"Skipping {workspace.root}/table/x4.parquet")
    assert wolfepack.sync(workspace.root) == 1
    assert workspace.find(run.run_id) == run
