"""Repeating a run from its stored spec."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Literal

from wolfepack.analysis.browsing import find_run
from wolfepack.execution.placement import Placement
from wolfepack.execution.runner import compare
from wolfepack.execution.solver_spec import SolverSpec
from wolfepack.observer import Observer
from wolfepack.problems.problem import Problem, Request, make_problem
from wolfepack.registry.choices import Choice
from wolfepack.registry.paths import beside
from wolfepack.results.run import Run, Spec
from wolfepack.storage.spec import RunSettings, describe_problem, file_hashes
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
    spec = find_run(folder, run_id).spec
    rules = RunSettings(**{key: spec[key] for key in vars(RunSettings())})
    if shards is None:
        shards = spec["shards"] or ("auto" if address else 0)
        threads = threads or spec["threads"]
    placement = Placement.asked(shards, threads, address, None)
    destination = Destination.named(tracking_uri, experiment)
    return compare(lambda: _load(spec, observer), rules, placement, folder, destination, observer)[
        0
    ]


def _load(spec: Spec, observer: Observer) -> tuple[Problem, list[SolverSpec]]:
    dataset, limits = spec["dataset"] or {"source": None}, spec["constraint"]
    if not spec["by_name"] or (spec["dataset"] and not dataset["source"]):
        raise InputError("That run was given Python objects; repeat it from the same program.")
    now = file_hashes(list(map(Path, spec["files"])))
    if changed := [path for path, content in spec["files"].items() if now.get(path) != content]:
        raise InputError(f"{changed[0]} has changed or gone since that run; restore it.")

    def text(section: Spec) -> str:
        return beside(Path(spec["folder"]), str(Choice(section["name"], section["options"])))

    upper = limits["upper"] if isinstance(limits["upper"], float) else None
    request = Request(
        text(spec["objective"]), dataset["source"], dataset.get("directed"), upper, spec["seed"]
    )
    problem = make_problem(request, text(limits), None, observer)
    if describe_problem(problem)["instance"] != spec["instance"]:
        raise InputError(
            f"{dataset.get('name', 'The problem')} is not what it was in that run; restore it, "
            "or start a new run."
        )
    entrant = SolverSpec.of(text(spec["solver"]), None, spec["seed"])
    return replace(problem, label=spec["problem"]), [
        replace(entrant, label=spec["solver"]["label"])
    ]
