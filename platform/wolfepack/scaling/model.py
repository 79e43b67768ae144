"""What a step costs with n variables and m edges, on p shards.

A shard receives r entries from the others. Bytes and processor times are fitted to every point:

    bytes between = a × p × r
    bytes sent    = b × n^⅔, for samples; or b × n × (p + 1), if the coordinator has the vectors
    coordinator   = c + d × bytes sent + e × rounds × p                        e is a call's cost
    busiest shard = f × m/p + g × n/p + h × r + o + e × (rounds + 2 × exchanges × (p − 1))

Times by the clock follow from those, and are fitted to the points with a core for every thread:

    compute       = i × (f × m/p + g × n/p + h × r + o)
    wait          = j × compute × (1 − 1/p)
    coordinator   = k × (c + d × bytes sent)
    communication = l × e × calls + a link's bytes / bandwidth + hops × latency

Each line is fitted by non-negative least squares, on relative errors.
"""

import statistics
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import nnls

from wolfepack_cluster.shards.costs import Network, foreign_columns

_MOST_SHARDS = 1024

Traffic = Literal["columns", "slices", "vectors"]
"""What a shard receives: the columns that it touches, all other slices, or the coordinator's x."""


class Load(NamedTuple):
    nodes: int
    edges: int
    shards: int
    """0 for a single process."""
    hosts: int = 1
    """How many hosts the shards are on."""
    remote: float = 0.0
    """The share of the shards that are not on the coordinator's host."""
    traffic: Traffic = "columns"

    def spread_over(self, shards: int) -> "Load":
        """The same problem with the coordinator and each of so many shards on a host of its own."""
        return self._replace(shards=shards, hosts=shards, remote=1.0)


class Split(NamedTuple):
    """One step. The first four times add up to the whole."""

    compute_seconds: float
    """A shard's mean time at work."""
    wait_seconds: float = 0.0
    """How much longer the slowest one took."""
    communication_seconds: float = 0.0
    """The rest of the rounds: sending, receiving and Ray's own work."""
    coordinator_seconds: float = 0.0
    coordinator_processor_seconds: float = 0.0
    shard_processor_seconds: float = 0.0
    """That of the busiest shard."""
    bytes_sent: float = 0.0
    """Between the coordinator and the shards."""
    bytes_between: float = 0.0
    rounds: float = 0.0
    exchanges: float = 0.0

    @property
    def seconds(self) -> float:
        return float(sum(self[:4]))

    @property
    def critical_path(self) -> float:
        return self.coordinator_processor_seconds + self.shard_processor_seconds


class Sample(NamedTuple):
    load: Load
    split: Split
    oversubscribed: bool = False


def can_fit(samples: Sequence[Sample]) -> bool:
    """Whether two shard counts were measured, and one point had a core for every thread."""
    counts = {sample.load.shards for sample in samples}
    return len(counts) > 1 and not all(sample.oversubscribed for sample in samples)


