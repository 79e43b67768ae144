"""Reading labels of the form name:key=value,key=value."""

import functools
import math
import re
from collections.abc import Callable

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


def _keeping(label: str, keep: Callable[[str, str], bool]) -> str:
    # A plug-in's name has a colon of its own, so the options start at the last one before an "=".
    head, equals, _ = label.partition("=")
    if not equals or ":" not in head:
        return label
    name = head.rpartition(":")[0]
    options = label[len(name) + 1 :].split(",")
    kept = ",".join(option for option in options if keep(*option.partition("=")[::2]))
    return f"{name}:{kept}" if kept else name
