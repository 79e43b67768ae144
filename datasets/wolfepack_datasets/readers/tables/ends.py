"""The ends and the weight of an edge table whose headings do not say which they are."""

from itertools import combinations, permutations
from typing import NamedTuple

from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers.tables import evidence
from wolfepack_datasets.readers.tables.headings import (
    Columns,
    are_sides,
    find_weight,
    heads_index,
    heads_row_numbers,
    heads_times,
    plain,
)

_WIDEST = 16
"""Columns that are looked at."""
_SIF_RELATIONS = {"pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp"}


class Positions(NamedTuple):
    """The columns of a table without headings, and what showed that they are not the first."""

    columns: Columns
    reason: str = ""


def guess_columns(
    headings: list[str], body: list[list[str]], options: ReadOptions, index: int | None = None
) -> Columns | None:
    """The two columns that most look like ends, and the only one that could be weights."""
    places = [*range(index or 0, len(headings)), *range(index or 0)][:_WIDEST]
    cells = {place: evidence.column(body, place) for place in places}
    weight = find_weight({place: plain(headings[place]) for place in places})
    useful = [
        place
        for place in places
        if not heads_times(headings[place]) and not (options.index and place == 0)
    ]
    named = [at for at in useful if at != weight and evidence.could_name_nodes(cells[at])]
    data = [at for at in named if not _numbers_the_rows(headings[at], cells[at], options)]
    named = data if len(data) > 1 else named
    ends = _pair(named, headings, cells)
    # If only one end has its usual heading, the other's column may be missing.
    usual = {plain(headings[at]): at for at in places}
    if ends is None or any(
        usual.get(role, end) != end for role, end in zip(("source", "target"), ends, strict=True)
    ):
        return None
    amounts = [
        place
        for place in useful
        if place not in ends
        and not _numbers_the_rows(headings[place], cells[place], options)
        and are_amounts(cells[place])
    ]
    if weight is None and len(amounts) == 1:
        weight = amounts[0]
    return Columns(*ends, None if options.unweighted else weight)


def are_amounts(cells: list[str]) -> bool:
    """Whether they are numbers, but not truths or times."""
    digits = any(letter.isdecimal() for letter in "".join(cells))
    return digits and evidence.are_mostly_numbers(cells) and not evidence.are_times(cells)


def by_position(body: list[list[str]], width: int, options: ReadOptions) -> Positions:
    """The first two columns and then the weight, unless the cells show otherwise."""
    cells = [evidence.column(body, place) for place in range(min(width, 4))]
    if width > 2 and (options.index or (options.index is None and _is_index(cells))):
        reason = "" if options.index else "The first column numbers the rows"
        return Positions(Columns(1, 2, 3 if width > 3 else None), reason)
    if width > 2 and _holds_relations(cells):
        return Positions(Columns(0, 2, None), "The second column names a relation")
    if width > 2 and _are_labels(cells):
        return Positions(Columns(0, 1, None), "The third column holds words")
    return Positions(Columns(0, 1, 2 if width > 2 else None))


def is_numbered_header(rows: list[list[str]]) -> bool:
    """Whether a first row of 0, 1, 2 is pandas' header, and not the edge from 0 to 1.

    As an edge it would start a list that is sorted, or numbers its nodes as they appear.
    """
    first, rest = rows[0], rows[1:]
    if not rest or len(first) < 2 or first != evidence.counting(len(first)):
        return False
    ends = [end for row in rest for end in row[:2]]
    if len(first) > 3 or (len(first) > 2 and evidence.have_points(evidence.column(rest, 2))):
        return len(first) > 3 or len(rest) > 1 or not evidence.are_digits(ends)
    pairs = [tuple(row[:2]) for row in rest]
    if ("0", "1") in pairs:
        return len(rest) > 2 and evidence.are_distinct(list(map(str, pairs)))
    if {"0", "1", "2"}.isdisjoint(ends):
        return True
    return len(rest) >= evidence.EVIDENCE and {"0", "1", "2"}.isdisjoint(rest[0][:2])


def _numbers_the_rows(heading: str, cells: list[str], options: ReadOptions) -> bool:
    if options.index is False:
        return False
    unique = heads_row_numbers(heading) and evidence.are_distinct(cells)
    return unique or (heads_index(heading) and evidence.are_whole(cells))


def _pair(
    places: list[int], headings: list[str], cells: dict[int, list[str]]
) -> tuple[int, int] | None:
    pairs = list(combinations(places, 2))
    if sides := [(a, b) for a, b in permutations(places, 2) if are_sides(headings[a], headings[b])]:
        return sides[0]
    words = [place for place in places if not evidence.are_whole(cells[place])]
    if len(words) > 1:
        pairs = list(combinations(words, 2))
    if len(pairs) == 1 or (len(words) < 2 and len(places) == 3):
        return pairs[0]
    # Nodes are met at both ends.
    return next(((a, b) for a, b in pairs if evidence.overlap(cells[a], cells[b])), None)


def _is_index(cells: list[list[str]]) -> bool:
    """Whether a first column of 0, 1, 2 stands before two ends. A path starts that way too."""
    numbers, sources, targets = cells[:3]
    if len(numbers) < 2 or numbers != evidence.counting(len(numbers)):
        return False
    if evidence.are_words(sources) and evidence.are_words(targets):
        return True
    if len(numbers) < 4 or not evidence.are_digits(sources + targets):
        return False
    steps = sum(a == b for a, b in zip(numbers[1:], sources, strict=False))
    loops = [sum(map(str.__eq__, *pair)) for pair in ((sources, targets), (numbers, sources))]
    if 2 * steps > len(numbers) or loops[0] > len(numbers) // evidence.EVIDENCE:
        return False
    shared = len(set(sources) & set(targets))
    return bool(shared) and (
        loops[1] > 0 or 2 * shared >= max(len(set(sources)), len(set(targets)))
    )


def _holds_relations(cells: list[list[str]]) -> bool:
    """Whether rows are like 'subject relation object'."""
    subjects, relations, objects = cells[:3]
    if not evidence.are_words(relations) or evidence.overlap(relations, subjects + objects):
        return False
    if set(relations) <= _SIF_RELATIONS:
        return True
    if len(cells) > 3:
        return set(cells[3]) == {"."}
    few = len(set(relations)) < len(relations)
    return few and evidence.are_words(objects) and evidence.overlap(subjects, objects)


def _are_labels(cells: list[list[str]]) -> bool:
    """Whether the third column describes each edge, and is no part of a name with a space."""
    sources, targets, labels = cells[:3]
    if not (all(labels) and evidence.are_words(labels)) or evidence.are_dates(labels):
        return False
    lettered = not any(label[0].isdecimal() or label[0] in "{-+." for label in labels)
    apart = not evidence.overlap(labels, sources + targets)
    return lettered and apart and evidence.overlap(sources, targets)
