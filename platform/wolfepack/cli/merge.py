"""`wolfepack merge`."""

from pathlib import Path
from typing import Annotated

import typer

from wolfepack.cli.arguments import Experiment, TrackingUri, WorkspaceFolder
from wolfepack.cli.progress import ProgressDisplay
from wolfepack.cli.terminal import examples, inert

EXAMPLES = examples(
    "wolfepack merge runs-from-laptop runs-from-cluster",
    "wolfepack merge machines/* --workspace all-runs",
)


def command(
    sources: Annotated[
        list[Path], typer.Argument(help="The workspaces to copy from. They are only read.")
    ],
    workspace: WorkspaceFolder = None,
    tracking_uri: TrackingUri = None,
    experiment: Experiment = None,
) -> None:
    """Copy the results of other workspaces into this one, each run once."""
    with ProgressDisplay() as display:
        from wolfepack.analysis.merging import merge
        from wolfepack.storage.workspace import Workspace

        merged = merge(
            sources, workspace, tracking_uri=tracking_uri, experiment=experiment, observer=display
        )
    counts = f"{merged.added:,} added, {merged.present:,} there already"
    counts += f", {merged.replaced:,} in place of unfinished ones" * bool(merged.replaced)
    print(inert(f"Runs merged into {Workspace(workspace).root}: {counts}."))
