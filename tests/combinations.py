"""Small problems with features drawn in combination, spelled for every front end.

A `Case` holds its numbers in plain dicts, and judges a point by formulas of its own. Each spelling
draws anew whether an argument is given by name, as an array or as a file, and in what order.

    python tests/combinations.py FIRST LAST    # the batches with these seeds, 40 cases in each
"""

import contextlib
import itertools
import json
import logging
import math
import os
import random
import re
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
import yaml
from typer.testing import CliRunner

import wolfepack as wp
from wolfepack.cli import app
from wolfepack_cluster.nodes.runtime import connect

NAMES = ["ann", "Bob", "cy-2", "Dé", "eve", "x y"]
SOLVERS = {
    "auto": wp.Auto,
    "pga": wp.ProjectedGradientAscent,
    "frank-wolfe": wp.FrankWolfe,
    "shrunken-fw": wp.ShrunkenFrankWolfe,
    "two-phase": wp.TwoPhase,
    "boosted-pga": wp.BoostedGradientAscent,
    "coordinate-greedy": wp.CoordinateGreedy,
}
Q = 0.6
SLACK = 1e-6


class Quiet(wp.Observer):
    def notice(self, text):
        pass


class Answer(NamedTuple):
    """What every front end must agree on, to the last bit."""

    x: dict
    value: float
    upper_bound: float | None
    rounded: dict | None
    rounded_value: float | None

    @classmethod
    def of(cls, done):
        """From a `Result`, a `Run` or a row of the run table."""
        if isinstance(done, dict):
            done = wp.Run.from_row(done, Path())
        if isinstance(done, wp.Run):
            assert done.status == "finished", done.error
            rounded_value = done.rounded_value
        else:
            rounded_value = done.rounded and done.rounded.value
        table = done.allocation()
        rounded = table["rounded"].to_dict() if "rounded" in table else None
        return cls(table["x"].to_dict(), done.value, done.upper_bound, rounded, rounded_value)


@dataclass
class Solving:
    """What a batch of cases shares, so that one sweep and one suite can hold them all."""

    solver: str
    iterations: int
    seed: int
    certify: bool
    rounding: bool

    @classmethod
    def drawn(cls, seed):
        draw = random.Random(f"solving {seed}")
        solver = list(SOLVERS)[seed % len(SOLVERS)]
        switches = [draw.random() < 0.5 for _ in range(2)]
        return cls(solver, draw.randint(4, 12), draw.randint(0, 3), *switches)

    def keywords(self, draw):
        """With the solver as its text or as an object."""
        return vars(self) | {"solver": draw.choice([self.solver, SOLVERS[self.solver]()])}


