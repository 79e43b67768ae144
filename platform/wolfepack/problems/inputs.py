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
from wolfepack.registry.options import Option
from wolfepack_datasets.graph import Graph, numbered
from wolfepack_datasets.matrix import Matrix
from wolfepack_datasets.readers.tables.headings import LABEL_HEADINGS, heads_index, plain
from wolfepack_datasets.readers.text.numbers import is_number
from wolfepack_solvers.errors import InputError
from wolfepack_solvers.named.index import ABSENT, Index, Positions, listed
from wolfepack_solvers.named.labelled import Labelled
from wolfepack_solvers.named.layouts import (
    AsWritten,
    AugmentedMatrix,
    ByColumn,
    ByVariable,
    Layout,
    VariablesAsColumns,
)
from wolfepack_solvers.numerics.vectors import Vector, spread
from wolfepack_solvers.objectives.base import Objective

_EXAMPLES = {"softmax": "random-kernel", "quadratic": "H.npy", "sensors": "random-matrix"}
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
    def has_names(self) -> bool:
        """Whether the variables have names, and are not only numbered."""
        return self._names is not None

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
                given = self._file_of_values(what, text)
                what = text if isinstance(given, Labelled) else what
        labelled = Labelled.of(what, given)
        if labelled is None:
            return spread(what, given, self._count)
        own = spread(what, labelled.values, len(labelled.values))
        variables = self.labels()
        if labelled.names is None:
            index = Index(range(len(own)), or_in_order=True, search=_search_in_arrow)
        else:
            index = _index_of(labelled.names, variables)
        order = index.positions_of(variables, what, complete=fill is None)
        if fill is None:
            return spread(what, own[order], self._count)
        values = np.full(self._count, fill, np.float64)
        given_for = order != ABSENT
        values[given_for] = own[order[given_for]]
        return spread(what, values, self._count)

    def numbers(self, option: Option, text: str) -> Any:
        """A number, numbers separated by colons, or a file's array.

        Rows and columns that the file names are put in the order of the variables or the dataset,
        as the option's layout says. The word "dataset" stands for what the dataset's own file gives
        for this option.
        """
        if text == "dataset" and not os.path.lexists(text):
            return self._from_dataset(option.name)
        if (typed := _typed_numbers(text)) is not None:
            return typed
        if option.layout in (Layout, ByVariable, ByColumn):
            return self._rows_in_order(option, text)
        matrix = self.sources.matrix(text, gaps=False)
        values = matrix.dense() if 1 in matrix.shape else matrix.values
        headings = matrix.column_labels
        if not headings or option.layout is AsWritten:
            return values
        if option.layout is VariablesAsColumns:
            return values[:, self.positions(headings, text)]
        has_limits = option.layout is AugmentedMatrix
        return values[:, self._order_of_coefficients(headings, text, has_limits)]

    def positions(self, names: list[str], file: str, *, of_columns: bool = False) -> Positions:
        """Where each variable, or else each of the dataset's rows or columns, is in `names`.

        Args:
            names: Those that the file has.
            file: What an error calls it.
            of_columns: Whether the dataset's columns are meant, should its rows fit as well.
        """
        axes = self._axes()
        if not axes:
            return np.arange(len(names))
        index = Index(names, search=_search_in_arrow)

        def unshared(axis: pa.Array) -> int:
            return len(axis) + len(names) - 2 * index.count_shared(axis)

        nearest = min(reversed(axes) if of_columns else axes, key=unshared)
        return _index_of(names, nearest).positions_of(nearest, file)

    def _from_dataset(self, option: str) -> Any:
        data = self.dataset and self.dataset.data
        if not isinstance(data, Matrix) or option not in data.extras:
            raise InputError(
                f"The dataset gives no {option}; give a number or a file.", option=option
            )
        return data.extras[option]

    def _file_of_values(self, what: str, file: str) -> Any:
        """One value for each name or row of a file. A header alone gives values for no names."""
        try:
            matrix = self.sources.matrix(file, gaps=True)
        except InputError:
            if self._is_header_alone(what, file):
                return Labelled([], np.empty(0))
            raise
        return self._by_row(what, file, matrix, one=True)

    def _is_header_alone(self, what: str, file: str) -> bool:
        """Whether the file's one row is like `node,x`, and no row of data with a mistake in it."""
        try:
            rows = self.sources.table(file).rows
        except InputError:
            return False
        if len(rows) != 1:
            return False
        first, *others = rows[0]
        if others and heads_index(first):
            return True
        known = {*_headings_for(what), *LABEL_HEADINGS}
        return not any(map(is_number, rows[0])) and not known.isdisjoint(map(plain, rows[0]))

    def _rows_in_order(self, option: Option, file: str) -> Any:
        one = option.layout is not Layout
        found = self._by_row(option.name, file, self.sources.matrix(file, gaps=True), one=one)
        if isinstance(found, Labelled):
            of_columns = option.layout is ByColumn
            return found.values[self.positions(found.names or [], file, of_columns=of_columns)]
        return np.ravel(found) if one and 1 in found.shape else found

    def _order_of_coefficients(self, headings: list[str], file: str, has_limits: bool) -> Positions:
        """The columns of the variables, and then any others."""
        as_written = np.arange(len(headings))
        positions = Index(headings).find(self.labels())
        if np.all(positions != ABSENT):
            return np.append(positions, np.setdiff1d(as_written, positions))
        # Headings such as x1, x2 name no variable, and those such as 0, 1 may only count.
        if np.all(positions == ABSENT) or "".join(headings[:-1]).isdecimal():
            return as_written
        if has_limits:
            return np.append(self.positions(headings[:-1], file), as_written[-1])
        return self.positions(headings, file)

    def _axes(self) -> list[pa.Array]:
        if self._count:
            return [self.labels()]
        return [axis for axis in self.dataset.axes() if len(axis)] if self.dataset else []

    def _by_row(self, what: str, file: str, matrix: Matrix, *, one: bool) -> Any:
        """The values in a file, as `Labelled` if it names them. With `one`, one for each name."""
        names, headings = matrix.row_labels, matrix.column_labels
        values = matrix.dense() if one or 1 in matrix.shape else matrix.values
        wanted = _headings_for(what)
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
        index = Index(names, search=_search_in_arrow)
        return len(names) > 1 and any(
            index.count_shared(axis) == len(names) for axis in self._axes()
        )


