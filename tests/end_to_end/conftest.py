import os
import shutil
from contextlib import ExitStack

import pytest

from commands import ip


@pytest.fixture
def hosts():
    """Two namespaces joined by one cable, with no route to anywhere else."""
    if os.geteuid() or not all(map(shutil.which, ("ip", "strace"))):
        pytest.skip("needs root, iproute2 and strace")
    names = [f"wolfepack-{os.getpid()}-{end}" for end in "ab"]
    with ExitStack() as stack:
        for name in names:
            ip("netns", "add", name)
            stack.callback(ip, "netns", "delete", name)
        ip(
            "-n",
            names[0],
            "link",
            "add",
            "cable",
            "type",
            "veth",
            "peer",
            "cable",
            "netns",
            names[1],
        )
        for number, name in enumerate(names, 1):
            ip("-n", name, "address", "add", f"10.77.0.{number}/24", "dev", "cable")
            for link in ("lo", "cable"):
                ip("-n", name, "link", "set", link, "up")
        yield names
