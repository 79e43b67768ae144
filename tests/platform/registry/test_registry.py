from importlib.metadata import EntryPoint

import pytest

import wolfepack
from wolfepack import InputError
from wolfepack.registry.choices import Choice
from wolfepack.registry.solvers import SOLVERS


def build(text, **defaults):
    return SOLVERS.build(Choice.parse(text), defaults)


def test_options_reach_the_nested_object_that_has_them():
    solver, resolved = build(" Two_Phase: inner=PGA, step=sqrt, scale=1e1, iterations=1e3")
    assert solver == wolfepack.TwoPhase(
        wolfepack.ProjectedGradientAscent(1000, step=wolfepack.SquareRoot(10))
    )
    assert (
        str(resolved) == "two-phase:inner=pga,iterations=1000,tolerance=1e-06,step=sqrt,scale=10.0"
    )


@pytest.mark.parametrize("name", SOLVERS.names())
def test_the_resolved_choice_builds_the_same_solver_and_describes_it(name):
    solver, resolved = build(name, iterations=7, unrelated=1)
    assert resolved.options.get("iterations", 7) == 7
    assert build(str(resolved)).product == solver
    assert SOLVERS.describe(solver) == resolved


def test_a_solvers_own_option_beats_the_default():
    assert build("pga:iterations=3", iterations=7).product.iterations == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("shrunken", "did you mean 'shrunken-fw'?"),
        ("zzz", "choose from auto, frank-wolfe,"),
        ("pga:step=sqr", "did you mean 'sqrt'?"),
        ("pga:iteration=5", "did you mean 'iterations'?"),
        ("pga:scale=5", "no option 'scale' for pga with step=backtracking"),
        ("pga:iterations=many", "iterations should be a valid integer, not 'many'"),
        ("pga:iterations=0", "iterations must be a whole number, 1 or more"),
        ("pga:tolerance=nan", "tolerance must be"),
        ("pga:step=sqrt,scale=-1", "scale must be a positive"),
        ("pga:sqrt", "key=value"),
        ("pga:step=", "key=value"),
        ("pga:step=sqrt,step=constant", "given twice"),
        ("submodular-fw:alpha=2", "alpha must be"),
        ("two-phase:inner=shrunken-fw", "stationary point"),
        ("two-phase:inner=two-phase", "its own inner"),
        ("absent.py:Mine", "Could not load absent.py"),
        ("json:JSONDecoder", "subclass of wolfepack.Solver"),
        ("wolfepack:Solver", "must define steps"),
        ("json:JSONDecode", "did you mean 'JSONDecoder'?"),
    ],
)
def test_a_bad_choice_is_refused_with_its_cure(text, message):
    with pytest.raises(InputError) as refusal:
        build(text)
    assert message in str(refusal.value)


def test_a_users_solver_joins_from_a_file(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from __future__ import annotations\n"
        "import dataclasses, wolfepack\n"
        "@dataclasses.dataclass(frozen=True)\n"
        "class Mine(wolfepack.Solver):\n"
        "    rate: float = 1.0\n"
        "    def steps(self, objective, constraint): ...\n"
    )
    assert build(f"{tmp_path}/mine.py:Mine:rate=0.5").product.rate == 0.5


def test_an_installed_package_adds_a_name_through_an_entry_point(monkeypatch):
    points = [EntryPoint("theirs", "wolfepack:FrankWolfe", "wolfepack.solvers")]
    monkeypatch.setattr(
        "wolfepack.registry.base.entry_points",
        lambda group: [p for p in points if p.group == group],
    )
    assert "theirs" in SOLVERS.names()
    assert build("theirs:iterations=2").product == wolfepack.FrankWolfe(2)


def test_every_public_name_loads():
    assert all(callable(getattr(wolfepack, name)) for name in wolfepack.__all__)
    assert "solve" in dir(wolfepack)
    assert not hasattr(wolfepack, "Coordinator")
