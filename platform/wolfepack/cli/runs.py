"""`wolfepack runs`."""

import json
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from wolfepack.cli.arguments import (
    AsJson,
    CheckpointSeconds,
    ClusterAddress,
    Experiment,
    Threads,
    TrackingUri,
    Wait,
    WorkspaceFolder,
    option,
    shard_count,
)
from wolfepack.cli.terminal import complain, console, examples, figure, inert, share, table

app = typer.Typer(
    epilog=examples(
        "wolfepack runs --sweep step-sizes --where solver=pga --where 'value>1000' --sort -value",
        "wolfepack runs --export runs.csv",
        "wolfepack runs show 3f9a61c2",
        "wolfepack runs repeat 3f9a61c2",
        "wolfepack runs resume 3f9a61c2 --shards 4",
    )
)

RunId = Annotated[str, typer.Argument(help="A run's id, or enough of its start or end.")]
Shards = Annotated[str | None, option("Cluster", "N|auto", "Default: as before.")]
_USUAL = "id,status,problem,solver,seed,value,certified,seconds"
_LIMIT = 40


@app.callback(invoke_without_command=True)
def listing(
    context: typer.Context,
    sweep: Annotated[str | None, option("Which", "NAME", "Only the trials of this sweep.")] = None,
    where: Annotated[
        list[str] | None,
        option("Which", "KEY=VALUE", "Or != > >= < <= ~ (contains). Repeat it to require all."),
    ] = None,
    sort: Annotated[
        str | None, option("Which", "KEYS", "Such as problem,-value. Default: by starting time.")
    ] = None,
    limit: Annotated[
        int | None,
        option(
            "Which",
            "N",
            f"The first N, or unsorted the last N; 0 is all. Default: {_LIMIT} on screen.",
        ),
    ] = None,
    columns: Annotated[
        str | None, option("Results", "KEYS", "What to show, such as id,solver.scale,value.")
    ] = None,
    export: Annotated[
        Path | None, option("Results", "FILE", "Write the table to a .csv or .parquet file.")
    ] = None,
    steps: Annotated[
        bool,
        typer.Option("--steps", help="Export the runs' trajectories.", rich_help_panel="Results"),
    ] = False,
    workspace: WorkspaceFolder = None,
    as_json: AsJson = False,
) -> None:
    """List, filter and export runs; show, repeat or resume one."""
    context.obj = workspace
    if context.invoked_subcommand:
        return
    from wolfepack.analysis.browsing import load_runs, load_trajectories, only
    from wolfepack.analysis.export import export as write
    from wolfepack.cli.progress import ProgressDisplay
    from wolfepack.results.run import Run
    from wolfepack_solvers.errors import InputError, require_count

    require_count("limit", limit, least=0)
    if steps and (columns or not export):
        raise InputError("--steps goes with --export FILE, and without --columns.")
    with ProgressDisplay() as display:
        runs = load_runs(workspace, sweep=sweep, where=where or (), sort=sort, observer=display)
    total = len(runs)
    if count := (0 if export or as_json else _LIMIT) if limit is None else limit:
        runs = runs[:count] if sort else runs[max(total - count, 0) :]
    if export:
        written = load_trajectories(runs) if steps else only(runs, columns) if columns else runs
        write(written, export)
        console(stderr=True).print(
            inert(f"Wrote {len(written):,} rows to {export}"), soft_wrap=True
        )
    elif as_json:
        for row in (only(runs, columns) if columns else runs).to_pylist():
            print(json.dumps(row, default=str) if columns else Run.from_row(row, Path()).to_json())
    else:
        shown = only(runs, columns or _USUAL)
        numeric = (field.name for field in shown.schema if str(field.type) in ("double", "int64"))
        listed = table(*shown.column_names, figures=(*numeric, "id", "status"))
        for row in shown.to_pylist():
            listed.add_row(*(_cell(key, value) for key, value in row.items()))
        console().print(listed)
        more = "; --limit 0 shows all" * (len(runs) < total)
        console(stderr=True).print(f"{len(runs):,} of {total:,} runs{more}.")


