"""The easy way for a user's objective to be sharded."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from wolfepack_solvers.errors import require_count
from wolfepack_solvers.numerics.vectors import Vector, as_vector
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.sharding.workloads import BlockSum, Workload


class Additive(Objective):
    """A sum of `blocks` terms. Each shard gets a copy of the object, and a share of the terms.

    Attributes:
        blocks: The number of terms.

    Example:
        >>> class Logs(wolfepack.Additive):
        ...     dimension, blocks = 2, 3
        ...
        ...     def evaluate_block(self, x, block):
        ...         return block * np.log1p(x).sum(), block / (1 + x)
        >>> Logs().evaluate(np.zeros(2))
        (0.0, array([3., 3.]))
    """

    blocks: int

    @abstractmethod
    def evaluate_block(self, x: Vector, block: int) -> tuple[float, Vector]:
        """The value and gradient of one term.

        Args:
            x: The point.
            block: The term's number, from 0.
        """

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        require_count("blocks", self.blocks)
        total = self._sum.total(x, self.blocks)
        return float(total[0]), total[1:]

    def workloads(self) -> list[Workload]:
        return [self._sum]

    @cached_property
    def _sum(self) -> BlockSum:
        return BlockSum(self._packed)

    def _packed(self, x: Vector, block: int) -> Vector:
        value, gradient = self.evaluate_block(x, block)
        return np.append(value, as_vector("A block's gradient", gradient, self.dimension))
