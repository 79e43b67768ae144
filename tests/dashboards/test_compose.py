"""The figures in a report, against runs small enough to work out by hand."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from made_up import Runs, scaling_study, step_size_sweep
from wolfepack_dashboards.labels import method, without
from wolfepack_dashboards.model import Table
from wolfepack_dashboards.report import MOST_PROBLEMS, compose
from wolfepack_dashboards.styles import COLOURS


@pytest.fixture
def runs(tmp_path):
    return Runs(tmp_path)


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    return step_size_sweep(tmp_path_factory.mktemp("sweep"))


def rows_of(report, title):
    """The first table whose title, or else whose section's, starts so."""
    table = next(
        block
        for section in report.sections
        for panel in section.panels
        for block in panel.blocks
        if isinstance(block, Table) and (block.title or section.title).startswith(title)
    )
    return [dict(zip((c.title for c in table.columns), row, strict=True)) for row in table.rows]


def series_of(report, title):
    chart = next(chart for _, chart in report.charts() if chart.title == title)
    return {series.name: series for series in chart.series}


def height(steps, x):
    return steps.y[np.searchsorted(steps.x, x, side="right") - 1]


def test_a_sweep_gets_every_part(sweep):
    report = compose("sweep", sweep.table())
    assert {chart.title for _, chart in report.charts()} == {
        *("Value by iteration", "Value by oracle call", "Value by time", "Gap"),
        *("Distance from the best", "How the budget is spread"),
        *("Quality by budget", "Value by budget", "Quality by solver.scale"),
        *("Profile of quality", "Profile of oracle calls", "Profile of time"),
        *("Targets reached by oracle call", "Targets reached by time"),
    }
    leaders = rows_of(report, "Solvers")
    assert [row["Solver"] for row in leaders[:2]] == ["pga:scale=10", "two-phase"]
    assert [row["Below best"] for row in leaders[:4]] == pytest.approx([0, 0.005, 0.1, 0.3])
    [failure] = rows_of(report, "Unfinished")
    assert (failure["Solver"], failure["Error"]) == ("mine.py:Bold", "It gave a NaN.")
    assert len(rows_of(report, "All runs")) == 17


def test_a_band_is_the_range_over_seeds_and_a_short_run_keeps_its_last_value(runs):
    runs.add("a", [0, 2, 4, 6], seed=0)
    runs.add("a", [0, 4], seed=1)
    runs.add("a", [0, 100], seed=2, status="failed")
    curve = series_of(compose("", runs.table()), "Value by iteration")["a"]
    assert list(curve.y) == [0, 3, 4, 5]
    assert np.array_equal(curve.band, [[0, 2, 4, 4], [0, 4, 4, 6]])


def test_each_curve_has_its_own_axis(runs):
    runs.add("a", [1, 2, 3], calls=5, pace=2.0)
    report = compose("", runs.table())
    calls, time = (series_of(report, f"Value by {x}")["a"] for x in ("oracle call", "time"))
    assert (calls.x[0], calls.x[-1], time.x[-1]) == (5, 15, 6)
    assert np.interp(10, calls.x, calls.y) == np.interp(4, time.x, time.y) == pytest.approx(2)


def test_a_restart_shows_by_iteration_but_not_by_cost(runs):
    runs.add("a", [0, 5, 0, 3], value=5.0)
    report = compose("", runs.table())
    assert list(series_of(report, "Value by iteration")["a"].y) == [0, 5, 0, 3]
    assert list(series_of(report, "Value by oracle call")["a"].y) == [0, 5, 5, 5]


def test_costs_far_apart_get_a_logarithmic_axis(runs):
    runs.add("quick", [0, 1])
    runs.add("slow", [0, 1], pace=10.0)
    logs = {chart.title: chart.x.log for _, chart in compose("", runs.table()).charts()}
    assert (logs["Value by time"], logs["Value by oracle call"]) == (True, False)


def test_a_long_trajectory_is_thinned_but_its_best_step_still_counts(runs):
    values = np.linspace(0, 50, 300_001)
    values[123_457] = 90
    runs.add("a", values)
    runs.add("b", [100])
    report = compose("", runs.table())
    curve = series_of(report, "Value by iteration")["a"]
    assert len(curve.x) < 300
    assert (curve.x[-1], curve.y[-1]) == (300_000, 50)
    assert series_of(report, "Distance from the best")["a"].y[-1] == pytest.approx(10)


