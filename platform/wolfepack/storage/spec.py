"""The resolved spec: everything needed to repeat a run, and the hashes that identify it."""

import functools
import hashlib
import json
import platform
import secrets
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from wolfepack import __version__
from wolfepack.execution.solver_spec import SolverSpec
from wolfepack.problems.problem import Problem
from wolfepack.registry import plugins
from wolfepack.registry.choices import Choice
from wolfepack.results.run import Spec
from wolfepack_cluster.nodes.placement import Layout
from wolfepack_solvers.constraints.budget import Budget
from wolfepack_solvers.errors import InputError, require_count, require_positive
from wolfepack_solvers.numerics.kernels import usable_cores
from wolfepack_solvers.numerics.vectors import Vector

_LIBRARIES = ("numpy", "scipy", "numba", "pyarrow", "ray", "mlflow")


@dataclass(frozen=True)
class RunSettings:
    """What is asked of every solver on a problem."""

    seed: int = 0
    time_limit: float | None = None
    certify: bool = False
    rounding: bool = False

    def __post_init__(self) -> None:
        require_positive("The time limit", self.time_limit)
        require_count("seed", self.seed, least=0)
        if self.seed >= 2**63:
            raise InputError(f"seed must be below 2⁶³, not {self.seed}.")


def describe_problem(problem: Problem) -> Spec:
    """The part of the spec that all runs on a problem share."""
    dataset, objective = problem.inputs.dataset, problem.objective_choice
    spec: Spec = {
        "problem": problem.label,
        "by_name": problem.by_name,
        "objective": _plain(objective),
        "dataset": dataset and {"name": dataset.name, "source": dataset.source, **dataset.facts()},
        "constraint": _constraint(problem),
        "files": file_hashes(
            [*problem.inputs.files, *_plugins(objective, problem.constraint_choice)]
        ),
    }
    limits = dict(spec["constraint"])
    if "amount" in limits:
        # 10% and the number it comes to are one budget.
        limits["options"] = {**limits["options"], "budget": None}
    content = dataset and dataset.data.fingerprint
    known = digest([spec["objective"], content, limits], spec["files"])
    # Two objects of one class may be any two problems.
    return spec | {"instance": known if problem.by_name else secrets.token_hex(8)}


def resolve(problem: Spec, entrant: SolverSpec, layout: Layout, rules: RunSettings) -> Spec:
    return {
        **problem,
        "files": problem["files"] | file_hashes(_plugins(entrant.choice)),
        "solver": {"label": entrant.label, **_plain(entrant.choice)},
        **asdict(rules),
        **layout._asdict(),
        "sweep": None,
        "folder": str(Path.cwd()),
        **place_and_time(),
    }


def place_and_time() -> Spec:
    started = datetime.now(UTC).isoformat(timespec="milliseconds")
    return {"started": started, "versions": versions(), "hardware": hardware()}


def trial_id(sweep: str, spec: Spec) -> str:
    """The same for the same work in the same sweep, however it is spelled and wherever it is."""
    solver = {key: spec["solver"][key] for key in ("name", "options")}
    settings = {key: spec[key] for key in (*vars(RunSettings()), *Layout._fields)}
    return digest([sweep, spec["instance"], solver, settings], spec["files"])


def digest(tree: Any, files: dict[str, str] | None = None) -> str:
    """A short hash, in which each of the `files` counts by its content and not by its path."""

    def by_content(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: by_content(value) for key, value in item.items() if value is not None}
        if isinstance(item, list):
            return list(map(by_content, item))
        if isinstance(item, str) and files:
            for path in (item, item.rpartition(":")[0]):
                if content := files.get(str(Path(path).expanduser().resolve())):
                    return content + item.removeprefix(path)
        return float(item) if type(item) is int and abs(item) < 2**53 else item

    whole = [by_content(tree), sorted((files or {}).values())]
    return hashlib.sha256(json.dumps(whole, sort_keys=True).encode()).hexdigest()[:16]


@functools.cache
def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in _LIBRARIES}
    return {"wolfepack": __version__, "python": platform.python_version(), **libraries}


@functools.cache
def hardware() -> dict[str, object]:
    return {
        "host": platform.node(),
        "system": platform.platform(),
        "cores": usable_cores(),
        "memory_bytes": psutil.virtual_memory().total,
    }


def _plain(choice: Choice) -> Spec:
    """The choice as JSON can hold it."""
    options = {
        key: value if isinstance(value, str | int | float | None) else str(value)
        for key, value in choice.options.items()
    }
    return {"name": choice.name, "options": options}


def _constraint(problem: Problem) -> Spec:
    constraint = problem.constraint
    described = {**_plain(problem.constraint_choice), "upper": _compact(constraint.upper)}
    if type(constraint) is Budget:
        described |= {"amount": constraint.budget, "weights": _compact(constraint.weights)}
    return described


def _plugins(*choices: Choice) -> list[Path]:
    texts = [str(text) for choice in choices for text in (choice.name, *choice.options.values())]
    modules = filter(None, (plugins.loaded.get(text.rpartition(":")[0]) for text in texts))
    return [Path(str(module.__file__)) for module in modules]


def file_hashes(paths: list[Path]) -> dict[str, str]:
    return {
        str(path.resolve()): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in paths
        if path.is_file()
    }


def _compact(vector: Vector) -> object:
    """One number if all entries are the same."""
    return float(vector[0]) if np.all(vector == vector[0]) else vector.tolist()
