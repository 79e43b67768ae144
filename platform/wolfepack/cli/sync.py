"""`wolfepack sync`."""

from typing import Annotated

from wolfepack.cli.arguments import WorkspaceFolder, option
from wolfepack.cli.terminal import examples

EXAMPLES = examples("wolfepack sync", "wolfepack sync --tracking-uri http://new-host:5000")


def command(
    workspace: WorkspaceFolder = None,
    tracking_uri: Annotated[
        str | None, option("Results", "URI", "Default: the store that each run was meant for.")
    ] = None,
) -> None:
    """Give MLflow the runs that it lacks; rebuild a store that is missing, damaged or outdated."""
    from wolfepack.cli.progress import ProgressDisplay
    from wolfepack.storage.workspace import Workspace
    from wolfepack.tracking.backlog import Backlog
    from wolfepack.tracking.recovery import sync

    with ProgressDisplay() as display:
        sent = sync(workspace, tracking_uri=tracking_uri, observer=display)
    ending = ", which is up to date"
    if others := len(Backlog(Workspace(workspace)).subjects()):
        ending = f"; a command that is still going has {others:,} more to send"
    print(f"Sent {sent:,} run{'s' * (sent != 1)} to MLflow{ending}.")
