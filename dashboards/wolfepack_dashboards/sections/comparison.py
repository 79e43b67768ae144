"""The solvers side by side on the problems that all of them ran: results, ranks and tests."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean, median

import numpy as np

from wolfepack_dashboards.files import Array
from wolfepack_dashboards.labels import counted, natural
from wolfepack_dashboards.model import MOST_ROWS, Cell, Column, RankDiagram, Table
from wolfepack_dashboards.ranking import LEVEL, Ranking, problems_needed, rank
from wolfepack_dashboards.runs import TIE, Run, grouped, mean, ranked
from wolfepack_dashboards.styles import COLOURS, MOST_SERIES, Styles
from wolfepack_dashboards.typesetting import percent

RESULTS, RANKS, PAIRS = "Results", "Mean ranks", "Pairwise tests"
DIAGRAM = "Critical-difference diagram"

_VERBS = {"is better than": "better", "is worse than": "worse", "cannot be told from": "undecided"}
_PLACES = ("2nd", "3rd", *(f"{place}th" for place in range(4, MOST_SERIES + 1)))


@dataclass(frozen=True)
class Comparison:
    solvers: list[str]
    runs: dict[str, dict[str, list[Run]]]
    """By problem and then by solver. Every solver has runs on every problem."""
    left_out: list[str]
    unshared: int
    """How many problems are left out, since not all of the solvers ran on them."""

    @classmethod
    def of(cls, runs: Sequence[Run]) -> "Comparison":
        """Solvers are admitted, the most widely run first, while the table of results grows.

        Stored results come last, the best first, and never cost a problem or the verdict.
        """
        solved = {run.problem for run in runs if run.finished}
        # Being interrupted is not the solver's fault.
        judged = ranked(r for r in runs if r.status != "interrupted" and r.problem in solved)
        entered = {solver: {run.problem for run in own} for solver, own in judged.items()}
        stored = {solver for solver, own in judged.items() if all(run.reference for run in own)}
        first, *others = sorted(entered, key=lambda name: (name in stored, -len(entered[name])))
        solvers, shared, left_out = [first], entered[first], []
        for solver in others:
            both, count = shared & entered[solver], len(solvers)
            if solver in stored:
                # With a problem to spare, one tie does not leave a clean sweep undecided.
                testable = count == 1 or len(shared) > problems_needed(count + 1)
                hopeless = len(shared) < problems_needed(max(count, 2))
                fits = both == shared and count < len(COLOURS) and (testable or hopeless)
            else:
                fits = count < MOST_SERIES and (count + 1) * len(both) >= count * len(shared)
            if fits:
                solvers, shared = [*solvers, solver], both
            else:
                left_out.append(solver)
        own = {solver: grouped(judged[solver], lambda run: run.problem) for solver in solvers}
        table = {p: {s: own[s][p] for s in solvers} for p in sorted(shared, key=natural)}
        return cls(solvers, table, left_out, len(solved - shared))

    @cached_property
    def shortfalls(self) -> Array:
        """Each solver's mean over seeds on each problem, or ∞ if one of those runs failed."""
        rows = (row.values() for row in self.runs.values())
        return np.array([[fmean(run.shortfall for run in own) for own in row] for row in rows])

    @cached_property
    def ranking(self) -> Ranking | None:
        return rank(self.solvers, self.shortfalls) if len(self.solvers) > 1 else None

    @property
    def order(self) -> list[str]:
        return list(self.ranking.mean_ranks) if self.ranking else self.solvers

    @property
    def gap_title(self) -> str:
        return gap_title([self._first(problem) for problem in self.runs])

    def of_solver(self, solver: str) -> list[Run]:
        return [run for row in self.runs.values() for run in row[solver]]

    def verdict(self) -> str:
        """What the tests allow one to say, in a sentence or two."""
        if (ranking := self.ranking) is None:
            return "One solver alone cannot be ranked."
        if ranking.too_few:
            return (
                f"Too few problems for a verdict: there {'is' if ranking.problems == 1 else 'are'} "
                f"{ranking.problems}, and telling {len(self.solvers)} solvers apart takes at "
                f"least {ranking.problems_needed}."
            )
        over, leader = f"Over {ranking.problems:,} problems", self.order[0]
        if not any(pair.differs for pair in ranking.pairs):
            return f"{over}, no two solvers differ at the {LEVEL:.0%} level."
        # Among stored results, the reader wants to know about the solver that was just run.
        subject = next((solver for solver in self.order if not self._is_stored(solver)), leader)
        own = [pair for pair in ranking.pairs if subject in (pair.first, pair.second)]
        said = []
        for verb, finding in _VERBS.items():
            if others := [p.other_than(subject) for p in own if p.finding(subject) == finding]:
                said.append(f"{verb} {_listed(others, MOST_SERIES)}")
        places = f"{leader} ranks first"
        if subject != leader:
            places += f" and {subject} {_PLACES[self.order.index(subject) - 1]}"
        who = "it" if subject == leader else subject
        return f"{over}, {places}. At the {LEVEL:.0%} level {who} {'; it '.join(said)}."

    def note(self) -> str:
        """Who is missing, and whose results were not made here."""
        notes = []
        if stored := list(filter(self._is_stored, self.order)):
            notes.append(f"Stored results, which have no times: {_listed(stored, MOST_SERIES)}.")
        if self.left_out:
            notes.append(
                "Left out, for lower results or too few of the same problems: "
                f"{_listed(self.left_out)}."
            )
        if self.unshared:
            notes.append(f"Left out, as not run by all: {counted(self.unshared, 'problem')}.")
        return " ".join(notes)

    def blocks(self, styles: Styles) -> Iterator[Table | RankDiagram]:
        yield self.results()
        yield self.standings()
        if (ranking := self.ranking) and not ranking.too_few:
            yield _diagram(ranking, styles)
            yield _tests(ranking)

    def standings(self) -> Table:
        rows = []
        for solver in self.order:
            runs, own = self.of_solver(solver), self.shortfalls[:, self.solvers.index(solver)]
            done, solved = [run for run in runs if run.finished], own[np.isfinite(own)].tolist()
            timed = bool(done) and all(run.seconds is not None for run in done)
            rows.append(
                (
                    solver,
                    self.ranking.mean_ranks[solver] if self.ranking else None,
                    *(mean(solved), max(solved, default=None), int((own <= TIE).sum())),
                    math.ceil(median(run.oracle_calls or 0 for run in done)) if done else None,
                    median(run.seconds or 0 for run in done) if timed else None,
                    len(own) - len(solved) or None,
                )
            )
        columns = (
            Column("Solver", "solver"),
            Column("Mean rank", "rank", "1 is best; level solvers share their ranks"),
            Column(self.gap_title, "percent", "The mean over the problems where it did not fail"),
            Column("At worst", "percent", "On its worst problem"),
            Column("Reached", "count", "The problems where every run met that value"),
            Column("Calls", "count", "The median number of oracle calls"),
            Column("Time", "seconds", "The median time"),
            Column("Failed", "count", "The problems where a run failed, and so it ranks last"),
        )
        return Table(RANKS, columns, rows, self.verdict()).without_empty_columns()

    def results(self) -> Table:
        """A row for each problem and a column for each solver, as a paper has it."""
        problems, places = list(self.runs)[:MOST_ROWS], list(map(self.solvers.index, self.order))
        published = [self._first(problem).instance.published for problem in problems]
        known = any(each.value is not None for each in published)
        goal = Column("Optimum" if all(p.optimal for p in published) else "Published", "number")
        columns = [Column("Problem", "problem"), *[goal] * known]
        rows: list[list[Cell]] = []
        for problem, record in zip(problems, published, strict=True):
            scores = [_score(self.runs[problem][solver]) for solver in self.order]
            rows.append([problem, *[record.value] * known, *scores])
        shortfalls = self.shortfalls[:, places]
        best = np.isfinite(shortfalls) & (shortfalls <= shortfalls.min(axis=1, keepdims=True) + TIE)
        bold = [(i, j + len(columns)) for i, j in np.argwhere(best[: len(rows)]).tolist()]
        gaps = [percent(g) if math.isfinite(g) else "–" for g in shortfalls.mean(0)]
        footer = [["Mean gap", *[""] * known, *gaps]]
        if self.ranking:
            ranks = (f"{figure:.2f}" for figure in self.ranking.mean_ranks.values())
            footer.append(["Mean rank", *[""] * known, *ranks])
        columns += [Column(solver, "number") for solver in self.order]
        return Table(RESULTS, columns, rows, self._caption(problems), bold=bold, footer=footer)

    def _caption(self, problems: Sequence[str]) -> str:
        published = {problem: self._first(problem).instance.published for problem in problems}
        measures = {each.measure for each in published.values()}
        seeds = max(len(own) for row in self.runs.values() for own in row.values())
        caption = f"The {measures.pop() if len(measures) == 1 else 'value'} reached"
        caption += f", as the mean of up to {seeds:,} runs" * (seeds > 1)
        caption += "; the best on each problem is in bold."
        if any(each.scoring == "cost" for each in published.values()):
            caption += " A lower cost is better."
        known = [name for name, each in published.items() if each.value is not None]
        proved = [name for name in known if published[name].optimal]
        if known and proved == known:
            caption += " The published values are proved optima." * (len(known) < len(problems))
        elif known:
            caption += " The published values are the best known"
            caption += f", and optimal for {_listed(proved)}." if proved else "."
        if len(problems) < len(self.runs):
            caption += f" These are the first {len(problems):,} of {len(self.runs):,} problems."
        return caption

    def _is_stored(self, solver: str) -> bool:
        return any(run.reference for run in self.of_solver(solver))

    def _first(self, problem: str) -> Run:
        return self.runs[problem][self.solvers[0]][0]


