"""A suite's stored results: a line that says what they were made on, and then a run a line."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.compute as pc
from pydantic import TypeAdapter

from wolfepack.execution.session import Session
from wolfepack.observer import Observer
from wolfepack.results.result import Result
from wolfepack.storage.files import replacing
from wolfepack.suites.definition import Suite, SuiteProblem
from wolfepack.suites.problems import (
    WithoutNotices,
    build,
    build_trial,
    fingerprint,
    has_fingerprint,
    is_drawn,
    published,
)
from wolfepack.version import __version__
from wolfepack_dashboards.published import Published, Reference
from wolfepack_dashboards.trajectories import TARGETS
from wolfepack_datasets.store.snapshots import snapshot
from wolfepack_solvers.errors import InputError, RunError


def references_path(suite: Suite) -> Path:
    return suite.file.with_suffix(".jsonl")


def read_references(suite: Suite, observer: Observer) -> list[Reference]:
    """Those that were made with the suite's budget, on its problems as they are now."""
    if not (path := references_path(suite)).exists():
        return []
    try:
        head, *lines = path.read_text(encoding="utf-8").splitlines()
        budget, made_on = (json.loads(head)[key] for key in ("budget", "problems"))
        stored = list(map(TypeAdapter(Reference).validate_json, filter(str.strip, lines)))
        same = {p.label for p in suite.problems if has_fingerprint(suite, p, made_on.get(p.label))}
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        raise InputError(
            f"Cannot read the stored results in {path}; restore the file, or remove it."
        ) from None
    if budget != _budget(suite):
        observer.notice(
            f"The stored results of {suite.name} had another budget, so they are left out; give "
            "each solver to compare with as another --solver."
        )
        return []
    if lacking := [problem.label for problem in suite.problems if problem.label not in same]:
        observer.notice(
            f"The stored results of {suite.name} are not of {lacking[0]} as it is now; "
            "'wolfepack suite record' makes them again."
        )
    return [reference for reference in stored if reference.problem in same]


def record_references(suite: Suite, solvers: Mapping[str, str], observer: Observer) -> Path:
    """Run the solvers, given by their labels, and store their results beside any others'."""
    if suite.time_limit:
        raise InputError(
            f"{suite.name} has a time limit, so its results would not hold on another machine; "
            "give it a call_limit instead."
        )
    stored = [each for each in read_references(suite, observer) if each.solver not in solvers]
    made_on = {}
    for done, problem in enumerate(suite.problems):
        observer.counted(f"Recording {suite.name}", done, len(suite.problems))
        with snapshot():
            made_on[problem.label] = fingerprint(suite, problem)
            stored += make_references(suite, problem, solvers, observer)
    stored.sort(key=lambda each: each.solver)
    head = {"wolfepack": __version__, "budget": _budget(suite), "problems": made_on}
    lines = (json.dumps(row, separators=(",", ":")) for row in (head, *map(asdict, stored)))
    path = references_path(suite)
    try:
        with replacing(path) as draft:
            draft.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {path} ({error.strerror}); copy the suite.") from None
    return path


def make_references(
    suite: Suite, problem: SuiteProblem, solvers: Mapping[str, str], observer: Observer
) -> list[Reference]:
    """Run the solvers that take the problem, in this process, as a suite's trials would."""
    record = published(suite, problem, build(suite, problem, suite.seeds[0], observer))
    results = dict(_results(suite, problem, solvers, observer))
    alike: dict[Reference, list[int]] = {}
    for (label, seed), result in results.items():
        stored = Reference(problem.label, label, (), None, 0, 0, ())
        if result:
            _check(result, record, f"{label} on {problem.label}")
            figures = _kept(result.value), result.iterations, result.oracle_calls
            stored = Reference(problem.label, label, (), *figures, _improvements(result, record))
        alike.setdefault(stored, []).append(seed)
    return [replace(reference, seeds=tuple(seeds)) for reference, seeds in alike.items()]


def _check(result: Result, record: Published, run: str) -> None:
    if record.optimal and record.beaten_by(result.value, result.standard_error):
        raise RunError(f"{run} beats the proved optimum; check that value, and the objective.")
    goal, bound = record.objective_value(), result.bound
    if goal is None or bound is None or bound.confidence:
        return
    if bound.value < goal - record.tolerance * abs(goal):
        raise RunError(
            f"{run} proves that nothing passes {record.score(bound.value):.10g} ({bound.method}), "
            f"but {record.value:.10g} is published; check that value, and the objective."
        )


def _budget(suite: Suite) -> dict[str, Any]:
    """What stored results hold for. A proved bound ends a run early, so `certify` counts too."""
    budget = suite.model_dump(include={"call_limit", "time_limit", "iterations"})
    return budget | {"certify": True} if suite.certify else budget


def _results(
    suite: Suite, problem: SuiteProblem, solvers: Mapping[str, str], observer: Observer
) -> Iterator[tuple[tuple[str, int], Result | None]]:
    session = Session(observer=WithoutNotices(observer))
    done: dict[object, Result | None] = {}
    for seed in suite.seeds:
        for label, text in solvers.items():
            trial = build_trial(suite, problem, seed, text, session)
            if seed != suite.seeds[0] and is_drawn(trial.problem, problem):
                raise InputError(
                    f"{suite.file}, problem {problem.label}: each seed draws another instance, and "
                    "stored results are of one; fix it with an option such as seed=1."
                )
            try:
                trial.check_fit()
            except InputError as error:
                if seed == suite.seeds[0]:
                    observer.notice(f"Skipping {label} on {problem.label}. {error}")
                continue
            # A shipped solver that takes no seed does the same each time.
            solver = trial.solver
            work = trial.problem.spec.instance, str(solver.choice), seed if solver.files else None
            if work not in done:
                outcome = session.attempt(trial)
                if outcome.error:
                    observer.notice(f"{label} failed on {problem.label}: {outcome.error}")
                done[work] = outcome.result if outcome.status == "finished" else None
            yield (label, seed), done[work]


def _improvements(result: Result, record: Published) -> tuple[tuple[int, float], ...]:
    """The best value so far: where it first reaches each target, and at ever longer intervals.

    With no published value the targets move with the best run, so the intervals are shorter.
    """
    steps = result.trajectory
    steps = steps.filter(pc.and_(steps["feasible"], steps["checked"]))
    calls = np.append(steps["oracle_calls"].to_numpy(), result.oracle_calls)
    so_far = np.maximum.accumulate(np.append(steps["value"].to_numpy(), result.value))
    values, rises = np.unique([_kept(value, 8) for value in so_far], return_index=True)
    intervals = np.floor(np.log1p(calls[rises]) / np.log(1.1 if record.value is None else 2))
    kept = np.append(np.diff(intervals) > 0, True)
    if record.value is not None:
        firsts = np.searchsorted(-record.shortfall(values, 0.0), -TARGETS)
        kept[firsts[firsts < len(kept)]] = True
    # Of steps that cost the same, the last is the best.
    return tuple(dict(zip(calls[rises][kept].tolist(), values[kept].tolist(), strict=True)).items())


def _kept(value: float, digits: int = 11) -> float:
    """Without the last digits, which differ from machine to machine."""
    return float(f"{value:.{digits}g}")
