"""Whatever has names is matched by name, and an array is in the objective's order."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import wolfepack as wp
from wolfepack.registry.fingerprints import fingerprint
from wolfepack_solvers.constraints.base import without_start

NAMES = ["ann", "bob", "cy", "di", "ed", "flo"]
SIZE = len(NAMES)


class Spelling:
    """Writes data that is in the order of `NAMES` as an array, or by name in some other order."""

    def __init__(self, random):
        self._random = random

    def vector(self, values, leaving_out_zeros=False):
        form = self._random.integers(3)
        if form == 0:
            return values
        series = pd.Series(values, NAMES).iloc[self._random.permutation(SIZE)]
        if leaving_out_zeros:
            series = series[series > 0]
        return series if form == 1 else series.to_dict()

    def matrix(self, rows):
        if self._random.integers(2):
            return rows
        return pd.DataFrame(rows, columns=NAMES).iloc[:, self._random.permutation(SIZE)]


def drawn(kind, random):
    """A constraint in a random spelling, with A, b and the upper bounds of the same set."""
    spell = Spelling(random)
    upper = random.choice([1.0, 2, 4, 30], SIZE)
    given = spell.vector(upper)
    weights = random.uniform(0.5, 2, SIZE)
    groups = random.permutation(list("xxyyzz"))
    members = np.array([groups == name for name in "xyz"], float)
    ones = np.ones((1, SIZE))
    if kind == "box":
        return wp.Box(given), 0 * ones, [0], upper
    if kind == "budget":
        budget = wp.Budget(given, "40%", weights=spell.vector(weights))
        return budget, [weights], [0.4 * weights @ upper], upper
    if kind == "groups":
        limits = {"x": "50%", "y": 1.5, "z": "30%"}
        amounts = [0.5 * members[0] @ upper, 1.5, 0.3 * members[2] @ upper]
        return wp.GroupBudgets(spell.vector(groups), limits, given), members, amounts, upper
    if kind == "partition":
        return wp.PartitionMatroid(spell.vector(groups)), members, [1, 1, 1], np.ones(SIZE)
    if kind == "simplex":
        return wp.Simplex(SIZE, 3, given), [*ones, *-ones], [3, -3], upper
    if kind == "minimum":
        # These are so high that most other pairings of groups and bounds leave no room for them.
        floors = 0.6 * members @ upper
        budget = floors.sum() + 2
        minimum = floors if random.integers(2) else "60%"
        spend = wp.MinimumSpend(given, budget, minimum, groups=spell.vector(groups))
        return spend, [*ones, *-members], [budget, *-floors], upper
    rows = np.array([weights, *-members])
    limits = 0.6 * rows @ upper + [3, 0, 0, 0]
    return wp.Polytope(spell.matrix(rows), limits, given), rows, limits, upper


@pytest.mark.parametrize(
    "kind", ["box", "budget", "groups", "partition", "simplex", "minimum", "polytope"]
)
def test_any_mixture_of_names_and_arrays_has_the_optimum_of_its_linear_program(kind):
    for seed in range(60):
        random = np.random.default_rng(seed)
        spell = Spelling(random)
        constraint, rows, limits, upper = drawn(kind, random)
        lower = np.zeros(SIZE)
        for change in random.choice(["cap", "lower"], random.integers(4)):
            if change == "cap":
                cap = np.array(upper) * random.uniform(0.87, 1.2, SIZE)
                constraint = constraint.capped(spell.vector(cap))
                upper = np.minimum(upper, cap)
            else:
                least = 0.1 * random.random(SIZE) * random.integers(2, size=SIZE)
                constraint = wp.AtLeast(constraint, spell.vector(least, leaving_out_zeros=True))
                lower = np.maximum(lower, least)
        gains = random.normal(1, 1, SIZE)
        best = linprog(-gains, rows, limits, bounds=list(zip(lower, upper, strict=True)))
        constraint = constraint.starting_at(spell.vector(best.x))
        aligned = pickle.loads(pickle.dumps(constraint)).for_variables(NAMES)
        assert gains @ aligned.maximize_linear(gains) == pytest.approx(-best.fun), seed
        assert aligned.contains(best.x, 1e-7), seed
        assert aligned.start().tolist() == best.x.tolist(), seed


def test_one_constraint_serves_objectives_of_any_order_even_after_it_was_aligned():
    costs = {"c": 4, "a": 1, "b": 2}
    least = {"b": 0.5}
    given = wp.AtLeast(wp.Budget([8, 1, 2], "50%", weights=costs).capped([3, 9, 9]), least)
    earlier = given
    for names in itertools.permutations("abc"):
        weights = [costs[name] for name in names]
        lower = [least.get(name, 0) for name in names]
        budget = 0.5 * np.dot([8, 1, 2], weights)
        best = linprog(-np.ones(3), [weights], [budget], bounds=np.c_[lower, [3, 1, 2]])
        objective = wp.Modular(dict.fromkeys(names, 1))
        for constraint in given, earlier:
            assert wp.solve(objective, constraint).value == pytest.approx(-best.fun)
        earlier = earlier.for_variables(names)


@pytest.mark.parametrize(
    "constraint",
    [
        wp.MinimumSpend([5, 1], 9, {"x": 4, "y": 0}, groups={"b": "y", "a": "x"}),
        wp.Polytope(pd.DataFrame({"b": [0], "a": [-1]}), -4, [5, 1]),
        wp.AtLeast(wp.AtLeast(wp.Box({"b": 1, "a": 5}), [2, 0]), [4, 0]),
        wp.AtLeast(wp.Box([5, 1]), {"b": 0, "a": 4}).capped([4.5, 1]),
    ],
    ids=lambda constraint: type(constraint).__name__,
)
def test_a_pairing_is_judged_only_in_the_objectives_order(constraint):
    assert wp.solve(wp.Modular({"a": -1, "b": 1}), constraint).value == pytest.approx(-3)
    for objective in wp.Modular({"b": 1, "a": -1}), wp.Modular([1, -1]):
        with pytest.raises(wp.InputError, match="upper"):
            wp.solve(objective, constraint)


def test_names_alone_that_contradict_each_other_are_refused_at_once():
    with pytest.raises(wp.InputError, match="must spend 4"):
        wp.MinimumSpend({"a": 1, "b": 5}, 9, {"x": 4, "y": 0}, groups={"b": "y", "a": "x"})


@pytest.mark.parametrize(
    "constraint",
    [
        wp.Budget([1, 2], 9, weights={"b": 1, "a": 1}),
        wp.AtLeast(wp.Box({"b": 1, "a": 2}), 0.5),
        wp.AtLeast(wp.Box([1, 2]), {"b": 0, "a": 1}),
        wp.Box([5, 5]).capped({"b": 1, "a": 2}),
    ],
)
def test_an_objective_without_names_takes_those_of_the_first_named_argument(constraint):
    assert wp.solve(wp.Modular([1, 1]), constraint).allocation().x.to_dict() == {"b": 1, "a": 2}


def test_a_default_index_is_matched_to_numbers_and_is_an_array_beside_other_names():
    box = wp.Box(pd.Series([1, 2, 3]))
    numbered = box.for_variables(["2", "0", "1"])
    assert numbered.upper.tolist() == [3, 1, 2]
    assert numbered.for_variables(list("cba")).upper.tolist() == [1, 2, 3]
    budget = wp.Budget(pd.Series([1, 2]), 9, weights={"b": 3, "a": 4}).for_variables(["a", "b"])
    assert budget.upper.tolist() == [1, 2]
    assert budget.weights.tolist() == [4, 3]


def test_a_polytopes_rows_are_matched_to_its_limits_and_later_edits_change_nothing():
    rows = pd.DataFrame([[2, 1], [20, 10]], ["p", "q"], ["b", "a"])
    polytope = wp.Polytope(rows, {"q": 6, "p": 5})
    rows.iloc[:] = 0
    aligned = polytope.for_variables(["a", "b"])
    assert aligned.a.toarray().tolist() == [[1, 2], [10, 20]]
    assert aligned.b.tolist() == [5, 6]


def test_a_subclass_is_built_once_and_can_follow_its_named_arguments():
    built = []

    class Thrifty(wp.Budget):
        def __init__(self, upper, weights):
            super().__init__(upper, 10, weights=weights)
            built.append(self)
            self.budget /= 2
            self.cheap = self.weights < 2

        def permuted(self, order):
            other = super().permuted(order)
            other.cheap = other.weights < 2
            return other

    aligned = Thrifty([10, 1], {"bob": 3, "ann": 1}).for_variables(["ann", "bob"])
    assert aligned.maximize_linear(np.ones(2)).tolist() == [5, 0]
    assert aligned.cheap.tolist() == [True, False]
    assert len(built) == 1


def test_an_order_that_repeats_a_variable_is_refused():
    with pytest.raises(wp.InputError, match="from 0 to 1 once"):
        wp.Box({"a": 1, "b": 2}).permuted([0, 0])


@pytest.mark.parametrize("start", [[0.5, 1], {"b": 1, "a": 0.5}])
@pytest.mark.parametrize("upper", [[1, 2], {"a": 1, "b": 2}])
def test_a_start_can_be_forgotten_wherever_it_was_set(upper, start):
    for plain in wp.Budget(upper, 2), wp.Polytope([[1, 1]], 2, upper):
        started = plain.starting_at(start)
        assert fingerprint(without_start(started)) == fingerprint(plain) != fingerprint(started)
        inside = wp.AtLeast(wp.AtLeast(started, 0.25), 0.125)
        never = wp.AtLeast(wp.AtLeast(plain, 0.25), 0.125)
        assert fingerprint(without_start(inside)) == fingerprint(never)
        assert inside.for_variables(["a", "b"]).start().tolist() == [0.5, 1]


def test_a_named_activation_is_matched_to_the_outer_objective():
    reach = wp.Compose(wp.Modular({"a": 10, "b": 1}), wp.Activation({"b": 1, "a": 0.75}, 2))
    assert reach.value(np.array([0.5, 0.25])) == pytest.approx(10 * 0.5 + 0.25)
