"""Slices on two hosts in network namespaces, whose cable is so slow that it sets the pace."""

import subprocess

import pyarrow.parquet as pq
import pytest

import wolfepack as wp
from commands import json_lines, kill_family, node, start, wait_for, wolfepack

pytestmark = pytest.mark.slow

DATASET = "powerlaw:nodes=1e5,edges=4e5"
BITS_A_SECOND = 8e6


def test_the_link_is_measured_and_modelled_and_a_node_can_die_in_a_step(hosts, tmp_path):
    for host in hosts:
        limit = ["tbf", "rate", f"{BITS_A_SECOND:.0f}bit", "burst", "16kb", "latency", "1s"]
        subprocess.run(
            ["tc", "-n", host, "qdisc", "add", "dev", "cable", "root", *limit], check=True
        )
    first, second = (["ip", "netns", "exec", host] for host in hosts)
    # A graph in a store is mapped by both hosts, and so stays off the cable.
    settings = {"RAY_AUTH_TOKEN": "7" * 64, "WOLFEPACK_MEMORY": "4MiB"}
    with (
        node("--head", "--cores", 1, prefix=first, **settings) as head,
        node("--join", head.address, "--cores", 1, prefix=second, **settings) as other,
    ):
        job = ["revenue", "--dataset", DATASET, "--address", head.address, "--json"]
        job += ["--workspace", tmp_path, "--solver", "pga:tolerance=0"]
        brief = ["--steps", 3, "--warm-up", 1, "--repeats", 1, "--project", 4]
        scaled = wolfepack("scale", *job, *brief, prefix=first, **settings)
        assert scaled.returncode == 0, scaled.stderr

        job += ["--iterations", 6, "--shards", 2, "--checkpoint", 0.001]
        with start("run", *job, prefix=first, environment=settings) as driver:
            try:
                wait_for(lambda: driver.poll() or any(tmp_path.glob("checkpoints/*/*0[2-5]")), 300)
                kill_family(other)
                output, errors = driver.communicate(timeout=240)
            finally:
                kill_family(driver)

    _, _, two, four = json_lines(scaled.stdout)
    assert (two["hosts"], four["hosts"], "as measured" in two["notes"]) == (2, 4, True)
    assert 0.5 < 1e9 * two["bandwidth"] / BITS_A_SECOND < 1.1
    # Half of what the shards trade goes each way, and one shard's replies come back.
    on_the_wire = 8 * (two["bytes_between"] + two["bytes_sent"]) / 2 / BITS_A_SECOND
    assert two["communication_seconds"] > 0.7 * on_the_wire
    assert two["model_seconds"] == pytest.approx(two["step_seconds"], rel=0.5)
    assert four["communication_seconds"] > 8 * four["bytes_between"] / 4 / BITS_A_SECOND

    assert (driver.returncode, "rebuilding it on what remains" in errors) == (0, True), errors
    [run], graph = json_lines(output), wp.load_graph(DATASET)
    budget = wp.Budget(10, "20%", dimension=graph.nodes)
    calm = wp.solve(wp.Revenue(graph), budget, "pga:tolerance=0,iterations=6")
    assert run["resumed_from"] >= 2
    assert pq.read_table(run["solution"])["x"].to_numpy().tobytes() == calm.x.tobytes()
