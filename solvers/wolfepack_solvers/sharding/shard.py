"""One shard: its slices, its parts of the workloads, and how it carries out a round."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Sequence
from itertools import groupby, pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from wolfepack_solvers.errors import RunError
from wolfepack_solvers.numerics.blocks import Array, Named, Operation, Uniform, read_only, run_pass
from wolfepack_solvers.numerics.sliced import Read, Write
from wolfepack_solvers.numerics.space import Program

Outcome = TypeVar("Outcome")
Exchange = Generator[list[Any], list[Any], Outcome]
"""Work that all shards do together. It yields a message for each, and is sent one from each.

The messages are copied as they are sent, but for the one that a shard sends itself.
"""

_SPARES = 4
"""Freed slices to use again, which spares the system clearing fresh pages at every step."""


class Collective(ABC):
    """An instruction for which shards may need each other's entries."""

    @property
    @abstractmethod
    def operands(self) -> Sequence[Named | Uniform]:
        """The values on the shards that it reads."""

    @abstractmethod
    def run(self, shard: "Shard") -> Exchange[Any]:
        """Do one shard's share, and return its reply."""

    @property
    def reads(self) -> list[int]:
        return [each.number for each in self.operands if isinstance(each, Named)]


class Shard:
    """Shard `index` holds the entries `cuts[index]` to `cuts[index + 1]` of each vector."""

    def __init__(self, index: int, cuts: Sequence[int], block: int, parts: Sequence[Any]) -> None:
        self.index, self.cuts, self.block, self.parts = index, cuts, block, parts
        self.spans = [slice(*ends) for ends in pairwise(cuts)]
        self.span = range(cuts[index], cuts[index + 1])
        self.values: dict[int, Any] = {}
        self.agreed: dict[object, Any] = {}
        """What it has settled with the other shards. All forget it if a round fails."""
        self._made: set[int] = set()
        self._spares: list[Array] = []

    def clear(self) -> None:
        """Forget every vector."""
        self._free(set(self.values))
        self.agreed.clear()

    def value(self, reference: Named | Uniform) -> Any:
        if isinstance(reference, Uniform):
            return np.full(len(self.span), reference.value)
        if reference.number not in self.values:
            raise RunError("A vector was lost with the step that was making it; run again.")
        return self.values[reference.number]

    def allocate(self, number: int, dtype: DTypeLike = np.float64) -> Array:
        """A new slice to fill."""
        reusable = np.dtype(dtype) == np.float64
        array = self._spares.pop() if reusable and self._spares else np.empty(len(self.span), dtype)
        if reusable:
            self._made.add(number)
        self.values[number] = array
        return array

    def call(self, instruction: Read | Write) -> Array | None:
        if isinstance(instruction, Read):
            return np.array(self.value(Named(instruction.number))[instruction.entries])
        number, offset, entries = instruction
        target = self.values[number] if offset else self.allocate(number, entries.dtype)
        target[offset : offset + len(entries)] = entries
        return None

    def run(self, program: Program) -> Exchange[list[Any]]:
        """The reply to each instruction. Operations that follow each other make one pass."""
        stages = [
            stage
            for fused, run in groupby(program.instructions, lambda i: isinstance(i, Operation))
            for stage in ([list(run)] if fused else [[each] for each in run])
        ]
        dropped, replies = set(program.dropped), []
        reads = [{number for each in stage for number in each.reads} for stage in stages]
        before = set(self.values)
        try:
            for k, stage in enumerate(stages):
                self._free(dropped.difference(*reads[k:]))
                if isinstance(stage[0], Operation):
                    replies += self._fuse(stage, dropped.difference(*reads[k + 1 :]))
                else:
                    replies.append((yield from stage[0].run(self)))
                before = set(self.values)
        finally:
            # What an interrupted stage was filling must not be read.
            self._free(dropped | (set(self.values) - before))
        return replies

    def _fuse(self, operations: list[Operation], passing: set[int]) -> list[Any]:
        """Outputs that are `passing` are not stored, nor made at all if nothing reads them."""
        needed: list[int] = []
        read: set[int] = set()
        for k, each in reversed(list(enumerate(operations))):
            if each.replies or any(n in read or n not in passing for n in each.outputs):
                needed.insert(0, k)
                read.update(each.reads)
        chosen = [operations[k] for k in needed]
        made = {number: each.dtype for each in chosen for number in each.outputs}
        vectors = {n: read_only(self.value(Named(n))) for n in read if n not in made}
        vectors |= {n: self.allocate(n, dtype) for n, dtype in made.items() if n not in passing}
        replies = dict(zip(needed, run_pass(chosen, vectors, self.span, self.block), strict=True))
        return [replies.get(k) for k in range(len(operations))]

    def _free(self, numbers: set[int]) -> None:
        for number in numbers & set(self.values):
            value = self.values.pop(number)
            self.agreed.pop(Named(number), None)
            if number in self._made and len(self._spares) < _SPARES:
                self._spares.append(value)
            self._made.discard(number)
