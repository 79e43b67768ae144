"""Repeating a run from its stored spec."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal

from wolfepack.analysis.browsing import find_run
from wolfepack.execution.placement import Placement
from wolfepack.execution.runner import compare
from wolfepack.execution.solver_spec import SolverSpec
from wolfepack.observer import Observer
from wolfepack.problems.identity import Named, describe_problem
from wolfepack.problems.problem import Problem, Request, make_problem
from wolfepack.registry.digests import file_hashes
from wolfepack.registry.paths import beside
from wolfepack.results.run import Run
from wolfepack.storage.spec import Spec
from wolfepack.storage.workspace import Workspace
from wolfepack.tracking.store import Destination
from wolfepack_solvers.errors import InputError


def repeat(
    run_id: str,
    *,
    shards: int | Literal["auto"] | None = None,
    threads: int | None = None,
    address: str | None = None,
    workspace: str | os.PathLike[str] | None = None,
    tracking_uri: str | None = None,
    experiment: str | None = None,
    observer: Observer | None = None,
) -> Run:
    """Do a stored run again, as `wolfepack runs repeat` does, and return the new run.

    It is refused if the dataset or any other file has changed. The shards and threads are the
    original's unless they are given.
    """
    folder, observer = Workspace(workspace), observer or Observer()
    spec = Spec.model_validate(find_run(folder, run_id).spec)
    if shards is None:
        shards = spec.shards or ("auto" if address else 0)
        threads = threads or spec.threads
    placement = Placement.asked(shards, threads, address, None)
    destination = Destination.named(tracking_uri, experiment)
    load = partial(_load, spec, observer)
    return compare(load, spec.settings, placement, folder, destination, observer)[0]


def _load(spec: Spec, observer: Observer) -> tuple[Problem, list[SolverSpec]]:
    dataset = spec.dataset
    if not spec.by_name or (dataset and not dataset.source):
        raise InputError("That run was given Python objects; repeat it from the same program.")
    now = file_hashes(map(Path, spec.files))
    if changed := [path for path, content in spec.files.items() if now.get(path) != content]:
        raise InputError(f"{changed[0]} has changed or gone since that run; restore it.")

    def text(section: Named) -> str:
        return beside(Path(spec.folder), str(section.choice))

    upper = spec.constraint.upper if isinstance(spec.constraint.upper, float) else None
    source, directed = (dataset.source, dataset.directed) if dataset else (None, None)
    request = Request(text(spec.objective), source, directed, upper, spec.seed)
    problem = make_problem(request, text(spec.constraint), None, observer)
    if describe_problem(problem).instance != spec.instance:
        raise InputError(
            f"{dataset.name if dataset else 'The problem'} is not what it was in that run; "
            "restore it, or start a new run."
        )
    solver = SolverSpec.of(text(spec.solver), None, spec.seed)
    return replace(problem, label=spec.problem), [replace(solver, label=spec.solver.label)]
