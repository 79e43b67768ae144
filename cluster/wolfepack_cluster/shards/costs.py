"""What dividing a step among nodes adds to it, and so how many shards pay."""

from collections.abc import Sequence
from typing import NamedTuple

from wolfepack_cluster.nodes.placement import USABLE_MEMORY, Machine
from wolfepack_solvers.errors import InputError
from wolfepack_solvers.sharding.division import VARIABLE_ENTRIES
from wolfepack_solvers.sharding.tiles import NEARLY_ALL
from wolfepack_solvers.sharding.workloads import Size

# Rough rates, which only have to tell a clear gain from a clear loss.
_ENTRY_SECONDS = 1e-9
_CALL_SECONDS = 1e-3
_ROUNDS = 3
_VARIABLE_BYTES = 64
"""A solver holds about eight vectors."""
_EXCHANGE_HOPS = 4
"""A message is announced, looked up, asked for and sent."""


class Network(NamedTuple):
    """The link of each node."""

    bandwidth: float = 10.0
    """In Gbit/s, each way."""
    latency: float = 0.1
    """In milliseconds, one way."""

    def seconds(self, size: float, rounds: float, exchanges: float) -> float:
        """What it adds to a step that has these rounds and exchanges, and moves `size` bytes."""
        hops = 2 * rounds + _EXCHANGE_HOPS * exchanges
        return 8e-9 * size / self.bandwidth + 1e-3 * hops * self.latency


def foreign_columns(dimension: int, entries: float, shards: int) -> float:
    """How many of the other shards' variables one shard's rows touch.

    A column with d entries misses a shard with probability exp(−d/shards). That is averaged here
    over exponentially distributed d.
    """
    mean = entries / (dimension * shards)
    share = mean / (1 + mean)
    return dimension * (1 - 1 / shards) * (1.0 if share > NEARLY_ALL else share)


def choose_shards(
    size: Size | None, dimension: int, here: Machine, nodes: Sequence[Machine], *, sliced: bool
) -> int:
    """The number of nodes to put a shard on for the quickest step, or 0 to stay in this process.

    Each further node adds cores and memory, and costs calls and bytes on the network. Work whose
    size is not known, such as a user's function, goes on them all. Unless the vectors are
    `sliced`, the coordinator keeps them, and sends one to each shard at every call.
    """
    workers = sorted((node for node in nodes if node.cores), reverse=True)
    if size is None:
        return len(workers)
    vectors, passes = _VARIABLE_BYTES * dimension, VARIABLE_ENTRIES * dimension
    work, memory = size.entries + passes * sliced, size.memory + vectors * sliced
    seconds = {}
    if size.memory + vectors <= USABLE_MEMORY * here.memory:
        seconds[0] = work * _ENTRY_SECONDS / here.cores
    for count in range(1, len(workers) + 1):
        # Shards are equal, so the smallest node sets the pace.
        cores, least = (min(figures) for figures in zip(*workers[:count], strict=True))
        if memory <= USABLE_MEMORY * least * count:
            sending = _sending(size, dimension, count, sliced)
            seconds[count] = work * _ENTRY_SECONDS / (cores * count) + sending
    if not seconds:
        raise InputError(
            f"The problem needs about {(size.memory + vectors) / 2**30:,.1f} "
            f"GiB, more than is free {'on the cluster' if workers else 'here'}; give it more "
            "machines with --address, or insist with --shards."
        )
    return min(seconds, key=seconds.__getitem__)


def _sending(size: Size, dimension: int, shards: int, sliced: bool) -> float:
    if not sliced:
        return shards * _CALL_SECONDS + Network().seconds(8 * dimension * (shards + 1), 1, 0)
    calls = _ROUNDS * shards + 2 * (shards - 1)
    # About half of the entries change in a step.
    received = 4 * foreign_columns(dimension, size.entries, shards)
    return calls * _CALL_SECONDS + Network().seconds(received, _ROUNDS, shards > 1)
