import errno
import importlib
import os
import subprocess
import sys
import tempfile

import numba
import pytest
from numba.core import caching, codegen

HEADER = "from wolfepack_machine.kernels import kernel\n"
CALLEE = HEADER + "STEP = {}\n@kernel\ndef scaled(x):\n    return {} * x\n"
CALLER = (
    HEADER + "import callee\n@kernel\ndef total(x):\n    return callee.scaled(x) + callee.STEP\n"
)


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Import the two modules afresh, and give `total(1)` and whether it came from the cache."""
    for name in ("NUMBA_CACHE_LOCATOR_CLASSES", "NUMBA_CACHE_DIR"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "caller.py").write_text(CALLER)

    def call(step=0, factor=2, more=""):
        (tmp_path / "callee.py").write_text(CALLEE.format(step, factor) + more)
        importlib.invalidate_caches()
        numba.config.reload_config()
        total = importlib.import_module("caller").total
        try:
            return total(1), bool(total.stats.cache_hits)
        finally:
            del sys.modules["caller"], sys.modules["callee"]

    yield call
    monkeypatch.undo()
    numba.config.reload_config()


def test_a_kernel_is_compiled_again_only_if_what_it_uses_has_changed(call):
    assert call() == (2, False)
    assert call(more="UNUSED = 1\n") == (2, True)
    assert call(factor=3) == (3, False)
    assert call(step=10) == (12, False)


def test_two_processors_never_write_the_same_file(call, tmp_path, monkeypatch):
    call()
    first = {path: path.read_bytes() for path in tmp_path.rglob("*.nb?")}
    monkeypatch.setattr(codegen.CPUCodegen, "magic_tuple", lambda _: ("another", "processor", ""))
    assert call() == (2, False)
    assert {path: path.read_bytes() for path in first} == first
    assert len(list(tmp_path.rglob("*.nb?"))) == 2 * len(first) > 0


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_replaced(call, tmp_path, suffix):
    call()
    for path in tmp_path.rglob(f"*.{suffix}"):
        path.write_bytes(path.read_bytes()[:40])
    assert [call(), call()] == [(2, False), (2, True)]


def test_a_full_disk_does_not_stop_a_kernel(call, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "_save_data", full)
    assert [call(), call()] == [(2, False)] * 2


def test_the_users_folder_is_honoured(call, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    call()
    assert {path.parents[1].name for path in tmp_path.rglob("*.nbc")} == {"chosen"}


@pytest.mark.parametrize(("temporary", "kept"), [(".", True), ("__pycache__", False)])
def test_kernels_run_with_no_writable_install_or_home(call, tmp_path, monkeypatch, temporary, kept):
    # A file in a folder's place stops root too.
    (blocked := tmp_path / "__pycache__").touch()
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(blocked))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / temporary))
    assert [call(), call()] == [(2, False), (2, kept)]


def in_a_new_process(script, folder, **variables):
    """What the script prints, with kernels kept in the folder."""
    path = folder / "script.py"
    path.write_text(script)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder), **variables}
    done = subprocess.run([sys.executable, path], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.slow
@pytest.mark.parametrize(
    "removal",
    [
        "del caching._SourceFileBackedLocatorMixin",
        "del caching.IndexDataCacheFile",
        "del codegen.CPUCodegen.magic_tuple",
    ],
)
def test_kernels_run_uncached_on_a_numba_that_lacks_a_private_name(tmp_path, removal):
    script = f"from numba.core import caching, codegen\n{removal}\n{CALLEE.format(0, 2)}"
    assert in_a_new_process(script + "print(scaled(21))", tmp_path) == ["42"]
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.mark.slow
def test_the_kernels_that_read_a_graph_are_loaded_from_disk_by_the_next_process(tmp_path):
    (tmp_path / "edges.txt").write_text("".join(f"{n} {n + 1}\n" for n in range(300_000)))
    script = f"""
import gc, numba, wolfepack
wolfepack.load_graph({str(tmp_path / "edges.txt")!r})
kernels = [each for each in gc.get_objects() if type(each) is numba.core.registry.CPUDispatcher]
ours = [each for each in kernels if each.__module__.startswith("wolfepack_datasets")]
print(any(each.stats.cache_misses for each in ours), any(each.stats.cache_hits for each in ours))
"""
    assert in_a_new_process(script, tmp_path, PYTHONHASHSEED="1") == ["True", "False"]
    assert in_a_new_process(script, tmp_path, PYTHONHASHSEED="2") == ["False", "True"]
