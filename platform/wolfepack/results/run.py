"""A run as it is kept: a row of the run table."""

import json
from dataclasses import asdict, dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

import pyarrow as pa

Spec = dict[str, Any]
Status = Literal["finished", "failed", "interrupted"]

_TEXT, _WHOLE, _REAL = pa.string(), pa.int64(), pa.float64()
RUN_TABLE = pa.schema(
    {
        **dict.fromkeys(("run_id", "mlflow_run_id", "status", "sweep"), _TEXT),
        **dict.fromkeys(("problem", "instance", "objective", "dataset", "solver"), _TEXT),
        **dict.fromkeys(("shards", "threads", "seed"), _WHOLE),
        **dict.fromkeys(("value", "standard_error", "value_low", "value_high"), _REAL),
        **dict.fromkeys(("gap", "upper_bound", "certified", "rounded_value", "seconds"), _REAL),
        **dict.fromkeys(("iterations", "oracle_calls"), _WHOLE),
        **dict.fromkeys(("stopped", "guarantee", "bound", "error"), _TEXT),
        "started": pa.timestamp("ms", "UTC"),
        **dict.fromkeys(("trajectory", "solution", "parameters", "spec"), _TEXT),
    }
)
PATHS = ("trajectory", "solution")
"""The columns that are stored relative to the workspace, so that it can be moved."""
_TREES = ("parameters", "spec")


@dataclass(frozen=True, kw_only=True)
class Run:
    """A stored run: a row of the workspace's run table."""

    run_id: str
    mlflow_run_id: str | None
    status: Status
    sweep: str | None
    problem: str
    """The problem in words, the same for every solver and seed."""
    instance: str
    """A hash of the exact problem. Runs that share it have the same optimum."""
    objective: str
    dataset: str | None
    solver: str
    shards: int
    threads: int
    seed: int
    value: float | None
    """The solver's answer. A failed or interrupted run has its best value, if it took a step."""
    standard_error: float | None
    value_low: float | None
    value_high: float | None
    """For a sampled objective, the ends of a 95% confidence interval for the value."""
    gap: float | None
    upper_bound: float | None
    certified: float | None
    """The value is at least this share of the optimum."""
    rounded_value: float | None
    seconds: float
    iterations: int
    oracle_calls: int
    stopped: str
    guarantee: str
    bound: str | None
    """How the upper bound was proved."""
    error: str | None
    started: datetime
    trajectory: Path
    solution: Path
    parameters: dict[str, Any] = field(repr=False)
    """A trial's values on the axes of its sweep."""
    spec: Spec = field(repr=False)

    @classmethod
    def from_row(cls, row: dict[str, Any], root: Path) -> "Run":
        fields = {name: row[name] for name in RUN_TABLE.names}
        fields |= {name: root / row[name] for name in PATHS}
        return cls(**fields | {name: json.loads(row[name]) for name in _TREES})

    def to_row(self, root: Path) -> dict[str, Any]:
        row = dict(vars(self))
        row |= {name: row[name].relative_to(root).as_posix() for name in PATHS}
        return row | {name: json.dumps(row[name]) for name in _TREES}

    def to_json(self) -> str:
        row = asdict(self) | {"started": self.started.isoformat(timespec="milliseconds")}
        return json.dumps(row, default=str)


def flatten(tree: Spec, prefix: str = "") -> dict[str, Any]:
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
