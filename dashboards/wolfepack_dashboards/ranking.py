"""Mean ranks and significance tests over many problems, after Demšar (JMLR 7, 2006).

Pairs are tested by Wilcoxon's signed ranks with Holm's correction. Unlike Nemenyi's test on the
mean ranks, a pair's statistic then does not depend on which other solvers took part.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from wolfepack_dashboards.files import Array
from wolfepack_dashboards.runs import TIE

LEVEL = 0.05
"""The chance of calling any pair different when none is."""

_MOST_COUNTED = 13


@dataclass(frozen=True)
class Pair:
    """Two solvers, the first of the better mean rank, and how the first fared on the problems."""

    first: str
    second: str
    wins: int
    ties: int
    losses: int
    favours_first: bool
    """Whether its wins outweigh its losses in signed rank, which is what the test weighs."""
    p: float
    corrected_p: float = 1.0
    differs: bool = False

    def other_than(self, solver: str) -> str:
        return self.second if solver == self.first else self.first

    def finding(self, solver: str) -> str:
        """What the test says of one of the two."""
        if not self.differs:
            return "undecided"
        return "better" if self.favours_first == (solver == self.first) else "worse"


@dataclass(frozen=True)
class Ranking:
    mean_ranks: dict[str, float]
    """Best first. On each problem 1 is best, and level solvers share their ranks."""
    problems: int
    friedman_p: float | None
    """None for two solvers, where the one pair's test says all."""
    pairs: list[Pair]

    @property
    def problems_needed(self) -> int:
        return problems_needed(len(self.mean_ranks))

    @property
    def too_few(self) -> bool:
        return self.problems < self.problems_needed

    def groups(self) -> list[list[str]]:
        """The longest runs of solvers, in order of rank, among which no pair differs."""
        names = list(self.mean_ranks)
        apart = {(pair.first, pair.second) for pair in self.pairs if pair.differs}
        groups, covered = [], 0
        for start in range(len(names)):
            end = start + 1
            while end < len(names) and not apart & {(n, names[end]) for n in names[start:end]}:
                end += 1
            if end > max(covered, start + 1):
                groups.append(names[start:end])
                covered = end
        return groups


def problems_needed(solvers: int) -> int:
    """With fewer, not even a solver that wins every one could pass the corrected test."""
    return math.ceil(math.log2(solvers * (solvers - 1) / LEVEL))


def rank(solvers: Sequence[str], shortfalls: Array) -> Ranking:
    """Rank two or more solvers, given a row of shortfalls for each problem; ∞ is a failure."""
    # Importing it is slow, and most commands rank nothing.
    from scipy import stats

    scores = _scores(shortfalls)
    ranks = stats.rankdata(scores, axis=1)
    order = np.argsort(ranks.mean(axis=0), kind="stable")
    pairs = [
        _pair(solvers[i], solvers[j], scores[:, j] - scores[:, i])
        for i, j in combinations(order, 2)
    ]
    overall = _friedman(ranks) if len(solvers) > 2 else None
    gate = overall is None or overall <= LEVEL
    pairs = [
        replace(pair, corrected_p=p, differs=gate and p <= LEVEL)
        for pair, p in zip(pairs, holm([pair.p for pair in pairs]), strict=True)
    ]
    mean_ranks = {solvers[i]: float(ranks[:, i].mean()) for i in order}
    return Ranking(mean_ranks, len(scores), overall, pairs)


def holm(p_values: Sequence[float]) -> list[float]:
    """The i-th least of m is multiplied by m − i + 1, and none is left below an earlier one."""
    order = np.argsort(p_values, kind="stable")
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return list(np.minimum(corrected, 1.0).tolist())


def _scores(shortfalls: Array) -> Array:
    """With ties made exact, and failures further behind than any solver is from another."""
    failed = ~np.isfinite(shortfalls)
    known = np.where(failed, 0.0, shortfalls)
    last = known.max() + 2 * np.ptp(known) + 1
    return np.array([_levelled(row) for row in np.where(failed, last, known)])


def _levelled(figures: Array) -> Array:
    """Those within `TIE` above another take its value, so that rounding errors decide nothing."""
    levelled, level = np.empty(len(figures)), -math.inf
    for place in np.argsort(figures):
        levelled[place] = level = figures[place] if figures[place] > level + TIE else level
    return levelled


def _pair(first: str, second: str, leads: Array) -> Pair:
    from scipy import stats

    decided = leads[leads != 0]
    decided = np.sign(decided) * _levelled(np.abs(decided))
    wins = int((decided > 0).sum())
    signed = np.sign(decided) * stats.rankdata(np.abs(decided))
    ties, losses = len(leads) - len(decided), len(decided) - wins
    return Pair(first, second, wins, ties, losses, bool(signed.sum() >= 0), _wilcoxon(signed))


def _wilcoxon(signed_ranks: Array) -> float:
    from scipy import stats

    if len(signed_ranks) > _MOST_COUNTED:
        return float(stats.wilcoxon(signed_ranks).pvalue)
    # SciPy gives the same, but if ranks are tied it takes a second to go through the signs.
    sums = np.zeros(1)
    for each in signed_ranks:
        sums = np.concatenate([sums + each, sums - each])
    return float(np.mean(np.abs(sums) >= abs(signed_ranks.sum())))


def _friedman(ranks: Array) -> float:
    """Iman and Davenport's F form of Friedman's test, whose χ² form is too cautious."""
    from scipy import stats

    problems, solvers = ranks.shape
    if problems < 2 or not np.ptp(ranks, axis=1).any():
        return 1.0
    chi_squared = stats.friedmanchisquare(*ranks.T).statistic
    unexplained = problems * (solvers - 1) - chi_squared
    ratio = (problems - 1) * chi_squared / unexplained if unexplained > 0 else math.inf
    return float(stats.f.sf(ratio, solvers - 1, (solvers - 1) * (problems - 1)))
