"""Running a kernel on whole groups of variables, wherever their entries are held.

Each group goes to one thread of one shard, which fetches its members' entries and sends back the
results. The kernel thus sees what it would see in one process, and gives the same bits.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wolfepack_machine.threads import thread_count, thread_map
from wolfepack_solvers.numerics.blocks import Array, Columns, Named, Uniform, join, read_only
from wolfepack_solvers.numerics.blockwise import space_of
from wolfepack_solvers.numerics.sliced import Sliced, joined, place
from wolfepack_solvers.numerics.space import Handle, Space
from wolfepack_solvers.sharding.ghosts import Ghosts
from wolfepack_solvers.sharding.shard import Collective, Exchange, Shard
from wolfepack_solvers.sharding.workloads import even_cuts

_THREAD_ENTRIES = 1 << 15
"""Fewer variables are not worth a thread."""


class Groups(NamedTuple):
    """Group g is `order[offsets[g]:offsets[g + 1]]`. Every variable is in exactly one.

    An order that is on shards stands for 0, 1, 2 and so on.
    """

    order: NDArray[np.intp]
    offsets: NDArray[np.intp]


def by_group(
    function: Callable[..., Any],
    groups: Groups,
    vectors: Sequence[Array],
    figures: Sequence[Array],
    *constants: Any,
    outputs: int = 0,
    replies: bool = False,
) -> tuple[Any, ...]:
    """Call `function(order, offsets, *vectors, *figures, *constants, *outputs)` on runs of groups.

    `figures` have an entry for each group. If it `replies`, with arrays that have one too, those
    come first in the result, before the outputs. On shards only a reply takes a round.
    """
    space = space_of(*vectors)
    if space is None:
        made = [np.empty(len(groups.order)) for _ in range(outputs)]
        groups = groups._replace(order=np.asarray(groups.order))
        columns = _run(function, groups, vectors, figures, constants, made, replies)
        return (*(columns or ()), *made)
    held = space.remember(groups.offsets, "groups", partial(_send, groups, space))
    placed = [place(vector, space) for vector in vectors]
    handles = [space.handle() for _ in range(outputs)]
    references = [vector.reference for vector in placed]
    numbers = [handle.number for handle in handles]
    sent = [each if each.flags.writeable else _kept(each, space) for each in figures]
    work = _ByGroup(function, Named(held.number), references, sent, constants, numbers, replies)
    results = [Sliced(space, np.float64, handle) for handle in handles]
    if replies:
        return (*joined(space.ask(work)), *results)
    space.note(work)
    return tuple(results)


def _run(
    function: Callable[..., Any],
    groups: Groups,
    vectors: Sequence[Array],
    figures: Sequence[Array],
    constants: Sequence[Any],
    outputs: list[Array],
    replies: bool,
) -> Columns | None:
    order, offsets = map(read_only, groups)
    inputs = [read_only(np.ascontiguousarray(vector)) for vector in vectors]

    def run(ends: tuple[int, int]) -> Any:
        own = [read_only(np.ascontiguousarray(each[ends[0] : ends[1]])) for each in figures]
        return function(order, offsets[ends[0] : ends[1] + 1], *inputs, *own, *constants, *outputs)

    threads = min(thread_count(), len(order) // _THREAD_ENTRIES) if len(order) else 0
    cuts = even_cuts(offsets, 4 * threads) if threads > 1 else [0, len(offsets) - 1]
    answers = thread_map(run, list(pairwise(cuts)))
    return join(answers) if replies else None


class _Share(NamedTuple):
    """A shard's groups, numbered from `first`, as positions among its ascending `members`."""

    first: int
    members: NDArray[np.int32]
    groups: Groups

    @classmethod
    def of(cls, first: int, order: NDArray[np.intp] | None, offsets: NDArray[np.intp]) -> "_Share":
        order = np.arange(offsets[0], offsets[-1]) if order is None else order
        ascending, positions = np.argsort(order, kind="stable"), np.empty_like(order)
        positions[ascending] = np.arange(len(order))
        members = order[ascending].astype(np.int32)
        return cls(first, members, Groups(positions, offsets - offsets[0]))


def _send(groups: Groups, space: Space) -> Handle:
    (order, offsets), handle = groups, space.handle()
    makers = []
    for first, last in pairwise(even_cuts(offsets, len(space.spans))):
        members = None if space_of(order) else order[offsets[first] : offsets[last]]
        makers.append(partial(_Share.of, first, members, offsets[first : last + 1]))
    space.transport.load(handle.number, makers)
    return handle


def _kept(figures: Array, space: Space) -> Named:
    """Figures that cannot change are sent once, as there may be nearly as many as variables."""

    def send() -> Handle:
        handle = space.handle()
        space.transport.load(handle.number, [partial(np.asarray, figures)] * len(space.spans))
        return handle

    return Named(space.remember(figures, "figures", send).number)


@dataclass(frozen=True)
class _ByGroup(Collective):
    function: Callable[..., Any]
    share: Named
    vectors: list[Named | Uniform]
    figures: list[Array | Named]
    constants: Sequence[Any]
    outputs: list[int]
    replies: bool

    @property
    def operands(self) -> list[Named | Uniform]:
        return [self.share, *self.vectors, *(f for f in self.figures if isinstance(f, Named))]

    def run(self, shard: Shard) -> Exchange[Columns | None]:
        first, members, groups = shard.value(self.share)
        varying = [each for each in self.vectors if isinstance(each, Named)]
        slices = [shard.value(each) for each in varying]
        made = results = [shard.allocate(number) for number in self.outputs]
        if shared := len(shard.spans) > 1:
            if self.share not in shard.agreed:
                shard.agreed[self.share] = yield from Ghosts.agree(shard, members)
            slices = yield from shard.agreed[self.share].fetch(slices)
            made = [np.empty(len(members)) for _ in results]
        fetched = iter(slices)
        vectors = [
            next(fetched) if isinstance(each, Named) else np.full(len(members), each.value)
            for each in self.vectors
        ]
        whole = (shard.value(f) if isinstance(f, Named) else f for f in self.figures)
        figures = [each[first : first + len(groups.offsets) - 1] for each in whole]
        reply = _run(self.function, groups, vectors, figures, self.constants, made, self.replies)
        if shared and made:
            yield from shard.agreed[self.share].send_back(made, results)
        return reply
