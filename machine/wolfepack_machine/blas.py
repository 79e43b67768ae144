"""The threads that compiled libraries keep for themselves: those of BLAS and of OpenMP.

BLAS, with LAPACK, is what multiplies and factors dense matrices for NumPy and SciPy. It cuts its
work by its number of threads, so the last bits of a Cholesky factor of 150 rows depend on that
number, and with them the path of a solver. Only a fixed number gives the same answer however many
threads a run has, and only one thread fits within every run's limit.
"""

import functools
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from threadpoolctl import ThreadpoolController


class _Limit:
    """Holds libraries to the fewest threads that any block asks for, until the last has left."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._blocks = 0
        self._earlier: dict[str, tuple[Any, int]] = {}
        """By its file, each library that was changed, with the number of threads that it had."""

    @contextmanager
    def held(self, libraries: list[Any], most: int) -> Iterator[None]:
        with self._lock:
            self._blocks += 1
        try:
            self._lower(libraries, most)
            yield
        finally:
            self._leave()

    def _lower(self, libraries: list[Any], most: int) -> None:
        with self._lock:
            for library in libraries:
                threads = library.get_num_threads()
                if threads and threads > most:
                    self._earlier.setdefault(library.filepath, (library, threads))
                    _set_threads(library, most)

    def _leave(self) -> None:
        with self._lock:
            self._blocks -= 1
            if self._blocks == 0:
                for library, threads in self._earlier.values():
                    _set_threads(library, threads)
                self._earlier.clear()


_process_limits: dict[int, _Limit] = {}
"""By the id of the process, since a forked child may inherit a lock that nobody will release."""


@contextmanager
def limited_blas(most: int) -> Iterator[None]:
    """Keep BLAS to `most` threads within the block, and then give it back those that it had.

    Blocks may be nested, and may overlap on several threads. Most builds of BLAS have one setting
    for the whole process, so other threads' products are limited meanwhile too.
    """
    libraries = _loaded("blas")
    per_thread = [library for library in libraries if _is_set_per_thread(library)]
    shared = [library for library in libraries if library not in per_thread]
    process_limit = _process_limits.setdefault(os.getpid(), _Limit())
    with process_limit.held(shared, most), _Limit().held(per_thread, most):
        yield


def set_openmp_threads(count: int) -> None:
    """From now on, give the libraries that use OpenMP a number of threads when this thread calls.

    Wolfepack uses none, but a user's objective may, through PyTorch or scikit-learn.

    Args:
        count: The number of threads.
    """
    for library in _loaded("openmp"):
        _set_threads(library, count)


def _is_set_per_thread(library: Any) -> bool:
    return library.internal_api == "mkl" or getattr(library, "threading_layer", "") == "openmp"


def _set_threads(library: Any, count: int) -> None:
    library.set_num_threads(count)
    # Newer versions of threadpoolctl ignore other threads until the first has given up control.
    if hasattr(library, "clear_controlling_thread"):
        library.clear_controlling_thread()


def _loaded(interface: str) -> list[Any]:
    """threadpoolctl's controllers of the loaded libraries that offer "blas" or "openmp"."""
    return [library for library in _scan(len(sys.modules)) if library.user_api == interface]


@functools.lru_cache(maxsize=1)
def _scan(imported_modules: int) -> list[Any]:
    """Finding the libraries is slow, and only an import can add one, so the count is the key."""
    # SciPy has a BLAS of its own, which Numba would load with the first kernel, within the block.
    import scipy.linalg  # noqa: F401

    return list(ThreadpoolController().lib_controllers)
