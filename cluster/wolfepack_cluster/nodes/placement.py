"""How many shards go on a cluster, and how many cores each gets."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from wolfepack_solvers.errors import InputError
from wolfepack_solvers.sharding.workloads import Size

USABLE_MEMORY = 0.8
"""The share of a machine's memory that a problem may fill."""
_ROUND_TRIP_ENTRIES = 2e6
"""About what a core gets through while a message goes to a shard and back."""


class Layout(NamedTuple):
    """A number of shards, with 0 for none, and the cores of each."""

    shards: int
    threads: int

    def __str__(self) -> str:
        cores = _counted(self.threads, "core")
        return f"{_counted(self.shards, 'shard')} of {cores}" if self.shards else cores


class Machine(NamedTuple):
    """The cores that a machine offers, and its memory in bytes."""

    cores: int
    memory: int


def room(cores: Sequence[int], layout: Layout) -> int:
    """How many runs with this layout fit side by side on nodes with these `cores`."""
    return sum(node // layout.threads for node in cores) // max(layout.shards, 1)


def require_room(cores: Sequence[int], layout: Layout) -> None:
    """Ray would wait for ever on a request that cannot fit, so that is refused here."""
    if not room(cores, layout):
        raise InputError(
            f"The cores asked for ({layout}) do not fit on a cluster with {spell_nodes(cores)}; "
            "ask for fewer shards or threads, or add nodes."
        )


def spell_nodes(cores: Sequence[int]) -> str:
    """Nodes with these `cores` in words, such as "2 nodes of 8 cores"."""
    sizes = sorted(Counter(filter(None, cores)).items(), reverse=True)
    kinds = [f"{_counted(count, 'node')} of {_counted(each, 'core')}" for each, count in sizes]
    return " and ".join(kinds) or "no node that offers cores"


def could_gain(size: Size | None, here: Machine) -> bool:
    """Whether any cluster could do work of this `size`, None if unknown, better than `here`."""
    if size is None or size.memory > USABLE_MEMORY * here.memory:
        return True
    return size.entries / here.cores > _ROUND_TRIP_ENTRIES


def lay_out(cores: Sequence[int], free: int, shards: int, threads: int | None) -> Layout:
    """Fit shards on nodes with these `cores`. By default they share the `free` ones evenly."""
    require_room(cores, Layout(shards, threads or 1))
    shares = (Layout(shards, each) for each in range(threads or max(free // shards, 1), 0, -1))
    return next(layout for layout in shares if room(cores, layout))


def shrink(cores: Sequence[int], layout: Layout) -> Layout:
    """As much of the layout as fits on the nodes that remain; it has no shards if none do."""
    threads = max(min(layout.threads, max(cores, default=0)), 1)
    return Layout(min(layout.shards, room(cores, Layout(1, threads))), threads)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
