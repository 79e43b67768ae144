"""The values that one setting of a sweep takes: listed, counted off, or drawn at random."""

import itertools
import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wolfepack.problems.request import Form
from wolfepack.registry.choices import unknown
from wolfepack.sweeps.tree import Item, keyword

_SPREADS = ("uniform", "log_uniform", "integer")
_RANGES = ("range", *_SPREADS)
_DIGITS = 4
"""A drawn number is rounded to this many figures of its range, so that labels can be read."""


class Spread(NamedTuple):
    """A range to draw from."""

    kind: str
    low: float
    high: float
    item: Item

    def draw(self, seed: int, number: int) -> Item:
        """Keyed by the setting, so that more draws or other axes leave the earlier ones alone."""
        key = zlib.crc32(self.item.key.encode())
        share = np.random.default_rng([seed, key, number]).random()
        if self.kind == "integer":
            return self.item._replace(
                value=str(int(self.low + share * (self.high - self.low + 1) // 1))
            )
        if self.kind == "uniform":
            drawn, step = self.low + share * (self.high - self.low), self.high - self.low
        else:
            drawn = self.low * (self.high / self.low) ** share
            step = min(drawn, self.high - self.low)
        rounded = round(drawn, _DIGITS - 1 - math.floor(math.log10(step)))
        unit = "%" if self.item.value == "%" else ""
        return self.item._replace(value=f"{min(max(rounded, self.low), self.high):.15g}{unit}")


Level = Item | Spread


@dataclass(frozen=True)
class Levels:
    """Ranges of whole numbers are not written out until they are known to be few enough."""

    parts: list[Level | tuple[range, Item]]

    @classmethod
    def of(cls, item: Item, *, by_variable: bool = False) -> "Levels":
        """An item's values. If each is `by_variable`, it may itself be a list or a dict."""
        listed = item.value if isinstance(item.value, list) else [item]
        if not listed:
            raise item.error("the list is empty; give a value, or leave the key out.")
        return cls(
            [each if by_variable and _is_one_vector(each) else _part(each) for each in listed]
        )

    @property
    def count(self) -> int:
        return sum(1 if isinstance(part, Level) else _length(part[0]) for part in self.parts)

    @property
    def spreads(self) -> int:
        return sum(isinstance(part, Spread) for part in self.parts)

    def __iter__(self) -> Iterator[Level]:
        for part in self.parts:
            if isinstance(part, Level):
                yield part
            else:
                yield from (part[1]._replace(value=str(number)) for number in part[0])


Pick = dict[str, Level]
"""One value of a setting, under "name", with one of each of its options."""


@dataclass(frozen=True)
class Axis:
    """A setting's entries. In each, the name and every option may have several values."""

    entries: list[dict[str, Levels]]

    @classmethod
    def of(cls, item: Item, form: Form) -> "Axis":
        """The axis that an item gives for a setting of this form."""
        if form in (Form.SCALAR, Form.BY_VARIABLE):
            return cls([{"name": Levels.of(item, by_variable=form is Form.BY_VARIABLE)}])
        listed = item.value if isinstance(item.value, list) and item.value else [item]
        return cls([_entry(each) for each in listed])

    @property
    def count(self) -> int:
        return sum(math.prod(each.count for each in entry.values()) for entry in self.entries)

    @property
    def fixed(self) -> int:
        """How many of its picks have nothing to draw."""
        return sum(
            math.prod(each.count - each.spreads for each in entry.values())
            for entry in self.entries
        )

    def picks(self) -> list[Pick]:
        return [
            dict(zip(entry, levels, strict=True))
            for entry in self.entries
            for levels in itertools.product(*entry.values())
        ]

    def varies(self) -> bool:
        return self.count > 1 or self.fixed == 0


def _entry(item: Item) -> dict[str, Levels]:
    if not isinstance(item.value, dict):
        return {"name": Levels.of(item)}
    if "name" not in item.value:
        raise item.error("this entry needs a name, as in {name: pga, step: sqrt}.")
    return {key: Levels.of(each) for key, each in item.value.items()}


def _is_one_vector(item: Item) -> bool:
    """Whether it is a number for each variable, in order or by name, and not a range of values."""
    if not isinstance(item.value, dict) or len(item.value) != 1:
        return isinstance(item.value, dict | list)
    [(name, entry)] = item.value.items()
    return keyword(str(name)) not in _RANGES and not isinstance(entry.value, list)


def _part(item: Item) -> Level | tuple[range, Item]:
    if isinstance(item.value, list):
        raise item.error("a list inside a list has no meaning; write one flat list.")
    if not isinstance(item.value, dict):
        return item
    if len(item.value) != 1:
        raise item.error("give a value, a list, or one range such as {uniform: [0, 1]}.")
    [(written, ends)] = item.value.items()
    kind = keyword(str(written))
    if kind not in _RANGES:
        kinds = [name.replace("_", "-") for name in _RANGES]
        raise item.error(str(unknown("kind of range", kind, kinds)))
    texts = [str(end.value) for end in (ends.value if isinstance(ends.value, list) else [ends])]
    numbers = [_number(text.removesuffix("%"), item) for text in texts]
    whole, percent = all(number.is_integer() for number in numbers), {"%" in t for t in texts}
    if kind == "range":
        if not (whole and 1 <= len(numbers) <= 3 and numbers[2:] != [0] and percent == {False}):
            raise item.error("a range is a count, or [start, stop, step], in whole numbers.")
        if not _length(counted := range(*map(int, numbers))):
            raise item.error("the range is empty; its stop, which is left out, must be further on.")
        return counted, item
    if len(numbers) != 2 or not 0 < numbers[1] - numbers[0] < math.inf or len(percent) > 1:
        raise item.error("give the range as [low, high], in one unit and with low below high.")
    if kind == "log_uniform" and numbers[0] <= 0:
        raise item.error("a log-uniform range must lie above zero.")
    if kind == "integer" and not (whole and percent == {False}):
        raise item.error("an integer range has whole numbers for ends.")
    return Spread(kind, numbers[0], numbers[1], item._replace(value="%" * (True in percent)))


def _number(text: str, item: Item) -> float:
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise item.error(f"the ends of a range are numbers, not {text[:40]!r}.")


def _length(numbers: range) -> int:
    """`len` overflows on a range that is only ever going to be refused."""
    return max(-((numbers.start - numbers.stop) // numbers.step), 0)
