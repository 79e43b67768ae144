import errno
import importlib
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
