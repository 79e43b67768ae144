"""Labels: reading those of the form name:key=value,key=value, and naming files after them."""

import functools
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator

_NUMBER = re.compile(r"(\d+(?:\.\d+)?(?:e[-+]?\d{1,3})?)")


def natural(label: str) -> list[str | float]:
    """A sort key that puts scale=2 before scale=10."""
    return [float(part) if i % 2 else part for i, part in enumerate(_NUMBER.split(label))]


def number(value: object) -> float | None:
    try:
        figure = float(str(value))
    except ValueError:
        return None
    return figure if math.isfinite(figure) else None


@functools.lru_cache(1024)
def method(solver: str) -> str:
    """The solver without its numbers: pga:step=sqrt for pga:step=sqrt,scale=10."""
    return _keeping(solver, lambda _, value: number(value) is None)


@functools.lru_cache(1024)
def without(solver: str, option: str) -> str:
    return _keeping(solver, lambda key, _: key != option)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def file_name(title: str) -> str:
    """The title as a name without a suffix that is safe on any file system."""
    return next(file_names([("", title)]))


def file_names(titles: Iterable[tuple[str, str]]) -> Iterator[str]:
    """A distinct name without a suffix for each subject and title, safe on any file system."""
    taken: set[str] = set()
    for subject, title in titles:
        name = stem = "--".join(filter(None, (_slug(subject), _slug(title)))) or "figure"
        copy = 1
        while name in taken:
            copy += 1
            name = f"{stem}-{copy}"
        taken.add(name)
        yield name


def _slug(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    return "-".join(re.findall(r"\d+\.\d+|[a-z0-9]+", letters))[:90].rstrip("-.")


def _keeping(label: str, keep: Callable[[str, str], bool]) -> str:
    # A plug-in's name has a colon of its own, so the options start at the last one before an "=".
    head, equals, _ = label.partition("=")
    if not equals or ":" not in head:
        return label
    name = head.rpartition(":")[0]
    options = label[len(name) + 1 :].split(",")
    kept = ",".join(option for option in options if keep(*option.partition("=")[::2]))
    return f"{name}:{kept}" if kept else name
