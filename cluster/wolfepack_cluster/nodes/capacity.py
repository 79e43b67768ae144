"""Getting cores from a cluster that may not have them yet.

An autoscaler adds nodes only for demand that is pending. So a request that does not fit is left
with Ray as a placement group while it waits.
"""

import math
import os
import time
from collections.abc import Callable
from contextlib import suppress

from wolfepack_cluster.nodes import groups, inventory, placement
from wolfepack_cluster.nodes.address import HEAD_LABEL, PRIVATE
from wolfepack_cluster.nodes.inventory import Node
from wolfepack_cluster.nodes.placement import Layout, Machine
from wolfepack_cluster.nodes.runtime import owns_head, ray
from wolfepack_solvers.errors import InputError, RunError
from wolfepack_solvers.sharding.workloads import Size

Notice = Callable[[str], None]

_SETTING = "WOLFEPACK_NODE_WAIT"
_AUTOSCALER_SECONDS = 600.0
_BY_HAND_SECONDS = 60.0
_RELEASE_SECONDS = 2.0
_POLL_SECONDS = 0.25


def may_autoscale() -> bool:
    """Whether the head was started by Ray's own tools, and so may have an autoscaler."""
    return _head_kind() is None


def wait_seconds() -> float:
    """How long a request waits for nodes: `WOLFEPACK_NODE_WAIT`, or what suits the cluster."""
    if (kind := _head_kind()) == PRIVATE:
        return 0.0
    if not (text := os.environ.get(_SETTING)):
        return _BY_HAND_SECONDS if kind else _AUTOSCALER_SECONDS
    with suppress(ValueError):
        if float(text) >= 0:
            return float(text)
    raise InputError(f"{_SETTING} is a number of seconds, 0 or more, not {text!r}.")


def await_room(layout: Layout, notice: Notice) -> list[Node]:
    """The cluster's nodes, once they have room for the layout.

    Args:
        layout: The shards, and the cores of each.
        notice: Is told what is being waited for, if anything.

    Raises:
        InputError: If there is still no room after `wait_seconds`.
    """
    nodes = _await_layout(layout, wait_seconds(), notice)
    placement.require_room(_cores(nodes), layout)
    return nodes


def grant(shards: int, threads: int | None, notice: Notice) -> Layout:
    """A layout that fits, after waiting for nodes if need be.

    Args:
        shards: How many shards, 1 or more.
        threads: The cores of each, or None for an even share of those that are free.
        notice: Is told of waiting, and of shards that must share cores.
    """
    least = Layout(shards, threads or 1)
    if not (reserved := groups.captured_cores()):
        cores = _cores(await_room(least, notice))
        return placement.lay_out(cores, inventory.free_cores(), shards, threads)
    if placement.room(reserved, least):
        return placement.lay_out(reserved, sum(reserved), shards, threads)
    notice(
        f"This task's placement group has no room for {least}, so they will share its cores; "
        "reserve more for the task to run them at full speed."
    )
    return least


def await_machines(size: Size | None, here: Machine, notice: Notice) -> list[Machine]:
    """The machines to choose a number of shards among, after asking for any that the work lacks.

    Args:
        size: The problem's work and memory, if they are known.
        here: The cores and free memory of this process.
        notice: Is told what is being waited for, if anything.
    """
    nodes = inventory.nodes()
    if reserved := [cores for cores in groups.captured_cores() if cores]:
        each = sum(node.memory for node in nodes) // max(sum(_cores(nodes)), 1)
        return [Machine(cores, cores * each) for cores in reserved]
    if size and size.memory > placement.USABLE_MEMORY * here.memory:
        needed = size.memory / placement.USABLE_MEMORY
        # The size of the nodes to come is not known, so memory is asked for in small bundles.
        bundles = [{"CPU": 0.01, "memory": 2.0**30}] * math.ceil(needed / 2**30)
        wanted = f"{needed / 2**30:,.1f} GiB of memory"
        nodes = _await(
            lambda nodes: _memory(nodes) >= needed, bundles, wanted, wait_seconds(), notice
        )
    elif placement.could_gain(size, here):
        nodes = _await_layout(Layout(1, 1), wait_seconds(), notice)
    return [Machine(node.cores, node.memory) for node in nodes]


def refit(layout: Layout, memory: int, elapsed: float, notice: Notice) -> Layout:
    """The layout to go on with after a loss. The caller must hold no cores while it waits.

    If the nodes that remain cannot go on, it waits for a replacement. If they can, it waits only
    where an autoscaler may send one, and for no longer than the run has taken so far.

    Args:
        layout: The layout before the loss.
        memory: The bytes that the shards hold between them, or 0 if that is not known.
        elapsed: The seconds since the shards first started.
        notice: Is told what is being waited for, if anything.
    """
    seconds = wait_seconds()
    if memory < _memory(inventory.nodes()) and not os.environ.get(_SETTING):
        seconds = min(seconds, math.floor(elapsed)) if may_autoscale() else 0.0
    fitting = placement.shrink(_cores(_await_layout(layout, seconds, notice)), layout)
    if not fitting.shards:
        raise RunError("No node with cores remains in the cluster; start one, and run again.")
    return fitting


def has_room(layout: Layout) -> bool:
    """Whether the layout fits the nodes of the moment, or is on cores that the caller reserved."""
    return bool(groups.captured_cores() or placement.room(_cores(inventory.nodes()), layout))


def _await_layout(layout: Layout, seconds: float, notice: Notice) -> list[Node]:
    bundles = [{"CPU": float(layout.threads)}] * max(layout.shards, 1)
    return _await(
        lambda nodes: placement.room(_cores(nodes), layout) > 0,
        bundles,
        str(layout),
        seconds,
        notice,
    )


def _await(
    enough: Callable[[list[Node]], bool],
    bundles: list[dict[str, float]],
    wanted: str,
    seconds: float,
    notice: Notice,
) -> list[Node]:
    """The nodes once they are `enough`, or as they are when the time is up."""
    nodes = known = inventory.nodes()
    if enough(nodes) or not seconds:
        return nodes
    demand, limit = ray.util.placement_group(bundles), time.monotonic() + seconds
    try:
        notice(
            f"Waiting up to {seconds:g} seconds for nodes with room for {wanted}; the cluster has "
            f"{placement.spell_nodes(_cores(nodes))}. {_SETTING} sets how long."
        )
        while not enough(nodes := inventory.nodes()) and time.monotonic() < limit:
            time.sleep(_POLL_SECONDS)
    finally:
        ray.util.remove_placement_group(demand)
    joined = [node for node in nodes if node.cores and node not in known]
    inventory.check_versions(joined)
    # Ray is slow to count the new cores as free, and shards take their share from that count.
    limit = time.monotonic() + _RELEASE_SECONDS
    while inventory.free_cores() < sum(_cores(joined)) and time.monotonic() < limit:
        time.sleep(_POLL_SECONDS)
    return nodes


def _head_kind() -> str | None:
    if owns_head():
        return PRIVATE
    kinds = (node.get("Labels", {}).get(HEAD_LABEL) for node in ray.nodes())
    return next(filter(None, kinds), None)


def _cores(nodes: list[Node]) -> list[int]:
    return [node.cores for node in nodes]


def _memory(nodes: list[Node]) -> int:
    """The most that equal shards can hold, one to a node."""
    sizes = sorted((node.memory for node in nodes if node.cores), reverse=True)
    return max((count * size for count, size in enumerate(sizes, 1)), default=0)
