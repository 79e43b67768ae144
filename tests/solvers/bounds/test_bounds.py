"""No bound is below the optimum, and the tight ones are as tight as they can be."""

import itertools
import pickle
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import small_problems
import wolfepack
from problems import EXAMPLES, Quadratic, dr_quadratic, example, in_parts, karate, random_graph
from small_problems import small_problem
from wolfepack import certify, solve
from wolfepack.execution.coordinator import Coordinator
from wolfepack.execution.placement import Placed
from wolfepack.storage.spec import RunSettings
from wolfepack_machine.threads import use_threads
from wolfepack_solvers.bounds import determinant, semidefinite
from wolfepack_solvers.bounds.running import RunningBound
from wolfepack_solvers.bounds.spectrum import deficit_by_chebyshev, deficit_by_cholesky

FAMILIES = {"revenue": 800, "cut": 500, "quadratic": 500, "coverage": 150, "softmax": 50}
"""Two thousand problems in all."""


def holds(bound, optimum):
    """The allowance is for the grid's own rounding."""
    return bound >= optimum - 1e-12 * abs(optimum)


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_no_bound_is_below_the_optimum_and_most_are_close(family):
    shares = []
    for seed in range(FAMILIES[family]):
        objective, constraint, optimum = small_problem(getattr(small_problems, family), seed)
        bound = certify(objective, constraint)
        assert holds(bound.value, optimum), (seed, bound)
        assert bound.confidence is None
        shares += [optimum / bound.value] if optimum > 0 else []
    assert np.median(shares) > (0.8 if family == "softmax" else 0.98)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_runs_bound_falls_but_never_below_the_optimum(family):
    for seed in range(1000, 1040):
        objective, constraint, optimum = small_problem(getattr(small_problems, family), seed)
        solver = "two-phase" if constraint.down_closed else "nonmonotone-fw"
        result = solve(objective, constraint, f"{solver}:iterations=8")
        bounds = result.trajectory["upper_bound"].drop_null().to_pylist()
        assert bounds == sorted(bounds, reverse=True)
        assert bounds[-1] == result.upper_bound
        assert holds(result.upper_bound, optimum), (seed, result.bound)


def test_two_phase_proves_twice_its_two_values_and_their_gaps():
    for seed in range(60):
        objective, constraint, optimum = small_problem(small_problems.cut, seed)
        if constraint.down_closed and objective.properties.dr_submodular:
            steps = list(wolfepack.TwoPhase().steps(objective, constraint))
            first, second = [step for step in steps if step.phase == 1][-1].answer, steps[-1]
            # The step's own gap is on the whole constraint, and the proof's is on the room left.
            gradient = objective.evaluate(second.x)[1]
            vertex = constraint.capped(constraint.upper - first.x).maximize_linear(gradient)
            total = 2 * (first.value + second.value) + first.gap + gradient @ (vertex - second.x)
            assert optimum - 1e-12 <= second.bound.value == pytest.approx(total)


@pytest.mark.parametrize("prove", ["cholesky", "chebyshev"])
def test_a_deficit_covers_the_least_eigenvalue_and_little_more(prove):
    for seed, least in itertools.product(range(5), [-1.5, -0.1, -1e-3, 0, 0.5]):
        random = np.random.default_rng(seed)
        basis = np.linalg.qr(random.normal(size=(60, 60)))[0]
        # One eigenvalue hides below a crowd of others.
        matrix = basis * np.append(least, random.uniform(max(least, 0), 2, 59)) @ basis.T
        if prove == "cholesky":
            deficit = deficit_by_cholesky(matrix)
        else:
            deficit = deficit_by_chebyshev(matrix.dot, np.zeros(60), 600)
        assert -least <= deficit <= 2.5 * max(-least, 0) + 3e-3


def test_past_the_dense_size_the_shift_is_proved_by_products_with_a_stated_confidence(monkeypatch):
    exact = certify(*karate())
    monkeypatch.setattr(semidefinite, "DENSE", 0)
    bound = certify(*karate())
    assert (bound.method, bound.confidence) == ("semidefinite shift", 1 - 1e-9)
    assert exact.value < bound.value < 1.002 * exact.value
    for seed in range(30):
        objective, constraint, optimum = small_problem(small_problems.quadratic, seed)
        assert holds(certify(objective, constraint).value, optimum)


