"""A trial is one solver on one problem. `run_trial` runs it, whichever command it comes from."""

import traceback
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Any

from wolfepack.execution.coordinator import Coordinator
from wolfepack.execution.solver_spec import SolverSpec
from wolfepack.problems.identity import ProblemSpec
from wolfepack.registry import plugins
from wolfepack.registry.digests import file_hashes
from wolfepack.results.outcome import Outcome
from wolfepack.results.trajectory import Record
from wolfepack.storage.spec import LabelledSolver, RunSettings, Spec, SweepPlace, place_and_time
from wolfepack_cluster.nodes.placement import Layout
from wolfepack_solvers.algorithms.base import Solver
from wolfepack_solvers.algorithms.bound import Bound
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import sentence
from wolfepack_solvers.objectives.base import Objective


def describe_trial(
    problem: ProblemSpec,
    solver: SolverSpec,
    settings: RunSettings,
    layout: Layout,
    sweep: SweepPlace | None = None,
) -> Spec:
    shared: dict[str, Any] = dict(problem)
    shared["files"] = problem.files | file_hashes(plugins.source_files(solver.choice))
    return Spec(
        **shared,
        solver=LabelledSolver.of(solver.choice, label=solver.label),
        **asdict(settings),
        **layout._asdict(),
        sweep=sweep,
        folder=str(Path.cwd()),
        **place_and_time(),
    )


def run_trial(
    objective: Objective,
    constraint: Constraint,
    solver: Solver,
    settings: RunSettings,
    bound: Bound | None,
    *,
    on_step: Callable[[Record], object] = lambda record: None,
    interruptible: Callable[[], AbstractContextManager[object]] = nullcontext,
    passing: tuple[type[Exception], ...] = (),
) -> Outcome:
    """How the trial ended. A failure or an interrupt is an outcome too, unless it is `passing`."""
    coordinator = Coordinator(
        *(objective, constraint, solver, settings.time_limit),
        bound=bound,
        rounding=settings.rounding,
        seed=settings.seed,
    )
    try:
        for record in coordinator.records(interruptible):
            on_step(record)
    except passing:
        raise
    except KeyboardInterrupt:
        return Outcome("interrupted", coordinator.result("interrupt"))
    except (Exception, SystemExit) as error:
        lines = "".join(traceback.format_exception(error))
        return Outcome("failed", coordinator.result("error"), sentence(error), lines)
    return Outcome("finished", coordinator.result())
