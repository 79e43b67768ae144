"""Starting and joining Ray without contacting anyone else.

Left to its defaults Ray listens on every interface, and its dashboard process probes cloud
metadata addresses even when the dashboard and usage statistics are off. This module is the only
one that imports Ray, and the only one that uses its private names.
"""

import copy
import logging
import os
import resource
import secrets
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any
from unittest import mock

import psutil

from wolfepack_cluster.nodes.address import (
    HEAD_LABEL,
    PRIVATE,
    SHARED,
    Address,
    connected,
    free_ports,
    from_environment,
)
from wolfepack_machine.limits import usable_memory
from wolfepack_solvers.errors import InputError, RunError, sentence

os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
# Under `uv run`, Ray would otherwise upload the folder and build an environment for workers.
os.environ["RAY_ENABLE_UV_RUN_RUNTIME_ENV"] = "0"

import ray
import ray._private.node
import ray._private.parameter
import ray._private.ray_constants
import ray._private.services
import ray._private.worker
from ray._private.authentication.authentication_token_setup import ensure_token_if_auth_enabled

__all__ = ["connect", "owns_head", "ray", "serve"]

START_SECONDS = 300
"""How long a node may take to start. Ray allows 30 seconds, which a busy machine can exceed."""
_POLL_SECONDS = 0.1
_AGENT_PORTS = (
    "dashboard_agent_listen_port",
    "metrics_agent_port",
    "metrics_export_port",
    "runtime_env_agent_port",
)
"""Ray's options for the ports of a node's agents, which are Python processes beside its raylet."""
_LONGEST_FOLDER = 34
"""Ray's socket paths must fit in 107 bytes."""
_LOOPBACK_SWITCH = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"
_OPEN_FILES = 65536
_PROCESS_TOKEN = secrets.token_hex(32)
"""Ray keeps the first token that it reads, so all of a process's private instances share one."""
_HEALTH_CHECKS = {
    "health_check_period_ms": 2000,
    "health_check_timeout_ms": 3000,
    "health_check_failure_threshold": 5,
}
"""A head gives up on a silent node after about 25 seconds, where Ray would take over a minute."""
# Naming the TPU count spares a look-up at Google's metadata address.
_CPUS_ONLY: dict[str, Any] = {"num_gpus": 0, "resources": {"TPU": 0}, "include_dashboard": False}


@contextmanager
def connect(address: Address | None, cpus: int) -> Iterator[None]:
    """Join the cluster at `address`, or run a private instance with `cpus` on loopback.

    If the program has connected to Ray itself, that connection is used and left open. Otherwise
    `RAY_ADDRESS` stands in for a missing address.
    """
    if current := connected():
        if address is not None and not address.is_same(current):
            raise InputError(
                f"This program is already connected to Ray at {current}; "
                f"leave out the address, or call ray.shutdown() before joining {address}."
            )
        yield
        return
    address = address or from_environment()
    with ExitStack() as stack:
        # Ray would tell of every lost worker on standard output, among the results.
        stack.enter_context(_replace(ray._private.worker, "_worker_logs_enabled", False))
        if address is None or address.is_loopback:
            stack.enter_context(_loopback_only())
        if address is None:
            folder = stack.enter_context(_short_folder())
            if not _can_have_token():
                stack.enter_context(_variable("RAY_AUTH_TOKEN", _PROCESS_TOKEN))
            stack.callback(ray.shutdown)
            _start(cpus, folder)
        else:
            stack.callback(ray.shutdown)
            with _joining(address):
                _init(address=str(address))
        yield