def test_a_poor_shift_loosens_the_bound_but_does_not_break_it(monkeypatch):
    relax = semidefinite._relax

    def spoiled(*arguments):
        relaxed, prices = relax(*arguments[:-1], 2)
        return relaxed._replace(shift=relaxed.shift / 10), prices

    monkeypatch.setattr(semidefinite, "_relax", spoiled)
    for family, seed in itertools.product(["revenue", "quadratic"], range(60)):
        objective, constraint, optimum = small_problem(getattr(small_problems, family), seed)
        assert holds(certify(objective, constraint).value, optimum)


def test_the_shift_on_a_five_cycle_is_the_known_semidefinite_value():
    arcs = sparse.csr_array(np.roll(np.eye(5), 1, axis=1) + np.roll(np.eye(5), -1, axis=1))
    cut = wolfepack.MaxCut(wolfepack.load_graph(arcs, directed=False))
    bound = certify(cut, wolfepack.Box(np.ones(5)))
    assert bound.value == pytest.approx((25 + 5 * np.sqrt(5)) / 8, rel=1e-5)
    # By symmetry, holding one node out of the set changes nothing.
    assert certify(cut, wolfepack.Box([0, 1, 1, 1, 1])).value == pytest.approx(
        bound.value, rel=1e-4
    )


def test_the_manuals_example_runs():
    page = (Path(__file__).parents[3] / "docs/certificates.md").read_text()
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names := {})
    assert names["budget"].contains(names["result"].rounded.x)


def test_a_kernel_too_large_falls_back_and_says_so(monkeypatch):
    problem = example("softmax", "random-kernel:items=12")
    problem = problem.objective, problem.constraint
    tight = certify(*problem)
    monkeypatch.setattr(determinant, "LARGEST", 10)
    fallback = certify(*problem)
    assert "fallback" in fallback.method
    assert "fallback" not in tight.method
    assert fallback.value > tight.value


def test_the_coverage_relaxation_comes_down_to_its_linear_program():
    covers = np.random.default_rng(0).random((40, 120)) < 0.08
    rows = np.block([[-1.0 * covers.T, np.eye(120)], [np.ones(40), np.zeros(120)]])
    costs, limits = np.append(np.zeros(40), -np.ones(120)), np.append(np.zeros(120), 8)
    most = -linprog(costs, rows, limits, bounds=(0, 1)).fun
    bound = certify(wolfepack.SetCover(covers), wolfepack.Budget(1, 8, dimension=40))
    assert bound.method == "concave relaxation"
    assert most <= bound.value <= 1.002 * most


def test_influence_is_concave_so_its_answer_is_proved_optimal():
    problem = example("influence", "davis-southern-women")
    result = solve(problem.objective, problem.constraint)
    assert result.bound.method == "concavity"
    assert result.certified > 1 - 1e-6


def test_a_cascades_bound_allows_for_its_sample():
    # The hub of a star reaches each of 19 leaves with chance 0.3, and is the best single seed.
    star, optimum = np.zeros((20, 20)), 1 + 19 * 0.3
    star[0, 1:] = 1
    budget, understated, wrong = wolfepack.Budget(1, 1, dimension=20), 0, 0
    for seed in range(100):
        cascade = wolfepack.Influence(star, model="ic", p=0.3, activation=1, samples=300, seed=seed)
        result = solve(cascade, budget, "nonconvex-fw:iterations=3")
        assert result.bound.confidence == 0.99
        assert result.upper_bound < 1.7 * optimum
        understated += cascade.value(np.eye(20)[0]) < optimum
        wrong += result.upper_bound < optimum
    assert understated > 30
    assert wrong <= 1


def test_a_sampled_extension_is_bounded_exactly_from_its_corners():
    covers = np.random.default_rng(0).random((8, 20)) < 0.3
    optimum = max(
        covers[list(pair)].any(axis=0).sum() for pair in itertools.combinations(range(8), 2)
    )
    plain = wolfepack.PlainSetFunction(
        lambda members: covers[members].any(axis=0).sum(), 8, monotone=True, submodular=True
    )
    budget = wolfepack.Budget(1, 2, dimension=8)
    result = solve(wolfepack.Multilinear(plain, samples=8), budget, "stochastic-fw:iterations=5")
    assert optimum <= result.upper_bound < 1.5 * optimum
    assert result.bound.confidence is None
    exact = wolfepack.SetCover(covers)
    assert certify(wolfepack.Multilinear(exact), budget) == certify(exact, budget)


