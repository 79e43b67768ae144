"""The rows of an edge table, checked and logged batch by batch, however many there are."""

from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wolfepack_datasets.build.labels import EdgeLog, Names, as_ids, check_declared
from wolfepack_datasets.errors import DatasetError, at_line, counted
from wolfepack_datasets.graph import Weights, unusable
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers.tables.headings import are_numbered, direction_of
from wolfepack_datasets.readers.tables.layout import Layout
from wolfepack_datasets.readers.tables.table import Table, TextTable
from wolfepack_datasets.readers.tables.typed import (
    BATCH,
    TypedRows,
    TypedTable,
    as_floats,
    as_text,
    converting,
    is_text,
)
from wolfepack_datasets.readers.text.decoding import Text
from wolfepack_datasets.readers.text.header import Header
from wolfepack_datasets.readers.text.numbers import Numbers, whole_numbers
from wolfepack_datasets.readers.text.rows import Rows, comment_notice, split_rows
from wolfepack_datasets.readers.text.scanner import Scanned, scan
from wolfepack_datasets.store.cache import Scratch
from wolfepack_datasets.store.compression import disk_needed
from wolfepack_datasets.store.pieces import in_order

_LEARNED_FROM, _WORTH_SCANNING = 2**13, 2**17
"""Bytes."""
_PARTS = ("a source", "a target", "a weight", "a direction")