class CostModel:
    """The model of these samples. Those on several hosts were taken over the `network`."""

    def __init__(self, samples: Sequence[Sample], network: Network | None = None) -> None:
        divided = [split for load, split, _ in samples if load.shards > 1]
        self._rounds = statistics.fmean(sample.split.rounds for sample in samples)
        self._exchanges = statistics.fmean([split.exchanges for split in divided] or [0])

        def fit(
            terms: Callable[[Load], list[float]], figure: Callable[[Load, Split], float], whole: str
        ) -> list[float]:
            """The coefficients, by the errors as shares of the split's field `whole`."""
            used = [s for s in samples if not (whole == "seconds" and s.oversubscribed)]
            sizes = np.array([getattr(split, whole) or 1.0 for _, split, _ in used])
            design = np.array([terms(load) for load, _, _ in used]) / sizes[:, None]
            lengths = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
            targets = np.array([figure(load, split) for load, split, _ in used]) / sizes
            return list(nnls(design / lengths, targets)[0] / lengths)

        (self._between,) = fit(
            lambda x: [x.shards * _received(x)], lambda _, s: s.bytes_between, "bytes_between"
        )
        (self._sent,) = fit(lambda x: [_sent(x)], lambda _, s: s.bytes_sent, "bytes_sent")
        *self._own, self._call = fit(
            lambda x: [1.0, _sent(x), self._rounds * x.shards],
            lambda _, s: s.coordinator_processor_seconds,
            "coordinator_processor_seconds",
        )
        self._shard = fit(
            _work,
            lambda x, s: s.shard_processor_seconds - self._call * self._shard_calls(x),
            "shard_processor_seconds",
        )
        self._clock = [
            fit(
                lambda x, part=part: [self._processor(x)[part]],  # type: ignore[misc]
                lambda x, s, part=part: s[part] - (part == 2) * on_the_wire(x, s, network),  # type: ignore[misc]
                "seconds",
            )[0]
            for part in range(4)
        ]

    def predict(self, load: Load, network: Network | None = None) -> Split:
        work, _, _, own = parts = self._processor(load)
        compute, wait, communication, coordinator = map(float, np.multiply(parts, self._clock))
        split = Split(
            *(compute, wait, communication, coordinator),
            coordinator_processor_seconds=own + self._call * self._rounds * load.shards,
            shard_processor_seconds=work + self._call * self._shard_calls(load),
            bytes_sent=self._sent * _sent(load),
            bytes_between=self._between * load.shards * _received(load),
            rounds=self._rounds,
            exchanges=self._exchanges * (load.shards > 1),
        )
        wire = on_the_wire(load, split, network)
        return split._replace(communication_seconds=communication + wire)

    def fastest(self, load: Load, network: Network | None) -> Load:
        """The number of shards, one to a host, on which a step is quickest."""
        loads = map(load.spread_over, range(1, _MOST_SHARDS + 1))
        return min(loads, key=lambda each: self.predict(each, network).seconds)

    def _shard_calls(self, load: Load) -> float:
        return self._rounds + 2 * self._exchanges * (load.shards - 1)

    def _processor(self, load: Load) -> list[float]:
        """The processor time that lies behind each of the four times by the clock."""
        work = float(np.dot(self._shard, _work(load)))
        calls = self._rounds * load.shards + self._shard_calls(load)
        own = float(np.dot(self._own, [1.0, _sent(load)]))
        return [work, work * (1 - 1 / load.shards), self._call * calls, own]


def on_the_wire(load: Load, split: Split, network: Network | None) -> float:
    """What the network adds to a step: the shards' links at once, and then the coordinator's."""
    if network is None or not load.remote:
        return 0.0
    size, exchanges = split.bytes_sent * load.remote, 0.0
    if load.hosts > 1:
        crossing = (1 - 1 / load.hosts) / (1 - 1 / load.shards)
        size, exchanges = size + split.bytes_between * crossing / load.hosts, split.exchanges
    return network.seconds(size, split.rounds, exchanges)


def held_out_errors(samples: Sequence[Sample], network: Network | None = None) -> list[float]:
    """The relative error at each point, of the model fitted to all the others.

    It is that of the step's time; or, where shards outnumbered cores, of the critical path.
    """
    errors = []
    for index, (load, split, oversubscribed) in enumerate(samples):
        if can_fit(others := [*samples[:index], *samples[index + 1 :]]):
            predicted = CostModel(others, network).predict(load, network)
            name = "critical_path" if oversubscribed else "seconds"
            errors.append(abs(getattr(predicted, name) / getattr(split, name) - 1))
    return errors


def _received(load: Load) -> float:
    if load.traffic == "columns":
        return foreign_columns(load.nodes, 2 * load.edges, load.shards)
    return load.nodes * (1 - 1 / load.shards if load.traffic == "slices" else 1.0)


def _sent(load: Load) -> float:
    return load.nodes * (load.shards + 1) if load.traffic == "vectors" else load.nodes ** (2 / 3)


def _work(load: Load) -> list[float]:
    return [load.edges / load.shards, load.nodes / load.shards, _received(load), 1.0]
