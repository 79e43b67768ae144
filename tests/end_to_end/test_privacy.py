"""Ray and MLflow stay on loopback, in a process that has no sign of pytest or CI."""

import ipaddress
import json
import re
import shutil
import subprocess
import sys

import pytest

from commands import user_environment, wolfepack

ISOLATED = ["unshare", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]

INSPECT = """
import contextlib, json, psutil, sys
if sys.argv[1] == "before":
    import os
    os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
    import ray
import wolfepack

class Inspector(wolfepack.Observer):
    def finished(self, run):
        hosts, commands = [], []
        for each in [psutil.Process(), *psutil.Process().children(recursive=True)]:
            # Ray's short-lived processes may end at any moment.
            with contextlib.suppress(psutil.NoSuchProcess):
                ends = [end for one in each.net_connections() for end in (one.laddr, one.raddr)]
                hosts += [end.ip for end in ends if end]
                commands.append(" ".join(each.cmdline()))
        assert "mlflow" not in sys.modules
        # This is how the writer's process imports it.
        wolfepack.tracking.environment.import_mlflow()
        from mlflow.telemetry import get_telemetry_client
        telemetry = get_telemetry_client() is not None
        print(json.dumps({"hosts": hosts, "commands": commands[1:], "telemetry": telemetry}))

wolfepack.run("revenue", "karate-club", "pga:iterations=5", shards=1, observer=Inspector())
"""


def is_loopback(host):
    return ipaddress.ip_address(host.removeprefix("::ffff:")).is_loopback


@pytest.mark.parametrize("ray_imported", ["by-wolfepack", "before"])
def test_every_socket_is_on_loopback_with_no_dashboard_and_no_telemetry(ray_imported):
    done = subprocess.run(
        [sys.executable, "-c", INSPECT, ray_imported],
        env=user_environment(),
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout)
    assert seen["hosts"]
    assert all(map(is_loopback, seen["hosts"]))
    assert any("gcs_server" in command for command in seen["commands"])
    assert not any("dashboard/dashboard.py" in command for command in seen["commands"])
    assert not seen["telemetry"]


def test_no_process_even_tries_another_address(tmp_path):
    tools = all(map(shutil.which, ("unshare", "ip", "strace")))
    if not tools or subprocess.run([*ISOLATED, "true"], capture_output=True).returncode:
        pytest.skip("needs strace, iproute2 and the right to make a network namespace")
    trace = ["strace", "-f", "--seccomp-bpf", "-e", "trace=connect,bind,sendto"]
    done = wolfepack(
        *[
            "run",
            "revenue",
            "--dataset",
            "karate-club",
            "--solver",
            "pga:iterations=5",
            "--shards",
            2,
        ],
        prefix=[*ISOLATED, *trace, "-o", tmp_path / "trace"],
    )
    assert done.returncode == 0, done.stderr
    calls = (tmp_path / "trace").read_text()
    hosts = re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', calls)
    assert len(hosts) > 10
    assert all(map(is_loopback, hosts))
    assert "htons(53)" not in calls
