"""What lies round the numbers of a matrix: titles, a header, a column of names, notes."""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers.tables import evidence
from wolfepack_datasets.readers.tables.headings import (
    LABEL_HEADINGS,
    heads_index,
    heads_names,
    heads_notes,
    plain,
)
from wolfepack_datasets.readers.tables.table import Table
from wolfepack_datasets.readers.text.dialect import TITLE_ROWS, Top
from wolfepack_datasets.readers.text.numbers import is_number


class Margins(NamedTuple):
    header: list[str] | None
    first: int
    """The first row of numbers."""
    width: int
    names: int | None
    """The column that names the rows."""
    kept: list[int]
    """The columns of numbers."""
    notices: tuple[str, ...]


def find_margins(table: Table, options: ReadOptions) -> Margins:
    top, notices = table.top, []
    header, first, doubt = _header(table, options)
    body = top.rows[first:]
    if titles := first - (header is not None):
        notices.append(f"Skipped the title above line {top.lines[titles].number}.")
    width = len(header) if header else max(len(body[0]), min(usual_width(top), top.written(first)))
    cells = [evidence.column(body, place) for place in range(width)]
    names, remark = _names(table, header, cells, options)
    others = [place for place in range(width) if place != names]
    kept = [at for at in others if not (header and _is_margin(header[at], cells[at], names))]
    kept = kept or others
    left_out = [at for at in others if header and any(cells[at])]
    if notes := sorted(set(left_out) - set(kept)):
        assert header is not None
        what = "only numbers the rows" if evidence.counts(cells[notes[0]]) else "holds no numbers"
        notices.append(f"Left out the column {header[notes[0]]!r}, which {what}.")
    return Margins(header, first, width, names, kept, (*notices, *filter(None, (doubt, remark))))


def usual_width(top: Top) -> int:
    counts = Counter(map(len, top.rows))
    return max(counts, key=lambda width: (counts[width], width))


def below_titles(top: Top) -> int:
    """The first row that is no title. A title holds words, and is not as wide as the table."""
    if top.headed is not None:
        return 0
    width = usual_width(top)
    for index, row in enumerate(top.rows[: min(TITLE_ROWS, len(top.rows) - 1)]):
        spaced = top.dialect.separator is None and len(row) > width
        numbers = evidence.are_numbers(row[1:]) and not spaced
        if not (len(row) < width or spaced) or numbers or is_number(" ".join(row)):
            return index
    return min(TITLE_ROWS, len(top.rows) - 1)


def _header(table: Table, options: ReadOptions) -> tuple[list[str] | None, int, str]:
    """The header if there is one, the first row of numbers, and a notice if that is in doubt."""
    top, rows, first = table.top, table.top.rows, below_titles(table.top)
    if top.headed is not None:
        return (rows[0], 1, "") if top.headed else (None, 0, "")
    # Where spaces separate, or nothing does, a title may happen to be as wide as the table.
    if top.dialect.separator is None and first + 2 < len(rows):
        worded = not any(map(is_number, rows[first][-1:] + rows[first + 1]))
        first += worded and not heads_names(rows[first][0])
    if options.header is False or first + 1 == len(rows):
        return None, first, ""
    row, rest, line = rows[first], rows[first + 1 :], top.lines[first].number
    if _is_header(row, rest):
        return row, first + 1, ""
    if first and _lacks_only_its_corner(top, first):
        return ["", *rows[first - 1]], first, ""
    if options.header:
        return row, first + 1, ""
    likely = None if top.is_spaced else _numbers_are_headings(row, rest, top.is_cut)
    if likely:
        notice = f"Took line {line} for a header; if it is data, read FILE:header=false."
        return row, first + 1, notice
    notice = f"Took line {line} for data; if it is a header, read FILE:header=true."
    return None, first, "" if likely is None else notice


