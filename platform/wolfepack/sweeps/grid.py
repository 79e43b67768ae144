"""A sweep's settings, and the points that they span."""

import functools
import itertools
import math
import os
import re
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from wolfepack.observer import Observer
from wolfepack.registry.choices import Choice, canonical, unknown
from wolfepack.registry.options import Option, options_of
from wolfepack.registry.paths import beside
from wolfepack.registry.solvers import SOLVERS
from wolfepack.sweeps.axes import Axis, Level, Pick, Spread
from wolfepack.sweeps.tree import Item, read_tree, tree_of
from wolfepack_solvers.algorithms.base import Solver
from wolfepack_solvers.constraints.amounts import budget_amount
from wolfepack_solvers.errors import InputError, require_count, require_positive

MOST_TRIALS = 100_000
DRAWS = 20

Source = str | os.PathLike[str] | Mapping[str, Any]
Settings = dict[str, dict[str, Item]]

_NAMED = ("dataset", "objective", "constraint", "solver")
# The first key varies slowest, so that each dataset is loaded once.
_TYPES: dict[str, type] = {
    **{"dataset": str, "directed": bool, "seed": int, "objective": str, "upper": float},
    **{"constraint": str, "budget": str, "solver": str, "iterations": int, "time_limit": float},
    **{"call_limit": int, "certify": bool, "round": bool, "shards": int, "threads": int},
}
_OWN = ("name", "draws", "draw_seed")
_SHOWN_AS = "shown as"
"""Where a solver's label is kept among its options, since no option can have this name."""
_NO_OPTIONS = ("name", _SHOWN_AS)
OF_PROBLEM = ("dataset", "directed", "objective", "upper", "constraint", "budget")


@dataclass(frozen=True)
class Point:
    """One value for each setting: the item under "name", and those of its options."""

    settings: Settings
    parameters: dict[str, Any]
    """Those that the sweep varies."""
    folder: Path
    problem_label: str | None = None
    solver_label: str | None = None

    def get(self, key: str, default: Any = None) -> Any:
        """The setting as `run` would take it."""
        if key not in self.settings or (item := self.settings[key]["name"]).value is None:
            return default
        if key in _NAMED:
            return (
                beside(self.folder, self.text(key)) if isinstance(item.value, str) else item.value
            )
        try:
            return _scalar(key, _TYPES[key], item.value)
        except InputError as error:
            raise item.error(str(error)) from None

    def written(self, *keys: str) -> Hashable:
        """The same for points that give these settings alike. An object counts by its identity."""
        return self.folder, *(
            (key, option, item.value if isinstance(item.value, str) else id(item.value))
            for key in keys
            for option, item in self.settings.get(key, {}).items()
        )

    def text(self, key: str) -> str:
        """The setting as name:key=value."""
        items = self.settings[key]
        name = str(items["name"].value)
        given = (
            f"{k}={v.value}"
            for k, v in items.items()
            if k not in _NO_OPTIONS and v.value is not None
        )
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


class Block(NamedTuple):
    """Axes that are combined with each other."""

    axes: dict[str, Axis]
    label: str | None = None

    def count(self, draws: int) -> int:
        fixed = math.prod(axis.fixed for axis in self.axes.values())
        return fixed + (math.prod(axis.count for axis in self.axes.values()) - fixed) * draws


@dataclass(frozen=True)
class Grid:
    name: str
    blocks: list[Block]
    """One for each entry under `problems`, or else a single one."""
    draws: int
    draw_seed: int
    file: Path | None

    @classmethod
    def read(cls, source: Source, observer: Observer | None = None) -> "Grid":
        file = None if isinstance(source, Mapping) else Path(source).expanduser()
        root = read_tree(file, (observer or Observer()).notice) if file else tree_of(source)
        items = _known_keys(root, (*_TYPES, *_OWN, "problem"))
        own = {"name": file.stem if file else "sweep", "draws": DRAWS, "draw_seed": 0}
        for key in _OWN:
            if item := items.get(key):
                if not (isinstance(item.value, str) and item.value):
                    raise item.error("give it one value.")
                with item.blamed():
                    kind: Any = type(own[key])
                    own[key] = _scalar(key, kind, item.value)
        grid = cls(blocks=_blocks(root, items), file=file, **own)  # type: ignore[arg-type]
        if "draws" in items and all(block.count(0) == block.count(1) for block in grid.blocks):
            raise items["draws"].error("nothing is drawn; add a range such as {uniform: [0, 1]}.")
        if grid.count > MOST_TRIALS:
            raise InputError(
                f"{file or 'The sweep'} has {grid.count:,} trials, and the most is "
                f"{MOST_TRIALS:,}; split it, or draw from ranges instead of listing values."
            )
        return grid

    @property
    def count(self) -> int:
        return sum(block.count(self.draws) for block in self.blocks)

    def points(self) -> Iterator[Point]:
        """Each combination of listed values; `draws` times over if it has a range."""
        folder = self.file.parent if self.file else Path()
        for axes, label in self.blocks:
            swept = [key for key, axis in axes.items() if axis.varies()]
            for settings in self._combinations(axes, folder):
                parameters = _parameters(settings, swept)
                shown = settings.get("solver", {}).get(_SHOWN_AS)
                problem = label and _qualified(label, parameters)
                parameters |= {"problem": problem} if problem else {}
                yield Point(settings, parameters, folder, problem, shown and shown.value)

    def _combinations(self, axes: dict[str, Axis], folder: Path) -> Iterator[Settings]:
        choices: list[list[Any]] = [
            [_labelled(_checked_pick(pick, key), key, folder) for pick in axis.picks()]
            for key, axis in axes.items()
        ]
        ranged = {id(p) for picks in choices for p in picks if Spread in map(type, p.values())}
        for picks in itertools.product(*choices):
            random = not ranged.isdisjoint(map(id, picks))
            for number in range(self.draws if random else 1):
                drawn = (self._drawn(p, number) if id(p) in ranged else p for p in picks)
                yield dict(zip(axes, drawn, strict=True))

    def _drawn(self, pick: Pick, number: int) -> dict[str, Item]:
        return {
            option: level.draw(self.draw_seed, number) if isinstance(level, Spread) else level
            for option, level in pick.items()
        }


