"""Absurd numbers get Wolfepack's own error, which names the option, before memory is taken."""

import math
import tracemalloc
import typing

import numpy as np
import pytest

import wolfepack as wp
from wolfepack.problems.constraints import CONSTRAINTS
from wolfepack.problems.listing import REGISTRIES
from wolfepack.problems.making import make_problem
from wolfepack.problems.request import TrialRequest
from wolfepack.registry.base import Registry
from wolfepack.registry.choices import Choice
from wolfepack.registry.generators import GENERATORS
from wolfepack.registry.objectives import OBJECTIVES, SET_FUNCTIONS
from wolfepack.registry.options import options_of
from wolfepack_machine import limits
from wolfepack_solvers.algorithms.bi_greedy import lottery
from wolfepack_solvers.constraints.groups import EqualRuns

GRAPH = "karate-club"
MEMORY = 2**24
"""The bytes that these tests say the machine has. A size that slips through then does no harm."""
VALUES = ["-1", "0", "nan", "inf", "1e13", "1e19", "1e300", "1" + "0" * 400]
MATRICES = {"a", "b", "file", "actions"}
"""Options that take a file of numbers, for which one number is no value."""
NEEDED_BY_NAME = {
    "multilinear": {"function": "cut"},
    "mean-field": {"function": "cut"},
    "influence": {"model": "ic"},
    "softmax": {"metric": "rbf"},
    "groups": {"count": "2"},
    "partition": {"count": "2"},
}
NEEDED_BY_OPTION = {"neighbours": {"metric": "rbf"}, "bandwidth": {"metric": "rbf"}}


@pytest.fixture
def small_machine(monkeypatch):
    monkeypatch.setattr(limits, "usable_memory", lambda: MEMORY)


def is_numeric(option):
    if option.name in MATRICES:
        return False
    kinds = {option.type, *typing.get_args(option.type)}
    return bool(option.layout or kinds & {int, float} or option.name in ("budget", "minimum"))


def numeric_options():
    for registry in REGISTRIES:
        for name, factory in registry.built_in.items():
            for option in filter(is_numeric, options_of(factory).values()):
                label = f"{registry.kind} {name}:{option.name}"
                yield pytest.param(registry, name, option.name, id=label)


def problem(**settings):
    return make_problem(TrialRequest(**settings), wp.Observer())


def build(registry, name, option, value):
    options = {**NEEDED_BY_NAME.get(name, {}), **NEEDED_BY_OPTION.get(option, {}), option: value}
    listed = ",".join(f"{key}={each}" for key, each in options.items())
    text = f"{name}:{listed}"
    if registry is SET_FUNCTIONS:
        problem(objective=f"multilinear:function={name},{listed}", dataset=GRAPH)
    elif registry is OBJECTIVES:
        dataset = None if name == "random-quadratic" else GRAPH
        problem(objective=text, dataset=dataset)
    elif registry is CONSTRAINTS:
        problem(objective="revenue", dataset=GRAPH, constraint=text)
    elif registry is GENERATORS:
        wp.load_matrix(text)
    else:
        registry.build(Choice.parse(text))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.usefixtures("small_machine")
@pytest.mark.parametrize(("registry", "name", "option"), list(numeric_options()))
def test_any_number_builds_or_is_refused_under_its_options_name(registry, name, option):
    blamed = {}
    for value in VALUES:
        try:
            build(registry, name, option, value)
        except wp.InputError as error:
            blamed[value] = error.option
    assert blamed == dict.fromkeys(blamed, option)
    assert "nan" in blamed


@pytest.mark.usefixtures("small_machine")
@pytest.mark.parametrize(
    ("option", "call"),
    [
        ("width", lambda: wp.Deep(GRAPH, width=10**5)),
        ("width", lambda: wp.Deep(GRAPH, width=1000, depth=5)),
        ("products", lambda: wp.TrialRevenue(GRAPH, products=10**4)),
        ("advertisers", lambda: wp.BudgetAllocation(GRAPH, advertisers=10**4)),
        ("dimension", lambda: wp.RandomQuadratic(dimension=1000)),
        ("dimension", lambda: wp.RandomQuadratic(dimension=10**6, density=0)),
        ("dimension", lambda: wp.Box(1, dimension=10**13)),
        ("dimension", lambda: wp.Budget(1, "5%", dimension=10**13)),
        ("dimension", lambda: wp.Simplex(10**7)),
        ("dimension", lambda: wp.MinimumSpend(1, 5, 1, dimension=10**7)),
        ("dimension", lambda: wp.Separable("sqrt", 10**13)),
        ("dimension", lambda: wp.Activation(0.5, 10**13)),
        ("dimension", lambda: wp.Multilinear(len, dimension=10**13)),
        ("count", lambda: wp.GroupBudgets(EqualRuns(10**8, 10**7), 1)),
        ("levels", lambda: wp.CoordinateGreedy(levels=10**6)),
        ("items", lambda: wp.load_matrix("random-kernel:items=1000")),
        ("columns", lambda: wp.load_matrix("random-matrix:columns=1e6")),
        ("nodes", lambda: wp.load_graph("powerlaw:nodes=1e6,edges=10")),
        ("scale", lambda: wp.load_graph("rmat:scale=20,edge_factor=1")),
    ],
)
def test_a_size_beyond_memory_is_refused_before_any_is_taken(option, call):
    wp.load_graph(GRAPH)
    tracemalloc.start()
    try:
        with pytest.raises(wp.InputError, match=r"needs about [\d,.]+ [GM]iB of memory") as refusal:
            call()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert refusal.value.option == option
    assert peak < MEMORY


