"""`wolfepack list`."""

import inspect
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wolfepack.cli.datasets import print_catalog
from wolfepack.cli.terminal import console, table

if TYPE_CHECKING:
    from wolfepack.registry.base import Registry


def command(
    name: Annotated[str | None, typer.Argument(help="Describe this one in full.")] = None,
) -> None:
    """List objectives, constraints, solvers and datasets, with their options."""
    from wolfepack.problems.constraints import CONSTRAINTS
    from wolfepack.registry.choices import canonical, unknown
    from wolfepack.registry.generators import GENERATORS
    from wolfepack.registry.objectives import OBJECTIVES, SET_FUNCTIONS
    from wolfepack.registry.solvers import SOLVERS, STEP_RULES

    registries: list[Registry[Any]] = [
        *(OBJECTIVES, SET_FUNCTIONS, CONSTRAINTS),
        *(SOLVERS, STEP_RULES, GENERATORS),
    ]
    output = console()
    if name is not None:
        name = canonical(name)
        owner = next((registry for registry in registries if name in registry.names()), None)
        if owner is None:
            raise unknown("entry", name, [each for group in registries for each in group.names()])
        output.print(f"{owner.kind} {name}\noptions: {_options(owner, name) or 'none'}\n")
        output.print(inspect.getdoc(owner.find(name)) or "")
        return
    for registry in registries:
        listed = table(registry.kind, "options", "what it is")
        listed.columns[0].no_wrap = True
        for each in registry.names():
            summary = (inspect.getdoc(registry.find(each)) or "").partition("\n")[0]
            listed.add_row(each, _options(registry, each), summary)
        output.print(listed)
        output.print()
    print_catalog()
    output.print("\nOptions follow the name, as in two-phase:inner=pga,step=sqrt,scale=10")
    output.print("For more on one entry, run: wolfepack list NAME")


def _options(registry: "Registry[Any]", name: str) -> str:
    from wolfepack.registry.base import DATA
    from wolfepack.registry.options import REQUIRED, options_of

    defaults: dict[str, object] = {}
    for key, option in options_of(registry.find(name)).items():
        if option.default is not REQUIRED and (nested := registry.of(option)):
            inner = nested.describe(option.default)
            defaults |= {key: inner.name, **inner.options}
        elif key not in (*DATA, "variables"):
            defaults[key] = None if option.default is REQUIRED else option.default
    return " ".join(key if value is None else f"{key}={value}" for key, value in defaults.items())
