"""A head with no cores, on loopback. Nodes are added by hand, where an autoscaler would."""

import resource
import threading
from contextlib import ExitStack, nullcontext

import psutil
import pytest

import wolfepack
from commands import free_port, node, wait_for
from wolfepack import InputError, RunError
from wolfepack.execution.placement import placed_on
from wolfepack.observer import Observer
from wolfepack_cluster.nodes import capacity, inventory
from wolfepack_cluster.nodes.address import Address
from wolfepack_cluster.nodes.calls import LostError, reply
from wolfepack_cluster.nodes.placement import Layout, Machine
from wolfepack_cluster.nodes.runtime import connect, ray
from wolfepack_cluster.trials.pool import Job, Pool
from wolfepack_solvers.sharding.workloads import Size

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def head():
    few_files = ["sh", "-c", 'ulimit -Sn 256 && exec "$@"', "sh"]
    place = ["--host", "127.0.0.1", "--port", free_port()]
    with (
        node("--head", *place, "--cores", 0, prefix=few_files) as head,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setenv("RAY_ADDRESS", head.address)
        with connect(None, cpus=1):
            patch.delenv("RAY_ADDRESS")
            yield head


def pending():
    groups = ray.util.placement_group_table().values()
    return [list(group["bundles"].values()) for group in groups if group["state"] == "PENDING"]


class Supplier(Observer):
    """Adds a node of two cores whenever a request says that it is waiting."""

    def __init__(self, head, stack):
        self.head, self.stack, self.notices, self.demands, self.nodes = head, stack, [], [], []

    def notice(self, text):
        self.notices.append(text)
        if text.startswith("Waiting up to"):
            self.demands.append(wait_for(pending))
            self.add()

    def add(self):
        self.nodes.append(self.stack.enter_context(node("--join", self.head.address, "--cores", 2)))

    def end(self):
        for each in self.nodes:
            each.terminate()
            each.wait(60)
        wait_for(lambda: len(inventory.nodes()) == 1)


@pytest.fixture
def supplier(head):
    with ExitStack() as stack:
        yield (supplier := Supplier(head, stack))
        supplier.end()


def test_ray_address_is_joined_and_its_head_may_open_many_files(head):
    assert ray.get_runtime_context().gcs_address == head.address
    most = min(resource.getrlimit(resource.RLIMIT_NOFILE)[1], 65536)
    [store] = [p for p in psutil.Process(head.pid).children() if p.name() == "gcs_server"]
    assert store.rlimit(resource.RLIMIT_NOFILE)[0] >= most


def test_a_connected_program_accepts_only_its_own_cluster(head):
    port = Address.parse(head.address).port
    for address in (Address("localhost", port), Address.parse("auto")):
        with connect(address, 1):
            assert ray.is_initialized()
    with (
        pytest.raises(InputError, match="already connected"),
        connect(Address("127.0.0.2", port), 1),
    ):
        pass


def test_auto_finds_the_node_on_this_machine(head, monkeypatch):
    monkeypatch.setattr(ray, "is_initialized", lambda: False)
    family = psutil.Process(head.pid).children(recursive=True)
    for each in family:
        each.info = {"name": each.name()}
    monkeypatch.setattr(psutil, "process_iter", lambda _: family)
    assert str(Address.parse("auto")) == head.address


def test_a_request_is_withdrawn_and_refused_at_its_deadline(head, monkeypatch):
    monkeypatch.setenv("WOLFEPACK_NODE_WAIT", "0.5")
    notices = []
    with pytest.raises(InputError, match=r"3 shards of 2 cores.*no node that offers cores"):
        capacity.grant(3, 2, notices.append)
    capacity.await_machines(Size(10, 4 * 2**30), Machine(1, 2**30), notices.append)
    assert "0.5 seconds for nodes with room for 3 shards of 2 cores" in notices[0]
    assert "room for 5.0 GiB of memory" in notices[1]
    assert not pending()
    capacity.await_machines(Size(10, 10), Machine(1, 2**30), pytest.fail)
    monkeypatch.setenv("WOLFEPACK_NODE_WAIT", "soon")
    with pytest.raises(InputError, match="WOLFEPACK_NODE_WAIT is a number"):
        capacity.grant(1, 1, pytest.fail)


@pytest.mark.parametrize(("fault", "reason"), [("error", "OSError: unread"), ("hang", "no answer")])
def test_a_node_whose_version_cannot_be_told_is_refused(head, monkeypatch, fault, reason):
    def identify():
        if ray.get_runtime_context().get_task_id():
            threading.Event().wait(3 * (fault == "hang"))
            raise OSError("unread")
        return "Wolfepack"

    monkeypatch.setattr(inventory, "_identifier", lambda: identify)
    if fault == "hang":
        monkeypatch.setattr(inventory, "_ANSWER_SECONDS", 0.2)
    with pytest.raises(InputError, match=f"Cannot tell which Wolfepack .*{reason}"):
        inventory.check_versions(inventory.nodes())


@pytest.mark.parametrize("kind", ["two arguments", "holds a lock"])
def test_an_exception_that_cannot_travel_is_reported_and_is_no_loss(head, kind):
    def fail():
        class OddError(Exception):
            def __init__(self, row, why):
                super().__init__(f"row {row}:\n{why}")
                self.lock = threading.Lock() if kind == "holds a lock" else None

        raise OddError(7, "too large")

    with pytest.raises(RunError) as caught:
        reply(ray.remote(num_cpus=0)(fail).remote(), 120, "A worker")
    assert not isinstance(caught.value, LostError)
    assert str(caught.value) == "A worker raised OddError: row 7:\ntoo large"


def test_shards_wait_for_their_first_node_and_for_its_replacement(supplier):
    revenue = wolfepack.Revenue(wolfepack.load_graph("karate-club"))
    x = [1.0] * revenue.dimension
    layout = capacity.grant(1, None, supplier.notice)
    assert layout == (1, 2)
    with placed_on(revenue, layout, None, supplier.notice) as placed:
        assert placed.objective.value(x) == revenue.value(x)
        supplier.end()
        assert placed.objective.value(x) == revenue.value(x)
        assert placed.layout == layout
    assert supplier.demands == [[[{"CPU": 1}]], [[{"CPU": 2}]]]


def test_a_pool_waits_for_a_node_and_then_asks_an_autoscaler_for_more(supplier, monkeypatch):
    monkeypatch.setattr(capacity, "may_autoscale", lambda: True)
    jobs = [Job("same", nullcontext, lambda _, n=n: n * n) for n in range(3)]
    with Pool(Layout(0, 2), 5, supplier.notice) as pool:
        wait_for(lambda: pending() == [[{"CPU": 2}]])
        assert sorted(result for _, result in pool.map(jobs)) == [0, 1, 4]
    assert not pending()


def test_shards_run_inside_a_group_that_captures_them_and_holds_every_core(supplier):
    revenue = wolfepack.Revenue(wolfepack.load_graph("karate-club"))
    x = [1.0] * revenue.dimension

    def trial():
        layouts = [capacity.grant(shards, None, (notices := []).append) for shards in (1, 2, 3)]
        with placed_on(revenue, layouts[1]) as placed:
            return layouts, notices, placed.objective.value(x)

    supplier.add()
    group = ray.util.placement_group([{"CPU": 2}])
    place = ray.util.scheduling_strategies.PlacementGroupSchedulingStrategy(group, 0, True)
    layouts, [notice], value = ray.get(
        ray.remote(num_cpus=2, scheduling_strategy=place)(trial).remote()
    )
    assert (layouts, value) == ([(1, 2), (2, 1), (3, 1)], revenue.value(x))
    assert "no room for 3 shards of 1 core" in notice
    ray.util.remove_placement_group(group)


@pytest.mark.parametrize(
    ("autoscales", "memory", "setting", "seconds"),
    [
        (False, 0, "", 0),
        (True, 0, "", 45),
        (True, 200, "", 600),
        (False, 200, "", 60),
        (False, 0, "7", 7),
    ],
)
def test_after_a_loss_the_wait_depends_on_what_remains(
    monkeypatch, autoscales, memory, setting, seconds
):
    remaining, waits = [inventory.Node("id", "127.0.0.1", 4, 100)], []
    monkeypatch.setenv("WOLFEPACK_NODE_WAIT", setting)
    monkeypatch.setattr(inventory, "nodes", lambda: remaining)
    monkeypatch.setattr(capacity, "_head_kind", lambda: None if autoscales else "shared")
    monkeypatch.setattr(capacity, "_await_layout", lambda _, s, __: waits.append(s) or remaining)
    assert capacity.refit(Layout(2, 4), memory, 45.5, pytest.fail) == (1, 4)
    assert waits == [seconds]
