"""`scale`: time a solver's steps over shard counts and graph sizes."""

import math
import os
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

import pyarrow as pa

from wolfepack.analysis.reporting import report
from wolfepack.execution.interrupts import Interrupts
from wolfepack.execution.placement import on_ray, reachable, require_shardable
from wolfepack.execution.solver_spec import SolverSpec
from wolfepack.observer import Observer
from wolfepack.problems.fit import check_fit
from wolfepack.problems.problem import Problem, Request, make_problem
from wolfepack.registry.choices import Choice
from wolfepack.registry.generators import GENERATORS
from wolfepack.scaling.model import Load
from wolfepack.scaling.tables import Point, tabulate
from wolfepack.storage.environment import hardware, versions
from wolfepack.storage.files import write_table
from wolfepack.storage.studies import Study, study_folder
from wolfepack.storage.workspace import Workspace, new_id
from wolfepack.tracking.store import Destination
from wolfepack.tracking.tracker import tracking
from wolfepack_cluster.nodes.placement import Layout, require_room
from wolfepack_solvers.errors import InputError, require_count
from wolfepack_solvers.numerics.kernels import usable_cores

_GROWING = ("nodes", "edges", "rows", "columns")
_TRACKED = ("seconds", "speedup", "efficiency", "bytes", "sent")


def scale(
    objective: str,
    dataset: Any,
    shards: Sequence[int] = (1, 2),
    *,
    weak: bool = False,
    threads: int = 1,
    solver: str = "frank-wolfe:tolerance=0",
    steps: int = 5,
    warm_up: int = 2,
    repeats: int = 3,
    project: Sequence[int] = (4, 8, 16, 32, 64),
    directed: bool | None = None,
    address: str | None = None,
    workspace: str | os.PathLike[str] | None = None,
    tracking_uri: str | None = None,
    experiment: str | None = None,
    observer: Observer | None = None,
) -> pa.Table:
    """Measure how a step scales, as `wolfepack scale` does, and return a row for each point.

    Each dataset, of one or a list, is timed on each number of shards. With `weak` the first one,
    a generator, is also grown in step with the shards. A cost model fitted to those points gives
    further rows, marked `projected`, for the shard counts in `project`.
    """
    observer, folder = observer or Observer(), Workspace(workspace)
    for name, number in {"threads": threads, "steps": steps, "repeats": repeats}.items():
        require_count(name, number)
    require_count("The warm-up", warm_up, least=0)
    for number in [*shards, *project] if shards else [0]:
        require_count("Each number of shards", number)
    counts, timed_solver = sorted(set(shards)), SolverSpec.of(solver, warm_up + steps + 1, 0)
    datasets = list(dataset) if isinstance(dataset, list | tuple) else [dataset]
    series = [("strong", each, counts) for each in datasets]
    series += [("weak", _grown(datasets[0], n / counts[0]), [n]) for n in counts if weak]
    cluster, destination = reachable(address), Destination.named(tracking_uri, experiment)
    destination.check_reachable()

    def load(source: Any) -> Problem:
        observer.working("Loading the problem")
        problem = make_problem(Request(objective, source, directed, None, 0), None, None, observer)
        require_shardable(problem)
        check_fit(problem.objective, problem.constraint, timed_solver.solver)
        return problem

    interrupts = Interrupts()
    with interrupts.watch(), ExitStack() as stack:
        problem = load(datasets[0])
        nodes = stack.enter_context(on_ray(cluster, counts[-1] * threads, observer))
        require_room([node.cores for node in nodes], Layout(counts[-1], threads))
        from wolfepack.scaling.measurement import measure
        from wolfepack_cluster.nodes import inventory
        from wolfepack_cluster.shards.objective import shard

        one_host = {node.host for node in inventory.nodes() if node.cores} == {
            inventory.local_host()
        }
        study = Study(f"scale-{new_id()}", f"scale {objective}")
        study.tags = {"solver": solver, "threads": threads, "steps": steps, "repeats": repeats}
        study.tags |= {"versions": versions(), "hardware": hardware()}
        with interrupts.held():
            tracker = stack.enter_context(tracking(folder, destination, observer))
            tracker.open(needed=True)
            tracker.update(study)
        points: list[Point] = []
        try:
            for number, (mode, source, series_counts) in enumerate(series):
                problem = load(source) if number else problem
                for count in series_counts:
                    observer.counted("Timing", len(points), sum(len(each[2]) for each in series))
                    with shard(problem.objective, Layout(count, threads)) as oracle:
                        timed = measure(
                            oracle, problem.constraint, timed_solver.solver, warm_up, repeats
                        )
                    crowded = one_host and count * threads > usable_cores()
                    points.append(
                        Point(mode, _name(problem), _load(problem, count), crowded, timed)
                    )
            study.status = "finished"
        except BaseException as error:
            study.status = "failed" if isinstance(error, Exception) else "interrupted"
            raise
        finally:
            with interrupts.held():
                if points:
                    shared = {"study": study.study_id, "objective": objective, "threads": threads}
                    table = tabulate(points, sorted(set(project)), one_host, **shared)
                    _store(folder, study, table)
                tracker.update(study)
    return table


def _grown(dataset: Any, factor: float) -> str:
    choice = Choice.parse(dataset) if isinstance(dataset, str) else None
    if not (
        choice and choice.name in GENERATORS.built_in and {*_GROWING, "scale"} & {*choice.options}
    ):
        raise InputError(
            "Weak scaling grows the graph, so it needs a generator with its size, such as "
            "powerlaw:nodes=1e5,edges=1e6."
        )
    options = dict(choice.options)
    for key, size in options.items():
        try:
            if key in _GROWING:
                options[key] = round(float(str(size)) * factor)
            elif key == "scale" and math.log2(factor).is_integer():
                options[key] = int(str(size)) + int(math.log2(factor))
            elif key == "scale":
                raise ValueError
        except ValueError:
            raise InputError(
                f"Cannot grow {key}={size} by {factor:g}; give a number, and for a scale let the "
                "shards go up in powers of two."
            ) from None
    return str(Choice(choice.name, options))


def _name(problem: Problem) -> str:
    return problem.inputs.dataset.name if problem.inputs.dataset else problem.label


def _load(problem: Problem, shards: int) -> Load:
    """A matrix's entries stand for edges."""
    dataset, dimension = problem.inputs.dataset, problem.objective.dimension
    values = getattr(dataset and dataset.data, "values", None)
    edges = getattr(dataset and dataset.data, "edges", getattr(values, "size", dimension))
    return Load(dimension, edges, shards)


def _store(workspace: Workspace, study: Study, table: pa.Table) -> None:
    (workspace.root / "scaling").mkdir(exist_ok=True)
    folder = study_folder(workspace, study.study_id)
    write_table(table, workspace.root / "scaling" / f"{study.study_id}.parquet")
    write_table(table, folder / "scaling.parquet")
    report(workspace.root, study=study.study_id, output=folder / "report.html")
    study.tags["notes"] = table["notes"][0].as_py()
    for row in table.to_pylist():
        kind = "projected" if row["projected"] else row["mode"]
        series = kind if kind == "weak" else f"{kind}/{row['edges']}-edges"
        study.metrics += [
            (f"{series}/{name}", figure, row["shards"])
            for name, figure in row.items()
            if name.endswith(_TRACKED) and figure is not None
        ]
