"""`check` passes every shipped solver, and names the fault of each broken one."""

import itertools
import json
import sys
from dataclasses import dataclass, replace

import numpy as np
import pytest
from typer.testing import CliRunner

import wolfepack
from problems import EVERY_SOLVER
from wolfepack import Guarantee, InputError, Step, check
from wolfepack.cli import app
from wolfepack.registry.choices import Choice
from wolfepack.registry.solvers import SOLVERS
from wolfepack_solvers.checks import solvers


def refuted(solver, trials=8):
    return {finding.name for finding in check(solver, trials=trials).findings if not finding.holds}


@dataclass(frozen=True)
class Honest(wolfepack.Solver):
    def steps(self, objective, constraint):
        for step in wolfepack.ProjectedGradientAscent(4).steps(objective, constraint):
            yield self.spoil(Step(step.x, step.value, step.gap), constraint)

    def spoil(self, step, constraint):
        return step


def spoilt(spoil, **members):
    return type("Spoilt", (Honest,), {"spoil": staticmethod(spoil), **members})()


def with_steps(steps, **members):
    return type("Broken", (wolfepack.Solver,), {"steps": staticmethod(steps), **members})()


def stay(objective, constraint):
    yield Step(x := constraint.lowest(), objective.value(x))


def wander(objective, constraint):
    yield Step(x := constraint.project(np.random.default_rng().random(3)), objective.value(x))


def overspend(objective, constraint):
    constraint.budget = 3.0
    yield Step(x := constraint.maximize_linear(np.ones(3)), objective.value(x))


def repeat(objective, constraint):
    return itertools.repeat(next(stay(objective, constraint)))


def spin(objective, constraint):
    while True:
        try:
            objective.value(constraint.start())
        except Exception:
            continue


def two_steps(objective, constraint):
    yield replace(next(stay(objective, constraint)), state={"k": 0})
    yield Step(x := constraint.maximize_linear(np.ones(3)), objective.value(x))


def claims(ratio):
    return lambda self, objective, constraint: Guarantee(ratio, "so it says").given(
        objective, "dr_submodular", "non_negative"
    )


@pytest.mark.parametrize("name", EVERY_SOLVER)
def test_every_shipped_solver_passes(name):
    solver = SOLVERS.build(Choice(name, {}), {"iterations": 20}).product
    assert refuted(solver, trials=5) == set()


@pytest.mark.parametrize(
    ("fault", "solver"),
    [
        ("feasible", with_steps(overspend)),
        ("feasible", spoilt(lambda step, _: replace(step, x=step.x * np.nan))),
        ("feasible", spoilt(lambda step, _: replace(step, preferred=Step(step.x + 1, 0.0)))),
        ("true-values", spoilt(lambda step, _: replace(step, value=1.001 * step.value))),
        ("true-values", spoilt(lambda step, _: replace(step, value=np.nan))),
        ("true-values", spoilt(lambda step, _: replace(step, gap=0.0))),
        ("repeatable", with_steps(wander)),
        ("stops", with_steps(repeat)),
        ("stops", with_steps(spin)),
        ("stops", spoilt(lambda step, _: step, length=1)),
        ("guarantee", with_steps(stay, guarantee=claims(0.25))),
        ("bounds", spoilt(lambda step, _: replace(step, bound=wolfepack.Bound(step.value, "f")))),
        ("resumes", with_steps(two_steps, resume=lambda self, f, c, state: stay(f, c))),
        ("start", with_steps(stay, takes_start=True)),
        ("runs", with_steps(lambda objective, constraint: [])),
        ("runs", with_steps(lambda objective, constraint: [(np.zeros(3), 0.0)])),
        ("runs", with_steps(lambda objective, constraint: [Step(np.zeros(2), 0.0)])),
        ("runs", with_steps(lambda objective, constraint: sys.exit(3))),
    ],
)
def test_a_fault_is_found_and_nothing_else(fault, solver, monkeypatch):
    monkeypatch.setattr(solvers, "MOST_STEPS", 100)
    if solver.steps is spin:
        monkeypatch.setattr(solvers, "MOST_SECONDS", 0.05)
    assert refuted(solver) == {fault}


def test_an_honest_solver_passes_until_it_claims_more_than_it_reaches():
    class Boastful(wolfepack.ShrunkenFrankWolfe):
        guarantee = claims(0.9)

    assert refuted(Honest()) == set()
    assert refuted(Boastful(20)) == {"guarantee"}


@pytest.mark.parametrize(("ratio", "faults"), [(0.25, set()), (0.9, {"guarantee"})])
def test_a_random_solver_is_judged_by_its_mean(ratio, faults):
    @dataclass(frozen=True)
    class RandomCorner(wolfepack.Solver):
        """It has a quarter of the optimum in the mean, and with this seed next to nothing."""

        seed: int = 4
        guarantee = claims(ratio)

        def steps(self, objective, constraint):
            x = np.random.default_rng(self.seed).integers(2, size=3) * 1.0
            yield Step(x, objective.value(x))

        def objection(self, objective, constraint):
            return None if type(constraint) is wolfepack.Box else "needs a box"

    assert np.ptp(np.random.default_rng(4).integers(2, size=3)) == 0
    assert refuted(RandomCorner(), trials=2) == faults


def test_what_cannot_be_checked_is_refused_with_the_reason():
    with pytest.raises(InputError, match=r"objects to every.*it needs a graph"):
        check(with_steps(stay, objection=lambda *_: "needs a graph"))
    with pytest.raises(InputError, match="leave out the dataset"):
        check("pga", "karate-club")
    with pytest.raises(InputError, match="did you mean 'shrunken-fw'"):
        check("shrunk-fw")
    with pytest.raises(InputError, match=r"Honest\(\), and not its class"):
        check(Honest)


def test_the_command_takes_a_solver_from_a_file_and_fails_on_a_fault(tmp_path):
    (file := tmp_path / "mine.py").write_text(
        "import wolfepack\n"
        "class Mine(wolfepack.Solver):\n"
        "    def __init__(self, extra: float = 0.0):\n"
        "        self.extra = extra\n"
        "    def steps(self, objective, constraint):\n"
        "        x = constraint.start()\n"
        "        yield wolfepack.Step(x, objective.value(x) + self.extra)\n"
        "def make():\n"
        "    return Mine()\n"
    )
    for name in ("Mine", "make"):
        assert CliRunner().invoke(app, ["check", f"{file}:{name}", "--trials", "2"]).exit_code == 0
    done = CliRunner().invoke(app, ["check", f"{file}:Mine:extra=1", "--trials", "2", "--json"])
    (failed,) = [line for line in map(json.loads, done.stdout.splitlines()) if not line["holds"]]
    assert (done.exit_code, failed["property"]) == (1, "true-values")
    assert failed["counterexample"]["points"] == {"x": [0, 0, 0]}
