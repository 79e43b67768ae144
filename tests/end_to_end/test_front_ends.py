"""Every front end gives one answer, and brute force agrees with its feasibility and its bound."""

import pytest

from combinations import Answer, Case, check_batch
from wolfepack_cluster.nodes.runtime import connect


@pytest.fixture(scope="module")
def _ray():
    with connect(None, cpus=1):
        yield


@pytest.mark.usefixtures("_ray")
@pytest.mark.parametrize("seed", [0, 4, 5])
def test_features_in_combination_give_one_answer(seed, tmp_path, monkeypatch):
    monkeypatch.setenv("WOLFEPACK_WORKSPACE", str(tmp_path / "workspace"))
    counts = check_batch(seed, 10, tmp_path)
    assert counts["agreed"] >= 7
    assert counts["run, then resume"] >= 3


def test_brute_force_refuses_a_wrong_value_a_false_bound_and_an_infeasible_point(tmp_path):
    case = Case("control", tmp_path)
    points = sorted(filter(case.allows, case.grid()), key=case.value)
    low, best = case.value(points[0]), case.value(points[-1])
    right = Answer(points[0], low, best, None, None)
    case.judge(right)
    beyond = {name: amount + 1 for name, amount in case.upper.items()}
    for wrong in (
        right._replace(value=low + 0.01),
        right._replace(upper_bound=best - 0.01),
        right._replace(x=beyond, value=case.value(beyond)),
    ):
        with pytest.raises(AssertionError):
            case.judge(wrong)
