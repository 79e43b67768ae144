"""What a cluster has: its nodes, their cores and memory, and their copies of Wolfepack."""

import time
from collections.abc import Callable
from typing import NamedTuple

from wolfepack_cluster.nodes.calls import LostError, reply
from wolfepack_cluster.nodes.runtime import ray
from wolfepack_solvers.errors import InputError, RunError

_ANSWER_SECONDS = 120
_LEAVING_SECONDS = 90
"""How long Ray may take to give up on a node that has gone down."""


class Node(NamedTuple):
    """A node's id in Ray, its IP address, the cores that it offers and its memory in bytes."""

    node_id: str
    host: str
    cores: int
    memory: int


def nodes() -> list[Node]:
    """The living nodes of the connected cluster."""
    return [
        Node(
            node["NodeID"],
            node["NodeManagerAddress"],
            int(node["Resources"].get("CPU", 0)),
            int(node["Resources"].get("memory", 0)),
        )
        for node in ray.nodes()
        if node["Alive"]
    ]


def free_cores() -> int:
    """The cores, over all nodes, that no task or actor has claimed."""
    return int(ray.available_resources().get("CPU", 0))


def local_host() -> str:
    """This machine's IP address, as the cluster knows it."""
    return str(ray.util.get_node_ip_address())


def check_versions(among: list[Node]) -> None:
    """Refuse any of these nodes whose Wolfepack is not this one, or cannot be told.

    Another build might give other answers. A node that has left meanwhile gets no work, and passes.
    """
    identify = _identifier()
    ours, remote = identify(), ray.remote(num_cpus=0, max_retries=2)(identify)
    affinity = ray.util.scheduling_strategies.NodeAffinitySchedulingStrategy
    calls = [
        remote.options(scheduling_strategy=affinity(node.node_id, False)).remote() for node in among
    ]
    limit = time.monotonic() + _ANSWER_SECONDS
    for node, call in zip(among, calls, strict=True):
        try:
            theirs = reply(call, max(limit - time.monotonic(), 0.1), "it")
        except ray.exceptions.GetTimeoutError:
            ray.cancel(call)
            _refuse_unless_gone(node, f"no answer in {_ANSWER_SECONDS:g} seconds", 0)
        except RunError as error:
            _refuse_unless_gone(node, str(error), _LEAVING_SECONDS * isinstance(error, LostError))
        else:
            if theirs != ours:
                raise InputError(
                    f"The node at {node.host} has {theirs} but this machine has {ours}; "
                    "install the same version on every node."
                )


def _refuse_unless_gone(node: Node, reason: str, seconds: float) -> None:
    limit = time.monotonic() + seconds
    while node in nodes():
        if time.monotonic() >= limit:
            raise InputError(
                f"Cannot tell which Wolfepack the node at {node.host} has ({reason}); "
                "check that node, and install the same version on every node."
            )
        time.sleep(0.5)


def _identifier() -> Callable[[], str]:
    """A nested function is sent as code, so it runs on a node that has no Wolfepack at all."""

    def identify() -> str:
        import hashlib
        from importlib.metadata import version
        from importlib.util import find_spec
        from pathlib import Path

        digest = hashlib.sha256()
        for package in ("wolfepack", "wolfepack_cluster", "wolfepack_solvers", "wolfepack_machine"):
            if not ((found := find_spec(package)) and found.origin):
                return "no Wolfepack"
            for path in sorted(Path(found.origin).parent.rglob("*.py")):
                digest.update(path.read_bytes())
        return f"Wolfepack {version('wolfepack')} (build {digest.hexdigest()[:8]})"

    return identify
