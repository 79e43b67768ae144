"""Other libraries' solvers, against brute force and against calling the library directly."""

import itertools
import sys
import threading

import numpy as np
import pytest
from scipy.optimize import minimize

import wolfepack
from problems import IPOPT, Quadratic, concave_quadratic, grid_optimum, karate, random_budget
from small_problems import quadratic, small_problem
from wolfepack import InputError, solve
from wolfepack.registry.solvers import SOLVERS
from wolfepack_solvers.algorithms.linear_form import LinearForm

LOCAL = ["l-bfgs-b", "slsqp", IPOPT]


def cut_on_a_box():
    return wolfepack.MaxCut("karate-club"), wolfepack.Box(1, dimension=34)


@pytest.mark.parametrize("name", LOCAL)
@pytest.mark.parametrize(("scale", "unit"), [(1, 1), (1e-25, 1e10), (1e25, 1e-10)])
def test_a_local_solver_finds_a_concave_maximum_on_any_scale(name, scale, unit):
    for seed in range(4):
        random = np.random.default_rng(seed)
        f, budget = concave_quadratic(random), random_budget(random)
        if name == "l-bfgs-b":
            budget = wolfepack.Budget(1, 3, dimension=3)
        units = np.array([unit, 1, 1])
        scaled = Quadratic(scale * f.hessian / np.outer(units, units), scale * f.linear / units)
        scaled.upper = units
        limits = wolfepack.Budget(units, budget.budget, weights=budget.weights / units)
        result = solve(scaled, limits, name)
        assert result.stopped == "gap"
        assert budget.contains(result.x / units)
        assert f.value(result.x / units) >= grid_optimum(f, budget, 21) - 1e-6


@pytest.mark.parametrize("name", ["slsqp", IPOPT, "scip"])
def test_equations_minimums_and_fixed_variables_are_kept(name):
    # The maximum is the projection of the target.
    target = np.array([0.9, 0.6, -0.2, 0.4])
    f = wolfepack.Quadratic(-np.eye(4), linear=target)
    for constraint, expected in [
        (wolfepack.Simplex(4, upper=[1, 1, 1, 0]), [0.65, 0.35, 0, 0]),
        (wolfepack.MinimumSpend(1, 1, [0, 0.6], groups=[0, 0, 1, 1]), [0.35, 0.05, 0, 0.6]),
        (wolfepack.AtLeast(wolfepack.Budget([1] * 4, 1), [0, 0, 0.5, 0]), [0.4, 0.1, 0.5, 0]),
        (wolfepack.Polytope([[1, -1, 0, 0], [-2, 2, 0, 0]], 0), [0.75, 0.75, 0, 0.4]),
    ]:
        np.testing.assert_allclose(solve(f, constraint, name).x, expected, atol=3e-3)


def test_an_equation_is_one_row_and_a_box_has_none():
    form = LinearForm.of(wolfepack.Simplex(3, total=2))
    assert (form.rows.toarray().tolist(), [*form.low], [*form.high]) == ([[1, 1, 1]], [1], [1])
    assert LinearForm.of(wolfepack.Budget([1, 2], 3)).rows.shape == (0, 2)


def test_l_bfgs_b_ends_as_high_as_scipy_alone_and_asks_for_no_point_twice():
    objective, points = karate()[0], []

    class Watched(wolfepack.Objective):
        dimension = 34

        def evaluate(self, x):
            points.append((x.tobytes(), threading.current_thread()))
            return objective.evaluate(x)

    def loss(x):
        return tuple(-each for each in objective.evaluate(x))

    alone = minimize(loss, np.zeros(34), jac=True, bounds=[(0, 10)] * 34, method="L-BFGS-B")
    steps = list(wolfepack.Lbfgsb().steps(Watched(), wolfepack.Box(10, dimension=34)))
    assert steps[-1].answer.value >= -0.99 * alone.fun
    assert len(set(points)) == len(points)
    assert {thread for _, thread in points} == {threading.current_thread()}


@pytest.mark.slow
def test_scip_reaches_and_bounds_the_optimum_of_any_small_quadratic():
    for seed in range(25):
        objective, constraint, optimum = small_problem(quadratic, seed)
        steps = list(wolfepack.Scip().steps(objective, constraint))
        size = np.abs(objective.evaluate(constraint.upper)[1]) @ constraint.upper
        assert steps[-1].guaranteed
        assert all(constraint.contains(step.x) for step in steps)
        assert min(step.bound.value for step in steps if step.bound) >= optimum
        assert steps[-1].value >= steps[-1].bound.value - 1e-4 * size


def test_scip_finds_the_best_signed_cut_and_claims_nothing_if_it_runs_out_of_nodes():
    weights = np.triu(np.random.default_rng(0).choice([-1, 1], (12, 12)), 1)
    sets = np.array(list(itertools.product([0, 1], repeat=12)))
    best = np.einsum("pi,ij,pj->p", sets, weights + weights.T, 1 - sets).max()
    f = wolfepack.Quadratic(-2 * (weights + weights.T), linear=(weights + weights.T).sum(axis=1))
    result = solve(f, wolfepack.Box(1, dimension=12), "scip")
    assert (result.value, result.guarantee.ratio) == (pytest.approx(best), 1)
    assert result.certified > 0.9999
    brief = solve(f, wolfepack.Budget(1, 4.5, dimension=12), "scip:nodes=1,tolerance=0")
    assert (brief.stopped, brief.guarantee.ratio) == ("iterations", None)


@pytest.mark.parametrize("name", [*LOCAL, "scip"])
def test_a_baseline_that_is_cut_short_frees_its_thread_and_prints_nothing(name, capfd):
    threads = []
    for _ in range(2):
        result = solve(*cut_on_a_box(), name, callback=lambda record, x: record.iteration == 1)
        assert (result.iterations, result.guarantee.ratio) == (1, None)
        threads.append(set(threading.enumerate()))
    assert threads[1] <= threads[0]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", LOCAL)
def test_limits_and_errors_pass_through_the_library(name):
    objective, box = karate()[0], wolfepack.Box(10, dimension=34)
    result = solve(objective, box, name, call_limit=4)
    assert (result.stopped, result.oracle_calls) == ("call-limit", 4)
    assert solve(objective, box, f"{name}:iterations=3").iterations == 3

    class Failing(Quadratic):
        def evaluate(self, x):
            return super().evaluate(x) if not x.any() else 1 // 0

    with pytest.raises(ZeroDivisionError):
        list(SOLVERS.find(name)().steps(Failing([[-1]], [1]), wolfepack.Box([1])))


@pytest.mark.parametrize(("name", "package"), [("ipopt", "cyipopt"), ("scip", "pyscipopt")])
def test_a_missing_extra_is_named(name, package, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match=rf"{name} needs the package {package}.*\[{name}\]"):
        solve(*cut_on_a_box(), name)


def test_each_refuses_what_it_cannot_take():
    class Ball(wolfepack.Box):
        def contains(self, x, tolerance=1e-9):
            return x @ x <= 1

    large = wolfepack.Modular(np.ones(2001)), wolfepack.Box(1, dimension=2001)
    for problem, name, reason in [
        (karate(), "l-bfgs-b", "box alone"),
        (karate(), "scip", "quadratics"),
        (large, "slsqp", "at most 2,000"),
        ((cut_on_a_box()[0], Ball(1, dimension=34)), "scip", "linear inequalities"),
    ]:
        with pytest.raises(InputError, match=reason):
            solve(*problem, name)
