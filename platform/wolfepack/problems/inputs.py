"""The data of one problem: its dataset, loaded when first asked for, and its options' files."""

import os
import unicodedata
from collections import UserList
from functools import cached_property
from pathlib import Path
from typing import Any, cast

import numpy as np
import pyarrow as pa

from wolfepack.observer import Observer
from wolfepack.problems.dataset_options import read_options, split_path
from wolfepack.problems.datasets import Dataset, as_input_errors, load_dataset
from wolfepack_datasets.build.columns import plain
from wolfepack_datasets.graph import numbered
from wolfepack_datasets.matrix import Matrix
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers.files import read_matrix
from wolfepack_datasets.readers.text.matrices import Table, read_table
from wolfepack_solvers.errors import InputError
from wolfepack_solvers.named import Labelled, listed
from wolfepack_solvers.numerics.vectors import Vector, spread
from wolfepack_solvers.objectives.base import Objective

_EXAMPLES = {"softmax": "random-kernel", "quadratic": "H.npy", "sensors": "random-matrix"}
_POLYTOPE = ("a", "b", "file")


class Inputs:
    def __init__(self, source: Any, directed: bool | None, seed: int, observer: Observer) -> None:
        self._request = source, directed, seed, observer
        self._wanted = "matrix"
        self._names: _Names | None = None
        self._count = 0
        self.dataset: Dataset | None = None
        self.files: list[Path] = []

    def data(self, wanted: str, by: str) -> Any:
        """The argument for a parameter named `graph` or `matrix`."""
        if self._request[0] is None:
            example = _EXAMPLES.get(by, "karate-club")
            raise InputError(f"{by} needs a {wanted}; give one, as in --dataset {example}.")
        self._wanted = wanted
        self.dataset = self.dataset or load_dataset(*self._request, wanted)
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
                    self._request[-1].notice(
                        "The objective was built from other data than the dataset, "
                        "so its variables keep their own names."
                    )
        self._names, self._count = offer and _Names(offer), objective.dimension

    @property
    def names(self) -> pa.Array | None:
        """The variables' names as the data holds them, or None if they are only numbered."""
        return None if self._names is None else self._names.array

    def labels(self, start: int = 0, stop: int | None = None) -> pa.Array:
        """The names of the variables from `start` up to `stop`, as text. No others are made."""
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
            given = os.fspath(given)
            try:
                given = np.squeeze([float(part) for part in given.split(":")])
            except ValueError:
                with as_input_errors():
                    matrix = read_matrix(*self._file(given))
                self.notice(given, *matrix.notices)
                names, values = matrix.row_labels, matrix.dense()
                if names is None and values.shape[1] == 2:
                    names, values = listed(values[:, 0].tolist()), values[:, 1]
                what, given = given, Labelled(names, values[:, -1] if values.ndim > 1 else values)
                given = given if names else values
        labelled = given if isinstance(given, Labelled) else Labelled.of(what, given)
        if labelled is None:
            return spread(what, given, self._count)
        own = spread(what, labelled.values, len(labelled.values))
        places = Labelled(labelled.names, np.arange(len(own)))
        order = places.ordered(what, self.variables, None if fill is None else -1)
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
        try:
            parts = [float(part) for part in text.split(":")]
        except ValueError:
            with as_input_errors():
                matrix = read_matrix(*self._file(text))
            self.notice(text, *matrix.notices)
        else:
            return parts[0] if len(parts) == 1 else np.array(parts)
        values = matrix.dense() if 1 in matrix.shape else matrix.values
        columns = matrix.column_labels or []
        own = [at for at, name in enumerate(columns) if option in (plain(name), f"{plain(name)}s")]
        if own and matrix.row_labels and option not in (*_POLYTOPE, "actions"):
            values = values[:, own[:1]]
        if option == "actions":
            return values[:, self.positions(columns, text)] if columns else values
        if option in _POLYTOPE:
            # Headings such as x1, x2 name no variable, and leave the columns in their order.
            columns = _spelled_like(self.variables, columns) if columns else []
            if not columns or not set(columns).issuperset(self.variables):
                return values
            rank = {name: position for position, name in enumerate(self.variables)}
            return values[:, np.argsort([rank.get(name, len(rank)) for name in columns])]
        return values[self.positions(matrix.row_labels, text)] if matrix.row_labels else values

    def table(self, text: str) -> Table:
        with as_input_errors():
            table = read_table(*self._file(text))
        self.notice(text, *table.notices)
        return table

    def positions(self, names: list[str], file: str) -> list[int]:
        """Where each variable, or else each of the dataset's rows or columns, is in `names`."""
        axes = [self.variables] if self._count else []
        if not axes and self.dataset:
            axes = [axis.to_pylist() for axis in self.dataset.axes()]
        names = _spelled_like([name for axis in axes for name in axis], names)
        places = {name: position for position, name in enumerate(names)}
        if len(places) < len(names):
            twice = next(name for position, name in enumerate(names) if places[name] != position)
            raise InputError(f"{file} lists {twice!r} twice; keep one.")
        if not axes:
            return list(range(len(names)))
        nearest = min(axes, key=lambda axis: len(places.keys() ^ set(axis)))
        if missing := [name for name in nearest if name not in places]:
            raise InputError(f"{file} has no entry for {missing[0]!r}; list every one by its name.")
        if strangers := sorted(places.keys() - set(nearest)):
            raise InputError(
                f"{file} lists {strangers[0]!r}, which is not in the problem; remove that row."
            )
        return [places[name] for name in nearest]

    def notice(self, file: str, *notices: str) -> None:
        for notice in notices:
            self._request[-1].notice(f"{file}: {notice[0].lower()}{notice[1:]}")

    def _file(self, text: str) -> tuple[Path, ReadOptions]:
        name, options = split_path(text)
        self.files.append(path := Path(name).expanduser())
        return path, read_options(options, None)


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


def _spelled_like(known: list[str], names: list[str]) -> list[str]:
    """The names, with accents composed as in `known`. macOS often writes é as e and an accent."""
    exact = set(known)
    composed = {unicodedata.normalize("NFC", name): name for name in known if not name.isascii()}
    return [
        name if name in exact else composed.get(unicodedata.normalize("NFC", name), name)
        for name in names
    ]
