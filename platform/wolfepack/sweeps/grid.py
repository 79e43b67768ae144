"""A sweep's settings, and the points that they span."""

import itertools
import math
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wolfepack.observer import Observer
from wolfepack.problems.constraints import budget_amount
from wolfepack.registry.choices import canonical, unknown
from wolfepack.registry.options import Option
from wolfepack.registry.paths import beside
from wolfepack.sweeps.axes import Axis, Spread
from wolfepack.sweeps.tree import Item, read_tree, tree_of
from wolfepack_solvers.errors import InputError, require_count, require_positive

MOST_TRIALS = 100_000
DRAWS = 20

Source = str | os.PathLike[str] | Mapping[str, Any]

_NAMED = ("dataset", "objective", "constraint", "solver")
# The first key varies slowest, so that each dataset is loaded once.
_TYPES: dict[str, type] = {
    **{"dataset": str, "directed": bool, "seed": int, "objective": str, "upper": float},
    **{"constraint": str, "budget": str, "solver": str, "iterations": int, "time_limit": float},
    **{"certify": bool, "round": bool, "shards": int, "threads": int},
}
_OWN = ("name", "draws", "draw_seed")


@dataclass(frozen=True)
class Point:
    """One value for each setting: the item under "name", and those of its options."""

    settings: dict[str, dict[str, Item]]
    parameters: dict[str, Any]
    """Those that the sweep varies."""
    folder: Path

    def get(self, key: str, default: Any = None) -> Any:
        """The setting as `run` would take it."""
        if key not in self.settings or (item := self.settings[key]["name"]).value is None:
            return default
        if key in _NAMED:
            return (
                beside(self.folder, self.text(key)) if isinstance(item.value, str) else item.value
            )
        with item.blamed():
            return _scalar(key, _TYPES[key], item.value)

    def text(self, key: str) -> str:
        """The setting as name:key=value."""
        items = self.settings[key]
        name = str(items["name"].value)
        given = (f"{k}={v.value}" for k, v in items.items() if k != "name" and v.value is not None)
        joint = "," if "=" in name else ":"
        return f"{name}{joint}{','.join(given)}".removesuffix(joint)

    @contextmanager
    def blaming(self, *keys: str) -> Iterator[None]:
        """Put an error down to the first of these settings that is given, or to its option."""
        try:
            yield
        except InputError as error:
            items = self.settings[next(key for key in (*keys, "objective") if key in self.settings)]
            words = re.findall(r"\w+", str(error).partition(";")[0].removeprefix("There is no "))
            culprit = next((word for word in words[:2] if word in items), "name")
            raise items[culprit].error(str(error)) from None


@dataclass(frozen=True)
class Grid:
    name: str
    axes: dict[str, Axis]
    draws: int
    draw_seed: int
    file: Path | None

    @classmethod
    def read(cls, source: Source, observer: Observer | None = None) -> "Grid":
        file = None if isinstance(source, Mapping) else Path(source).expanduser()
        root = read_tree(file, (observer or Observer()).notice) if file else tree_of(source)
        items = _known_keys(root)
        own = {"name": file.stem if file else "sweep", "draws": DRAWS, "draw_seed": 0}
        for key in _OWN:
            if item := items.get(key):
                if not (isinstance(item.value, str) and item.value):
                    raise item.error("give it one value.")
                with item.blamed():
                    own[key] = _scalar(key, type(own[key]), item.value)
        axes = {key: Axis.of(items[key], named=key in _NAMED) for key in _TYPES if key in items}
        grid = cls(axes=axes, file=file, **own)  # type: ignore[arg-type]
        if "draws" in items and all(axis.fixed == axis.count for axis in axes.values()):
            raise items["draws"].error("nothing is drawn; add a range such as {uniform: [0, 1]}.")
        if grid.count > MOST_TRIALS:
            raise InputError(
                f"{file or 'The sweep'} has {grid.count:,} trials, and the most is "
                f"{MOST_TRIALS:,}; split it, or draw from ranges instead of listing values."
            )
        return grid

    @property
    def count(self) -> int:
        fixed = math.prod(axis.fixed for axis in self.axes.values())
        return fixed + (math.prod(axis.count for axis in self.axes.values()) - fixed) * self.draws

    def points(self) -> Iterator[Point]:
        """Each combination of listed values; `draws` times over if it has a range."""
        folder = self.file.parent if self.file else Path()
        swept = [key for key, axis in self.axes.items() if axis.varies()]
        for picks in itertools.product(*(axis.picks() for axis in self.axes.values())):
            random = any(isinstance(level, Spread) for pick in picks for level in pick.values())
            for number in range(self.draws if random else 1):
                settings = {
                    key: {
                        option: level.draw(self.draw_seed, number)
                        if isinstance(level, Spread)
                        else _checked(level, key)
                        for option, level in pick.items()
                    }
                    for key, pick in zip(self.axes, picks, strict=True)
                }
                yield Point(settings, _parameters(settings, swept), folder)