class _Names(UserList[str]):
    """Names that are converted only when someone looks at them. Most objectives only count them."""

    def __init__(self, names: Any) -> None:
        self._given: Any = names._given if isinstance(names, _Names) else names

    def __len__(self) -> int:
        return len(self._given)

    @cached_property
    def array(self) -> pa.Array:
        if isinstance(self._given, pa.Array):
            return self._given.cast(pa.large_string())
        return pa.array(listed(self._given), pa.large_string())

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


def _headings_for(what: str) -> tuple[str, ...]:
    """What may head the column of these numbers, the likeliest first."""
    return plain(what), plain(what).removesuffix("s"), *_HEADINGS.get(what, ())


def _ids(numbers: Any) -> list[str]:
    return listed(numbers.tolist())


def _search_in_arrow(names: list[str], wanted: pa.Array) -> Positions:
    positions = pc.index_in(wanted, pa.array(names, pa.large_string()))
    return cast(Positions, positions.fill_null(ABSENT).to_numpy())


def _index_of(names: list[str], wanted: pa.Array) -> Index:
    """A file's names, in which "7.0" stands for "7" if the wanted names are spelled so."""
    written = Index(names, search=_search_in_arrow)
    whole = [re.sub(r"^(-?\d+)\.0+$", r"\1", name) for name in names]
    if whole == names or written.count_shared(wanted) == len(names):
        return written
    respelled = Index(whole, search=_search_in_arrow)
    return respelled if respelled.count_shared(wanted) == len(names) else written
