"""What headings mean: the ends and the weight of an edge, its direction, an index, a name."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from wolfepack_datasets.errors import DatasetError, choices
from wolfepack_datasets.options import AS_FOUND, ReadOptions

LABEL_HEADINGS = {"node", "label", "name", "id", "item", "nodeid", "variable"}
TOTALS = {"total", "totals", "grandtotal", "sum"}

_THINGS = "node|vertex|user|person|id|name|author|character|member|gene|protein|numericid"
_PAIRS = [
    (
        rf"({_THINGS})?({first})({_THINGS})?(id|name|label)?",
        rf"({_THINGS})?({second})({_THINGS})?(id|name|label)?",
    )
    for first, second in [
        ("source|src", "target|tgt|dst|dest|destination"),
        ("source|src|from|origin", "target|tgt|dst|dest|destination|to"),
        ("sender", "receiver|recipient"),
        ("follower", "followee|followed"),
        ("citing", "cited"),
        ("source|quelle|origen|origem|origine", "cible|ziel|destino|destinazione"),
    ]
] + [
    (rf"({_THINGS}|v)(id)?[1a]", rf"({_THINGS}|v)(id)?[2b]"),
    ("u", "v"),
    ("i", "j"),
    ("row", "col|column"),
]
"""Patterns for the headings of the two ends, the surest first."""
_WEIGHTS = ["(edge)?weights?", "w|wt|wgt", "value|count|strength", "poids|gewicht|peso"]
_KINDS = (
    "user|customer|client|person|member|author|actor|student|viewer|reviewer|reader|buyer|patient"
    "|shop|store|document|doc|set|sensor|facility|site|drug|channel|playlist|order|basket",
    "item|movie|film|product|book|song|track|artist|page|paper|article|event|forum|course|tag"
    "|word|term|topic|element|business|sku|asin|isbn|game|recipe|disease|club|video|category",
)
"""Things that usually stand on the two sides of a table of ratings or memberships."""
_ROLES = re.compile(
    r"(\w{3,})[eo]r \1ee|lender borrower|buyer seller|seller buyer|parent child|child parent"
    r"|head tail|start end|winner loser|mentor mentee|manager employee|ego alter|user friend"
    r"|supplier customer|exporter importer|(\w+)from \2to|from(\w+) to\3"
)
_KEY = "s?(id|name|no|number|idx|index|key|code|title)?"
_DIRECTED = re.compile(
    "(?P<not>un|non|não|nao|no|nie|niet|nicht|on|in|ne|не|无|無|비|무)?"
    "(directed|dirigée?|orientée?|gerichtet?|gericht|dirigid[oa]|direcionad[oa]|dirett[oa]"
    "|orientat[oa]|skierowan[aey]|orientovan[áýé]|(ориентирован|направлен)\\w*|有向|向|방향)"
)
"""As Gephi writes it, in the language of its menus."""
_TYPES = {"type", "typ", "tipo", "тип", "类型", "タイプ", "direction", "directed", "edgetype"}


class Columns(NamedTuple):
    source: int
    target: int
    weight: int | None


def plain(heading: str) -> str:
    """A heading without its case, punctuation and any unit in brackets."""
    bare = re.sub(r"(?<=\w)\s*[(\[][^()\[\]]*[)\]]$", "", unicodedata.normalize("NFC", heading))
    return re.sub(r"[\W_]", "", bare).casefold()


def heads_index(heading: str) -> bool:
    """Whether it is what pandas, R or Arrow put above an index that has no name."""
    pattern = r"|Unnamed: \d+(\.\d+)?|index|level_\d|__index_level_\d__|\.\.\.1"
    return bool(re.fullmatch(pattern, heading))


def heads_names(heading: str) -> bool:
    """Whether the cells below it name the rows, even if they are numbers."""
    is_key = re.search(r"[\W_](id|ID|Id)$|[a-z](Id|ID)$", heading)
    return heads_index(heading) or plain(heading) in LABEL_HEADINGS or bool(is_key)


def heads_notes(heading: str) -> bool:
    return bool(re.fullmatch("(note|comment|remark|description|text)s?", plain(heading)))


def heads_row_numbers(heading: str) -> bool:
    return plain(heading) in ("id", "edgeid", "edge", "rowid", "no", "key") or heading == "#"


def heads_times(heading: str) -> bool:
    return bool(
        re.fullmatch(r"when|time|timestamp|ts|date|datetime|year|month|day", plain(heading))
    )


def heads_direction(heading: str) -> bool:
    return plain(heading) in _TYPES


def direction_of(word: str, heading: str) -> bool | None:
    """Whether a cell under this heading says that its edge is directed; None if it says neither."""
    if plain(heading) == "directed":
        return {"true": True, "1": True, "false": False, "0": False}.get(word.lower())
    found = _DIRECTED.fullmatch(plain(word))
    return None if found is None else not found["not"]


def are_numbered(headings: Sequence[str]) -> bool:
    """Whether they are 0, 1, 2, as pandas heads unnamed columns, beside any index."""
    own = [heading for heading in headings if not heads_index(heading)]
    return len(own) > 1 and own == list(map(str, range(len(own))))


def are_sides(left: str, right: str) -> bool:
    """Whether two headings name those who choose and what they choose, as userId and movieId do."""
    pairs = zip(_KINDS, (left, right), strict=True)
    return all(re.fullmatch(f"({kind}){_KEY}", plain(name)) for kind, name in pairs)


def two_kinds(first: str, second: str) -> bool:
    return are_sides(first, second) or are_sides(second, first)


def two_roles(first: str, second: str) -> bool:
    """Whether two words are likelier to head the ends of edges than to be nodes."""
    pair = [re.sub("(id|name)$", "", plain(name)) for name in (first, second)]
    return two_kinds(first, second) or bool(_ROLES.fullmatch(" ".join(pair)))


def find_columns(
    header: Sequence[str],
    options: ReadOptions = AS_FOUND,
    *,
    first_free: bool = False,
) -> Columns | None:
    """The columns that the options and a header name, or None if the ends are not among them.

    If the options give some of the columns, or with `first_free`, ends that nothing names are the
    first that are left, an index aside.
    """
    given: dict[str, int] = {}
    for role, name in options.columns.items():
        if (column := _given(header, name)) is None:
            return None
        given[role] = column
    if len(set(given.values())) < len(given):
        raise DatasetError(
            "The source, target and weight must be different columns; correct one.",
            option=list(given)[-1],
        )
    free = {place: plain(name) for place, name in enumerate(header) if place not in given.values()}
    found = ([_first(free, pattern) for pattern in pair] for pair in _PAIRS)
    roles = ({"source": source, "target": target} | given for source, target in found)
    chosen = next((pair for pair in roles if None not in pair.values()), {**given})
    weight = given.get("weight", find_weight(free))
    spare = [place for place in free if place != weight and (given or first_free)]
    data = [place for place in spare if not _is_index(header, place, options)]
    rest = iter(data if len(data) >= len({"source", "target"} - chosen.keys()) else spare)
    source, target = (
        chosen[end] if end in chosen else next(rest, None) for end in ("source", "target")
    )
    if source is None or target is None:
        return None
    return Columns(source, target, None if options.unweighted else weight)


def find_weight(headings: dict[int, str]) -> int | None:
    """The place of the plain heading that most surely means a weight."""
    places = (_first(headings, pattern) for pattern in _WEIGHTS)
    return next((place for place in places if place is not None), None)


def no_such_columns(header: Sequence[str], options: ReadOptions) -> DatasetError:
    for role, name in options.columns.items():
        if _given(header, name) is None:
            cure = choices(name, filter(None, header))
            return DatasetError(f"There is no column {name!r}; {cure}", option=role)
    shown = ", ".join(name[:30] for name in header[:12])
    return DatasetError(
        f"Nothing shows which of the columns {shown} are the ends of the edges; "
        "say which they are with source= and target=.",
        option="source",
    )


def _is_index(header: Sequence[str], place: int, options: ReadOptions) -> bool:
    if options.index is not None and place == 0:
        return options.index
    return any(header) and heads_index(header[place])


def _given(header: Sequence[str], name: str) -> int | None:
    by_number = re.fullmatch("[0-9]{1,9}", name) and not are_numbered(header)
    if by_number and 1 <= int(name) <= len(header):
        return int(name) - 1
    if name in header:
        return header.index(name)
    return _first(dict(enumerate(map(plain, header))), re.escape(plain(name) or name))


def _first(headings: dict[int, str], pattern: str) -> int | None:
    return next((place for place, name in headings.items() if re.fullmatch(pattern, name)), None)
