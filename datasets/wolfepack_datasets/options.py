"""What the user may say about how a file or table is to be read."""

import codecs
from dataclasses import asdict, dataclass, field, fields

from wolfepack_datasets.errors import DatasetError, choices

NO_WEIGHT = "none"
SWITCHES = ("header", "directed", "bipartite", "index", "comments")
FORMATS = (
    *("edges", "matrix", "adjlist", "sif", "excel", "parquet", "numpy", "matlab", "market"),
    *("metis", "pajek", "gml", "graphml", "gexf", "json"),
    *("dimacs", "gset", "boxqp", "pmedian", "orlib"),
)
_WORDS = {
    "format": FORMATS,
    "decimal": ("point", "comma"),
    "blank": ("zero", "refuse"),
    "ids": ("text", "numbers"),
}
WORDED = tuple(_WORDS)
"""The options that take one of a few words."""


@dataclass(frozen=True)
class ReadOptions:
    """A column is given by its heading, or by its number from 1. None leaves it to the file."""

    source: str | None = None
    target: str | None = None
    weight: str | None = None
    header: bool | None = None
    encoding: str | None = None
    format: str | None = None
    member: str | None = None
    """Which file of an archive or folder, or which array of several."""
    directed: bool | None = None
    # The first release found a file's store by the repr of the options above.
    bipartite: bool | None = field(default=None, repr=False)
    index: bool | None = field(default=None, repr=False)
    comments: bool | None = field(default=None, repr=False)
    sheet: str | None = field(default=None, repr=False)
    decimal: str | None = field(default=None, repr=False)
    blank: str | None = field(default=None, repr=False)
    ids: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        try:
            # Only a text encoding can encode text to bytes.
            "".encode(self.encoding or "utf-8")
            codecs.getincrementaldecoder(self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise DatasetError(
                f"There is no encoding {self.encoding!r}; give one like cp1251 or shift_jis.",
                option="encoding",
            ) from None
        for option, words in _WORDS.items():
            if (word := getattr(self, option)) not in (None, *words):
                raise DatasetError(
                    f"There is no {option} {word!r}; {choices(word, words)}", option=option
                )

    def allow(self, what: str, *allowed: str) -> None:
        """Refuse any option but these and the direction, as meaningless for `what`."""
        for option in self.given():
            if option not in ("directed", *allowed):
                raise DatasetError(f"{what} takes no option {option}; leave it out.", option=option)

    @property
    def in_repr(self) -> bool:
        """Whether the repr shows all that is given."""
        return all(each.repr or getattr(self, each.name) is None for each in fields(self))

    @property
    def unweighted(self) -> bool:
        return (self.weight or "").lower() == NO_WEIGHT

    @property
    def columns(self) -> dict[str, str]:
        """The columns that were given, by role."""
        weight = None if self.unweighted else self.weight
        roles = {"source": self.source, "target": self.target, "weight": weight}
        return {role: column for role, column in roles.items() if column is not None}

    def given(self) -> dict[str, str]:
        """The options that were given, as text."""
        values = ((key, value) for key, value in asdict(self).items() if value is not None)
        return {
            key: str(value).lower() if isinstance(value, bool) else value for key, value in values
        }


AS_FOUND = ReadOptions()
