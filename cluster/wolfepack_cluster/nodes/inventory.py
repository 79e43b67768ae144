"""What a cluster has: its nodes, their cores and memory, and their copies of Wolfepack."""

from collections.abc import Callable
from typing import NamedTuple

from wolfepack_cluster.nodes.runtime import ray
from wolfepack_solvers.errors import InputError

_ANSWER_SECONDS = 60


class Node(NamedTuple):
    node_id: str
    host: str
    cores: int
    memory: int


def nodes() -> list[Node]:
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
    return int(ray.available_resources().get("CPU", 0))


def local_host() -> str:
    return str(ray.util.get_node_ip_address())


def check_versions(among: list[Node]) -> None:
    """Refuse nodes whose Wolfepack is not this one, and so might give other answers."""
    identify = _identifier()
    ours, remote, calls = identify(), ray.remote(num_cpus=0, max_retries=0)(identify), []
    for node in among:
        there = ray.util.scheduling_strategies.NodeAffinitySchedulingStrategy(node.node_id, False)
        calls.append(remote.options(scheduling_strategy=there).remote())
    ready = ray.wait(calls, num_returns=len(calls), timeout=_ANSWER_SECONDS)[0]
    for node, call in zip(among, calls, strict=True):
        try:
            theirs = ray.get(call) if call in ready else ours
        except ray.exceptions.RayError:
            # A node that is going down gets no work anyway.
            continue
        if theirs != ours:
            raise InputError(
                f"The node at {node.host} has {theirs} but this machine has {ours}; "
                "install the same version on every node."
            )


def _identifier() -> Callable[[], str]:
    """A nested function is sent as code, so it runs on a node that has no Wolfepack at all."""

    def identify() -> str:
        import hashlib
        from importlib.metadata import version
        from importlib.util import find_spec
        from pathlib import Path

        digest = hashlib.sha256()
        for package in ("wolfepack", "wolfepack_cluster", "wolfepack_solvers"):
            if not ((found := find_spec(package)) and found.origin):
                return "no Wolfepack"
            for path in sorted(Path(found.origin).parent.rglob("*.py")):
                digest.update(path.read_bytes())
        return f"Wolfepack {version('wolfepack')} (build {digest.hexdigest()[:8]})"

    return identify
