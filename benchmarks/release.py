"""Running a command in this tree and in release 0.1, each in a process of its own."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from wolfepack_datasets.store.cache import cache_folder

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
    path = os.pathsep.join(str(tree(version) / folder) for folder in _FOLDERS)
    kept = {name: value for name, value in os.environ.items() if not name.startswith("MLFLOW_")}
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
    """Require that it succeeds, and give the peak memory of its largest process in MiB."""
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    with process.errors as errors:
        errors.seek(0)
        assert status == 0, errors.read().decode()
    return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"
