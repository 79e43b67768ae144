"""How many shards go on a cluster, and how many cores each gets."""

from collections.abc import Sequence
from typing import NamedTuple

from wolfepack_solvers.errors import InputError
from wolfepack_solvers.sharding.workloads import Size

# Rough rates, which only have to tell a clear gain from a clear loss.
_ENTRY_SECONDS = 1.5e-9
_ROUND_TRIP_SECONDS = 3e-3
_BYTE_SECONDS = 1e-9
_USABLE_MEMORY = 0.8


class Layout(NamedTuple):
    shards: int
    threads: int


class Machine(NamedTuple):
    cores: int
    memory: int


def room(cores: Sequence[int], layout: Layout) -> int:
    """How many runs with this layout fit side by side on nodes with these `cores`."""
    return sum(node // layout.threads for node in cores) // max(layout.shards, 1)


def require_room(cores: Sequence[int], layout: Layout) -> None:
    """Ray would wait for ever on a request that cannot fit, so that is refused here."""
    if not room(cores, layout):
        shards, threads = layout
        asked = f"{shards} shards of {threads} cores each do" if shards else f"{threads} threads do"
        raise InputError(
            f"{asked} not fit on a cluster whose nodes have {', '.join(map(str, cores))} cores; "
            "ask for fewer shards or threads, or add nodes."
        )


def lay_out(cores: Sequence[int], free: int, shards: int, threads: int | None) -> Layout:
    """Fit shards on nodes with these `cores`. By default they share the `free` ones evenly."""
    require_room(cores, Layout(shards, threads or 1))
    shares = (Layout(shards, each) for each in range(threads or max(free // shards, 1), 0, -1))
    return next(layout for layout in shares if room(cores, layout))


def shrink(cores: Sequence[int], layout: Layout) -> Layout:
    """As much of the layout as fits on the nodes that remain; it has no shards if none do."""
    threads = max(min(layout.threads, max(cores, default=0)), 1)
    return Layout(min(layout.shards, room(cores, Layout(1, threads))), threads)


def choose_shards(
    size: Size | None, dimension: int, here: Machine, nodes: Sequence[Machine]
) -> int:
    """The number of nodes to put a shard on for the quickest call, or 0 to stay in this process.

    Each further node adds cores and memory, and costs the sending of one more vector a call. Work
    whose size is not known, such as a user's function, goes on them all.
    """
    workers = sorted((node for node in nodes if node.cores), reverse=True)
    if size is None:
        return len(workers)
    seconds = {}
    if size.memory <= _USABLE_MEMORY * here.memory:
        seconds[0] = size.entries * _ENTRY_SECONDS / here.cores
    for count in range(1, len(workers) + 1):
        # Shards are equal, so the smallest node sets the pace.
        cores, memory = (min(figures) for figures in zip(*workers[:count], strict=True))
        if size.memory <= _USABLE_MEMORY * memory * count:
            sending = _ROUND_TRIP_SECONDS + 8 * dimension * (count + 1) * _BYTE_SECONDS
            seconds[count] = size.entries * _ENTRY_SECONDS / (cores * count) + sending
    if not seconds:
        raise InputError(
            f"The problem needs about {size.memory / 2**30:,.1f} GiB, more than is free "
            f"{'on the cluster' if workers else 'here'}; give it more machines with --address, "
            "or insist with --shards."
        )
    return min(seconds, key=seconds.__getitem__)
