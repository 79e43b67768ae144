"""The address of a Ray cluster. Ray retries a wrong one for minutes, so it is tried here first."""

import ipaddress
import os
import re
import socket
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

import psutil

from wolfepack_solvers.errors import InputError

TIMEOUT_SECONDS = 5
HEAD_LABEL = "wolfepack-head"
"""Ray's label on a head that Wolfepack started: `PRIVATE` to one command, or `SHARED`."""
PRIVATE, SHARED = "private", "shared"
_HTTP2_PREFACE = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
_SETTINGS_FRAME = b"\x04"


class Address(NamedTuple):
    """Where a cluster's head listens: a host's name or IP address, and a port."""

    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> "Address":
        """Read HOST:PORT, or find the cluster that "auto" stands for.

        That is the one that this program is connected to, or else the one in `RAY_ADDRESS`, or
        else the only one with a node on this machine.
        """
        if text.strip() == "auto":
            return connected() or from_environment() or _on_this_machine()
        try:
            parts = urlsplit(f"//{text.strip()}")
            if parts.hostname and parts.port and not parts.path:
                return cls(parts.hostname, parts.port)
        except ValueError:
            pass
        raise InputError(f"A Ray address is auto or HOST:PORT, such as head:6379, not {text!r}.")

    @property
    def is_loopback(self) -> bool:
        """Whether only this machine can reach it."""
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    def is_same(self, other: "Address") -> bool:
        """Whether the two lead to one port of one machine, by whatever names."""
        if self.port != other.port:
            return False
        ours, theirs = _numbers(self.host), _numbers(other.host)
        own = {found.address for each in psutil.net_if_addrs().values() for found in each}
        return bool(ours & theirs or (ours & own and theirs & own))

    def check_reachable(self, wait: float = 0.0) -> None:
        """Refuse an address where no head answers, now or within `wait` seconds."""
        limit = time.monotonic() + wait
        while (reason := self._silence()) is not None:
            if time.monotonic() >= limit:
                raise InputError(
                    f"No Ray cluster answers at {self} ({reason}); give the head node's host and "
                    "port, or leave out the address to run on this machine."
                )
            time.sleep(0.5)

    def answers(self) -> bool:
        """Whether a head answers here now."""
        return self._silence() is None

    def own_host(self) -> str:
        """This machine's address on the way to this one."""
        with socket.create_connection(self, timeout=TIMEOUT_SECONDS) as connection:
            return str(connection.getsockname()[0])

    def _silence(self) -> str | None:
        try:
            with socket.create_connection(self, timeout=TIMEOUT_SECONDS) as connection:
                if os.environ.get("RAY_USE_TLS", "").lower() in ("1", "true"):
                    return None
                # Ray speaks gRPC, whose server opens with an HTTP/2 settings frame.
                connection.sendall(_HTTP2_PREFACE)
                if connection.recv(9)[3:4] == _SETTINGS_FRAME:
                    return None
            return "another kind of server is there"
        except (OSError, UnicodeError) as error:
            return getattr(error, "strerror", None) or str(error)

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def connected() -> Address | None:
    """The cluster that this program has joined, if any."""
    ray = sys.modules.get("ray")
    if ray and ray.is_initialized():
        return Address.parse(ray.get_runtime_context().gcs_address)
    return None


def named_by_environment() -> bool:
    """Whether `RAY_ADDRESS` names a cluster, as it does in a Ray job."""
    return os.environ.get("RAY_ADDRESS", "").strip() not in ("", "local")


def from_environment() -> Address | None:
    """The cluster that `RAY_ADDRESS` names, if any. It must answer."""
    if not named_by_environment():
        return None
    text = os.environ["RAY_ADDRESS"].strip()
    try:
        address = _on_this_machine() if text == "auto" else Address.parse(text)
        address.check_reachable()
    except InputError as error:
        raise InputError(f"{error} The address came from RAY_ADDRESS; set or unset it.") from None
    return address


def _on_this_machine() -> Address:
    """Ray's own search would also find the private instance of another Wolfepack command."""
    found = set()
    for process in psutil.process_iter(["name"]):
        with suppress(psutil.Error):
            words = process.cmdline() if process.info["name"] == "raylet" else []
            flags = dict(word.partition("=")[::2] for word in words)
            if not re.search(rf"{HEAD_LABEL}\W+{PRIVATE}", flags.get("--labels", "")):
                found.add(flags.get("--gcs-address", ""))
    heads = sorted(found - {""})
    if len(heads) != 1:
        seen = f"nodes of several Ray clusters ({', '.join(heads)})" if heads else "no Ray node"
        raise InputError(f"This machine runs {seen}; give the head's HOST:PORT in place of auto.")
    return Address.parse(heads[0])


def _numbers(host: str) -> set[str]:
    with suppress(OSError, UnicodeError):
        return {str(found[4][0]) for found in socket.getaddrinfo(host, None)}
    return {host}


def main_host() -> str:
    """This machine's address on the interface of its default route, or else on its first.

    Ray would find it by opening a socket towards a public name server.
    """
    preferred = []
    with suppress(OSError):
        routes = map(str.split, Path("/proc/net/route").read_text().splitlines())
        preferred = [route[0] for route in routes if route[1] == "00000000"]
    interfaces, states = psutil.net_if_addrs(), psutil.net_if_stats()
    for name in [*preferred, *interfaces]:
        for found in interfaces.get(name, []) if name in states and states[name].isup else []:
            if found.family == socket.AF_INET and not Address(found.address, 0).is_loopback:
                return str(found.address)
    return "127.0.0.1"


def resolve(host: str) -> str:
    """The IP address of `host`, which is a name or already an address."""
    try:
        return str(socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)[0][4][0])
    except (OSError, UnicodeError):
        raise InputError(f"There is no host {host!r}; give this machine's IP address.") from None


def free_ports(count: int, host: str) -> list[int]:
    """Different ports that nothing listens on at the moment.

    Args:
        count: How many.
        host: One of this machine's IP addresses.
    """
    with ExitStack() as stack:
        servers = [stack.enter_context(_listen(Address(host, 0))) for _ in range(count)]
        return [server.getsockname()[1] for server in servers]


def _listen(address: Address) -> socket.socket:
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    return socket.create_server(address, family=family)


def check_free(address: Address) -> None:
    """Refuse an `address` that is taken, or is not this machine's. Port 0 stands for any."""
    try:
        _listen(address).close()
    except OSError as error:
        raise InputError(
            f"Cannot listen at {address if address.port else address.host} "
            f"({os.strerror(error.errno or 0)}); choose another --host or --port."
        ) from None
