"""The errors that loading data raises."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path


class DatasetError(ValueError):
    """A graph or matrix cannot be loaded. The message names the cause and the cure.

    Args:
        message: The sentence to show.
        option: The name of the option that is at fault or would settle it, where there is one.
    """

    def __init__(self, *message: object, option: str | None = None) -> None:
        super().__init__(*message)
        self.option = option
        self.file: Path | str | None = None
        """The file that the message starts with, once it does."""


class ResourceError(DatasetError):
    """The data may be sound, but this machine's disk, cache or settings will not do."""


class EmptyError(DatasetError):
    """A file holds no rows, which is no fault in one part of a folder."""


def at_line(line: int, problem: str, option: str | None = None, unit: str = "line") -> DatasetError:
    return DatasetError(f"{unit} {line}: {problem}", option=option)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def choices(name: str, known: Iterable[str]) -> str:
    """The end of a sentence about a name that is not known: the nearest one, or else a few."""
    names = {each.casefold(): each for each in known}
    if near := difflib.get_close_matches(name.casefold(), list(names)[:10_000], n=1):
        return f"did you mean {names[near[0]]!r}?"
    return f"choose from {', '.join(each[:30] for each in list(names.values())[:24])}."


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Put the file's name before any complaint about it that is raised in the block."""
    try:
        yield
    except ResourceError:
        raise
    except DatasetError as error:
        problem = str(error)
        named = DatasetError(f"{path}: {problem[0].lower()}{problem[1:]}", option=error.option)
        named.file = path
        raise named from None
