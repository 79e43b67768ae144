"""The package, the Makefile and the README agree on where Wolfepack can be installed."""

import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.specifiers import SpecifierSet

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
SUPPORTED = [
    minor for minor in range(8, 20) if f"3.{minor}" in SpecifierSet(PROJECT["requires-python"])
]
RANGE = f"Python 3.{SUPPORTED[0]} to 3.{SUPPORTED[-1]}"

STAND_IN = """
import platform, sys

sys.version_info = (3, {minor}, 1)
platform.system = lambda: {system!r}
platform.machine = lambda: {machine!r}
if sys.argv[1] == "-c":
    exec(sys.argv[2])
"""


def make_environment(folder, minor, system="Linux", machine="x86_64"):
    """Run the Makefile's first step with a Python that poses as another and installs nothing."""
    if not shutil.which("make"):
        pytest.skip("needs make")
    (folder / "python.py").write_text(STAND_IN.format(minor=minor, system=system, machine=machine))
    python = f"PYTHON='{sys.executable}' python.py"
    command = ["make", "--file", ROOT / "Makefile", python, ".venv/bin/pip"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_the_readme_names_the_pythons_that_the_package_takes():
    assert RANGE in (ROOT / "README.md").read_text()


@pytest.mark.parametrize("minor", [10, 11, 14, 15])
def test_make_refuses_the_pythons_that_the_package_refuses(tmp_path, minor):
    done = make_environment(tmp_path, minor)
    assert (done.returncode == 0) == (minor in SUPPORTED) == (minor in (11, 14))
    assert (RANGE in done.stdout) == (minor not in SUPPORTED)


def test_make_refuses_a_mac_only_if_it_has_an_intel_processor(tmp_path):
    assert make_environment(tmp_path, 12, "Darwin", "arm64").returncode == 0
    refused = make_environment(tmp_path, 12, "Darwin", "x86_64")
    assert refused.returncode != 0
    assert "no build for Intel Macs" in refused.stdout
