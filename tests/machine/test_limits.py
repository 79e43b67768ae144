"""Limits read from made-up copies of /proc and /sys, laid out as the kernel documents them."""

import os
import tempfile
from types import SimpleNamespace

import psutil
import pytest

from wolfepack_machine import folders, limits

GIB = 2**30
V2 = "30 20 0:26 {} /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw\n"
V1 = (
    "31 20 0:27 {0} /cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n"
    "32 20 0:28 {0} /cgroup/memory rw - cgroup cgroup rw,memory\n"
)


@pytest.fixture(autouse=True)
def _large_host(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(32), raising=False)
    memory = SimpleNamespace(total=256 * GIB, available=200 * GIB)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: memory)
    for name in [name for name in os.environ if name.startswith("SLURM")]:
        monkeypatch.delenv(name)


def read(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")
    return (
        limits.usable_cores(root),
        limits.usable_memory(root) / GIB,
        limits.free_memory(root) / GIB,
    )


def test_version_2_takes_the_least_limit_above_the_process(tmp_path):
    files = {
        "proc/self/cgroup": "0::/job/step",
        "proc/self/mountinfo": V2.format("/"),
        "sys/fs/cgroup/job/step/cpu.max": "max 100000",
        "sys/fs/cgroup/job/step/memory.max": "max",
        "sys/fs/cgroup/job/cpu.max": "250000 100000",
        "sys/fs/cgroup/job/memory.max": 8 * GIB,
        "sys/fs/cgroup/job/memory.current": 7 * GIB,
        "sys/fs/cgroup/job/memory.stat": f"anon 1\nactive_file {GIB}\ninactive_file {3 * GIB}",
        "sys/fs/cgroup/other/memory.max": GIB,
    }
    assert read(tmp_path, files) == (3, 8, 5)


@pytest.mark.parametrize(("mounted", "below"), [("/", "docker/abc/"), ("/docker/abc", "")])
def test_version_1_is_found_from_the_host_and_from_a_container(tmp_path, mounted, below):
    files = {
        "proc/self/cgroup": "4:memory:/docker/abc\n3:cpu,cpuacct:/docker/abc\n2:cpuset:/\n0::/",
        "proc/self/mountinfo": V1.format(mounted),
        f"cgroup/cpu,cpuacct/{below}cpu.cfs_quota_us": 50000,
        f"cgroup/cpu,cpuacct/{below}cpu.cfs_period_us": 100000,
        f"cgroup/memory/{below}memory.limit_in_bytes": 4 * GIB,
        f"cgroup/memory/{below}memory.usage_in_bytes": 3 * GIB,
        f"cgroup/memory/{below}memory.stat": f"inactive_file 0\ntotal_inactive_file {GIB}",
    }
    assert read(tmp_path, files) == (1, 4, 2)


def test_the_limit_at_which_systemd_throttles_counts_too(tmp_path):
    files = {
        "proc/self/cgroup": "0::/user.slice/session.scope",
        "proc/self/mountinfo": V2.format("/"),
        "sys/fs/cgroup/user.slice/session.scope/memory.high": "max",
        "sys/fs/cgroup/user.slice/memory.max": 8 * GIB,
        "sys/fs/cgroup/user.slice/memory.high": 6 * GIB,
        "sys/fs/cgroup/user.slice/memory.current": 2 * GIB,
    }
    assert read(tmp_path, files) == (32, 6, 4)


def test_groups_are_looked_for_in_their_usual_place_if_no_mount_is_listed(tmp_path):
    first = {
        "proc/self/cgroup": "4:memory:/job\n3:cpu,cpuacct:/job",
        "sys/fs/cgroup/cpu/job/cpu.cfs_quota_us": 200000,
        "sys/fs/cgroup/cpu/job/cpu.cfs_period_us": 100000,
        "sys/fs/cgroup/memory/job/memory.limit_in_bytes": 4 * GIB,
    }
    second = {
        "proc/self/cgroup": "0::/job",
        "sys/fs/cgroup/job/cpu.max": "200000 100000",
        "sys/fs/cgroup/job/memory.max": 4 * GIB,
    }
    assert read(tmp_path / "1", first) == read(tmp_path / "2", second) == (2, 4, 4)


def test_a_limit_of_zero_is_no_limit(tmp_path):
    files = {
        "proc/self/cgroup": "0::/",
        "proc/self/mountinfo": V2.format("/"),
        "sys/fs/cgroup/cpu.max": "0 0",
        "sys/fs/cgroup/memory.max": 0,
    }
    assert read(tmp_path, files) == (32, 256, 200)


def test_usable_memory_is_read_once_and_free_memory_each_time(tmp_path, monkeypatch):
    files = {
        "proc/self/cgroup": "0::/",
        "proc/self/mountinfo": V2.format("/"),
        "sys/fs/cgroup/memory.max": 4 * GIB,
    }
    assert read(tmp_path, files) == (32, 4, 4)
    assert read(tmp_path, {"sys/fs/cgroup/memory.current": GIB}) == (32, 4, 3)
    monkeypatch.setattr(limits, "psutil", None)
    (tmp_path / "sys/fs/cgroup/memory.max").unlink()
    assert limits.usable_memory(tmp_path) == 4 * GIB


def test_without_limits_the_host_counts(tmp_path):
    files = {
        "proc/self/cgroup": "4:memory:/\n3:cpu,cpuacct:/",
        "proc/self/mountinfo": V1.format("/"),
        "cgroup/cpu,cpuacct/cpu.cfs_quota_us": -1,
        "cgroup/cpu,cpuacct/cpu.cfs_period_us": 100000,
        "cgroup/memory/memory.limit_in_bytes": 9223372036854771712,
    }
    assert read(tmp_path / "linux", files) == read(tmp_path / "other", {}) == (32, 256, 200)


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"CPUS_PER_TASK": "4", "CPUS_ON_NODE": "8", "MEM_PER_CPU": "2048"}, (4, 16)),
        ({"CPUS_ON_NODE": "64", "MEM_PER_NODE": "1024"}, (32, 1)),
        ({"MEM_PER_NODE": "0"}, (32, 256)),
    ],
)
def test_slurm_limits_count_on_the_nodes_of_a_job(tmp_path, monkeypatch, variables, expected):
    for name, value in variables.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert read(tmp_path, {})[:2] == (32, 256)
    monkeypatch.setenv("SLURMD_NODENAME", "first")
    assert read(tmp_path, {})[:2] == expected


