import itertools

import numpy as np
import pytest

from wolfepack.scaling.model import CostModel, Load, Split, held_out_errors
from wolfepack.scaling.tables import Measurement, Point, tabulate


def machine(load):
    """A made-up cluster whose costs have the model's form."""
    nodes, edges, shards = load
    compute, sent = 4e-9 * edges / shards + 1e-9 * nodes, 8 * nodes * (shards + 1)
    return Split(compute, 0.1 * compute * (1 - 1 / shards), 2e-3 + 1e-10 * sent, 2e-8 * nodes, sent)


LOADS = [Load(n, 50 * n, p) for n, p in itertools.product([10**5, 10**6], [1, 2, 4])]


def point(load, mode="strong", crowded=False, slower=1):
    split = Split(*(slower * part for part in machine(load)))
    return Point(mode, f"n={load.nodes}", load, crowded, Measurement(split, 0.0, 1.0, 1))


def test_the_model_recovers_a_known_machine_and_where_its_coordinator_is_the_limit():
    model, far = CostModel.fit([(load, machine(load)) for load in LOADS]), Load(10**7, 10**9, 64)
    assert model.predict(far) == pytest.approx(machine(far), rel=1e-6)
    splits = {shards: machine(far._replace(shards=shards)) for shards in range(1, 500)}
    assert model.coordinator_limit(far) == min(
        p for p, s in splits.items() if sum(s[2:4]) >= sum(s[:2])
    )
    assert model.fastest(far).shards == min(splits, key=lambda p: splits[p].seconds)


def test_a_point_is_judged_by_a_model_that_never_saw_it():
    samples = [(load, machine(load)) for load in LOADS]
    samples[4] = LOADS[4], Split(*2 * np.array(machine(LOADS[4])))
    assert held_out_errors(samples)[4] == pytest.approx(0.5)
    assert held_out_errors(samples[:2]) == []


def test_oversubscribed_points_are_flagged_and_kept_out_of_the_projection():
    points = [*map(point, LOADS), point(Load(10**6, 5 * 10**7, 8), crowded=True, slower=9)]
    rows = tabulate(points, [2, 16], one_host=True).to_pylist()
    assert [row["oversubscribed"] for row in rows] == [False] * 6 + [True, False]
    [projected] = [row for row in rows if row["projected"]]
    one, sixteen = (machine(Load(10**6, 5 * 10**7, p)).seconds for p in (1, 16))
    assert projected["speedup"] == pytest.approx(one / sixteen)
    assert projected["efficiency"] == pytest.approx(one / sixteen / 16)
    assert projected["peak_memory_bytes"] is None
    assert "6 points left out" in projected["notes"]
    assert "leaves out a network" in projected["notes"]


def test_weak_scaling_is_perfect_when_a_step_takes_no_longer():
    same = point(LOADS[0]).measured
    weak = [Point("weak", f"g{p}", Load(p, p, p), False, same) for p in (1, 4)]
    rows = tabulate([point(LOADS[0]), *weak], [], one_host=False).to_pylist()
    assert (rows[2]["speedup"], rows[2]["efficiency"]) == (4, 1)
