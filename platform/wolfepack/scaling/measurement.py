"""Timing a solver's steps, and splitting them into their parts."""

import time
from typing import NamedTuple

import numpy as np

from wolfepack.execution.counting import CountingObjective
from wolfepack.execution.placement import Placed, placed_on, size_of
from wolfepack.problems.problem import Problem
from wolfepack.scaling.model import Load, Split, Traffic
from wolfepack_cluster.nodes.memory import peak_memory, reset_peak_memory
from wolfepack_cluster.nodes.placement import USABLE_MEMORY, Layout
from wolfepack_cluster.shards.meter import Meter
from wolfepack_machine.limits import free_memory, usable_cores
from wolfepack_solvers.algorithms.base import Solver
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.constraints.lower import from_lower_bounds
from wolfepack_solvers.errors import RunError
from wolfepack_solvers.numerics.blockwise import space_of
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.sharding.sparse import SparseMatrix


class Measurement(NamedTuple):
    split: Split
    """The mean step of the median repeat."""
    fastest: float
    slowest: float
    peak_memory: int
    """Of the coordinator and all shards together."""
    coordinator_memory: int
    traffic: Traffic = "columns"


class Point(NamedTuple):
    mode: str
    dataset: str
    load: Load
    threads: int
    oversubscribed: bool = False
    measured: Measurement | None = None
    """None for a projection."""


class Timer(NamedTuple):
    """Whose steps to time, how many of them to leave out first, and how many times over."""

    solver: Solver
    warm_up: int
    repeats: int


def on_shards(mode: str, problem: Problem, layout: Layout, timer: Timer) -> Point:
    """The point for this layout, on the Ray instance that is connected."""
    from wolfepack_cluster.nodes import inventory

    with placed_on(problem.objective, layout) as placed:
        assert placed.shards
        hosts, measured = placed.shards.hosts(), measure(placed, problem.constraint, timer)
    local = hosts.count(inventory.local_host())
    (nodes, edges), remote = _size(problem), 1 - local / len(hosts)
    load = Load(nodes, edges, layout.shards, len(set(hosts)), remote, measured.traffic)
    crowded = local * layout.threads > usable_cores()
    return Point(mode, _name(problem), load, layout.threads, crowded, measured)


def in_one_process(mode: str, problem: Problem, timer: Timer) -> Point | None:
    """The best single process: on all cores, or on half as many for as long as that is quicker.

    It is None if the problem does not fit in memory.
    """
    size = size_of(problem.objective)
    if size and size.memory > USABLE_MEMORY * free_memory():
        return None
    best, threads = None, usable_cores()
    while threads:
        with placed_on(problem.objective, Layout(0, threads)) as placed:
            measured = measure(placed, problem.constraint, timer)
        if best and best[1].split.seconds <= measured.split.seconds:
            break
        best, threads = (threads, measured), threads // 2
    assert best
    return Point(mode, _name(problem), Load(*_size(problem), 0), best[0], False, best[1])


def measure(placed: Placed, constraint: Constraint, timer: Timer) -> Measurement:
    """Time the solver's steps alone, without the referee and the bounds."""
    solver, warm_up, repeats = timer
    reset_peak_memory()
    problem = from_lower_bounds(*placed.pair(constraint, solver.runs_on_slices))
    objective, constraint = problem.objective, problem.constraint
    splits = []
    for _ in range(repeats):
        objective.prepare()
        constraint.prepare()
        steps = solver.steps(CountingObjective(objective), constraint)
        # The last step is left out, since it may spare itself the gradient.
        totals = [_totals(placed.meter or Meter()) for _ in steps][warm_up:-1]
        if placed.meter and placed.meter.rebuilds:
            raise RunError(
                "A shard was lost while steps were being timed; run the experiment again."
            )
        if len(totals) < 2:
            raise RunError(
                "The solver stopped during the warm-up; choose one that takes more steps."
            )
        width = min(map(len, totals))
        splits.append(_split((totals[-1][:width] - totals[0][:width]) / (len(totals) - 1)))
    splits.sort(key=lambda split: split.seconds)
    traffic: Traffic = "vectors"
    if space_of(constraint.upper):
        products = all(isinstance(each, SparseMatrix) for each in objective.workloads())
        traffic = "columns" if products else "slices"
    own, theirs = peak_memory(), placed.shards.peak_memory() if placed.shards else []
    spread = splits[0].seconds, splits[-1].seconds
    return Measurement(splits[(repeats - 1) // 2], *spread, own + sum(theirs), own, traffic)


def _totals(meter: Meter) -> Vector:
    clock = meter.mean_compute, meter.slowest_compute, meter.round_trips, time.perf_counter()
    counts = meter.bytes_sent, meter.bytes_between, meter.rounds, meter.exchanges
    return np.array([*clock, time.process_time(), *counts, *meter.processor])


def _split(step: Vector) -> Split:
    clock, processor, counts, shards = step[:4], float(step[4]), step[5:9], step[9:]
    if not len(shards):
        return Split(float(clock[-1]), coordinator_processor_seconds=processor)
    parts = np.maximum(np.diff(clock, prepend=0.0), 0.0)
    return Split._make(np.r_[parts, processor, shards.max(), counts].tolist())


def _name(problem: Problem) -> str:
    return problem.inputs.dataset.name if problem.inputs.dataset else problem.label


def _size(problem: Problem) -> tuple[int, int]:
    """The variables and the edges, for which a matrix's entries stand."""
    dataset, dimension = problem.inputs.dataset, problem.objective.dimension
    values = getattr(dataset and dataset.data, "values", None)
    return dimension, getattr(dataset and dataset.data, "edges", getattr(values, "size", dimension))
