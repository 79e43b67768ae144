"""The lines of an edge list, checked and logged block by block, however many there are."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wolfepack_datasets.build.labels import EdgeLog, Names, as_ids, check_declared
from wolfepack_datasets.errors import DatasetError, at_line, counted
from wolfepack_datasets.readers.text.decoding import Text
from wolfepack_datasets.readers.text.header import Header
from wolfepack_datasets.readers.text.layout import DIRECTIONS, Layout
from wolfepack_datasets.readers.text.numbers import weights_reader, whole_numbers
from wolfepack_datasets.readers.text.rows import Rows, comment_notice, split_rows
from wolfepack_datasets.readers.text.scanner import Scanned, scan
from wolfepack_datasets.store.cache import Scratch
from wolfepack_datasets.store.compression import disk_needed
from wolfepack_datasets.store.pieces import in_order


class EdgeLines:
    def __init__(self, layout: Layout, header: Header, scratch: Scratch) -> None:
        self._layout, self._header, self._scratch = layout, header, scratch
        self._numbers = weights_reader(layout.dialect.separator)
        self._comments, self._first_comment = 0, 0
        self.log = EdgeLog(scratch, two_sided=header.bipartite)
        self.directions: dict[str, int] = {}
        """The first line on which Gephi's column gives each direction."""
        if header.ids:
            check_declared(sum(map(len, header.ids)), header.edges[0])

    def read(self, text: Text, directed: bool | None) -> None:
        layout = self._layout
        width = max(len(layout.dialect.fields(layout.first.text)), layout.widths.start)
        self.add(text.head[layout.first.offset :], layout.first.number)
        line = text.head.count(b"\n") + 1
        for block, scanned in in_order(lambda raw: (raw, scan(raw, layout, width)), text.rest):
            self._expect(text.content.fraction, directed)
            if scanned and self._needs_no_second_look(scanned):
                self.log.add(*scanned.edges)
                line += scanned.lines
            else:
                self.add(clean := text.clean(block, line), line)
                line += clean.count(b"\n")
            self._scratch.report("Reading edges", text.content.fraction)

    def add(self, text: bytes, line: int) -> None:
        """The general path, for clean text that starts on this line."""
        layout, columns = self._layout, self._layout.columns
        width = layout.widths.start if len(layout.widths) == 1 else None
        rows = split_rows(text, line, layout.dialect, width)
        if len(rows.comments):
            self._comments += len(rows.comments)
            self._first_comment = self._first_comment or int(rows.comments[0])
        if not len(rows):
            return
        self._check_widths(rows)
        sources, targets = rows.column(columns.source), rows.column(columns.target)
        if layout.headings:
            self._check_not_header(rows, sources, targets, layout.headings)
        if layout.direction is not None:
            self._note_directions(rows, layout.direction)
        weights = None
        if columns.weight is not None:
            weights = self._numbers.read(
                rows.column(columns.weight),
                lambda row: (int(rows.lines[row]), "the weight"),
            )
        self.log.add(self._ends(rows, sources, 0), self._ends(rows, targets, -1), weights)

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
        return (comment_notice(self._comments, self._first_comment),) if self._comments else ()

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
        if not self._scratch.used:
            edges, weighted = self.log.count / fraction, self.log.weighted
            self._scratch.expect(disk_needed(edges, weighted, both_ways=not directed))

    def _ends(self, rows: Rows, names: pa.Array, side: int) -> Names:
        if not self._header.ids:
            return as_ids(names)
        allowed = self._header.ids[side]
        problem = (
            f"names the node {{}}, but line {self._header.line} declares {len(allowed):,} nodes, "
            "numbered from 1; correct one of them."
        )
        return whole_numbers(names, allowed, lambda row: int(rows.lines[row]), problem)

    def _check_widths(self, rows: Rows) -> None:
        layout, widths = self._layout, rows.widths()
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
        source, target = (headings[column] for column in self._layout.columns[:2])
        again = pc.and_(pc.equal(sources, source), pc.equal(targets, target))
        if (row := pc.index(again, True).as_py()) >= 0:
            raise rows.error(row, "repeats the header, as when files are joined; remove it.")

    def _note_directions(self, rows: Rows, column: int) -> None:
        words = pc.utf8_lower(rows.column(column))
        for word in pc.unique(words).to_pylist():
            row = pc.index(words, word).as_py()
            if word not in DIRECTIONS:
                raise rows.error(row, f"the type is {word[:40]!r}; write Directed or Undirected.")
            self.directions.setdefault(word, int(rows.lines[row]))

    def direction(self) -> bool | None:
        """What the file says."""
        if len(self.directions) > 1:
            raise mixed_directions(max(self.directions.values()))
        return "directed" in self.directions if self.directions else self._header.directed


def mixed_directions(line: int) -> DatasetError:
    return at_line(
        line,
        "mixes directed and undirected edges; pass --directed or --undirected to read all one way.",
    )
