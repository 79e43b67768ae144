"""Where one problem's data comes from: its dataset, and the files that its options name."""

from pathlib import Path
from typing import Any

from wolfepack.observer import Observer
from wolfepack.problems.dataset_options import read_options, split_path
from wolfepack.problems.datasets import Dataset, as_input_errors, load_dataset
from wolfepack_datasets.errors import naming
from wolfepack_datasets.matrix import Matrix
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers.files import read_matrix, read_table
from wolfepack_datasets.readers.folders import data_files
from wolfepack_datasets.readers.tables.matrices import Cells


class Sources:
    """Reads what a problem is made from, and notes which files it has read."""

    def __init__(self, dataset: Any, directed: bool | None, seed: int, observer: Observer) -> None:
        self._request = dataset, directed, seed, observer
        self.has_dataset = dataset is not None
        self.observer = observer
        self.files: list[Path] = []

    def dataset(self, wanted: str) -> Dataset:
        """The dataset, as a "graph" or a "matrix"."""
        return load_dataset(*self._request, wanted)

    def matrix(self, text: str, *, gaps: bool) -> Matrix:
        """The numbers in a file. With `gaps`, a blank cell in a row that has a name is NaN."""
        with as_input_errors():
            matrix = read_matrix(*self._file(text), gaps=gaps)
        self.notice(text, *matrix.notices)
        return matrix

    def table(self, text: str) -> Cells:
        """The cells of a file, as text."""
        with as_input_errors():
            table = read_table(*self._file(text))
        self.notice(text, *table.notices)
        return table

    def notice(self, file: str, *notices: str) -> None:
        """Pass on what was assumed in reading a file."""
        for notice in notices:
            self.observer.notice(f"{file}: {notice[0].lower()}{notice[1:]}")

    def _file(self, text: str) -> tuple[Path, ReadOptions]:
        name, written = split_path(text)
        path, options = Path(name).expanduser(), read_options(written, None)
        with naming(path):
            self.files += data_files(path, options.member)
        return path, options
