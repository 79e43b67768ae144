"""Linux's control groups, by which containers, systemd and Slurm limit cores and memory.

Groups form a tree of folders, and a process is held to the limits of its own group and of every
group above it. Version 1 has a tree for each controller, such as "cpu"; version 2 has one for all.
On other systems no group is found.
"""

import functools
import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

_VERSION_1 = "cgroup"
_VERSION_2 = "cgroup2"
"""The versions go by the names of their file systems."""
_USUAL_MOUNT = "sys/fs/cgroup"


class MemoryLimit(NamedTuple):
    """One limit on the memory of a group.

    Attributes:
        limit: The bytes that it allows.
        used: The bytes that count against it now, less cached files, which can be dropped.
    """

    limit: int
    used: int


class _MemoryFiles(NamedTuple):
    limit: str
    usage: str
    cached: tuple[str, ...]
    """The entries of memory.stat that count cached files."""


_MEMORY_FILES = (
    _MemoryFiles("memory.max", "memory.current", ("active_file", "inactive_file")),
    # Past this limit, which is systemd's MemoryHigh, a process is not killed but all but stopped.
    _MemoryFiles("memory.high", "memory.current", ("active_file", "inactive_file")),
    _MemoryFiles(
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
    ),
)


class _Mount(NamedTuple):
    folder: Path
    branch: str
    """The group that the folder shows. A container may see only its own branch of the tree."""


@functools.cache
def core_quotas(root: Path) -> tuple[int, ...]:
    """Each quota of processor time on this process, as the cores that it would fill, rounded up.

    Args:
        root: The folder that holds `proc` and `sys`.
    """
    quotas = []
    for group in _groups(root, "cpu"):
        words = _text(group / "cpu.max").split()
        if not words:
            words = [_text(group / "cpu.cfs_quota_us"), _text(group / "cpu.cfs_period_us")]
        numbers = [_number(word) for word in words]
        if len(numbers) == 2 and all(numbers):
            quota, period = numbers
            quotas.append(math.ceil(quota / period))
    return tuple(quotas)


def memory_limits(root: Path) -> Iterator[MemoryLimit]:
    """Each limit on this process's memory, as it stands now.

    Args:
        root: The folder that holds `proc` and `sys`.
    """
    for group in _groups(root, "memory"):
        for files in _MEMORY_FILES:
            if limit := _number(_text(group / files.limit)):
                yield MemoryLimit(limit, _used(group, files))


def _used(group: Path, files: _MemoryFiles) -> int:
    used = _number(_text(group / files.usage))
    for line in _text(group / "memory.stat").splitlines():
        name, _, count = line.partition(" ")
        if name in files.cached:
            used -= _number(count)
    return max(used, 0)


@functools.cache
def _groups(root: Path, controller: str) -> tuple[Path, ...]:
    """The folders of this process's group and of those above it."""
    folders = []
    for version, own in _memberships(root, controller):
        for mount in _mounts(root, version, controller):
            below = PurePosixPath()
            if own.is_relative_to(mount.branch):
                below = own.relative_to(mount.branch)
            folders += [mount.folder / group for group in (below, *below.parents)]
    return tuple(folders)


def _memberships(root: Path, controller: str) -> Iterator[tuple[str, PurePosixPath]]:
    """The version and path of each group of this process that may have the controller."""
    for line in _text(root / "proc/self/cgroup").splitlines():
        # "4:cpu,cpuacct:/job" in version 1, and "0::/job" in version 2.
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers:
            yield _VERSION_2, PurePosixPath(path)
        elif controller in controllers.split(","):
            yield _VERSION_1, PurePosixPath(path)


def _mounts(root: Path, version: str, controller: str) -> list[_Mount]:
    """Where the controller's tree is mounted, or its usual place if a sandbox does not say."""
    mounts = []
    for line in _text(root / "proc/self/mountinfo").splitlines():
        # "31 20 0:27 /branch /folder rw - cgroup source rw,cpu,cpuacct"
        place, _, system = line.partition(" - ")
        kind, _, source_and_options = system.partition(" ")
        options = source_and_options.rpartition(" ")[2].split(",")
        if kind == version and (version == _VERSION_2 or controller in options):
            branch, folder = place.split()[3:5]
            mounts.append(_Mount(root / folder.lstrip("/"), branch))
    if mounts:
        return mounts
    usual = root / _USUAL_MOUNT
    return [_Mount(usual if version == _VERSION_2 else usual / controller, "/")]


def _number(text: str) -> int:
    """A count, or 0 for the ways of saying that there is none: "max", "-1" and a missing file."""
    return int(text) if text.isdecimal() else 0


def _text(path: Path) -> str:
    with suppress(OSError):
        return path.read_text(errors="replace").strip()
    return ""
