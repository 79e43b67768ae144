"""The default solver, against grids and against the solvers that it replaces."""

import math
import pickle

import numpy as np
import pytest

import small_problems
import wolfepack
from problems import Quadratic, example, karate, routes_to_parts
from small_problems import small_problem
from wolfepack import solve
from wolfepack.registry.solvers import SOLVERS
from wolfepack_solvers.algorithms.auto import Auto
from wolfepack_solvers.algorithms.search.climbs import Climb
from wolfepack_solvers.algorithms.search.heavy_ball import HeavyBall
from wolfepack_solvers.algorithms.search.quadratics import QuadraticAnnealing
from wolfepack_solvers.constraints.minimum import MinimumSpend
from wolfepack_solvers.objectives.base import Wrapper
from wolfepack_solvers.sharding.workloads import routed

# The best that an independent annealer found, and the share of the optimum that must be proved.
BEST_FOUND = {
    "reality-mining": (657442.95, 0.99),
    "residence-hall": (3292.00, 0.98),
    "infectious": (11989.10, 0.97),
    "rovira-email": (3563.12, 0.95),
    "ego-facebook": (46550.01, 0.99),
}


@pytest.mark.parametrize("name", BEST_FOUND)
def test_on_the_papers_graphs_it_beats_the_papers_solvers_and_proves_it(
    real_data, name, monkeypatch
):
    # So ego-Facebook's shift is proved by products, as those of larger graphs are.
    monkeypatch.setattr("wolfepack_solvers.bounds.semidefinite.DENSE", 2000)
    problem = example("revenue", name)
    objective, constraint = problem.objective, problem.constraint
    result, (found, proved) = solve(objective, constraint, certify=True), BEST_FOUND[name]
    assert result.value >= 0.999 * found
    assert proved <= result.certified < 1
    for solver in ("shrunken-fw", "two-phase", "pga"):
        assert result.value >= solve(objective, constraint, solver).value


@pytest.mark.parametrize("family", ["revenue", "cut", "quadratic", "coverage", "softmax"])
def test_it_reaches_the_best_point_of_a_grid(family):
    for seed in range(7):
        objective, constraint, optimum = small_problem(getattr(small_problems, family), seed)
        result = solve(objective, constraint, "auto:iterations=30")
        assert result.value == pytest.approx(objective.value(result.x), rel=1e-9, abs=1e-12)
        assert result.value >= optimum - 1e-3 * abs(optimum) - 1e-9, seed


@pytest.mark.parametrize(
    ("text", "constraint", "ratio"),
    [
        ("revenue", None, 1 / math.e),
        ("revenue", "groups:count=3", 1 / math.e),
        ("revenue", "box", 1 / 2),
        ("revenue", "minimum-spend:minimum=10%", None),
        ("max-cut", "minimum-spend:minimum=10%", 0.9 / 4),
        ("set-cover", None, 1 - 1 / math.e),
        ("set-cover", "simplex", 1 / 2),
        ("influence", None, 1),
        ("multilinear:function=cut", None, 1 / math.e),
        ("max-coverage", None, (1 - 1 / math.e) / 2),
        ("max-coverage", "partition:count=3", None),
        ("ising", None, None),
    ],
)
def test_it_keeps_the_best_guarantee_that_applies(text, constraint, ratio):
    problem = example(text, "florentine-families", constraint)
    result = solve(problem.objective, problem.constraint, "auto:iterations=10")
    assert result.guarantee.ratio == pytest.approx(ratio)


def test_the_guarantee_on_revenue_does_not_rest_on_the_local_method(monkeypatch):
    for stage in (HeavyBall, QuadraticAnnealing, Climb):
        monkeypatch.setattr(stage, "run", lambda *_: [])
    tried = 0
    for seed in range(40):
        objective, constraint, optimum = small_problem(small_problems.revenue, seed)
        if constraint.is_grouped and optimum > 0:
            result, tried = solve(objective, constraint), tried + 1
            assert result.value >= result.guarantee.ratio * optimum
    assert tried > 10


def test_it_escapes_the_local_maximum_that_holds_plain_ascent():
    # The first item gains most for its cost, but shuts out the two that are better together.
    objective = Quadratic([[0, -9, -9], [-9, 0, 0], [-9, 0, 0]], [3.9, 2, 2], dr_submodular=True)
    budget = wolfepack.Budget(1, 2, dimension=3)
    assert solve(objective, budget, "pga").value == pytest.approx(3.9)
    assert solve(objective, budget).value == pytest.approx(4)