def test_a_temporary_cache_stands_in_unless_others_can_write_to_it(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (tmp_path / "file").touch()
    assert folders.writable_folder(tmp_path / "new") == tmp_path / "new"
    spare = folders.writable_folder(tmp_path / "file" / "cache")
    assert (spare.parent, spare.stat().st_mode & 0o777) == (tmp_path, 0o700)
    spare.chmod(0o777)
    with pytest.raises(PermissionError, match="Others can write"):
        folders.temporary_cache()


def test_with_no_home_to_write_to_the_cache_is_a_private_temporary_folder(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.delenv("WOLFEPACK_CACHE")
    monkeypatch.setattr(folders.platformdirs, "user_cache_path", (tmp_path / "file").joinpath)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    folder = folders.cache_folder()
    assert folder == tmp_path / f"wolfepack-cache-{os.getuid()}"
    folder.chmod(0o777)
    assert folders.cache_folder() != folder


def test_slurm_limits_cores_and_memory_on_its_nodes_only(tmp_path, monkeypatch):
    monkeypatch.delenv("SLURMD_NODENAME", raising=False)
    for name, value in {"CPUS_ON_NODE": "1", "MEM_PER_CPU": "64", "MEM_PER_NODE": "0"}.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert limits.usable_memory(tmp_path / "shell") > 2**26
    monkeypatch.setenv("SLURMD_NODENAME", "n1")
    assert (limits.usable_cores(tmp_path), limits.usable_memory(tmp_path)) == (1, 2**26)
