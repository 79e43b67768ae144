"""Telling a file's format from its first bytes and its name, and opening it if it is a table."""

import re
from typing import NamedTuple

from wolfepack_datasets.errors import DatasetError
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers.formats import benchmarks, dimacs, market
from wolfepack_datasets.readers.packing import Content, is_numpy
from wolfepack_datasets.readers.tables.table import Table, TextTable
from wolfepack_datasets.readers.text.decoding import Text
from wolfepack_datasets.readers.text.dialect import Dialect

TABLES = (None, "edges", "matrix", "adjlist", "excel", "parquet")
"""The formats that leave it to `decide` what their table is."""

_BINARY = {
    "numpy": "NumPy or SciPy file",
    "parquet": "Parquet file",
    "matlab": "MATLAB file",
    "excel": "workbook",
}
_COMMENTS = r"(?:\s|[%#][^\n]*\n)*+"
_STARTS = {
    "market": market.BANNER,
    "dimacs": dimacs.START,
    "pajek": rf"{_COMMENTS}\*(vertices|network)\b",
    "gml": rf'{_COMMENTS}(?:[a-z]\w*\s+(?:"[^"]*"|[\d.]+){_COMMENTS})*+graph\s*\[',
    "graphml": r"\s*<[\s\S]*?(?<=[<:])graphml[\s>]",
    "gexf": r"\s*<[\s\S]*?(?<=[<:])gexf[\s>]",
    "json": r'\s*(\{\s*"|\[\s*[\[{])',
}
_SUFFIXES = {
    "numpy": {".npy", ".npz"},
    "parquet": {".parquet"},
    "metis": {".graph", ".metis"},
    "gml": {".gml"},
    "graphml": {".graphml"},
    "gexf": {".gexf"},
    "adjlist": {".adjlist"},
    "sif": {".sif"},
}
_IMPOSTORS = {
    r"version https://git-lfs": "is a Git LFS pointer, not the data; run `git lfs pull`.",
    r"\s*<(!doctype\s+html|html|head|body|title|h1|script|meta)\b"
    r"|(error:? )?[45]\d\d:? (not found|forbidden|unauthorized|bad |internal|service|too many)"
    r"|(not found|access denied|forbidden)\s*$": (
        "is a web page, not an edge list or other data; download the file itself again."
    ),
    r"\s*<[?!]?\w+(\s+[\w:]+=|>\s*<)": (
        "is XML, but not in a format that is read; save it as CSV, GraphML or GEXF."
    ),
}


class Detected(NamedTuple):
    format: str | None
    """None for text that nothing marks, which is some table."""
    text: Text | None
    """None if the format is binary."""


def detect(content: Content, options: ReadOptions) -> Detected:
    marks = {
        "numpy": is_numpy(content.start),
        "parquet": content.start.startswith(b"PAR1\x15"),
        "matlab": content.start.startswith(b"MATLAB ") and content.start[126:128] in (b"IM", b"MI"),
        "excel": content.is_workbook,
    }
    if binary := next((name for name, marked in marks.items() if marked), None):
        return Detected(binary, None)
    named = options.format or next(
        (name for name, suffixes in _SUFFIXES.items() if content.suffix in suffixes), None
    )
    if named in _BINARY and not content.start.isascii():
        return Detected(named, None)
    text = Text(content, options.encoding)
    start = text.start.decode()
    found = next((name for name, sign in _STARTS.items() if re.match(sign, start, re.I)), None)
    for sign, problem in _IMPOSTORS.items():
        if not (found or options.format) and re.match(sign, start, re.IGNORECASE):
            raise DatasetError(problem)
    format = options.format or found or named
    if format in _BINARY:
        raise DatasetError(f"is not a whole {_BINARY[format]}; get a whole copy.")
    return Detected(format, text)


def open_table(
    content: Content, found: Detected, options: ReadOptions, dialect: Dialect | None = None
) -> Table:
    if found.format != "excel" and options.sheet:
        raise DatasetError("is no workbook, and has no sheets; leave out sheet=.", option="sheet")
    if found.format == "excel":
        from wolfepack_datasets.readers.formats.excel import open_workbook

        return open_workbook(content, options)
    if found.format == "parquet":
        from wolfepack_datasets.readers.formats.parquet import open_parquet

        return open_parquet(content)
    if found.text is None:
        raise DatasetError("is not a table; give CSV, Excel or Parquet.")
    return TextTable(found.text, options, dialect)


def unmarked_format(table: Table) -> str | None:
    """That of a benchmark's file. Two are only runs of numbers, which the user must vouch for."""
    if not isinstance(table, TextTable):
        return None
    top, is_short = table.top, table.text.is_short
    for format, name, fits in (
        ("boxqp", "a BoxQP file", benchmarks.is_boxqp(top) and len(top.rows[1]) > 2),
        (
            "orlib",
            "OR-Library's set covers",
            is_short and benchmarks.is_set_cover(top, table.text.head),
        ),
    ):
        if fits:
            raise DatasetError(
                f"is no table, but has the shape of {name}; read FILE:format={format}.",
                option="format",
            )
    return "pmedian" if is_short and benchmarks.is_pmedian(top, table.text.head) else None
