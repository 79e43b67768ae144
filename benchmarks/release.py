"""Running a command in this tree and in release 0.1, each in a process of its own."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from wolfepack_machine.folders import cache_folder

RELEASE = "5934d09"
VERSIONS = ("now", RELEASE)
_ROOT = Path(__file__).resolve().parents[1]
_FOLDERS = ("platform", "solvers", "datasets", "cluster", "dashboards")


def tree(version: str) -> Path:
    """The release is unpacked once, into the cache, where it keeps its compiled kernels."""
    if version == "now":
        return _ROOT
    if not (folder := cache_folder() / f"release-{version}").exists():
        command = ["git", "-C", str(_ROOT), "archive", version, *_FOLDERS]
        packed = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
            archive.extractall(draft := tempfile.mkdtemp(dir=folder.parent), filter="data")
        Path(draft).rename(folder)
    return folder


def start(version: str, *arguments: object, output: int = subprocess.DEVNULL) -> subprocess.Popen:
    """Python with these arguments. Give the process to `finish`."""
    path = os.pathsep.join(str(tree(version) / folder) for folder in (*_FOLDERS, "machine"))
    kept = {name: value for name, value in os.environ.items() if not name.startswith("MLFLOW_")}
    if version == RELEASE:
        # It cannot read graphs that a later version has stored.
        kept["WOLFEPACK_CACHE"] = str(tree(version) / "cache")
    errors = tempfile.TemporaryFile()  # noqa: SIM115 (`finish` closes it)
    process = subprocess.Popen(
        [sys.executable, "-P", *map(str, arguments)],
        env=kept | {"PYTHONPATH": path, "PYTHONUNBUFFERED": "1"},
        stdout=output,
        stderr=errors,
        text=True,
    )
    process.errors = errors
    return process


def finish(process: subprocess.Popen) -> float:
    """Require that it succeeds, and give its peak memory in MiB, sampled every 10 ms.

    The system's own figure would be at least this process's, which a child inherits.
    """
    peak = 0
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, psutil.Process(process.pid).memory_info().rss)
        time.sleep(0.01)
    with process.errors as errors:
        errors.seek(0)
        assert process.returncode == 0, errors.read().decode()
    return peak / 2**20


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"