class Case:
    def __init__(self, label, folder):
        self.label = label
        self.draw = draw = random.Random(label)
        self.folder = folder
        self._files = itertools.count()
        self.kind = draw.choice(["revenue", "max-cut", "set-cover"])
        names = draw.sample(NAMES, draw.randint(3, 4))
        self._draw_objective(names)
        most = 3 if self.kind == "revenue" else 1
        self.upper = self._amounts(names, [most, most, most / 2, 1, 0])
        self.upper[names[0]] = most
        self.lower = self._amounts(names, [0, 0, 0, 0.25, 1]) if draw.random() < 0.5 else None
        if self.lower:
            self.lower = {name: min(self.lower[name], self.upper[name]) for name in names}
        self.start = self._amounts(names, [0, 0.25, 0.5, 1]) if draw.random() < 0.5 else None
        self._draw_limits(names)

    def _amounts(self, names, levels):
        return {name: float(self.draw.choice(levels)) for name in names}

    def _draw_objective(self, names):
        draw = self.draw
        self.credits = None
        if self.kind == "set-cover":
            self.credits = self._amounts(["u", "v", "w", "z", "t"], [1, 2, 5])
            self.covers = {name: set(draw.sample(sorted(self.credits), 2)) for name in names}
            rows = [[name, *(int(c in self.covers[name]) for c in self.credits)] for name in names]
            self.dataset = f"matrix:{self._write(['name', *self.credits], rows)}"
            self.order = names
            return
        pairs = [*itertools.pairwise(names), (names[0], names[-1])][: draw.randint(3, 4)]
        self.edges = {pair: float(draw.randint(1, 5)) for pair in pairs}
        rows = [[*pair, weight] for pair, weight in self.edges.items()]
        self.dataset = self._write(["source", "target", "weight"], rows)
        self.order = wp.load_graph(self.dataset).labels.to_pylist()

    def _draw_limits(self, names):
        draw = self.draw
        self.limit = draw.choice(["box", "budget", "costs", "costs", "groups"])
        self.costs = self._amounts(names, [0.5, 1, 2, 4] if self.limit == "costs" else [1])
        one = self.limit != "groups"
        self.groups = {name: "all" if one else draw.choice(["east", "west"]) for name in names}
        self.budgets = {}
        for group in sorted(set(self.groups.values())):
            committed = self._spent(self.lower or {}, group)
            self.budgets[group] = math.ceil(committed) + draw.choice([1.0, 2.0, 3.5])
        self.budget = self.budgets.get("all")
        if self.limit == "box":
            self.budgets = {}
        elif one and not self.lower and draw.random() < 0.4:
            self.budget = "50%"
            self.budgets["all"] = self._spent(self.upper, "all") / 2

    # What it is, worked out with no help from Wolfepack.

    def _spent(self, x, group):
        return sum(self.costs[name] * x[name] for name in x if self.groups[name] == group)

    def value(self, x):
        if self.kind == "set-cover":
            return sum(
                credit * (1 - math.prod(1 - x[name] for name in x if concept in self.covers[name]))
                for concept, credit in self.credits.items()
            )
        on = x if self.kind == "max-cut" else {name: 1 - Q ** x[name] for name in x}
        return sum(
            weight * (on[a] * (1 - on[b]) + on[b] * (1 - on[a]))
            for (a, b), weight in self.edges.items()
        )

    def allows(self, x):
        lower = self.lower or dict.fromkeys(x, 0)
        inside = all(lower[name] - SLACK <= x[name] <= self.upper[name] + SLACK for name in x)
        affordable = (self._spent(x, g) <= most * (1 + SLACK) for g, most in self.budgets.items())
        return x.keys() == self.upper.keys() and inside and all(affordable)

    def grid(self):
        """Points in steps of a quarter of each variable's range, feasible or not."""
        lower = self.lower or dict.fromkeys(self.order, 0)
        levels = [np.linspace(lower[name], self.upper[name], 5).tolist() for name in self.order]
        return [dict(zip(self.order, x, strict=True)) for x in itertools.product(*levels)]

    def judge(self, answer):
        best = max(self.value(x) for x in self.grid() if self.allows(x))
        points = [(answer.x, answer.value), (answer.rounded, answer.rounded_value)]
        for x, value in points if answer.rounded else points[:1]:
            assert self.allows(x)
            assert math.isclose(self.value(x), value, rel_tol=1e-9, abs_tol=1e-9)
            best = max(best, value)
        assert all(amount % 1 == 0 for amount in (answer.rounded or {}).values())
        assert answer.upper_bound is not None
        assert answer.upper_bound >= best - SLACK

    # How it is spelled.

    def _write(self, header, rows):
        path = self.folder / f"{self.label}-{next(self._files)}.csv"
        pd.DataFrame(rows, columns=header).to_csv(path, index=False)
        return str(path)

    def _shuffled(self, values, may_omit=False):
        """In any order. Zeros may be left out, if that means 0."""
        omit = may_omit and self.draw.random() < 0.5
        pairs = [(name, value) for name, value in values.items() if value or not omit]
        return dict(self.draw.sample(pairs, len(pairs)))

    def spelled(self, values, heading, forms):
        if values is None:
            return None
        form = self.draw.choice(forms)
        if form in ("array", "list"):
            listed = [values[name] for name in self.order]
            return np.array(listed) if form == "array" else listed
        named = self._shuffled(values, may_omit=heading in ("lower", "x"))
        if form == "file":
            return self._write(["node", heading], list(named.items()))
        return pd.Series(named) if form == "series" and named else named

    def objects(self):
        """An objective and a constraint."""
        forms = ["array", "list", "dict", "series"]
        if self.kind == "set-cover":
            objective = wp.SetCover(self.dataset, credits=self._shuffled(self.credits))
        elif self.kind == "revenue":
            objective = wp.Revenue(wp.load_graph(self.dataset), q=Q)
        else:
            objective = wp.MaxCut(wp.load_graph(self.dataset))
        upper = self.spelled(self.upper, "upper", forms)
        if self.limit == "box":
            constraint = wp.Box(upper)
        elif self.limit == "groups":
            groups = self.spelled(self.groups, "group", forms)
            constraint = wp.GroupBudgets(groups, self._shuffled(self.budgets), upper)
        else:
            weights = self.spelled(self.costs, "cost", forms)
            constraint = wp.Budget(upper, self.budget, weights=weights)
        if self.lower and self.draw.random() < 0.3:
            halves = {name: least / 2 for name, least in self.lower.items()}
            constraint = wp.AtLeast(constraint, self.spelled(halves, "lower", forms))
        if self.lower:
            constraint = wp.AtLeast(constraint, self.spelled(self.lower, "lower", forms))
        return objective, constraint

    def settings(self, forms):
        """The keywords of `run` that say what the problem is and where to start."""
        given = {"objective": self.kind, "dataset": self.dataset, "constraint": "box"}
        if self.kind == "revenue":
            given["objective"] += f":q={Q}"
        elif self.kind == "set-cover":
            credits = self._write(["name", "credit"], list(self._shuffled(self.credits).items()))
            given["objective"] += f":credits={credits}"
        if self.limit == "groups":
            groups = self._shuffled(self.groups).items()
            rows = [[name, group, self.budgets[group]] for name, group in groups]
            given["constraint"] = f"groups:file={self._write(['node', 'group', 'budget'], rows)}"
        elif self.limit != "box":
            given |= {"constraint": "budget", "budget": str(self.budget)}
        if self.limit == "costs":
            given["constraint"] += f":costs={self.spelled(self.costs, 'cost', ['file'])}"
        given["upper"] = self.spelled(self.upper, "upper", forms)
        given["lower"] = self.spelled(self.lower, "lower", forms)
        given["start"] = self.spelled(self.start, "x", forms)
        return {key: value for key, value in given.items() if value is not None}

    def entry(self, forms, folder=None):
        """An entry under `problems`, with any paths leading from `folder`."""
        given = self.settings(forms)
        prefix = f"{folder}{os.sep}"
        texts = {
            k: v.replace(prefix, "") for k, v in given.items() if isinstance(v, str) and folder
        }
        return {"label": self.label, **given, **texts}