def test_every_step_is_the_best_so_far_so_a_time_limit_loses_only_the_guarantee():
    values = solve(*karate()).trajectory["value"].to_numpy()
    assert np.all(np.diff(values) >= -1e-12 * values[-1])
    assert values[25] > 0.99 * values[-1]
    cut_short = solve(*karate(), time_limit=1e-9)
    assert (cut_short.stopped, cut_short.iterations) == ("time-limit", 0)
    assert cut_short.guarantee.ratio is None


def test_it_reaches_two_phases_final_value_in_a_fifth_of_the_calls():
    problem = example("revenue", "powerlaw:nodes=5000,edges=50000", budget="40%")
    objective, constraint = problem.objective, problem.constraint
    rival = solve(objective, constraint, "two-phase")
    early = zip(range(rival.oracle_calls // 7), Auto().steps(objective, constraint), strict=False)
    assert max(step.value for _, step in early) >= rival.value


def test_a_seed_repeats_exactly_and_another_takes_another_path():
    problem = example("revenue", "powerlaw:nodes=60,edges=300")
    same, again, other = (
        [step.x.tobytes() for step in Auto(seed=seed).steps(problem.objective, problem.constraint)]
        for seed in (1, 1, 2)
    )
    assert same == again != other


class Sharded(Wrapper):
    """Routes to parts only the calls made through it, as a sharded objective does."""

    def __init__(self, inner, parts):
        super().__init__(inner)
        self.routes, self.calls = routes_to_parts(inner, parts), []

    def evaluate(self, x):
        self.calls.append(type(self.inner).__name__)
        with routed(self.routes):
            return self.inner.evaluate(x)

    def estimate(self, x):
        with routed(self.routes):
            return self.inner.estimate(x)

    def prepare(self):
        with routed(self.routes):
            self.inner.prepare()


@pytest.mark.parametrize("text", ["revenue", "influence:model=ic,activation=1,samples=500"])
def test_sharded_it_gives_the_same_bits_and_builds_nothing_in_the_coordinator(text):
    whole, split = (example(text, "karate-club") for _ in range(2))
    options = {"certify": True, "rounding": True}
    local = solve(whole.objective, whole.constraint, "auto:iterations=10", threads=1, **options)
    sharded = Sharded(split.objective, 3)
    result = solve(sharded, split.constraint, "auto:iterations=10", threads=3, **options)
    assert (result.x.tobytes(), result.bound) == (local.x.tobytes(), local.bound)
    assert result.rounded.x.tobytes() == local.rounded.x.tobytes()
    assert result.oracle_calls == local.oracle_calls
    assert not any("_whole" in vars(workload) for workload in split.objective.workloads())


def test_its_calls_in_the_activation_probabilities_are_counted(monkeypatch):
    objective, constraint = karate()
    sharded = Sharded(objective, 1)
    with monkeypatch.context() as patch:
        patch.setattr(QuadraticAnnealing, "run", lambda *_: [])
        calls = solve(objective, constraint).oracle_calls
        list(Auto().steps(sharded, constraint))
    assert calls == len(sharded.calls)
    # Annealing calls the objective once or twice a run, and is charged for the rest of its work.
    assert solve(objective, constraint).oracle_calls > calls + 1000
    assert set(sharded.calls) == {"MaxCut", "Revenue"}


def test_through_noise_it_improves_on_the_solver_with_the_guarantee():
    problem = example("multilinear:function=facility-location", "random-matrix:rows=60,density=0.2")
    exact = problem.objective.closed_form
    auto, greedy = (
        exact.value(solve(problem.objective, problem.constraint, f"{name}:iterations=40").x)
        for name in ("auto", "stochastic-fw")
    )
    assert auto > 1.02 * greedy


def test_on_a_large_polytope_it_never_projects(monkeypatch):
    random = np.random.default_rng(0)
    polytope = wolfepack.Polytope(random.random((101, 100)), 5)
    monkeypatch.setattr(wolfepack.Polytope, "project", None)
    objective = wolfepack.RandomQuadratic(dimension=100, density=0.1)
    paper = solve(objective, polytope, "two-phase:iterations=8")
    assert solve(objective, polytope, "auto:iterations=8").value >= paper.value


def test_a_problem_that_no_solver_takes_is_refused():
    rough = Quadratic([[0]], [1], smooth=False)
    with pytest.raises(wolfepack.InputError, match="No solver takes"):
        solve(rough, MinimumSpend([1], 1, 0.5))


@pytest.mark.parametrize("name", SOLVERS.names())
def test_every_solver_pickles(name):
    solver = SOLVERS.find(name)()
    assert pickle.loads(pickle.dumps(solver)) == solver
