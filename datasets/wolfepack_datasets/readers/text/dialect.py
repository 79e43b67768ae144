"""How a text separates its fields, found from its first lines."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from wolfepack_datasets.errors import DatasetError, EmptyError

SPACE = " \t\f\v\x1a\u00a0"
BLANK = f'{SPACE}",;|'
"""A row of nothing else is empty: spreadsheets pad rows with separators."""
COMMENT_MARKS = ("#", "%")
SHEET_ERROR = r"#(N/A|DIV/0!|REF!|VALUE!|NAME\?|NUM!|NULL!)"
"""A cell whose formula failed. A row that starts with one is no comment."""
NAMELESS_COMMENT = r"[#%]([\s#%,;]|$)"
"""How a comment starts where names may start with # or %."""
SAMPLE = 200
"""How many rows show what a table is."""
TITLE_ROWS = 10
"""How far down a header is looked for."""

# What networkx.write_edgelist puts after the two ends.
WEIGHT_ATTRIBUTE = r"\"?\{.*'weight': (?:np\.\w+\()?([^,()}]+).*\}\"?$"
ATTRIBUTES = r"\"?\{.*\}\"?$"

_MOST_LINES_A_CELL = 20
_DECLARED = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)
_NUMERIC = r"[-+\d.,eE\s]*"


class Line(NamedTuple):
    number: int
    offset: int
    text: str


@dataclass(frozen=True)
class Dialect:
    separator: str | None
    """None is any run of white space."""
    attributes: bool = False
    marked_names: bool = False
    """Whether a line that starts like #tag is a row."""

    @property
    def padding(self) -> str:
        """What may trail a row."""
        return SPACE + (",;" if self.separator in (None, ",", ";") else self.separator or "")

    def fields(self, line: str, *, strict: bool = False) -> list[str]:
        """One line's fields. If `strict`, stray quotation marks raise `csv.Error`."""
        line = line.rstrip(self.padding).lstrip(" " if self.separator else SPACE)
        if self.attributes:
            line = re.sub(ATTRIBUTES, "1", re.sub(WEIGHT_ATTRIBUTE, r"\1", line))
        if not self.separator:
            line = re.sub(r'("[^"]*")|[\t\f\v]', lambda found: found[1] or " ", line)
        try:
            delimiter = self.separator or " "
            reader = csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=strict)
            return [field.strip() for field in next(reader)]
        except csv.Error:
            if strict:
                raise
            return [line]


@dataclass(frozen=True)
class Top:
    """The start of a table: the comments above it, and its first rows."""

    comments: list[Line]
    lines: list[Line]
    rows: list[list[str]]
    dialect: Dialect

    is_cut: bool = False
    """Whether there may be more rows than these."""
    headed: bool | None = None
    """Whether the first row is a header, if the source says."""
    index: int | None = None
    """The first of the last columns, if the source marks those as the rows' names."""
    typed: bool = False
    """Whether its columns have types, and its rows are not lines of text."""
    is_file: bool = True
    notices: tuple[str, ...] = ()

    @property
    def unit(self) -> str:
        return "row" if self.typed else "line"

    @property
    def is_spaced(self) -> bool:
        """Whether spaces separate the fields, as in files from NumPy and not from pandas."""
        lines = self.lines[0].text, self.lines[-1].text
        return self.dialect.separator is None and "\t" not in "".join(lines)

    def written(self, index: int) -> int:
        """How many fields a row has, with the blank ones at its end."""
        line = self.lines[index].text
        padding = line[len(line.rstrip(self.dialect.padding)) :]
        return len(self.rows[index]) + padding.count(self.dialect.separator or "\t")

    def start_of(self, index: int) -> Line:
        """Where a row starts, with the comments between it and the row above."""
        if not index:
            return self.lines[0]
        above = self.lines[index - 1]
        return Line(above.number + 1, above.offset + len(above.text.encode()) + 1, "")

    def advice(self, **options: object) -> str:
        """How to give these options."""
        if not self.is_file:
            listed = ", ".join(f"{key}={value!r}" for key, value in options.items())
            return f"load it with {listed}"
        words = {
            key: str(value).lower() if isinstance(value, bool) else value
            for key, value in options.items()
        }
        return "read FILE:" + ",".join(f"{key}={value}" for key, value in words.items())


def read_top(text: bytes, comments: bool | None = None, dialect: Dialect | None = None) -> Top:
    """`comments` says whether every line that starts with # or % is one."""
    if comments is False or (dialect and dialect.marked_names):
        return _top(text, dialect, marked_names=True)
    if comments is None and re.search(rb"[\t ,;|][#%][\w\x80-\xff]", text[: 2**16]):
        with suppress(DatasetError):
            if _has_marked_names(top := _top(text, dialect, marked_names=True)):
                notice = (
                    "Names start with # or %, so a line that starts with one is no comment; "
                    "if it is, read FILE:comments=true."
                )
                return replace(top, notices=(notice,))
    return _top(text, dialect, marked_names=False)


