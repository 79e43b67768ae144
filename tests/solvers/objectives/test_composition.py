import itertools

import numpy as np
import pytest

import wolfepack
from problems import Quadratic
from wolfepack import Compose, InputError, Separable, Stack, Sum, check

RANDOM = np.random.default_rng(0)
PULL = RANDOM.random((3, 3))
PULL += PULL.T


def quadratic(sign, slope):
    """Diminishing (−1) or increasing (1) returns; rising (1), falling (−1) or neither (0)."""
    linear = (slope - sign / 2) * PULL.sum(axis=1) * 1e4 ** abs(slope)
    return wolfepack.Quadratic(
        sign * PULL, linear=linear, constant=1e8 * (slope < 0), upper=100 if slope else 1
    )


OUTERS = {(sign, slope): quadratic(sign, slope) for sign in (-1, 1) for slope in (-1, 0, 1)}
INNERS = {
    **{name: Separable(name, 3, upper=1) for name in ("linear", "log", "square", "complement")},
    "activation": wolfepack.Activation([0.2, 0.9, 0.5], 3),
    "bipartite": wolfepack.BipartiteActivation(RANDOM.random((4, 3))),
    "stack": Stack(
        [wolfepack.SetCover(RANDOM.random((4, 5)) < 0.5, credits=0.2) for _ in range(3)]
    ),
}


@pytest.mark.parametrize(("outer", "inner"), list(itertools.product(OUTERS, INNERS)))
def test_whatever_is_derived_survives_checking(outer, inner):
    report = check(Compose(OUTERS[outer], INNERS[inner]), trials=100)
    assert report, str(report)


@pytest.mark.parametrize(
    ("outer", "inner", "derived"),
    [
        ((-1, 1), "bipartite", "dr_submodular"),
        ((-1, 1), "stack", "dr_submodular"),
        ((-1, -1), "square", "dr_submodular"),
        ((1, 1), "square", "ir_supermodular"),
        ((1, -1), "log", "ir_supermodular"),
        ((-1, 0), "complement", "dr_submodular"),
        ((-1, -1), "complement", "monotone"),
    ],
)
def test_theorem_12(outer, inner, derived):
    assert getattr(Compose(OUTERS[outer], INNERS[inner]).properties, derived)


def test_revenue_is_a_cut_under_an_activation_and_keeps_only_submodularity():
    graph, x = wolfepack.load_graph("karate-club"), RANDOM.uniform(0, 9, 34)
    composed, revenue = (
        Compose(wolfepack.MaxCut(graph), wolfepack.Activation(0.1, 34)),
        wolfepack.Revenue(graph),
    )
    assert composed.properties == revenue.properties
    np.testing.assert_allclose(composed.evaluate(x)[1], revenue.evaluate(x)[1])
    assert not check(composed)["dr"].holds


def test_a_sum_has_what_all_its_terms_have_and_shards_them_all():
    graph, x = wolfepack.load_graph("karate-club"), RANDOM.random(34)
    cut, cover = wolfepack.MaxCut(graph), wolfepack.SetCover(graph)
    total = Sum([cut, cover], [2, 3])
    assert total.properties == cut.properties
    assert total.value(x) == pytest.approx(2 * cut.value(x) + 3 * cover.value(x))
    assert total.workloads() == cut.workloads() + cover.workloads()
    assert Sum([cut, wolfepack.Multilinear(cover)]).properties.noisy


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Sum([OUTERS[1, 1]], -1), "0 or more"),
        (lambda: Sum([OUTERS[1, 1], wolfepack.Modular([1])]), "one dimension"),
        (lambda: Compose(OUTERS[1, 0], Separable("log", 3)), "inside the objective's box"),
        (lambda: Compose(OUTERS[1, 0], Separable("saturate", 4)), "shapes match"),
        (lambda: Compose(OUTERS[1, 0], OUTERS[1, 0]), "Stack"),
        (lambda: Separable("cube", 3), "no curve 'cube'"),
        (lambda: Stack([wolfepack.Multilinear(len, dimension=2)]), "biased"),
    ],
)
def test_what_cannot_be_composed_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("hessian", "linear", "claim", "refuted"),
    [
        ([[0, -1], [-1, 0]], [0.5, 2], "monotone", {"monotone"}),
        ([[0, 1], [1, 0]], [1, 1], "submodular", {"submodular", "weak-dr", "dr"}),
        ([[0.1, -3], [-3, 0]], [3, 3], "dr_submodular", {"dr"}),
        ([[0, 0], [0, 0]], [1, -1], "non_negative", {"monotone", "non-negative"}),
        ([[0, -1], [-1, 0]], [1, 1], "concave", {"concave"}),
        ([[-1, 0], [0, 0]], [1, 1], "multilinear", {"multilinear"}),
    ],
)
def test_check_refutes_a_false_claim_and_nothing_true(hessian, linear, claim, refuted):
    report = check(Quadratic(hessian, linear, **{claim: True}))
    assert not report
    assert {finding.name for finding in report.findings if not finding.holds} == refuted


def test_a_counterexample_can_be_verified_by_hand():
    objective = Quadratic([[0, 1], [1, 0]], [1, 1])
    points = check(objective)["submodular"].counterexample.points
    x, y, f = points["x"], points["y"], objective.value
    assert f(x) + f(y) < f(np.maximum(x, y)) + f(np.minimum(x, y))


def test_check_finds_one_slightly_wrong_entry_of_a_gradient():
    objective = Quadratic(-np.eye(5), np.ones(5))
    right = objective.evaluate
    objective.evaluate = lambda x: (right(x)[0], right(x)[1] * [1, 1, 1.001, 1, 1])
    assert "difference quotient" in str(check(objective)["gradient"].counterexample)


def test_check_sees_through_sampling():
    class Squared(wolfepack.SetFunction):
        dimension, properties = 4, wolfepack.Properties(submodular=True)

        def __call__(self, members):
            return len(members) ** 2

        def gains(self, members):
            return np.ones(4)

    report = check(wolfepack.Multilinear(Squared(), samples=32), trials=10)
    assert report["monotone"].holds
    assert not report["submodular"].holds
    assert not report["gradient"].holds
