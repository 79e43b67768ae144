"""Where an objective is evaluated: in this process, or on Ray."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Literal, NamedTuple

import psutil

from wolfepack.observer import Observer
from wolfepack.problems.problem import Problem
from wolfepack.registry import plugins
from wolfepack_cluster.nodes.address import Address
from wolfepack_cluster.nodes.placement import Layout, Machine, choose_shards, lay_out
from wolfepack_solvers.errors import InputError, require_count, require_positive
from wolfepack_solvers.numerics.kernels import usable_cores, use_threads
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.sharding.workloads import Size


def reachable(address: str | None) -> Address | None:
    if address is None:
        return None
    cluster = Address.parse(address)
    cluster.check_reachable()
    return cluster


@contextmanager
def on_ray(cluster: Address | None, cores: int, observer: Observer) -> Iterator[list[Machine]]:
    """The cluster's nodes; or a private instance, told it has `cores` even if it has fewer."""
    observer.working("Joining the cluster" if cluster else "Starting Ray")
    from wolfepack_cluster.nodes import inventory
    from wolfepack_cluster.nodes.runtime import connect
    from wolfepack_cluster.transfer.payloads import ship_source

    for module in plugins.loaded.values():
        ship_source(module)
    with connect(cluster, cpus=max(usable_cores(), cores)):
        nodes = inventory.nodes()
        if cluster or len(nodes) > 1:
            inventory.check_versions([node for node in nodes if node.cores])
        yield [Machine(node.cores, node.memory) for node in nodes]


class Placement(NamedTuple):
    shards: int | Literal["auto"]
    threads: int | None
    cluster: Address | None
    deadline: float | None

    @classmethod
    def asked(
        cls,
        shards: int | Literal["auto"],
        threads: int | None,
        address: str | None,
        deadline: float | None,
    ) -> "Placement":
        """Refuse a bad request before a large graph is loaded."""
        require_count("threads", threads)
        require_positive("The deadline", deadline)
        if shards != "auto" and not (isinstance(shards, int) and shards >= 0):
            raise InputError(f"shards must be auto or a whole number, 0 or more, not {shards}.")
        if address is not None and shards == 0:
            raise InputError("--shards 0 stays in this process; leave out either it or --address.")
        return cls(shards, threads, reachable(address), deadline)

    @contextmanager
    def place(self, problem: Problem, observer: Observer) -> Iterator[tuple[Objective, Layout]]:
        objective, (shards, threads, cluster, deadline) = problem.objective, self
        if shards not in (0, "auto"):
            require_shardable(problem)
        with ExitStack() as stack:
            nodes: list[Machine] = []
            if shards != 0 and objective.workloads() and (cluster or shards != "auto"):
                wanted = (threads or 1) * (1 if shards == "auto" else shards)
                nodes = stack.enter_context(on_ray(cluster, wanted, observer))
            if shards == "auto":
                here = Machine(threads or usable_cores(), psutil.virtual_memory().available)
                shards = choose_shards(_size(objective), objective.dimension, here, nodes)
                if cluster and not shards:
                    observer.notice("Sharding would not pay here; give --shards to insist on it.")
            if not shards:
                with use_threads(threads):
                    yield objective, Layout(0, threads or usable_cores())
                return
            from wolfepack_cluster.nodes.inventory import free_cores
            from wolfepack_cluster.shards.objective import shard

            layout = lay_out([node.cores for node in nodes], free_cores(), shards, threads)
            observer.working("Starting shards")
            yield stack.enter_context(shard(objective, layout, deadline, observer.notice)), layout


def require_shardable(problem: Problem) -> None:
    if not problem.objective.workloads():
        name = problem.objective_choice.name
        raise InputError(f"{name} has no work that can be sharded; use --shards 0.")


def _size(objective: Objective) -> Size | None:
    sizes = [workload.size() for workload in objective.workloads()]
    known = [size for size in sizes if size]
    if len(known) < len(sizes):
        return None
    return Size(sum(size.entries for size in known), sum(size.memory for size in known))
