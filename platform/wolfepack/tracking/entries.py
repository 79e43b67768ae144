"""What MLflow shows of a run: its name, parameters, tags and metrics."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from typing import Any

from wolfepack.results.run import Run, flatten
from wolfepack.storage.files import DamagedError, read_table
from wolfepack_machine.text import encodable

EVERY_STEP = 1000
"""Each of the first thousand steps is logged, then ever fewer. Parquet has them all."""

STEP_METRICS = ("gap", "step_size", "upper_bound", "seconds", "oracle_calls", "value")
"""MLflow cuts a long batch into several. The value is last, so a step that has it is whole."""
ENDING_TAGS = ("guarantee", "bound", "stopped", "error", "notices")
_TRIAL_METRICS = ("gap", "value")
"""MLflow takes longer over a metric than a small trial over a step, so trials log fewer."""
_FINAL_METRICS = (
    *("value", "standard_error", "gap", "upper_bound", "certified", "rounded_value"),
    *("iterations", "oracle_calls", "seconds"),
)
_SETTINGS = (
    *("objective", "dataset", "constraint", "solver", "seed"),
    *("time_limit", "call_limit", "certify", "rounding", "shards", "threads"),
)
_SPEAK_FOR_THEMSELVES = ("problem", "objective", "dataset", "constraint")
_LONGEST_TEXT = 5000

Tree = Mapping[str, Any]
Metric = tuple[str, float, int, int]
"""A name, a figure, a time in milliseconds, and a step."""


def is_logged(iteration: int) -> bool:
    return iteration % (1 + (iteration // EVERY_STEP) ** 2) == 0


def milliseconds(started: datetime | str, seconds: float = 0.0) -> int:
    moment = datetime.fromisoformat(started) if isinstance(started, str) else started
    return round(moment.timestamp() * 1000) + round(seconds * 1000)


def name(spec: Tree) -> str:
    """A trial is named by what its sweep varies, and any other run by its solver."""
    swept, words = _swept(spec), []
    if "solver" in swept or not swept:
        words.append(spec["solver"]["label"])
    words += [swept[key] for key in _SPEAK_FOR_THEMSELVES if swept.get(key) is not None]
    said = (*_SPEAK_FOR_THEMSELVES, "solver")
    for key, value in swept.items():
        setting = f"{key.rpartition('.')[2]}={value}"
        if key not in said and value is not None and not any(_has(w, setting) for w in words):
            words.append(setting)
    return as_text(" ".join(map(str, words)) or spec["solver"]["label"])[:250]


def parameters(spec: Tree) -> dict[str, str]:
    """Every setting, and those that are swept also under the sweep's names for them."""
    return texts(_swept(spec)) | texts({key: spec.get(key) for key in _SETTINGS})


def tags(spec: Tree) -> dict[str, str]:
    known = {key: spec.get(key) for key in ("versions", "hardware", "problem", "instance")}
    return texts(known | {"sweep": spec["sweep"] and spec["sweep"]["name"]})


def ending_tags(run: Run) -> dict[str, str]:
    return texts({key: getattr(run, key) for key in ENDING_TAGS})


def step_metrics(started: int, steps: Iterable[Tree], names: Iterable[str]) -> Iterator[Metric]:
    """A metric's time follows from its run's start, so MLflow can tell a second copy."""
    for step in steps:
        when = started + round(step["seconds"] * 1000)
        yield from ((n, step[n], when, step["iteration"]) for n in names if step[n] is not None)


def metrics(run: Run, logged: set[int]) -> list[Metric]:
    """All of a stored run's, but for the steps that are `logged` already."""
    steps: list[Tree] = []
    end = milliseconds(run.started, run.seconds)
    with suppress(FileNotFoundError, DamagedError):
        trajectory = read_table(run.trajectory, ["iteration", *STEP_METRICS])
        last = len(trajectory) - 1
        kept = [k for k in range(last + 1) if (is_logged(k) or k == last) and k not in logged]
        steps = trajectory.take(kept).to_pylist() if kept else []
    names = _TRIAL_METRICS if run.sweep else STEP_METRICS
    figures = {f"final_{key}": getattr(run, key) for key in _FINAL_METRICS}
    # MLflow sorts parameters as text, which puts 10 before 5.
    for key, value in run.parameters.items():
        if isinstance(value, int | float) or re.fullmatch(r"\d+\.?\d*%", str(value)):
            figures[_key(f"swept_{key}")] = float(str(value).removesuffix("%"))
    finals = [(key, figure, end, 0) for key, figure in figures.items() if figure is not None]
    return [*step_metrics(milliseconds(run.started), steps, names), *finals]


def texts(tree: Tree) -> dict[str, str]:
    """Keys and values that MLflow accepts."""
    return {_key(key): as_text(value) for key, value in flatten(dict(tree)).items()}


def as_text(value: object) -> str:
    """Text that any store accepts. PostgreSQL takes no NUL.

    Args:
        value: A name, a parameter or a tag.
    """
    return encodable(str(value)).replace("\0", "")[:_LONGEST_TEXT]


def _swept(spec: Tree) -> dict[str, Any]:
    return dict(spec["sweep"]["parameters"]) if spec["sweep"] else {}


def _has(word: object, setting: str) -> bool:
    return setting in re.split(r"[:,] ?", str(word))


def _key(key: str) -> str:
    return re.sub(r"[^\w.\-]", "_", key)[:250]
