"""What must be true of every objective in the registry."""

from pathlib import Path

import numpy as np
import pytest

import wolfepack
from problems import EXAMPLES, example, in_parts
from wolfepack.registry.choices import Choice
from wolfepack.registry.objectives import OBJECTIVES
from wolfepack.registry.solvers import SOLVERS
from wolfepack_machine.threads import use_threads

every = pytest.mark.parametrize(("text", "dataset"), EXAMPLES)


def point(problem, seed=0):
    shares = np.random.default_rng(seed).uniform(-0.2, 1.2, problem.objective.dimension)
    return shares.clip(0, 1) * problem.constraint.upper


def test_every_objective_has_an_example_and_a_row_in_the_manual():
    assert {Choice.parse(text).name for text, _ in EXAMPLES} == set(OBJECTIVES.names())
    manual = (Path(__file__).parents[3] / "docs/objectives.md").read_text()
    assert [name for name in OBJECTIVES.names() if f"| `{name}` |" not in manual] == []


@pytest.mark.parametrize(
    ("text", "dataset"),
    [pytest.param(*e, marks=[pytest.mark.slow] * ("multilinear" in e[0])) for e in EXAMPLES],
)
def test_its_gradient_and_declarations_survive_checking(text, dataset):
    report = wolfepack.check(text, dataset, trials=40)
    assert report, str(report)


@every
def test_its_gradient_is_its_finite_difference_or_it_has_none(text, dataset):
    problem = example(text, dataset)
    objective, x = problem.objective, 0.05 + 0.4 * point(problem)
    if not objective.properties.smooth:
        with pytest.raises(wolfepack.InputError, match="no gradient"):
            objective.evaluate(x)
    elif objective.properties.noisy:
        corner = np.round(x / x.max())
        ends = [[np.where(axis, end, corner) for end in (1, 0)] for axis in np.eye(len(x))]
        differences = [objective.value(high) - objective.value(low) for high, low in ends]
        np.testing.assert_allclose(objective.evaluate(corner)[1], differences, atol=1e-12)
    else:
        nudges = 1e-6 * np.eye(len(x))
        differences = [(objective.value(x + h) - objective.value(x - h)) / 2e-6 for h in nudges]
        np.testing.assert_allclose(objective.evaluate(x)[1], differences, atol=1e-7)


@every
def test_parts_and_threads_never_change_a_bit(text, dataset):
    problem = example(text, dataset)
    objective, x = problem.objective, point(problem)
    assert bool(objective.workloads()) == (not text.startswith("softmax"))

    def answers():
        objective.prepare()
        gradient = objective.evaluate(x)[1].tobytes() if objective.properties.smooth else None
        return gradient, objective.value(x), objective.estimate(x)

    whole = answers()
    for count, threads in [(2, 1), (3, 2), (20, 3)]:
        with use_threads(threads), in_parts(objective, count):
            assert answers() == whole


@pytest.mark.parametrize(("text", "dataset"), [e for e in EXAMPLES if "multilinear" not in e[0]])
def test_its_cursor_agrees_with_its_values(text, dataset):
    problem, random = example(text, dataset), np.random.default_rng(0)
    objective = problem.objective
    cursor = objective.cursor(point(problem))
    for index in random.integers(objective.dimension, size=25):
        levels = np.array([0, random.random(), 1]) * problem.constraint.upper[index]
        moved = [np.where(np.arange(len(cursor.x)) == index, level, cursor.x) for level in levels]
        expected = [objective.value(x) - objective.value(cursor.x) for x in moved]
        np.testing.assert_allclose(cursor.gains(index, levels), expected, atol=1e-7)
        cursor.move(index, random.choice(levels))


@every
def test_each_solver_either_runs_or_names_one_that_does(text, dataset):
    problem = example(text, dataset)
    objective, constraint = problem.objective, problem.constraint
    for name in SOLVERS.names():
        brief = SOLVERS.build(Choice(name, {}), {"levels": 4, "iterations": 5, "nodes": 1}).product
        try:
            result = wolfepack.solve(objective, constraint, brief)
        except wolfepack.InputError as refusal:
            result = wolfepack.solve(
                objective, constraint, str(refusal).rpartition("; use ")[2][:-1]
            )
        assert constraint.contains(result.x)
        if not objective.properties.sampled:
            assert result.value == pytest.approx(objective.value(result.x), abs=1e-12)
        assert len(problem.inputs.variables) == len(set(problem.inputs.variables)) == len(result.x)


def test_a_fall_that_shows_only_near_the_upper_corner_is_found_and_can_be_read():
    example = wolfepack.check("revenue", "karate-club")["monotone"].counterexample
    revenue = wolfepack.Revenue(wolfepack.load_graph("karate-club"))
    x, y = example.points.values()
    assert all(x <= y)
    assert revenue.value(y) < revenue.value(x)
    first, second = (line[4:] for line in str(example).splitlines()[1:3])
    assert first != second
