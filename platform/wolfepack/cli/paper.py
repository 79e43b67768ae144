"""`wolfepack paper`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from wolfepack.cli.arguments import (
    AsJson,
    ClusterAddress,
    Experiment,
    TrackingUri,
    Wait,
    WorkspaceFolder,
    option,
)
from wolfepack.cli.sweep import SweepDisplay
from wolfepack.cli.terminal import console, examples, inert, table

EXAMPLES = examples("wolfepack paper", "wolfepack paper --figure 7 --figure 8 --output figures")

_STYLES = {"holds": "green", "partly": "yellow", "differs": "red"}


def command(
    figure: Annotated[
        list[int] | None,
        typer.Option(
            metavar="5|6|7|8|9",
            help="Only this figure; may be repeated. Figure 9 brings all of Table 3.",
            show_default=False,
        ),
    ] = None,
    redo: Annotated[bool, typer.Option("--redo", help="Do every trial again.")] = False,
    address: ClusterAddress = None,
    workspace: WorkspaceFolder = None,
    output: Annotated[
        Path | None,
        option("Results", "FOLDER", "For the report and figures. Default: paper in the workspace."),
    ] = None,
    tracking_uri: TrackingUri = None,
    experiment: Experiment = None,
    wait: Wait = True,
    as_json: AsJson = False,
) -> None:
    """Rerun the paper's experiments, and set each of its claims beside what is measured."""
    with SweepDisplay(wait=wait) as display:
        from wolfepack.paper.driver import SWEEPS, paper

        made = paper(
            figure or SWEEPS,
            output=output,
            address=address,
            workspace=workspace,
            tracking_uri=tracking_uri,
            experiment=experiment,
            redo=redo,
            wait=wait,
            observer=display,
        )
    if as_json:
        print("\n".join(json.dumps(finding._asdict()) for finding in made.findings))
    else:
        from rich.text import Text

        claims = table("figure", "the paper says", "we measure", "verdict", figures=("figure",))
        for number, claim, measured, verdict in made.findings:
            claims.add_row(str(number), claim, measured, Text(verdict, _STYLES[verdict.split()[0]]))
        console().print(claims)
    where = f"The report is {made.page}, and the figures are beside it."
    console(stderr=True).print(inert(where), soft_wrap=True)