def _blocks(root: Item, items: dict[str, Item]) -> list[Block]:
    """An entry under `problems` takes what it leaves out from the rest of the sweep."""
    listed = items.get("problem", root._replace(value={}))
    entries = listed.value if isinstance(listed.value, list) else [listed]
    if not entries:
        raise listed.error("the list is empty; give a problem, or leave the key out.")
    blocks: list[Block] = []
    for entry in entries:
        own = _known_keys(entry, ("label", *OF_PROBLEM))
        label = _label(own["label"]) if "label" in own else None
        if label and any(block.label == label for block in blocks):
            raise own["label"].error(f"two problems are called {label}; rename one.")
        if "objective" not in (merged := items | own):
            raise entry.error("a sweep needs an objective, such as 'objective: revenue'.")
        axes = {key: Axis.of(merged[key], named=key in _NAMED) for key in _TYPES if key in merged}
        blocks.append(Block(axes, label))
    return blocks


def _known_keys(root: Item, keys: tuple[str, ...]) -> dict[str, Item]:
    if not isinstance(root.value, dict):
        what = "a problem" if root.key else "a sweep"
        raise root.error(f"{what} is lines of 'key: value', such as 'objective: revenue'.")
    items: dict[str, Item] = {}
    for spelled, item in root.value.items():
        # `run` takes --round on the command line, and rounding= in Python.
        written = "round" if spelled == "rounding" else spelled
        key = next((key for key in keys if written in (key, f"{key}s")), None)
        if key is None:
            raise item._replace(key="").error(str(unknown("key", written, keys)))
        if key in items or item.value is None:
            raise item.error("give it once, with a value or a list of them.")
        items[key] = item
    return items


def _label(item: Level) -> str:
    if isinstance(item, Spread) or not (isinstance(item.value, str) and item.value.strip()):
        raise (item.item if isinstance(item, Spread) else item).error(
            "a label is one piece of text."
        )
    return item.value


def _labelled(pick: Pick, key: str, folder: Path) -> Pick:
    """The pick with a solver's label set apart. One that has an option `label` gets it as well."""
    if key != "solver" or "label" not in pick:
        return pick
    _label(pick["label"])
    name, apart = pick["name"], pick | {_SHOWN_AS: pick["label"]}
    if isinstance(name, Item) and isinstance(name.value, str):
        with name.blamed():
            if "label" in options_of(SOLVERS.find(Choice.parse(beside(folder, name.value)).name)):
                return apart
    del apart["label"]
    return apart


def _qualified(label: str, parameters: dict[str, Any]) -> str:
    """The label, with whatever the sweep varies of its problem."""
    varied = (f"{k}={v}" for k, v in parameters.items() if k.partition(".")[0] in OF_PROBLEM)
    return ", ".join([label, *varied])


def _checked_pick(pick: Pick, key: str) -> Pick:
    name = pick["name"]
    if key == "solver" and isinstance(name, Item):
        if isinstance(name.value, type) and issubclass(name.value, Solver):
            if "." in name.value.__qualname__:
                raise name.error(
                    "this class is not at the top of its module; give an object of it."
                )
            pick = pick | {"name": name._replace(value=_reference(name.value))}
        elif isinstance(name.value, Solver):
            if options := pick.keys() - {"name", "label"}:
                raise name.error(f"an object has its options already; leave out {min(options)}.")
            return pick
    return {
        option: level if isinstance(level, Spread) else _checked(level, key, option)
        for option, level in pick.items()
    }


def _reference(solver: type) -> str:
    names = (name for name, factory in SOLVERS.built_in.items() if factory is solver)
    return next(names, f"{solver.__module__}:{solver.__qualname__}")


def _checked(item: Item, key: str, option: str) -> Item:
    if option == "label" and key == "solver":
        return item
    if not isinstance(item.value, str | None) and (key, option) != ("dataset", "name"):
        raise item.error(f"give text or a number here, not a {type(item.value).__name__}.")
    if item.value is None and (key, option) == ("objective", "name"):
        raise item.error("an entry is empty; give it a name.")
    if key in _NAMED and isinstance(item.value, str) and re.fullmatch(r"\w+=[^:]*", item.value):
        raise item.error(
            f"{item.value!r} is an option without a name; in brackets, a comma ends an entry, so "
            "put quotes round the whole of it."
        )
    return item


@functools.lru_cache(4096)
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


def _parameters(settings: Settings, swept: list[str]) -> dict[str, Any]:
    parameters: dict[str, Any] = {}
    for key in swept:
        for option, item in settings[key].items():
            if option == _SHOWN_AS:
                continue
            if option != "name":
                parameters[f"{key}.{option}"] = _plain(item.value)
            elif _SHOWN_AS in settings[key]:
                parameters[key] = settings[key][_SHOWN_AS].value
            elif key == "dataset":
                parameters[key] = item.value if isinstance(item.value, str) else repr(item.value)
            elif isinstance(item.value, Solver):
                parameters[key] = str(SOLVERS.describe(item.value)).removeprefix("__main__:")
            elif key in _NAMED and item.value:
                parameters[key] = item.value if ":" in item.value else canonical(item.value)
            else:
                parameters[key] = _plain(item.value)
    return parameters


@functools.lru_cache(4096)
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
