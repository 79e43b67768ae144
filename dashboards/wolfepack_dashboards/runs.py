"""The run table as typed rows, each set against the other runs on its instance."""

import json
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import starmap
from statistics import fmean
from typing import Any, TypeVar

import pyarrow as pa
import pyarrow.compute as pc

from wolfepack_dashboards.published import Benchmark, Published, Reference

Key = TypeVar("Key", bound=Hashable)
Item = TypeVar("Item")

TIE = 1e-6
"""Values are level if they differ by less than this share of the best."""

_UNPUBLISHED = Published()


@dataclass(slots=True)
class Instance:
    """One exact problem, with the best value and the tightest bound that any run found for it."""

    name: str
    best: float = -math.inf
    upper_bound: float | None = None
    bound: str | None = None
    published: Published = _UNPUBLISHED

    def shortfall(self, value: Any) -> Any:
        """The share by which a value, or an array of them, misses the published or best one."""
        return self.published.shortfall(value, self.best)


@dataclass(slots=True)
class Run:
    run_id: str
    status: str
    sweep: str | None
    problem: str
    solver: str
    seed: int
    value: float | None
    standard_error: float | None
    rounded_value: float | None
    gap: float | None
    seconds: float | None
    iterations: int | None
    oracle_calls: int | None
    stopped: str | None
    error: str | None
    started: int
    trajectory: str | bytes | None
    solution: str | bytes | None
    instance: Instance
    parameters: dict[str, Any]
    reference: Reference | None = None
    """Set if it is a suite's stored result, and not a run of this workspace."""
    shortfall: float = math.inf

    @property
    def finished(self) -> bool:
        return self.status == "finished" and self.value is not None

    @property
    def score(self) -> float | None:
        """The value in the terms of the published one."""
        return float(self.instance.published.score(self.value)) if self.finished else None

    @property
    def certified(self) -> float | None:
        """The share of the optimum that this run is proved to reach."""
        bound = self.instance.upper_bound
        if not self.finished or self.value is None or self.value < 0 or not bound or bound < 0:
            return None
        return self.value / bound


_FIELDS = Run.__slots__[:-2]
COLUMNS = (*_FIELDS, "upper_bound", "bound")
"""What a run table must have."""


def read_runs(table: pa.Table, benchmarks: Sequence[Benchmark] = ()) -> list[Run]:
    """The table's runs, and after them the benchmarks' stored runs on the same instances."""
    columns = {name: _cells(table[name]) for name in COLUMNS}
    names = [name or own for name, own in zip(columns["instance"], columns["run_id"], strict=True)]
    instances = {name: Instance(name) for name in set(names)}
    columns["instance"] = [instances[name] for name in names]
    parsed = {text: json.loads(text or "{}") for text in set(columns["parameters"])}
    columns["parameters"] = [parsed[text] for text in columns["parameters"]]
    runs = list(starmap(Run, zip(*(columns[name] for name in _FIELDS), strict=True)))
    for run, upper_bound, bound in zip(runs, columns["upper_bound"], columns["bound"], strict=True):
        least = math.inf if run.instance.upper_bound is None else run.instance.upper_bound
        if upper_bound is not None and upper_bound < least and run.finished:
            run.instance.upper_bound, run.instance.bound = upper_bound, bound
    for benchmark in benchmarks:
        runs += list(_join(benchmark, runs))
    finished = [run for run in runs if run.finished]
    for run in finished:
        run.instance.best = max(run.instance.best, run.value or 0.0)
    for run in finished:
        run.shortfall = float(run.instance.shortfall(run.value))
    return runs


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups: dict[Key, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def mean(figures: Iterable[float | None]) -> float | None:
    known = [figure for figure in figures if figure is not None]
    return fmean(known) if known else None


def evenly(items: Sequence[Item], most: int) -> Sequence[Item]:
    """All of them, or else `most` at even steps."""
    return items if len(items) <= most else [items[i * len(items) // most] for i in range(most)]


def ranked(runs: Iterable[Run]) -> dict[str, list[Run]]:
    """Each solver's runs, starting with the solver that ends nearest the best on average."""

    def standing(entry: tuple[str, list[Run]]) -> tuple[float, str]:
        shortfall = mean(run.shortfall for run in entry[1] if run.finished)
        return math.inf if shortfall is None else shortfall, entry[0]

    return dict(sorted(grouped(runs, lambda run: run.solver).items(), key=standing))


def _join(benchmark: Benchmark, runs: Sequence[Run]) -> Iterator[Run]:
    """Give its instances their published values, and yield the stored runs that are not rerun."""
    own = (run for run in runs if run.sweep == benchmark.sweep and not run.reference)
    # The label in the sweep's parameters is the suite's, even if the report has had to extend it.
    problems = grouped(own, lambda run: run.parameters.get("problem", run.problem))
    for label, group in problems.items():
        for run in group:
            run.instance.published = benchmark.published.get(label, _UNPUBLISHED)
    present = {(run.problem, run.solver) for run in runs}
    for stored in benchmark.references:
        group = problems.get(stored.problem, [])
        beside = group[0] if len({run.instance.name for run in group}) == 1 else None
        if beside and (beside.problem, stored.solver) not in present:
            yield from (_stored(stored, seed, beside) for seed in stored.seeds)


def _stored(stored: Reference, seed: int, beside: Run) -> Run:
    known: dict[str, Any] = {
        "run_id": f"stored {stored.solver} on {beside.problem}, seed {seed}",
        "status": "failed" if stored.value is None else "finished",
        "error": "It failed when the results were stored." if stored.value is None else None,
        "problem": beside.problem,
        "solver": stored.solver,
        "seed": seed,
        "value": stored.value,
        "iterations": stored.iterations,
        "oracle_calls": stored.oracle_calls,
        "started": 0,
        "instance": beside.instance,
        "parameters": {},
    }
    fields: dict[str, Any] = dict.fromkeys(_FIELDS) | known
    return Run(**fields, reference=stored)


def _cells(column: pa.ChunkedArray) -> list[Any]:
    """A column as Python's values. Equal texts are one object, and what is not finite is None."""
    if pa.types.is_timestamp(column.type):
        column = column.cast("int64")
    elif pa.types.is_floating(column.type):
        column = pc.if_else(pc.is_finite(column), column, None)
    elif pa.types.is_string(column.type):
        coded = column.combine_chunks().dictionary_encode(null_encoding="encode")
        texts = coded.dictionary.to_pylist()
        return [texts[code] for code in coded.indices.to_numpy().tolist()]
    return list(column.to_pylist())
