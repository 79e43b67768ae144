"""Where shards go when the caller is itself inside a placement group.

A sweep's worker has a bundle for each shard. A group that captures its children, as that of a Ray
Tune trial does, is all that the caller may use: shards run on its cores without claiming them,
since the caller may hold them all, and waits while the shards work.
"""

import math
from typing import Any

from wolfepack_cluster.nodes.placement import Layout
from wolfepack_cluster.nodes.runtime import ray


def captured_cores() -> list[int]:
    """The cores of each bundle, if the caller is in a group that captures its children."""
    group = ray.util.get_current_placement_group()
    if not (group and ray.get_runtime_context().should_capture_child_tasks_in_placement_group):
        return []
    cores = [math.ceil(bundle.get("CPU", 0)) for bundle in group.bundle_specs]
    return cores if any(cores) else []


def is_reserved(layout: Layout) -> bool:
    """Whether the caller's group was made for just these shards, as a sweep's worker's is."""
    group = ray.util.get_current_placement_group()
    if not group or captured_cores():
        return False
    holds_cores = ray.get_runtime_context().get_assigned_resources().get("CPU")
    return not holds_cores and group.bundle_specs == [{"CPU": layout.threads}] * layout.shards


def shard_options(index: int, layout: Layout) -> dict[str, Any]:
    """Ray's `num_cpus` and `scheduling_strategy` for shard `index` of the layout."""
    cores, bundle, group = layout.threads, index, ray.util.get_current_placement_group()
    free = captured_cores()
    if not (group and (free or is_reserved(layout))):
        return {"num_cpus": cores, "scheduling_strategy": "SPREAD"}
    if free:
        # Later bundles go first, since the caller is usually in the first.
        for _ in range(index + 1):
            bundle = max(reversed(range(len(free))), key=free.__getitem__)
            free[bundle] -= layout.threads
        cores = 0
    place = ray.util.scheduling_strategies.PlacementGroupSchedulingStrategy(group, bundle)
    return {"num_cpus": cores, "scheduling_strategy": place}
