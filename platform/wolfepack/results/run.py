"""A run as it is kept. Its fields are the run table's columns and the keys of its JSON."""

import json
from dataclasses import asdict, dataclass, fields
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from wolfepack.results import display
from wolfepack.results.tables import open_parquet, schema_of
from wolfepack.results.trajectory import as_trajectory
from wolfepack_machine.text import encodable, real_path

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Status = Literal["finished", "failed", "interrupted"]

PATHS = ("trajectory", "solution")
"""The columns that are stored relative to the workspace, so that it can be moved."""
_TREES = ("parameters", "spec")
_BRIEF = ("run_id", "status", "solver", "value", "certified", "rounded_value", "error")
_FULL = (*_BRIEF, "problem", "upper_bound", "iterations", "seconds", "guarantee", "notices")


@dataclass(frozen=True, kw_only=True, repr=False)
class Run:
    """A stored run: a row of the workspace's run table.

    Attributes:
        run_id: Its id in the workspace.
        mlflow_run_id: Its id in MLflow, once MLflow has all of it.
        status: `finished`, `failed` or `interrupted`.
        sweep: The name of its sweep or suite.
        problem: The problem in words, the same for every solver and seed.
        instance: A hash of the exact problem. Runs that share it have the same optimum.
        objective: The objective's name.
        dataset: The dataset's name.
        solver: The solver as it was written, or its display name.
        shards: The number of shards, or 0 for one process.
        threads: The threads of each shard, or of the one process.
        seed: The seed of whatever is random.
        value: The objective at the answer. A run that was cut off has its best value.
        standard_error: That of a value which is an estimate.
        value_low: The low end of a 95% confidence interval for such a value.
        value_high: The high end of that interval.
        gap: The Frank-Wolfe gap at the answer.
        upper_bound: No feasible point is worth more.
        certified: The value is proved to be at least this share of the optimum.
        rounded_value: The value of the answer in whole units.
        seconds: The solver's time.
        iterations: The steps that it took.
        oracle_calls: Its evaluations of the objective.
        stopped: Why it ended.
        guarantee: What is proved of the solver in the worst case.
        bound: How the upper bound was proved.
        error: Why it failed.
        started: When it began, in UTC.
        trajectory: The Parquet file of its steps.
        solution: The Parquet file of its answer, with a row for each variable.
        parameters: A trial's values on the axes of its sweep.
        spec: Every setting, with the versions and the hardware.
        notices: Whatever the referee corrected or doubts, a line for each.
        resumed_from: The step from which it last went on after it was stopped.
    """

    run_id: str
    mlflow_run_id: str | None = None
    status: Status
    sweep: str | None
    problem: str
    instance: str
    objective: str
    dataset: str | None
    solver: str
    shards: int
    threads: int
    seed: int
    value: float | None = None
    standard_error: float | None = None
    value_low: float | None = None
    value_high: float | None = None
    gap: float | None = None
    upper_bound: float | None = None
    certified: float | None = None
    rounded_value: float | None = None
    seconds: float = 0.0
    iterations: int = 0
    oracle_calls: int = 0
    stopped: str
    guarantee: str = "none: the run left no answer"
    bound: str | None = None
    error: str | None = None
    started: datetime
    trajectory: Path
    solution: Path
    parameters: dict[str, Any]
    spec: dict[str, Any]
    notices: str | None = None
    resumed_from: int | None = None

    def __post_init__(self) -> None:
        # Its spec and its paths keep the real text, so that it can be repeated.
        for name, value in vars(self).items():
            if isinstance(value, str):
                object.__setattr__(self, name, encodable(value))

    def __repr__(self) -> str:
        return display.one_line("Run", {name: getattr(self, name) for name in _BRIEF})

    def _repr_html_(self) -> str:
        return display.as_html("Run", {name: getattr(self, name) for name in _FULL})

    def allocation(self) -> "pd.DataFrame":
        """The answer as a data frame indexed by name, with columns `x` and perhaps `rounded`."""
        with open_parquet(self.solution) as file:
            return file.read().to_pandas().set_index("node")

    def plot(self, against: str = "iteration", ax: "Axes | None" = None) -> "Axes":
        """Draw the value at each step and the upper bound, with Matplotlib, and return the axes.

        Args:
            against: What the horizontal axis counts: "iteration", "seconds" or "oracle_calls".
            ax: The axes to draw on, as when comparing runs. By default, those of a new figure.
        """
        with open_parquet(self.trajectory) as file:
            steps = as_trajectory(file.read())
        return display.plot(steps, against, ax, self.solver)

    @classmethod
    def from_row(cls, row: dict[str, Any], root: Path) -> "Run":
        """The run that a row of the table holds.

        Args:
            row: The row, by column.
            root: The workspace, from which its paths lead.
        """
        known = {name: row[name] for name in RUN_TABLE.names if name in row}
        known |= {name: root / real_path(row[name]) for name in PATHS}
        return cls(**known | {name: json.loads(row[name]) for name in _TREES})

    def to_row(self, root: Path) -> dict[str, Any]:
        """Its row of the table.

        Args:
            root: The workspace, from which its paths will lead.
        """
        row = {each.name: getattr(self, each.name) for each in fields(self)}
        row |= {name: row[name].relative_to(root).as_posix() for name in PATHS}
        return row | {name: json.dumps(row[name]) for name in _TREES}

    def to_json(self) -> str:
        """One line of JSON, as `--json` prints it."""
        row = asdict(self) | {"started": self.started.isoformat(timespec="milliseconds")}
        return json.dumps(row, default=str)


RUN_TABLE = schema_of(Run)


def flatten(tree: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """A spec under dotted keys: solver.name becomes solver, and solver.options.x solver.x."""
    flat: dict[str, Any] = {}
    for key, value in tree.items():
        implied = prefix and key in ("name", "options") and prefix.count(".") == 0
        path = prefix if implied else f"{prefix}.{key}".lstrip(".")
        if isinstance(value, dict):
            flat |= flatten(value, path)
        elif value is not None:
            flat[path] = value
    return flat
