"""The heavy work of an objective, in parts that run in this process or in actors."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from wolfepack_machine.threads import thread_count, thread_map
from wolfepack_solvers.numerics.blocks import Array
from wolfepack_solvers.numerics.blockwise import space_of
from wolfepack_solvers.numerics.sliced import Sliced
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.sharding.messages import Compute, replace_in, sliced_in
from wolfepack_solvers.sharding.sums import Subtotal, add, merge

Ask = Callable[[Any], Sequence[Any]]
"""Sends one message to every part, and returns their replies in the parts' order."""

_routes: ContextVar[Mapping["Workload", Ask] | None] = ContextVar("routes", default=None)


class Part(ABC):
    """A share of a workload. A reply depends on the message alone, so it can be made anywhere."""

    @abstractmethod
    def compute(self, message: Any) -> Any:
        """This part's reply to a message that all parts receive."""

    def prepare(self) -> None:  # noqa: B027
        """Compile kernels and generate data, in the process that will hold the part."""


class Size(NamedTuple):
    entries: int
    """How many a call passes over."""
    memory: int
    """The bytes that all parts take together."""


class Workload(ABC):
    """Work that splits into parts, whose replies combine to the same bits however many they are."""

    @abstractmethod
    def split(self, count: int) -> Iterator[Part]:
        """Exactly `count` parts of about equal work."""

    def size(self) -> Size | None:
        """How much work it is, if that is known."""
        return None

    def ask(self, message: Any) -> Sequence[Any]:
        """The parts' replies: from wherever the workload is routed, or else from this process.

        The message, or a plain tuple within it, may hold vectors on shards. Parts get them whole.
        """
        if space := space_of(*sliced_in(message)):
            if self in space.workloads:
                return space.ask(Compute.of(space.workloads[self], message))
            message = replace_in(message, Sliced, np.asarray)
        route = (_routes.get() or {}).get(self)
        return route(message) if route else [self.whole.compute(message)]

    def add_up(self, message: Any, like: Array) -> tuple[Array, Array]:
        """The sum of the parts' replies: its first `len(like)` entries, and the rest.

        A reply is an array of integers, or a list of subtotals. If `like` is on shards then so are
        those first entries, each added up by its owner.
        """
        space = space_of(like)
        if space is None or self not in space.workloads:
            sums = add(self.ask(message))
            return sums[: len(like)], sums[len(like) :]
        handle = space.handle()
        rest = add(space.ask(Compute.of(space.workloads[self], message, handle.number)))
        return cast(Array, Sliced(space, rest.dtype, handle)), rest

    def is_routed(self) -> bool:
        return self in (_routes.get() or {})

    def prepare(self) -> None:
        if not self.is_routed():
            self.whole.prepare()

    @property
    def whole(self) -> Part:
        """All of it as one part, for this process."""
        return self._whole

    @cached_property
    def _whole(self) -> Part:
        return next(self.split(1))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_whole"}


@contextmanager
def routed(routes: Mapping[Workload, Ask]) -> Iterator[None]:
    """Within the block, these workloads are done by the parts that each route leads to."""
    token = _routes.set(routes)
    try:
        yield
    finally:
        _routes.reset(token)


def even_cuts(offsets: NDArray[np.int64], count: int) -> list[int]:
    """The bounds of `count` runs of compressed rows that have about as many entries each."""
    shares = np.linspace(offsets[0], offsets[-1], count + 1)[1:-1].astype(np.int64)
    return [0, *np.searchsorted(offsets[:-1], shares).tolist(), len(offsets) - 1]


@dataclass(frozen=True, eq=False)
class BlockSum(Workload):
    """The sum over numbered blocks of `task(payload, block)`. Every part holds the whole task.

    Blocks are added up a fixed binary tree. A part replies with the few whole subtrees that its
    blocks make, so the rounding does not depend on who computed what.
    """

    task: Callable[[Any, int], Vector]
    threaded: bool = False
    """Whether the task is safe on threads, and releases the interpreter lock."""
    rehearsal: Any = None
    """A payload to try once, so that the task's kernels are compiled before the clock starts."""

    def total(self, payload: Any, blocks: int) -> Vector:
        """The whole sum, in this process."""
        return add(self.ask((payload, blocks)))

    def split(self, count: int) -> Iterator[Part]:
        return (_Blocks(self, index, count) for index in range(count))


@dataclass(frozen=True)
class _Blocks(Part):
    work: BlockSum
    index: int
    count: int

    def compute(self, message: tuple[Any, int]) -> list[Subtotal]:
        return merge(self._leaves(*message))

    def prepare(self) -> None:
        if self.work.rehearsal is not None:
            self.work.task(self.work.rehearsal, 0)

    def _leaves(self, payload: Any, blocks: int) -> Iterator[Subtotal]:
        mine = range(blocks * self.index // self.count, blocks * (self.index + 1) // self.count)
        at_once = 4 * thread_count() if self.work.threaded else 1
        for start in range(0, len(mine), at_once):
            batch = mine[start : start + at_once]
            totals = thread_map(partial(self.work.task, payload), batch)
            yield from ((block, 1, total) for block, total in zip(batch, totals, strict=True))
