"""NumPy's and SciPy's own files. Nothing is unpickled."""

import io
import struct
import zipfile
import zlib
from tokenize import TokenError
from typing import Any

import numpy as np
from scipy import sparse

from wolfepack_datasets.build.labels import check_declared
from wolfepack_datasets.errors import DatasetError
from wolfepack_datasets.matrix import Matrix
from wolfepack_datasets.readers.packing import Content, check_expansion

_DAMAGE = (
    *(ValueError, KeyError, TypeError, OSError, EOFError, RuntimeError, OverflowError),
    *(MemoryError, SyntaxError, TokenError, zipfile.BadZipFile, zlib.error, struct.error),
    *(AttributeError, IndexError),
)


def read_array(content: Content) -> Matrix:
    file = content.seekable()
    try:
        loaded = _load(file, content.size)
    except DatasetError:
        raise
    except _DAMAGE as error:
        cause = "it holds Python objects" if "pickle" in str(error) else str(error)[:80]
        raise DatasetError(
            f"is not a whole NumPy or SciPy file ({cause}); save the numbers with numpy.save."
        ) from None
    return Matrix.of(loaded)


def _load(file: io.BufferedIOBase, size: int) -> Any:
    loaded = np.load(file, allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        return loaded
    check_expansion(sum(member.file_size for member in loaded.zip.infolist()), size)
    names = loaded.files
    if {"format", "data", "shape"} <= set(names):
        file.seek(0)
        matrix = sparse.load_npz(file)
        check_declared(max(matrix.shape), matrix.data.size)
        # SciPy's conversions trust the indices.
        getattr(matrix, "check_format", lambda: None)()
        return matrix
    if len(names) == 1:
        return loaded[names[0]]
    raise DatasetError(f"holds {len(names)} arrays ({', '.join(names)}); save the matrix alone.")
