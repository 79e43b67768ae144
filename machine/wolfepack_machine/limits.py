"""What this process may use of its machine: containers and Slurm allow less than the host has."""

import functools
import os
from pathlib import Path

import psutil

from wolfepack_machine import cgroups

_ROOT = Path("/")
_MEBIBYTE = 2**20
_GIBIBYTE = 2**30
_BYTES_A_DRAWN_ENTRY = 100
"""Its place and its value, in each of the sparse formats that it passes through."""
_SHUFFLED_DENSITY = 1 / 50
"""To choose more than this share of all places, NumPy lists every one of them."""
_BYTES_A_PLACE = 8


def usable_cores(root: Path = _ROOT) -> int:
    """The least of what CPU affinity, a cgroup's quota and a Slurm allocation allow.

    Args:
        root: The folder that holds `proc` and `sys`.
    """
    limits = [_own_cores(), *cgroups.core_quotas(root)]
    if allotted := _slurm("CPUS_PER_TASK") or _slurm("CPUS_ON_NODE"):
        limits.append(allotted)
    return min(limits)


def usable_memory(root: Path = _ROOT) -> int:
    """In bytes, the least of the machine's memory, a cgroup's limit and a Slurm allocation.

    Only the first call reads any file, so it is cheap enough to ask in a loop.

    Args:
        root: The folder that holds `proc` and `sys`.
    """
    enforced = _enforced_memory(root)
    if allotted := _slurm_memory():
        return min(enforced, allotted)
    return enforced


def free_memory(root: Path = _ROOT) -> int:
    """The bytes of `usable_memory` that are not yet taken. Cached files count as free.

    Args:
        root: The folder that holds `proc` and `sys`.
    """
    left = [int(psutil.virtual_memory().available)]
    left += [group.limit - group.used for group in cgroups.memory_limits(root)]
    if allotted := _slurm_memory():
        left.append(allotted - _private_memory())
    return max(min(left), 0)


def memory_shortfall(needed: float) -> str | None:
    """How far so many bytes are out of reach, to follow "needs" in a sentence; None if they fit.

    Ask before taking the memory. Linux grants more than it has, and kills the process that uses it.

    Args:
        needed: The bytes that some work would hold at its peak.
    """
    usable = usable_memory()
    if needed <= usable:
        return None
    return f"about {spell_bytes(needed)} of memory, and this process may use {spell_bytes(usable)}"


def random_sparse_bytes(rows: int, columns: int, density: float) -> float:
    """About the most memory that it takes to draw a matrix with SciPy's `random_array`, and use it.

    Args:
        rows: Its height.
        columns: Its width.
        density: The share of its entries that are not 0.
    """
    places = float(rows) * columns
    shuffled = _BYTES_A_PLACE * places if density > _SHUFFLED_DENSITY else 0.0
    return max(_BYTES_A_DRAWN_ENTRY * (density * places + rows + columns), shuffled)


def spell_bytes(count: float) -> str:
    """A number of bytes as people read it, such as "1.5 GiB".

    Args:
        count: The bytes.
    """
    if count >= _GIBIBYTE:
        return f"{count / _GIBIBYTE:,.1f} GiB"
    return f"{count / _MEBIBYTE:,.1f} MiB"


def _own_cores() -> int:
    """The cores that this process may be scheduled on. Only Linux can restrict them."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@functools.cache
def _enforced_memory(root: Path) -> int:
    installed = int(psutil.virtual_memory().total)
    return min([installed, *(group.limit for group in cgroups.memory_limits(root))])


def _private_memory() -> int:
    """The bytes that this process holds, less mapped files where the system tells them apart."""
    held = psutil.Process().memory_info()
    return int(held.rss - getattr(held, "shared", 0))


def _slurm_memory() -> int:
    """The bytes that Slurm granted on this node, which it may not enforce; 0 if it did not say."""
    mebibytes = _slurm("MEM_PER_NODE") or _slurm("MEM_PER_CPU") * _slurm("CPUS_ON_NODE")
    return mebibytes * _MEBIBYTE


def _slurm(name: str) -> int:
    """The number in the variable SLURM_`name`, or 0 if there is none."""
    if "SLURMD_NODENAME" not in os.environ:
        # The shell of `salloc` has the job's variables too, but is not on one of its nodes.
        return 0
    text = os.environ.get(f"SLURM_{name}", "")
    return int(text) if text.isdecimal() else 0
