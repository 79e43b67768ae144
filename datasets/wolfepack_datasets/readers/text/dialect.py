"""How a text separates its fields, found from its first lines."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from wolfepack_datasets.errors import DatasetError

SPACE = " \t\f\v\x1a\u00a0"
BLANK = f'{SPACE}",;|'
"""A row of nothing else is empty: spreadsheets pad rows with separators."""
COMMENT_MARKS = ("#", "%")
SHEET_ERROR = r"#(N/A|DIV/0!|REF!|VALUE!|NAME\?|NUM!|NULL!)"
"""A cell whose formula failed. A row that starts with one is no comment."""
TITLE_ROWS = 10
"""How far down a header is looked for."""

# What networkx.write_edgelist puts after the two ends.
WEIGHT_ATTRIBUTE = r"\{.*'weight': (?:np\.\w+\()?([^,()}]+).*\}$"
ATTRIBUTES = r"\{.*\}$"

_SAMPLE = 200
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

    @property
    def is_cut(self) -> bool:
        """Whether there may be more rows than these."""
        return len(self.rows) == _SAMPLE


def read_top(text: bytes) -> Top:
    comments: list[Line] = []
    lines: list[Line] = []
    declared, end = None, 0
    for number, raw in enumerate(io.BytesIO(text), 1):
        start, end = end, end + len(raw)
        line = Line(number, start, raw.decode().rstrip("\n"))
        if not lines and (found := _DECLARED.fullmatch(line.text)):
            declared = found[1] if found[1].isascii() and found[1] not in ' "' else None
        elif _is_comment(line.text.lstrip(SPACE)):
            if not lines:
                comments.append(line._replace(text=line.text.strip(f"{SPACE},;")))
        elif line.text.strip(BLANK):
            lines.append(line)
            if len(lines) == _SAMPLE:
                break
    if not lines:
        raise DatasetError("holds no edges or rows near its start; give one a line, such as '1 2'.")
    dialect = Dialect(declared) if declared else _detect([line.text for line in lines])
    return Top(comments, lines, [dialect.fields(line.text) for line in lines], dialect)


def _is_comment(line: str) -> bool:
    return line.startswith(COMMENT_MARKS) and not re.match(SHEET_ERROR, line)


def _detect(sample: list[str]) -> Dialect:
    if all(re.fullmatch(rf"\S+\s+\S+\s+{ATTRIBUTES}", line.strip()) for line in sample):
        return Dialect(None, attributes=True)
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
    numbers = [bool(re.fullmatch(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?", word)) for word in words]
    if any("," in word and not number for word, number in zip(words, numbers, strict=True)):
        return False
    return (len(words) > 2 and "," not in words[0] + words[1]) or (len(words) > 1 and all(numbers))
