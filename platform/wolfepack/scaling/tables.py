"""A scaling experiment as one table: the measured points, and those projected from them."""

import statistics
from typing import Any

import pyarrow as pa

from wolfepack.scaling.measurement import Point
from wolfepack.scaling.model import CostModel, Sample, Split, can_fit, held_out_errors
from wolfepack_cluster.shards.costs import Network
from wolfepack_machine.text import encodable

_TEXT, _WHOLE, _REAL = pa.string(), pa.int64(), pa.float64()
SCALING_TABLE = pa.schema(
    {
        **dict.fromkeys(("study", "objective", "mode", "dataset"), _TEXT),
        **dict.fromkeys(("nodes", "edges", "shards", "threads", "hosts"), _WHOLE),
        **dict.fromkeys(("oversubscribed", "projected"), pa.bool_()),
        **dict.fromkeys(("step_seconds", "step_low", "step_high", *Split._fields[:6]), _REAL),
        **dict.fromkeys(("critical_path_seconds", "rounds"), _REAL),
        **dict.fromkeys(("bytes_sent", "bytes_between"), _WHOLE),
        **dict.fromkeys(("peak_memory_bytes", "coordinator_memory_bytes"), _WHOLE),
        **dict.fromkeys(("speedup", "efficiency", "speedup_over_single"), _REAL),
        **dict.fromkeys(("critical_path_speedup", "model_seconds", "bandwidth", "latency"), _REAL),
        "notes": _TEXT,
    }
)


def tabulate(
    points: list[Point],
    project: list[int],
    measured: Network | None = None,
    assumed: Network | None = None,
    **shared: Any,
) -> pa.Table:
    """The points, taken over the `measured` network, and projections to the `assumed` one."""
    on_shards = [point for point in points if point.load.shards]
    distinct = {
        p.load: Sample(p.load, p.measured.split, p.oversubscribed) for p in on_shards if p.measured
    }
    samples, model = list(distinct.values()), None
    notes = ["There is no cost model: it needs two shard counts, and one that fits the cores."]
    if can_fit(samples):
        model = CostModel(samples, measured)
        largest = max((p for p in on_shards if p.mode == "strong"), key=lambda p: p.load.edges)
        fair = max(sample.load.shards for sample in samples if not sample.oversubscribed)
        points = points + [
            Point("strong", largest.dataset, largest.load.spread_over(shards), largest.threads)
            for shards in project
            if shards > fair
        ]
        notes = [_accuracy(held_out_errors(samples, measured), len(samples))]
        notes += [_limit(model, largest, assumed), _network(measured, assumed)]
    rows = [
        _row(point, points, model, measured if point.measured else assumed)
        | shared
        | {"notes": " ".join(notes)}
        for point in points
    ]
    for row in rows:
        row |= {key: encodable(text) for key, text in row.items() if isinstance(text, str)}
    return pa.Table.from_pylist(rows, SCALING_TABLE)


def _row(
    point: Point, points: list[Point], model: CostModel | None, network: Network | None
) -> dict[str, Any]:
    mode, dataset, load, threads, oversubscribed, measured = point
    predicted = model.predict(load, network) if model and load.shards else None
    split = measured.split if measured else predicted
    assert split
    row = {
        **{"mode": mode, "dataset": dataset, "threads": threads},
        **load._asdict(),
        **split._asdict(),
        **(network._asdict() if network and load.remote else {}),
        "oversubscribed": oversubscribed,
        "projected": measured is None,
        "step_seconds": split.seconds,
        "step_low": measured and measured.fastest,
        "step_high": measured and measured.slowest,
        "critical_path_seconds": split.critical_path if load.shards else None,
        "bytes_sent": round(split.bytes_sent),
        "bytes_between": round(split.bytes_between),
        "peak_memory_bytes": measured and measured.peak_memory,
        "coordinator_memory_bytes": measured and measured.coordinator_memory,
        "model_seconds": predicted and predicted.seconds,
    }
    series = [p for p in points if p.mode == mode and (mode == "weak" or p.dataset == dataset)]
    return row | _gains(point, split, series)


def _gains(point: Point, split: Split, series: list[Point]) -> dict[str, float]:
    """Against the fewest shards, and against the single process. A weak step does more work."""
    first = next((each for each in series if each.load.shards), point)
    assert first.measured
    shards, base = point.load.shards, first.measured.split
    growth = shards / first.load.shards if shards else 1.0
    work = growth if point.mode == "weak" else 1.0
    gains = {"speedup": work * base.seconds / split.seconds}
    cores = max(shards, 1) * point.threads / (max(first.load.shards, 1) * first.threads)
    gains["efficiency"] = gains["speedup"] / cores
    if shards and split.critical_path:
        gains["critical_path_speedup"] = work * base.critical_path / split.critical_path
    if single := next((each.measured for each in series if not each.load.shards), None):
        gains["speedup_over_single"] = work * single.split.seconds / split.seconds
    return gains


def _accuracy(errors: list[float], count: int) -> str:
    if not errors:
        return (
            f"The cost model rests on {count} points and is untested, since none can be left "
            "out; add shard counts or graph sizes."
        )
    return (
        f"On each of {len(errors)} points left out of its fit, the cost model is off by a median "
        f"of {statistics.median(errors):.0%} and at most {max(errors):.0%}."
    )


def _limit(model: CostModel, point: Point, network: Network | None) -> str:
    best = model.fastest(point.load, network)
    assert point.measured
    gain = point.measured.split.seconds / model.predict(best, network).seconds
    return (
        f"Projection for {point.dataset}: a step is quickest on {best.shards:,} "
        f"shard{'s' * (best.shards > 1)}, {gain:.1f} times as fast as on the "
        f"{point.load.shards} measured."
    )


def _network(measured: Network | None, assumed: Network | None) -> str:
    if assumed is None:
        return (
            "All shards were on one machine, so the projection leaves out a network; give one "
            "with --bandwidth and --latency."
        )
    return (
        f"It puts each shard on a host of its own, with {assumed.bandwidth:.3g} Gbit/s and "
        f"{assumed.latency:.2g} ms, as {'measured' if assumed == measured else 'given'}."
    )