def test_there_is_no_bound_without_its_assumptions():
    class Rewarded(wolfepack.Revenue):
        def evaluate(self, x):
            value, gradient = super().evaluate(x)
            return value + 1000, gradient

    declared, noisy = (dr_quadratic(np.random.default_rng(0), monotone=True) for _ in range(2))
    noisy.properties = replace(noisy.properties, noisy=True)
    undeclared = Quadratic(declared.hessian, declared.linear)
    for objective in (undeclared, noisy, Rewarded(wolfepack.load_graph("karate-club"))):
        box = wolfepack.Box(1, dimension=objective.dimension)
        result = solve(objective, box, "shrunken-fw:iterations=3", certify=True)
        assert (result.bound, result.upper_bound, result.certified) == (None, None, None)
        assert result.trajectory["upper_bound"].null_count == 4


def test_a_bound_that_the_answer_refutes_is_withdrawn():
    convex = Quadratic([[4]], [0.1], concave=True)
    assert solve(convex, wolfepack.Box([1]), "pga").bound is None


def test_no_share_is_certified_of_a_negative_value():
    result = solve(Quadratic([[-2]], [1], -5, concave=True), wolfepack.Box([1]))
    assert result.upper_bound == pytest.approx(-4.75)
    assert result.certified is None


@pytest.mark.parametrize("text", ["set-cover", "multilinear:function=coverage"])
def test_bounds_change_no_iterate_call_or_sample(text, monkeypatch):
    # The polytope's ties depend on the basis that its last linear program left.
    objective = example(text, "florentine-families").objective
    polytope = wolfepack.Polytope(np.random.default_rng(0).random((6, 15)) < 0.4, 1)
    results = [solve(objective, polytope, "frank-wolfe:iterations=20", certify=c) for c in (0, 1)]
    monkeypatch.setattr(RunningBound, "wants", lambda *_: False)
    monkeypatch.setattr(RunningBound, "close", lambda *_: None)
    plain = solve(objective, polytope, "frank-wolfe:iterations=20")
    assert plain.bound is None
    for result in results:
        assert result.bound
        assert (result.x.tobytes(), result.value) == (plain.x.tobytes(), plain.value)
        assert result.trajectory["oracle_calls"] == plain.trajectory["oracle_calls"]


def test_a_known_bound_is_kept_unless_the_run_finds_a_lower_one():
    tight = certify(*karate())
    for known, method in ((tight, tight.method), (tight._replace(value=1e9), "degree shift")):
        (f, budget), solver = karate(), wolfepack.ShrunkenFrankWolfe(2)
        coordinator = Coordinator(Placed(f), budget, solver, RunSettings(), bound=known)
        assert all(record.upper_bound < 1e9 for record in list(coordinator.records()))
        assert coordinator.result().bound.method == method


def test_the_cheap_bound_loses_little_by_choosing_its_centre_on_a_sample(monkeypatch):
    graph = wolfepack.load_graph("powerlaw:nodes=70000,edges=100000")
    problem = wolfepack.Revenue(graph), wolfepack.Budget(40, 1e5, dimension=graph.nodes)
    alone, threaded = (solve(*problem, "pga:iterations=1", threads=n).bound for n in (1, 3))
    assert alone == threaded
    monkeypatch.setattr("wolfepack_solvers.bounds.shift._SAMPLE", graph.nodes + 1)
    assert alone.value == pytest.approx(solve(*problem, "pga:iterations=1").upper_bound, rel=0.02)


@pytest.mark.parametrize("text", ["revenue", "influence:model=ic,activation=1,samples=2000"])
def test_parts_and_threads_never_change_a_bound(text, monkeypatch):
    monkeypatch.setattr(semidefinite, "DENSE", 0)
    graph, _ = random_graph(np.random.default_rng(0), 30, directed=True, weighted=True)
    problem = example(text, graph)
    whole = certify(problem.objective, problem.constraint)
    with use_threads(3), in_parts(problem.objective, 3):
        assert certify(problem.objective, problem.constraint) == whole


@pytest.mark.parametrize(("text", "dataset"), EXAMPLES)
def test_a_problem_pickles_without_what_its_runs_built(text, dataset):
    problem = example(text, dataset)
    objective, x = problem.objective, problem.constraint.upper / 3
    before = len(pickle.dumps(objective))
    objective.prepare()
    value = objective.value(x)
    assert len(pickle.dumps(objective)) < 1.05 * before
    copy, constraint = pickle.loads(pickle.dumps((objective, problem.constraint)))
    copy.prepare()
    assert copy.value(x) == value
    assert constraint.contains(constraint.start())
