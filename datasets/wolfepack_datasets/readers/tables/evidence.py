"""What the first cells of a column show about it."""

import re
from collections.abc import Sequence
from itertools import pairwise

from wolfepack_datasets.readers.text.numbers import is_number

Column = Sequence[str]

EVIDENCE = 20
"""Rows enough that a pattern in them is no accident."""

_EARLIEST, _LATEST = 1e8, 1e19
"""Unix times, from 1973 in seconds to 2286 in nanoseconds."""
_DATE = re.compile(
    r"\d{4}[-/]\d\d?[-/]\d\d?(\D.*)?|\d\d?[-/.]\d\d?[-/.]\d{2,4}(\D.*)?|\d\d?:\d\d(:.*)?"
    r"|(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
)
_PLAIN = re.compile(r"-?[0-9]+([.,][0-9]*)?([eE][-+]?[0-9]{1,3})?")


def column(rows: Sequence[Sequence[str]], place: int) -> list[str]:
    """With a blank for each row that ends before it."""
    return [row[place] if place < len(row) else "" for row in rows]


def values(cells: Column) -> list[float]:
    """Those of the cells that are plainly written numbers."""
    return [float(cell.replace(",", ".")) for cell in cells if _PLAIN.fullmatch(cell)]


def counting(count: int, first: int = 0) -> list[str]:
    return list(map(str, range(first, first + count)))


def counts(cells: Column) -> bool:
    """Whether they go 0, 1, 2 or 1, 2, 3."""
    return list(cells) in (counting(len(cells)), counting(len(cells), 1))


def are_digits(cells: Column) -> bool:
    return all(map(str.isdecimal, cells))


def are_whole(cells: Column) -> bool:
    """Whether each is a whole number, even if it is written as a float."""
    numbers = values(cells)
    return len(numbers) == len(cells) and all(map(float.is_integer, numbers))


def are_words(cells: Column) -> bool:
    """Whether some are words, and none is a number. Among words, NA is one too."""
    numbers = list(filter(is_number, cells))
    return len(numbers) < sum(map(bool, cells)) and all(map(str.isalpha, numbers))


def are_numbers(cells: Column) -> bool:
    """Whether some are filled, and all of those are numbers."""
    return any(cells) and all(map(is_number, filter(None, cells)))


def are_mostly_numbers(cells: Column) -> bool:
    """A cell that is not will be refused by its line, which says more than another reading."""
    filled = list(filter(None, cells))
    return 2 * sum(map(is_number, filled)) > len(filled)


def have_points(cells: Column) -> bool:
    """Whether all that are filled are written as programs write floats."""
    return are_numbers(cells) and all(re.search("[.,]|e-", cell) for cell in cells if cell)


def are_distinct(cells: Column) -> bool:
    return len(set(cells)) == len(cells)


def rise(cells: Column) -> bool:
    """Whether they are whole numbers in strictly rising order."""
    return are_digits(cells) and all(a < b for a, b in pairwise(values(cells)))


def run(cells: Column) -> bool:
    """Whether they are three or more whole numbers in a row, like 101, 102, 103."""
    whole = len(cells) > 2 and are_digits(cells)
    return whole and all(b - a == 1 for a, b in pairwise(values(cells)))


def are_dates(cells: Column) -> bool:
    return 2 * sum(bool(_DATE.fullmatch(cell)) for cell in cells) > len(cells)


def are_times(cells: Column) -> bool:
    """Whether most are dates or Unix times."""
    times = sum(_EARLIEST <= value <= _LATEST for value in values(cells))
    return 2 * (times + sum(bool(_DATE.fullmatch(cell)) for cell in cells)) > len(cells)


def are_measured(cells: Column) -> bool:
    return are_numbers(cells) or 2 * sum(not value.is_integer() for value in values(cells)) > len(
        cells
    )


def could_name_nodes(cells: Column) -> bool:
    """Whether they are whole numbers or names, and not measurements, truths or dates."""
    filled = list(filter(None, cells))
    if 2 * len(filled) <= len(cells):
        return False
    return are_whole(filled) or not (are_measured(filled) or are_dates(filled))


def could_be_ends(sources: Column, targets: Column) -> bool:
    """Whether two columns could list edges. Zeros and ones, or mostly loops, are a matrix."""
    if not (could_name_nodes(sources) and could_name_nodes(targets)):
        return False
    loops = sum(source == target for source, target in zip(sources, targets, strict=True))
    numbers = values([*sources, *targets])
    binary = len(numbers) == 2 * len(sources) and set(numbers) <= {0, 1}
    return not (binary and loops and len(sources) > 1)


def overlap(first: Column, second: Column) -> bool:
    """Whether some name is in both."""
    return not set(filter(None, first)).isdisjoint(second)