def _is_header(first: list[str], rest: list[list[str]]) -> bool:
    numeric = list(map(is_number, first))
    if not first[0] and all(numeric[1:]) and is_number(rest[0][0]):
        # Numbers after a blank are a row with a gap, unless they count or name the rows too.
        names = evidence.column(rest, 0)
        ids = evidence.rise(first[1:]) and evidence.are_digits(names) and len(first) > 2
        ids = ids and evidence.are_distinct(names) and all(map(all, rest))
        return evidence.counts(first[1:]) or set(names) <= set(first) or ids
    if first[0] and not numeric[0] and evidence.are_numbers(evidence.column(rest, 0)):
        return True
    # pandas numbers its columns, which shows above numbers that are all written with a point.
    counting = first == evidence.counting(len(first)) and all("." in cell for cell in rest[0])
    named = heads_index(first[0]) or plain(first[0]) in LABEL_HEADINGS
    # The first field alone may be a row's name.
    return counting or named or (any(first[1:]) or len(first) == 1) > any(numeric[1:] or numeric)


def _numbers_are_headings(first: list[str], rest: list[list[str]], is_cut: bool) -> bool | None:
    """Whether a first row of whole numbers names the columns. None if nothing suggests it."""
    cornered = not is_number(first[0])
    numbers = first[cornered:]
    below = [cell for row in rest for cell in row[cornered:]]
    if len(numbers) < 2:
        return None
    if cornered and set(numbers) == set(evidence.column(rest, 0)):
        return True
    if not evidence.are_digits(numbers) and evidence.values(numbers) == list(
        range(max(len(numbers), 4))
    ):
        return False
    # Ids may have passed through floats. Points then show nothing.
    floats = cornered and not evidence.are_digits(numbers) and evidence.are_whole(numbers)
    if floats:
        numbers = [str(int(value)) for value in evidence.values(numbers)]
        if min(evidence.values(numbers)) <= 10 * max(evidence.values(below), default=0):
            return None
    if not (evidence.are_digits(numbers) and evidence.are_distinct(numbers)):
        return None
    own, values = evidence.values(numbers), evidence.values(below) or [0]
    runs = evidence.run(numbers)
    if not (own and (cornered or numbers == evidence.counting(len(numbers)))):
        # Ids show only by being unlike all the numbers below them.
        apart = evidence.rise(numbers) and len(rest) > 1 and min(own, default=0) > max(values)
        if apart and (runs or evidence.have_points(below)):
            return min(own) > 10 * max(values) and len(rest) > 2 - runs
        return False if runs and evidence.have_points(below) else None
    if evidence.have_points(below) and not floats:
        return len(rest) > 1 or len(numbers) > 2
    if cornered and not runs:
        apart = len(numbers) > 2 and min(own) > max(values)
        return min(own) > 10 * max(values) and evidence.rise(numbers) if apart else None
    second = evidence.values(rest[0][cornered:])
    steps = {b - a for a, b in pairwise(second)}
    mirrored = [row[cornered] for row in rest if len(row) > cornered] == numbers[1:]
    hollow = all(row[cornered + at :][:1] == ["0"] for at, row in enumerate([first, *rest]))
    if not runs or mirrored or (hollow and not is_cut) or (len(steps) == 1 and 0 not in steps):
        return len(rest) == len(numbers) and not (mirrored or hollow) and second[:1] == [0]
    return len(numbers) > 3 or len(rest) > 2 or max(values) < max(own)


def _lacks_only_its_corner(top: Top, first: int) -> bool:
    """Whether the line above the numbers is R's header, with nothing over the rows' names."""
    names, width = evidence.column(top.rows[first:], 0), usual_width(top)
    named = not any(map(is_number, names)) or top.lines[first].text.startswith('"1"')
    named = named or (width > 2 and names == evidence.counting(len(names), 1))
    return named and len(top.rows[first - 1]) == width - 1 > 1


