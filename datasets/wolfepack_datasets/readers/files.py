"""The one way in for a file: tell its format, read it, and keep a large graph in a store."""

import os
import re
import stat
import uuid
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal

from wolfepack_datasets.build.objects import from_object
from wolfepack_datasets.errors import DatasetError, naming
from wolfepack_datasets.graph import Graph
from wolfepack_datasets.matrix import Matrix
from wolfepack_datasets.options import AS_FOUND, ReadOptions
from wolfepack_datasets.readers.formats import benchmarks, dimacs, market
from wolfepack_datasets.readers.formats.arrays import read_array
from wolfepack_datasets.readers.formats.gml import parse_gml
from wolfepack_datasets.readers.formats.graphml import parse_graphml
from wolfepack_datasets.readers.formats.metis import read_metis
from wolfepack_datasets.readers.formats.pajek import parse_pajek
from wolfepack_datasets.readers.packing import Content, is_numpy, open_content
from wolfepack_datasets.readers.text import matrices
from wolfepack_datasets.readers.text.decoding import Text
from wolfepack_datasets.readers.text.dialect import Top, read_top
from wolfepack_datasets.readers.text.edge_list import read_edge_list
from wolfepack_datasets.store.cache import Scratch
from wolfepack_datasets.store.index import recall, remembered

Wanted = Literal["graph", "either", "matrix", "numbers"]
"""Where a matrix is wanted a graph will do, but not where numbers are."""

FORMATS = (
    "edges",
    "matrix",
    "market",
    "metis",
    "pajek",
    "gml",
    "graphml",
    "parquet",
    "numpy",
    "dimacs",
    "gset",
    "boxqp",
    "pmedian",
    "orlib",
)

_NETWORKS = ("pajek", "gml", "graphml")
_COMMENTS = r"(?:\s|[%#][^\n]*\n)*+"
_STARTS = {
    "market": market.BANNER,
    "dimacs": dimacs.START,
    "pajek": rf"{_COMMENTS}\*(vertices|network)\b",
    "gml": rf'{_COMMENTS}(?:[a-z]\w*\s+(?:"[^"]*"|[\d.]+){_COMMENTS})*+graph\s*\[',
    "graphml": r"\s*<[\s\S]*?(?<=[<:])graphml[\s>]",
}
_SUFFIXES = {
    "numpy": {".npy", ".npz"},
    "parquet": {".parquet"},
    "metis": {".graph", ".metis"},
    "gml": {".gml"},
    "graphml": {".graphml"},
}
_IMPOSTORS = {
    r"version https://git-lfs": "is a Git LFS pointer, not the data; run `git lfs pull`.",
    r"\s*<(!doctype\s+html|html|head|body|title|h1|script|meta)\b"
    r"|(error:? )?[45]\d\d:? (not found|forbidden|unauthorized|bad |internal|service|too many)"
    r"|(not found|access denied|forbidden)\s*$": (
        "is a web page, not an edge list or other data; download the file itself again."
    ),
    r"\s*<[?!]?\w+(\s+[\w:]+=|>\s*<)|\s*(\{\s*\"|\[\s*[\[{])": (
        "is XML or JSON, not an edge list or other format that is read; save it as CSV or GraphML."
    ),
}


def read_graph(path: Path, options: ReadOptions = AS_FOUND) -> Graph:
    graph = read_file(path, options, "graph")
    with naming(path):
        return graph if isinstance(graph, Graph) else as_graph(graph, options)


def read_matrix(path: Path, options: ReadOptions = AS_FOUND) -> Matrix:
    matrix = read_file(path, options, "numbers")
    if isinstance(matrix, Graph):
        raise DatasetError(f"{path} holds a graph, not a matrix; give .npy, .npz, .mtx or CSV.")
    return matrix


def as_graph(matrix: Matrix, options: ReadOptions) -> Graph:
    return from_object(matrix, replace(options, encoding=None, format=None, member=None))


