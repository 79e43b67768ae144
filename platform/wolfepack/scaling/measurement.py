"""Timing a solver's steps on shards, and splitting them into their parts."""

from dataclasses import replace

import numpy as np

from wolfepack.execution.coordinator import Coordinator
from wolfepack.execution.placement import Placed
from wolfepack.scaling.model import Split
from wolfepack.scaling.tables import Measurement
from wolfepack.storage.spec import RunSettings
from wolfepack_cluster.nodes.memory import peak_memory, reset_peak_memory
from wolfepack_cluster.shards.group import ShardGroup
from wolfepack_cluster.shards.objective import ShardedObjective
from wolfepack_solvers.algorithms.base import Solver
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import RunError


def measure(
    oracle: ShardedObjective, constraint: Constraint, solver: Solver, warm_up: int, repeats: int
) -> Measurement:
    reset_peak_memory()
    splits = sorted(
        (_mean_step(oracle, constraint, solver, warm_up) for _ in range(repeats)),
        key=lambda split: split.seconds,
    )
    memory = peak_memory() + sum(oracle.shards.peak_memory())
    return Measurement(splits[(repeats - 1) // 2], splits[0].seconds, splits[-1].seconds, memory)


def _mean_step(
    oracle: ShardedObjective, constraint: Constraint, solver: Solver, warm_up: int
) -> Split:
    shards, before = oracle.shards, replace(oracle.shards.meter)
    coordinator = Coordinator(Placed(oracle, shards), constraint, solver, RunSettings())
    # The last step is left out, since its bound takes a call that is not on the clock.
    totals = [_totals(shards, record.seconds) for record in coordinator.records()][warm_up:-1]
    if shards.meter.rebuilds > before.rebuilds:
        raise RunError("A shard was lost while steps were being timed; run the experiment again.")
    if len(totals) < 2:
        raise RunError("The solver stopped during the warm-up; choose one that takes more steps.")
    return Split(*np.maximum((totals[-1] - totals[0]) / (len(totals) - 1), 0).tolist())


def _totals(shards: ShardGroup, seconds: float) -> np.ndarray:
    meter = shards.meter
    ends = [0.0, meter.mean_compute, meter.slowest_compute, meter.round_trips, seconds]
    return np.append(np.diff(ends), meter.bytes_sent)
