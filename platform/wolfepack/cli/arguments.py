"""Options that several commands take."""

from pathlib import Path
from typing import Annotated, Any

import typer

ObjectiveName = Annotated[
    str,
    typer.Argument(help="A name from 'wolfepack list', or file.py:Name; then :key=value options."),
]
DatasetName = Annotated[
    str | None,
    typer.Option(
        metavar="NAME|FILE",
        help="A catalog name, a generator, an edge list or a matrix.",
        rich_help_panel="Problem",
        show_default=False,
    ),
]
Directed = Annotated[
    bool | None,
    typer.Option(
        "--directed/--undirected",
        help="Default: what the file says, or else undirected.",
        rich_help_panel="Problem",
        show_default=False,
    ),
]
WorkspaceFolder = Annotated[
    Path | None,
    typer.Option(
        metavar="FOLDER",
        help="Where results are kept. Default: WOLFEPACK_WORKSPACE, or ./wolfepack-runs.",
        rich_help_panel="Results",
        show_default=False,
    ),
]


def option(panel: str, metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, rich_help_panel=panel, show_default=False)


ClusterAddress = Annotated[
    str | None,
    option(
        "Cluster", "HOST:PORT", "Join this Ray cluster, or auto. Default: RAY_ADDRESS, or none."
    ),
]
Threads = Annotated[
    int | None, option("Cluster", "N", "Cores for each shard. Default: an even share.")
]
TrackingUri = Annotated[
    str | None, option("Results", "URI", "An MLflow server. Default: MLFLOW_TRACKING_URI, or none.")
]
Experiment = Annotated[
    str | None, option("Results", "NAME", "The MLflow experiment. Default: wolfepack.")
]
Upper = Annotated[
    str | None,
    option(
        "Problem",
        "NUMBER|FILE",
        "The most a node can get: one number, or a file of node,upper. Default: the problem's, "
        "or 10.",
    ),
]
Lower = Annotated[
    str | None,
    option(
        "Problem", "NUMBER|FILE", "The least a node must get, given in the same way. Default: 0."
    ),
]
BudgetAmount = Annotated[
    str | None,
    option(
        "Problem",
        "AMOUNT",
        "The most all nodes can get: a number, or a percentage of the sum of their upper bounds. "
        "Default: the problem's, or 20%.",
    ),
]
ConstraintName = Annotated[
    str | None, option("Problem", "NAME", "As name:key=value. Default: one budget.")
]
CheckpointSeconds = Annotated[
    float | None,
    option(
        "Solving",
        "SECONDS",
        "Save the state this often, for 'wolfepack runs resume'; 0 is never. Default: 180.",
    ),
]
Wait = Annotated[
    bool,
    typer.Option(
        help="End only once MLflow has everything, or leave the rest to 'wolfepack sync'.",
        rich_help_panel="Results",
    ),
]
AsJson = Annotated[
    bool, typer.Option("--json", help="Print a JSON object a line.", rich_help_panel="Results")
]


def number_or_file(text: str | None) -> float | str | None:
    try:
        return text and float(text)
    except ValueError:
        return text


def shard_count(text: str) -> Any:
    """A number, or else the word, which is checked where it is used."""
    return int(text) if text.isdecimal() else text.lower()
