import contextlib
import io
import json
import sys
import tarfile
from pathlib import Path

import pytest

from wolfepack.cli import main


@pytest.fixture
def release():
    """The release whose data `project` holds. A module of tests may name another."""
    return "0.1"


@pytest.fixture
def project(release, tmp_path, monkeypatch):
    """The current folder, with the inputs, workspace and cache that the release left in it."""
    with tarfile.open(Path(__file__).with_name(release) / "stored_data.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WOLFEPACK_WORKSPACE", str(tmp_path / "workspace"))
    monkeypatch.setenv("WOLFEPACK_CACHE", str(tmp_path / "cache"))
    return tmp_path.resolve()


@pytest.fixture
def command(monkeypatch):
    """Run a command line in this process, require that it succeeds, and give what it printed."""
    # `main` tunes the collector for a process that is about to end.
    monkeypatch.setattr("gc.freeze", lambda: None)
    monkeypatch.setattr("gc.set_threshold", lambda *_: None)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["wolfepack", *line.split()])
        with contextlib.redirect_stdout(io.StringIO()) as output, pytest.raises(SystemExit) as end:
            main()
        assert not end.value.code, f"'wolfepack {line}' ended with status {end.value.code}"
        return output.getvalue()

    return run


@pytest.fixture
def printed(command):
    """The objects that a command line prints with --json."""
    return lambda line: [json.loads(text) for text in command(f"{line} --json").splitlines()]
