"""The address of a Ray cluster. Ray retries a wrong one for minutes, so it is tried here first."""

import ipaddress
import os
import socket
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

import psutil

from wolfepack_solvers.errors import InputError

TIMEOUT_SECONDS = 5
_HTTP2_PREFACE = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
_SETTINGS_FRAME = b"\x04"


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> "Address":
        try:
            parts = urlsplit(f"//{text.strip()}")
            if parts.hostname and parts.port and not parts.path:
                return cls(parts.hostname, parts.port)
        except ValueError:
            pass
        raise InputError(f"A Ray address is HOST:PORT, such as head-node:6379, not {text!r}.")

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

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
    try:
        return str(socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)[0][4][0])
    except (OSError, UnicodeError):
        raise InputError(f"There is no host {host!r}; give this machine's IP address.") from None


def check_free(address: Address) -> None:
    try:
        family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        socket.create_server(address, family=family).close()
    except OSError as error:
        raise InputError(
            f"Cannot listen at {address if address.port else address.host} "
            f"({os.strerror(error.errno or 0)}); choose another --host or --port."
        ) from None
