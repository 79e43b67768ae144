"""What a fair comparison needs: labels that keep unlike runs apart, and suites' known values."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import pyarrow as pa
from pydantic import TypeAdapter, ValidationError

from wolfepack.problems.datasets import is_drawn
from wolfepack.registry.digests import digest
from wolfepack.storage.files import read_json, write_json
from wolfepack.storage.studies import study_folder, sweep_id
from wolfepack.storage.workspace import Workspace
from wolfepack_dashboards.published import Benchmark
from wolfepack_dashboards.runs import grouped
from wolfepack_solvers.errors import InputError

_EFFORT = ("time_limit", "call_limit", "shards", "threads", "start")


class _Origin(NamedTuple):
    """A problem as one run had it."""

    label: str
    family: str
    """Shared by the instances that differ only in what the seed drew."""
    seed: int
    instance: str
    source: str | None
    """Where its dataset was read from."""


def told_apart(runs: pa.Table) -> pa.Table:
    """The runs, with labels that differ wherever the problems or the solvers do.

    Otherwise two versions of a graph would share a leaderboard, and runs of 10 and of 1,000
    iterations would be averaged as if they were seeds.
    """
    origins: list[_Origin] = []
    settings: list[dict[str, str]] = []
    # Most runs share their settings, and need not each hold a copy.
    known: dict[str, dict[str, str]] = {}
    start_names: dict[str, str] = {}
    columns = (runs[name].to_pylist() for name in ("problem", "seed", "instance"))
    for text, label, seed, instance in zip(runs["spec"], *columns, strict=True):
        spec = json.loads(text.as_py())
        source = (spec["dataset"] or {}).get("source")
        origins.append(_Origin(label, _family(spec, instance), seed, instance, source))
        found = _settings(spec)
        settings.append(known.setdefault(str(found), found))
        if "start" in found and "start" in (swept := (spec["sweep"] or {}).get("parameters", {})):
            start_names.setdefault(found["start"], str(swept["start"]))
    problems = _problem_labels(origins)
    _name_starts(problems, settings, start_names)
    solvers = _solver_labels(runs["solver"].to_pylist(), problems, settings)
    for name, labels in (("problem", problems), ("solver", solvers)):
        runs = runs.set_column(runs.column_names.index(name), name, pa.array(labels, "string"))
    return runs


def save_benchmark(workspace: Workspace, benchmark: Benchmark) -> None:
    path = _benchmark_path(workspace, benchmark.sweep)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_json(asdict(benchmark), path)


def load_benchmarks(workspace: Workspace, sweeps: Iterable[str | None]) -> list[Benchmark]:
    """Those of the sweeps that are suites."""
    paths = (_benchmark_path(workspace, name) for name in sorted(set(filter(None, sweeps))))
    return [_read_benchmark(path) for path in paths if path.exists()]


def _benchmark_path(workspace: Workspace, sweep: str) -> Path:
    return study_folder(workspace, sweep_id(sweep)) / "suite.json"


def _read_benchmark(path: Path) -> Benchmark:
    try:
        return TypeAdapter(Benchmark).validate_python(read_json(path))
    except ValidationError:
        raise InputError(f"{path} is damaged; remove it, and run its suite again.") from None


def _family(spec: dict[str, Any], instance: str) -> str:
    """A hash of the problem without what its seed drew; the instance, if it drew nothing.

    Objects are left out, since their hash is in the problem's label.
    """
    parts = [spec["objective"], spec["constraint"]]
    dataset, seed = spec["dataset"] or {}, spec["seed"]
    drawn = bool(dataset) and is_drawn(dataset["name"], dataset["source"])
    seeded = drawn or any(part["options"].get("seed") == seed for part in parts)
    if not seeded:
        return instance
    choices = [[part["name"], part["options"] | {"seed": None}] for part in parts]
    files = {
        path: content
        for path, content in spec["files"].items()
        # The others are the solver's.
        if PurePath(path).name in str(choices)
    }
    data = dataset["name"] if drawn else dataset.get("fingerprint")
    return digest([choices, data, spec.get("bounds")], files)


def _problem_labels(origins: Sequence[_Origin]) -> list[str]:
    """Each label, followed by a mark in brackets if several problems have it."""
    names: dict[_Origin, str] = {}
    families = {each.instance: each.family for each in reversed(origins)}
    for label, own in grouped(dict.fromkeys(origins), lambda each: each.label).items():
        problems: list[list[_Origin]] = []
        for members in grouped(own, lambda each: families[each.instance]).values():
            draws = {(each.seed, each.instance) for each in members}
            if len(draws) == len({seed for seed, _ in draws}):
                problems.append(members)
            else:
                # One seed gave two instances, so more than the seed has changed.
                problems += grouped(members, lambda each: each.instance).values()
        marks = _marks([members[0] for members in problems])
        for members, mark in zip(problems, marks, strict=True):
            names |= dict.fromkeys(members, f"{label} [{mark}]" if len(problems) > 1 else label)
    return [names[origin] for origin in origins]


def _marks(problems: Sequence[_Origin]) -> list[str]:
    """What tells problems of one label apart: their datasets' folders, or else their hashes."""
    folders = [PurePath(each.source or "").parent.parts for each in problems]
    for depth in range(1, min(map(len, folders)) + 1):
        ends = ["/".join(parts[-depth:]) for parts in folders]
        if len(set(ends)) == len(problems):
            return ends
    return [each.instance[:6] for each in problems]


def _name_starts(
    problems: Sequence[str], settings: Sequence[dict[str, str]], names: Mapping[str, str]
) -> None:
    """Call starts as their sweep did and not by their hashes, unless two would then be alike."""
    pairs = zip(problems, settings, strict=True)
    used = {(problem, own["start"]) for problem, own in pairs if "start" in own}
    if len({(problem, names.get(start, start)) for problem, start in used}) == len(used):
        for own in {id(own): own for own in settings if "start" in own}.values():
            own["start"] = names.get(own["start"], own["start"])


def _solver_labels(
    solvers: Sequence[str], problems: Sequence[str], settings: Sequence[dict[str, str]]
) -> list[str]:
    """Each label, extended by whatever else varies under it on one problem."""
    first: dict[tuple[str, str], dict[str, str]] = {}
    varied: dict[str, set[str]] = defaultdict(set)
    for solver, problem, own in zip(solvers, problems, settings, strict=True):
        other = first.setdefault((solver, problem), own)
        varied[solver] |= {key for key, _ in own.items() ^ other.items()}
    labels = []
    for solver, own in zip(solvers, settings, strict=True):
        extra = ",".join(f"{key}={value}" for key, value in own.items() if key in varied[solver])
        labels.append(f"{solver}{',' if '=' in solver else ':'}{extra}" if extra else solver)
    return labels


def _settings(spec: dict[str, Any]) -> dict[str, str]:
    solver = spec["solver"]
    found = {"solver": solver["name"], **solver["options"], "seed": None}
    found |= {key: spec.get(key) for key in _EFFORT}
    # An edited plug-in is another solver.
    code = solver.get("unseeded") or solver.get("content")
    found["files"] = digest([code, *sorted(spec["files"].values())])[:6]
    found["start"] = found["start"] and found["start"][:6]
    return {
        key: f"{value:g}" if isinstance(value, float) else str(value)
        for key, value in found.items()
        if value is not None
    }
