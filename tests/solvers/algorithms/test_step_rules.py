import numpy as np
import pytest

import wolfepack
from problems import Quadratic, concave_quadratic, grid_optimum, karate, random_budget
from wolfepack import InputError, solve
from wolfepack.registry.solvers import STEP_RULES

PAIRS = [
    f"{solver}:step={rule}"
    for solver in ("nonconvex-fw", "pga")
    for rule in STEP_RULES.names()
    if solver != "pga" or not STEP_RULES.find(rule).needs_segment
]


def sizes(solver, problem=None):
    return solve(*(problem or karate()), solver).trajectory["step_size"].to_pylist()[1:]


@pytest.mark.parametrize(
    ("solver", "expected"),
    [
        ("frank-wolfe:step=oblivious", [1, 2 / 3, 2 / 4, 2 / 5]),
        ("frank-wolfe:step=constant,scale=0.1", [0.1] * 4),
        ("frank-wolfe:step=constant", [0.5] * 4),
        ("frank-wolfe:step=sqrt,scale=1.5", [1, 1, 1.5 / 3**0.5, 0.75]),
        ("pga:step=sqrt,scale=10", [10, 10 / 2**0.5, 10 / 3**0.5, 5]),
        ("pga:step=lipschitz,lipschitz=4", [0.25] * 4),
    ],
)
def test_schedules(solver, expected):
    assert sizes(f"{solver},iterations=4") == pytest.approx(expected)


def test_frank_wolfe_rules_on_a_parabola():
    # f = 3x − 2x²: from 0 the gap to the vertex 2 is 6, ‖d‖² is 4, and the peak is at 3/8 of d.
    objective = Quadratic([[-4]], [3])
    objective.upper = 2
    problem = (objective, wolfepack.Box([2]))
    first = "frank-wolfe:iterations=1,step="
    assert sizes(first + "lipschitz,lipschitz=8", problem) == [6 / (8 * 4)]
    assert sizes(first + "curvature,curvature=24", problem) == [6 / 24]
    assert sizes(first + "line-search", problem) == pytest.approx([3 / 8])


def test_line_search_does_not_take_a_low_peak_at_the_far_end():
    class Wave(wolfepack.Objective):
        dimension = 1

        def evaluate(self, x):
            return np.sin(7 * x[0]) - 2 * x[0], 7 * np.cos(7 * x) - 2

    result = solve(Wave(), wolfepack.Box([1]), "frank-wolfe:step=line-search,iterations=1")
    grid = np.linspace(0, 1, 100_001)
    assert result.value == pytest.approx((np.sin(7 * grid) - 2 * grid).max())


@pytest.mark.parametrize("solver", PAIRS)
@pytest.mark.parametrize("scale", [1e-4, 1, 1e6])
def test_defaults_find_a_concave_optimum_at_any_scale(solver, scale):
    for seed in range(4):
        random = np.random.default_rng(seed)
        objective, constraint = concave_quadratic(random), random_budget(random)
        objective.hessian *= scale
        objective.linear *= scale
        result = solve(objective, constraint, f"{solver},iterations=2000,tolerance={scale / 1e4}")
        assert result.value >= 0.98 * grid_optimum(objective, constraint)


@pytest.mark.parametrize("solver", PAIRS)
def test_defaults_do_well_on_revenue(solver):
    assert solve(*karate(), solver).value > 0.9 * solve(*karate(), "pga:iterations=1000").value


@pytest.mark.parametrize(
    "solver", [pair for pair in PAIRS if not pair.endswith(("oblivious", "sqrt", "constant"))]
)
def test_adaptive_rules_never_go_down(solver):
    values = solve(*karate(), f"{solver},tolerance=0,iterations=300").trajectory["value"].to_numpy()
    assert np.diff(values).min() >= -1e-12 * values.max()


@pytest.mark.parametrize("rule", ["curvature", "line-search"])
def test_gradient_ascent_refuses_rules_that_need_a_segment(rule):
    with pytest.raises(InputError, match="step=backtracking"):
        solve(*karate(), f"pga:step={rule}")
