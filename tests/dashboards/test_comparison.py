"""The comparison of solvers over problems, on runs small enough to work out by hand."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from made_up import Runs
from wolfepack_dashboards.model import RankDiagram
from wolfepack_dashboards.published import Benchmark, Published, Reference
from wolfepack_dashboards.report import compose


@pytest.fixture
def runs(tmp_path):
    return Runs(tmp_path)


def table_of(report, title):
    return next(table for _, table in report.tables() if table.title == title)


def standings(report):
    table = table_of(report, "Mean ranks")
    titles = [column.title for column in table.columns]
    return {row[0]: dict(zip(titles, row, strict=True)) for row in table.rows}


def series_of(report, title):
    return {s.name: s for _, chart in report.charts() if chart.title == title for s in chart.series}


def has_diagram(report):
    return any(isinstance(figure, RankDiagram) for _, figure in report.figures())


@pytest.mark.parametrize(
    ("published", "value", "score"),
    [
        (Published(200), 180, 180),
        (Published(-200), -220, -220),
        (Published(100, scoring="cost", offset=1000), 890, 110),
        (Published(20, scoring="reciprocal"), -1 / 18, 18),
    ],
)
def test_the_gap_is_in_the_publishers_terms(runs, published, value, score):
    runs.add("mine", [value], problem="p", sweep="s")
    report = compose("", runs.table(), benchmarks=[Benchmark("s", {"p": published})])
    assert table_of(report, "Results").rows == [["p", published.value, pytest.approx(score)]]
    assert standings(report)["mine"]["Gap to published"] == pytest.approx(0.1)


def test_many_seeds_do_not_make_up_for_few_problems(runs):
    for problem in "pq":
        runs.add("a", [10], problem=problem)
        runs.add("b", [9], problem=problem)
    report = compose("", runs.table(copies=20))
    assert "Too few problems for a verdict: there are 2" in table_of(report, "Mean ranks").note
    assert not has_diagram(report)


def test_seeds_are_averaged_first_and_a_failed_one_ranks_last(runs):
    for problem in range(8):
        for seed, value in enumerate((100, 100, 40 - problem)):
            runs.add("erratic", [value], problem=f"p{problem}", seed=seed)
            runs.add("steady", [90], problem=f"p{problem}", seed=seed)
            status = "finished" if seed else "failed"
            runs.add("fragile", [100], problem=f"p{problem}", seed=seed, status=status)
    report = compose("", runs.table())
    ranks = {solver: row["Mean rank"] for solver, row in standings(report).items()}
    assert ranks == {"steady": 1, "erratic": 2, "fragile": 3}
    assert standings(report)["fragile"]["Failed"] == 8
    assert table_of(report, "Results").rows[0] == ["p0", 90, 80, "failed"]
    assert "it is better than erratic and fragile" in table_of(report, "Mean ranks").note
    assert has_diagram(report)


def test_targets_count_each_problem_once_however_many_seeds_it_has(runs):
    for seed in range(5):
        runs.add("a", [0, 100], problem="easy", seed=seed, sweep="s", calls=10)
    # Within 5%, which meets the targets of 10% and 6.3%.
    runs.add("a", [0, 0, 95], problem="hard", sweep="s", calls=100)
    known = dict.fromkeys(("easy", "hard"), Published(100))
    report = compose("", runs.table(), benchmarks=[Benchmark("s", known)])
    steps = series_of(report, "Targets reached by oracle call")["a"]
    assert steps.x[0] == 20
    assert steps.y[steps.x < 300] == pytest.approx(50)
    assert steps.y[steps.x > 300] == pytest.approx(50 + 50 * 2 / 21)


@pytest.mark.parametrize("verdict", ["feasible", "checked"])
def test_a_step_that_the_referee_refused_counts_nowhere(runs, verdict):
    for problem in "pq":
        runs.add("honest", [0, 50, 100], problem=problem)
        path = runs.add("cheat", [0, 999, 0, 0, 0, 100], problem=problem)["trajectory"]
        counts = pa.array([True, False, True, True, True, True])
        pq.write_table(pq.read_table(path).append_column(verdict, counts), path)
    report = compose("", runs.table())
    for title in ("Value by iteration", "Value by oracle call", "Value by time"):
        assert np.nanmax(series_of(report, title)["cheat"].y) == 100
    steps = series_of(report, "Targets reached by oracle call")["cheat"]
    assert not steps.y[steps.x < 6].any()
    profile = series_of(report, "Profile of oracle calls")["cheat"]
    assert profile.x[np.argmax(profile.y > 0)] == 2


def suite_of(runs, problems, stored):
    labels = [f"p{number}" for number in range(problems)]
    for label in labels:
        runs.add("mine", [0, 95], problem=label, sweep="s")
    references = [
        Reference(label, solver, (0, 1), value, 5, 50, ((1, 0.0), (50, value)))
        for label in labels
        for solver, value in stored.items()
    ]
    return [Benchmark("s", dict.fromkeys(labels, Published(100)), references)]


def test_stored_results_are_compared_by_calls_and_never_by_time(runs):
    benchmarks = suite_of(runs, 6, {"old": 100.0, "mine": 1.0})
    report = compose("", runs.table(), benchmarks=benchmarks)
    rows = standings(report)
    assert (rows["old"]["Calls"], rows["old"]["Time"], rows["old"]["Reached"]) == (50, None, 6)
    verdict = table_of(report, "Mean ranks").note
    assert "old ranks first and mine 2nd. At the 5% level mine is worse than old." in verdict
    assert rows["mine"]["Gap to published"] == pytest.approx(0.05), "a fresh run replaces its own"
    assert series_of(report, "Targets reached by oracle call")["old"].y[-1] == pytest.approx(100)
    for _, chart in report.charts():
        if "time" in chart.title:
            assert "old" not in [series.name for series in chart.series]


def test_the_best_stored_solvers_join_for_as_long_as_a_verdict_is_possible(runs):
    benchmarks = suite_of(runs, 9, {f"s{value}": float(value) for value in range(80, 90)})
    report = compose("", runs.table(), benchmarks=benchmarks)
    assert list(standings(report)) == ["mine", "s89", "s88", "s87"]
    assert has_diagram(report)
    assert len(set(report.colours.values())) == len(report.colours) == 4
    assert len(table_of(report, "Solvers").rows) == 11
