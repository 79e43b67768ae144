"""From a table of runs and one of scaling studies to everything a report says."""

from collections.abc import Iterator, Mapping, Sequence

import pyarrow as pa

from wolfepack_dashboards.labels import counted, natural
from wolfepack_dashboards.model import Block, Panel, Report, Section
from wolfepack_dashboards.published import Benchmark
from wolfepack_dashboards.runs import Run, grouped, read_runs
from wolfepack_dashboards.sections import leaderboards
from wolfepack_dashboards.sections.allocation import allocation
from wolfepack_dashboards.sections.comparison import Comparison
from wolfepack_dashboards.sections.convergence import convergence
from wolfepack_dashboards.sections.profiles import profiles
from wolfepack_dashboards.sections.scaling import scaling
from wolfepack_dashboards.sections.sensitivity import sensitivity
from wolfepack_dashboards.sections.targets import targets
from wolfepack_dashboards.styles import MOST_SERIES, Styles
from wolfepack_dashboards.trajectories import Trajectories

MOST_PROBLEMS = 40
"""The problems that are drawn."""
COMPARISON = "Comparison"

_POINTS = 30_000
"""Shared among the curves of each kind, so that the page's size has a limit."""
_MOST_RUNS = 600
"""The trajectories that are read for those curves, so that the time has one too."""


def compose(
    title: str,
    runs: pa.Table | None = None,
    studies: pa.Table | None = None,
    benchmarks: Sequence[Benchmark] = (),
) -> Report:
    """The report on a run table with the columns of `runs.COLUMNS`, and on scaling studies."""
    rows = read_runs(runs, benchmarks) if runs else []
    comparison = Comparison.of(rows) if any(run.finished for run in rows) else None
    # Stored solvers that the comparison has no room for stand in the leaderboard alone.
    compared = comparison.solvers if comparison else []
    drawn = [run for run in rows if not run.reference or run.solver in compared]
    styles, trajectories = Styles(run.solver for run in drawn), Trajectories()
    sections = list(_leaderboard(rows))
    if comparison:
        compared_section = _comparison(comparison, styles, trajectories)
        sections = [*compared_section, *sections] if benchmarks else [*sections, *compared_section]
    sections += _details(drawn, styles, trajectories)
    facts = _facts(rows) if rows else []
    if studies:
        sections.insert(max(len(sections) - 1, 0), section := scaling(studies))
        count = len(section.panels)
        facts.append((f"{count:,}", "scaling study" if count == 1 else "scaling studies"))
    note = ""
    if lost := sorted(trajectories.unreadable):
        note = (
            f"The files of {counted(len(lost), 'run')} could not be read, so their curves or "
            f"allocations are missing: {', '.join(lost[:3])}{', …' * (len(lost) > 3)}"
        )
    return Report(title, facts, sections, styles.colours(), note)


def _by_problem(runs: Sequence[Run]) -> dict[str, list[Run]]:
    """The finished runs."""
    problems = grouped((run for run in runs if run.finished), lambda run: run.problem)
    return {problem: problems[problem] for problem in sorted(problems, key=natural)}


def _leaderboard(runs: Sequence[Run]) -> Iterator[Section]:
    if len(problems := _by_problem(runs)) > 1:
        tables = [leaderboards.overall(runs), leaderboards.winners(problems)]
        yield Section("Leaderboard", [Panel(tables)])


def _details(runs: Sequence[Run], styles: Styles, trajectories: Trajectories) -> Iterator[Section]:
    finished = [run for run in runs if run.finished]
    if problems := _by_problem(runs):
        yield _problems(problems, runs, styles, trajectories)
    sweeps = grouped((run for run in finished if not run.reference), lambda run: run.sweep or "")
    grids = {name: sensitivity(sweeps[name], styles) for name in sorted(sweeps, key=natural)}
    if panels := [Panel([grid], name * (len(sweeps) > 1)) for name, grid in grids.items() if grid]:
        yield Section("Sensitivity", panels)
    # Being interrupted is not the solver's fault.
    judged = [run for run in runs if run.status != "interrupted"]
    if finished and (grid := profiles(judged, styles, trajectories)):
        yield Section("Performance profiles", [Panel([grid])])
    if unfinished := [run for run in runs if not (run.finished or run.reference)]:
        note = "These failed or were interrupted, and their values count in no mean."
        yield Section("Unfinished runs", [Panel([leaderboards.failures(unfinished)])], note)
    if own := [run for run in runs if not run.reference]:
        yield Section("All runs", [Panel([leaderboards.every_run(own)])])


def _comparison(
    comparison: Comparison, styles: Styles, trajectories: Trajectories
) -> Iterator[Section]:
    runs = comparison.of_solver(comparison.solvers[0])
    published = any(run.instance.published.value is not None for run in runs)
    if published or min(len(comparison.solvers), len(comparison.runs)) > 1:
        reached = targets(comparison, styles, trajectories)
        blocks = [*comparison.blocks(styles), *([reached] if reached else [])]
        yield Section(COMPARISON, [Panel(blocks)], comparison.note())


def _problems(
    finished: Mapping[str, Sequence[Run]],
    runs: Sequence[Run],
    styles: Styles,
    trajectories: Trajectories,
) -> Section:
    def weight(problem: str) -> tuple[int, object]:
        return len(finished[problem]), max(run.started for run in finished[problem])

    shown = sorted(sorted(finished, key=weight, reverse=True)[:MOST_PROBLEMS], key=natural)
    curves = sum(min(len({run.solver for run in finished[p]}), MOST_SERIES) for p in shown)
    points, seeds = min(_POINTS // curves, 240), max(_MOST_RUNS // curves, 3)
    entered = grouped(runs, lambda run: run.problem)
    panels = []
    for problem in shown:
        blocks: list[Block] = [leaderboards.standings(entered[problem])]
        if (grid := convergence(finished[problem], styles, trajectories, points, seeds)).charts:
            blocks.append(grid)
        blocks += allocation(finished[problem], styles, trajectories.unreadable)
        panels.append(Panel(blocks, problem))
    note = ""
    if len(shown) < len(finished):
        note = (
            f"Of {len(finished):,} problems, the {len(shown)} with the most runs are drawn. "
            "To see others, narrow the report with --where."
        )
    return Section("Problems" if len(shown) > 1 else "Problem", panels, note)


def _facts(runs: Sequence[Run]) -> list[tuple[str, str]]:
    stored = sum(run.reference is not None for run in runs)
    counts = {
        "run": len(runs) - stored,
        **({"stored result": stored} if stored else {}),
        "problem": len({run.problem for run in runs}),
        "solver": len({run.solver for run in runs}),
    }
    facts = [(f"{count:,}", noun + "s" * (count != 1)) for noun, count in counts.items()]
    for status, group in grouped((r for r in runs if not r.reference), lambda r: r.status).items():
        if status != "finished":
            facts.append((f"{len(group):,}", status))
    return facts