@contextmanager
def serve(host: str, cpus: int, port: int, head: Address | None) -> Iterator[Callable[[], bool]]:
    """Run a node for the block: one that joins `head`, or else a head that listens on `port`.

    It listens at the IP address `host` and offers `cpus` cores. The block is given a function that
    says whether the node is still up.
    """
    if os.environ.setdefault("RAY_AUTH_MODE", "token").lower() != "token":
        raise InputError("A node needs token authentication; unset RAY_AUTH_MODE.")
    if head is None and not _can_have_token():
        raise InputError(
            "The cluster's token cannot be kept in ~/.ray; set RAY_AUTH_TOKEN to the same long "
            "secret on every node."
        )
    logging.getLogger("ray").setLevel(logging.CRITICAL)
    _allow_open_files()
    with ExitStack() as stack:
        if Address(host, port).is_loopback:
            stack.enter_context(_loopback_only())
        role: dict[str, Any] = {"gcs_address": str(head)}
        if head is None:
            role = {"gcs_server_port": port, "no_monitor": True, "_system_config": _HEALTH_CHECKS}
            role["labels"] = {HEAD_LABEL: SHARED}
        role["include_log_monitor"] = False
        options = ray._private.parameter.RayParams(
            node_ip_address=host,
            num_cpus=cpus,
            temp_dir=stack.enter_context(_short_folder()),
            **_memory_options("memory"),
            **copy.deepcopy(_CPUS_ONLY | role),
        )
        with (
            _no_dashboard(),
            _no_route_probe(host),
            _starting(),
            _joining(head) if head else nullcontext(),
        ):
            ensure_token_if_auth_enabled(create_token_if_missing=head is None)
            node = ray._private.node.Node(options, head=head is None, shutdown_at_exit=False)
        stack.callback(node.kill_all_processes, check_alive=False, allow_graceful=True, wait=True)
        yield node.remaining_processes_alive


def owns_head() -> bool:
    """Whether the connected instance was started by this program, and ends with it."""
    return bool(getattr(ray._private.worker._global_node, "head", False))


def _start(cpus: int, folder: str) -> None:
    options = copy.deepcopy(_CPUS_ONLY) | _memory_options("_memory")
    with _no_dashboard(), _starting():
        _init(
            address="local",
            num_cpus=cpus,
            labels={HEAD_LABEL: PRIVATE},
            _temp_dir=folder,
            **options,
        )


@contextmanager
def _starting() -> Iterator[None]:
    """Give a node that starts in the block `START_SECONDS`, and put a failure in one sentence."""
    usual: Any = getattr(ray._private.node.Node, "start_raylet", None)

    def start_raylet(node: Any, *arguments: Any, **options: Any) -> None:
        try:
            _start_raylet(node, lambda: usual(node, *arguments, **options))
        except BaseException:
            node.kill_all_processes(check_alive=False, wait=True)
            raise

    head_wait = "RAY_gcs_server_port_wait_time_s"
    with (
        _replace(ray._private.node.Node, "start_raylet", start_raylet),
        _variable(head_wait, os.environ.get(head_wait, str(START_SECONDS))),
    ):
        try:
            yield
        except (InputError, RunError):
            raise
        except Exception as error:
            raise _failed_start(sentence(error).rstrip(".")) from error


def _start_raylet(node: Any, launch: Callable[[], None]) -> None:
    """Launch the raylet, which is a node's main process, and wait until its head knows of it.

    A raylet gives its agents a short, fixed time to say which ports they took, and then dies. It
    does not wait for ports that were chosen for it. Another program could take one of those first,
    so they are chosen only for a second try.
    """
    deadline = time.monotonic() + START_SECONDS
    launch()
    if _comes_up(node, deadline):
        return
    node.kill_raylet(check_alive=False)
    for name in (node.raylet_socket_name, node.plasma_store_socket_name):
        Path(name).unlink(missing_ok=True)
    ports = free_ports(len(_AGENT_PORTS), node.node_ip_address)
    node._ray_params.update(**dict(zip(_AGENT_PORTS, ports, strict=True)))
    launch()
    if not _comes_up(node, deadline):
        raise _failed_start("one of its processes died, twice")


def _comes_up(node: Any, deadline: float) -> bool:
    """Wait until the head knows of the node. False if one of the node's processes dies first."""
    while node.remaining_processes_alive():
        # Ray raises RuntimeError for a node that the head does not know.
        with suppress(RuntimeError):
            ray._private.services.get_node(node.gcs_address, node.node_id)
            return True
        if time.monotonic() > deadline:
            raise _failed_start(f"it was not up after {START_SECONDS:g} seconds")
        time.sleep(_POLL_SECONDS)
    return False


def _failed_start(cause: str) -> RunError:
    return RunError(
        f"Ray could not start ({cause}); try again when this machine has cores and memory to "
        "spare, or do without Ray by giving a run --shards 0."
    )


