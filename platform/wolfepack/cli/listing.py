"""`wolfepack list`."""

import inspect
from typing import Annotated

import typer

from wolfepack.cli.datasets import print_catalog
from wolfepack.cli.terminal import console, table


def command(
    name: Annotated[str | None, typer.Argument(help="Describe this one in full.")] = None,
) -> None:
    """List objectives, constraints, solvers and datasets, with their options."""
    from wolfepack.problems.listing import REGISTRIES, spelled_options
    from wolfepack.registry.choices import canonical, unknown

    output = console()
    if name is not None:
        name = canonical(name)
        owner = next((registry for registry in REGISTRIES if name in registry.names()), None)
        if owner is None:
            raise unknown("entry", name, [each for group in REGISTRIES for each in group.names()])
        options = " ".join(spelled_options(owner, name)) or "none"
        output.print(f"{owner.kind} {name}\noptions: {options}\n")
        output.print(inspect.getdoc(owner.find(name)) or "")
        return
    for registry in REGISTRIES:
        listed = table(registry.kind, "options", "what it is")
        listed.columns[0].no_wrap = True
        for each in registry.names():
            summary = (inspect.getdoc(registry.find(each)) or "").partition("\n")[0]
            listed.add_row(each, " ".join(spelled_options(registry, each)), summary)
        output.print(listed)
        output.print()
    print_catalog()
    output.print("\nOptions follow the name, as in two-phase:inner=pga,step=sqrt,scale=10")
    output.print("For more on one entry, run: wolfepack list NAME")
