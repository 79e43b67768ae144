"""The files that constraints are given in: of groups, and of a matching's edges."""

import unicodedata

import pyarrow as pa

from wolfepack.problems.inputs import Inputs
from wolfepack_datasets.errors import DatasetError
from wolfepack_datasets.readers.tables.headings import (
    LABEL_HEADINGS,
    TOTALS,
    find_columns,
    heads_index,
    plain,
)
from wolfepack_datasets.readers.tables.matrices import Cells
from wolfepack_datasets.readers.text.dialect import TITLE_ROWS
from wolfepack_datasets.readers.text.numbers import Numbers, is_number
from wolfepack_solvers.errors import InputError

_GROUPS = {"group", "groupid", "groupname"}
LIMITS = {"budget", "groupbudget", "capacity", "limit"}
MINIMUMS = {"minimum", "min", "minimumspend", "floor"}


def read_groups(
    inputs: Inputs, file: str, size: int, headings: set[str]
) -> tuple[list[str], dict[str, str]]:
    """Each variable's group, and the limits that the file gives to groups under `headings`."""
    table = inputs.sources.table(file)
    first, (node, group, limit) = _group_columns(table, headings, size)
    if first and limit is None and (LIMITS | MINIMUMS) & set(map(plain, table.rows[first - 1])):
        wanted = "minimum" if headings == MINIMUMS else "budget"
        inputs.sources.notice(file, f"No column is headed {wanted}, so no group has its own.")
    rows, lines = table.rows[first:], table.lines[first:]
    if rows and plain(rows[-1][node or 0]) in TOTALS and len(rows) == size + 1:
        inputs.sources.notice(file, f"Left out the total on line {lines[-1]}.")
        rows, lines = rows[:-1], lines[:-1]
    if not rows or (not first and len(rows[0]) > 3) or (node is None and len(rows) != size):
        raise InputError(
            f"{file} must list node,group[,budget] for each of the {size:,} variables; "
            "give it that header if it has other columns."
        )
    if blank := [line for row, line in zip(rows, lines, strict=True) if not row[group]]:
        raise InputError(f"{file}: line {blank[0]}: the group is blank; fill it in.")
    names = _group_names([row[group] for row in rows], inputs, file)
    limits = {}
    if limit is not None:
        entries = zip(lines, names, (row[limit] for row in rows), strict=True)
        limits = _limits([entry for entry in entries if entry[2]], file, table.separator)
    if node is not None:
        names = [names[place] for place in inputs.positions([row[node] for row in rows], file)]
    return names, limits


def read_ends(inputs: Inputs, file: str, count: int) -> list[list[str]]:
    """The two ends of each edge."""
    rows = inputs.sources.table(file).rows
    headed = len(rows) == count + 1 and not any(map(is_number, rows[0]))
    columns = find_columns(rows[0])
    if columns and (headed or {"source", "target"} <= set(map(plain, rows[0]))):
        return [[row[columns.source], row[columns.target]] for row in rows[1:]]
    indexed = headed and len(rows[0]) > 2 and heads_index(rows[0][0])
    return [row[indexed:] for row in rows[headed:]]


def _group_columns(
    table: Cells, limit_headings: set[str], size: int
) -> tuple[int, tuple[int | None, int, int | None]]:
    """The first row of data, and the columns of the node, the group and the limit."""
    for index, row in enumerate(table.rows[:TITLE_ROWS]):
        headings = list(map(plain, row))
        limits, groups = _places(headings, limit_headings), _places(headings, _GROUPS)
        others = [place for place in range(len(row)) if place not in groups + limits]
        # An index is the last resort for names, since it may only count the rows.
        others.sort(key=lambda place: heads_index(row[place]))
        nodes = _places(headings, {"node"}) + _places(headings, LABEL_HEADINGS) + others
        if not groups and index == 0 and len(table.rows) == size + 1 and _is_header(table):
            rest = [
                at
                for at in others
                if not heads_index(row[at]) and plain(row[at]) not in LIMITS | MINIMUMS
            ]
            groups = [at for at in rest if at != nodes[0]] if len(rest) > 1 else rest
            nodes = [at for at in nodes if at not in groups]
        if len(groups) == 1 or _places(headings, _GROUPS):
            return index + 1, (next(iter(nodes), None), groups[0], next(iter(limits), None))
    width = len(table.rows[0])
    return 0, (None, 0, None) if width == 1 else (0, 1, 2 if width > 2 else None)


def _is_header(table: Cells) -> bool:
    """Whether a first row that is one too many is like node,region: unlike every other."""
    first, below = table.rows[0], {cell for row in table.rows[1:] for cell in row}
    if any(heads_index(cell) for cell in first[:1]):
        return True
    return (
        below.isdisjoint(first)
        and not any(map(is_number, first))
        and plain(table.rows[-1][0]) not in TOTALS
    )


def _places(headings: list[str], names: set[str]) -> list[int]:
    return [place for place, heading in enumerate(headings) if heading in names]


def _group_names(written: list[str], inputs: Inputs, file: str) -> list[str]:
    """The names with their accents composed. Those that differ little more get a notice."""
    names = [unicodedata.normalize("NFC", name) for name in written]
    spellings: dict[str, str] = {}
    for name in dict.fromkeys(names):
        key = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        if (other := spellings.setdefault(key, name)) != name:
            inputs.sources.notice(
                file, f"Took {other!r} and {name!r} for two groups; spell them alike if not."
            )
    return names


def _limits(
    entries: list[tuple[int, str, str]], file: str, separator: str | None
) -> dict[str, str]:
    """Each group's number or percentage, from rows of line, group and limit."""
    numbers = Numbers(separator, "write a number, zero or more, or a percentage like 20%.")
    written = pa.array([text.removesuffix("%").strip() for _, _, text in entries], pa.string())
    try:
        amounts = numbers.read(written, lambda at: (entries[at][0], "the budget"), signed=False)
        numbers.finish()
    except DatasetError as error:
        raise InputError(f"{file}: {error}", option="file") from None
    limits: dict[str, str] = {}
    for (line, group, text), amount in zip(entries, amounts.tolist(), strict=True):
        limit = f"{amount}{'%' * text.endswith('%')}"
        if limits.setdefault(group, limit) != limit:
            raise InputError(
                f"{file}: line {line}: gives the group {group!r} two budgets; make them the same."
            )
    return limits
