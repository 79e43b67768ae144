"""Doing the trials of one plan that are missing, and recording each exactly once."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import groupby
from typing import Any

from wolfepack.execution.interrupts import Interrupts
from wolfepack.results.outcome import Outcome
from wolfepack.storage.bounds import Bounds
from wolfepack.sweeps import worker
from wolfepack.sweeps.plan import Built, Trial, TrialBuilder
from wolfepack.tracking.tracker import Tracker
from wolfepack_cluster.trials.pool import Job, Pool
from wolfepack_solvers.errors import sentence

GRACE_SECONDS = 120.0
"""A trial stops itself at its time limit, between steps. At twice that plus this, it is killed."""


class Execution:
    def __init__(
        self, name: str, builder: TrialBuilder, tracker: Tracker, interrupts: Interrupts
    ) -> None:
        self._name, self._builder, self._tracker = name, builder, tracker
        self._observer, self._interrupts = tracker.workspace.observer, interrupts
        self._bounds = Bounds(tracker.workspace)
        self._said: set[tuple[str, str]] = set()

    def run(self, trials: list[Trial], total: int, begin: Callable[[], None]) -> None:
        """`begin` is called once, while the first workers are starting."""
        done, activity = total - len(trials), f"Sweep {self._name}"
        ordered = sorted(trials, key=lambda trial: (trial.layout, trial.order))
        for number, (layout, group) in enumerate(groupby(ordered, lambda trial: trial.layout)):
            batch = list(group)
            with Pool(layout, len(batch), self._observer.notice) as pool:
                if number == 0:
                    begin()
                self._prove(pool, batch)
                self._observer.counted(activity, done, total)
                for job, result in pool.map(map(self._job, batch)):
                    with self._interrupts.held():
                        self._record(job, result)
                    done += 1
                    self._observer.counted(activity, done, total)

    def _prove(self, pool: Pool, trials: list[Trial]) -> None:
        """Bound each problem once, for all of its trials."""
        firsts = {trial.order: trial for trial in trials if trial.point.get("certify")}

        def jobs() -> Iterator[Job]:
            for trial in firsts.values():
                built = self._builder.build(trial.point, self._name)
                if built.spec.instance not in self._bounds:
                    yield _on_stage(built, worker.prove, None, built.spec.problem)

        for done, (job, bound) in enumerate(pool.map(jobs()), 1):
            if isinstance(bound, Exception):
                self._observer.notice(f"No tight bound for {job.owner}: {bound}")
            else:
                self._bounds.put(job.key, bound)
            self._observer.counted("Proving bounds", done, len(firsts))

    def _job(self, trial: Trial) -> Job:
        built = self._builder.build(trial.point, self._name)
        settings = built.spec.settings
        bound = self._bounds.get(built.spec.instance) if settings.certify else None
        task = partial(worker.attempt, built.solver.solver, settings, bound)
        seconds = settings.time_limit and 2 * settings.time_limit + GRACE_SECONDS
        job, choice = _on_stage(built, task, seconds, (trial, built)), built.solver.choice
        size = built.spec.objective.name, built.problem.objective.dimension
        limits = choice.options.get("iterations"), settings.time_limit, settings.call_limit
        job.kind = (*size, choice.name, *limits)
        return job

    def _record(self, job: Job, result: Any) -> None:
        trial, built = job.owner
        if isinstance(result, Exception):
            result = Outcome("failed", error=sentence(result)), {}
        (outcome, circumstances), tracker = result, self._tracker
        folder = tracker.begin(trial.run_id, built.spec.model_copy(update=circumstances))
        run = tracker.store(folder, outcome, built.problem.labels)
        tracker.require_room()
        self._observer.finished(tracker.finish(run))
        for notice in (run.notices or "").splitlines():
            # A solver that the referee corrects once is likely to be corrected in every trial.
            if (gist := (run.solver, re.sub(r"[-+\d.,e]+", "", notice))) not in self._said:
                self._said.add(gist)
                self._observer.notice(f"{run.solver}: {notice}")


def _on_stage(built: Built, task: Callable[..., Any], seconds: float | None, owner: Any) -> Job:
    problem = built.problem
    setting = partial(worker.set_stage, problem.objective, problem.constraint, built.layout)
    return Job(built.spec.instance, setting, task, seconds, owner)
