"""`scale`: time a solver's steps over shard counts and graph sizes."""

import math
import os
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

import pyarrow as pa

from wolfepack.analysis.reporting import report
from wolfepack.execution.placement import on_ray, require_shardable
from wolfepack.execution.session import Session
from wolfepack.execution.solver_spec import SolverSpec
from wolfepack.observer import Observer
from wolfepack.problems.fit import check_fit
from wolfepack.problems.making import make_problem
from wolfepack.problems.problem import Problem
from wolfepack.problems.request import MOST_SHARDS, MOST_THREADS, TrialRequest
from wolfepack.registry.choices import Choice
from wolfepack.registry.generators import GENERATORS
from wolfepack.scaling.measurement import Point, Timer, in_one_process, on_shards
from wolfepack.scaling.tables import tabulate
from wolfepack.storage.environment import hardware, versions
from wolfepack.storage.files import write_table
from wolfepack.storage.studies import Study, study_folder
from wolfepack.storage.workspace import Workspace, new_id
from wolfepack_cluster.nodes.placement import Layout
from wolfepack_cluster.shards.costs import Network
from wolfepack_solvers.errors import (
    InputError,
    require_count,
    require_non_negative,
    require_positive,
)

_MOST_STEPS = 10**6
"""An experiment has no time limit, and stores nothing of a point until it has been timed."""
_GROWING = ("nodes", "edges", "rows", "columns")
_TRACKED = ("seconds", "speedup", "efficiency", "single", "bytes", "sent", "between")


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
    bandwidth: float | None = None,
    latency: float | None = None,
    directed: bool | None = None,
    address: str | None = None,
    workspace: str | os.PathLike[str] | None = None,
    tracking_uri: str | None = None,
    experiment: str | None = None,
    observer: Observer | None = None,
) -> pa.Table:
    """Measure how a step scales, as `wolfepack scale` does, and return a row for each point.

    Each series begins with the best single process, as a row with 0 shards. A cost model fitted
    to the points gives further rows, marked `projected`.

    Args:
        objective: The objective's name, with any options.
        dataset: A graph or a matrix, as for `run`; or a list of them, each of which is timed.
        shards: The numbers of shards to time. By default, 1 and 2.
        weak: Whether to also grow the first dataset, a generator, in step with the shards.
        threads: The cores of each shard. By default, 1.
        solver: The solver whose steps are timed. By default, Frank-Wolfe.
        steps: The timed steps of each repeat. By default, 5.
        warm_up: The steps before those. By default, 2.
        repeats: The runs at each point, of which the median is kept. By default, 3.
        project: The numbers of shards to project to. By default, 4, 8, 16, 32 and 64.
        bandwidth: Each node's link in the projection, in Gbit/s. By default it is measured, if
            the cluster has several hosts. Otherwise it is 10 if a `latency` is given, and with
            neither the projection has no network.
        latency: That link's delay one way, in milliseconds: measured likewise, or else 0.1.
        directed: Whether to read the graph as directed. By default, as its source says.
        address: A Ray cluster's HOST:PORT. By default, a private instance on this machine.
        workspace: The folder for results, as for `run`.
        tracking_uri: The MLflow store. By default, the workspace's own.
        experiment: The MLflow experiment's name, as for `run`.
        observer: Is told of progress and notices. By default, nobody is.
    """
    session = Session(
        workspace=workspace,
        tracking_uri=tracking_uri,
        experiment=experiment,
        address=address,
        observer=observer,
    )
    observer = session.observer
    require_count("threads", threads, most=MOST_THREADS)
    require_count("steps", steps, most=_MOST_STEPS)
    require_count("repeats", repeats, most=_MOST_STEPS)
    require_count("The warm-up", warm_up, least=0, most=_MOST_STEPS)
    for number in [*shards, *project] if shards else [0]:
        require_count("Each number of shards", number, most=MOST_SHARDS)
    require_positive("bandwidth", bandwidth)
    require_non_negative("latency", latency or 0)
    given = {"bandwidth": bandwidth, "latency": latency}
    link = {name: float(figure) for name, figure in given.items() if figure is not None}
    counts, timed_solver = sorted(set(shards)), SolverSpec.of(solver, warm_up + steps + 1, 0)
    datasets = (list(dataset) or [None]) if isinstance(dataset, list | tuple) else [dataset]
    plan = [("strong", each, count) for each in datasets for count in (0, *counts)]
    if weak:
        plan += [("weak", _grown(datasets[0], max(n / counts[0], 1)), n) for n in (0, *counts)]
    session.destination.check_reachable()

    def load(source: Any) -> Problem:
        observer.working("Loading the problem")
        problem = make_problem(
            TrialRequest(objective=objective, dataset=source, directed=directed), observer
        )
        require_shardable(problem)
        check_fit(problem.objective, problem.constraint, timed_solver.solver)
        return problem

    interrupts = session.interrupts
    with session.recording(), ExitStack() as stack:
        problems = {0: load(datasets[0])}
        stack.enter_context(on_ray(session.cluster, Layout(counts[-1], threads), observer))
        from wolfepack_cluster.nodes import capacity
        from wolfepack_cluster.shards.network import measure_network

        capacity.await_room(Layout(counts[-1], threads), observer.notice)
        measured = measure_network()
        assumed = (measured or Network())._replace(**link) if link else measured
        study = Study(f"scale-{new_id()}", f"scale {objective}")
        study.tags = {"solver": solver, "threads": threads, "steps": steps, "repeats": repeats}
        study.tags |= {"versions": versions(), "hardware": hardware()}
        tracker = session.tracker
        tracker.open(needed=True, now=True)
        with interrupts.held():
            tracker.update(study)
        points: list[Point] = []
        timer = Timer(timed_solver.solver, warm_up, repeats)
        try:
            for number, (mode, source, count) in enumerate(plan):
                # A single process keeps the tiles that it makes, so each point has a new problem.
                problem = problems.pop(number, None) or load(source)
                observer.counted("Timing", number, len(plan))
                if count:
                    points.append(on_shards(mode, problem, Layout(count, threads), timer))
                elif point := in_one_process(mode, problem, timer):
                    points.append(point)
                else:
                    observer.notice("A single process has too little memory, so it has no row.")
                del problem
            study.status = "finished"
        except BaseException as error:
            study.status = "failed" if isinstance(error, Exception) else "interrupted"
            raise
        finally:
            with interrupts.held():
                if points:
                    shared = {"study": study.study_id, "objective": objective}
                    table = tabulate(points, sorted(set(project)), measured, assumed, **shared)
                    _store(session.workspace, study, table)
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
