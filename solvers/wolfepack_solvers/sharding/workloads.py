"""The heavy work of an objective, in parts that run in this process or in actors."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wolfepack_solvers.numerics.kernels import thread_count, thread_map
from wolfepack_solvers.numerics.vectors import Vector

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
        """The parts' replies: from wherever the workload is routed, or else from this process."""
        route = (_routes.get() or {}).get(self)
        return route(message) if route else [self._whole.compute(message)]

    def is_routed(self) -> bool:
        return self in (_routes.get() or {})

    def prepare(self) -> None:
        if not self.is_routed():
            self._whole.prepare()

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


Subtotal = tuple[int, int, Vector]
"""The sum of some blocks: the first of them, how many they are, and their sum."""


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
        replies = self.ask((payload, blocks))
        subtrees = _merge(subtotal for reply in replies for subtotal in reply)
        return reduce(np.add, (total for _, _, total in subtrees))

    def split(self, count: int) -> Iterator[Part]:
        return (_Blocks(self, index, count) for index in range(count))


@dataclass(frozen=True)
class _Blocks(Part):
    work: BlockSum
    index: int
    count: int

    def compute(self, message: tuple[Any, int]) -> list[Subtotal]:
        return _merge(self._leaves(*message))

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


def _merge(subtotals: Iterable[Subtotal]) -> list[Subtotal]:
    """Add up neighbours that are siblings in the tree, as far as that goes."""
    stack: list[Subtotal] = []
    for first, size, total in subtotals:
        while stack and stack[-1][1] == size and stack[-1][0] % (2 * size) == 0:
            first, _, left = stack.pop()
            size, total = 2 * size, left + total
        stack.append((first, size, total))
    return stack
