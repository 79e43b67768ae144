"""Shards in this process. One of them fuses a long vector's arithmetic; several serve in tests."""

import copy
from collections.abc import Callable, Sequence
from typing import Any

from wolfepack_solvers.numerics.blocks import block_size
from wolfepack_solvers.numerics.space import Program, Space
from wolfepack_solvers.sharding.division import divide
from wolfepack_solvers.sharding.shard import Shard
from wolfepack_solvers.sharding.workloads import Workload


def local_space(workloads: Sequence[Workload], dimension: int, shards: int = 1) -> Space:
    """Vectors of this dimension in slices, with the workloads divided as they are among actors."""
    cuts, shares = divide(workloads, dimension, shards)
    if shards == 1:
        shares = [[workload.whole for workload in workloads]]
    block = block_size(dimension)
    held = [Shard(index, cuts, block, parts) for index, parts in enumerate(shares)]
    return Space(LocalShards(held), cuts, workloads)


class LocalShards:
    """Runs the shards in turn, each as far as its next exchange."""

    def __init__(self, shards: list[Shard]) -> None:
        self.shards = shards

    def run(self, program: Program) -> list[list[Any]]:
        running = [shard.run(program) for shard in self.shards]
        inboxes: list[Any] = [None] * len(running)
        try:
            while True:
                outboxes, replies = [], []
                for work, inbox in zip(running, inboxes, strict=True):
                    try:
                        outboxes.append(work.send(inbox))
                    except StopIteration as end:
                        replies.append(end.value)
                if replies:
                    return replies
                inboxes = self.deliver(outboxes)
        except BaseException:
            for work, shard in zip(running, self.shards, strict=True):
                work.close()
                shard.agreed.clear()
            raise

    def deliver(self, outboxes: list[list[Any]]) -> list[list[Any]]:
        """Each shard's messages. They are copies, as the sender may soon use its arrays again."""
        if len(outboxes) == 1:
            return outboxes
        return [copy.deepcopy(list(inbox)) for inbox in zip(*outboxes, strict=True)]

    def load(self, number: int, makers: Sequence[Callable[[], Any]]) -> None:
        for shard, make in zip(self.shards, makers, strict=True):
            shard.values[number] = make()

    def call(self, shard: int, instruction: Any) -> Any:
        return self.shards[shard].call(instruction)
