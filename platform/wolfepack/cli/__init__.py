"""The `wolfepack` command. Commands import what they need as they run, so that help is instant."""

import gc
import io
import sys

import typer

from wolfepack.cli import (
    check,
    datasets,
    evaluate,
    listing,
    merge,
    node,
    paper,
    report,
    run,
    runs,
    scale,
    suite,
    sweep,
    sync,
    ui,
)
from wolfepack.cli.terminal import complain, examples
from wolfepack.tracking.logins import scrubbed
from wolfepack.version import __version__
from wolfepack_solvers.errors import InputError, RunError

RUN_FAILED, BAD_INPUT = 1, 2

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command("run", epilog=run.EXAMPLES, no_args_is_help=True)(run.command)
app.command("evaluate", epilog=evaluate.EXAMPLES, no_args_is_help=True)(evaluate.command)
app.command("sweep", epilog=sweep.EXAMPLES, no_args_is_help=True)(sweep.command)
app.command("scale", epilog=scale.EXAMPLES, no_args_is_help=True)(scale.command)
app.command("paper", epilog=paper.EXAMPLES)(paper.command)
app.command("check", epilog=check.EXAMPLES, no_args_is_help=True)(check.command)
app.command("list")(listing.command)
app.command("ui", epilog=ui.EXAMPLES)(ui.command)
app.command("report", epilog=report.EXAMPLES)(report.command)
app.command("sync", epilog=sync.EXAMPLES)(sync.command)
app.command("merge", epilog=merge.EXAMPLES, no_args_is_help=True)(merge.command)
app.add_typer(suite.app, name="suite")
app.add_typer(runs.app, name="runs")
app.add_typer(node.app, name="node")
app.add_typer(datasets.app, name="datasets")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"wolfepack {__version__}")
        raise typer.Exit


@app.callback(
    epilog=examples(
        "wolfepack run revenue --dataset karate-club",
        "wolfepack run revenue --dataset ego-facebook --solver pga --shards 2",
        "wolfepack sweep sweep.yaml",
        "wolfepack ui",
    )
)
def _root(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    """Continuous submodular maximization on large graphs."""


def main() -> None:
    # Imports make objects that last, and scanning them every 700 would slow each start by a third.
    gc.set_threshold(100_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A terminal that cannot show a symbol must not cost the user the results.
        sys.stdout.reconfigure(errors="replace")
    try:
        sys.exit(app(prog_name="wolfepack", standalone_mode=False))
    except typer.TyperException as error:
        # With no arguments Typer has printed the help, and has nothing to add.
        if problem := error.format_message():
            # It repeats an argument that it did not expect, which may be a URI.
            problem = scrubbed(problem, *(each for each in sys.argv[1:] if "@" in each))
            complain(problem if problem.endswith("?") else f"{problem.rstrip('.')}; see --help.")
        sys.exit(BAD_INPUT)
    except (InputError, RunError) as error:
        complain(str(error))
        sys.exit(BAD_INPUT if isinstance(error, InputError) else RUN_FAILED)
    finally:
        gc.freeze()
