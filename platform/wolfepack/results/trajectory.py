"""The steps of a run, as they are recorded."""

from collections.abc import Sequence
from typing import NamedTuple

import pyarrow as pa

from wolfepack.results.tables import conformed, schema_of


class Record(NamedTuple):
    """One step of a run: a row of its trajectory.

    Attributes:
        iteration: The step's number. The starting point is step 0.
        seconds: The solver's time so far.
        value: The objective at this step's point.
        gap: The Frank-Wolfe gap there, if the solver found it.
        step_size: The size of the step that led here.
        oracle_calls: The solver's evaluations of the objective so far.
        upper_bound: The least bound on the optimum so far.
        phase: The stage of a solver that has several, from 1.
        feasible: Whether the point meets the constraint. If not, it counts in no curve.
        checked: Whether the referee stands by the value. If not, it counts in no curve.
    """

    iteration: int
    seconds: float
    value: float
    gap: float | None
    step_size: float | None
    oracle_calls: int
    upper_bound: float | None
    phase: int
    feasible: bool = True
    checked: bool = True


TRAJECTORY = schema_of(Record)


def trajectory_of(records: Sequence[Record]) -> pa.Table:
    columns = list(zip(*records, strict=True)) or [()] * len(TRAJECTORY)
    return pa.table(dict(zip(TRAJECTORY.names, columns, strict=True)), schema=TRAJECTORY)


def as_trajectory(stored: pa.Table) -> pa.Table:
    """A stored trajectory in today's columns."""
    table = conformed(stored, TRAJECTORY)
    for name, default in Record._field_defaults.items():
        table = table.set_column(TRAJECTORY.names.index(name), name, table[name].fill_null(default))
    return table