@pytest.mark.usefixtures("small_machine")
def test_a_cascade_is_refused_once_its_first_sets_show_their_size():
    spread = wp.Influence(GRAPH, model="ic", samples=10**6)
    with pytest.raises(wp.InputError, match="samples=1,000,000 needs about") as refusal:
        wp.solve(spread, wp.Budget(1, 2, dimension=34))
    assert refusal.value.option == "samples"


@pytest.mark.usefixtures("small_machine")
def test_bi_greedy_is_refused_only_for_the_levels_that_it_really_pairs():
    box = wp.Box(1, dimension=34)
    assert wp.solve(wp.MaxCut(GRAPH), box, wp.BiGreedy(levels=20_000)).value > 0
    levels = np.linspace(0, 1, 5001)
    with pytest.raises(wp.InputError, match="levels=5,000 needs about"):
        lottery(levels, 1 - levels)


@pytest.mark.usefixtures("small_machine")
def test_a_box_that_would_fit_on_shards_is_refused_only_when_solved_in_this_process():
    box = wp.Box(1, dimension=10**6)
    with pytest.raises(wp.InputError, match="dimension=1,000,000 needs about"):
        wp.solve(wp.Multilinear(len, dimension=10**6), box, "stochastic-fw:iterations=1")


@pytest.mark.parametrize("number", [-1, math.nan, 10**400], ids=["-1", "nan", "10^400"])
@pytest.mark.parametrize(
    "setting",
    ["seed", "upper", "budget", "iterations", "time_limit", "call_limit", "shards", "threads"],
)
def test_a_request_refuses_an_absurd_number_under_its_settings_name(setting, number):
    with pytest.raises(wp.InputError) as refusal:
        TrialRequest(**{setting: number})
    assert refusal.value.option == setting


@pytest.mark.parametrize(
    ("option", "call"),
    [
        ("threads", lambda: TrialRequest(threads=10**6)),
        ("shards", lambda: TrialRequest(shards=10**6)),
        ("trials", lambda: wp.check("pga", trials=10**13)),
        ("trials", lambda: wp.check("revenue", GRAPH, trials=10**13)),
        ("depth", lambda: wp.Deep(GRAPH, depth=1000)),
        ("samples", lambda: wp.Multilinear(len, dimension=3, samples=10**13)),
    ],
)
def test_a_count_that_no_machine_could_serve_is_refused(option, call):
    with pytest.raises(wp.InputError, match=f"{option} must be at most") as refusal:
        call()
    assert refusal.value.option == option


def test_a_call_limit_beyond_any_count_is_as_good_as_none(tmp_path):
    job = {"budget": 5, "workspace": tmp_path, "wait": False}
    assert wp.run("revenue", GRAPH, "pga", call_limit=10**20, **job)[0].status == "finished"


@pytest.mark.parametrize("upper", [1e307, [1e307] * 33 + [1e308]])
def test_bounds_whose_cost_overflows_have_a_budget_but_no_percentage(upper):
    assert wp.Budget(upper, "5", dimension=34).budget == 5
    with pytest.raises(wp.InputError, match="cannot be a percentage"):
        wp.Budget(upper, "5%", dimension=34)


def test_a_solver_takes_a_seed_of_any_size():
    assert wp.BiGreedy(seed=2**100).seed == 2**100


def test_memory_that_runs_out_in_building_is_an_input_error(monkeypatch):
    def greedy_for_memory():
        raise MemoryError

    monkeypatch.setattr(Registry, "_all", [])
    registry = Registry("objective", wp.Objective, {"vast": greedy_for_memory})
    with pytest.raises(wp.InputError, match="not enough memory to make vast"):
        registry.build(Choice.parse("vast"))


def test_memory_that_runs_out_in_solving_is_an_input_error():
    class Vast(wp.Objective):
        dimension = 2

        def evaluate(self, x):
            raise MemoryError

    with pytest.raises(wp.InputError, match="not enough memory to solve"):
        wp.solve(Vast(), wp.Box([1, 1]), "frank-wolfe")