EVERY_FORM = ["array", "list", "dict", "series", "file"]


def stopped_and_resumed(step, keywords, objects):
    """The run, resumed after Ctrl-C at this step if it has that many."""
    ended = []

    class Keeper(Quiet):
        def finished(self, run):
            ended.append(run)

    def stop(record, x):
        if record.iteration == step:
            raise KeyboardInterrupt

    with contextlib.suppress(KeyboardInterrupt):
        wp.run(**keywords, threads=1, observer=Keeper(), callback=stop)
    return wp.resume(ended[0].run_id, **objects, observer=Quiet()), ended[0].status


def by_command(case, solving):
    given = case.settings(["file"]) | {"threads": 1}
    given |= {key: getattr(solving, key) for key in ("solver", "iterations", "seed")}
    words = ["run", given.pop("objective"), "--json"]
    words += [word for key, value in given.items() for word in (f"--{key}", str(value))]
    words += ["--certify"] * solving.certify + ["--round"] * solving.rounding
    done = CliRunner().invoke(app, words, catch_exceptions=False)
    row = json.loads(done.stdout)
    return row | {key: json.dumps(row[key]) for key in ("spec", "parameters")}


def check_alone(case, solving, counts):
    """Try each front end that takes one problem, and give their answer; None if all refuse it."""
    draw = case.draw
    start = case.spelled(case.start, "x", EVERY_FORM)
    try:
        result = wp.solve(*case.objects(), **solving.keywords(draw), start=start, threads=1)
    except wp.InputError as refusal:
        reason = str(refusal).partition(".")[0]
        if not reason.startswith(("Rounding", "coordinate-greedy works on")):
            raise
        with pytest.raises(wp.InputError, match=re.escape(reason)):
            wp.run(**case.settings(EVERY_FORM), **solving.keywords(draw), observer=Quiet())
        counts["refused alike"] += 1
        return None
    answer = Answer.of(result)
    case.judge(answer)

    keywords = solving.keywords(draw)
    objects = {} if isinstance(keywords["solver"], str) else {"solver": keywords["solver"]}
    as_objects = draw.random() < 0.3
    if as_objects:
        objects |= dict(zip(("objective", "constraint"), case.objects(), strict=True))
        keywords |= objects | {"start": start}
    else:
        keywords |= case.settings(EVERY_FORM)
    run, status = stopped_and_resumed(draw.randint(0, 4), keywords, objects)
    counts[f"run, then {'resume' if status == 'interrupted' else 'nothing to resume'}"] += 1
    assert Answer.of(run) == answer, "run and resume"
    row = by_command(case, solving)
    assert Answer.of(row) == answer, "the command"
    again = wp.repeat(row["run_id"] if as_objects else run.run_id, observer=Quiet())
    assert Answer.of(again) == answer, "repeat"
    assert again.instance == (row["instance"] if as_objects else run.instance)

    point = draw.choice(case.grid())
    problem = case.settings(EVERY_FORM)
    problem.pop("start", None)
    for allocation, x in (run, answer.x), (case.spelled(point, "x", EVERY_FORM), point):
        found = wp.evaluate(allocation=allocation, certify=False, observer=Quiet(), **problem)
        assert found.feasible == case.allows(x), "evaluate"
        assert math.isclose(found.value, case.value(x), rel_tol=1e-9, abs_tol=1e-9), "evaluate"
    return answer


