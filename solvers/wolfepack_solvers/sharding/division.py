"""Which variables, and which part of each workload, go to each shard."""

from collections.abc import Sequence

import numpy as np

from wolfepack_solvers.numerics.blocks import block_size
from wolfepack_solvers.sharding.mapped import release
from wolfepack_solvers.sharding.sparse import SparseMatrix
from wolfepack_solvers.sharding.workloads import Part, Workload

VARIABLE_ENTRIES = 12
"""A step's work on one variable takes about as long as this many entries of a product."""


def divide(
    workloads: Sequence[Workload], dimension: int, count: int
) -> tuple[list[int], list[list[Part]]]:
    """The cuts between `count` slices, and each shard's parts.

    Cuts fall between blocks, where they best even out entries and variables together. A square
    matrix is divided by the same cuts, so that a shard's rows give its own slice of a product.
    """
    square = [each for each in workloads if isinstance(each, SparseMatrix) and each.fits(dimension)]
    ends = np.append(np.arange(0, dimension, block_size(dimension)), dimension)
    work = VARIABLE_ENTRIES * ends + sum(matrix.offsets[ends] for matrix in square)
    release(*(matrix.offsets for matrix in square))
    nearest = np.searchsorted((work[:-1] + work[1:]) / 2, np.linspace(0, work[-1], count + 1)[1:-1])
    cuts = [0, *ends[nearest].tolist(), dimension]
    splits = [
        each.split_at(cuts)
        if isinstance(each, SparseMatrix) and each in square
        else each.split(count)
        for each in workloads
    ]
    return cuts, [[next(split) for split in splits] for _ in range(count)]
