"""`wolfepack report`."""

from pathlib import Path
from typing import Annotated

import typer

from wolfepack.cli.arguments import WorkspaceFolder, option
from wolfepack.cli.progress import ProgressDisplay
from wolfepack.cli.terminal import console, examples, inert, on_desktop

EXAMPLES = examples(
    "wolfepack report",
    "wolfepack report --sweep step-sizes --where budget=10% --output step-sizes.html",
    "wolfepack report --where dataset=ego-facebook --figures figures --tables tables",
)


def command(
    sweep: Annotated[str | None, option("Choosing", "NAME", "Only this sweep's runs.")] = None,
    where: Annotated[
        list[str] | None,
        option("Choosing", "KEY=VALUE", "Only runs that meet it, as for 'runs'. May be repeated."),
    ] = None,
    study: Annotated[str | None, option("Choosing", "ID", "Only this scaling study.")] = None,
    workspace: WorkspaceFolder = None,
    output: Annotated[
        Path | None, option("Results", "FILE", "The page. Default: report.html in the workspace.")
    ] = None,
    figures: Annotated[
        Path | None, option("Results", "FOLDER", "Also write each chart there, as PDF and PNG.")
    ] = None,
    tables: Annotated[
        Path | None,
        option("Results", "FOLDER", "Also write each table there, as LaTeX and Markdown."),
    ] = None,
    references: Annotated[
        bool, typer.Option(help="Show a suite's runs beside its stored results.")
    ] = True,
    browser: Annotated[bool, typer.Option(help="Open the page, if this is a desktop.")] = True,
) -> None:
    """Write one HTML page of leaderboards and charts, which works offline."""
    with ProgressDisplay() as display:
        from wolfepack.analysis.reporting import report

        page = report(
            workspace,
            sweep=sweep,
            study=study,
            where=where or (),
            output=output,
            figures=figures,
            tables=tables,
            references=references,
            observer=display,
        )
    print(inert(str(page)))
    for kind, folder in (("figures", figures), ("tables", tables)):
        if folder is not None:
            console(stderr=True).print(inert(f"The {kind} are in {folder}"), soft_wrap=True)
    if browser and on_desktop():
        typer.launch(page.as_uri())
