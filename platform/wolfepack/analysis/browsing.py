"""A workspace's runs as tables: loaded, filtered and sorted."""

import json
import operator
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from itertools import compress
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from wolfepack.observer import Observer
from wolfepack.registry.choices import unknown
from wolfepack.results.run import PATHS, Run, flatten
from wolfepack.results.trajectory import TRAJECTORY, as_trajectory
from wolfepack.storage.files import read_table
from wolfepack.storage.studies import Study
from wolfepack.storage.workspace import Workspace
from wolfepack.tracking.backlog import Backlog
from wolfepack.tracking.recovery import catch_up
from wolfepack_machine.text import encodable
from wolfepack_solvers.errors import InputError

_SAMPLE = 2000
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

    Args:
        workspace: The folder of results. By default, WOLFEPACK_WORKSPACE, or ./wolfepack-runs.
        sweep: The name of the sweep or suite whose trials to keep. By default, all runs.
        where: Conditions that must all hold, such as "solver=pga", "value>100" or "dataset~face"
            (contains). Each is on a column, or on a dotted key of the spec such as solver.scale.
        sort: Such keys to sort by, with a minus sign for descending order.
        observer: Is told of progress and notices. By default, notices are logged.

    Example:
        >>> runs = wolfepack.run("revenue", "karate-club", "pga", budget=7, workspace="study")
        >>> wolfepack.load_runs("study", where="budget=7")["solver"].to_pylist()
        ['pga']
    """
    folder = Workspace(workspace, observer)
    folder.require()
    catch_up(folder, folder.observer)
    table = folder.table()
    order = pc.sort_indices(table, [("started", "ascending"), ("run_id", "ascending")])
    if sweep is not None:
        sweep = encodable(sweep)
        if sweep not in (names := table["sweep"].unique().to_pylist()):
            if known := set(filter(None, names)):
                raise unknown("sweep", sweep, sorted(known), f" in {folder.root}")
            raise InputError(f"There is no sweep in {folder.root}; give the right --workspace.")
        order = order.filter(pc.equal(table["sweep"].take(order), sweep))
    table = table.take(order)
    return select(presented(table, folder), where, sort)


def load_trajectories(runs: pa.Table) -> pa.Table:
    """The steps of all the runs in a table from `load_runs`, each row with its run's labels.

    Args:
        runs: The table, or some of its rows.
    """
    labels = runs.select(["run_id", "sweep", "problem", "solver", "seed"])
    each = [as_trajectory(read_table(path)) for path in runs["trajectory"].to_pylist()]
    owners = pa.array([row for row, steps in enumerate(each) for _ in range(len(steps))], "int64")
    steps = pa.concat_tables([TRAJECTORY.empty_table(), *each])
    names = labels.column_names + steps.column_names
    return pa.table(labels.take(owners).columns + steps.columns, names)


def find_run(workspace: Workspace, text: str) -> Run:
    """The run whose id starts or ends with the text, or whose MLflow id it is."""
    workspace.require()
    catch_up(workspace, workspace.observer)
    # Listed before the rows, so that a run that is stored meanwhile is in one of the two.
    pending = _fitting(Backlog(workspace).subjects(), text)
    matches = _fitting(workspace.run_ids(), text)
    if not matches:
        table = workspace.table(columns=["run_id", "mlflow_run_id"])
        pairs = zip(table["run_id"].to_pylist(), table["mlflow_run_id"].to_pylist(), strict=True)
        matches = [name for name, mlflow_id in pairs if mlflow_id == text]
    if len(matches) > 1:
        raise InputError(f"{len(matches):,} runs match {text!r}; give more of the id.")
    if not matches and any(Study.load(workspace, name) is None for name in pending):
        raise InputError(f"Another command has the run {text!r}, and has not stored it yet.")
    if not matches or (run := workspace.find(matches[0])) is None:
        raise InputError(f"There is no run {text!r} in {workspace.root}; see 'wolfepack runs'.")
    return run


def _fitting(ids: Iterable[str], text: str) -> list[str]:
    """Those that start or end with the text."""
    return [name for name in ids if name.startswith(text) or name.endswith(text)]


def presented(table: pa.Table, workspace: Workspace) -> pa.Table:
    """Stored rows with absolute paths, and with their swept parameters as columns."""
    for name in PATHS:
        relative = pc.replace_substring(table[name], "/", os.sep)
        paths = pc.binary_join_element_wise(encodable(str(workspace.root)), relative, os.sep)
        table = table.set_column(table.column_names.index(name), name, paths)
    swept = json.loads(f"[{','.join(table['parameters'].to_pylist())}]")
    for key in dict.fromkeys(key for row in swept for key in row):
        name = encodable(key)
        if name not in table.column_names:
            table = table.append_column(name, _array([row.get(key) for row in swept]))
    return table


def select(
    table: pa.Table, where: str | Sequence[str], sort: str | Sequence[str] | None
) -> pa.Table:
    keep = [True] * len(table)
    for condition in [where] if isinstance(where, str) else where:
        if not (parts := _CONDITION.fullmatch(encodable(condition))):
            raise InputError(
                f"A condition is KEY=VALUE, or uses one of != > >= < <= ~, not {condition!r}."
            )
        key, relation, text = parts.groups()
        found = column(table, key).to_pylist()
        holds = {each: _holds(each, relation, text) for each in set(compress(found, keep))}
        keep = [kept and holds[each] for kept, each in zip(keep, found, strict=True)]
    keys = [key.strip() for key in sort.split(",")] if isinstance(sort, str) else list(sort or ())
    if keys:
        keys = [encodable(key) for key in keys]
        columns = pa.table({key: column(table, key.removeprefix("-")) for key in keys})
        order = [(key, "descending" if key.startswith("-") else "ascending") for key in keys]
        rows = columns.append_column("", pa.array(range(len(table)), "int64")).sort_by(order)[""]
        return table.take(pa.array([row for row in rows.to_pylist() if keep[row]], "int64"))
    return table if all(keep) else table.filter(pa.array(keep, "bool"))


def column(table: pa.Table, key: str) -> pa.Array:
    """A column of the table, or else a dotted key of the runs' specs."""
    key = key.lower().replace("-", "_") if key not in table.column_names else key
    if key in table.column_names and key not in ("budget", "upper") and "." not in key:
        return table[key]
    path = f"constraint.{key}" if key in ("budget", "upper") else key
    section, found = path.partition(".")[0], []
    for spec in _specs(table):
        found.append(flatten({section: spec.get(section)}).get(path))
    if (
        len(table)
        and key == path
        and key not in table.column_names
        and not any(each is not None for each in found)
    ):
        known = {name for spec in _specs(table[:_SAMPLE]) for name in flatten(spec)}
        raise unknown("column", key, sorted({*table.column_names, "budget", "upper", *known}))
    return _array(found)


def _specs(table: pa.Table) -> Iterator[dict[str, Any]]:
    for batch in table.select(["spec"]).to_batches(_SAMPLE):
        yield from map(json.loads, batch["spec"].to_pylist())


def only(table: pa.Table, keys: str) -> pa.Table:
    """These columns or keys, separated by commas. `id` is the end of a run's id."""
    columns = {}
    for key in filter(None, map(str.strip, encodable(keys).split(","))):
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
    return pa.array([None if each is None else encodable(str(each)) for each in values], "string")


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
