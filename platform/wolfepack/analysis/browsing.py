"""A workspace's runs as tables: loaded, filtered and sorted."""

import json
import operator
import os
import re
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from wolfepack.observer import Observer
from wolfepack.registry.choices import unknown
from wolfepack.results.run import PATHS, Run, flatten
from wolfepack.results.trajectory import TRAJECTORY, as_trajectory
from wolfepack.storage.files import read_table
from wolfepack.storage.workspace import Workspace
from wolfepack.tracking.recovery import catch_up
from wolfepack_solvers.errors import InputError

_CONDITION = re.compile(r"\s*([\w.\-]+)\s*(!=|>=|<=|==?|>|<|~)\s*(.*?)\s*", re.DOTALL)
_ORDERINGS: dict[str, Callable[[Any, Any], bool]] = {
    ">": operator.gt,
    ">=": operator.ge,
    "<": operator.lt,
    "<=": operator.le,
}


def load_runs(
    workspace: str | os.PathLike[str] | None = None,
    *,
    sweep: str | None = None,
    where: str | Sequence[str] = (),
    sort: str | Sequence[str] | None = None,
    observer: Observer | None = None,
) -> pa.Table:
    """The run table as `wolfepack runs` shows it, oldest first, with a column for each swept axis.

    Each of `where` is a condition such as "solver=pga", "value>100" or "dataset~face" (contains),
    on a column or a dotted key of the spec, such as solver.scale. `sort` names such keys, with a
    minus sign for descending order.
    """
    folder = Workspace(workspace)
    folder.require()
    catch_up(folder, observer or Observer())
    table = folder.table().sort_by([("started", "ascending"), ("run_id", "ascending")])
    if sweep is not None:
        names = table["sweep"].to_pylist()
        if sweep not in names:
            if known := set(filter(None, names)):
                raise unknown("sweep", sweep, sorted(known), f" in {folder.root}")
            raise InputError(f"There is no sweep in {folder.root}; give the right --workspace.")
        table = table.filter([name == sweep for name in names])
    return select(presented(table, folder), where, sort)


def load_trajectories(runs: pa.Table) -> pa.Table:
    """The steps of all the runs in a table from `load_runs`, each row with its run's labels."""
    labels = runs.select(["run_id", "sweep", "problem", "solver", "seed"])
    each = [as_trajectory(read_table(path)) for path in runs["trajectory"].to_pylist()]
    owners = pa.array([row for row, steps in enumerate(each) for _ in range(len(steps))], "int64")
    steps = pa.concat_tables([TRAJECTORY.empty_table(), *each])
    names = labels.column_names + steps.column_names
    return pa.table(labels.take(owners).columns + steps.columns, names)


def find_run(workspace: Workspace, text: str) -> Run:
    """The run whose id starts or ends with the text, or whose MLflow id it is."""
    workspace.require()
    catch_up(workspace, Observer())
    matches = [name for name in workspace.run_ids() if name.startswith(text) or name.endswith(text)]
    if not matches:
        table = workspace.table()
        pairs = zip(table["run_id"].to_pylist(), table["mlflow_run_id"].to_pylist(), strict=True)
        matches = [name for name, mlflow_id in pairs if mlflow_id == text]
    if len(matches) > 1:
        raise InputError(f"{len(matches):,} runs match {text!r}; give more of the id.")
    if not matches or (run := workspace.find(matches[0])) is None:
        raise InputError(f"There is no run {text!r} in {workspace.root}; see 'wolfepack runs'.")
    return run


def presented(table: pa.Table, workspace: Workspace) -> pa.Table:
    """Stored rows with absolute paths, and with their swept parameters as columns."""
    for name in PATHS:
        paths = pa.array([str(workspace.root / path) for path in table[name].to_pylist()], "string")
        table = table.set_column(table.column_names.index(name), name, paths)
    swept = [json.loads(text) for text in table["parameters"].to_pylist()]
    for key in dict.fromkeys(key for row in swept for key in row):
        if key not in table.column_names:
            table = table.append_column(key, _array([row.get(key) for row in swept]))
    return table


