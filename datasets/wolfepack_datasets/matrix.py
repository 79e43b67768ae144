"""The matrix type: numbers, and the names that came with them."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from wolfepack_datasets.errors import DatasetError
from wolfepack_datasets.graph import MOST_NODES


@dataclass(frozen=True, eq=False, repr=False)
class Matrix:
    values: Any
    """A two-dimensional NumPy array or SciPy CSR array of floats."""
    row_labels: list[str] | None = None
    column_labels: list[str] | None = None
    notices: tuple[str, ...] = ()
    """What loading had to change or assume."""
    first: int = 0
    """The number that its file gives to the first row."""
    extras: Mapping[str, Any] = field(default_factory=dict)
    """What else its file gives, by the name of the option that takes it: `linear`, `costs`."""
    indexed: bool = False
    """Whether the rows' names are those of an unnamed index, which may only number them."""

    @classmethod
    def of(cls, data: Any) -> "Matrix":
        """From an array or a sparse matrix. A vector becomes one column."""
        try:
            values = data if sparse.issparse(data) else np.asarray(data)
        except ValueError:
            raise DatasetError("The rows of a matrix must all have the same length.") from None
        values = values.reshape(-1, 1) if values.ndim == 1 else values
        if values.ndim != 2 or values.dtype.kind not in "biuf" or 0 in values.shape:
            raise DatasetError(
                f"A matrix has rows and columns of real numbers, not shape {values.shape} "
                f"of {values.dtype}."
            )
        if max(values.shape) > MOST_NODES:
            raise DatasetError(f"A matrix has at most {MOST_NODES:,} rows or columns.")
        if sparse.issparse(values):
            return cls(sparse.csr_array(values, dtype=np.float64))
        return cls(np.ascontiguousarray(values, dtype=np.float64))

    @property
    def shape(self) -> tuple[int, int]:
        return self.values.shape[0], self.values.shape[1]

    @property
    def is_bare(self) -> bool:
        """Whether it is an array and no more."""
        return not (self.row_labels or self.column_labels or self.first or self.extras)

    def by_name(self) -> "Matrix":
        """With its columns in the order of its rows, if they have the same names."""
        rows, columns = self.row_labels, self.column_labels
        if not rows or not columns or rows == columns or len(rows) != len(columns):
            return self
        places = {name: place for place, name in enumerate(columns)}
        if len(places) < len(rows) or places.keys() != set(rows):
            return self
        order = [places[name] for name in rows]
        values = self.values[:, order]
        values = values if sparse.issparse(values) else np.ascontiguousarray(values)
        return replace(self, values=values, column_labels=rows)

    def __repr__(self) -> str:
        return f"{self.shape[0]:,} by {self.shape[1]:,} matrix"

    def dense(self) -> Any:
        return self.values.toarray() if sparse.issparse(self.values) else self.values

    @cached_property
    def fingerprint(self) -> str:
        """SHA-256 of the shape, labels and entries, the same whether they are dense or sparse."""
        digest = hashlib.sha256(repr((self.shape, self.row_labels, self.column_labels)).encode())
        rows = sparse.csr_array(self.values, copy=True)
        rows.sum_duplicates()
        rows.eliminate_zeros()
        for array in (rows.indptr.astype("<i8"), rows.indices.astype("<i8"), rows.data):
            digest.update(array.data)
        for name, extra in sorted(self.extras.items()):
            digest.update(name.encode() + np.asarray(extra, "<f8").tobytes())
        return digest.hexdigest()
