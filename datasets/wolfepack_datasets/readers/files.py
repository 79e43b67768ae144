"""The one way in for a file or a folder: read it, and keep a large graph in a store."""

import os
import stat
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from wolfepack_datasets.build.adjacency import from_matrix
from wolfepack_datasets.errors import DatasetError, naming
from wolfepack_datasets.graph import Graph
from wolfepack_datasets.matrix import Matrix
from wolfepack_datasets.options import AS_FOUND, ReadOptions
from wolfepack_datasets.readers.detection import TABLES, detect, open_table, unmarked_format
from wolfepack_datasets.readers.folders import data_files, partition_notices
from wolfepack_datasets.readers.formats import benchmarks, dimacs, market
from wolfepack_datasets.readers.formats.adjacency_lists import read_lists
from wolfepack_datasets.readers.formats.arrays import read_array
from wolfepack_datasets.readers.formats.gexf import parse_gexf
from wolfepack_datasets.readers.formats.gml import parse_gml
from wolfepack_datasets.readers.formats.graphml import parse_graphml
from wolfepack_datasets.readers.formats.metis import read_metis
from wolfepack_datasets.readers.formats.network import Network
from wolfepack_datasets.readers.formats.node_link import parse_json
from wolfepack_datasets.readers.formats.pajek import parse_pajek
from wolfepack_datasets.readers.packing import Content, open_content
from wolfepack_datasets.readers.parts import Parts
from wolfepack_datasets.readers.tables.arrays import array_as_matrix, array_as_table
from wolfepack_datasets.readers.tables.edges import read_edges
from wolfepack_datasets.readers.tables.kinds import Wanted, decide
from wolfepack_datasets.readers.tables.layout import find_layout
from wolfepack_datasets.readers.tables.matrices import Cells
from wolfepack_datasets.readers.tables.table import Table, TextTable
from wolfepack_datasets.readers.text.decoding import Text
from wolfepack_datasets.readers.text.header import parse_header
from wolfepack_datasets.store.cache import Scratch
from wolfepack_datasets.store.index import recall, remembered

_ANY_FILE = ("encoding", "format", "member", "weight")
_NETWORKS: dict[str, Callable[[bytes, ReadOptions], Network]] = {
    "pajek": lambda text, _: parse_pajek(text.decode()),
    "gml": lambda text, _: parse_gml(text.decode()),
    "graphml": lambda text, _: parse_graphml(text),
    "gexf": lambda text, _: parse_gexf(text),
    "json": parse_json,
}


def read_graph(path: Path, options: ReadOptions = AS_FOUND) -> Graph:
    data = read_file(path, options, "graph")
    with naming(path):
        return data if isinstance(data, Graph) else from_matrix(data, options)


def read_matrix(path: Path, options: ReadOptions = AS_FOUND, *, gaps: bool = False) -> Matrix:
    """With `gaps`, a blank cell in a row that has a name is NaN."""
    matrix = _File(path, options, "numbers", gaps).read()
    if isinstance(matrix, Graph):
        raise DatasetError(f"{path} holds a graph, not a matrix; give a table or an array.")
    return matrix


def read_table(path: Path, options: ReadOptions) -> Cells:
    """A table of text, such as one of groups."""
    with _first_part(path, options) as (content, parts):
        return parts.cells(open_table(content, detect(content, options), options))


def read_file(path: Path, options: ReadOptions, wanted: Wanted) -> Graph | Matrix:
    """What the file holds. `wanted` settles what it leaves open, but converts nothing."""
    return _File(path, options, wanted).read()


@contextmanager
def _first_part(path: Path, options: ReadOptions) -> Iterator[tuple[Content, Parts]]:
    """The file, or a folder's model part."""
    with naming(path):
        files = data_files(path, options.member)
        is_folder = files != [path]
        parts = Parts(files, options, partition_notices(path, files) if is_folder else ())
        with open_content(parts.model, None if is_folder else options.member) as content:
            try:
                yield content, parts
            except DatasetError as error:
                if not is_folder or error.file:
                    raise
                with naming(parts.model.name):
                    raise


