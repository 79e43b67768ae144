import numba
import numpy as np
import pytest

import wolfepack
from problems import Quadratic, karate
from wolfepack import InputError, RunError, solve


class Ticking(Quadratic):
    """Each evaluation takes one second of a clock that the test owns."""

    def __init__(self, monkeypatch):
        super().__init__([[-2]], [1])
        self.now = 0.0
        monkeypatch.setattr("wolfepack.execution.clock.time", self)

    def perf_counter(self):
        return self.now

    def prepare(self):
        self.now += 1000

    def evaluate(self, x):
        self.now += 1
        return super().evaluate(x)


def test_the_clock_stops_for_preparation_and_for_the_observer(monkeypatch):
    solve(Quadratic([[-2]], [1]), wolfepack.Box([1]), "shrunken-fw")
    objective = Ticking(monkeypatch)
    result = solve(
        objective,
        wolfepack.Box([1]),
        "shrunken-fw:iterations=3",
        on_step=lambda _: objective.prepare(),
    )
    assert result.trajectory["seconds"].to_pylist() == [1, 2, 3, 4]
    assert result.trajectory["oracle_calls"].to_pylist() == [1, 2, 3, 4]
    assert (result.seconds, result.iterations, result.stopped) == (4, 3, "iterations")


def test_the_clock_stops_for_compilation(monkeypatch):
    class Compiling(Ticking):
        def evaluate(self, x):
            numba.njit(lambda: 0)()
            return super().evaluate(x)

    result = solve(Compiling(monkeypatch), wolfepack.Box([1]), "shrunken-fw:iterations=1")
    assert result.seconds < result.oracle_calls


def test_a_time_limit_returns_the_solvers_answer_so_far(monkeypatch):
    result = solve(Ticking(monkeypatch), wolfepack.Box([1]), "shrunken-fw", time_limit=4.5)
    assert (result.stopped, result.iterations) == ("time-limit", 4)
    assert result.value == result.trajectory["value"][-1].as_py()


def test_a_run_that_ends_at_its_time_limit_is_complete(monkeypatch):
    result = solve(
        Ticking(monkeypatch), wolfepack.Box([1]), "shrunken-fw:iterations=4", time_limit=4.5
    )
    assert result.stopped == "iterations"


def test_every_evaluation_of_a_line_search_is_counted(monkeypatch):
    objective = Ticking(monkeypatch)
    result = solve(objective, wolfepack.Box([1]), "frank-wolfe:step=line-search")
    by_referee = 1
    assert result.oracle_calls == objective.now - 1000 - by_referee > result.iterations + 1


def test_figures_that_do_not_apply_are_null():
    trajectory = solve(*karate(), "shrunken-fw:iterations=2").trajectory.to_pydict()
    assert trajectory["gap"] == [None] * 3
    assert trajectory["step_size"] == [None, 0.5, 0.5]


def test_solve_writes_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("WOLFEPACK_WORKSPACE")
    assert solve(*karate()).value > 0
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ((np.nan, [1, 1]), "NaN as its value on call 1"),
        ((np.inf, [1, 1]), "inf as its value"),
        ((0, [1, np.nan]), "NaN in entry 1 of its gradient"),
        ((0, [1]), r"shape \(1,\)"),
    ],
)
def test_a_poisoned_evaluation_ends_the_run(answer, message):
    objective = Quadratic(np.zeros((2, 2)), [1, 1])
    objective.evaluate = lambda x: answer
    with pytest.raises(RunError, match=message):
        solve(objective, wolfepack.Box([1, 1]))


def test_parts_that_do_not_fit_together_are_refused():
    objective = Quadratic([[0]], [1])
    with pytest.raises(InputError, match="1 variables but the constraint has 2"):
        solve(objective, wolfepack.Box([1, 1]))
    with pytest.raises(InputError, match="defined up to x = 1"):
        solve(objective, wolfepack.Box([2]))
    with pytest.raises(InputError, match="Solver object"):
        solve(objective, wolfepack.Box([1]), wolfepack.FrankWolfe)
