"""The paper's five revenue graphs, against values from an independent NumPy implementation."""

import numpy as np
import pytest

import wolfepack

TIES = 1e-4
"""How far the breaking of ties moves a value on uc-irvine-forum."""

# q, u, budget as a share of nu, f at x = b/n, Shrunken FW, Two-Phase
REFERENCE = {
    "reality-mining": (0.75, 10, 0.2, 534714.468750, 610577.89, 655564.59),
    "residence-hall": (0.75, 10, 0.4, 1952.696228, 3029.15, 3276.82),
    "infectious": (0.7, 20, 0.2, 6312.109046, 11073.21, 11823.30),
    "rovira-email": (0.8, 20, 0.2, 2636.407112, 3295.29, 3478.57),
    "ego-facebook": (0.9, 40, 0.1, 39816.967186, 46123.09, 46511.83),
}


@pytest.mark.parametrize("name", REFERENCE)
def test_catalog_defaults_reach_the_reference_values(real_data, name):
    q, upper, share, uniform, shrunken, two_phase = REFERENCE[name]
    graph = wolfepack.load_graph(name)
    value = wolfepack.Revenue(graph, q=q).value(np.full(graph.nodes, share * upper))
    assert value == pytest.approx(uniform, rel=1e-9)

    runs = wolfepack.run("revenue", name, ["shrunken-fw", "two-phase"])
    assert runs[0].spec["objective"]["options"] == {"q": q}
    assert runs[0].spec["constraint"]["upper"] == upper
    assert runs[0].spec["constraint"]["amount"] == pytest.approx(share * upper * graph.nodes)
    assert runs[0].value == pytest.approx(shrunken, rel=0.001)
    assert runs[1].value == pytest.approx(two_phase, rel=0.01)


def test_the_uc_irvine_influence_instance(real_data):
    influence = wolfepack.Influence(wolfepack.load_graph("uc-irvine-forum"))
    assert influence.value(np.ones(899)) == pytest.approx(161.976779, abs=1e-6)
    solvers = ["submodular-fw", "nonconvex-fw:iterations=500"]
    greedy, stationary = wolfepack.run("influence", "uc-irvine-forum", solvers)
    # Many users tie in the gradient, and last bits decide among them: see the next test.
    assert greedy.value == pytest.approx(592.985, rel=TIES)
    assert stationary.value == pytest.approx(597.591, rel=1e-4)
    assert greedy.guarantee.startswith("f ≥ (1 − 1/e) OPT")


def test_ties_move_continuous_greedy_on_uc_irvine_to_either_side_of_the_reference(real_data):
    f, budget = wolfepack.Influence("uc-irvine-forum"), wolfepack.Budget(10, "20%", dimension=899)

    def with_random_ties(seed):
        x, random = np.zeros(899), np.random.default_rng(seed)
        for _ in range(100):
            x = x + budget.maximize_linear(f.evaluate(x)[1] * random.normal(1, 1e-13, 899)) / 100
        return f.value(x)

    errors = np.array([with_random_ties(seed) for seed in range(20)]) / 592.985 - 1
    assert errors.min() < 0 < errors.max()
    assert np.ptp(errors) > TIES / 2


def test_the_independent_cascade_on_ego_facebook(real_data):
    objective = "influence:model=ic,p=0.01,activation=0.0125,samples=4e5"
    [run] = wolfepack.run(
        objective, "ego-facebook", "submodular-fw:iterations=1", upper=1, budget="100%"
    )
    assert run.standard_error < 1.5
    assert abs(run.value - 304.9) < 3 * np.hypot(run.standard_error, 0.6)
    assert run.value_low < run.value < run.value_high
