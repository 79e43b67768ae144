"""From the names at the ends of edges to node numbers, for as many edges as the disk holds.

Nodes are sorted by name, numerically if all are whole numbers, so that the order of a file's lines
does not change the graph.
"""

from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from wolfepack_datasets.errors import DatasetError
from wolfepack_datasets.graph import MOST_NODES, Weights
from wolfepack_datasets.store.cache import Scratch
from wolfepack_datasets.store.pieces import in_order, piece_length, spans
from wolfepack_datasets.store.spool import Spool, WeightSpool
from wolfepack_datasets.store.streams import Edges, EdgeStream
from wolfepack_machine.kernels import kernel

Ids = NDArray[np.int32]
Names: TypeAlias = Ids | pa.Array
"""Text, or whole numbers that stand for their own decimal digits."""

MOST_ISOLATED = 10**7
"""How many nodes a file may declare beyond those that its edges could name."""

_FLOAT = r"^-?(0|[1-9][0-9]{0,30})(\.0*|\.[0-9]{1,30}[eE]\+?[0-9]{1,2}|[eE]\+[0-9]{1,2})$"


class Numbering(NamedTuple):
    labels: pa.Array
    edges: EdgeStream
    left: int | None


def as_ids(names: pa.Array) -> Names:
    """The names as numbers if that loses nothing, as it would for 007."""
    if pa.types.is_integer(names.type):
        least, most = (value or 0 for value in pc.min_max(names).as_py().values())
        if least >= 0 and most <= MOST_NODES:
            return names.cast(pa.int32()).to_numpy()
    elif pc.all(pc.match_substring_regex(names, r"^(0|[1-9][0-9]{0,9})$")).as_py():
        return as_ids(names.cast(pa.int64()))
    return names.cast(pa.large_string())


def check_declared(nodes: int, edges: int) -> None:
    if nodes > min(2 * edges + MOST_ISOLATED, MOST_NODES):
        raise DatasetError(
            f"declares {nodes:,} nodes for {edges:,} edges, and at most {MOST_ISOLATED:,} may be "
            "isolated; correct its header."
        )


def joined_sides(left: pa.Array, right: pa.Array, *, marked: bool = False) -> pa.Array:
    """The names of two sides, each after its side if they are to be `marked`, or share one."""
    left, right = _text(left), _text(right)
    if marked or pc.any(pc.is_in(left, right)).as_py():
        left, right = _marked("left:", left), _marked("right:", right)
    return pa.concat_arrays([left, right])


