"""What this process may use of its machine: containers and Slurm allow less than the host has."""

import functools
import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_ROOT = Path("/")
# A cgroup's limit, its usage, and the part of that which is files it can drop: version 2, then 1.
_MEMORY_FILES = (
    ("memory.max", "memory.current", ("active_file", "inactive_file")),
    (
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
    ),
)


def usable_cores(root: Path = _ROOT) -> int:
    """The least of what CPU affinity, a cgroup's quota and a Slurm allocation allow.

    Args:
        root: The folder that holds `proc` and `sys`.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    allotted = _slurm("CPUS_PER_TASK") or _slurm("CPUS_ON_NODE")
    return min(filter(None, [cores or 1, allotted, *_quotas(root)]))


def usable_memory(root: Path = _ROOT) -> int:
    """In bytes, the least of the machine's memory, a cgroup's limit and a Slurm allocation.

    Args:
        root: The folder that holds `proc` and `sys`.
    """
    limits = [limit for limit, _ in _memory_limits(root)]
    return min([int(psutil.virtual_memory().total), *limits])


def free_memory(root: Path = _ROOT) -> int:
    """The bytes of `usable_memory` that are not yet taken. Cached files count as free.

    Args:
        root: The folder that holds `proc` and `sys`.
    """
    left = [max(limit - used, 0) for limit, used in _memory_limits(root)]
    return min([int(psutil.virtual_memory().available), *left])


def _slurm(name: str) -> int:
    # The shell of `salloc` has the job's variables too, but is not on one of its nodes.
    text = os.environ.get(f"SLURM_{name}", "") if "SLURMD_NODENAME" in os.environ else ""
    return int(text) if text.isdecimal() else 0


@functools.cache
def _quotas(root: Path) -> list[int]:
    quotas = []
    for group in _cgroups(root, "cpu"):
        words = _text(group / "cpu.max").split() or [
            _text(group / f"cpu.cfs_{name}_us") for name in ("quota", "period")
        ]
        with suppress(ValueError, ZeroDivisionError):
            quota, period = map(int, words)
            quotas += [math.ceil(quota / period)] if quota > 0 else []
    return quotas


def _memory_limits(root: Path) -> Iterator[tuple[int, int]]:
    """Each limit on this process, with the bytes that count against it."""
    if mebibytes := _slurm("MEM_PER_NODE") or _slurm("MEM_PER_CPU") * _slurm("CPUS_ON_NODE"):
        held = psutil.Process().memory_info()
        yield mebibytes << 20, held.rss - getattr(held, "shared", 0)
    for group in _cgroups(root, "memory"):
        for limit_file, usage_file, cached in _MEMORY_FILES:
            if (limit := _text(group / limit_file)).isdecimal():
                words = _text(group / "memory.stat").split()
                counts = dict(zip(words[::2], words[1::2], strict=False))
                files = sum(int(counts.get(name, 0)) for name in cached)
                yield int(limit), max(int(_text(group / usage_file) or 0) - files, 0)


@functools.cache
def _cgroups(root: Path, controller: str) -> list[Path]:
    """The folders of this process's cgroup and of those above it, wherever they are mounted."""
    paths = {}
    for line in _text(root / "proc/self/cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            paths["cgroup" if controllers else "cgroup2"] = Path(path)
    folders = []
    for line in _text(root / "proc/self/mountinfo").splitlines():
        place, _, system = (part.split() for part in line.partition(" - "))
        if not system or (own := paths.get(system[0])) is None:
            continue
        if system[0] == "cgroup2" or controller in system[-1].split(","):
            # A container may see only its own branch of the tree.
            below = own.relative_to(place[3]) if own.is_relative_to(place[3]) else Path()
            folders += [root / place[4].lstrip("/") / each for each in (below, *below.parents)]
    return folders


def _text(path: Path) -> str:
    with suppress(OSError):
        return path.read_text(errors="replace").strip()
    return ""
