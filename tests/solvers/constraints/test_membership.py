"""Tolerances that follow each variable's scale, shares as budgets, and chosen starts."""

import numpy as np
import pytest

import wolfepack
from wolfepack import Box, Budget, GroupBudgets, InputError


@pytest.mark.parametrize(
    ("constraint", "inside", "outside"),
    [
        (Box([1e-10, 1]), [1e-10, 1 + 1e-12], [2e-10, 0]),
        (Box([1e-10, 1]), [0, -1e-12], [-1e-12, 0]),
        (Budget(1, 1e-20, weights=[1e-20, 1e-20]), [0.5, 0.5], [0.6, 0.5]),
        # A little below zero on a wide axis must not pay for the other variable.
        (Budget([1e12, 5], 1), [0, 1], [-4, 5]),
        (Budget([1e12, 5], 1), [-1e-12, 1], [-4, 0]),
        (GroupBudgets([0, 0, 1], [1, 9], [1e12, 5, 1]), [0, 1, 1], [-4, 5, 1]),
        (GroupBudgets([0, 1], [1e-12, 1]), [1e-12, 1], [1e-10, 0]),
        (Budget(1, 1, dimension=2), [0, 0], [np.nan, 0]),
    ],
)
def test_membership_is_judged_on_each_limits_own_scale(constraint, inside, outside):
    assert constraint.contains(np.array(inside, float))
    assert not constraint.contains(np.array(outside, float))


def test_a_budget_may_be_a_share_of_what_everything_would_cost():
    assert Budget(10, "10%", dimension=7).budget == 7
    assert Budget(0.5, "10%", dimension=10**9).budget == 5e7
    assert Budget([1, 3], "50%", weights=[2, 4]).budget == 7
    assert GroupBudgets(list("aab"), {"a": "25%", "b": 3}, [1, 3, 9]).budgets.tolist() == [1, 3]
    with pytest.raises(InputError, match="percentage like 20%, not 'a tenth'"):
        Budget(10, "a tenth", dimension=7)


def test_a_start_is_kept_until_the_set_is_capped():
    budget = Budget(1, 1, dimension=2)
    started = budget.starting_at([0.25, 0.5])
    capped = started.capped(np.array([0.1, 0.1]))
    assert [each.has_start for each in (budget, started, capped)] == [False, True, False]
    assert started.start().tolist() == [0.25, 0.5]
    assert not np.any([budget.start(), capped.start(), started.lowest()])


def test_a_cap_and_a_start_that_are_arrays_are_in_the_objectives_order():
    named = Budget({"a": 1, "b": 2}, 2).capped(np.array([0.5, 2])).starting_at([0.25, 1])
    aligned = named.for_variables(["b", "a"])
    assert (aligned.upper.tolist(), aligned.start().tolist()) == ([0.5, 1], [0.25, 1])


def test_a_class_that_chooses_its_own_start_refuses_another():
    class Centred(wolfepack.Box):
        def start(self):
            return self.upper / 2

    with pytest.raises(InputError, match="Centred chooses its own start"):
        Centred(1, dimension=2).starting_at(np.zeros(2))