def test_runs_are_compared_within_their_instance_even_below_zero(runs):
    for instance, a, b in (("first", -10, -11), ("second", 1000, 700)):
        runs.add("a", [a], instance=instance)
        runs.add("b", [b], instance=instance)
    standings = rows_of(compose("", runs.table()), "Leaderboard")
    assert [row["Below best"] for row in standings] == pytest.approx([0, 0.2])


def test_a_bound_is_shared_on_its_instance_and_nowhere_else(runs):
    runs.add("a", [0, 90], upper_bound=150.0, bound="cheap")
    runs.add("b", [0, 80], upper_bound=100.0, bound="tight")
    runs.add("c", [0, -5])
    runs.add("d", [0, 70], instance="another")
    report = compose("", runs.table())
    certified = {row["Solver"]: row["Certified"] for row in rows_of(report, "Leaderboard")}
    assert certified == {"a": 0.9, "b": 0.8, "c": None, "d": None}
    assert report.sections[0].panels[0].blocks[0].note == "Upper bound: tight"


@pytest.mark.parametrize(("bound", "drawn"), [(110.0, True), (1000.0, False)])
def test_a_loose_bound_does_not_flatten_the_curves(runs, bound, drawn):
    runs.add("a", [0, 100], upper_bound=bound)
    assert ("upper bound" in series_of(compose("", runs.table()), "Value by iteration")) == drawn


def test_profiles_count_the_cost_of_first_reaching_the_target(runs):
    runs.add("a", [0, 100, 100, 100, 100, 100], problem="p")
    runs.add("b", [0, 0, 0, 0, 0, 99.5], problem="p")
    runs.add("a", [0, 50], problem="q")
    runs.add("b", [0, 100], problem="q")
    runs.add("a", [0, 1], problem="alone")
    report = compose("", runs.table())
    calls, quality = (series_of(report, f"Profile of {x}") for x in ("oracle calls", "quality"))
    assert [height(calls["a"], ratio) for ratio in (1, 1000)] == [50, 50]
    assert [height(calls["b"], ratio) for ratio in (1, 2.9, 3)] == [50, 50, 100]
    assert [height(quality["b"], percent) for percent in (0.4, 0.6)] == [50, 100]
    assert [height(quality["a"], percent) for percent in (49, 51)] == [50, 100]


def test_sensitivity_follows_a_parameter_in_numeric_order(sweep):
    report = compose("", sweep.table())
    scale = series_of(report, "Quality by solver.scale")["pga"]
    assert (list(scale.x), scale.y) == ([0.1, 1, 10], pytest.approx([30, 10, 0]))
    budget = series_of(report, "Value by budget")["pga:scale=10"]
    assert (list(budget.x), budget.y) == ([5, 10], [1000, 2000])


def test_values_on_two_datasets_are_not_averaged(runs):
    for dataset, size in (("small", 1), ("large", 1000)):
        for budget in (1, 2):
            swept = {"dataset": dataset, "budget": budget}
            runs.add("a", [size * budget], problem=str(swept), parameters=swept)
    report = compose("", runs.table())
    assert series_of(report, "Value by budget, dataset=large")["a"].y == [1000, 2000]
    assert series_of(report, "Value by dataset, budget=2")["a"].y == [2000, 2]


def test_ticks_show_the_part_of_a_name_that_differs(runs):
    for size in (100, 150):
        runs.add("a", [1], parameters={"dataset": f"powerlaw:seed=1,nodes={size}"})
    chart = next(c for _, c in compose("", runs.table()).charts() if "dataset" in c.title)
    assert chart.x.title == "dataset powerlaw:seed=1,…"
    assert chart.x.ticks == [(0, "nodes=100"), (1, "nodes=150")]


def test_a_solver_has_one_colour_throughout(sweep):
    report = compose("", sweep.table())
    drawn = [s for _, chart in report.charts() for s in chart.series if s.name in report.colours]
    assert len(drawn) > 40
    assert all(series.style.colour == report.colours[series.name] for series in drawn)
    assert len(set(report.colours.values()) & set(COLOURS)) == 5


def test_among_many_settings_every_method_is_drawn_and_can_be_told_apart(runs):
    for scale in range(30):
        runs.add(f"pga:step=sqrt,scale={scale}", [0, 100 + scale])
    runs.add("two-phase", [0, 1])
    curves = series_of(compose("", runs.table()), "Value by iteration")
    assert {"two-phase", "pga:step=sqrt,scale=29"} <= curves.keys()
    assert len({curve.style for curve in curves.values()}) == len(curves) == 6
    assert len({curve.style.colour for curve in curves.values()}) == 2


