"""What a step costs, as a function of the problem's size and the number of shards p.

    compute       = a × edges/p + b × nodes    every shard reads the whole iterate
    wait          = w × compute × (1 − 1/p)
    bytes         = c × nodes × p + d × nodes  the iterate goes to each, and the slices come back
    communication = e + f × p + g × bytes
    coordinator   = h × nodes

Each line is fitted by non-negative least squares, on errors relative to the whole step.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from wolfepack_solvers.numerics.vectors import Vector

LEAST_TO_VALIDATE = 3
_MOST_SHARDS = 4096


class Load(NamedTuple):
    nodes: int
    edges: int
    shards: int


class Split(NamedTuple):
    """One step. The four times add up to the whole."""

    compute_seconds: float
    """A shard's mean time at work."""
    wait_seconds: float
    """How much longer the slowest one took."""
    communication_seconds: float
    """The rest of the round trips: sending, receiving and Ray's own work."""
    coordinator_seconds: float
    bytes_sent: float

    @property
    def seconds(self) -> float:
        return float(sum(self[:4]))


Sample = tuple[Load, Split]


@dataclass(frozen=True)
class CostModel:
    rates: tuple[Vector, ...]
    """For each field of a `Split`, the coefficients of its terms."""

    @classmethod
    def fit(cls, samples: Sequence[Sample]) -> "CostModel":
        terms = [_terms(load, split.compute_seconds, split.bytes_sent) for load, split in samples]
        rates = []
        for part, name in enumerate(Split._fields):
            sizes = [
                max(s.bytes_sent, 1) if name == "bytes_sent" else s.seconds for _, s in samples
            ]
            design = np.array([row[part] for row in terms]) / np.array(sizes)[:, None]
            lengths = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
            targets = np.array([split[part] for _, split in samples]) / sizes
            rates.append(nnls(design / lengths, targets)[0] / lengths)
        return cls(tuple(rates))

    def predict(self, load: Load) -> Split:
        def parts(compute: float, sent: float) -> Split:
            pairs = zip(self.rates, _terms(load, compute, sent), strict=True)
            return Split(*(float(rates @ terms) for rates, terms in pairs))

        first = parts(0.0, 0.0)
        return parts(first.compute_seconds, first.bytes_sent)

    def coordinator_limit(self, load: Load) -> int | None:
        """The fewest shards at which the coordinator, with its sending, takes half of a step."""
        for shards in range(1, _MOST_SHARDS + 1):
            split = self.predict(load._replace(shards=shards))
            if 2 * (split.communication_seconds + split.coordinator_seconds) >= split.seconds:
                return shards
        return None

    def fastest(self, load: Load) -> Load:
        loads = (load._replace(shards=shards) for shards in range(1, _MOST_SHARDS + 1))
        return min(loads, key=lambda each: self.predict(each).seconds)


def held_out_errors(samples: Sequence[Sample]) -> list[float]:
    """The relative error at each point, of the model fitted to all the others."""
    if len(samples) < LEAST_TO_VALIDATE:
        return []
    errors = []
    for index, (load, split) in enumerate(samples):
        model = CostModel.fit([*samples[:index], *samples[index + 1 :]])
        errors.append(abs(model.predict(load).seconds / split.seconds - 1))
    return errors


def _terms(load: Load, compute: float, sent: float) -> list[list[float]]:
    nodes, edges, shards = load
    return [
        [edges / shards, nodes],
        [compute * (1 - 1 / shards)],
        [1.0, shards, sent],
        [nodes],
        [nodes * shards, nodes],
    ]
