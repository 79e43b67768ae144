"""`auto` on slices, resumed, from a start, under limits, and when a stage breaks down."""

import itertools

import numpy as np
import pytest

import wolfepack
from problems import example, karate
from wolfepack import Auto, solve
from wolfepack_solvers.algorithms.search import quadratics
from wolfepack_solvers.errors import NumericalError, RunError
from wolfepack_solvers.numerics.blocks import use_block_size
from wolfepack_solvers.numerics.blockwise import space_of
from wolfepack_solvers.objectives.base import Wrapper
from wolfepack_solvers.sharding.local import local_space

from .test_states import CONSTRAINTS, GRAPH, SIZE, facts, stored


class Counted(Wrapper):
    def __init__(self, inner):
        super().__init__(inner)
        self.calls = [0]

    def evaluate(self, x):
        self.calls[0] += 1
        return self.inner.evaluate(x)

    def value(self, x):
        self.calls[0] += 1
        return self.inner.value(x)

    def charge(self, calls):
        self.calls[0] += calls


@pytest.mark.parametrize(
    ("make", "limits", "large"),
    [
        (wolfepack.Revenue, "costs", True),
        (wolfepack.Revenue, "groups", False),
        (wolfepack.MaxCut, "partition", True),
        (wolfepack.SetCover, "partition", False),
        (wolfepack.Influence, "budget", True),
    ],
)
def test_slices_change_no_bit_and_a_large_problem_gathers_nothing(make, limits, large, monkeypatch):
    monkeypatch.setattr("wolfepack_solvers.algorithms.search.heavy_ball._LONGEST", 24)
    if large:
        monkeypatch.setattr(quadratics, "LARGEST", 0)
    objective, solver = make(GRAPH), Auto(4)
    with use_block_size(16):
        constraint = CONSTRAINTS[limits]()
        expected = [facts(step) for step in solver.steps(objective, constraint)]
        for shards in (2, 5):
            space = local_space(objective.workloads(), SIZE, shards)
            sliced = constraint.on_slices(space)
            steps = list(solver.steps(objective, sliced))
            solver.guarantee(objective, sliced)
            assert not (large and space.gathers)
            assert all(space_of(step.x) for step in steps)
            assert [facts(step) for step in steps] == expected


