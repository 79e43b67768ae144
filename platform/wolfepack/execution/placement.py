"""Where a problem is solved: in this process, or on Ray."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Literal, NamedTuple

from wolfepack.observer import Observer
from wolfepack.problems.problem import Problem
from wolfepack.registry import plugins
from wolfepack.system import require_posix
from wolfepack_cluster.nodes.address import Address, connected, named_by_environment
from wolfepack_cluster.nodes.head import watch_head
from wolfepack_cluster.nodes.placement import Layout, Machine, could_gain
from wolfepack_cluster.shards.costs import choose_shards
from wolfepack_cluster.shards.meter import Meter
from wolfepack_machine.limits import free_memory, usable_cores
from wolfepack_machine.threads import thread_count, use_threads
from wolfepack_solvers import subclasses
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import InputError, RunError, require_memory
from wolfepack_solvers.numerics.blocks import is_long
from wolfepack_solvers.numerics.space import Space
from wolfepack_solvers.objectives.base import Composite, Objective, Wrapper
from wolfepack_solvers.objectives.structure import quadratic_form
from wolfepack_solvers.sharding.local import local_space
from wolfepack_solvers.sharding.workloads import Size

if TYPE_CHECKING:
    # Importing Ray takes a second, which a run in one process should not pay.
    from wolfepack_cluster.shards.group import ShardGroup

_BYTES_A_SHARD = 100 * 2**20
"""A shard's process holds at least this much before it is given any data."""


class Placed:
    """An objective that is ready for solvers: on these `shards`, or else in this process."""

    def __init__(
        self,
        objective: Objective,
        shards: "ShardGroup | None" = None,
        notice: Callable[[str], None] | None = None,
    ) -> None:
        self.objective, self.shards, self._notice = objective, shards, notice
        self._local: Space | None = None

    @property
    def layout(self) -> Layout:
        """The shards as they are now, which after a loss may be fewer than were asked for."""
        return self.shards.layout if self.shards else Layout(0, thread_count())

    @property
    def meter(self) -> Meter | None:
        """What the shards have spent, if there are any."""
        return self.shards.meter if self.shards else None

    @property
    def compiling_seconds(self) -> float:
        """How long the shards have spent compiling kernels, which belongs on no solver's clock."""
        return self.shards.meter.compiling if self.shards else 0.0

    def pair(self, constraint: Constraint, on_slices: bool) -> tuple[Objective, Constraint]:
        """The problem for a solver that runs `on_slices`, or for one that needs whole arrays.

        Vectors are in slices only if they are long, and the objective and constraint allow it too.
        In one process there is a single slice, for the sake of fused passes over memory.
        """
        objective = self.objective
        if not is_long(objective.dimension):
            return objective, constraint
        able = {"objective": objective.runs_on_slices, "constraint": constraint.runs_on_slices}
        if unable := [name for name, can in {**able, "solver": on_slices}.items() if not can]:
            if self._notice and self.layout.shards > 1:
                self._notice(
                    f"The {unable[0]} needs whole vectors, so this process holds them and only "
                    "the objective's work is divided; more shards may gain little."
                )
                self._notice = None
            return objective, constraint
        if self.shards:
            return objective, self.shards.persist(lambda: self._on_shards(constraint))
        if isinstance(objective, Wrapper):
            # It may lead to shards of its own, which a local slice would pass by.
            return objective, constraint
        self._local = self._local or local_space(objective.workloads(), objective.dimension)
        return objective, constraint.on_slices(self._local)

    def recover(self, error: RunError) -> bool:
        """If the error is the loss of a shard, rebuild the shards and say so.

        Every vector on them is then gone: take a new `pair`, and resume or replay. The fourth loss
        in a row raises `RunError`.
        """
        return self.shards is not None and self.shards.recover(error)

    def progressed(self) -> None:
        """Note that the run has got further than before, so its next loss is not one in a row."""
        if self.shards:
            self.shards.progressed()

    def _on_shards(self, constraint: Constraint) -> Constraint:
        assert self.shards
        assert self.shards.space
        sliced = constraint.on_slices(self.shards.space)
        if form := quadratic_form(self.objective):
            # The first product settles who needs which columns, and is kept off the clock.
            form.quadratic.matrix.times(form.quadratic.linear_like(sliced.upper)).any()
        return sliced