class EdgeRows:
    """`layout` is that of the table being read. The parts of a folder each have their own."""

    def __init__(
        self, layout: Layout, header: Header, options: ReadOptions, scratch: Scratch | None
    ) -> None:
        self.layout, self._header, self._scratch = layout, header, scratch
        self._numbers = Numbers(layout.dialect.separator, options=options)
        self._comments, self._first_comment = 0, 0
        self._overruled = options.directed is not None
        self._notices: dict[str, None] = {}
        self.log = EdgeLog(
            scratch, two_sided=header.bipartite or layout.two_sided, by_value=options.ids != "text"
        )
        self._directions: set[bool] = set()
        if header.ids:
            check_declared(sum(map(len, header.ids)), header.edges[0])

    def read(self, table: Table, directed: bool | None) -> None:
        if isinstance(table, TextTable):
            self._read_text(table.text, directed)
        elif isinstance(table, TypedTable):
            self._read_typed(table)

    def add(self, text: bytes, line: int) -> None:
        """The general path, for clean text that starts on this line."""
        layout = self.layout
        width = layout.widths.start if len(layout.widths) == 1 else None
        rows = split_rows(text, line, layout.dialect, width)
        if len(rows.comments):
            self._comments += len(rows.comments)
            self._first_comment = self._first_comment or int(rows.comments[0])
        if not len(rows):
            return
        self._check_widths(rows)
        sources, targets = map(rows.column, layout.columns[:2])
        if layout.headings and not are_numbered(layout.headings):
            self._check_not_header(rows, sources, targets, layout.headings)
        self._log(rows, sources, targets)

    def _read_text(self, text: Text, directed: bool | None) -> None:
        layout = self.layout
        width = max(len(layout.dialect.fields(layout.first.text)), layout.widths.start)
        is_plain = not layout.dialect.attributes and layout.direction is None

        def scanned(block: bytes) -> tuple[bytes, Scanned | None]:
            separator = layout.dialect.separator
            return block, scan(block, separator, layout.columns, width) if is_plain else None

        start = layout.start or layout.first
        # The general path learns the style of the numbers, and a short file needs no other.
        cut = text.head.find(b"\n", start.offset + _LEARNED_FROM) + 1
        if (
            len(text.head) - start.offset < _WORTH_SCANNING
            or not cut
            or not (text.head.isascii() and b'"' not in text.head)
        ):
            cut = len(text.head)
        self.add(text.head[start.offset : cut], start.number)
        line = text.head.count(b"\n", 0, cut) + 1
        blocks = chain(filter(None, [text.head[cut:]]), text.rest)
        for block, found in in_order(scanned, blocks):
            self._expect(text.content.fraction, directed)
            if found and self._needs_no_second_look(found):
                self.log.add(*found.edges)
                line += found.lines
            else:
                self.add(clean := text.clean(block, line), line)
                line += clean.count(b"\n")
            self._report(text.content.fraction)

    def _read_typed(self, table: TypedTable) -> None:
        layout, done = self.layout, 0
        self._numbers.unit = "row"
        parts = zip((*layout.columns, layout.direction), _PARTS, strict=True)
        roles = {place: part for place, part in parts if place is not None}
        with converting():
            for batch in table.batches(list(roles), BATCH):
                rows = TypedRows(roles, batch, done)
                self._log(rows, *(self._exact(rows.column(end)) for end in layout.columns[:2]))
                done += len(rows)
                self._report(done / table.height)

    def _log(self, rows: Rows | TypedRows, sources: pa.Array, targets: pa.Array) -> None:
        if self.layout.direction is not None and not self._overruled:
            self._note_directions(rows, self.layout.direction)
        weight = self.layout.columns.weight
        weights = None if weight is None else self._weights(rows, rows.column(weight))
        self.log.add(self._ends(rows, sources, 0), self._ends(rows, targets, -1), weights)

    def _weights(self, rows: Rows | TypedRows, cells: pa.Array) -> Weights:
        if is_text(cells):
            return self._numbers.read(cells, lambda row: (int(rows.lines[row]), "the weight"))
        if (row := unusable(weights := as_floats(cells))) is not None:
            raise DatasetError(
                f"The weight in row {rows.lines[row]} is {weights[row]:g}; write a finite number."
            )
        return weights

    def _exact(self, ends: pa.Array) -> pa.Array:
        """Whole numbers or text. A float holds only so many digits of an id."""
        if pa.types.is_floating(ends.type):
            most = 2.0 ** {16: 11, 32: 24, 64: 53}[ends.type.bit_width]
            numbers = as_floats(ends)
            if np.abs(numbers).max(initial=0) > most:
                notice = (
                    "Some ids are too long for the floats that hold them, and may have lost their "
                    "last digits; store ids as integers or text."
                )
                self._notices[notice] = None
            elif np.all(numbers == np.round(numbers)):
                return pa.array(numbers.astype(np.int64))
        return ends if pa.types.is_integer(ends.type) else as_text(ends)

    def _report(self, fraction: float) -> None:
        if self._scratch:
            self._scratch.report("Reading edges", fraction)

    def finish(self) -> tuple[str, ...]:
        """Check what only the whole file shows, and give notices."""
        self._numbers.finish()
        header, count = self._header, self.log.count
        if header.edges and count not in header.edges:
            raise at_line(
                header.line,
                f"declares {header.edges[0]:,} edges but lists {count:,}; "
                "get a whole copy, or correct its header.",
            )
        # Where the nodes are numbered, a line that starts with # can only be a comment.
        doubtful = bool(self._comments) and not header.ids
        comments = [comment_notice(self._comments, self._first_comment)] * doubtful
        return (*comments, *self._numbers.notices, *self._notices)

    def _needs_no_second_look(self, scanned: Scanned) -> bool:
        """Whether the general path would neither refuse these edges nor learn from them."""
        if scanned.has_points and "." not in self._numbers.proven:
            return False
        ids = self._header.ids
        return not (ids and len(scanned.edges.sources)) or all(
            int(ends.min()) in allowed and int(ends.max()) in allowed
            for ends, allowed in zip(scanned.edges[:2], (ids[0], ids[-1]), strict=True)
        )

    def _expect(self, fraction: float, directed: bool | None) -> None:
        """Reckon the disk that the whole file will need, from the part read so far."""
        if self._scratch and not self._scratch.used:
            edges, weighted = self.log.count / fraction, self.log.weighted
            self._scratch.expect(disk_needed(edges, weighted, both_ways=not directed))

    def _ends(self, rows: Rows | TypedRows, names: pa.Array, side: int) -> Names:
        if not self._header.ids:
            return as_ids(names)
        allowed = self._header.ids[side]
        problem = (
            f"names the node {{}}, but line {self._header.line} declares {len(allowed):,} nodes, "
            "numbered from 1; correct one of them."
        )
        return whole_numbers(names, allowed, lambda row: int(rows.lines[row]), problem)

    def _check_widths(self, rows: Rows) -> None:
        layout, widths = self.layout, rows.widths()
        needed = max(column or 0 for column in (*layout.columns, layout.direction)) + 1
        short = (widths < needed) | (widths + rows.padding < layout.widths.start)
        wrong = np.flatnonzero(short | (widths >= max(layout.widths.stop, needed + 1)))
        if not wrong.size:
            return
        row = int(wrong[0])
        if not short[row]:
            raise rows.error(
                row,
                f"has more fields than line {layout.model.number}; put quotes round a name that "
                "holds the separator, and write numbers without it.",
            )
        parts = "two ends" if layout.columns.weight is None else "two ends and a weight"
        wanted = f"but an edge needs {needed}, for its {parts}"
        if widths[row] >= needed:
            wanted = f"where line {layout.model.number} has {layout.widths.start}"
        raise rows.error(
            row, f"has {counted(int(widths[row]), 'field')} {wanted}; complete it or remove it."
        )

    def _check_not_header(
        self, rows: Rows, sources: pa.Array, targets: pa.Array, headings: list[str]
    ) -> None:
        source, target = (headings[column] for column in self.layout.columns[:2])
        again = pc.and_(pc.equal(sources, source), pc.equal(targets, target))
        if (row := pc.index(again, True).as_py()) >= 0:
            raise rows.error(row, "repeats the header, as when files are joined; remove it.")

    def _note_directions(self, rows: Rows | TypedRows, column: int) -> None:
        words = rows.column(column).cast(pa.large_string())
        for word in pc.unique(words).to_pylist():
            row, directed = (
                pc.index(words, word).as_py(),
                direction_of(word, self.layout.name(column)),
            )
            if directed is None:
                raise rows.error(row, f"the type is {word[:40]!r}; write Directed or Undirected.")
            self._directions.add(directed)
            if len(self._directions) > 1:
                cure = "pass --directed or --undirected to read all one way."
                raise rows.error(row, f"mixes directed and undirected edges; {cure}", "directed")

    def direction(self) -> bool | None:
        """What the table says."""
        return next(iter(self._directions), self._header.directed)