@app.command()
def show(
    context: typer.Context,
    run_id: RunId,
    workspace: WorkspaceFolder = None,
    as_json: AsJson = False,
) -> None:
    """Show a run: its result, its settings, and who got the most."""
    from wolfepack.analysis.browsing import find_run, largest_shares
    from wolfepack.results.run import flatten
    from wolfepack.storage.workspace import Workspace

    run = find_run(Workspace(workspace or context.obj), run_id)
    if as_json:
        print(run.to_json())
        return
    facts = {key: value for key, value in vars(run).items() if not isinstance(value, dict)}
    spec = flatten({**run.spec, "sweep": None, "by_name": None})
    settings = {key: str(value) for key, value in spec.items() if key not in facts}
    sections = {"result": facts, "spec": settings, "largest x": largest_shares(run, 10)}
    for title, entries in sections.items():
        listed = table(title, "")
        for key, value in entries.items():
            if value is not None:
                listed.add_row(inert(key), _cell(key * (title == "result"), value)[:500])
        console().print(listed)
        console().print()


@app.command()
def repeat(
    context: typer.Context,
    run_id: RunId,
    shards: Shards = None,
    threads: Threads = None,
    address: ClusterAddress = None,
    workspace: WorkspaceFolder = None,
    tracking_uri: TrackingUri = None,
    experiment: Experiment = None,
    wait: Wait = True,
    as_json: AsJson = False,
) -> None:
    """Do a run again from its stored spec, and say whether the answer is the same."""
    from wolfepack.analysis.browsing import find_run
    from wolfepack.cli.comparison import RunDisplay
    from wolfepack.execution import repeating
    from wolfepack.storage.files import read_table
    from wolfepack.storage.workspace import Workspace

    folder = Workspace(workspace or context.obj)
    first = find_run(folder, run_id)
    with RunDisplay(as_json, wait) as display:
        run = repeating.repeat(
            first.run_id,
            shards=shard_count(shards) if shards else None,
            threads=threads,
            address=address,
            workspace=folder.root,
            tracking_uri=tracking_uri,
            experiment=experiment,
            wait=wait,
            observer=display,
        )
    if run.status == "failed":
        complain(f"{run.solver} failed: {run.error}")
        raise typer.Exit(1)
    same = read_table(run.solution).equals(read_table(first.solution))
    verdict = (
        "is the same, bit for bit" if same else f"differs; its value was {figure(first.value)}"
    )
    console(stderr=True).print(f"Stored as {run.run_id}. The solution {verdict}.", soft_wrap=True)


@app.command()
def resume(
    context: typer.Context,
    run_id: RunId,
    shards: Shards = None,
    threads: Threads = None,
    address: ClusterAddress = None,
    checkpoint: CheckpointSeconds = None,
    workspace: WorkspaceFolder = None,
    tracking_uri: TrackingUri = None,
    experiment: Experiment = None,
    wait: Wait = True,
    as_json: AsJson = False,
) -> None:
    """Go on with a run that was stopped or killed, from its latest checkpoint."""
    from wolfepack.cli.comparison import RunDisplay
    from wolfepack.execution import repeating

    with RunDisplay(as_json, wait) as display:
        run = repeating.resume(
            run_id,
            shards=shard_count(shards) if shards else None,
            threads=threads,
            address=address,
            checkpoint=checkpoint,
            workspace=workspace or context.obj,
            tracking_uri=tracking_uri,
            experiment=experiment,
            wait=wait,
            observer=display,
        )
    if run.status == "failed":
        complain(f"{run.solver} failed: {run.error}")
        raise typer.Exit(1)


def _cell(key: str, value: object) -> str:
    if isinstance(value, datetime):
        return f"{value.astimezone():%Y-%m-%d %H:%M:%S}"
    if isinstance(value, float):
        return (
            share(value)
            if key == "certified"
            else f"{value:.3f}"
            if key == "seconds"
            else figure(value)
        )
    return "-" if value is None else inert(str(value))
