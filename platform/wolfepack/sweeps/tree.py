"""A sweep file as a tree of text that remembers where each piece was written.

YAML's own types are not used. It would take 1e-3 for text, 007 for seven and `no` for false, where
each option knows better what it wants.
"""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from wolfepack.problems.request import SETTINGS, Form
from wolfepack_datasets.errors import DatasetError
from wolfepack_datasets.readers.text.decoding import read_text
from wolfepack_solvers.errors import InputError

MOST_BYTES = 2**20
MOST_ITEMS = 200_000
"""With every alias written out."""
DEEPEST = 8
_TYPOGRAPHY = str.maketrans({"\u00a0": " ", "\x1a": ""})


_BY_VARIABLE = {name for name, setting in SETTINGS.items() if setting.form is Form.BY_VARIABLE}
"""Under these keys, the keys of a dict may be variables' names, which keep their spelling."""


class Item(NamedTuple):
    """A piece of a file of settings.

    Attributes:
        value: Text, a list of items, a dict of them, None, or a Python object such as a graph.
        key: The keys that lead to it, joined by dots.
        place: Its file and line, for an error.
        folder: Where its relative paths start, if that is not the current folder.
    """

    value: Any
    key: str
    place: str
    folder: Path | None = None

    def error(self, problem: str) -> InputError:
        where = f"{self.place}, {self.key}" if self.key else self.place
        problem = problem[0].lower() + problem[1:] if problem[1:2].islower() else problem
        return InputError(f"{where}: {problem}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self.error(str(error)) from None


def read_tree(path: Path, notice: Callable[[str], None]) -> Item:
    if path.is_file() and path.stat().st_size > MOST_BYTES:
        raise InputError(f"{path} is over {MOST_BYTES >> 20} MiB, too long for a file of settings.")
    try:
        text, notices = read_text(path)
        root = yaml.compose(text.decode().translate(_TYPOGRAPHY).expandtabs(4), _ShallowLoader)
    except DatasetError as error:
        raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from None
    except yaml.YAMLError as error:
        mark, cause = getattr(error, "problem_mark", None), getattr(error, "problem", None)
        raise InputError(
            f"{path}{f', line {mark.line + 1}' if mark else ''}: this is not YAML "
            f"({cause or str(error).splitlines()[0]}); check its indentation, brackets and quotes."
        ) from None
    if root is None:
        raise InputError(f"{path} is empty; write its settings as lines of 'key: value'.")
    for each in notices:
        notice(f"{path}: {each.partition(';')[0].rstrip('.')}; if that is wrong, save it as UTF-8.")
    return _Reader(path).item(root, "", 0)


def tree_of(
    value: Any, key: str = "", place: str = "The sweep", folder: Path | None = None
) -> Item:
    """The same tree from Python's dicts and lists. Items that are among them stay as they are."""

    def inner(each: Any, own_key: str = key) -> Item:
        if _setting_of(own_key) in _BY_VARIABLE and own_key == key and isinstance(each, np.ndarray):
            # An array in a list is one value, and may be far too long to spell out.
            return Item(each, key, place, folder)
        return tree_of(each, own_key, place, folder)

    if isinstance(value, Item):
        return value
    if isinstance(value, Mapping):
        names = {_name(key, name): each for name, each in value.items()}
        value = {name: inner(each, _below(key, name)) for name, each in names.items()}
    elif isinstance(value, range):
        return inner({"range": [value.start, value.stop, value.step]})
    elif isinstance(value, list | tuple) or _is_axis(value, key):
        value = [inner(each) for each in value]
    elif isinstance(value, os.PathLike):
        value = os.fspath(value)
    elif isinstance(value, int | np.integer) and _setting_of(key) == "start":
        # With its decimal point it cannot be taken for a run's id.
        value = str(float(value))
    elif isinstance(value, int | float | np.number | np.bool_):
        value = str(value)
    return Item(value, key, place, folder)


def keyword(text: str) -> str:
    """A key as it is compared: in lower case, with an underscore for each hyphen or space."""
    return re.sub(r"[\s-]+", "_", text.strip().lower())


def _is_axis(value: Any, key: str) -> bool:
    """Whether it is an array of values to try in turn.

    An array under `start` or `lower` is one value. One under `upper` is an axis, as released.
    """
    is_one_value = _setting_of(key) in ("start", "lower")
    return isinstance(value, np.ndarray) and value.ndim == 1 and not is_one_value


class _ShallowLoader(yaml.SafeLoader):  # type: ignore[misc]
    """PyYAML takes quadratic time over deep brackets, so they are refused as they are met."""

    def fetch_flow_collection_start(self, token: Any) -> None:
        if self.flow_level > DEEPEST:
            raise yaml.MarkedYAMLError(
                problem="it is nested too deeply", problem_mark=self.get_mark()
            )
        super().fetch_flow_collection_start(token)

    def add_indent(self, column: int) -> Any:
        if len(self.indents) > 2 * DEEPEST:
            raise yaml.MarkedYAMLError(
                problem="it is nested too deeply", problem_mark=self.get_mark()
            )
        return super().add_indent(column)


class _Reader:
    def __init__(self, path: Path) -> None:
        self._path, self._count = path, 0

    def item(self, node: Any, key: str, depth: int) -> Item:
        here = Item(None, key, f"{self._path}, line {node.start_mark.line + 1}", self._path.parent)
        self._count += 1
        if depth > DEEPEST or self._count > MOST_ITEMS:
            raise here.error("this is nested or repeated too often; write the values out.")
        if not re.fullmatch(r"tag:yaml\.org,2002:\w+", node.tag):
            raise here.error("this file takes no tags; remove the one here.")
        if isinstance(node, yaml.ScalarNode):
            text = re.sub(r"^[“‘](.*)[”’]$", r"\1", node.value.strip())
            return here._replace(value=None if node.tag.endswith(":null") else text)
        if isinstance(node, yaml.SequenceNode):
            return here._replace(value=[self.item(each, key, depth + 1) for each in node.value])
        entries: dict[str, Item] = {}
        for name_node, value_node in node.value:
            written = self.item(name_node, key, depth + 1)
            if not isinstance(written.value, str):
                raise written.error("a key must be a word, followed by a colon and a space.")
            name = _name(key, written.value)
            if name in entries:
                raise written.error(f"{name} is given twice; make its values one list.")
            below = self.item(value_node, _below(key, name), depth + 1)
            entries[name] = below._replace(place=written.place)
        return here._replace(value=entries)


def _setting_of(key: str) -> str:
    """The setting that a key gives, at the top of a file or in one of its problems."""
    return re.sub(r"^(problems?|defaults)\.", "", key).removesuffix("s")


def _name(above: str, written: Any) -> Any:
    """A key of the dict that is under the key `above`."""
    return written if _setting_of(above) in _BY_VARIABLE else keyword(str(written))


def _below(key: str, name: str) -> str:
    return f"{key}.{name}".lstrip(".")