def select(
    table: pa.Table, where: str | Sequence[str], sort: str | Sequence[str] | None
) -> pa.Table:
    keep = [True] * len(table)
    for condition in [where] if isinstance(where, str) else where:
        if not (parts := _CONDITION.fullmatch(condition)):
            raise InputError(
                f"A condition is KEY=VALUE, or uses one of != > >= < <= ~, not {condition!r}."
            )
        key, relation, text = parts.groups()
        found = column(table, key).to_pylist()
        keep = [
            kept and _holds(each, relation, text) for kept, each in zip(keep, found, strict=True)
        ]
    keys = [key.strip() for key in sort.split(",")] if isinstance(sort, str) else list(sort or ())
    if keys:
        columns = pa.table({key: column(table, key.removeprefix("-")) for key in keys})
        order = [(key, "descending" if key.startswith("-") else "ascending") for key in keys]
        rows = columns.append_column("", pa.array(range(len(table)), "int64")).sort_by(order)[""]
        return table.take(pa.array([row for row in rows.to_pylist() if keep[row]], "int64"))
    return table.filter(pa.array(keep, "bool"))


def column(table: pa.Table, key: str) -> pa.Array:
    """A column of the table, or else a dotted key of the runs' specs."""
    key = key.lower().replace("-", "_") if key not in table.column_names else key
    if key in table.column_names and key not in ("budget", "upper") and "." not in key:
        return table[key]
    known, found = set(table.column_names), []
    for text in table["spec"].to_pylist():
        flat = flatten(json.loads(text))
        flat |= {name: flat.get(f"constraint.{name}") for name in ("budget", "upper")}
        known.update(flat)
        found.append(flat.get(key))
    if key not in known and len(table):
        raise unknown("column", key, sorted(known))
    return _array(found)


def only(table: pa.Table, keys: str) -> pa.Table:
    """These columns or keys, separated by commas. `id` is the end of a run's id."""
    columns = {}
    for key in filter(None, map(str.strip, keys.split(","))):
        short = [name[-8:] for name in table["run_id"].to_pylist()] if key == "id" else None
        columns[key] = column(table, key) if short is None else pa.array(short, "string")
    return pa.table(columns)


def largest_shares(run: Run, count: int) -> dict[str, float]:
    solution = read_table(run.solution)
    if not len(solution):
        return {}
    top = solution.take(pc.select_k_unstable(solution, count, [("x", "descending")]))
    return {row["node"]: row["x"] for row in top.to_pylist() if row["x"] > 0}


def _array(values: list[Any]) -> pa.Array:
    """Numbers if all are, and otherwise text."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds == {bool} or kinds <= {int, float}:
        return pa.array(
            values, "bool" if bool in kinds else "int64" if kinds == {int} else "double"
        )
    return pa.array([None if value is None else str(value) for value in values], "string")


def _holds(value: Any, relation: str, text: str) -> bool:
    if relation == "~":
        return value is not None and text.casefold() in str(value).casefold()
    if relation in _ORDERINGS:
        if value is None:
            return False
        if isinstance(value, datetime):
            return _ORDERINGS[relation](value, _moment(text))
        if (limit := _number(text)) is None:
            raise InputError(f"{relation} compares numbers or times, and {text!r} is neither.")
        return (figure := _number(value)) is not None and _ORDERINGS[relation](figure, limit)
    if value is None:
        equal = text.lower() in ("", "null", "none")
    elif _number(value) is not None and _number(text) is not None:
        equal = _number(value) == _number(text) and str(value).endswith("%") == text.endswith("%")
    else:
        # A name alone stands for all of its options.
        equal = text.casefold() in (str(value).casefold(), str(value).partition(":")[0].casefold())
    return equal != (relation == "!=")


def _number(value: object) -> float | None:
    try:
        return float(str(value).removesuffix("%"))
    except ValueError:
        return None


def _moment(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text).astimezone()
    except ValueError:
        raise InputError(f"A time is written like 2026-01-31 14:00, not {text!r}.") from None