@contextmanager
def placed_on(
    objective: Objective,
    layout: Layout,
    deadline: float | None = None,
    notice: Callable[[str], None] | None = None,
) -> Iterator[Placed]:
    """The objective on the Ray instance that is connected; with no shards, in this process."""
    if not layout.shards:
        with in_this_process(objective, layout.threads) as placed:
            yield placed
        return
    from wolfepack_cluster.shards.objective import shard

    with use_threads(None), shard(objective, layout, deadline, notice) as sharded:
        yield Placed(sharded, sharded.shards, notice)


@contextmanager
def in_this_process(objective: Objective, threads: int | None) -> Iterator[Placed]:
    """The objective here, on a number of threads or else on all cores.

    Wolfepack's objectives promise the same bits on any number, so their BLAS gets one. A user's
    objective may do all its work in BLAS, and gets them all.
    """
    with use_threads(threads, for_blas=_has_users_code(objective)):
        yield Placed(objective)


def _has_users_code(part: object) -> bool:
    if not subclasses.is_shipped(part):
        return True
    return isinstance(part, Composite) and any(map(_has_users_code, part.constituents()))


def reachable(address: str | None) -> Address | None:
    """The address, if one is given, once a Ray head has answered there."""
    if address is None:
        return None
    cluster = Address.parse(address)
    cluster.check_reachable()
    return cluster


@contextmanager
def on_ray(cluster: Address | None, widest: Layout, observer: Observer) -> Iterator[list[Machine]]:
    """The cluster's nodes; or a private instance, which claims the cores for the `widest` trial."""
    require_posix("Working on Ray")
    if not (cluster or named_by_environment() or connected()):
        require_memory("shards", widest.shards, widest.shards * _BYTES_A_SHARD)
    cores = max(widest.shards, 1) * widest.threads
    observer.working("Joining the cluster" if cluster or named_by_environment() else "Starting Ray")
    from wolfepack_cluster.nodes import inventory
    from wolfepack_cluster.nodes.runtime import connect, owns_head
    from wolfepack_cluster.transfer.payloads import ship_source

    for module in plugins.loaded.values():
        ship_source(module)
    with connect(cluster, cpus=max(usable_cores(), cores)):
        head = connected()
        assert head is not None
        with watch_head(head, observer.notice):
            nodes = inventory.nodes()
            if len(nodes) > 1 or not owns_head():
                inventory.check_versions([node for node in nodes if node.cores])
            yield [Machine(node.cores, node.memory) for node in nodes]


class Placement(NamedTuple):
    """What the user asked for: shards, the threads of each, a cluster and a deadline in seconds."""

    shards: int | Literal["auto"]
    threads: int | None
    cluster: Address | None
    deadline: float | None

    @contextmanager
    def open(self, problem: Problem, observer: Observer) -> Iterator[Placed]:
        """Start Ray and the shards, if they are asked for or would pay, for the block."""
        objective, (shards, threads, cluster, deadline) = problem.objective, self
        insisted = shards not in (0, "auto")
        if insisted:
            require_shardable(problem)
        size, here = size_of(objective), Machine(threads or usable_cores(), free_memory())
        offered = cluster or (named_by_environment() and could_gain(size, here))
        with ExitStack() as stack:
            nodes: list[Machine] = []
            if insisted or (shards == "auto" and offered and objective.workloads()):
                wanted = Layout(1 if shards == "auto" else shards, threads or 1)
                stack.enter_context(on_ray(cluster, wanted, observer))
                # This imports Ray, so it comes after `on_ray` has refused a system that cannot.
                from wolfepack_cluster.nodes import capacity

                if shards == "auto":
                    nodes = capacity.await_machines(size, here, observer.notice)
            if shards == "auto":
                sliced = objective.runs_on_slices and problem.constraint.runs_on_slices
                shards = choose_shards(size, objective.dimension, here, nodes, sliced=sliced)
                if cluster and not shards:
                    observer.notice("Sharding would not pay here; give --shards to insist on it.")
            layout = Layout(0, here.cores)
            if shards:
                layout = capacity.grant(shards, threads, observer.notice)
                observer.working("Starting shards")
            yield stack.enter_context(placed_on(objective, layout, deadline, observer.notice))


def require_shardable(problem: Problem) -> None:
    """Refuse an objective that has no workload."""
    if not problem.objective.workloads():
        name = problem.objective_choice.name
        raise InputError(f"{name} has no work that can be sharded; use --shards 0.")


def size_of(objective: Objective) -> Size | None:
    """The work and memory of all its workloads, if each states its own."""
    sizes = [workload.size() for workload in objective.workloads()]
    known = [size for size in sizes if size]
    if len(known) < len(sizes):
        return None
    return Size(sum(size.entries for size in known), sum(size.memory for size in known))
