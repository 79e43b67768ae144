"""`wolfepack run`."""

from typing import Annotated

import typer

from wolfepack.cli.arguments import (
    AsJson,
    BudgetAmount,
    CheckpointSeconds,
    ClusterAddress,
    ConstraintName,
    DatasetName,
    Directed,
    Experiment,
    Lower,
    ObjectiveName,
    Threads,
    TrackingUri,
    Upper,
    Wait,
    WorkspaceFolder,
    number_or_file,
    option,
    shard_count,
)
from wolfepack.cli.terminal import complain, examples

EXAMPLES = examples(
    "wolfepack run revenue --dataset ego-facebook --solver shrunken-fw --solver pga --shards 2",
    "wolfepack run revenue --dataset infectious --solver pga:step=sqrt,scale=10",
    "wolfepack run revenue:q=0.8 --dataset edges.csv --directed --upper 20 --budget 20% --json",
    "wolfepack run influence:model=ic,p=0.01 --dataset ego-facebook --budget 500",
    "wolfepack run multilinear:function=coverage --dataset powerlaw --shards 2",
    "wolfepack run softmax --dataset kernel.npy --constraint partition:count=5",
)


def command(
    objective: ObjectiveName,
    dataset: DatasetName = None,
    directed: Directed = None,
    upper: Upper = None,
    lower: Lower = None,
    budget: BudgetAmount = None,
    constraint: ConstraintName = None,
    solver: Annotated[
        list[str] | None,
        option("Solving", "NAME", "As name:key=value. Repeat it to compare. Default: auto."),
    ] = None,
    iterations: Annotated[
        int | None, option("Solving", "N", "Steps for each solver or phase. Default: 100.")
    ] = None,
    time_limit: Annotated[
        float | None, option("Solving", "SECONDS", "Stop each solver after this long.")
    ] = None,
    call_limit: Annotated[
        int | None, option("Solving", "N", "Stop each solver after this many oracle calls.")
    ] = None,
    start: Annotated[
        str | None,
        option("Solving", "FILE|RUN_ID", "Begin at a file of node,x, or at a run's answer."),
    ] = None,
    checkpoint: CheckpointSeconds = None,
    seed: Annotated[int, option("Solving", "N", "For whatever is random. Default: 0.")] = 0,
    certify: Annotated[
        bool,
        typer.Option(
            "--certify",
            help="Spend more for a tight bound on the optimum.",
            rich_help_panel="Solving",
        ),
    ] = False,
    rounding: Annotated[
        bool,
        typer.Option(
            "--round", help="Also round each answer to whole units.", rich_help_panel="Solving"
        ),
    ] = False,
    shards: Annotated[
        str,
        option(
            "Cluster",
            "N|auto",
            "Ray actors to split the graph over; 0 stays in this process. Default: auto, which "
            "shards where that pays.",
        ),
    ] = "auto",
    threads: Threads = None,
    address: ClusterAddress = None,
    deadline: Annotated[
        float | None,
        option("Cluster", "SECONDS", "Replace a shard that is silent this long. Default: 900."),
    ] = None,
    workspace: WorkspaceFolder = None,
    tracking_uri: TrackingUri = None,
    experiment: Experiment = None,
    wait: Wait = True,
    as_json: AsJson = False,
) -> None:
    """Run solvers on a problem, compare them, and track each in MLflow."""
    from wolfepack.cli.comparison import RunDisplay, say_where

    display = RunDisplay(as_json, wait)
    try:
        with display:
            from wolfepack.execution.runner import run

            run(
                objective,
                dataset,
                solver,
                directed=directed,
                upper=number_or_file(upper),
                lower=number_or_file(lower),
                budget=budget,
                constraint=constraint,
                iterations=iterations,
                time_limit=time_limit,
                call_limit=call_limit,
                start=start,
                checkpoint=checkpoint,
                seed=seed,
                certify=certify,
                rounding=rounding,
                shards=shard_count(shards),
                threads=threads,
                address=address,
                deadline=deadline,
                workspace=workspace,
                tracking_uri=tracking_uri,
                experiment=experiment,
                wait=wait,
                observer=display,
            )
    finally:
        if display.runs and not as_json and display.runs[-1].solution.exists():
            say_where(workspace, tracking_uri)
    failures = [run for run in display.runs if run.status == "failed"]
    for failure in failures:
        complain(f"{failure.solver} failed: {failure.error}")
    raise typer.Exit(1 if failures else 0)
