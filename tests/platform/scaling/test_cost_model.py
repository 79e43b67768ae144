import itertools

import numpy as np
import pytest

import wolfepack
from wolfepack.scaling.measurement import Measurement, Point
from wolfepack.scaling.model import CostModel, Load, Sample, Split, held_out_errors
from wolfepack.scaling.tables import tabulate
from wolfepack_cluster.shards.costs import Network
from wolfepack_dashboards.report import compose


def machine(load, link=None):
    """A made-up cluster, whose shards each read all of the others' slices."""
    n, m, p = load[:3]
    received, sent, exchanges = n - n / p, 60 * n ** (2 / 3), float(p > 1)
    work, own = (4e-9 * m + 1e-8 * n) / p + 1e-9 * received, 1e-3 + 2e-9 * sent
    calls, between = (5e-4 * 3 * p, 5e-4 * (3 + 2 * (p - 1))), 4 * received * p
    wire = 0.0
    if link:
        wire = 8 * (between / p + sent) / (1e9 * link.bandwidth)
        wire += (6 + 4 * exchanges) * link.latency / 1000
    clock = work, 0.1 * work * (1 - 1 / p), 0.8 * sum(calls) + wire, own
    return Split(*clock, own + calls[0], work + calls[1], sent, between, 3, exchanges)


LOADS = [
    Load(n, m, p, traffic="slices")
    for (n, m), p in itertools.product([(10**5, 10**6), (10**6, 5 * 10**7)], [1, 2, 4])
]
FAR = Load(10**7, 10**9, 1, traffic="slices").spread_over(64)


def point(load, mode="strong", crowded=False, slower=1):
    split = machine(load) if load.shards else Split(0.08)
    split = Split(*np.multiply(split[:4], slower), *split[4:])
    return Point(mode, f"n={load.nodes}", load, 1, crowded, Measurement(split, 0.01, 1.0, 1, 1))


@pytest.mark.parametrize("measured", [None, Network(0.5, 2.0)])
def test_the_model_of_one_network_predicts_another(measured):
    loads = [load.spread_over(load.shards) if measured else load for load in LOADS]
    model = CostModel([Sample(load, machine(load, measured)) for load in loads], measured)
    link = Network(10, 0.05)
    assert model.predict(FAR, link) == pytest.approx(machine(FAR, link), rel=1e-6)
    best = min(range(1, 500), key=lambda p: machine(FAR.spread_over(p), link).seconds)
    assert model.fastest(FAR, link).shards == best


def test_noise_of_a_tenth_leaves_the_projection_near():
    random = np.random.default_rng(0)
    noise = [np.append(random.uniform(0.9, 1.1, 6), np.ones(4)) for _ in LOADS]
    samples = [Sample(x, Split(*machine(x) * e)) for x, e in zip(LOADS, noise, strict=True)]
    assert max(held_out_errors(samples)) < 0.3
    assert CostModel(samples).predict(FAR).seconds == pytest.approx(machine(FAR).seconds, rel=0.3)


def test_a_point_is_judged_by_a_model_that_never_saw_it():
    samples = [Sample(load, machine(load)) for load in LOADS]
    samples[4] = Sample(LOADS[4], point(LOADS[4], slower=2).measured.split)
    assert held_out_errors(samples)[4] == pytest.approx(0.5)
    assert held_out_errors(samples[:2]) == []


def test_the_clock_of_an_oversubscribed_point_is_kept_out_of_the_projection():
    base = LOADS[3]
    crowded = point(base._replace(shards=8), crowded=True, slower=9)
    points = [point(base._replace(shards=0)), *map(point, LOADS), crowded]
    rows = tabulate(points, [2, 16]).to_pylist()
    assert [row["oversubscribed"] for row in rows] == [False] * 7 + [True, False]
    one, eight, sixteen = (machine(base._replace(shards=p)) for p in (1, 8, 16))
    assert rows[-2]["critical_path_speedup"] == pytest.approx(sum(one[4:6]) / sum(eight[4:6]))
    [projected] = [row for row in rows if row["projected"]]
    assert projected["speedup"] == pytest.approx(one.seconds / sixteen.seconds)
    assert projected["efficiency"] == pytest.approx(one.seconds / sixteen.seconds / 16)
    assert projected["speedup_over_single"] == pytest.approx(0.08 / sixteen.seconds)
    assert projected["peak_memory_bytes"] is None
    assert "7 points left out" in projected["notes"]
    assert "leaves out a network" in projected["notes"]


def test_the_report_draws_the_single_process_as_a_level_and_the_critical_path():
    points = [point(load) for load in (LOADS[0]._replace(shards=0), *LOADS[:3])]
    table = tabulate(points, [], study="study", objective="revenue")
    charts = {chart.title: chart for _, chart in compose("", studies=table).charts()}
    *_, level = charts["Strong scaling: time a step"].series
    assert (level.x, level.y) == ([1, 2, 4], [0.08] * 3)
    paths = np.array([sum(machine(load)[4:6]) for load in LOADS[:3]])
    assert charts["Strong scaling: critical path"].series[0].y == pytest.approx(paths[0] / paths)


def test_weak_scaling_is_perfect_when_a_step_takes_no_longer():
    same = point(LOADS[0]).measured
    weak = [Point("weak", f"g{p}", Load(p, p, p), 1, False, same) for p in (1, 4)]
    rows = tabulate([point(LOADS[0]), *weak], []).to_pylist()
    assert (rows[2]["speedup"], rows[2]["efficiency"]) == (4, 1)


def test_an_experiment_that_was_stopped_after_the_single_process_has_its_row():
    [row] = tabulate([point(LOADS[0]._replace(shards=0))], [4]).to_pylist()
    assert (row["shards"], row["speedup_over_single"]) == (0, 1)


@pytest.mark.parametrize("link", [{"bandwidth": 0}, {"bandwidth": np.nan}, {"latency": -1}])
def test_an_impossible_link_is_refused(link):
    with pytest.raises(wolfepack.InputError, match=next(iter(link))):
        wolfepack.scale("revenue", "karate-club", **link)