class _File:
    def __init__(
        self, path: Path, options: ReadOptions, wanted: Wanted, gaps: bool = False
    ) -> None:
        self._path, self._options, self._wanted, self._gaps = path, options, wanted, gaps
        self._source, self._version = os.path.realpath(path), _version(path)
        self._details = self._version, options.given()
        self._touched = _touched(path)

    def read(self) -> Graph | Matrix:
        may_be_graph = self._wanted in ("graph", "either")
        if may_be_graph and (stored := recall(self._source, self._details, self._touched)):
            return stored
        with _first_part(self._path, self._options) as (content, parts):
            found = detect(content, self._options)
            format = found.format
            if format in TABLES:
                table = open_table(content, found, self._options)
                plain = format is None and self._options == AS_FOUND and not parts.others
                if not (plain and unmarked_format(table)):
                    return self._table(table, format, parts)
                format = "pmedian"
            if parts.others:
                raise DatasetError(
                    "holds several files that are not tables; name one with member=.",
                    option="member",
                )
            if found.text is None:
                return self._array(content, format, parts)
            return self._text(found.text, format)

    def _table(self, table: Table, format: str | None, parts: Parts) -> Graph | Matrix:
        options, wanted = self._options, self._wanted
        parts.compare(table)
        if parts.others and wanted in ("graph", "either") and options.format is None:
            # One part of an edge list may happen to be square.
            format = "edges"
        kind = decide(
            table, replace(options, format=format) if options.format is None else options, wanted
        )
        data = self._as_kind(table, kind.name, parts)
        return replace(data, notices=(*kind.notices, *parts.notices, *data.notices))

    def _as_kind(self, table: Table, kind: str, parts: Parts) -> Graph | Matrix:
        options = self._options
        if kind == "matrix":
            return parts.matrix(table, gaps=self._gaps)
        if kind == "edges":
            layout = find_layout(table.top, parse_header(table.top.comments), options)
            is_plain = not (table.notices or layout.notices) and layout.direction is None
            return self._kept(
                partial(read_edges, table, options, parts=parts.openers(table)), is_plain
            )
        if not isinstance(table, TextTable) or parts.others:
            raise DatasetError("Adjacency lists are read from one text file; save them so.")
        return self._kept(partial(read_lists, table, options))

    def _array(self, content: Content, format: str | None, parts: Parts) -> Graph | Matrix:
        options = self._options
        if format == "matlab":
            from wolfepack_datasets.readers.formats.matlab import read_matlab

            array = read_matlab(content, options.member)
        else:
            array = read_array(content, options.member)
        dense = isinstance(array, np.ndarray)
        if dense and (table := array_as_table(array, options, self._wanted, is_file=True)):
            return self._table(table, None if array.dtype.names else "edges", parts)
        return array_as_matrix(array, options, self._wanted)

    def _text(self, text: Text, format: str | None) -> Graph | Matrix:
        options, wanted = self._options, self._wanted
        if format in _NETWORKS:
            options.allow(
                "This format", *_ANY_FILE, "decimal", *["source", "target"] * (format == "json")
            )
            parse = _NETWORKS[format]
            return self._kept(
                lambda scratch: parse(text.whole(), options).graph(options, scratch, *text.notices)
            )
        if options.columns:
            option = min(options.columns)
            raise DatasetError(f"has no columns to choose; leave out {option}=.", option=option)
        more = {"market": ("bipartite", "decimal"), "sif": ("bipartite", "comments")}
        options.allow("This format", *_ANY_FILE, *more.get(format or "", ()))
        if format == "dimacs":
            return self._kept(partial(dimacs.read_dimacs, text, options))
        if format == "gset":
            return benchmarks.parse_gset(text.whole(), options)
        if format == "boxqp":
            return benchmarks.parse_boxqp(text.whole())
        if format == "orlib":
            return benchmarks.parse_set_cover(text.whole())
        if format == "pmedian" and wanted == "graph":
            return benchmarks.parse_pmedian_graph(text.whole())[0]
        if format == "pmedian":
            return benchmarks.parse_pmedian(text.whole())
        table = TextTable(text, options if format == "sif" else replace(options, comments=True))
        if format == "sif":
            return self._kept(partial(read_lists, table, options, relations=True))
        if format == "metis":
            return self._kept(partial(read_metis, text, table.top, options))
        banner = market.read_banner(table.top)
        streams = wanted == "graph" or (wanted == "either" and not text.is_short)
        if banner.lists_edges and streams and not options.bipartite:
            return self._kept(partial(market.read_market_graph, table, banner, options))
        return replace(market.read_market_matrix(table, banner), notices=text.notices)

    def _kept(self, build: Callable[[Scratch], Graph], is_plain: bool = True) -> Graph:
        """The graph from its store, or else built.

        A store of the first release will do if the file `is_plain`, and so has only one reading.
        """
        options = self._options
        if (
            is_plain
            and options.in_repr
            and (earlier := recall(self._source, (self._version, options), self._touched))
        ):
            return earlier
        return remembered(self._source, self._details, build, self._touched)


def _version(path: Path) -> object:
    """What changes when the file or the folder does. What comes through a pipe is new each time."""
    with suppress(OSError, ValueError):
        status = path.stat()
        if stat.S_ISREG(status.st_mode):
            return status.st_size, status.st_mtime_ns
        if stat.S_ISDIR(status.st_mode):
            return [(str(part.relative_to(path)), _version(part)) for part in data_files(path)]
    return uuid.uuid4()


def _touched(path: Path) -> int | None:
    """When the file, or any of the folder's parts, last changed in any way, in nanoseconds."""
    with suppress(OSError, ValueError):
        return max(part.stat().st_ctime_ns for part in data_files(path))
    return None
