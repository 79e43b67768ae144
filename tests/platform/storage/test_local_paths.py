"""A URI is never taken for a folder that happens to have a colon in its name."""

from pathlib import Path

import pyarrow as pa
import pytest

import wolfepack as wp
from wolfepack.analysis.export import export
from wolfepack.storage.files import local_path
from wolfepack.storage.workspace import Workspace

WRITERS = {
    "workspace": lambda place: wp.run("revenue", "karate-club", "pga", workspace=place),
    "source of a merge": lambda place: wp.merge(place, "w"),
    "page": lambda place: wp.report("w", output=f"{place}/page.html"),
    "figures": lambda place: wp.report("w", figures=place),
    "tables": lambda place: wp.report("w", tables=place),
    "export": lambda place: export(pa.table({"a": [1]}), Path(place, "runs.csv")),
}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("place", ["s3://bucket/runs", Path("GS://b"), "https://ann:hunter@host"])
@pytest.mark.parametrize("writer", WRITERS)
def test_a_uri_is_refused_and_nothing_is_written(writer, place, tmp_path):
    with pytest.raises(wp.InputError, match="not a URI") as caught:
        WRITERS[writer](place)
    assert "hunter" not in str(caught.value)
    assert not list(tmp_path.iterdir())


def test_the_variable_is_refused_too_unless_that_folder_exists(tmp_path, monkeypatch):
    monkeypatch.setenv("WOLFEPACK_WORKSPACE", "s3://bucket/runs")
    with pytest.raises(wp.InputError, match="not a URI"):
        Workspace()
    Path("s3:/bucket/runs").mkdir(parents=True)
    assert Workspace().root == tmp_path.resolve() / "s3:/bucket/runs"


@pytest.mark.parametrize("name", ["C:/runs", "runs-12:30", "a/s3:/b", "~nobody-at-all/runs"])
def test_other_names_are_paths(name):
    assert local_path(name, "It") == Path(name)
