"""What this process may use of its machine: containers and Slurm allow less than the host has."""

import functools
import os
from pathlib import Path

import psutil

from wolfepack_machine import cgroups

_ROOT = Path("/")
_MEBIBYTE = 2**20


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