@pytest.mark.parametrize("endless", [False, True])
@pytest.mark.parametrize(
    ("text", "dataset", "limits"),
    [
        ("revenue", "florentine-families", None),
        ("max-cut", "florentine-families", "box"),
        ("stability", "florentine-families", None),
        ("set-cover", "florentine-families", None),
        ("max-coverage", "random-matrix:rows=5,density=0.5", None),
        ("multilinear:function=cut,samples=64", "florentine-families", None),
        ("multilinear:function=facility-location", "random-matrix:rows=3,density=0.5", None),
    ],
)
def test_it_goes_on_from_a_step_with_the_same_bits_and_calls(text, dataset, limits, endless):
    problem = example(text, dataset, limits)
    objective, constraint = Counted(problem.objective), problem.constraint
    solver, run = Auto(6), []
    objective.prepare()
    length = len(list(solver.steps(objective, constraint))) + 3
    solver = solver.open_ended() if endless else solver
    objective.prepare()
    for step in itertools.islice(solver.steps(objective, constraint), length):
        state = step.state and (stored(step.state), objective.random_state())
        run.append(((facts(step), step.guaranteed, objective.calls[0]), state))
    assert (len(run) == length) == endless
    places = [k for k, (_, state) in enumerate(run) if state]
    # The ends of stages, where a mistake is likeliest, and some steps within them.
    turns = [k for k in places[:-1] if run[k][0][0][0][-1] != run[k + 1][0][0][0][-1]]
    for k in {*turns, *places[:: len(places) // 4 + 1], *places[-2:]}:
        (*_, objective.calls[0]), (state, stream) = run[k]
        objective.restore(stream)
        expected = [each for each, _ in run[k + 1 : k + 9]]
        rest = itertools.islice(solver.resume(objective, constraint, state), len(expected))
        assert [(facts(step), step.guaranteed, objective.calls[0]) for step in rest] == expected


@pytest.mark.parametrize(
    "text", ["revenue", "influence", "max-coverage", "multilinear:function=cut"]
)
def test_it_begins_at_a_start_and_keeps_its_guarantee(text):
    problem = example(text, "florentine-families")
    start = problem.constraint.project(np.linspace(0, 1, 15))
    pair = problem.objective, problem.constraint.starting_at(start)
    steps = list(Auto(5).steps(*pair))
    assert np.array_equal(steps[0].x, start)
    assert steps[-1].value > steps[0].value
    assert Auto().guarantee(*pair) == Auto().guarantee(problem.objective, problem.constraint)


def sparse_cut():
    problem = example("max-cut", "powerlaw:nodes=1500,edges=6000", "box")
    return problem.objective, problem.constraint


def test_more_iterations_and_a_larger_limit_buy_a_better_answer():
    problem = sparse_cut()
    short = solve(*problem, Auto(1))
    assert solve(*problem, Auto(10)).value > short.value
    limited = solve(*problem, Auto(1), call_limit=2 * short.oracle_calls)
    assert limited.stopped == "call-limit"
    assert limited.value > short.value
    assert limited.guarantee.ratio == short.guarantee.ratio == 0.5


def test_under_a_limit_it_stops_at_a_proof_of_optimality():
    ring = wolfepack.MaxCut(np.roll(np.eye(30), 1, 0) + np.roll(np.eye(30), -1, 0))
    result = solve(ring, wolfepack.Box(1, dimension=30), call_limit=10**7, certify=True)
    assert (result.value, result.stopped) == (30, "optimal")
    concave = wolfepack.Quadratic(-np.diag([1.0, 50.0]), linear=[0.3, 9])
    assert solve(concave, wolfepack.Box([1, 1]), call_limit=10**7).oracle_calls < 200


def test_a_long_search_of_a_small_problem_records_few_steps():
    problem = example("softmax", "random-kernel:items=14", "simplex")
    pair = problem.objective, problem.constraint
    planned = solve(*pair, Auto(5))
    limited = solve(*pair, Auto(5), call_limit=planned.oracle_calls + 1500)
    assert limited.stopped == "call-limit"
    assert limited.iterations < planned.iterations + 100


@pytest.mark.parametrize("error", [RunError, NotImplementedError, np.linalg.LinAlgError])
def test_a_projection_that_fails_costs_little(error):
    class Unprojectable(wolfepack.Polytope):
        def project(self, y):
            raise error("no projection")

    objective, rows = (
        wolfepack.RandomQuadratic(dimension=14),
        np.random.default_rng(0).random((3, 14)),
    )
    sound, result = (
        solve(objective, kind(rows, 2), Auto(20)) for kind in (wolfepack.Polytope, Unprojectable)
    )
    assert result.value >= 0.999 * sound.value
    assert result.guarantee == sound.guarantee


def test_a_singular_kernel_is_stepped_around():
    # Items 0 and 1 are the same, so a set with both is worth −∞. The best set has one, and item 2.
    kernel = wolfepack.Softmax(np.array([[4.0, 4, 0], [4, 4, 0], [0, 0, 3]]), ridge=0)
    result = solve(kernel, wolfepack.Box(1, dimension=3), rounding=True)
    assert result.value == pytest.approx(np.log(12), rel=1e-4)
    assert result.rounded.value == pytest.approx(np.log(12))


def test_a_guarantee_whose_stage_failed_is_not_claimed(monkeypatch):
    def fail(*_):
        raise NumericalError("broken")

    expected = solve(*karate(), Auto(10))
    monkeypatch.setattr(wolfepack.ShrunkenFrankWolfe, "vertices", fail)
    result = solve(*karate(), Auto(10))
    assert result.value == pytest.approx(expected.value)
    assert expected.guarantee.ratio
    assert result.guarantee.ratio is None


@pytest.mark.parametrize(("error", "message"), [(NumericalError, "broken"), (KeyError, "broken")])
def test_an_objective_that_never_works_fails_the_run(error, message):
    class Broken(wolfepack.Objective):
        dimension = 2

        def evaluate(self, x):
            raise error("broken")

    with pytest.raises(error, match=message):
        list(Auto().open_ended().steps(Broken(), wolfepack.Box([1, 1])))
