import socket
import threading

import pytest

from commands import free_port
from wolfepack import InputError
from wolfepack_cluster.nodes.address import Address
from wolfepack_cluster.nodes.placement import Layout, Machine, choose_shards, lay_out, shrink
from wolfepack_solvers.sharding.workloads import Size


@pytest.mark.parametrize(
    ("cores", "free", "shards", "threads", "expected"),
    [
        ([8], 8, 2, None, (2, 4)),
        ([8], 8, 3, None, (3, 2)),
        ([8], 4, 2, None, (2, 2)),
        ([8], 0, 2, None, (2, 1)),
        ([8, 8], 16, 3, None, (3, 4)),
        ([0, 16, 16], 32, 2, None, (2, 16)),
        ([8], 8, 2, 3, (2, 3)),
    ],
)
def test_shards_share_the_idle_cores_as_the_nodes_allow(cores, free, shards, threads, expected):
    assert lay_out(cores, free, shards, threads) == expected


@pytest.mark.parametrize(
    ("cores", "shards", "threads"), [([2], 3, None), ([3, 3], 3, 2), ([0], 1, None)]
)
def test_a_request_that_could_never_start_is_refused(cores, shards, threads):
    with pytest.raises(InputError, match="do not fit"):
        lay_out(cores, sum(cores), shards, threads)


@pytest.mark.parametrize(
    "text", ["head", "head:port", ":6379", "head:99999", "ray://head:10001", ""]
)
def test_an_address_is_host_and_port(text):
    with pytest.raises(InputError, match="HOST:PORT"):
        Address.parse(text)


def test_a_closed_port_is_refused():
    with pytest.raises(InputError, match="Connection refused"):
        Address("127.0.0.1", free_port()).check_reachable()


def test_a_web_server_is_not_taken_for_ray():
    def answer():
        with server.accept()[0] as connection:
            connection.recv(100)
            connection.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=answer).start()
        with pytest.raises(InputError, match="another kind of server"):
            Address(*server.getsockname()).check_reachable()


GIB = 2**30


@pytest.mark.parametrize(
    ("entries", "variables", "memory_here", "expected"),
    [
        (10**5, 10**4, 64 * GIB, 0),
        (10**9, 10**6, 64 * GIB, 4),
        # So sparse that sending the vectors would cost more than the work.
        (10**9, 10**8, 64 * GIB, 0),
        # The same, where it fits neither here nor on fewer than three nodes.
        (10**9, 10**8, GIB, 3),
    ],
)
def test_auto_shards_where_it_pays_or_memory_demands(entries, variables, memory_here, expected):
    nodes = [Machine(0, GIB), *[Machine(8, 2 * GIB)] * 4]
    size = Size(entries, 4 * entries)
    assert choose_shards(size, variables, Machine(8, memory_here), nodes) == expected


def test_auto_spreads_unknown_work_and_refuses_what_fits_nowhere():
    nodes = [Machine(0, GIB), Machine(2, GIB), Machine(4, GIB)]
    assert choose_shards(None, 10, Machine(8, GIB), nodes) == 2
    assert choose_shards(None, 10, Machine(8, GIB), []) == 0
    with pytest.raises(InputError, match=r"about 40\.0 GiB"):
        choose_shards(Size(10**10, 40 * GIB), 10, Machine(8, GIB), nodes)


@pytest.mark.parametrize(
    ("cores", "expected"), [([8, 8], (4, 4)), ([8], (2, 4)), ([2, 2], (2, 2)), ([0], (0, 1))]
)
def test_a_layout_shrinks_to_the_nodes_that_remain(cores, expected):
    assert shrink(cores, Layout(4, 4)) == expected
