"""Solvers give the same bits on any slices, and when resumed from the state of any step."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pytest

import wolfepack
from problems import fitting, karate
from wolfepack.registry.choices import Choice
from wolfepack.registry.solvers import SOLVERS, STEP_RULES
from wolfepack_solvers.algorithms.ascent import ascend
from wolfepack_solvers.numerics.blocks import use_block_size
from wolfepack_solvers.numerics.blockwise import beside, space_of
from wolfepack_solvers.objectives.base import Wrapper
from wolfepack_solvers.sharding.local import local_space

SIZE = 60
GRAPH = wolfepack.load_graph(f"powerlaw:nodes={SIZE},edges=200")
COSTS, GROUPS = np.random.default_rng(0).integers(0, 4, (2, SIZE))
CONSTRAINTS = {
    "box": lambda: wolfepack.Box(1 + GROUPS),
    "budget": lambda: wolfepack.Budget(3, 20.5, dimension=SIZE),
    "costs": lambda: wolfepack.Budget(1 + GROUPS, "15%", weights=COSTS),
    "groups": lambda: wolfepack.GroupBudgets(GROUPS, "20%"),
    "partition": lambda: wolfepack.PartitionMatroid(np.arange(SIZE) // 3),
}
SLICED = [
    name for name in SOLVERS.names() if name != "auto" and SOLVERS.find(name)().runs_on_slices
]
RULED = [
    f"{solver}:step={rule}"
    for solver in ("nonconvex-fw", "pga")
    for rule in STEP_RULES.names()
    if solver != "pga" or not STEP_RULES.find(rule).needs_segment
] + ["two-phase:inner=pga", "submodular-fw:alpha=0.9,delta=1"]
RESUMABLE = [name for name in SOLVERS.names() if name != "auto" and SOLVERS.find(name)().resumable]


class Counted(Wrapper):
    calls = 0

    def evaluate(self, x):
        self.calls += 1
        return self.inner.evaluate(x)


def build(text, iterations):
    return SOLVERS.build(Choice.parse(text), {"iterations": iterations}).product


def facts(step):
    return [
        (np.asarray(each.x).tobytes(), each.value, each.gap, each.step_size, each.phase)
        for each in (step, step.answer)
    ] + [step.stop, step.bound]


def stored(state, like=None):
    """As a checkpoint gives it back: copies of plain things, with vectors held as `like` is."""
    if isinstance(state, Mapping):
        return {key: stored(value, like) for key, value in state.items()}
    if isinstance(state, np.ndarray) or space_of(state):
        array = np.array(state)
        return beside(array, like) if space_of(like) and array.shape == like.shape else array
    assert state is None or isinstance(state, int | float | str)
    return state


def test_the_solvers_that_scale_say_so():
    expected = {"frank-wolfe", "nonconvex-fw", "submodular-fw", "shrunken-fw", "nonmonotone-fw"}
    assert expected | {"stochastic-fw", "two-phase", "pga", "boosted-pga"} <= set(SLICED)
    assert {"aided-fw", "nonmonotone-pga", "parallel-double-greedy"} <= set(SLICED)
    assert set(SLICED) <= set(RESUMABLE)


@pytest.mark.parametrize(
    ("text", "limits"),
    [(name, limits) for name in SLICED for limits in CONSTRAINTS]
    + [(text, [*CONSTRAINTS][k % 5]) for k, text in enumerate(RULED)],
)
def test_slices_change_no_bit(text, limits):
    objective, solver = wolfepack.Revenue(GRAPH, q=0.5), build(text, 3)
    with use_block_size(16):
        objective, constraint = fitting(solver, objective, CONSTRAINTS[limits]())
        expected = [facts(step) for step in solver.steps(objective, constraint)]
        # There are four blocks, so five shards leave a slice empty.
        for shards in (1, 2, 3, 5):
            space = local_space(objective.workloads(), SIZE, shards)
            sliced = constraint.on_slices(space)
            steps = list(solver.steps(objective, sliced))
            solver.guarantee(objective, sliced)
            assert space.gathers == 0
            assert all(space_of(step.x) for step in steps)
            assert [facts(step) for step in steps] == expected


@pytest.mark.parametrize(
    ("name", "most"), [("shrunken-fw", 2), ("frank-wolfe", 3), ("two-phase", 3), ("pga", 4)]
)
def test_a_step_on_slices_takes_few_rounds(name, most):
    objective = wolfepack.Revenue(GRAPH, q=0.5)
    with use_block_size(16):
        space = local_space(objective.workloads(), SIZE, 2)
        steps = build(name, 9).steps(objective, CONSTRAINTS["budget"]().on_slices(space))
        assert np.median(np.diff([space.rounds for _ in steps])) <= most


def assert_resumes_from_every_step(objective, steps, resume):
    counted, run = Counted(objective), []
    objective.prepare()
    for step in steps(counted):
        run.append((facts(step), counted.calls, stored(step.state), objective.random_state()))
    assert len(run) > 2
    for k, (_, counted.calls, state, stream) in enumerate(run):
        objective.prepare()
        objective.restore(stream)
        rest = [(facts(step), counted.calls) for step in resume(counted, state)]
        assert rest == [each[:2] for each in run[k + 1 :]]


@pytest.mark.parametrize(
    ("text", "noisy"),
    [(text, False) for text in RESUMABLE + RULED]
    + [(text, True) for text in ("stochastic-fw", "boosted-pga", "pga:step=sqrt", "two-phase")],
)
def test_a_run_goes_on_from_any_step_with_the_same_bits_and_calls(text, noisy):
    (objective, constraint), solver = karate(), build(text, 6)
    if noisy:
        cover = wolfepack.SetCover(wolfepack.load_graph("karate-club"))
        objective = wolfepack.Multilinear(cover, samples=4)
        constraint = wolfepack.Budget(1, 3, dimension=34)
        assert objective.properties.noisy
    objective, constraint = fitting(solver, objective, constraint)
    assert_resumes_from_every_step(
        objective,
        lambda f: solver.steps(f, constraint),
        lambda f, state: solver.resume(f, constraint, state),
    )


def test_spectral_ascent_goes_on_from_any_step():
    objective, constraint = karate()
    x = constraint.start()
    assert_resumes_from_every_step(
        objective,
        lambda f: ascend(f, constraint, x, 12),
        lambda f, state: ascend(f, constraint, x, 12, state),
    )


@pytest.mark.parametrize("name", SLICED)
def test_a_state_from_some_slices_goes_on_in_others(name):
    objective, solver = wolfepack.Revenue(GRAPH, q=0.5), build(name, 3)
    with use_block_size(16):
        objective, constraint = fitting(solver, objective, CONSTRAINTS["costs"]())
        two, three = (
            constraint.on_slices(local_space(objective.workloads(), SIZE, n)) for n in (2, 3)
        )
        steps = list(solver.steps(objective, two))
        rest = list(solver.resume(objective, three, stored(steps[-3].state, three.upper)))
        assert space_of(three.upper).gathers == 0
        assert [*map(facts, rest)] == [*map(facts, steps[-2:])]


def test_a_users_change_withdraws_what_the_shipped_class_promised():
    class Twice(wolfepack.FrankWolfe):
        def steps(self, objective, constraint):
            yield from super().steps(objective, constraint)

    class Other(wolfepack.ShrunkenFrankWolfe):
        def vertices(self, objective, constraint):
            return lambda k, x, gradient: constraint.upper

    @dataclass(frozen=True)
    class Half(wolfepack.Constant):
        def size(self, path):
            return 0.5

    for solver in (Twice(), Other(), wolfepack.TwoPhase(Twice())):
        promises = solver.resumable, solver.runs_on_slices, solver.stays_feasible
        assert not any((*promises, solver.takes_start))
    ruled = wolfepack.FrankWolfe(step=Half())
    assert ruled.resumable
    assert not ruled.runs_on_slices
    assert not ruled.stays_feasible


@pytest.mark.parametrize("name", ["frank-wolfe", "pga", "shrunken-fw", "two-phase", "boosted-pga"])
def test_a_subclass_can_add_options_and_wrap_the_steps_of_a_shipped_solver(name):
    @dataclass(frozen=True)
    class Halved(SOLVERS.find(name)):
        share: float = 0.5

        def steps(self, objective, constraint):
            for step in super().steps(objective, constraint):
                x = self.share * step.answer.x
                yield wolfepack.Step(x, objective.value(x), stop=step.stop)

    parent = build(name, 3)
    halved = wolfepack.solve(*karate(), Halved(**vars(parent)))
    assert np.array_equal(halved.x, wolfepack.solve(*karate(), parent).x / 2)


def test_a_subclass_can_choose_its_own_vertices():
    class First(wolfepack.SubmodularFrankWolfe):
        def vertices(self, objective, constraint):
            return lambda k, x, gradient: 4.0 * np.eye(34)[k]

    assert wolfepack.solve(*karate(), First(4)).x.tolist() == [1] * 4 + [0] * 30


@pytest.mark.parametrize("name", [name for name in SOLVERS.names() if name != "auto"])
def test_a_solver_begins_at_a_chosen_start_exactly_if_it_says_so(name):
    solver, start = build(name, 3), np.linspace(0, 1, 34)
    objective, constraint = fitting(solver, *karate())
    steps = solver.steps(objective, constraint.starting_at(start))
    assert np.array_equal(next(steps).x, start) == solver.takes_start
