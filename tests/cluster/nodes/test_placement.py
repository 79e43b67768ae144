import socket
import threading

import pytest

from commands import free_port
from wolfepack import InputError
from wolfepack_cluster.nodes.address import Address
from wolfepack_cluster.nodes.placement import Layout, lay_out, shrink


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


@pytest.mark.parametrize(
    ("cores", "expected"), [([8, 8], (4, 4)), ([8], (2, 4)), ([2, 2], (2, 2)), ([0], (0, 1))]
)
def test_a_layout_shrinks_to_the_nodes_that_remain(cores, expected):
    assert shrink(cores, Layout(4, 4)) == expected
