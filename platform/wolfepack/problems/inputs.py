"""The data of one problem, put in the order of its variables."""

import os
import re
from collections import UserList
from functools import cached_property
from itertools import compress
from typing import Any, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from wolfepack.problems.datasets import Dataset
from wolfepack.problems.sources import Sources
from wolfepack_datasets.graph import Graph, numbered
from wolfepack_datasets.matrix import Matrix
from wolfepack_datasets.readers.tables.headings import plain
from wolfepack_solvers.errors import InputError
from wolfepack_solvers.named import Labelled, listed
from wolfepack_solvers.numerics.vectors import Vector, spread
from wolfepack_solvers.objectives.base import Objective

_EXAMPLES = {"softmax": "random-kernel", "quadratic": "H.npy", "sensors": "random-matrix"}
_POLYTOPE = ("a", "b", "file")
_ONE_EACH = ("costs", "credits", "utilities", "activation", "field", "linear")
_HEADINGS = {
    "costs": ("cost", "price"),
    "utilities": ("utility",),
    "upper": ("upper", "max", "maximum"),
    "lower": ("lower", "min", "minimum"),
    "The start": ("x",),
    "The allocation": ("x",),
}
"""What else may head the column that an option means."""


class Inputs:
    def __init__(self, sources: Sources) -> None:
        self.sources = sources
        self._wanted = "matrix"
        self._names: _Names | None = None
        self._count = 0
        self.dataset: Dataset | None = None

    def data(self, wanted: str, by: str) -> Any:
        """The argument for a parameter named `graph` or `matrix`."""
        if not self.sources.has_dataset:
            example = _EXAMPLES.get(by, "karate-club")
            raise InputError(f"{by} needs a {wanted}; give one, as in --dataset {example}.")
        self._wanted = wanted
        self.dataset = self.dataset or self.sources.dataset(wanted)
        data = self.dataset.data
        return data.values if isinstance(data, Matrix) else data

    def name_variables(self, objective: Objective) -> None:
        """Name them after the dataset's rows or nodes if they correspond, else number them."""
        axes = self.dataset.axes() if self.dataset else [[]]
        # On a bipartite graph, an objective of a matrix has a variable for each node of one side.
        candidates = axes if len(axes) == 1 else axes[:1] if len(axes) == 2 else axes[:2]
        if self._wanted == "graph":
            candidates = candidates[-1:]
        offers = (objective.labels(cast(list[str], _Names(names))) for names in candidates)
        offer, own = next(filter(None, offers), None), objective.variable_names
        if own is not None and len(own) == objective.dimension:
            own = _Names(own)
            if offer is None or not _Names(offer).array.equals(own.array):
                named, offer = offer, objective.labels(cast(list[str], own)) or cast(list[str], own)
                if named and not _Names(named).array.equals(_Names(offer).array):
                    self.sources.observer.notice(
                        "The objective was built from other data than the dataset, "
                        "so its variables keep their own names."
                    )
        self._names, self._count = _Names(offer) if offer else None, objective.dimension

    @property
    def names(self) -> pa.Array | None:
        """The variables' names as the data holds them, or None if they are only numbered."""
        return None if self._names is None else self._names.array

    def labels(self, start: int = 0, stop: int | None = None) -> pa.Array:
        """The names of the variables from `start` up to `stop`, as text. No others are made."""
        data = self.dataset and self.dataset.data
        if isinstance(data, Graph) and data.stored and data.stored.release:
            data.stored.release()
        start, stop, _ = slice(start, stop).indices(self._count)
        if self._names is None:
            return numbered(max(stop - start, 0), start).cast(pa.large_string())
        return self._names.array[start:stop]

    @property
    def variables(self) -> list[str]:
        """All of them, as a list."""
        return self._names.data if self._names else list(map(str, range(self._count)))

    def vector(self, what: str, given: Any, fill: Any = None) -> Vector:
        """A finite number for each variable. Whatever has names is matched by name.

        Args:
            what: What the numbers are, such as "upper". A column with that heading is preferred.
            given: One number for all, an array, a file, a dict, a Series or a data frame.
            fill: The value for names that are left out: one number, or one for each variable.
                By default none may be left out.
        """
        if isinstance(given, str | os.PathLike):
            text = os.fspath(given)
            given = _typed_numbers(text)
            if given is None:
                given = self._by_row(what, text, self.sources.matrix(text, gaps=True), one=True)
                what = text if isinstance(given, Labelled) else what
        labelled = given if isinstance(given, Labelled) else Labelled.of(what, given)
        if labelled is None:
            return spread(what, given, self._count)
        own = spread(what, labelled.values, len(labelled.values))
        order = self._order(what, labelled.names, len(own), complete=fill is None)
        values = own[order] if fill is None else np.where(order < 0, fill, own[order])
        return spread(what, values, self._count)

    def numbers(self, option: str, text: str) -> Any:
        """A number, numbers separated by colons, or a file's array.

        Rows and columns that the file names are put in the order of the variables or the dataset.
        The word "dataset" stands for what the dataset's own file gives for this option.
        """
        if text == "dataset" and not os.path.lexists(text):
            data = self.dataset and self.dataset.data
            if not isinstance(data, Matrix) or option not in data.extras:
                raise InputError(
                    f"The dataset gives no {option}; give a number or a file.", option=option
                )
            return data.extras[option]
        if (typed := _typed_numbers(text)) is not None:
            return typed
        matrix = self.sources.matrix(text, gaps=option not in (*_POLYTOPE, "actions"))
        values, columns = (
            matrix.dense() if 1 in matrix.shape else matrix.values,
            matrix.column_labels,
        )
        if option == "actions":
            return values[:, self.positions(columns, text)] if columns else values
        if option in _POLYTOPE:
            # Headings such as x1, x2 name no variable, and leave the columns in their order.
            variables = listed(self.variables) if columns else []
            if not columns or set(listed(columns)).isdisjoint(variables):
                return values
            rank = {name: position for position, name in enumerate(variables)}
            ranks = [rank.get(name, len(rank)) for name in listed(columns)]
            if len(set(ranks) - {len(rank)}) < len(rank) and not "".join(columns[:-1]).isdecimal():
                self.positions(columns[: len(columns) - (option == "file")], text)
            return values[:, np.argsort(ranks)] if set(ranks) >= set(rank.values()) else values
        found = self._by_row(option, text, matrix, one=option in _ONE_EACH)
        if isinstance(found, Labelled):
            return found.values[self.positions(found.names or [], text)]
        return found

    def positions(self, names: list[str], file: str) -> Any:
        """Where each variable, or else each of the dataset's rows or columns, is in `names`."""
        if self._count:
            return self._order(file, names, len(names), complete=True)
        if not (axes := self._axes()):
            return np.arange(len(names))
        given = pa.array(names, pa.large_string())
        nearest = min(axes, key=lambda axis: len(axis) + len(names) - 2 * _shared(axis, given))
        return _places(file, names, nearest, complete=True)

    def _order(self, what: str, names: list[str] | None, count: int, *, complete: bool) -> Any:
        """Where each variable is among `count` values, or −1."""
        if names is None:
            numbered = Labelled(None, np.arange(count))
            return numbered.ordered(what, self.labels(), None if complete else -1)
        return _places(what, names, self.labels(), complete=complete)

    def _axes(self) -> list[pa.Array]:
        if self._count:
            return [self.labels()]
        return [axis for axis in self.dataset.axes() if len(axis)] if self.dataset else []

    def _by_row(self, what: str, file: str, matrix: Matrix, *, one: bool) -> Any:
        """The values in a file, as `Labelled` if it names them. With `one`, one for each name."""
        names, headings = matrix.row_labels, matrix.column_labels
        values = matrix.dense() if one or 1 in matrix.shape else matrix.values
        wanted = (plain(what), plain(what).removesuffix("s"), *_HEADINGS.get(what, ()))
        height, width = matrix.shape
        if height == 1 and headings and self._are_known(headings):
            names, headings, values = headings, None, values.T
        elif one and height == 2 < width and not names and self._are_known(_ids(values[0])):
            names, headings, values = _ids(values[0]), None, values[1:].T
        elif width > 1 and (not names or matrix.indexed) and not sparse.issparse(values):
            # Ids that are numbers were read as a column of values.
            ids, paired = _ids(values[:, 0]), one and width == 2 and height > 1 and not names
            headed = headings and plain(headings[0]) not in wanted and self._are_known(ids)
            if paired or (headed and "".join(names or "0").isdecimal()):
                names, headings, values = ids, headings and headings[1:], values[:, 1:]
        plains = list(map(plain, headings or ()))
        own = next((plains.index(name) for name in wanted if name in plains), None)
        if own is not None and (names or one):
            values = values[:, [own]]
        elif one and names and values.shape[1] > 1:
            raise InputError(
                f"{file} has {values.shape[1]} columns of numbers; "
                f"head the one that is meant {_HEADINGS.get(what, wanted)[0]!r}.",
                option=what,
            )
        if not names:
            return values
        if values.shape[1] > 1:
            return Labelled(names, values)
        values = np.ravel(values.toarray() if sparse.issparse(values) else values)
        # A blank cell is as good as no row.
        filled = ~np.isnan(values)
        return Labelled(list(compress(names, filled)), values[filled])

    def _are_known(self, names: list[str]) -> bool:
        """Whether they are several, and all name variables, or rows or columns of the dataset."""
        given = pa.array(names, pa.large_string())
        return len(names) > 1 and any(_shared(axis, given) == len(names) for axis in self._axes())


