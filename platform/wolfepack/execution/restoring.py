"""From a stored run back to its trial. It is the same trial, or it is refused."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wolfepack.execution.building import Trial, TrialBuilder
from wolfepack.execution.solver_spec import SolverSpec
from wolfepack.execution.starts import start_path
from wolfepack.problems.identity import Named
from wolfepack.problems.request import TrialRequest
from wolfepack.registry.digests import file_hashes
from wolfepack.registry.fingerprints import fingerprint
from wolfepack.registry.paths import locate
from wolfepack.results.run import Run
from wolfepack.storage.spec import Spec
from wolfepack_solvers.errors import InputError
from wolfepack_solvers.numerics.vectors import Vector


def restore_trial(run: Run, builder: TrialBuilder, changes: Mapping[str, Any], cure: str) -> Trial:
    """The trial of a stored run.

    Args:
        run: The run.
        builder: Loads the trial.
        changes: Settings to use in place of the spec's: where to run, and the objects that a spec
            cannot hold.
        cure: What to advise if objects are needed, or are not the run's.
    """
    spec = Spec.model_validate(run.spec)
    lacks_problem = not spec.by_name and changes.keys().isdisjoint(("objective", "constraint"))
    lacks_dataset = spec.dataset and not spec.dataset.source and "dataset" not in changes
    if lacks_problem or lacks_dataset:
        raise InputError(f"That run was given Python objects; {cure}.")
    start_files = _start_files(spec)
    needed = {path: digest for path, digest in spec.files.items() if path not in start_files}
    # This look spares loading a large graph in vain. The one that counts is of what was read.
    _require_unchanged(needed, dict.fromkeys(needed) | file_hashes(map(Path, needed)))
    trial = builder.trial(_request(spec, changes))
    _require_unchanged(needed, {**trial.problem.files, **trial.solver.files})
    if not trial.problem.was_problem_of(spec, start_files):
        what = spec.dataset.name if spec.dataset else "The problem"
        raise InputError(f"{what} is not what it was in that run; restore it, or start a new run.")
    if "solver" in changes and _is_of_0_2(spec):
        # That release's `run` gave a solver object neither its seed nor its iterations.
        trial = replace(trial, solver=SolverSpec.of(changes["solver"], None, 0))
    if not _is_solver_of(trial, spec):
        raise InputError(f"The solver is not what it was in that run; {cure}.")
    start = _stored_start(spec, run.solution.parent) if spec.start else trial.start
    return replace(trial, start=start, notices=(), repeats=spec)


def _request(spec: Spec, changes: Mapping[str, Any]) -> TrialRequest:
    """The request that the spec resolved, but for its start."""
    folder = Path(spec.folder)
    limits = spec.constraint
    settings: dict[str, Any] = {
        "objective": spec.objective.choice.beside(folder),
        "constraint": limits.choice.beside(folder),
        "solver": spec.solver.choice.beside(folder),
        "iterations": spec.iterations,
        **vars(spec.settings),
        "problem_label": spec.problem,
        "solver_label": spec.solver.label,
    }
    if spec.dataset:
        settings |= {"dataset": spec.dataset.source, "directed": spec.dataset.directed}
    # As arrays the bounds are taken as they are, with no effect on the objective's options.
    is_object = "constraint" in changes
    if not is_object:
        settings["upper"] = np.array(limits.upper)
    if limits.lower is not None and not (is_object and limits.name == "AtLeast"):
        settings["lower"] = np.array(limits.lower)
    return TrialRequest(**settings | dict(changes))


def _is_of_0_2(spec: Spec) -> bool:
    return spec.versions.get("wolfepack", "").startswith("0.2.")


def _start_files(spec: Spec) -> dict[str, str]:
    """Release 0.2 listed a start's file among the problem's. It is data that no option names."""
    if not _is_of_0_2(spec):
        return {}
    options = [*spec.objective.options.values(), *spec.constraint.options.values()]
    texts = [option for option in options if isinstance(option, str)]
    found = (locate(text, Path(spec.folder)) for text in texts)
    named = [each.path.resolve() for each in found if each]
    return {
        path: digest
        for path, digest in spec.files.items()
        if not (path.endswith(".py") or any(map(Path(path).is_relative_to, named)))
    }


def _require_unchanged(stored: Mapping[str, str], now: Mapping[str, str | None]) -> None:
    for path, digest in stored.items():
        if now.get(path, digest) != digest:
            raise InputError(f"{path} has changed or gone since that run; restore it.")


def _is_solver_of(trial: Trial, spec: Spec) -> bool:
    """Whether it has the stored options, and the code and state of an object that had any."""
    stored = spec.solver.choice.beside(Path(spec.folder)).options
    # A later release may have more options.
    if not stored.items() <= Named.of(trial.solver.choice).options.items():
        return False
    return not spec.solver.content or spec.solver.content == fingerprint(trial.solver.solver)


def _stored_start(spec: Spec, run_folder: Path) -> Vector:
    path = start_path(run_folder)
    try:
        start: Vector | None = np.load(path)
    except (OSError, ValueError, EOFError):
        start = None
    if start is None or fingerprint(start) != spec.start:
        raise InputError(f"{path} has changed or gone since that run; restore it.")
    return start