def _known_keys(root: Item) -> dict[str, Item]:
    if not isinstance(root.value, dict):
        raise root.error("a sweep is lines of 'key: value', such as 'objective: revenue'.")
    items: dict[str, Item] = {}
    for written, item in root.value.items():
        keys = (*_TYPES, *_OWN)
        key = next((key for key in keys if written in (key, f"{key}s")), None)
        if key is None:
            raise item._replace(key="").error(str(unknown("key", written, keys)))
        if key in items or item.value is None:
            raise item.error("give it once, with a value or a list of them.")
        items[key] = item
    if "objective" not in items:
        raise root.error("a sweep needs an objective, such as 'objective: revenue'.")
    return items


def _checked(item: Item, key: str) -> Item:
    if not isinstance(item.value, str | None) and item.key != "dataset":
        raise item.error(f"give text or a number here, not a {type(item.value).__name__}.")
    if item.value is None and item.key.startswith("objective") and "." not in item.key:
        raise item.error("an entry is empty; give it a name.")
    if key in _NAMED and isinstance(item.value, str) and re.fullmatch(r"\w+=[^:]*", item.value):
        raise item.error(
            f"{item.value!r} is an option without a name; in brackets, a comma ends an entry, so "
            "put quotes round the whole of it."
        )
    return item


def _scalar(key: str, kind: type, text: str) -> Any:
    if kind is not str or key == "budget":
        if "," in text:
            raise InputError(f"Write a list as [1, 2] and a decimal with a point, not {text!r}.")
        if kind is int and (number := _plain(text)) != text and float(number).is_integer():
            text = str(int(number))
    value = Option(key, kind, None).convert(text)
    if key == "budget":
        budget_amount(value, 0)
    elif kind is float:
        require_positive(key, value)
    elif kind is int:
        require_count(key, value, least=0 if key in ("seed", "shards", "draw_seed") else 1)
    return value


def _parameters(settings: dict[str, dict[str, Item]], swept: list[str]) -> dict[str, Any]:
    parameters: dict[str, Any] = {}
    for key in swept:
        for option, item in settings[key].items():
            if option != "name":
                parameters[f"{key}.{option}"] = _plain(item.value)
            elif key == "dataset":
                parameters[key] = item.value if isinstance(item.value, str) else repr(item.value)
            elif key in _NAMED and item.value:
                parameters[key] = item.value if ":" in item.value else canonical(item.value)
            else:
                parameters[key] = _plain(item.value)
    return parameters


def _plain(text: str | None) -> Any:
    """A number if the text is one."""
    if text is None or text.endswith("%"):
        return text and text.replace(" ", "")
    if re.fullmatch(r"-?\d{1,18}", text):
        return int(text)
    try:
        return number if math.isfinite(number := float(text)) else text
    except ValueError:
        return text
