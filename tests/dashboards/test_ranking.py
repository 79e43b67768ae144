"""The statistics, against statsmodels and against counting."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.anova import AnovaRM
from statsmodels.stats.multitest import multipletests

from wolfepack_dashboards.ranking import problems_needed, rank


def exact_p(leads):
    """The share of all choices of signs whose sum of signed ranks is as far from zero."""
    leads = leads[leads != 0]
    ranks = pd.Series(np.abs(leads)).rank().to_numpy()
    sums = np.array(list(itertools.product((-1, 1), repeat=len(leads)))) @ ranks
    return np.mean(np.abs(sums) >= abs(np.sign(leads) @ ranks))


@pytest.mark.parametrize(("problems", "levels"), [(14, 10**5), (11, 10**5), (12, 6), (13, 4)])
def test_ranks_and_tests_agree_with_statsmodels_and_with_counting(problems, levels):
    drawn = np.random.default_rng(problems).random((problems, 4)) + np.array([0.5, 0, 1, 0.1])
    whole = pd.DataFrame(np.round(drawn * levels), columns=list("abcd"))
    ranking = rank(list(whole), whole.to_numpy() / 1000)

    ranks = whole.rank(axis=1)
    assert ranking.mean_ranks == pytest.approx(ranks.mean().to_dict())
    assert list(ranking.mean_ranks.values()) == sorted(ranking.mean_ranks.values())
    # Iman and Davenport's statistic is that of a repeated-measures analysis of the ranks.
    long = ranks.reset_index().melt("index", var_name="solver")
    analysis = AnovaRM(long, "value", "index", ["solver"]).fit().anova_table
    assert ranking.friedman_p == pytest.approx(analysis["Pr > F"].item())

    counted = [exact_p((whole[p.second] - whole[p.first]).to_numpy()) for p in ranking.pairs]
    assert [pair.p for pair in ranking.pairs] == pytest.approx(counted)
    rejected, corrected, *_ = multipletests(counted, 0.05, "holm")
    assert [pair.corrected_p for pair in ranking.pairs] == pytest.approx(corrected)
    assert [pair.differs for pair in ranking.pairs] == list(rejected)
    assert 0 < rejected.sum() < len(rejected)


@pytest.mark.parametrize("solvers", [2, 3, 5, 8])
def test_a_clean_sweep_is_significant_just_when_there_are_enough_problems(solvers):
    needed = problems_needed(solvers)
    for problems in (needed - 1, needed):
        shortfalls = np.outer(np.arange(1, problems + 1), np.arange(solvers)) / 1000
        ranking = rank([str(each) for each in range(solvers)], shortfalls)
        assert ranking.too_few == (problems < needed)
        assert {pair.differs for pair in ranking.pairs} == {problems == needed}


def test_failures_rank_last_and_rounding_errors_are_ties():
    shortfalls = np.array([[4.9e-7, 5.1e-7, 0.9], [math.inf, 50, math.inf], [0.99e-6, 1.01e-6, 1]])
    ranking = rank("abc", shortfalls)
    assert ranking.mean_ranks == pytest.approx({"b": 4 / 3, "a": 5.5 / 3, "c": 8.5 / 3})
    assert (ranking.pairs[0].wins, ranking.pairs[0].ties, ranking.pairs[0].losses) == (1, 2, 0)


def test_solvers_that_are_level_everywhere_do_not_differ():
    ranking = rank("abc", np.zeros((20, 3)))
    assert (ranking.friedman_p, ranking.groups()) == (1, [["a", "b", "c"]])


def test_a_bar_joins_only_solvers_of_which_no_two_differ():
    noise = np.random.default_rng(0).random((30, 4)) / 100
    groups = rank("abcd", noise + np.array([0, 0, 0.5, 0.5])).groups()
    assert list(map(sorted, groups)) == [["a", "b"], ["c", "d"]]
