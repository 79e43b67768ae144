"""The suites in the package: their instances, their published values and their stored results."""

import itertools

import numpy as np
import pytest

import wolfepack
from wolfepack.registry.solvers import SOLVERS
from wolfepack.suites.problems import build, published
from wolfepack.suites.references import make_references, read_references
from wolfepack_datasets.sources.catalog import ENTRIES

SUITES = {suite.name: suite for suite in wolfepack.list_suites()}
PUBLIC = ("gset", "dimacs", "boxqp", "p-median")
RECORDED = [name for name in SUITES if not name.endswith("-full")]


class Strict(wolfepack.Observer):
    def notice(self, text):
        assert "stored results" not in text


def problem_of(suite, label):
    return next(problem for problem in SUITES[suite].problems if problem.label == label)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_selection_is_part_of_its_collection_and_all_are_in_the_catalog(name):
    whole = SUITES[f"{name}-full"].problems
    assert set(SUITES[name].problems) <= set(whole)
    assert all(p.dataset in ENTRIES and p.published and p.source for p in whole)


@pytest.mark.parametrize("name", RECORDED)
def test_stored_results_are_complete_and_within_the_budget(name):
    suite = SUITES[name]
    stored = read_references(suite, Strict())
    assert {each.solver for each in stored} <= set(SOLVERS.built_in)
    for solver in ("auto", "pga", "frank-wolfe"):
        runs = [(r.problem, seed) for r in stored if r.solver == solver for seed in r.seeds]
        assert sorted(runs) == sorted((p.label, s) for p in suite.problems for s in suite.seeds)
    assert max(each.oracle_calls for each in stored) <= suite.call_limit


@pytest.mark.parametrize("name", ["dr-quadratics", "softmax", "quick"])
def test_each_proved_optimum_is_the_best_that_any_solver_found(name):
    stored = read_references(SUITES[name], Strict())
    for problem in SUITES[name].problems:
        values = [r.value for r in stored if r.problem == problem.label and r.value is not None]
        assert max(values) == pytest.approx(problem.optimum, rel=1e-6), problem.label


def test_a_proved_cut_is_the_best_of_all_sets():
    weights = wolfepack.load_graph("florentine-families").to_scipy().toarray()
    sets = np.array(list(itertools.product((0, 1), repeat=len(weights))))
    best = ((sets @ weights) * (1 - sets)).sum(axis=1).max()
    assert best == problem_of("quick", "cut-florentine").optimum


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("gset", "G11"),
        ("dimacs", "johnson8-4-4"),
        ("boxqp", "spar020-100-1"),
        ("p-median", "pmed1"),
    ],
)
def test_stored_results_are_what_the_solvers_give_today(real_data, name, label):
    """If this fails after a change to a solver, run benchmarks/suite_references.py."""
    suite, solvers = SUITES[name].model_copy(update={"seeds": (0,)}), {"pga": "pga"}
    [fresh] = make_references(suite, problem_of(name, label), solvers, Strict())
    stored = read_references(suite, Strict())
    [same] = (r for r in stored if (r.problem, r.solver) == (label, "pga") and 0 in r.seeds)
    assert same.value == pytest.approx(fresh.value, rel=1e-6)


def test_a_p_median_score_is_the_total_distance(real_data):
    suite, problem = SUITES["p-median"], problem_of("p-median", "pmed1")
    # These five medians are optimal.
    x = np.isin(np.arange(1, 101), (7, 13, 65, 91, 99)).astype(float)
    made = build(suite, problem, 0, Strict())
    value = made.objective.value(x)
    assert published(suite, problem, made).score(value) == pytest.approx(5819)