def test_options_are_found_after_a_plug_ins_own_colon():
    assert method("my.py:Heavy:rule=fast,beta=0.9") == "my.py:Heavy:rule=fast"
    assert without("my.py:Heavy:beta=0.9", "beta") == method("my.py:Heavy") == "my.py:Heavy"


def test_the_allocation_finds_the_largest_amounts_anywhere_in_a_long_solution(runs):
    x, other = np.zeros(250_000), np.arange(250_000.0)
    x[[249_999, 7, 100_000, 65_536]] = 8, 4, 4, 6
    runs.add("best", [2], x=x, rounded=np.ceil(x / 5))
    runs.add("other", [1], x=other)
    report = compose("", runs.table())
    assert [list(row.values()) for row in rows_of(report, "Who got what")] == [
        ["249999", 8, 2, 249_999],
        ["65536", 6, 2, 65_536],
        ["7", 4, 1, 7],
        ["100000", 4, 1, 100_000],
    ]
    spread = series_of(report, "How the budget is spread")["best"]
    assert [height(spread, rank) for rank in (0.5, 1.5, 3.5, 4.5)] == [8, 6, 4, 0]


def test_lost_and_damaged_files_cost_only_their_curves(runs):
    Path(runs.add("lost", [0, 3])["trajectory"]).unlink()
    Path(runs.add("damaged", [0, 2])["solution"]).write_text("not Parquet")
    report = compose("", runs.table())
    assert "2 runs" in report.note
    assert list(series_of(report, "Value by iteration")) == ["damaged"]
    assert list(series_of(report, "Who got what")) == ["lost"]
    assert len(rows_of(report, "Leaderboard")) == 2


def test_runs_that_all_failed_still_get_a_report(runs):
    runs.add("a", [], x=[], status="failed", error="Out of memory.")
    runs.add("b", [1], status="interrupted")
    report = compose("", runs.table())
    assert [section.title for section in report.sections] == ["Unfinished runs", "All runs"]


def test_a_budget_of_nothing_gets_no_empty_chart(runs):
    runs.add("a", [0, 0], x=[0.0, 0.0], upper_bound=0.0)
    report = compose("", runs.table())
    assert {chart.title.split()[0] for _, chart in report.charts()} == {"Value", "Gap"}
    assert rows_of(report, "Leaderboard")[0]["Below best"] == 0


def test_a_random_search_lists_every_problem_and_draws_some(runs):
    row = runs.add("a", [0, 1])
    runs.rows = [
        row | {"problem": f"q={i}", "instance": str(i), "parameters": f'{{"objective.q": {i}}}'}
        for i in range(300)
    ]
    report = compose("", runs.table())
    assert len(rows_of(report, "The best on each problem")) == 300
    assert len(report.sections[1].panels) == MOST_PROBLEMS
    assert "--where" in report.sections[1].note
    dots = series_of(report, "Value by objective.q")["a"]
    assert (dots.shape, len(dots.x)) == ("points", 300)


def test_memory_does_not_hold_the_trajectories(runs):
    runs.add("a", np.arange(1000))
    peaks = []
    for copies in (1, 20, 200):
        table = runs.table(copies)
        tracemalloc.start()
        compose("", table)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    # One trajectory is 48 kB.
    assert (peaks[2] - peaks[1]) / 180 < 3000


def test_scaling_marks_projections_and_crowded_points():
    report = compose("", studies=scaling_study(dataset="graph"))
    speed_up = series_of(report, "Strong scaling: speed-up")
    assert {name: series.x for name, series in speed_up.items()} == {
        "graph": [1, 2, 4],
        "graph (projection)": [16, 64],
        "more shards than cores": [4],
        "ideal": [1, 2, 4, 16, 64],
    }
    assert speed_up["ideal"].y == pytest.approx([1, 2, 4, 16, 64])
    assert series_of(report, "Weak scaling: efficiency")["growing graph"].x == [1, 2, 4]
    breakdown = next(chart for _, chart in report.charts() if "breakdown" in chart.title)
    measured = [series.y for series in breakdown.series if not series.projected]
    assert np.array(measured)[:, 0] == pytest.approx(np.array([80, 0, 1, 4]) / 0.85)
    kinds = [row["Kind"] for row in rows_of(report, "Points")[1:4]]
    assert kinds == ["measured", "measured*", "projection"]
