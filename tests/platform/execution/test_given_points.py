"""Starts, bounds by node, and `evaluate`."""

import itertools
import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import wolfepack as wp
from problems import karate
from wolfepack.cli import app
from wolfepack.observer import Observer
from wolfepack.problems.making import make_problem
from wolfepack.problems.request import TrialRequest

STAR = nx.Graph([("hub", "ann"), ("hub", "bob"), ("hub", "cy"), ("ann", "bob")])


def star():
    return wp.Revenue(STAR, q=0.5), wp.Budget(2, 3, dimension=4)


def first_point(*problem, **options):
    points = []
    result = wp.solve(*problem, callback=lambda _, x: points.append(x), **options)
    return dict(zip(result.allocation().index, points[0], strict=True)), result


@pytest.mark.parametrize("solver", ["auto", "pga", "frank-wolfe"])
def test_a_start_is_matched_by_name_in_any_form(solver, tmp_path):
    given = pd.Series({"cy": 0.5, "ann": 2.0}, name="x").rename_axis("node")
    given.to_csv(tmp_path / "start.csv")
    for start in given, given.to_dict(), given.reset_index(), tmp_path / "start.csv":
        point, _ = first_point(*star(), solver, start=start)
        assert point == {"hub": 0, "ann": 2, "bob": 0, "cy": 0.5}


def test_an_earlier_result_is_a_start():
    earlier = wp.solve(*karate(), "shrunken-fw")
    later = wp.solve(*karate(), "frank-wolfe", start=earlier)
    assert later.trajectory["value"][0].as_py() == earlier.value <= later.value


def test_a_solver_that_cannot_use_a_start_says_so_and_keeps_its_guarantee():
    point, result = first_point(*star(), "shrunken-fw", start={"hub": 1})
    assert not any(point.values())
    assert "cannot use a start" in result.notices[0]
    assert result.guarantee == wp.solve(*star(), "shrunken-fw").guarantee


def test_an_infeasible_start_is_projected_and_an_unknown_name_is_shown():
    point, result = first_point(*star(), "pga", start={"hub": 2, "ann": 2})
    assert point == pytest.approx({"hub": 1.5, "ann": 1.5, "bob": 0, "cy": 0})
    assert "nearest feasible" in result.notices[0]
    with pytest.raises(wp.InputError, match=r"'hubb'.*'hub'"):
        wp.solve(*star(), start={"hubb": 1})


def test_bounds_by_node_fix_items_as_chosen_or_excluded(tmp_path):
    graph = nx.relabel_nodes(nx.gnm_random_graph(7, 12, seed=1), lambda node: f"n{node}")
    (tmp_path / "upper.csv").write_text("node,upper\nn3,0\n")
    limits = {"upper": tmp_path / "upper.csv", "lower": {"n0": 1, "n5": 1}, "budget": 3}
    problem = make_problem(TrialRequest(objective="max-cut", dataset=graph, **limits), Observer())
    result = wp.solve(problem.objective, problem.constraint, rounding=True, certify=True)
    others = [name for name in graph if name not in ("n0", "n5", "n3")]
    choices = itertools.chain([()], itertools.combinations(others, 1))
    best = max(nx.cut_size(graph, {"n0", "n5", *more}) for more in choices)
    chosen = result.allocation().rounded
    assert chosen[["n0", "n5", "n3"]].tolist() == [1, 1, 0]
    assert nx.cut_size(graph, set(chosen.index[chosen > 0])) == best <= result.upper_bound


def test_an_objective_reaches_as_far_as_its_highest_upper_bound():
    request = TrialRequest(
        objective="quadratic", dataset=-np.eye(3), upper=[1, 5, 2], constraint="box"
    )
    problem = make_problem(request, Observer())
    assert (problem.constraint.upper <= problem.objective.upper).all()


def test_an_allocation_gets_its_value_and_certified_share():
    found = wp.evaluate("revenue:q=0.5", {"hub": 2}, dataset=STAR, upper=2, budget=3)
    grid = (np.array(x) for x in itertools.product(np.linspace(0, 2, 5), repeat=4))
    best = max(star()[0].value(x) for x in grid if x.sum() <= 3)
    assert (found.value, found.feasible) == (pytest.approx(3 * (1 - 0.5**2)), True)
    assert 0.5 < found.certified <= found.value / best


@pytest.mark.parametrize(
    ("allocation", "limits", "violation"),
    [
        ({"hub": 2, "cy": 2}, {}, "it spends 4 of a budget of 3"),
        ({"cy": 2.5}, {}, "'cy' has 2.5, above its upper bound of 2"),
        ({"cy": -1}, {}, "'cy' has -1, below its lower bound of 0"),
        ({"cy": 1}, {"lower": {"bob": 1}}, "'bob' has 0, below its lower bound of 1"),
    ],
)
def test_an_infeasible_allocation_is_told_what_it_breaks(allocation, limits, violation):
    found = wp.evaluate("revenue", allocation, dataset=STAR, upper=2, budget=3, **limits)
    assert (found.feasible, found.violation, found.certified) == (False, violation, None)


def test_the_command_evaluates_a_file(tmp_path):
    (tmp_path / "plan.csv").write_text("node,x\n1,4\n33,6\n")
    arguments = ["evaluate", "revenue", "--dataset", "karate-club", "--budget", "10"]
    arguments += ["--allocation", str(tmp_path / "plan.csv")]
    expected = wp.evaluate("revenue", {"1": 4, "33": 6}, dataset="karate-club", budget=10)
    assert json.loads(CliRunner().invoke(app, [*arguments, "--json"]).stdout) == vars(expected)
    assert "It is feasible." in CliRunner().invoke(app, arguments).stdout


@pytest.mark.parametrize(("budget", "count"), [(None, 1), ("20%", 0)])
def test_a_default_budget_gets_a_notice(budget, count):
    problem = make_problem(
        TrialRequest(objective="max-cut", dataset=STAR, budget=budget), Observer()
    )
    assert sum("20%" in notice for notice in problem.notices) == count


@pytest.mark.parametrize("function", [wp.solve, wp.run])
def test_a_misspelled_argument_gets_the_near_match(function):
    with pytest.raises(TypeError, match="did you mean 'rounding'"):
        function(*star(), round=True)
