"""The generators by name, and the seeded random matrices among them."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from wolfepack_datasets.errors import DatasetError
from wolfepack_datasets.graph import MOST_NODES, Graph
from wolfepack_datasets.matrix import Matrix
from wolfepack_datasets.sources.random_graphs import powerlaw, require_memory, rmat

_PEAK_BYTES_AN_ENTRY = 100


def random_kernel(*, items: int = 50, largest: float = 10.0, seed: int = 0) -> Matrix:
    """A random positive semidefinite kernel, with eigenvalues uniform up to `largest` (9.2)."""
    _check_matrix(items, items, 1.0, seed)
    if not 0 < largest < np.inf:
        raise DatasetError(f"largest must be a positive number, not {largest:g}.")
    random = np.random.default_rng(seed)
    basis = np.linalg.qr(random.normal(size=(items, items)))[0]
    kernel = (basis * random.uniform(0, largest, items)) @ basis.T
    return Matrix((kernel + kernel.T) / 2)


def random_matrix(
    *, rows: int = 100, columns: int | None = None, density: float = 0.1, seed: int = 0
) -> Matrix:
    """A random sparse matrix with entries uniform between 0 and 1; square unless told."""
    columns = rows if columns is None else columns
    _check_matrix(rows, columns, density, seed)
    random = np.random.default_rng(seed)
    return Matrix(sparse.random_array((rows, columns), density=density, format="csr", rng=random))


def _check_matrix(rows: int, columns: int, density: float, seed: int) -> None:
    if not 1 <= min(rows, columns) <= max(rows, columns) <= MOST_NODES:
        raise DatasetError(f"A matrix cannot have {rows:,} rows and {columns:,} columns.")
    if not 0 < density <= 1:
        raise DatasetError(f"density must be above 0 and at most 1, not {density:g}.")
    require_memory(_PEAK_BYTES_AN_ENTRY * (density * rows * columns + rows + columns), seed)


BY_NAME: dict[str, Callable[..., Graph | Matrix]] = {
    "powerlaw": powerlaw,
    "rmat": rmat,
    "random-kernel": random_kernel,
    "random-matrix": random_matrix,
}