def gap_title(runs: Sequence[Run]) -> str:
    """What these runs' shortfalls are measured from."""
    known = {run.instance.published.value is not None for run in runs}
    if True not in known:
        return "Gap to best"
    if all(run.instance.published.optimal for run in runs):
        return "Gap to optimum"
    return "Gap to published or best" if False in known else "Gap to published"


def _score(runs: Sequence[Run]) -> Cell:
    return mean(run.score for run in runs) if all(run.finished for run in runs) else "failed"


def _diagram(ranking: Ranking, styles: Styles) -> RankDiagram:
    ranks = ranking.mean_ranks
    return RankDiagram(
        DIAGRAM,
        [(solver, figure, styles[solver].colour) for solver, figure in ranks.items()],
        [(ranks[group[0]], ranks[group[-1]]) for group in ranking.groups()],
        "A bar joins solvers that the tests cannot tell apart. It does not show them equal.",
    )


def _tests(ranking: Ranking) -> Table:
    rows = [
        (p.first, p.second, p.wins, p.ties, p.losses, p.p, p.corrected_p, p.finding(p.first))
        for p in ranking.pairs
    ]
    columns = (
        *(Column("Solver", "solver"), Column("Against", "solver")),
        *(Column(title, "count") for title in ("Wins", "Ties", "Losses")),
        *(Column("p", "rough"), Column("Corrected p", "rough"), Column("Finding")),
    )
    note = (
        f"Two-sided Wilcoxon signed-rank tests over {counted(ranking.problems, 'problem')}, "
        f"with Holm's correction, at the {LEVEL:.0%} level."
    )
    if (p := ranking.friedman_p) is not None:
        figure = "p < 0.0001" if p < 1e-4 else f"p = {p:.2g}"
        note += f" Friedman's test of all the solvers gives {figure}"
        note += "." if p <= LEVEL else ", so no pair is called different."
    return Table(PAIRS, columns, rows, note)


def _listed(names: Sequence[str], most: int = 6) -> str:
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
