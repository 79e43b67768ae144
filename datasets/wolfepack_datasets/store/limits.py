"""The memory and cores that this process may use. Containers and Slurm limit both by cgroup."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

import psutil

_ROOT = Path("/")


@cache
def usable_memory(root: Path = _ROOT) -> int:
    """In bytes: the machine's, or the least that a cgroup above this process allows."""
    limits = [
        int(words[0])
        for folder in _groups(root, "memory")
        for name in ("memory.max", "memory.limit_in_bytes")
        if (words := _words(folder / name)) and words[0].isdecimal()
    ]
    per_core = _from_slurm("SLURM_MEM_PER_CPU") * _from_slurm("SLURM_CPUS_ON_NODE")
    granted = (_from_slurm("SLURM_MEM_PER_NODE") or per_core) << 20
    return min(filter(None, [int(psutil.virtual_memory().total), granted, *limits]))


def usable_cores(root: Path = _ROOT) -> int:
    """Those that it may run on, or fewer if a cgroup's quota of time would not fill them."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    granted = _from_slurm("SLURM_CPUS_PER_TASK") or _from_slurm("SLURM_CPUS_ON_NODE")
    return min(filter(None, [cores or 1, granted, *_quotas(root)]))


def _from_slurm(name: str) -> int:
    """What Slurm granted on this node, which it may not enforce; 0 if it did not say."""
    text = os.environ.get(name, "")
    return int(text) if "SLURMD_NODENAME" in os.environ and text.isdecimal() else 0


@cache
def _quotas(root: Path) -> list[int]:
    pairs = (
        _words(folder / "cpu.max")
        or _words(folder / "cpu.cfs_quota_us") + _words(folder / "cpu.cfs_period_us")
        for folder in _groups(root, "cpu")
    )
    return [
        math.ceil(int(pair[0]) / int(pair[1]))
        for pair in pairs
        if len(pair) == 2 and all(word.isdecimal() and int(word) for word in pair)
    ]


def _groups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of this process's cgroup and of those above it, in version 2 or version 1."""
    for line in _words(root / "proc/self/cgroup"):
        controllers, _, name = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            mount = root / "sys/fs/cgroup" / (controller if controllers else "")
            group = PurePosixPath(name.lstrip("/"))
            yield from (mount / each for each in (group, *group.parents))


def _words(path: Path) -> list[str]:
    with suppress(OSError, ValueError):
        return path.read_text().split()
    return []