class EdgeLog:
    """Edges as they are read. If there are two sides, each has its own names."""

    def __init__(
        self, scratch: Scratch | None, *, two_sided: bool = False, by_value: bool = False
    ) -> None:
        """With `by_value`, ids that are all whole numbers are the same however they are written."""
        columns = (1, 1) if two_sided else (2,)
        self._sides = [_Side(count, scratch, by_value) for count in columns]
        self._weights = WeightSpool(scratch)
        self._scratch, self.count = scratch, 0

    @property
    def weighted(self) -> bool:
        return self._weights.constant != 1

    @property
    def respelled(self) -> tuple[str, str] | None:
        """Once the nodes are numbered: an id that was written as a float, and its name."""
        return next((side.respelled for side in self._sides if side.respelled), None)

    @property
    def largest(self) -> int | None:
        """The largest name, if all are whole numbers."""
        if any(side.names is not None for side in self._sides):
            return None
        return max(side.largest for side in self._sides)

    def add(self, sources: Names, targets: Names, weights: Weights | None) -> None:
        if not len(sources):
            return
        if len(self._sides) == 1:
            self._sides[0].add([sources, targets])
        else:
            self._sides[0].add([sources])
            self._sides[1].add([targets])
        self._weights.append(1.0 if weights is None else weights, len(sources))
        self.count += len(sources)

    def declare(self, names: Names) -> None:
        """Keep these nodes, even if no edge names them."""
        if len(names):
            self._sides[0].declared.append(names)

    def number(self, declared: tuple[range, ...] = (), *, marked: bool = True) -> Numbering:
        """Number the nodes, with those `declared` for each side.

        Two sides become left:NAME and right:NAME if they are to be `marked`, or share a name.
        """
        check_declared(sum(map(len, declared)), self.count)
        if self._scratch:
            self._scratch.report("Numbering nodes")
        ranges = declared or (range(0),) * len(self._sides)
        sides = [side.number(ids) for side, ids in zip(self._sides, ranges, strict=True)]
        labels, left = sides[0][0], None
        if len(sides) == 2:
            labels, left = joined_sides(labels, sides[1][0], marked=marked), len(labels)
        spools = self._sides[0].columns[0], self._sides[-1].columns[-1]
        weighted = self.weighted

        def piece(span: slice) -> Edges:
            sources, targets = sides[0][1](spools[0].read(span)), sides[-1][1](spools[1].read(span))
            weights = self._weights.read(span) if weighted else None
            return Edges(sources, targets + left if left else targets, weights)

        def release() -> None:
            for spool in (*spools, self._weights):
                spool.close()

        pieces = [partial(piece, span) for span in spans(self.count, piece_length() // 2)]
        edges = EdgeStream(len(labels), self.count, weighted, pieces, release)
        return Numbering(labels, edges, left)


class _Side:
    """One set of nodes, and the columns of ends that name them.

    The columns hold the names themselves while all are numbers, and else places in `names`.
    """

    def __init__(self, columns: int, scratch: Scratch | None, by_value: bool) -> None:
        self._scratch, self._by_value = scratch, by_value
        self.declared: list[Names] = []
        self.respelled: tuple[str, str] | None = None
        self.columns = [Spool(np.int32, scratch) for _ in range(columns)]
        self.largest = -1
        self.names: pa.Array | None = None
        self._waiting: list[pa.Array] = []
        self._waiting_count = 0

    def add(self, ends: list[Names]) -> None:
        if self.names is None and all(isinstance(end, np.ndarray) for end in ends):
            for column, end in zip(self.columns, ends, strict=True):
                column.append(end)
                self.largest = max(self.largest, int(end.max()))
            return
        known = self._by_name()
        self._waiting += map(_text, ends)
        self._waiting_count += len(ends) * len(ends[0])
        # Each look-up hashes the known names again, which so many new ones pay for.
        if self._waiting_count >= max(len(known), piece_length()):
            self._look_up()

    def number(self, declared: range) -> tuple[pa.Array, Callable[[Ids], Ids]]:
        """The sorted labels, and what turns the columns' entries into positions among them."""
        if all(isinstance(names, np.ndarray) for names in self.declared):
            self.largest = max([self.largest, *(int(names.max()) for names in self.declared)])
        else:
            self._by_name()
        size, count = max(self.largest + 1, declared.stop), len(self.columns[0])
        if self.names is None and size <= max(min(8 * count + 2**20, 2**28), count, declared.stop):
            return self._number_by_table(size, declared)
        self._by_name()
        counted = np.arange(declared.start, declared.stop, dtype=np.int32)
        written = self._look_up(*map(_text, (counted, *self.declared)))
        names, places = written, None
        if self._by_value and (whole := _by_value(written)) is not None:
            at = pc.index(pc.not_equal(whole, written), True).as_py()
            self.respelled = written[at].as_py(), whole[at].as_py()
            encoded = pc.dictionary_encode(whole)
            names, places = encoded.dictionary, encoded.indices.to_numpy()
        keys = {"name": names}
        if pc.all(pc.ascii_is_decimal(names)).as_py():
            keys = {"digits": pc.binary_length(names), **keys}
        order = pc.sort_indices(pa.table(keys), [(key, "ascending") for key in keys]).to_numpy()
        ranks = np.empty(len(order), np.int32)
        ranks[order] = np.arange(len(order), dtype=np.int32)
        return names.take(order), (ranks if places is None else ranks[places]).take

    def _number_by_table(self, size: int, declared: range) -> tuple[pa.Array, Callable[[Ids], Ids]]:
        seen = np.zeros(size, np.bool_)
        seen[declared.start : declared.stop] = True
        for names in self.declared:
            seen[names] = True

        def mark(span: slice) -> None:
            for column in self.columns:
                _mark(column.read(span), seen)

        list(in_order(mark, spans(len(self.columns[0]), min(piece_length(), 2**18))))
        ids = np.flatnonzero(seen)
        if len(ids) and ids[-1] - ids[0] == len(ids) - 1:
            first = int(ids[0])
            return pa.array(ids), lambda ends: ends - first if first else ends
        ranks = np.cumsum(seen, dtype=np.int32)
        ranks -= 1
        return pa.array(ids), ranks.take

    def _by_name(self) -> pa.Array:
        """Go over to names, if the columns still hold numbers."""
        if self.names is None:
            self.names = pa.array([], pa.large_string())
            numbers, self.columns = (
                self.columns,
                [Spool(np.int32, self._scratch) for _ in self.columns],
            )
            for span in spans(len(numbers[0]), piece_length() // 2):
                self.add([column.read(span) for column in numbers])
        return self.names

    def _look_up(self, *others: pa.Array) -> pa.Array:
        """Write out the ends that are waiting, and learn their names and any others."""
        known = self._by_name()
        encoded = pc.dictionary_encode(pa.concat_arrays([known, *self._waiting, *others]))
        places, start = encoded.indices.to_numpy(), len(known)
        for index, end in enumerate(self._waiting):
            self.columns[index % len(self.columns)].append(places[start : start + len(end)])
            start += len(end)
        self.names, self._waiting, self._waiting_count = encoded.dictionary, [], 0
        return self.names


@kernel
def _mark(ids: Ids, seen: NDArray[np.bool_]) -> None:
    """Writing only what is new keeps threads from fighting over the hubs' cache lines."""
    for node in ids:
        if not seen[node]:
            seen[node] = True


def _by_value(names: pa.Array) -> pa.Array | None:
    """The names in digits, if all are whole numbers and some were written as floats."""
    floats = pc.invert(pc.ascii_is_decimal(pc.utf8_ltrim(names, "-")))
    written = names.filter(floats)
    if not len(written) or not pc.all(pc.match_substring_regex(written, _FLOAT)).as_py():
        return None
    digits = pc.replace_substring_regex(written, r"\.0*$", "")
    if (scaled := pc.match_substring_regex(written, "[eE]")).true_count:
        values = [Decimal(name) for name in written.filter(scaled).to_pylist()]
        if any(value != value.to_integral_value() for value in values):
            return None
        whole = pa.array([str(int(value)) for value in values], names.type)
        digits = pc.replace_with_mask(digits, scaled, whole)
    return pc.replace_with_mask(names, floats, digits)


def _text(names: Names) -> pa.Array:
    return (pa.array(names) if isinstance(names, np.ndarray) else names).cast(pa.large_string())


def _marked(mark: str, names: pa.Array) -> pa.Array:
    return pc.utf8_replace_slice(_text(names), 0, 0, mark)
