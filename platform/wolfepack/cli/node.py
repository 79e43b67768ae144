"""`wolfepack node`."""

import sys
import time
from contextlib import suppress
from typing import Annotated

import typer

from wolfepack.cli.terminal import console, examples, table
from wolfepack.system import require_posix
from wolfepack_solvers.errors import InputError, RunError

app = typer.Typer(
    no_args_is_help=True,
    help="Make machines into a Ray cluster, with token authentication and no telemetry.",
    epilog=examples(
        "wolfepack node start --head",
        "wolfepack node start --join head-node:6379",
        "wolfepack node status --address head-node:6379",
    ),
)

Wait = Annotated[float, typer.Option(metavar="SECONDS", min=0, help="How long to keep trying.")]


@app.command(no_args_is_help=True)
def start(
    head: Annotated[bool, typer.Option("--head", help="Start a new cluster.")] = False,
    join: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Join the cluster of this head.")
    ] = None,
    port: Annotated[int, typer.Option(min=1, max=65535, help="A head's port.")] = 6379,
    host: Annotated[
        str | None,
        typer.Option(
            metavar="IP", help="This machine's address. Default: that of its main network."
        ),
    ] = None,
    cores: Annotated[
        int | None,
        typer.Option(min=0, help="How many it offers for work. Default: all that it may use."),
    ] = None,
    wait: Wait = 0,
) -> None:
    """Run a node until Ctrl-C or SIGTERM. Once it is ready, the head's address is printed."""
    require_posix("`wolfepack node`")
    if head == (join is not None):
        raise InputError("Give either --head, or --join HOST:PORT.")
    from wolfepack.execution.interrupts import Interrupts
    from wolfepack_cluster.nodes.address import Address, check_free, main_host, resolve
    from wolfepack_cluster.nodes.runtime import serve
    from wolfepack_machine.limits import usable_cores

    with suppress(KeyboardInterrupt), Interrupts().watch():
        target = None if join is None else Address.parse(join)
        if target:
            target.check_reachable(wait)
        own = Address(resolve(host) if host else target.own_host() if target else main_host(), port)
        check_free(own if head else own._replace(port=0))
        with serve(own.host, usable_cores() if cores is None else cores, port, target) as is_up:
            print(target or own, flush=True)
            advice = (
                f"To add a machine, copy the token there and run: wolfepack node start --join {own}"
            )
            print(f"Joined {target} as {own.host}." if target else advice, file=sys.stderr)
            while is_up():
                time.sleep(1)
            raise RunError("This node has stopped, or has lost its head; start it again.")


@app.command()
def status(
    address: Annotated[
        str,
        typer.Option(
            metavar="HOST:PORT", help="The head. auto finds it by RAY_ADDRESS, or on this machine."
        ),
    ],
    nodes: Annotated[int, typer.Option(min=1, help="Fail unless there are this many.")] = 1,
    wait: Wait = 0,
) -> None:
    """List a cluster's nodes, from one of them, and check that all have this Wolfepack."""
    require_posix("`wolfepack node`")
    from wolfepack_cluster.nodes import inventory
    from wolfepack_cluster.nodes.address import Address
    from wolfepack_cluster.nodes.runtime import connect

    limit = time.monotonic() + wait
    head = Address.parse(address)
    head.check_reachable(wait)
    with connect(head, 0):
        while len(found := inventory.nodes()) < nodes and time.monotonic() < limit:
            time.sleep(0.5)
        listed = table("host", "cores", "memory, GiB", figures=("cores", "memory, GiB"))
        for node in found:
            listed.add_row(node.host, str(node.cores), f"{node.memory / 2**30:.1f}")
        console().print(listed)
        inventory.check_versions(found)
    if len(found) < nodes:
        raise RunError(f"Only {len(found)} of {nodes} nodes have joined; look at the others' logs.")