def read_file(path: Path, options: ReadOptions, wanted: Wanted) -> Graph | Matrix:
    """What the file holds. `wanted` settles what it leaves open, but converts nothing."""
    if options.format not in (None, *FORMATS):
        raise DatasetError(
            f"There is no format {options.format!r}; choose from {', '.join(FORMATS)}."
        )
    source, details = os.path.realpath(path), (_version(path), options)
    if wanted in ("graph", "either") and (stored := recall(source, details)):
        return stored
    with naming(path), open_content(path, options.member) as content:
        text, format = _open(content, options)
        if format == "numpy":
            return read_array(content)
        if text and format == "dimacs":
            return remembered(source, details, partial(dimacs.read_dimacs, text, options))
        if text and format == "gset":
            return benchmarks.parse_gset(text.whole(), options)
        if text and format == "boxqp":
            return benchmarks.parse_boxqp(text.whole())
        if text and format == "orlib":
            return benchmarks.parse_set_cover(text.whole())
        if text and format == "pmedian":
            if wanted == "graph":
                return benchmarks.parse_pmedian_graph(text.whole())[0]
            return benchmarks.parse_pmedian(text.whole())
        top = read_top(text.head) if text and format not in _NETWORKS else None
        if text and top and (matrix := _as_matrix(text, top, format, options, wanted)):
            return replace(matrix, notices=text.notices + matrix.notices)
        return remembered(source, details, partial(_as_graph, content, text, top, format, options))


def _version(path: Path) -> object:
    """What changes when the file does. What comes through a pipe is new each time."""
    with suppress(OSError, ValueError):
        if stat.S_ISREG((status := path.stat()).st_mode):
            return status.st_size, status.st_mtime_ns
    return uuid.uuid4()


def _open(content: Content, options: ReadOptions) -> tuple[Text | None, str | None]:
    """The text unless the format is binary, and the format unless it is some table."""
    if is_numpy(content.start) or content.start.startswith(b"PAR1\x15"):
        return None, "numpy" if is_numpy(content.start) else "parquet"
    named = options.format or next(
        (name for name, suffixes in _SUFFIXES.items() if content.suffix in suffixes), None
    )
    if named in ("numpy", "parquet") and not content.start.isascii():
        return None, named
    text = Text(content, options.encoding)
    start = text.start.decode()
    found = next((name for name, sign in _STARTS.items() if re.match(sign, start, re.I)), None)
    for sign, problem in _IMPOSTORS.items():
        if not (found or options.format) and re.match(sign, start, re.IGNORECASE):
            raise DatasetError(problem)
    format = options.format or found or named
    if format in ("numpy", "parquet"):
        kind = "NumPy or SciPy" if format == "numpy" else "Parquet"
        raise DatasetError(f"is not a whole {kind} file; get a whole copy.")
    return text, format


def _as_matrix(
    text: Text, top: Top, format: str | None, options: ReadOptions, wanted: Wanted
) -> Matrix | None:
    if format == "market":
        banner = market.read_banner(top)
        as_edges = banner.lists_edges and (
            wanted == "graph" or (wanted == "either" and not text.is_short)
        )
        return None if as_edges else market.read_market_matrix(text, top, banner)
    if format == "matrix" or (format is None and wanted == "numbers"):
        return matrices.read_numbers(text.whole(), top)
    if format or options.columns or options.header is not None:
        return None
    if wanted == "matrix" and matrices.is_table_of_numbers(top):
        return matrices.read_numbers(text.whole(), top)
    if not matrices.is_adjacency(text, top):
        return None
    matrix = matrices.read_numbers(text.whole(), top)
    notice = "Read the square table as a matrix; if it lists edges, read FILE:format=edges."
    return replace(matrix, notices=(notice, *matrix.notices))


def _as_graph(
    content: Content,
    text: Text | None,
    top: Top | None,
    format: str | None,
    options: ReadOptions,
    scratch: Scratch,
) -> Graph:
    if text is None:
        from wolfepack_datasets.readers.formats.parquet import read_parquet

        return read_parquet(content, options, scratch)
    if top and format in (None, "edges"):
        return read_edge_list(text, top, options, scratch)
    chosen = options.columns.keys() - ({"weight"} if top is None else set())
    if chosen or options.header is not None:
        raise DatasetError(f"has no columns to choose; leave out {min(chosen, default='header')}=.")
    if top and format == "market":
        return market.read_market_graph(text, top, market.read_banner(top), options, scratch)
    if top:
        return read_metis(text, top, options, scratch)
    whole = text.whole()
    parse = parse_pajek if format == "pajek" else parse_gml
    network = parse_graphml(whole) if format == "graphml" else parse(whole.decode())
    return network.graph(options, scratch, *text.notices)