def _names(
    table: Table, header: list[str] | None, cells: list[list[str]], options: ReadOptions
) -> tuple[int | None, str]:
    """The column of names if there is one, and a notice if that is in doubt."""
    top, first = table.top, cells[0]
    if len(cells) == 1 or options.index is False:
        return None, ""
    if options.index:
        return top.index or 0, ""
    words = [place for place, column in enumerate(cells) if evidence.are_words(column)]
    labelled = [at for at in words if header and heads_names(header[at])]
    index = top.index
    if index is None and header and heads_names(header[0]):
        surely = heads_index(header[0]) or (plain(header[0]) in LABEL_HEADINGS and not top.typed)
        ids = evidence.are_distinct(first) and evidence.could_name_nodes(first)
        index = 0 if surely or ids else None
    if index is not None:
        # An index that has no name and holds numbers gives way to names beside it.
        bare = header is not None and heads_index(header[index]) and index not in words
        beside = labelled or [at for at in words[:1] if at == (0 if top.typed else 1)]
        if bare and header and not beside:
            headed = (at for at, name in enumerate(header) if plain(name) in LABEL_HEADINGS)
            beside = [at for at in headed if evidence.are_whole(cells[at])]
        usable = bare and beside and evidence.are_distinct(cells[beside[0]])
        return beside[0] if usable else index, ""
    if labelled or 0 in words:
        return (labelled or [0])[0], ""
    for place in words[:1] if header else ():
        named = all(cells[place]) and len(first) > 2 and evidence.are_distinct(cells[place])
        if header and named and not heads_notes(header[place]):
            cure = top.advice(index=False)
            return place, f"Took the column {header[place]!r} for the rows' names; if not, {cure}."
    if any(first) and not evidence.are_numbers(first) and header and top.typed:
        return 0, ""
    return (None, "") if top.typed else _numbers_as_names(top, header, cells)


def _numbers_as_names(
    top: Top, header: list[str] | None, cells: list[list[str]]
) -> tuple[int | None, str]:
    first, rest = cells[0], [cell for column in cells[1:] for cell in column]
    as_names = "Took the first column for the rows' names; if it is data, read FILE:index=false."
    if header and not is_number(header[0]) and evidence.are_numbers(header[1:]):
        return (
            (0, as_names)
            if evidence.are_whole(first) and evidence.are_distinct(first)
            else (None, "")
        )
    if len(first) < 2 or not evidence.rise(first) or (top.is_spaced and not header):
        return None, ""
    if header and is_number(header[0]):
        return None, ""
    counting, pointed = evidence.counts(first), evidence.have_points(rest)
    square = len(cells) == len(first) + 1 and all(
        evidence.values(column[at : at + 1]) == [0] for at, column in enumerate(cells[1:])
    )
    steps = {b - a for a, b in pairwise(evidence.values(cells[1]))}
    unlike = len(first) > 3 and first[0] == "0" and not header and len(cells) > 2
    mirrored = [column[0] for column in cells] == first
    unlike = unlike and not mirrored and (len(steps) > 1 or steps == {0})
    runs = evidence.run(first)
    if runs and float(first[0]) > 10 * max(evidence.values(rest), default=0) > 0 and not header:
        return 0, as_names
    if counting and (square or unlike or (pointed and len(first) > 2 - (first[0] == "0"))):
        return 0, as_names
    if len(first) > 2 and (runs or pointed) and len(cells) > 2 and not mirrored:
        return None, "Took the first column for data; if it names the rows, read FILE:index=true."
    return None, ""


def _is_margin(heading: str, cells: list[str], names: int | None) -> bool:
    """Whether a column holds notes, or is what an earlier saving left of an index."""
    if heads_index(heading) and names is not None and (evidence.rise(cells) or not any(cells)):
        return True
    # '12 kg' is a mistake to be refused, not a note.
    noted = evidence.are_words(cells) and not any(cell[:1].isdecimal() for cell in cells)
    return noted or (evidence.are_dates(cells) and not evidence.are_numbers(cells))
