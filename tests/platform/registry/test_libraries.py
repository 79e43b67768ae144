"""An installed package is a library wherever it lies, and the user's own modules are not."""

import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import pytest

from wolfepack.registry import plugins
from wolfepack.registry.choices import Choice
from wolfepack.registry.fingerprints import fingerprint
from wolfepack.registry.imports import imported_by, is_installed

LIBRARY = {
    # Like many libraries, it needs more of its loader than to be run.
    "gears/__init__.py": "import pkgutil\nTEETH = int(pkgutil.get_data('gears', 'teeth.txt'))\n",
    "gears/teeth.txt": "12",
    "gears_extras/ratio.py": "def ratio():\n    return 3\n",
}


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def install(folder, name, files):
    """As `pip install --target` does."""
    record = "".join(f"{path},,\n" for path in files)
    write(folder, files | {f"{name}-1.0.dist-info/RECORD": record})


@pytest.fixture
def target(tmp_path, monkeypatch):
    """A folder on the path, with a library installed in it."""
    folder = tmp_path / "target"
    install(folder, "gears", LIBRARY)
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield folder
    for name in [name for name in sys.modules if name.startswith("gears")]:
        del sys.modules[name]


def test_a_plug_in_imports_a_library_from_the_path_and_counts_only_its_own_files(target, tmp_path):
    write(target, {"gears_of_mine.py": "SPARE = 1\n"})
    code = "import gears, gears_extras.ratio, gears_of_mine\nteeth = lambda: gears.TEETH\n"
    write(tmp_path, {"plug_in.py": code})
    reference = f"{tmp_path / 'plug_in.py'}:teeth"
    assert plugins.load_plugin(reference)() == 12
    hashed = {Path(path).name for path in plugins.file_hashes(Choice(reference, {}))}
    assert hashed == {"plug_in.py", "gears_of_mine.py"}


def test_a_function_of_such_a_library_is_fingerprinted_by_its_name(target):
    install(target, "gears_more", {"gears_more.py": "def ratio():\n    return 3\n"})
    before = fingerprint(__import__("gears_more").ratio)
    del sys.modules["gears_more"]
    write(target, {"gears_more.py": "def ratio():\n    return 1 + 2 + int()\n"})
    assert fingerprint(__import__("gears_more").ratio) == before


def test_the_source_of_an_editable_install_is_the_users(tmp_path):
    project = tmp_path / "project"
    write(project, {"mine/__init__.py": "", "mine.egg-info/SOURCES.txt": "mine/__init__.py\n"})
    install(project, "mine", {"__editable__.mine.pth": str(project)})
    assert not is_installed(str(project / "mine/__init__.py"))


def test_a_package_that_is_installed_later_is_seen(target):
    module = target / "gears_late.py"
    assert not is_installed(str(module))
    install(target, "gears_late", {module.name: ""})
    assert is_installed(str(module))


def test_a_folder_of_stubs_does_not_hide_the_users_compiled_module(tmp_path):
    files = {
        "plug_in.py": "import engine.fast\n",
        "engine/__init__.py": "",
        f"engine/fast{EXTENSION_SUFFIXES[0]}": "",
        "engine/fast/__init__.pyi": "",
    }
    write(tmp_path, files)
    assert set(imported_by("plug_in", tmp_path / "plug_in.py", tmp_path)) == {"plug_in", "engine"}
