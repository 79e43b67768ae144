"""What the claims are judged on: the solvers' runs on each instance."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from wolfepack.registry.choices import Choice
from wolfepack.storage.files import read_table
from wolfepack_solvers.numerics.vectors import Vector

NEAR = 0.95
"""Our reading of "high", "competitive" and "converged": this share of the best value found."""


@dataclass(frozen=True)
class Entry:
    solver: Choice
    value: float
    values: Vector
    """Of each iterate."""
    solution: Path

    @property
    def falls(self) -> float:
        """The share of its steps that lose more than a thousandth of the value."""
        return float(np.mean(np.diff(self.values) < -1e-3 * abs(self.value)))

    def amounts(self) -> dict[str, float]:
        return {row["node"]: row["x"] for row in read_table(self.solution).to_pylist()}


@dataclass(frozen=True)
class Contest:
    spec: dict[str, Any]
    entries: list[Entry]

    def settings(self, name: str, step: str | None = None) -> list[Entry]:
        """The solver's runs with this step rule, best first. For pga, no rule means every rule."""
        found = [
            entry
            for entry in self.entries
            if entry.solver.name == name
            and (entry.solver.options.get("step") == step or (name, step) == ("pga", None))
        ]
        return sorted(found, key=lambda entry: -entry.value)

    def best(self, name: str, step: str | None = None) -> Entry:
        return self.settings(name, step)[0]

    def share(self, entry: Entry) -> float:
        return entry.value / max(each.value for each in self.entries)

    def steps(self, *entries: Entry) -> float:
        """The iterations that the quickest of these takes to come near the best value."""
        target = NEAR * max(each.value for each in self.entries)
        reached = (np.flatnonzero(entry.values >= target) for entry in entries)
        return min((float(steps[0]) for steps in reached if len(steps)), default=math.inf)


def contests(runs: pa.Table) -> list[Contest]:
    found: dict[str, Contest] = {}
    for run in runs.to_pylist():
        contest = found.setdefault(run["instance"], Contest(json.loads(run["spec"]), []))
        values = read_table(Path(run["trajectory"]))["value"].to_numpy()
        solver = Choice.parse(run["solver"])
        contest.entries.append(Entry(solver, run["value"], values, Path(run["solution"])))
    return list(found.values())
