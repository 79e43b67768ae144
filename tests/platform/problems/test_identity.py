import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

import wolfepack as wp
from problems import EXAMPLES, example
from wolfepack.execution.solver_spec import SolverSpec
from wolfepack.observer import Observer
from wolfepack.problems.making import make_problem
from wolfepack.problems.request import TrialRequest
from wolfepack.registry.fingerprints import fingerprint


def described(objective, constraint=None, dataset=None, upper=None, lower=None):
    limits = {"constraint": constraint, "upper": upper, "lower": lower}
    return make_problem(
        TrialRequest(objective=objective, dataset=dataset, **limits), Observer()
    ).spec


def scaled(factor):
    class Scaled(wp.Objective):
        dimension = 4

        def evaluate(self, x):
            return factor * x.sum(), np.full(4, factor)

    return Scaled()


def problems():
    path, budget = nx.path_graph(4), wp.Budget(1, 2, dimension=4)
    return [
        described(wp.Revenue(path, q=0.5), budget),
        described(wp.Revenue(path, q=0.6), budget),
        described(wp.Revenue(nx.star_graph(3), q=0.5), budget),
        described(wp.Revenue(path, q=0.5), wp.Budget(1, 3, dimension=4)),
        described("revenue", wp.GroupBudgets([0, 0, 1, 1], 1, 1), path),
        described("revenue", wp.GroupBudgets([0, 1, 0, 1], 1, 1), path),
        described("revenue", None, path),
        described("revenue", None, path, upper={1: 3}),
        described("revenue", None, path, upper={2: 3}),
        described("revenue", None, path, lower={2: 3}),
        described(scaled(1.0), budget),
        described(scaled(2.0), budget),
    ]


def test_different_problems_share_no_instance_and_no_label_and_equal_ones_do():
    first, second = problems(), problems()
    assert len({each.instance for each in first}) == len({e.problem for e in first}) == len(first)
    assert [(e.instance, e.problem) for e in first] == [(e.instance, e.problem) for e in second]


@pytest.mark.parametrize(("text", "dataset"), EXAMPLES)
def test_solving_a_problem_does_not_change_its_hash(text, dataset):
    made = example(text, dataset)
    problem = made.objective, made.constraint
    before = fingerprint(*problem)
    wp.solve(*problem, call_limit=20)
    assert fingerprint(*problem) == before


def test_a_hash_is_the_same_in_another_process():
    made = "wp.Modular({'a': 1, 'b': 2}), wp.GroupBudgets({'a': 'x', 'b': 'y'}, 1, 1), {'p', 'q'}"
    program = (
        "import wolfepack as wp; from wolfepack.registry.fingerprints import fingerprint; "
        f"print(fingerprint({made}))"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert printed.strip() == fingerprint(*eval(made))


PLUGIN = """
import wolfepack as wp
{imports}
class Mine(wp.Solver):
    def steps(self, objective, constraint):
        {inside}
        yield wp.Step(constraint.start() + LEVEL, 0.0)
"""


@pytest.mark.parametrize(
    ("imports", "inside", "edited"),
    [
        ("from knob_a import LEVEL", "pass", "knob_a.py"),
        ("", "from knob_b import LEVEL", "knob_b.py"),
        ("from knobs.outer import LEVEL", "pass", "knobs/inner.py"),
    ],
)
def test_an_edit_to_what_a_plugin_imports_is_seen_and_run(tmp_path, imports, inside, edited):
    (tmp_path / "mine.py").write_text(PLUGIN.format(imports=imports, inside=inside))
    (tmp_path / "knobs").mkdir()
    (tmp_path / "knobs/__init__.py").touch()
    (tmp_path / "knobs/outer.py").write_text("from .inner import LEVEL\n")
    seen = []
    for level in 0.25, 0.75:
        (tmp_path / edited).write_text(f"LEVEL = {level}\n")
        chosen = SolverSpec.of(f"{tmp_path}/mine.py:Mine", None, 0)
        assert wp.solve(wp.Modular([1]), wp.Box([1]), chosen.solver).value == level
        seen.append(chosen.files[str(tmp_path / edited)])
    assert seen[0] != seen[1]


def test_a_class_of_a_notebook_counts_by_its_code():
    def content(line):
        cell = {"__name__": "__main__"}
        exec(PLUGIN.format(imports=line, inside="pass"), cell)
        return SolverSpec.of(cell["Mine"](), None, 0).content

    assert content("LEVEL = 1") == content("LEVEL = 1; OTHER = 2") != content("LEVEL = 2")


def test_a_default_that_is_a_solver_keeps_its_options(tmp_path):
    (tmp_path / "outer.py").write_text(
        "from dataclasses import dataclass\nimport wolfepack as wp\n"
        "@dataclass(frozen=True)\nclass Outer(wp.Solver):\n"
        "    inner: wp.Solver = wp.ProjectedGradientAscent(iterations=7, step=wp.Constant(0.3))\n"
        "    def steps(self, f, limits): return self.inner.steps(f, limits)\n"
    )
    chosen = SolverSpec.of(f"{tmp_path}/outer.py:Outer", None, 0)
    assert chosen.solver.inner == wp.ProjectedGradientAscent(iterations=7, step=wp.Constant(0.3))
    assert SolverSpec.of(str(chosen.choice), None, 0).solver == chosen.solver
