"""`wolfepack scale`."""

import json
from typing import Annotated, Any

import typer
from rich.table import Table

from wolfepack.cli.arguments import (
    AsJson,
    ClusterAddress,
    Directed,
    Experiment,
    ObjectiveName,
    TrackingUri,
    WorkspaceFolder,
    option,
)
from wolfepack.cli.terminal import console, examples, inert, table
from wolfepack_solvers.errors import InputError

EXAMPLES = examples(
    "wolfepack scale revenue --dataset powerlaw:nodes=1e6,edges=1e7 --shards 1,2,4",
    "wolfepack scale revenue --dataset powerlaw:nodes=1e6,edges=1e7 --shards 1,2,4,8 --weak "
    "--threads 16 --address head-node:6379",
)
_TIME, _RATIO, _SIZE = (1e3, ",.1f"), (1.0, ".2f"), (1e-6, ",.1f")
_CLOCK = {
    "step": ("step_seconds", *_TIME),
    "compute": ("compute_seconds", *_TIME),
    "wait": ("wait_seconds", *_TIME),
    "comm.": ("communication_seconds", *_TIME),
    "coord.": ("coordinator_seconds", *_TIME),
    "speed-up": ("speedup", *_RATIO),
    "eff.": ("efficiency", 1.0, ".0%"),
    "vs none": ("speedup_over_single", *_RATIO),
}
_PROCESSOR = {
    "coord.": ("coordinator_processor_seconds", *_TIME),
    "shard": ("shard_processor_seconds", *_TIME),
    "path": ("critical_path_seconds", *_TIME),
    "speed-up": ("critical_path_speedup", *_RATIO),
    "sent": ("bytes_sent", *_SIZE),
    "between": ("bytes_between", *_SIZE),
    "memory": ("peak_memory_bytes", 1e-6, ",.0f"),
}


def command(
    objective: ObjectiveName,
    dataset: Annotated[
        list[str] | None, option("Problem", "NAME|FILE", "Repeat it for several sizes.")
    ] = None,
    directed: Directed = None,
    shards: Annotated[str, option("Experiment", "N,N,...", "Default: 1,2.")] = "1,2",
    weak: Annotated[
        bool,
        typer.Option(
            "--weak",
            help="Also grow the first dataset, a generator, with the shards.",
            rich_help_panel="Experiment",
        ),
    ] = False,
    solver: Annotated[
        str, option("Experiment", "NAME", "Whose steps are timed. Default: frank-wolfe.")
    ] = "frank-wolfe:tolerance=0",
    steps: Annotated[int, option("Experiment", "N", "Timed steps a repeat. Default: 5.")] = 5,
    warm_up: Annotated[int, option("Experiment", "N", "Untimed steps first. Default: 2.")] = 2,
    repeats: Annotated[int, option("Experiment", "N", "The median is kept. Default: 3.")] = 3,
    project: Annotated[
        str, option("Experiment", "N,N,...", "Shard counts to project to. Default: 4,8,16,32,64.")
    ] = "4,8,16,32,64",
    bandwidth: Annotated[
        float | None,
        option("Experiment", "GBIT/S", "Each node's link, in the projection. Default: measured."),
    ] = None,
    latency: Annotated[
        float | None, option("Experiment", "MS", "That link's delay one way. Default: measured.")
    ] = None,
    threads: Annotated[int, option("Cluster", "N", "Cores for each shard. Default: 1.")] = 1,
    address: ClusterAddress = None,
    workspace: WorkspaceFolder = None,
    tracking_uri: TrackingUri = None,
    experiment: Experiment = None,
    as_json: AsJson = False,
) -> None:
    """Measure how a step scales with shards and graph size, and project to larger clusters."""
    from wolfepack.cli.progress import ProgressDisplay

    counts, projected = _counts("--shards", shards), _counts("--project", project)
    with ProgressDisplay() as display:
        from wolfepack.scaling.driver import scale
        from wolfepack.storage.studies import study_folder
        from wolfepack.storage.workspace import Workspace

        rows = scale(
            objective,
            dataset or None,
            counts,
            weak=weak,
            threads=threads,
            solver=solver,
            steps=steps,
            warm_up=warm_up,
            repeats=repeats,
            project=projected,
            bandwidth=bandwidth,
            latency=latency,
            directed=directed,
            address=address,
            workspace=workspace,
            tracking_uri=tracking_uri,
            experiment=experiment,
            observer=display,
        ).to_pylist()
    if as_json:
        print("\n".join(map(json.dumps, rows)))
    else:
        _print_series(rows)
    report = study_folder(Workspace(workspace), rows[0]["study"]) / "report.html"
    console(stderr=True).print(inert(f"The report is {report}"), soft_wrap=True)


def _counts(flag: str, text: str) -> list[int]:
    try:
        return [int(part) for part in text.split(",") if part.strip()]
    except ValueError:
        raise InputError(f"{flag} takes whole numbers such as 1,2,4, not {text!r}.") from None


def _print_series(rows: list[dict[str, Any]]) -> None:
    output, series = console(), dict[str, list[dict[str, Any]]]()
    for row in rows:
        title = f"Strong scaling on {row['dataset']}" if row["mode"] == "strong" else "Weak scaling"
        title = f"Projection, not measured, for {row['dataset']}" if row["projected"] else title
        series.setdefault(title, []).append(row)
    for title, points in series.items():
        output.print(inert(title), style="bold", soft_wrap=True)
        if not (single := points[0])["shards"]:
            threads = f"{single['threads']} thread{'s' * (single['threads'] > 1)}"
            output.print(f"The row 'none' is the best single process, on {threads}.")
        output.print(_listed(points, _CLOCK))
        output.print()
        output.print(_listed(points, _PROCESSOR))
        output.print()
    output.print(
        "Times are milliseconds a step: first by the clock, then on the processor, where the "
        "path is the coordinator's plus the busiest shard's. Sizes are megabytes: sent to and "
        "from the coordinator in a step, sent between shards, and held at the peak."
    )
    if any(row["oversubscribed"] for row in rows):
        output.print("* The shards outnumber the cores, so read this point's processor times only.")
    output.print(inert(rows[0]["notes"]), soft_wrap=True)


def _listed(points: list[dict[str, Any]], columns: dict[str, tuple[str, float, str]]) -> Table:
    names = ("shards", *columns)
    listed = table(*names, figures=names)
    for row in points:
        cells = (
            format(unit * row[key], form) if row[key] else "-"
            for key, unit, form in columns.values()
        )
        listed.add_row(f"{'*' * row['oversubscribed']}{row['shards'] or 'none'}", *cells)
    return listed
