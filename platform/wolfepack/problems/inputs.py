"""The data of one problem: its dataset, loaded when first asked for, and its options' files."""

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
from wolfepack_solvers.objectives.base import Objective

_EXAMPLES = {"softmax": "random-kernel", "quadratic": "H.npy", "sensors": "random-matrix"}
_POLYTOPE = ("a", "b", "file")


class Inputs:
    def __init__(self, source: Any, directed: bool | None, seed: int, observer: Observer) -> None:
        self._request = source, directed, seed, observer
        self._wanted = "matrix"
        self._names = _Names([])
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
        self._names = _Names(next(filter(None, offers), None) or numbered(objective.dimension))

    def labels(self) -> pa.Array:
        """The variables' names, as text."""
        return self._names.array

    @property
    def variables(self) -> list[str]:
        """The same, as a list that is made on first use."""
        return self._names.data

    def numbers(self, option: str, text: str) -> Any:
        """A number, numbers separated by colons, or a file's array.

        Rows and columns that the file names are put in the order of the variables or the dataset.
        """
        try:
            listed = [float(part) for part in text.split(":")]
        except ValueError:
            with as_input_errors():
                matrix = read_matrix(*self._file(text))
            self.notice(text, *matrix.notices)
        else:
            return listed[0] if len(listed) == 1 else np.array(listed)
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
        axes = [self.variables] if self._names else []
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