class _Names(UserList[str]):
    """Names that stay in Arrow until someone looks at them. Most objectives only count them."""

    def __init__(self, names: Any) -> None:
        names = names.array if isinstance(names, _Names) else names
        names = (
            names if isinstance(names, pa.Array) else pa.array(map(str, names), pa.large_string())
        )
        self.array: pa.Array = names.cast(pa.large_string())

    def __len__(self) -> int:
        return len(self.array)

    @cached_property
    def data(self) -> list[str]:  # type: ignore[override]
        return list(self.array.to_pylist())


def _typed_numbers(text: str) -> Any:
    """One number, or numbers separated by colons; None for any other text."""
    try:
        parts = [float(part) for part in text.split(":")]
    except ValueError:
        return None
    return parts[0] if len(parts) == 1 else np.array(parts)


def _shared(axis: pa.Array, names: pa.Array) -> int:
    """How many of the axis are among the names, with or without their side before them."""
    bare = pc.replace_substring_regex(axis, "^(left|right):", "") if _is_one_side(axis) else axis
    return int(pc.or_(pc.is_in(axis, names), pc.is_in(bare, names)).true_count)


def _is_one_side(axis: pa.Array) -> bool:
    ends = [axis[end].as_py().partition(":")[:2] for end in (0, -1)]
    return ends[0] == ends[1] and ends[0] in (("left", ":"), ("right", ":"))


def _ids(numbers: Any) -> list[str]:
    return listed(numbers.tolist())


def _places(what: str, names: list[str], wanted: pa.Array, *, complete: bool) -> Any:
    """Where each of `wanted` is in `names`, or −1. Arrow matches those that agree exactly."""
    for own in (names, [re.sub(r"^(-?\d+)\.0+$", r"\1", name) for name in names]):
        places = pc.index_in(wanted, pa.array(own, pa.large_string()))
        if len(places) - places.null_count == len(own) and not (complete and places.null_count):
            return places.fill_null(-1).to_numpy()
    return Labelled(listed(names), np.arange(len(names))).ordered(
        what, wanted, None if complete else -1
    )