def _memory_options(heap: str) -> dict[str, Any]:
    """Ray reads the limit of a container, but not that of a Slurm job or a service."""
    if (limit := usable_memory()) >= psutil.virtual_memory().total:
        return {}
    # Ray's own shares. It refuses a store of over 10 GB that shared memory cannot hold.
    shared = shutil.disk_usage("/dev/shm").free if Path("/dev/shm").is_dir() else 0
    store = int(min(0.3 * limit, max(0.9 * shared, 9e9)))
    return {"object_store_memory": store, heap: limit - store}


def _allow_open_files() -> None:
    """A head holds a socket for every worker in the cluster, and the usual limit is 1,024."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    most = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _OPEN_FILES)
    if 0 <= soft < most:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (most, hard))


def _can_have_token() -> bool:
    """Whether Ray has been given a token, or can read or write its own in the home folder."""
    if os.environ.get("RAY_AUTH_TOKEN") or os.environ.get("RAY_AUTH_TOKEN_PATH"):
        return True
    with suppress(OSError, RuntimeError):
        folder = Path.home() / ".ray"
        folder.mkdir(exist_ok=True)
        return os.access(folder / "auth_token", os.R_OK) or os.access(folder, os.W_OK)
    return False


def _no_dashboard() -> AbstractContextManager[None]:
    return _replace(ray._private.node.Node, "start_api_server", lambda *_, **__: None)


@contextmanager
def _no_route_probe(host: str) -> Iterator[None]:
    """Keep a node at `host` from opening a socket towards a public name server.

    That is how Ray finds its own address, even when it has been told it. The node does so as it
    compares its version with the head's, and one of its agents does so to label its log.
    """
    services = ray._private.services
    name = "_build_python_executable_command_memory_profileable"
    usual: Any = getattr(services, name, None)

    def command(component: str, *arguments: Any, **options: Any) -> list[str]:
        prefix = ["env", f"{_LOOPBACK_SWITCH}=0"] if component == "runtime_env_agent" else []
        return [*prefix, *usual(component, *arguments, **options)]

    with (
        _replace(services, "get_node_ip_address", lambda address=None: host),
        _replace(services, name, command),
    ):
        yield


@contextmanager
def _joining(address: Address) -> Iterator[None]:
    try:
        yield
    except ray.exceptions.AuthenticationError:
        raise InputError(
            f"The Ray cluster at {address} needs its token; copy ~/.ray/auth_token from the "
            "head node, or set RAY_AUTH_TOKEN."
        ) from None
    except RunError:
        raise
    except (ConnectionError, RuntimeError, ValueError) as error:
        cause = " ".join(str(error.__cause__ or error).split()).rstrip(".")
        raise InputError(
            f"Could not join the Ray cluster at {address} ({cause}); run Wolfepack on one of its "
            "nodes, with the same versions of Ray and Python."
        ) from None


def _init(**options: Any) -> None:
    """Call `ray.init` quietly, and take back the SIGTERM handler that it replaces."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        ray.init(logging_level=logging.ERROR, log_to_driver=False, **options)
    finally:
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)


@contextmanager
def _loopback_only() -> Iterator[None]:
    """Ray's loopback switch, on Linux too.

    Its processes read the variable. This one read it on import, so its copy is changed as well.
    """
    with (
        _replace(ray._private.ray_constants, "ENABLE_RAY_CLUSTER", False),
        _variable(_LOOPBACK_SWITCH, "0"),
    ):
        yield


@contextmanager
def _variable(name: str, value: str) -> Iterator[None]:
    with ExitStack() as stack:
        if name in os.environ:
            stack.callback(os.environ.__setitem__, name, os.environ[name])
        else:
            stack.callback(os.environ.pop, name, None)
        os.environ[name] = value
        yield


@contextmanager
def _replace(owner: object, name: str, value: object) -> Iterator[None]:
    """Swap one of Ray's private names for a while. Without it, Ray must not be started."""
    if not hasattr(owner, name):
        raise RunError(
            f"Ray {ray.__version__} has no {name}, which Wolfepack needs to keep it off the "
            "network; install the version of Ray that Wolfepack requires."
        )
    with mock.patch.object(owner, name, value):
        yield


@contextmanager
def _short_folder() -> Iterator[str]:
    parent = os.environ.get("RAY_TMPDIR") or tempfile.gettempdir()
    if len(os.fsencode(parent)) + len("/wolfepack-12345678") > _LONGEST_FOLDER:
        parent = "/tmp"
    folder = tempfile.mkdtemp(prefix="wolfepack-", dir=parent)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
