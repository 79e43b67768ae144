"""Clusters of several nodes: on loopback, and on hosts in network namespaces of their own."""

import re
import shutil
from contextlib import contextmanager
from pathlib import Path

import psutil
import pyarrow.parquet as pq

import wolfepack as wp
import wolfepack_solvers
from commands import GATES, at_gate, free_port, ip, json_lines, kill_family, node, start, wolfepack

DATASET = "powerlaw:nodes=3e4,edges=6e5"


@contextmanager
def paused_run(gate, *arguments, **options):
    """A run on two shards, held at its third step for the block. It must end undisturbed."""
    gate.touch()
    job = ["run", "revenue", "--dataset", DATASET, "--solver", f"{GATES}:Gated:gate={gate}"]
    with start(*job, "--iterations", 8, "--shards", 2, "--json", *arguments, **options) as driver:
        try:
            at_gate(gate)
            yield driver
            gate.unlink()
            output, errors = driver.communicate(timeout=240)
        finally:
            kill_family(driver)
    assert driver.returncode == 0, errors
    assert "rebuilding it on what remains" in errors
    graph = wp.load_graph(DATASET)
    budget = wp.Budget(10, 2 * graph.nodes, dimension=graph.nodes)
    calm = wp.solve(wp.Revenue(graph), budget, "shrunken-fw:iterations=8")
    [run] = json_lines(output)
    assert pq.read_table(run["solution"])["x"].to_numpy().tobytes() == calm.x.tobytes()
    assert run["value"] == calm.value


def test_nodes_share_the_shards_survive_a_death_and_refuse_a_stranger(tmp_path):
    with node("--head", "--host", "127.0.0.1", "--port", free_port(), "--cores", 1) as head:
        join = ["--join", head.address, "--cores", 1]
        with node(*join) as second, paused_run(tmp_path / "gate", "--address", head.address):
            assert [len(shards_of(each)) for each in (head, second)] == [1, 1]
            kill_family(second)

        locked = wolfepack("node", "start", *join, RAY_AUTH_TOKEN="0" * 64)
        assert (locked.returncode, "needs its token" in locked.stderr) == (2, True)

        other = tmp_path / "other" / "wolfepack_solvers"
        shutil.copytree(Path(wolfepack_solvers.__file__).parent, other)
        (other / "added.py").write_text("NEW = 1\n")
        with node(*join, PYTHONPATH=str(other.parent)) as stranger:
            job = ["run", "revenue", "--dataset", "karate-club", "--address", head.address]
            refused = wolfepack(*job, "--shards", 2)
            assert (refused.returncode, "same version on every node" in refused.stderr) == (2, True)
            stranger.terminate()
            assert stranger.wait(60) == 0


def shards_of(process):
    family = psutil.Process(process.pid).children(recursive=True)
    return [each for each in family if each.name().startswith("ray::Shard")]


def test_hosts_with_no_shared_files_get_their_parts_and_outlast_a_cut_cable(hosts, tmp_path):
    first, second = (tmp_path / name for name in ("first", "second"))
    for cache in (first, second):
        cache.mkdir()
    token = {"RAY_AUTH_TOKEN": "7" * 64}
    here = {"WOLFEPACK_CACHE": str(first), "WOLFEPACK_MEMORY": "4MiB", **token}
    traces = [tmp_path / f"{host}.trace" for host in hosts]
    trace = ["strace", "-f", "--seccomp-bpf", "-e", "trace=connect", "-A", "-o"]
    on_first = ["ip", "netns", "exec", hosts[0], *trace, traces[0]]
    # On the second host, the first one's folder is an empty one.
    hide = f'mount -t tmpfs none {first} && exec "$@"'
    on_second = ["ip", "netns", "exec", hosts[1], "sh", "-c", hide, "sh", *trace, traces[1]]
    with (
        node("--head", "--cores", 1, prefix=on_first, **here) as head,
        node(
            "--join",
            head.address,
            "--cores",
            1,
            prefix=on_second,
            WOLFEPACK_CACHE=str(second),
            **token,
        ),
        paused_run(tmp_path / "gate", "--address", head.address, prefix=on_first, environment=here),
    ):
        assert head.address == "10.77.0.1:6379"
        assert list((second / "parts").glob("*/targets*piece*"))
        assert not (first / "parts").exists()
        ip("-n", hosts[1], "link", "set", "cable", "down")
    cluster = {"10.77.0.1", "10.77.0.2"}
    for path in traces:
        reached = re.findall(r'(?:inet_addr\(|AF_INET6, )"(?:::ffff:)?([^"]+)"', path.read_text())
        assert cluster <= set(reached) <= cluster | {"127.0.0.1", "::1"}, path.name
