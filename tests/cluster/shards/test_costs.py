import numpy as np
import pytest

import wolfepack
from wolfepack import InputError
from wolfepack_cluster.nodes.placement import Machine
from wolfepack_cluster.shards.costs import choose_shards, foreign_columns
from wolfepack_solvers.numerics.blocks import use_block_size
from wolfepack_solvers.sharding.local import local_space
from wolfepack_solvers.sharding.workloads import Size

GIB = 2**30


@pytest.mark.parametrize(
    ("entries", "variables", "sliced", "memory_here", "expected"),
    [
        (10**5, 10**4, True, 64 * GIB, 0),
        (10**9, 10**6, True, 64 * GIB, 4),
        (10**9, 10**6, False, 64 * GIB, 4),
        # Whole vectors would cost more to send than the work does, but changes to slices do not.
        (10**9, 2 * 10**7, True, 64 * GIB, 4),
        (10**9, 2 * 10**7, False, 64 * GIB, 0),
        # The same, where it fits neither here nor on fewer than three nodes.
        (10**9, 2 * 10**7, False, GIB, 3),
    ],
)
def test_auto_shards_where_it_pays_or_memory_demands(
    entries, variables, sliced, memory_here, expected
):
    nodes = [Machine(0, GIB), *[Machine(8, 2 * GIB)] * 4]
    size, here = Size(entries, 4 * entries), Machine(8, memory_here)
    assert choose_shards(size, variables, here, nodes, sliced=sliced) == expected


def test_auto_spreads_unknown_work_and_refuses_what_fits_nowhere():
    nodes, here = [Machine(0, GIB), Machine(2, GIB), Machine(4, GIB)], Machine(8, GIB)
    assert choose_shards(None, 10, here, nodes, sliced=False) == 2
    assert choose_shards(None, 10, here, [], sliced=False) == 0
    with pytest.raises(InputError, match=r"about 40\.0 GiB"):
        choose_shards(Size(10**10, 40 * GIB), 10, here, nodes, sliced=True)


@pytest.mark.parametrize("shards", [2, 8, 32, 64])
def test_the_columns_that_a_shard_needs_are_near_those_of_a_real_graph(shards):
    with use_block_size(16):
        matrix = wolfepack.MaxCut(wolfepack.load_graph("powerlaw:nodes=2e4,edges=4e5")).matrix
        held = local_space([matrix], 20_000, shards).transport.shards
    counted = np.mean([len(each.parts[0].touched) - len(each.span) for each in held])
    assert foreign_columns(20_000, len(matrix.columns), shards) == pytest.approx(counted, rel=0.2)
