"""Asking a workload's parts about vectors that are in slices, without gathering them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from wolfepack_solvers.numerics.blocks import Named, Uniform
from wolfepack_solvers.numerics.sliced import Sliced
from wolfepack_solvers.sharding.shard import Collective, Exchange, Shard
from wolfepack_solvers.sharding.sums import add, cut


def sliced_in(message: Any) -> list[Sliced]:
    """The vectors on shards in a message of nested tuples."""
    if type(message) is tuple:
        return [vector for item in message for vector in sliced_in(item)]
    return [message] if isinstance(message, Sliced) else []


def replace_in(message: Any, kind: Any, replacement: Callable[[Any], Any]) -> Any:
    """The message of nested tuples, with each item of this kind replaced."""
    if type(message) is tuple:
        return tuple(replace_in(item, kind, replacement) for item in message)
    return replacement(message) if isinstance(message, kind) else message


@dataclass(frozen=True)
class Compute(Collective):
    """Each shard fetches the whole of the vectors in a message, and its part replies to that.

    With `into`, the replies are added up at the owners of their first entries, and only the
    entries after those go to the coordinator.
    """

    workload: int
    message: Any
    vectors: tuple[Named, ...] = ()
    into: int | None = None

    @classmethod
    def of(cls, workload: int, message: Any, into: int | None = None) -> "Compute":
        references = (vector.reference for vector in sliced_in(message))
        vectors = tuple(dict.fromkeys(each for each in references if isinstance(each, Named)))
        return cls(workload, replace_in(message, Sliced, lambda v: v.reference), vectors, into)

    @property
    def operands(self) -> tuple[Named, ...]:
        return self.vectors

    def run(self, shard: Shard) -> Exchange[Any]:
        length, whole = shard.cuts[-1], {}
        for vector in self.vectors:
            whole[vector] = np.concatenate((yield [shard.value(vector)] * len(shard.spans)))

        def entries(vector: Named | Uniform) -> Any:
            return whole[vector] if isinstance(vector, Named) else np.full(length, vector.value)

        message = replace_in(self.message, (Named, Uniform), entries)
        reply = shard.parts[self.workload].compute(message)
        if self.into is None:
            return reply
        addends = yield [cut(reply, span) for span in shard.spans]
        shard.values[self.into] = np.array(add(addends))
        return cut(reply, slice(length, None))
