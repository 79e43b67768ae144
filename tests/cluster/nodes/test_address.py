from types import SimpleNamespace

import psutil
import pytest

from commands import free_port
from wolfepack import InputError
from wolfepack_cluster.nodes import address
from wolfepack_cluster.nodes.address import Address, from_environment


def running(monkeypatch, *raylets):
    processes = [SimpleNamespace(info={"name": "raylet"}, cmdline=each.split) for each in raylets]
    monkeypatch.setattr(psutil, "process_iter", lambda _: processes)
    monkeypatch.setattr(address, "connected", lambda: None)


def test_auto_passes_over_private_instances_and_does_not_guess(monkeypatch):
    private = 'raylet --gcs-address=127.0.0.1:3 --labels={"wolfepack-head":"private"}'
    first, second = (f"raylet --gcs-address=127.0.0.1:{port}" for port in (1, 2))
    running(monkeypatch, private, first, first)
    assert Address.parse("auto") == ("127.0.0.1", 1)
    running(monkeypatch, private)
    with pytest.raises(InputError, match="runs no Ray node"):
        Address.parse("auto")
    running(monkeypatch, first, second)
    with pytest.raises(InputError, match=r"several Ray clusters \(127.0.0.1:1, 127.0.0.1:2\)"):
        Address.parse("auto")


@pytest.mark.parametrize("text", ["", "local"])
def test_ray_address_may_name_no_cluster(monkeypatch, text):
    monkeypatch.setenv("RAY_ADDRESS", text)
    assert from_environment() is None


@pytest.mark.parametrize("form", ["127.0.0.1:{}", "http://127.0.0.1:{}", "ray://127.0.0.1:{}"])
def test_a_bad_address_from_the_environment_says_where_it_came_from(monkeypatch, form):
    monkeypatch.setenv("RAY_ADDRESS", form.format(free_port()))
    with pytest.raises(InputError, match="came from RAY_ADDRESS"):
        from_environment()
