"""Measuring the links between a cluster's hosts, by the calls and objects that shards use."""

import time
from itertools import pairwise
from typing import Any

import numpy as np

from wolfepack_cluster.nodes import inventory
from wolfepack_cluster.nodes.runtime import ray
from wolfepack_cluster.shards.costs import Network
from wolfepack_cluster.shards.rounds import gather

_MOST_HOSTS = 4
_PINGS = 20
_SIZES = [1 << bits for bits in range(18, 27, 2)]
_LONG_ENOUGH = 1.0
_ANSWER_SECONDS = 120.0


def measure_network() -> Network | None:
    """The slowest link from here to a few of the other hosts; None if there are none."""
    nodes, here = inventory.nodes(), inventory.local_host()
    others = [*{node.host: node for node in nodes if node.cores and node.host != here}.values()]
    if not others:
        return None
    chosen = [next(node for node in nodes if node.host == here), *others[:_MOST_HOSTS]]
    place, remote = ray.util.scheduling_strategies.NodeAffinitySchedulingStrategy, ray.remote(_Sink)
    sinks: list[Any] = [
        remote.options(num_cpus=0, scheduling_strategy=place(node.node_id, False)).remote()
        for node in chosen
    ]
    try:
        near, *far = (_quickest(sink, 0) for sink in sinks)
        return Network(min(map(_bandwidth, sinks[1:])), 1e3 * max(max(far) - near, 0.0) / 2)
    finally:
        for sink in sinks:
            ray.kill(sink)


class _Sink:
    def take(self, data: Any) -> None:
        """Ray has brought the data to this node by the time that this is called."""


def _round_trip(sink: Any, size: int) -> float:
    data = ray.put(np.ones(size, np.uint8)) if size else None
    start = time.perf_counter()
    gather([sink.take.remote(data)], _ANSWER_SECONDS)
    return time.perf_counter() - start


def _bandwidth(sink: Any) -> float:
    """In Gbit/s, from the extra time that a larger object takes, so that fixed costs cancel."""
    smaller = _quickest(sink, _SIZES[0])
    for less, more in pairwise(_SIZES):
        seconds = _quickest(sink, more)
        rate, smaller = 8e-9 * (more - less) / max(seconds - smaller, seconds / 4), seconds
        if seconds >= _LONG_ENOUGH:
            break
    return rate


def _quickest(sink: Any, size: int) -> float:
    return min(_round_trip(sink, size) for _ in range(2 if size else _PINGS))
