"""What a group of shards has spent, in time and in bytes."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple


class Usage(NamedTuple):
    """One shard's share of a round."""

    compute: float
    """Seconds by the clock, less those spent waiting for other shards."""
    processor: float
    """Seconds of processor time since its last round, on all threads, Ray's included."""
    compiling: float
    exchanges: int
    messages: int
    bytes_between: int


@dataclass
class Meter:
    """Running totals. Bytes are those of arrays, and times are in seconds.

    Attributes:
        rounds: How often the coordinator called all shards.
        round_trips: The coordinator's time by the clock in those rounds.
        mean_compute: The mean shard's work in each round, by the clock.
        slowest_compute: The slowest shard's work in each round, by the clock.
        processor: Each shard's processor time.
        compiling: The longest that a shard took in each round to compile or load kernels.
        bytes_sent: What passed between the coordinator and the shards, both ways.
        exchanges: How often the shards passed messages among themselves.
        messages: How many messages those were.
        bytes_between: What those messages held.
        most_bytes_between: The most that one shard sent to the others in each round.
        rebuilds: How often lost shards were replaced.
    """

    rounds: int = 0
    round_trips: float = 0.0
    mean_compute: float = 0.0
    slowest_compute: float = 0.0
    processor: tuple[float, ...] = ()
    compiling: float = 0.0
    bytes_sent: int = 0
    exchanges: int = 0
    messages: int = 0
    bytes_between: int = 0
    most_bytes_between: int = 0
    rebuilds: int = 0

    def add_round(self, seconds: float, bytes_sent: int, usages: Sequence[Usage]) -> None:
        compute, processor, compiling, exchanges, messages, between = zip(*usages, strict=True)
        self.rounds += 1
        self.round_trips += seconds
        self.mean_compute += sum(compute) / len(compute)
        self.slowest_compute += max(compute)
        self.processor = tuple(map(sum, zip_longest(self.processor, processor, fillvalue=0.0)))
        self.compiling += max(compiling)
        self.bytes_sent += bytes_sent
        self.exchanges += max(exchanges)
        self.messages += sum(messages)
        self.bytes_between += sum(between)
        self.most_bytes_between += max(between)