def _top(text: bytes, dialect: Dialect | None, *, marked_names: bool) -> Top:
    comments: list[Line] = []
    lines: list[Line] = []
    end, comment = 0, re.compile(NAMELESS_COMMENT if marked_names else f"(?!{SHEET_ERROR})[#%]")
    for number, raw in enumerate(io.BytesIO(text), 1):
        start, end = end, end + len(raw)
        line = Line(number, start, raw.decode().rstrip("\n"))
        if not lines and (found := _DECLARED.fullmatch(line.text)):
            dialect = Dialect(found[1]) if found[1].isascii() and found[1] not in ' "' else None
        elif comment.match(line.text.lstrip(SPACE)):
            if not lines:
                comments.append(line._replace(text=line.text.strip(f"{SPACE},;")))
        elif line.text.strip(BLANK):
            lines.append(line)
            if len(lines) == SAMPLE:
                break
    if not lines:
        raise EmptyError("holds no edges or rows near its start; give one a line, such as '1 2'.")
    dialect = dialect or _detect([line.text for line in lines])
    dialect = replace(dialect, marked_names=marked_names)
    is_cut = len(lines) == SAMPLE
    whole = join_cells([line.text for line in lines], dialect.separator)
    lines = [lines[at]._replace(text=text) for at, text in whole.items()]
    rows = [dialect.fields(line.text) for line in lines]
    if _ends_in_an_index(rows) and lines[0].text.endswith(dialect.separator or "\t"):
        rows[0].append("")
    return Top(comments, lines, rows, dialect, is_cut)


def _ends_in_an_index(rows: list[list[str]]) -> bool:
    """Whether a column beyond the last heading counts the rows, or names them as the columns."""
    beyond = [row[-1] for row in rows[1:] if len(row) == len(rows[0]) + 1]
    counts = beyond == list(map(str, range(len(beyond))))
    return 2 < len(beyond) == len(rows) - 1 and (counts or sorted(beyond) == sorted(rows[0]))


def join_cells(lines: list[str], separator: str | None) -> dict[int, str]:
    """Each row, by its first line. A line end within a quoted cell becomes a space."""
    rows, at = {}, 0
    opens = re.compile(rf'(^|{re.escape(separator or "")}) *"([^"]|"")*+$')
    while at < len(lines):
        stop = at + 1
        if separator and lines[at].count('"') % 2 and opens.search(lines[at]):
            later = range(stop, min(stop + _MOST_LINES_A_CELL, len(lines)))
            stop = next((end + 1 for end in later if lines[end].count('"') % 2), stop)
        rows[at], at = " ".join(lines[at:stop]), stop
    return rows


def _has_marked_names(top: Top) -> bool:
    """Whether a second field is like #tag, and the lines that start so are as wide as that row."""
    marked = re.compile(f"(?!{SHEET_ERROR})[#%]\\w")
    model = next((row for row in top.rows if len(row) > 1 and marked.match(row[1])), None)
    starts = (row for row in top.rows if marked.match(row[0]))
    return model is not None and all(len(row) == len(model) for row in starts)


def _detect(sample: list[str]) -> Dialect:
    if all(line.rstrip(' "').endswith("}") for line in sample):
        for mark in (None, "\t", ",", ";", "|"):
            ends = rf"[^{mark}]+[{mark}][^{mark}]+[{mark}] *" if mark else r"\S+\s+\S+\s+"
            if all(re.fullmatch(ends + ATTRIBUTES, line.strip()) for line in sample):
                return Dialect(mark, attributes=True)
    sample = [re.sub(r'"[^"]*"', "x", line[:10_000]).rstrip(" ") for line in sample]
    # A tab beside a comma only aligns the columns, and a line may end in a mark of its own.
    sample = [re.sub(r"(?<=[,;])\t", "", line) for line in sample]

    def agreement(mark: str) -> int:
        """How many lines hold the mark the usual number of times."""
        counts = Counter(line.count(mark) for line in sample if mark in line.rstrip(",;"))
        return max(counts.values(), default=0)

    marks = [mark for mark in "\t;|," if 2 * sum(mark in line for line in sample) >= len(sample)]
    mark = max(filter(agreement, marks), key=agreement, default=None)
    marked = [line for line in sample if mark and mark in line]
    if mark == "\t":
        return Dialect("\t" if _tabs_alone(marked) else None)
    return Dialect(None if mark == "," and all(map(_has_decimal_commas, marked)) else mark)


def _tabs_alone(sample: list[str]) -> bool:
    """Whether spaces belong to the fields, or a cell is empty. KONECT separates with both."""
    cells = [[cell.strip() for cell in line.split("\t")] for line in sample]
    words = [line.split() for line in sample]
    if len(set(map(len, cells))) > 1 and len(set(map(len, words))) == 1:
        return False
    if any(not any(column) for column in list(zip(*cells, strict=False))[:2]):
        return False
    pairs = [row[0].split() for row in cells]
    if any(len(pair) > 1 and re.fullmatch(_NUMERIC, "".join(pair)) for pair in pairs):
        return False
    # In 'a b<tab>1' and 'b c<tab>2', the first cell holds both ends.
    if all(len(pair) == 2 for pair in pairs) and all(len(row) == 2 for row in cells):
        recurring = {pair[0] for pair in pairs} & {pair[1] for pair in pairs}
        if recurring and re.fullmatch(_NUMERIC, cells[-1][1]):
            return False
    flat = [cell for row in cells for cell in row]
    return any(not cell or (" " in cell and not re.fullmatch(_NUMERIC, cell)) for cell in flat)


def _has_decimal_commas(line: str) -> bool:
    """Whether its commas are like those of '1 2 0,5', and so do not separate."""
    words = line.split()
    number = r"[-+$€£]?(\d+(,\d+)?([eE][-+]?\d+)?|\d{1,3}([.,]\d{3})+[.,]\d+)"
    numbers = [bool(re.fullmatch(number, word)) for word in words]
    if any("," in word and not sound for word, sound in zip(words, numbers, strict=True)):
        return False
    return (len(words) > 2 and "," not in words[0] + words[1]) or (len(words) > 1 and all(numbers))
