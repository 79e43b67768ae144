"""Each claim of Section 9, with the test that we put it to.

A test gives what was measured, in words, and whether the claim held on each instance.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

from wolfepack.paper.contests import NEAR, Contest, Entry
from wolfepack.problems.datasets import load_graph

Contests = Sequence[Contest]
Evidence = tuple[str, list[bool]]

_TIE = 0.999
_PRINTED_AMOUNTS = {"A": 6.1, "B": 0.0, "C": 3.3, "D": 0.0, "E": 0.6}
_PRINTED_SIZES = {
    "reality-mining": (96, 1_086_404),
    "residence-hall": (217, 2_672),
    "infectious": (410, 17_298),
    "rovira-email": (1_133, 5_451),
    "ego-facebook": (4_039, 88_234),
}


class Finding(NamedTuple):
    figure: int
    claim: str
    measured: str
    verdict: str


class Claim(NamedTuple):
    figure: int
    says: str
    test: Callable[[Contests], Evidence]
    usually: bool = False
    """The paper claims it for most instances, not for all."""

    def judge(self, contests: Contests) -> Finding:
        measured, held = self.test(contests)
        agrees = sum(held) > len(held) / 2 if self.usually else all(held)
        verdict = "holds" if agrees else "partly" if any(held) and not self.usually else "differs"
        if 0 < sum(held) < len(held):
            verdict += f" ({sum(held)} of {len(held)})"
        return Finding(self.figure, self.says, measured, verdict)


def _span(figures: Iterable[float], form: str) -> str:
    ordered = sorted(figures)
    ends = ("never" if math.isinf(end) else format(end, form) for end in (ordered[0], ordered[-1]))
    return " to ".join(dict.fromkeys(ends))


def _ends_high(name: str, contests: Contests) -> Evidence:
    shares = [contest.share(contest.best(name)) for contest in contests]
    return f"It ends at {_span(shares, '.1%')} of the best.", [share >= NEAR for share in shares]


def _slower(name: str, rival: str, contests: Contests) -> Evidence:
    own, other = ([c.steps(c.best(each)) for c in contests] for each in (name, rival))
    return (
        f"Steps to {NEAR:.0%} of the best: {_span(own, '.0f')}, against {_span(other, '.0f')}.",
        [a > b for a, b in zip(own, other, strict=True)],
    )


def _needs_tuning(name: str, rules: Sequence[str], contests: Contests) -> Evidence:
    best, worst = (
        [[c.share(c.settings(name, rule)[end]) for rule in rules] for c in contests]
        for end in (0, -1)
    )
    top, bottom = (_span((x for row in rows for x in row), ".1%") for rows in (best, worst))
    return (
        f"A rule's best setting ends at {top} of the best, and its worst at {bottom}.",
        [
            all(low < NEAR * high for high, low in zip(highs, lows, strict=True))
            for highs, lows in zip(best, worst, strict=True)
        ],
    )


def _fluctuates(contests: Contests) -> Evidence:
    def scale(entry: Entry) -> float:
        return float(str(entry.solver.options["scale"]))

    falls = [max(contest.settings("pga", "sqrt"), key=scale).falls for contest in contests]
    measured = f"With the largest C, {_span(falls, '.0%')} of the steps lose value."
    return measured, [share > 0.1 for share in falls]


def _nonconvex_leads(contests: Contests) -> Evidence:
    pairs = [[c.best("nonconvex-fw", rule) for rule in (None, "lipschitz")] for c in contests]
    shares = [min(map(c.share, pair)) for c, pair in zip(contests, pairs, strict=True)]
    steps = [max(map(c.steps, pair)) for c, pair in zip(contests, pairs, strict=True)]
    return (
        f"Both pass {NEAR:.0%} of the best within {max(steps):.0f} steps, and end at "
        f"{min(shares):.2%} or more.",
        [share >= _TIE and count <= 10 for share, count in zip(shares, steps, strict=True)],
    )


def _two_phase_is_fastest(contests: Contests) -> Evidence:
    own = [c.steps(c.best("two-phase")) for c in contests]
    rest = [c.steps(*c.settings("pga"), c.best("shrunken-fw")) for c in contests]
    return (
        f"Steps to {NEAR:.0%} of the best: {_span(own, '.0f')}, against {_span(rest, '.0f')} for "
        "the quickest other solver.",
        [a <= b and math.isfinite(a) for a, b in zip(own, rest, strict=True)],
    )


def _beats_pga(name: str, contests: Contests) -> Evidence:
    ratios = [c.best(name).value / c.best("pga").value for c in contests]
    beaten = [each.value < c.best(name).value for c in contests for each in c.settings("pga")]
    return (
        f"It ends at {_span(ratios, '.2%')} of the best-tuned PGA, and above "
        f"{sum(beaten)} of PGA's {len(beaten)} runs.",
        [ratio > 1 for ratio in ratios],
    )


def _listed(amounts: dict[str, float]) -> str:
    served = sorted((node for node in amounts if amounts[node] >= 0.005), key=lambda n: -amounts[n])
    return ", ".join(f"{node} {amounts[node]:.2f}" for node in served)


def _printed_amounts(contests: Contests) -> Evidence:
    amounts = contests[0].best("shrunken-fw").amounts()
    same = all(abs(amounts[node] - printed) <= 0.05 for node, printed in _PRINTED_AMOUNTS.items())
    return f"It gives {_listed(amounts)}, and the rest nothing.", [same]


def _similar_amounts(contests: Contests) -> Evidence:
    own, other = (contests[0].best(name).amounts() for name in ("two-phase", "shrunken-fw"))
    leaders = [sorted(each, key=each.__getitem__)[-2:] for each in (own, other)]
    return f"It gives {_listed(own)}, and the rest nothing.", [leaders[0] == leaders[1]]


def _pga_is_conservative(contests: Contests) -> Evidence:
    budget = contests[0].spec["constraint"]["amount"]
    spent = [sum(entry.amounts().values()) / budget for entry in contests[0].settings("pga")]
    sparing = sum(share < NEAR for share in spent)
    return (
        f"At its best setting it spends {spent[0]:.0%} of the budget; {sparing} of its "
        f"{len(spent)} settings spend less, down to {min(spent):.0%}.",
        [spent[0] < NEAR],
    )


def _printed_sizes(contests: Contests) -> Evidence:
    held, repeated = [], []
    for name in (contest.spec["dataset"]["name"] for contest in contests):
        graph, (nodes, edges) = load_graph(name), _PRINTED_SIZES[name]
        held.append(nodes == graph.nodes and edges in (graph.edges, graph.total_weight))
        if edges != graph.edges:
            repeated.append(f"{name} has {graph.edges:,}")
    measured = f"{sum(held)} of {len(held)} match, counting repeated edges. Of distinct pairs, "
    return f"{measured}{' and '.join(repeated)}.", held


_pga_needs_tuning = partial(_needs_tuning, "pga", ("lipschitz", "sqrt"))

CLAIMS = (
    Claim(
        5,
        "Submodular FW always reaches a fairly good solution.",
        partial(_ends_high, "submodular-fw"),
    ),
    Claim(
        5,
        "Submodular FW is slower at first than Non-convex FW.",
        partial(_slower, "submodular-fw", "nonconvex-fw"),
    ),
    Claim(5, "Both of PGA's step rules need tuning.", _pga_needs_tuning),
    Claim(5, "PGA fluctuates if its steps are too large.", _fluctuates),
    Claim(
        5,
        "Non-convex FW's Lipschitz rule needs tuning.",
        partial(_needs_tuning, "nonconvex-fw", ("lipschitz",)),
    ),
    Claim(5, "Tuned, both Non-convex FW rules quickly reach the highest value.", _nonconvex_leads),
    Claim(6, "Two-Phase converges fastest.", _two_phase_is_fastest),
    Claim(6, "Shrunken FW is slower than Two-Phase.", partial(_slower, "shrunken-fw", "two-phase")),
    Claim(6, "Shrunken FW always ends high.", partial(_ends_high, "shrunken-fw")),
    Claim(6, "PGA depends on its step size.", _pga_needs_tuning),
    Claim(7, "Two-Phase earns more than PGA.", partial(_beats_pga, "two-phase")),
    Claim(7, "Shrunken FW earns more than PGA.", partial(_beats_pga, "shrunken-fw")),
    Claim(8, "Shrunken FW gives A 6.1, C 3.3 and E 0.6.", _printed_amounts),
    Claim(8, "Two-Phase gives a similar assignment.", _similar_amounts),
    Claim(8, "PGA is conservative in what it assigns.", _pga_is_conservative),
    Claim(9, "The graphs have the sizes in Table 3.", _printed_sizes),
    Claim(
        9,
        "Two-Phase usually ends highest, and PGA lower.",
        partial(_beats_pga, "two-phase"),
        usually=True,
    ),
    Claim(9, "Two-Phase usually converges fastest.", _two_phase_is_fastest, usually=True),
    Claim(9, "Shrunken FW is slower than Two-Phase.", partial(_slower, "shrunken-fw", "two-phase")),
    Claim(9, "Shrunken FW is always competitive.", partial(_ends_high, "shrunken-fw")),
    Claim(9, "PGA needs tuning.", _pga_needs_tuning),
)
