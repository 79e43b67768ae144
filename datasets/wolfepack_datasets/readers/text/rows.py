"""From text to rows of fields that remember their line numbers."""

import csv
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from wolfepack_datasets.errors import DatasetError, at_line
from wolfepack_datasets.readers.text.dialect import (
    ATTRIBUTES,
    BLANK,
    COMMENT_MARKS,
    NAMELESS_COMMENT,
    SHEET_ERROR,
    SPACE,
    WEIGHT_ATTRIBUTE,
    Dialect,
    join_cells,
)

Counts = NDArray[np.int64]


@dataclass(frozen=True)
class Rows:
    fields: pa.Array
    """A list of strings for each row, without the blank ones at its end."""
    lines: Counts
    padding: Counts
    """How many blank fields each row ends with."""
    comments: Counts
    """The lines that were taken for comments."""

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, index: int) -> list[str]:
        return [field.strip() for field in self.fields[index].as_py()]

    def take(self, kept: Counts) -> "Rows":
        return Rows(self.fields.take(kept), self.lines[kept], self.padding[kept], self.comments)

    def widths(self) -> Counts:
        return np.asarray(pc.list_value_length(self.fields))

    def column(self, index: int) -> pa.Array:
        column = pc.utf8_trim_whitespace(pc.list_element(self.fields, index))
        if (blank := pc.index(column, "").as_py()) >= 0:
            raise self.error(blank, f"field {index + 1} is blank; fill it in or remove the line.")
        return column

    def error(self, index: int, problem: str, option: str | None = None) -> DatasetError:
        return at_line(int(self.lines[index]), problem, option)


def split_lines(text: bytes) -> pa.Array:
    whole = pa.array([text.removesuffix(b"\n")], pa.large_binary()).view(pa.large_string())
    return pc.split_pattern(whole, "\n").flatten()


def split_rows(text: bytes, first_line: int, dialect: Dialect, width: int | None = None) -> Rows:
    """The rows of clean text, which should have `width` fields each."""
    lines = split_lines(text)
    bare = pc.utf8_ltrim(lines, SPACE)
    comment = np.logical_or(*(np.asarray(pc.starts_with(bare, mark)) for mark in COMMENT_MARKS))
    if comment.any():
        comment &= ~np.asarray(pc.match_substring_regex(bare, f"^{SHEET_ERROR}"))
        if dialect.marked_names:
            comment &= np.asarray(pc.match_substring_regex(bare, f"^{NAMELESS_COMMENT}"))
    kept = np.flatnonzero(~comment & (np.asarray(pc.binary_length(pc.utf8_trim(bare, BLANK))) > 0))
    padded = (lines if dialect.separator else bare).take(kept)
    if b'"' in text and np.any(np.asarray(pc.count_substring(padded, '"')) % 2):
        whole = join_cells(padded.to_pylist(), dialect.separator)
        kept, padded = kept[list(whole)], pa.array(whole.values(), padded.type)
    lines = pc.utf8_rtrim(padded, dialect.padding)
    marks = [pc.count_substring(each, dialect.separator or "\t") for each in (padded, lines)]
    fields = _split(lines, kept + first_line, dialect, width)
    padding = np.asarray(pc.subtract(*marks))
    return Rows(fields, kept + first_line, padding, np.flatnonzero(comment) + first_line)


def comment_notice(count: int, first: int) -> str:
    return (
        f"Took {count:,} of the lines from {first} on for comments; "
        "if they start with names like #tag, read FILE:comments=false."
    )


def _split(lines: pa.Array, numbers: Counts, dialect: Dialect, width: int | None) -> pa.Array:
    if dialect.attributes:
        lines = pc.replace_substring_regex(lines, WEIGHT_ATTRIBUTE, r"\1")
        lines = pc.replace_substring_regex(lines, ATTRIBUTES, "1")
    if dialect.separator:
        fields = pc.split_pattern(lines, dialect.separator)
    else:
        fields = pc.ascii_split_whitespace(lines)
    if pc.any(pc.match_substring(lines, '"')).as_py():
        return _unquoted(fields, lines, numbers, dialect)
    if dialect.separator is None and width is not None:
        return _by_tabs_if_that_fits(fields, lines, width)
    return fields


def _unquoted(fields: pa.Array, lines: pa.Array, numbers: Counts, dialect: Dialect) -> pa.Array:
    """Where quotes only wrap whole fields, they are trimmed; else Python's csv module decides."""
    values = fields.flatten()
    if pc.all(pc.match_substring_regex(values, r'^ *("[^"]*"|[^"]*)$')).as_py():
        return pa.ListArray.from_arrays(fields.offsets, pc.utf8_trim(values, ' "'))
    rows = []
    for line, number in zip(lines.to_pylist(), numbers.tolist(), strict=True):
        try:
            rows.append(dialect.fields(line, strict=True))
        except csv.Error as error:
            raise at_line(number, f"{error}; check its quotation marks.") from None
    return pa.array(rows, fields.type)


def _by_tabs_if_that_fits(fields: pa.Array, lines: pa.Array, width: int) -> pa.Array:
    """A name with a space, or an empty cell, may first appear far down a file of tabs."""
    odd = pc.not_equal(pc.list_value_length(fields), width)
    if not pc.any(odd).as_py():
        return fields
    cells = pc.split_pattern(lines, "\t")
    fits = pc.and_(odd, pc.equal(pc.list_value_length(cells), width))
    spaced_numbers = pc.match_substring_regex(lines, r"(^|\t)[\d.,]+( +[\d.,]+)+ *(\t|$)")
    return pc.if_else(pc.and_not(fits, spaced_numbers), cells, fields)
