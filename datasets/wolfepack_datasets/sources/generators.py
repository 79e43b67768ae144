"""The generators by name, and the seeded random matrices among them."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from wolfepack_datasets.errors import DatasetError
from wolfepack_datasets.graph import MOST_NODES, Graph
from wolfepack_datasets.matrix import Matrix
from wolfepack_datasets.sources.random_graphs import powerlaw, require_memory, require_seed, rmat
from wolfepack_machine.limits import random_sparse_bytes

_BYTES_A_KERNEL_ENTRY = 100
"""The factors of a QR decomposition, their products, and the copies that a `Matrix` makes."""


def random_kernel(*, items: int = 50, largest: float = 10.0, seed: int = 0) -> Matrix:
    """A random positive semidefinite kernel, with eigenvalues uniform up to `largest` (9.2)."""
    _require_side("items", items)
    require_seed(seed)
    require_memory("items", _BYTES_A_KERNEL_ENTRY * float(items) ** 2)
    if not 0 < largest < np.inf:
        raise DatasetError(f"largest must be a positive number, not {largest:g}.", option="largest")
    random = np.random.default_rng(seed)
    basis = np.linalg.qr(random.normal(size=(items, items)))[0]
    kernel = (basis * random.uniform(0, largest, items)) @ basis.T
    return Matrix((kernel + kernel.T) / 2)


def random_matrix(
    *, rows: int = 100, columns: int | None = None, density: float = 0.1, seed: int = 0
) -> Matrix:
    """A random sparse matrix with entries uniform between 0 and 1; square unless told."""
    columns = rows if columns is None else columns
    _require_side("rows", rows)
    _require_side("columns", columns)
    if not 0 < density <= 1:
        raise DatasetError(
            f"density must be above 0 and at most 1, not {density:g}.", option="density"
        )
    require_seed(seed)
    longer_side = "columns" if columns > rows else "rows"
    require_memory(longer_side, random_sparse_bytes(rows, columns, density))
    random = np.random.default_rng(seed)
    return Matrix(sparse.random_array((rows, columns), density=density, format="csr", rng=random))


def _require_side(option: str, length: int) -> None:
    if not 1 <= length <= MOST_NODES:
        raise DatasetError(
            f"A matrix cannot have {length:,} {option}; give from 1 to {MOST_NODES:,}.",
            option=option,
        )


BY_NAME: dict[str, Callable[..., Graph | Matrix]] = {
    "powerlaw": powerlaw,
    "rmat": rmat,
    "random-kernel": random_kernel,
    "random-matrix": random_matrix,
}
