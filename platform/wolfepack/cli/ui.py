"""`wolfepack ui`."""

import sys
from contextlib import suppress
from typing import Annotated

import typer

from wolfepack.cli.arguments import WorkspaceFolder
from wolfepack.cli.terminal import examples, on_desktop
from wolfepack.system import require_posix

EXAMPLES = examples("wolfepack ui", "wolfepack ui --workspace results --port 5050 --no-browser")


def command(
    workspace: WorkspaceFolder = None,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port on 127.0.0.1.")] = 5000,
    browser: Annotated[bool, typer.Option(help="Open a browser, if this is a desktop.")] = True,
) -> None:
    """Browse a workspace's runs in MLflow's web interface."""
    require_posix("`wolfepack ui`")
    from wolfepack.cli.progress import ProgressDisplay
    from wolfepack.execution.interrupts import Interrupts
    from wolfepack.storage.workspace import Workspace
    from wolfepack.tracking.embedded import latest_experiment
    from wolfepack.tracking.recovery import make_browsable
    from wolfepack.tracking.server import HOST, serve
    from wolfepack_solvers.errors import RunError

    with ProgressDisplay() as display:
        make_browsable(folder := Workspace(workspace, display))
    with suppress(KeyboardInterrupt), Interrupts().watch(), serve(folder, port) as server:
        page = f"experiments/{latest_experiment(folder)}/runs?workflowType=machine_learning"
        url = f"http://{HOST}:{port}/#/{page}"
        print(url, flush=True)
        print(f"Serving {folder.root}; press Ctrl-C to stop.", file=sys.stderr)
        if browser and on_desktop():
            typer.launch(url)
        raise RunError(f"MLflow's server stopped with status {server.wait()}; start it again.")
