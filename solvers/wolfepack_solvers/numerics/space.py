"""The coordinator's side of vectors that shards hold: what is noted, and when it is sent."""

import weakref
from collections.abc import Callable, Hashable, Sequence
from itertools import count, pairwise
from typing import Any, NamedTuple, Protocol, TypeVar, cast

from wolfepack_solvers.numerics.blocks import Array, block_size, sample_stride

Kept = TypeVar("Kept")


class Program(NamedTuple):
    """What every shard does in one round."""

    instructions: Sequence[Any]
    dropped: frozenset[int] = frozenset()
    """The numbers of the values that nothing will read after this round."""


class Transport(Protocol):
    """The way to the shards."""

    def run(self, program: Program) -> list[list[Any]]:
        """Each shard's reply to each instruction."""

    def load(self, number: int, makers: Sequence[Callable[[], Any]]) -> None:
        """Have each shard keep what its maker returns. A maker may hold mapped arrays."""

    def call(self, shard: int, instruction: Any) -> Any:
        """One shard's reply to an instruction that involves no other."""


class Space:
    """Vectors of one length, of which shard s holds the entries `cuts[s]` to `cuts[s + 1]`.

    Attributes:
        rounds: How often all shards were called.
        gathers: How often a whole vector was brought to this process.
        scatters: How often a whole array was sent from this process.
    """

    def __init__(
        self, transport: Transport, cuts: Sequence[int], workloads: Sequence[Hashable]
    ) -> None:
        self.transport, self.length = transport, cuts[-1]
        self.spans = [range(*ends) for ends in pairwise(cuts)]
        self.block, self.stride = block_size(self.length), sample_stride(self.length)
        self.workloads = {workload: number for number, workload in enumerate(workloads)}
        self.rounds = self.gathers = self.scatters = 0
        self._noted: list[tuple[Any, Callable[[list[Any]], object] | None]] = []
        self._dropped: list[int] = []
        self._remembered: dict[tuple[int, str], tuple[Any, object]] = {}

    def handle(self) -> "Handle":
        return Handle(next(_numbers), self._dropped)

    def note(self, instruction: Any, then: Callable[[list[Any]], object] | None = None) -> None:
        """Send it with the next round, and `then` hand over the shards' replies."""
        self._noted.append((instruction, then))

    def ask(self, instruction: Any) -> list[Any]:
        """The shards' replies to it, after all that was noted."""
        replies: list[Any] = []
        self.note(instruction, replies.extend)
        self.flush()
        return replies

    def flush(self) -> None:
        """Do what was noted, in one round."""
        if not self._noted:
            return
        noted, self._noted = self._noted, []
        # The garbage collector may append at any moment, so the list is never replaced.
        dropped = frozenset(self._dropped.pop() for _ in range(len(self._dropped)))
        self.rounds += 1
        replies = self.transport.run(Program([each for each, _ in noted], dropped))
        for k, (_, then) in enumerate(noted):
            if then:
                then([reply[k] for reply in replies])

    def remember(self, source: object, purpose: str, make: Callable[[], Kept]) -> Kept:
        """What `make` puts on the shards, made once and kept for as long as `source` lives."""
        key, remembered = (id(source), purpose), self._remembered
        if key not in remembered:
            remembered[key] = make(), weakref.ref(source, lambda _: remembered.pop(key, None))
        return cast(Kept, remembered[key][0])


_numbers = count()


class Handle:
    """The number of a value on the shards, which free it once the handle is gone.

    Attributes:
        sample: Every `Space.stride`-th entry of a vector, if the coordinator has come by them.
    """

    sample: Array | None = None

    def __init__(self, number: int, dropped: list[int]) -> None:
        self.number, self._dropped = number, dropped

    def __del__(self) -> None:
        self._dropped.append(self.number)
