"""A sweep's axes, and the points that they span."""

import itertools
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from wolfepack.observer import Observer
from wolfepack.problems.request import PROBLEM_SETTINGS, SETTINGS
from wolfepack.registry.choices import unknown
from wolfepack.sweeps.axes import Axis, Pick, Spread
from wolfepack.sweeps.points import KEYS, Given, Point, label_text, scalar
from wolfepack.sweeps.tree import Item, read_tree, tree_of
from wolfepack_datasets.store.snapshots import snapshot
from wolfepack_solvers.errors import InputError, require_count

MOST_TRIALS = 100_000
DRAWS = 20

Source = str | os.PathLike[str] | Mapping[str, Any]

_OF_ENTRY = (*PROBLEM_SETTINGS, "start")
"""What an entry under `problems` may give. A start is no part of a problem, but fits only one."""


class Block(NamedTuple):
    """Axes that are combined with each other, by their settings' fields in a request."""

    axes: dict[str, Axis]
    label: str | None = None

    def count(self, draws: int) -> int:
        """How many points it has, if each combination with a range is drawn `draws` times."""
        fixed = math.prod(axis.fixed for axis in self.axes.values())
        return fixed + (math.prod(axis.count for axis in self.axes.values()) - fixed) * draws


@dataclass(frozen=True)
class Grid:
    """A sweep as it was written.

    Attributes:
        name: The sweep's name.
        blocks: One for each entry under `problems`, or else a single one.
        draws: How many times a combination with a random range in it is drawn.
        draw_seed: The seed of those draws.
        text: The bytes of its file as they were read, if it has one.
    """

    name: str
    blocks: list[Block]
    draws: int
    draw_seed: int
    text: bytes | None

    @classmethod
    def read(cls, source: Source, observer: Observer | None = None) -> "Grid":
        """Read a file or a dict. No dataset is loaded."""
        if isinstance(source, Mapping):
            return cls._of(tree_of(source), "sweep", "The sweep", None)
        file = Path(source).expanduser()
        with snapshot() as files:
            root = read_tree(file, (observer or Observer()).notice)
            return cls._of(root, file.stem, str(file), files.read(file))

    @classmethod
    def _of(cls, root: Item, usual_name: str, title: str, text: bytes | None) -> "Grid":
        items = _known_keys(root, (*SETTINGS, "name", "draws", "draw_seed", "problem"))
        grid = cls(
            name=_own(items, "name", usual_name),
            draws=_own(items, "draws", DRAWS),
            draw_seed=_own(items, "draw_seed", 0),
            blocks=_blocks(root, items),
            text=text,
        )
        if "draws" in items and all(block.count(0) == block.count(1) for block in grid.blocks):
            raise items["draws"].error("nothing is drawn; add a range such as {uniform: [0, 1]}.")
        if grid.count > MOST_TRIALS:
            raise InputError(
                f"{title} has {grid.count:,} trials, and the most is {MOST_TRIALS:,}; split it, "
                "or draw from ranges instead of listing values."
            )
        return grid

    @property
    def count(self) -> int:
        """How many points it has."""
        return sum(block.count(self.draws) for block in self.blocks)

    def points(self) -> Iterator[Point]:
        """Each combination of listed values; `draws` times over if it has a range."""
        for axes, label in self.blocks:
            swept = [name for name, axis in axes.items() if axis.varies()]
            for settings in self._combinations(axes):
                parameters: dict[str, Any] = {}
                for name in swept:
                    parameters |= settings[name].parameters
                problem = label and _qualified(label, parameters)
                if problem:
                    parameters["problem"] = problem
                yield Point(settings, parameters, problem)

    def _combinations(self, axes: dict[str, Axis]) -> Iterator[dict[str, Given]]:
        choices = [
            [self._values(name, pick) for pick in axis.picks()] for name, axis in axes.items()
        ]
        for combination in itertools.product(*choices):
            for number in range(max(map(len, combination))):
                yield {values[0].name: values[number % len(values)] for values in combination}

    def _values(self, name: str, pick: Pick) -> list[Given]:
        """The pick's one value; or, if it has a range in it, its value in each draw."""
        if isinstance(label := pick.get("label"), Spread) and name == "solver":
            raise label.item.error("a label is one piece of text.")
        ranged = any(isinstance(level, Spread) for level in pick.values())
        return [
            Given(name, self._drawn(pick, number)) for number in range(self.draws if ranged else 1)
        ]

    def _drawn(self, pick: Pick, number: int) -> dict[str, Item]:
        return {
            option: level.draw(self.draw_seed, number) if isinstance(level, Spread) else level
            for option, level in pick.items()
        }


def _own(items: dict[str, Item], key: str, default: Any) -> Any:
    """A key of the sweep as a whole, which has the type of its default."""
    if (item := items.get(key)) is None:
        return default
    if not (isinstance(item.value, str) and item.value):
        raise item.error("give it one value.")
    if isinstance(default, str):
        return item.value
    with item.blamed():
        count = scalar(key, int, item.value)
        require_count(key, count, least=min(default, 1))
    return count


def _blocks(root: Item, items: dict[str, Item]) -> list[Block]:
    """An entry under `problems` takes what it leaves out from the rest of the sweep."""
    listed = items.get("problem", root._replace(value={}))
    entries = listed.value if isinstance(listed.value, list) else [listed]
    if not entries:
        raise listed.error("the list is empty; give a problem, or leave the key out.")
    blocks: list[Block] = []
    for entry in entries:
        own = _known_keys(entry, ("label", *_OF_ENTRY))
        label = label_text(own["label"]) if "label" in own else None
        if label and any(block.label == label for block in blocks):
            raise own["label"].error(f"two problems are called {label}; rename one.")
        merged = items | own
        if "objective" not in merged:
            raise entry.error("a sweep needs an objective, such as 'objective: revenue'.")
        given = (name for name in SETTINGS if name in merged)
        blocks.append(
            Block({name: Axis.of(merged[name], SETTINGS[name].form) for name in given}, label)
        )
    return blocks


def _known_keys(root: Item, names: tuple[str, ...]) -> dict[str, Item]:
    """The items under these names. A key may be a setting's flag, and may be in the plural."""
    if not isinstance(root.value, dict):
        what = "a problem" if root.key else "a sweep"
        raise root.error(f"{what} is lines of 'key: value', such as 'objective: revenue'.")
    spellings = {
        key + ending: name
        for name in names
        for key in (name, KEYS.get(name, name))
        for ending in ("", "s")
    }
    items: dict[str, Item] = {}
    for key, item in root.value.items():
        if key not in spellings:
            error = unknown("key", key, (KEYS.get(name, name) for name in names))
            raise item._replace(key="").error(str(error))
        if spellings[key] in items or item.value is None:
            raise item.error("give it once, with a value or a list of them.")
        items[spellings[key]] = item
    return items


def _qualified(label: str, parameters: dict[str, Any]) -> str:
    """The label, with whatever the sweep varies of its problem."""
    varied = (
        f"{key}={value}"
        for key, value in parameters.items()
        if key.partition(".")[0] in PROBLEM_SETTINGS
    )
    return ", ".join([label, *varied])
