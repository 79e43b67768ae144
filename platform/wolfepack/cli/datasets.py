"""`wolfepack datasets`."""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from wolfepack.cli.arguments import Directed
from wolfepack.cli.terminal import console, examples, inert, table
from wolfepack_solvers.errors import InputError

app = typer.Typer(
    no_args_is_help=True,
    help="List, inspect and download graphs, and manage the stores of large ones.",
    epilog=examples("wolfepack datasets info edges.csv", "wolfepack datasets fetch ego-facebook"),
)


@app.command("list")
def print_catalog() -> None:
    """List the graphs known by name, with their default settings."""
    from wolfepack_datasets.sources.catalog import CATALOG

    listed = table("dataset", "settings", "here", "what it is")
    listed.columns[0].no_wrap = True
    for name, entry in CATALOG.items():
        settings = " ".join(f"{key}={value}" for key, value in entry.settings.items())
        listed.add_row(name, settings, "yes" if entry.at_hand() else "no", entry.summary)
    console().print(listed)


@app.command()
def info(
    dataset: Annotated[str, typer.Argument(help="A catalog name, a generator or a file.")],
    directed: Directed = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Load a graph or matrix and say what was read."""
    from wolfepack.cli.progress import ProgressDisplay
    from wolfepack.problems.datasets import describe_dataset
    from wolfepack_datasets.sources.catalog import ENTRIES

    with ProgressDisplay() as display:
        loaded, facts = describe_dataset(dataset, directed, display)
    if entry := ENTRIES.get((loaded.source or "").partition(":")[0]):
        facts |= {**entry.settings, "summary": entry.summary, "credit": entry.credit}
    if as_json:
        print(json.dumps(facts))
        return
    listed = table("", "")
    listed.show_header = False
    listed.columns[0].no_wrap = True
    for key, fact in facts.items():
        if fact is not None:
            listed.add_row(key.replace("_", " "), inert(_spell(fact)))
    console().print(listed)


@app.command()
def fetch(name: Annotated[str, typer.Argument(help="A catalog name.")]) -> None:
    """Download a graph into the cache unless it is here already, and say where it is."""
    from wolfepack.cli.progress import ProgressDisplay
    from wolfepack.problems.datasets import load_dataset, unknown_dataset
    from wolfepack.registry.choices import canonical
    from wolfepack_datasets.sources.catalog import ENTRIES

    name = canonical(name)
    if name not in ENTRIES:
        raise unknown_dataset(name, "dataset")
    with ProgressDisplay() as display:
        load_dataset(name, None, 0, display, "either")
    source = ENTRIES[name].source
    print(f"{name} comes with NetworkX." if isinstance(source, str) else source.find())


@app.command("stores")
def print_stores(
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object a line.")] = False,
) -> None:
    """List the large graphs that are stored in the cache, and what each was made from."""
    from wolfepack_datasets.store.index import list_stores
    from wolfepack_machine.folders import cache_folder
    from wolfepack_machine.limits import spell_bytes

    stores = list_stores()
    if as_json:
        for store in stores:
            print(json.dumps(asdict(store), default=str))
        return
    if not stores:
        print(f"There are no stores in {cache_folder()}.")
        return
    listed = table("id", "nodes", "edges", "size", "made from", figures=("nodes", "edges", "size"))
    listed.columns[0].no_wrap = True
    for store in stores:
        counts = (_spell(count or "?") for count in (store.nodes, store.edges))
        sources = "\n".join(map(inert, store.sources))
        listed.add_row(store.id, *counts, spell_bytes(store.bytes), sources)
    console().print(listed)


@app.command()
def remove(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[STORE]...", help="Its id, or what it was made from."),
    ] = None,
    everything: Annotated[bool, typer.Option("--all", help="Remove every store.")] = False,
) -> None:
    """Remove stores from the cache. Each is built again if its graph is loaded again."""
    from wolfepack.problems.datasets import as_input_errors
    from wolfepack_datasets.store.index import find_stores, list_stores, remove_store
    from wolfepack_machine.limits import spell_bytes

    if bool(names) == everything:
        raise InputError("Give either --all, or ids that `wolfepack datasets stores` lists.")
    with as_input_errors():
        stores = (
            [store for name in names for store in find_stores(name)] if names else list_stores()
        )
        for store in {store.folder: store for store in stores}.values():
            remove_store(store)
            print(f"Removed {store.id}, freeing {spell_bytes(store.bytes)}.")


def _spell(fact: object) -> str:
    if isinstance(fact, bool):
        return "yes" if fact else "no"
    return f"{fact:,.15g}" if isinstance(fact, int | float) else str(fact)
