"""Checking again the runs that beat a published value."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa

from wolfepack.observer import Observer
from wolfepack.storage.files import read_table
from wolfepack.suites.definition import Suite, SuiteProblem
from wolfepack.suites.problems import WithoutNotices, build
from wolfepack_dashboards.published import Published
from wolfepack_solvers.errors import RunError

_FEASIBLE = 1e-9
"""Stricter than for an ordinary run, so that no record comes of leaning on a constraint."""


def new_records(
    suite: Suite, known: Mapping[str, Published], runs: pa.Table, observer: Observer
) -> dict[str, float]:
    """The best confirmed score on each problem whose best-known value was beaten.

    Raises:
        RunError: If a proved optimum was beaten.
    """
    problems = {problem.label: problem for problem in suite.problems}
    columns = ["problem", "solver", "seed", "status", "value", "standard_error", "solution"]
    records: dict[str, float] = {}
    impossible: dict[str, str] = {}
    for run in runs.select(columns).sort_by([("value", "descending")]).to_pylist():
        label, record = run["problem"], known[run["problem"]]
        if run["status"] != "finished" or label in records or label in impossible:
            continue
        if not record.beaten_by(run["value"], run["standard_error"]):
            continue
        claim = f"{run['solver']} reached {record.score(run['value']):.10g} on {label}"
        if record.optimal:
            impossible[label] = f"{claim}, whose proved optimum is {record.value:.10g}"
        elif (score := _confirmed(suite, problems[label], record, run, observer)) is None:
            observer.notice(f"{claim}, but checked again it does not beat {record.value:.10g}.")
        else:
            records[label] = score
            observer.notice(
                f"A new record: {claim}, where the best known is {record.value:.10g}. It held "
                f"when checked on a fresh copy of the problem. The point is in {run['solution']}"
            )
    if impossible:
        first, *others = impossible.values()
        more = f" (and likewise on {len(others):,} more)" * bool(others)
        raise RunError(
            f"{first}{more}. That cannot be: check the optimum and its tolerance in {suite.file}, "
            "and the objective with 'wolfepack check'."
        )
    return records


def _confirmed(
    suite: Suite, problem: SuiteProblem, record: Published, run: dict[str, Any], observer: Observer
) -> float | None:
    """The stored point's score on the problem made anew, if it is feasible and still a record."""
    # A problem with a published value is the same for every seed, but for the samples it draws.
    unused_seed = max(suite.seeds) + 1
    fresh = build(suite, problem, unused_seed, WithoutNotices(observer))
    x = read_table(Path(run["solution"]))["x"].to_numpy().copy()
    if not fresh.constraint.contains(x, _FEASIBLE):
        return None
    fresh.objective.prepare()
    value, error = fresh.objective.estimate(x)
    return float(record.score(value)) if record.beaten_by(value, error) else None
