"""Entries of other shards' slices that one shard reads: its ghosts, in PETSc's term."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wolfepack_machine.kernels import kernel
from wolfepack_machine.threads import thread_map
from wolfepack_solvers.numerics.blocks import Array, read_only
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.sharding.shard import Exchange, Shard

Indices = NDArray[np.int32]
_MOSTLY = 0.6
"""If this share of the entries changed, their positions cost more to send than the others do."""


@dataclass(frozen=True)
class Ghosts:
    """The entries that a shard reads, packed in order, with shard s's at `places[s]`."""

    places: list[slice]
    wanted: list[Indices]
    """The entries of this shard's slice that each shard reads."""

    @classmethod
    def agree(cls, shard: Shard, indices: Indices) -> Exchange["Ghosts"]:
        """Tell each shard which of its entries are among these ascending `indices`."""
        cuts = np.searchsorted(indices, np.array(shard.cuts, indices.dtype)).tolist()
        places = [slice(*ends) for ends in pairwise(cuts)]
        wanted = yield [indices[p] - s.start for p, s in zip(places, shard.spans, strict=True)]
        return cls(places, [np.array(each, np.int32) for each in wanted])

    def fetch(self, slices: list[Array]) -> Exchange[list[Array]]:
        """The packed entries of some vectors, given this shard's slice of each."""
        received = yield [[own[wanted] for own in slices] for wanted in self.wanted]
        return [np.concatenate(pieces) for pieces in zip(*received, strict=True)]

    def send_back(self, packed: list[Array], slices: list[Array]) -> Exchange[None]:
        """Write packed entries into their owners' slices."""
        received = yield [[each[place] for each in packed] for place in self.places]
        for wanted, pieces in zip(self.wanted, received, strict=True):
            for own, piece in zip(slices, pieces, strict=True):
                own[wanted] = piece


class Mirror:
    """A shard's packed copy of a vector that changes from step to step. Only changes are sent.

    It holds all of the shard's own slice, which is also the record of what the others have.
    """

    def __init__(self, ghosts: Ghosts, index: int) -> None:
        self._places, self._index = ghosts.places, index
        self.entries = np.zeros(ghosts.places[-1].stop)
        self._own = self.entries[ghosts.places[index]]
        self._changed = np.empty(len(self._own), np.bool_)
        # Shards that want the whole slice share one message, filed under this shard's own number.
        self._message_for = {
            peer: index if len(wanted) == len(self._own) else peer
            for peer, wanted in enumerate(ghosts.wanted)
            if peer != index
        }
        self._outgoing = {
            key: _Outgoing.of(ghosts.wanted[key]) for key in set(self._message_for.values())
        }

    def update(self, own: Vector) -> Exchange[None]:
        """Bring `entries` up to date, given this shard's slice."""
        count = _record(read_only(own.view(np.int64)), self._own.view(np.int64), self._changed)

        def message(key: int) -> tuple[Indices | None, Vector]:
            wanted, positions, values = self._outgoing[key]
            if count <= _MOSTLY * len(own):
                length = _pack_changes(self._own, self._changed, wanted, positions, values)
                return positions[:length], values[:length]
            if key == self._index:
                return None, self._own
            _pack(self._own, wanted, values)
            return None, values[:-1]

        def take(peer: int) -> None:
            entries, (positions, values) = self.entries[self._places[peer]], received[peer]
            if positions is None:
                entries[:] = values
            else:
                _unpack(read_only(positions), read_only(values), entries)

        keys = list(self._outgoing)
        messages = dict(zip(keys, thread_map(message, keys), strict=True))
        outbox = {peer: messages[key] for peer, key in self._message_for.items()}
        received = yield [outbox.get(peer) for peer in range(len(self._places))]
        thread_map(take, list(outbox))


class _Outgoing(NamedTuple):
    """The entries that some shards want, and buffers for their message, used at every step."""

    wanted: Indices
    positions: Indices
    values: Vector

    @classmethod
    def of(cls, wanted: Indices) -> "_Outgoing":
        return cls(wanted, np.empty(len(wanted) + 1, np.int32), np.empty(len(wanted) + 1))


@kernel
def _record(new: NDArray[np.int64], old: NDArray[np.int64], changed: NDArray[np.bool_]) -> int:
    """Copy the bits of `new` over `old`, and mark and count those that differed."""
    count = 0
    for i in range(len(new)):
        changed[i] = differs = new[i] != old[i]
        old[i] = new[i]
        count += differs
    return count


@kernel
def _pack(own: Vector, wanted: Indices, values: Vector) -> None:
    for position in range(len(wanted)):
        values[position] = own[np.uint32(wanted[position])]


@kernel
def _pack_changes(
    own: Vector, changed: NDArray[np.bool_], wanted: Indices, positions: Indices, values: Vector
) -> int:
    """Every position is stored and only changes advance, since a branch would be mispredicted."""
    count = np.uint64(0)
    for position in range(len(wanted)):
        positions[count] = position
        count += np.uint64(changed[np.uint32(wanted[position])])
    for k in range(count):
        values[k] = own[np.uint32(wanted[np.uint32(positions[k])])]
    return int(count)


@kernel
def _unpack(positions: Indices, values: Vector, entries: Vector) -> None:
    for k in range(len(positions)):
        entries[np.uint32(positions[k])] = values[k]