def check_together(cases, answers, solving, folder):
    """Try a sweep from Python, and a suite from its file, on all the cases."""
    entries = [case.entry(EVERY_FORM) for case in cases]
    for entry in entries:
        # In a sweep, a list is an axis.
        entry |= {key: [entry[key]] for key in ("upper", "lower", "start") if key in entry}
    grid = {
        "name": folder.name,
        "problems": entries,
        **solving.keywords(random.Random(solving.seed)),
    }
    swept = wp.sweep(grid, wait=False, observer=Quiet())

    problems = [case.entry(["list", "dict", "file"], folder) for case in cases]
    suite = {"problems": problems, "seeds": [solving.seed], "iterations": solving.iterations}
    suite |= {"certify": solving.certify, "round": solving.rounding}
    (path := folder / f"{folder.name}.yaml").write_text(yaml.safe_dump(suite))
    placed = wp.run_suite(path, solving.solver, wait=False, observer=Quiet())
    for front_end, runs in ("sweep", swept), ("suite", placed.runs):
        found = {row["problem"]: Answer.of(row) for row in runs.to_pylist()}
        assert found.keys() == answers.keys(), front_end
        for label, answer in answers.items():
            assert found[label] == answer, (front_end, label)


def check_batch(seed, size, parent):
    """Check `size` cases, whose files go under `parent`, and count what was done."""
    counts = Counter()
    solving = Solving.drawn(seed)
    (folder := parent / f"batch {seed}, a=b").mkdir()
    cases = [Case(f"case-{seed}-{number}", folder) for number in range(size)]
    answers = {}
    for case in cases:
        try:
            answer = check_alone(case, solving, counts)
        except BaseException as error:
            error.add_note(f"In {case.label}, with {solving}")
            raise
        if answer:
            answers[case.label] = answer
    check_together([case for case in cases if case.label in answers], answers, solving, folder)
    return counts + Counter(agreed=len(answers))


def main(first, last):
    logging.getLogger("wolfepack").setLevel(logging.ERROR)
    total = Counter()
    with connect(None, cpus=1):
        for seed in range(first, last + 1):
            with tempfile.TemporaryDirectory() as folder:
                os.environ["WOLFEPACK_WORKSPACE"] = f"{folder}/workspace"
                total += check_batch(seed, 40, Path(folder))
            print(seed, dict(total), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
