"""Where one problem's data comes from: its dataset, and the files that its options name."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TypeVar

from wolfepack.observer import Observer
from wolfepack.problems.dataset_options import read_options, split_path
from wolfepack.problems.datasets import Dataset, as_input_errors, load_dataset
from wolfepack.problems.request import TrialRequest, concerning
from wolfepack_datasets.matrix import Matrix
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers.files import read_matrix, read_table
from wolfepack_datasets.readers.tables.matrices import Cells
from wolfepack_datasets.store.snapshots import snapshot
from wolfepack_solvers.errors import InputError

Parsed = TypeVar("Parsed", Matrix, Cells)


class DatasetCache:
    """Keeps the dataset that was loaded last, for the next problem on it."""

    def __init__(self) -> None:
        self._last: tuple[TrialRequest, str, Dataset] | None = None

    def load(self, request: TrialRequest, wanted: str, observer: Observer) -> Dataset:
        """The request's dataset, as a "graph" or a "matrix"."""
        if self._last is None or not self._has(request, wanted):
            # The one is let go before the other is loaded.
            self._last = None
            loaded = load_dataset(request.dataset, request.directed, request.seed, observer, wanted)
            self._last = request, wanted, loaded
        return self._last[2]

    def _has(self, request: TrialRequest, wanted: str) -> bool:
        assert self._last
        earlier, earlier_wanted, dataset = self._last
        deciding = ("dataset", "directed", "seed") if dataset.is_drawn else ("dataset", "directed")
        return wanted == earlier_wanted and request.key(*deciding) == earlier.key(*deciding)


class Sources:
    """Reads what one problem is made from.

    Args:
        request: Names the dataset, if there is one.
        observer: Is told of progress and of what was assumed.
        datasets: Where a dataset that has been loaded already may be found.

    Attributes:
        hashes: The SHA-256 of the very bytes that were parsed, for each file that an option named.
    """

    def __init__(
        self, request: TrialRequest, observer: Observer, datasets: DatasetCache | None = None
    ) -> None:
        self._request = request
        self._datasets = datasets or DatasetCache()
        self.observer = observer
        self.hashes: dict[str, str] = {}

    @property
    def has_dataset(self) -> bool:
        """Whether the request names one."""
        return self._request.dataset is not None

    def dataset(self, wanted: str) -> Dataset:
        """The dataset, as a "graph" or a "matrix"."""
        with concerning("dataset"):
            return self._datasets.load(self._request, wanted, self.observer)

    def matrix(self, text: str, *, gaps: bool) -> Matrix:
        """The numbers in a file. With `gaps`, a blank cell in a row that has a name is NaN."""
        return self._read(text, partial(read_matrix, gaps=gaps))

    def table(self, text: str) -> Cells:
        """The cells of a file, as text."""
        return self._read(text, read_table)

    def notice(self, file: str, *notices: str) -> None:
        """Pass on what was assumed in reading a file."""
        for notice in notices:
            self.observer.notice(f"{file}: {notice[0].lower()}{notice[1:]}")

    @contextmanager
    def unhashed(self) -> Iterator[None]:
        """For files whose values a run stores itself, so that they may change or go afterwards."""
        kept = self.hashes
        self.hashes = {}
        try:
            yield
        finally:
            self.hashes = kept

    def _read(self, text: str, reader: Callable[[Path, ReadOptions], Parsed]) -> Parsed:
        name, written = split_path(text)
        with as_input_errors(), snapshot() as files:
            parsed = reader(Path(name).expanduser(), read_options(written, None))
        for path, content in files.hashes().items():
            if self.hashes.setdefault(path, content) != content:
                raise InputError(f"{path} changed while it was being read; try again.")
        self.notice(text, *parsed.notices)
        return parsed
