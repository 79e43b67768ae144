"""Matrix Market. A graph's entries stream like any edge list; a matrix is read whole."""

import re
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from wolfepack_datasets.build.direction import with_direction
from wolfepack_datasets.build.edges import assemble, described
from wolfepack_datasets.build.labels import check_declared
from wolfepack_datasets.errors import DatasetError, at_line
from wolfepack_datasets.graph import Graph
from wolfepack_datasets.matrix import Matrix
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers.tables.edge_rows import EdgeRows
from wolfepack_datasets.readers.tables.headings import Columns
from wolfepack_datasets.readers.tables.layout import Layout
from wolfepack_datasets.readers.tables.table import TextTable
from wolfepack_datasets.readers.text.dialect import Line, Top
from wolfepack_datasets.readers.text.header import Header
from wolfepack_datasets.readers.text.numbers import Numbers, whole_numbers
from wolfepack_datasets.readers.text.rows import Rows, split_rows
from wolfepack_datasets.store.cache import Scratch
from wolfepack_datasets.store.compression import is_symmetric

BANNER = r"\s*%+\s*MatrixMarket"
_KIND = re.compile(
    rf"{BANNER}\s+matrix\s+(coordinate|array)\s+(real|double|integer|unsigned-integer|pattern)"
    r"\s+(general|symmetric|skew-symmetric)$",
    re.IGNORECASE,
)
_NOT_WHOLE = "is not a whole Matrix Market file"


@dataclass(frozen=True)
class Banner:
    """What the first lines say."""

    dense: bool
    pattern: bool
    symmetry: str
    shape: tuple[int, int]
    entries: int
    sizes: Line
    first: Line | None
    """The first line of entries."""

    @property
    def lists_edges(self) -> bool:
        square = self.shape[0] == self.shape[1]
        return square and not self.dense and self.symmetry != "skew-symmetric" and self.entries > 0


def read_banner(top: Top) -> Banner:
    kind = _KIND.match(top.comments[0].text) if top.comments else None
    if not kind:
        raise at_line(
            top.comments[0].number if top.comments else 1,
            "does not announce a real matrix; write a banner like "
            "'%%MatrixMarket matrix coordinate real general'.",
        )
    layout, field, symmetry = (word.lower() for word in kind.groups())
    count = 2 if layout == "array" else 3
    listed, commented = _sizes(top.lines[0], count), _sizes(top.comments[-1], count)
    # Some copies comment the sizes out, and then the first line is an entry that they allow.
    hidden = commented and (not listed or _holds(commented, listed))
    sizes = commented if hidden else listed
    if not sizes:
        raise at_line(
            top.lines[0].number,
            f"{_NOT_WHOLE}, as it lacks the sizes; "
            "put the numbers of rows, columns and entries here.",
        )
    line = top.comments[-1] if hidden else top.lines[0]
    rows, columns = sizes[:2]
    if not min(rows, columns) or (symmetry != "general" and rows != columns):
        raise at_line(
            line.number, f"no {symmetry} matrix is {rows} by {columns}; correct the sizes."
        )
    stored = {"general": rows * columns, "symmetric": rows * (rows + 1) // 2}
    entries = sizes[2] if count == 3 else stored.get(symmetry, rows * (rows - 1) // 2)
    first = next(iter(top.lines[0 if hidden else 1 :]), None)
    return Banner(count == 2, field == "pattern", symmetry, (rows, columns), entries, line, first)


def read_market_graph(
    table: TextTable, banner: Banner, options: ReadOptions, scratch: Scratch
) -> Graph:
    """The nodes are numbered from 1. A general matrix is directed unless it is symmetric."""
    top = table.top
    if banner.first is None:
        raise _miscounted(banner, 0)
    width = 2 if banner.pattern else 3
    columns = Columns(0, 1, None if banner.pattern or options.unweighted else 2)
    layout = Layout(top.dialect, columns, banner.first, banner.first, range(width, width + 1))
    ids = (range(1, banner.shape[0] + 1),)
    header = Header(line=banner.sizes.number, edges=(banner.entries,), ids=ids)
    if banner.pattern and len(top.rows[-1]) > 2:
        raise at_line(
            top.lines[-1].number, "has a value, though the banner says pattern; make that say real."
        )
    lines = EdgeRows(layout, header, options, scratch)
    general = banner.symmetry == "general"
    lines.read(table, general)
    notices = lines.finish()
    labels, edges, _ = lines.log.number(ids)
    directed = general and (
        not is_symmetric(edges, scratch) if options.directed is None else options.directed
    )
    graph = assemble(labels, edges, scratch, directed=directed)
    graph = described(graph, "Matrix Market", layout.weight_column, *notices)
    return with_direction(graph, options.directed)


def read_market_matrix(table: TextTable, banner: Banner) -> Matrix:
    whole, top = table.whole, table.top
    start = banner.first or Line(0, len(whole), "")
    rows = split_rows(whole[start.offset :], start.number, top.dialect)
    width = 1 if banner.dense else 2 if banner.pattern else 3
    if (odd := np.flatnonzero(rows.widths() != width)).size:
        raise rows.error(odd[0], f"{_NOT_WHOLE}; give each entry {width} fields.")
    if len(rows) != banner.entries:
        raise _miscounted(banner, len(rows))
    check_declared(max(banner.shape), len(rows))
    values = np.ones(len(rows))
    if banner.dense or not banner.pattern:
        numbers = Numbers()
        values = numbers.read(rows.column(width - 1), lambda row: (rows.lines[row], "the value"))
        numbers.finish()
    matrix = sparse.coo_array((values, _places(rows, banner)), shape=banner.shape).tocsr()
    if banner.symmetry != "general":
        # A copy that lists both triangles needs no mirror.
        sign = 1 if banner.symmetry == "symmetric" else -1
        beside = matrix - sparse.diags_array(matrix.diagonal())
        matrix = matrix if (beside != sign * beside.T).nnz == 0 else matrix + sign * beside.T
    return replace(Matrix.of(matrix.toarray() if banner.dense else matrix), first=1)


def _places(rows: Rows, banner: Banner) -> tuple[np.ndarray, ...]:
    """Each entry's row and column. An array lists its columns, or their lower parts, in turn."""
    if banner.dense and banner.symmetry == "general":
        return np.unravel_index(np.arange(len(rows)), banner.shape, order="F")
    if banner.dense:
        return np.triu_indices(banner.shape[0], int(banner.symmetry != "symmetric"))[::-1]
    problem = f"the index {{}} is outside the sizes on line {banner.sizes.number}; correct one."
    return tuple(
        whole_numbers(rows.column(axis), range(1, size + 1), rows.lines.item, problem) - 1
        for axis, size in enumerate(banner.shape)
    )


def _sizes(line: Line, count: int) -> list[int] | None:
    fields = re.split(r"[\s,;]+", line.text.strip("% \t,;"))
    sound = len(fields) == count and all(re.fullmatch("[0-9]{1,18}", field) for field in fields)
    return list(map(int, fields)) if sound else None


def _holds(sizes: list[int], first: list[int]) -> bool:
    """Whether `first` can be an entry within `sizes`. If it is not, the count will not agree."""
    return first[0] <= sizes[0] and first[1] <= sizes[1] and first[:2] != sizes[:2]


def _miscounted(banner: Banner, count: int) -> DatasetError:
    return at_line(
        banner.sizes.number,
        f"{_NOT_WHOLE}, as it declares {banner.entries:,} entries but lists {count:,}; "
        "get a whole copy, or correct that line.",
    )
