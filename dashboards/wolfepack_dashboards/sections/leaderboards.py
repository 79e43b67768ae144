"""Tables that rank the solvers, and those that list the runs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import median, stdev

from wolfepack_dashboards.model import MOST_ROWS, Cell, Column, Table
from wolfepack_dashboards.runs import TIE, Run, grouped, mean, ranked
from wolfepack_dashboards.sections.comparison import gap_title

_BELOW_BEST = "Below best"
_SOLVER = Column("Solver", "solver")
_PROBLEM = Column("Problem", "problem")
_BOUND = Column(
    "Upper bound", "number", "The tightest that any run proved; --certify may prove more"
)
_CERTIFIED = Column(
    "Certified", "proven", "Value over upper bound: at least this share of the optimum is reached"
)
_ROUNDED = Column("Rounded", "number", "The value after rounding")
_ERROR = Column("Std. error", "rough", "Of one run's estimate, for a sampled objective")
_RUNS = Column("Runs", "count", "Finished runs")
_FAILED = Column("Unfinished", "count", "Runs that failed or were interrupted")
_COSTS = (Column("Steps", "count"), Column("Calls", "count"), Column("Time", "seconds"))


def overall(runs: Sequence[Run]) -> Table:
    rows, solvers = [], list(ranked(runs).items())
    for solver, all_runs in solvers[:MOST_ROWS]:
        done = [run for run in all_runs if run.finished]
        times = [run.seconds for run in done if run.seconds is not None]
        problems = grouped(done, lambda run: run.problem).values()
        shortfalls = [mean(run.shortfall for run in group) for group in problems]
        certified = [run.certified for run in done if run.certified is not None]
        rows.append(
            (
                solver,
                len(problems),
                mean(shortfalls),
                max((run.shortfall for run in done), default=None),
                mean(float(run.shortfall <= TIE) for run in done),
                min(certified, default=None),
                median(run.oracle_calls or 0 for run in done) if done else None,
                median(times) if times else None,
                len(done),
                len(all_runs) - len(done) or None,
            )
        )
    rows.sort(key=lambda row: (row[2] is None, row[2]))
    wins = "Wins" if _below(runs) == _BELOW_BEST else "Reached"
    columns = (
        _SOLVER,
        Column("Problems", "count"),
        Column(_below(runs), "percent", "The mean over problems, each counted once"),
        Column("At worst", "percent", "How far below the best its worst run ended"),
        Column(wins, "percent", "The share of its runs that found the best value known"),
        Column("Certified", "proven", "The least share of the optimum, of the runs with a bound"),
        Column("Calls", "count", "The median number of oracle calls"),
        Column("Time", "seconds", "The median time"),
        _RUNS,
        _FAILED,
    )
    note = "Each solver is judged on the problems it ran on, against the best value known there."
    return _finished(Table("Solvers", columns, rows, note), len(solvers), "best")


def winners(problems: Mapping[str, Sequence[Run]]) -> Table:
    rows = []
    for problem, runs in list(problems.items())[:MOST_ROWS]:
        solvers = ranked(runs)
        solver, best = next(iter(solvers.items()))
        rows.append((problem, solver, mean(run.value for run in best), *_proof(best), len(solvers)))
    columns = (
        _PROBLEM,
        Column("Best solver", "solver"),
        Column("Value", "number"),
        _BOUND,
        _CERTIFIED,
        Column("Solvers", "count"),
    )
    return _finished(Table("The best on each problem", columns, rows), len(problems), "first")


def standings(runs: Sequence[Run]) -> Table:
    """The solvers on one problem."""
    rows, solvers, published = [], list(ranked(runs).items()), runs[0].instance.published
    for solver, all_runs in solvers[: MOST_ROWS // 10]:
        done = [run for run in all_runs if run.finished]
        values = [run.value for run in done if run.value is not None]
        rows.append(
            (
                solver,
                mean(values),
                stdev(values) if len(values) > 1 else None,
                mean(run.standard_error for run in done),
                None if published.scoring == "value" else mean(run.score for run in done),
                published.value,
                mean(run.shortfall for run in done),
                *_proof(done),
                mean(run.rounded_value for run in done),
                mean(run.gap for run in done),
                mean(run.iterations for run in done),
                mean(run.oracle_calls for run in done),
                mean(run.seconds for run in done),
                len(done),
                len(all_runs) - len(done) or None,
            )
        )
    columns = (
        _SOLVER,
        Column("Value", "number", "The mean over its runs, as are the other figures"),
        Column("Std. dev.", "rough", "Of the value, over seeds and repeats"),
        _ERROR,
        Column(published.measure.capitalize(), "number", "The value in the publisher's terms"),
        Column("Optimum" if published.optimal else "Best known", "number", "As published"),
        Column(_below(runs), "percent", "How far it ends from the best value on the same instance"),
        *(_BOUND, _CERTIFIED, _ROUNDED),
        Column("Gap", "rough"),
        *(*_COSTS, _RUNS, _FAILED),
    )
    bounds = list(dict.fromkeys(filter(None, (run.instance.bound for run in runs))))
    note = f"Upper bound: {'; '.join(bounds[:3])}{'; …' * (len(bounds) > 3)}" if bounds else ""
    return _finished(Table("Leaderboard", columns, rows, note), len(solvers), "best")


def failures(runs: Sequence[Run]) -> Table:
    columns = (Column("Run", "code"), _PROBLEM, _SOLVER, Column("Seed", "code"), Column("Status"))
    rows = [
        (run.run_id, run.problem, run.solver, str(run.seed), run.status, run.error)
        for run in runs[:MOST_ROWS]
    ]
    return _finished(Table("", (*columns, Column("Error", "prose")), rows), len(runs), "first")


def every_run(runs: Sequence[Run]) -> Table:
    columns = (
        *(
            Column("Run", "code"),
            Column("Sweep", "code"),
            _PROBLEM,
            _SOLVER,
            Column("Seed", "code"),
        ),
        *(Column("Status"), Column("Value", "number"), _CERTIFIED, *_COSTS),
    )
    several = len({run.sweep for run in runs}) > 1
    rows = [
        (
            *(run.run_id, run.sweep if several else None, run.problem, run.solver, str(run.seed)),
            run.stopped
            if run.finished and run.stopped in ("time-limit", "call-limit")
            else run.status,
            *(run.value, run.certified, run.iterations, run.oracle_calls, run.seconds),
        )
        for run in sorted(runs, key=lambda run: run.started, reverse=True)[:MOST_ROWS]
    ]
    return _finished(Table("", columns, rows), len(runs), "newest")


def _below(runs: Sequence[Run]) -> str:
    published = any(run.instance.published.value is not None for run in runs)
    return gap_title(runs) if published else _BELOW_BEST


def _finished(table: Table, count: int, which: str) -> Table:
    """Without empty columns, and with a word on any of the `count` rows that were left out."""
    if len(table.rows) < count:
        cut = f"These are the {which} {len(table.rows):,} of {count:,}; --where chooses others."
        table = replace(table, note=f"{table.note} {cut}".strip())
    return table.without_empty_columns()


def _proof(runs: Sequence[Run]) -> tuple[Cell, Cell]:
    """The mean bound and ratio, if every run has them; otherwise they would not fit the mean."""
    bounds, ratios = [run.instance.upper_bound for run in runs], [run.certified for run in runs]
    return None if None in bounds else mean(bounds), None if None in ratios else mean(ratios)
