"""From a sweep's points to its plan. Every trial is built here first, so that none fails later for
a reason that could have been known."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

from wolfepack.execution.building import Trial
from wolfepack.execution.placement import require_shardable
from wolfepack.execution.session import Session
from wolfepack.problems.request import TrialRequest, concerning
from wolfepack.storage.spec import Spec, SweepPlace
from wolfepack.sweeps.grid import Grid
from wolfepack.sweeps.points import Point
from wolfepack_cluster.nodes.placement import Layout
from wolfepack_machine.text import encodable
from wolfepack_solvers.errors import InputError

_MANY_TRIALS = 1000
_PROGRESS_EVERY = 100
"""A sweep of many trials reports on its checking only this often."""


class Planned(NamedTuple):
    """A trial as a plan holds it, which is small. `rebuild` makes the rest again from the point.

    Attributes:
        run_id: The hash of its settings, data and code, as they were when it was planned.
        point: Its settings.
        problem: The problem's label, as a table spells it.
        instance: The problem's hash.
        solver: The solver's label, likewise.
        layout: Its shards and threads.
        order: Trials that share a dataset, and then those that share a problem, sort together.
    """

    run_id: str
    point: Point
    problem: str
    instance: str
    solver: str
    layout: Layout
    order: tuple[int, int]


@dataclass
class Plan:
    """The trials of one sweep.

    Attributes:
        grid: The sweep as it was written.
        trials: Those that can run, each once.
        skipped: How many points were left out, for each reason.
    """

    grid: Grid
    trials: list[Planned] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)


def make_plan(grid: Grid, session: Session) -> Plan:
    """Build every trial of the grid, and say which points are left out and why."""
    plan = Plan(grid)
    count = grid.count
    seen: set[str] = set()
    ranks: dict[object, int] = {}
    misfits: dict[Hashable, str | None] = {}
    for done, point in enumerate(grid.points()):
        if count < _MANY_TRIALS or done % _PROGRESS_EVERY == 0:
            session.observer.counted("Checking trials", done, count)
        with point.blaming():
            trial, spec = _build(point, grid.name, session)
            pairing = spec.instance, trial.request.key("solver", "iterations", "shards", "rounding")
            if pairing not in misfits:
                misfits[pairing] = _misfit(trial)
        session.announce(trial)
        if reason := misfits[pairing]:
            plan.skipped[reason] += 1
        elif (run_id := spec.trial_id()) in seen:
            plan.skipped["Another point comes to the same trial."] += 1
        else:
            seen.add(run_id)
            data = ranks.setdefault(spec.dataset and spec.dataset.fingerprint, len(ranks))
            order = data, ranks.setdefault(spec.instance, len(ranks))
            layout = _layout(trial.request)
            problem = encodable(spec.problem)
            solver = encodable(trial.label)
            plan.trials.append(
                Planned(run_id, point, problem, spec.instance, solver, layout, order)
            )
    if not plan.trials:
        raise InputError(f"No trial of {grid.name} can run. {next(iter(plan.skipped))}")
    for reason, number in plan.skipped.items():
        session.observer.notice(f"Skipping {number:,} trial{'s' * (number > 1)}. {reason}")
    return plan


def rebuild(planned: Planned, sweep: str, session: Session) -> tuple[Trial, Spec]:
    """The trial that was planned, and its spec.

    Raises:
        InputError: If its files no longer give that trial.
    """
    trial, spec = _build(planned.point, sweep, session)
    if spec.trial_id() != planned.run_id:
        if spec.instance != planned.instance:
            what = f"The data or code of {planned.problem}"
        else:
            what = f"The code or the start of {planned.solver}"
        raise InputError(f"{what} has changed since the sweep began.")
    return trial, spec


def _build(point: Point, sweep: str, session: Session) -> tuple[Trial, Spec]:
    trial = session.builder.trial(point.request())
    place = SweepPlace(name=sweep, parameters=point.parameters)
    return trial, trial.spec(_layout(trial.request), place)


def _layout(request: TrialRequest) -> Layout:
    return Layout(int(request.shards), request.threads or 1)


def _misfit(trial: Trial) -> str | None:
    """Why its solver or its shards cannot take its problem."""
    try:
        if trial.request.shards:
            require_shardable(trial.problem)
        trial.check_fit(rounding=False)
    except InputError as error:
        return f"For {trial.problem.objective_choice.name}: {error}"
    with concerning("rounding"):
        trial.check_fit()
    return None
