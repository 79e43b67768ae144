"""Doing the trials of one plan that are missing, and recording each exactly once."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import groupby
from typing import Any

from wolfepack.execution.building import Trial
from wolfepack.execution.session import Session
from wolfepack.results.outcome import Outcome
from wolfepack.storage.bounds import Bounds
from wolfepack.storage.spec import Spec
from wolfepack.sweeps import worker
from wolfepack.sweeps.plan import Planned, rebuild
from wolfepack_cluster.trials.pool import Job, Pool
from wolfepack_solvers.errors import InputError, sentence

GRACE_SECONDS = 120.0
"""A trial stops itself at its time limit, between steps. At twice that plus this, it is killed."""


class Execution:
    """Runs trials of one sweep on a pool of workers.

    Args:
        name: The sweep's name.
        session: One that is recording, and is connected to Ray.
    """

    def __init__(self, name: str, session: Session) -> None:
        self._name = name
        self._session = session
        self._observer = session.observer
        self._bounds = Bounds(session.workspace)
        self._refusals: dict[str, str] = {}

    def run(self, trials: list[Planned], total: int, begin: Callable[[], None]) -> None:
        """Run and store each trial.

        Args:
            trials: Those that are missing.
            total: How many the whole sweep has.
            begin: Called once, while the first workers are starting.

        Raises:
            InputError: Once the rest are done, if some were not run because their files changed.
        """
        done = total - len(trials)
        activity = f"Sweep {self._name}"
        ordered = sorted(trials, key=lambda trial: (trial.layout, trial.order))
        for number, (layout, group) in enumerate(groupby(ordered, lambda trial: trial.layout)):
            batch = list(group)
            with Pool(layout, len(batch), self._observer.notice) as pool:
                if number == 0:
                    begin()
                self._prove(pool, batch)
                self._observer.counted(activity, done, total)
                for job, result in pool.map(self._job(*each) for each in self._rebuilt(batch)):
                    with self._session.interrupts.held():
                        self._record(job, result)
                    done += 1
                    self._observer.counted(activity, done, total)
        if count := len(self._refusals):
            raise InputError(
                f"{next(iter(self._refusals.values())).rstrip('.')}, so {count:,} "
                f"trial{'s were' if count > 1 else ' was'} not run. The others are stored; run "
                "the sweep again, on the files as they are or as they were."
            )

    def _rebuilt(self, trials: Iterable[Planned]) -> Iterator[tuple[Planned, Trial, Spec]]:
        """Those that are still what was planned. The rest are noted, and left out."""
        for planned in trials:
            self._refusals.pop(planned.run_id, None)
            try:
                trial, spec = rebuild(planned, self._name, self._session)
            except InputError as error:
                self._refusals[planned.run_id] = str(error)
            else:
                yield planned, trial, spec

    def _prove(self, pool: Pool, trials: list[Planned]) -> None:
        """Bound each problem once, for all of its trials."""
        unproved = {
            planned.instance: planned for planned in trials if planned.point.request().certify
        }
        wanted = [planned for key, planned in unproved.items() if key not in self._bounds]
        jobs = (
            _on_stage(planned, trial, worker.prove, owner=planned)
            for planned, trial, _ in self._rebuilt(wanted)
        )
        for done, (job, bound) in enumerate(pool.map(jobs), 1):
            if isinstance(bound, Exception):
                self._observer.notice(f"No tight bound for {job.owner.problem}: {bound}")
            else:
                self._bounds.put(job.owner.instance, bound)
            self._observer.counted("Proving bounds", done, len(wanted))

    def _job(self, planned: Planned, trial: Trial, spec: Spec) -> Job:
        settings = trial.settings
        bound = self._bounds.get(spec.instance) if settings.certify else None
        task = partial(worker.attempt, trial.solver.solver, trial.start, settings, bound)
        job = _on_stage(planned, trial, task, owner=(planned.run_id, trial, spec))
        job.seconds = settings.time_limit and 2 * settings.time_limit + GRACE_SECONDS
        size = spec.objective.name, trial.problem.objective.dimension
        limits = spec.solver.options.get("iterations"), settings.time_limit, settings.call_limit
        job.kind = (*size, spec.solver.name, *limits)
        return job

    def _record(self, job: Job, result: Any) -> None:
        run_id, trial, spec = job.owner
        if isinstance(result, Exception):
            result = Outcome("failed", error=sentence(result)), {}
        outcome, circumstances = result
        session = self._session
        folder = session.begin(run_id, trial, spec.model_copy(update=circumstances))
        run = session.tracker.store(folder, outcome, trial.problem.labels)
        session.tracker.require_room()
        session.finish(run)


def _on_stage(planned: Planned, trial: Trial, task: Callable[..., Any], owner: Any) -> Job:
    problem = trial.problem
    deadline = trial.request.deadline
    setting = partial(
        worker.set_stage, problem.objective, problem.constraint, planned.layout, deadline
    )
    return Job(f"{planned.instance} {deadline}", setting, task, owner=owner)
