"""NumPy's and SciPy's own files. Nothing is unpickled."""

import io
import re
import struct
import zipfile
import zlib
from collections.abc import Mapping
from tokenize import TokenError
from typing import Any

import numpy as np
from scipy import sparse

from wolfepack_datasets.build.labels import check_declared
from wolfepack_datasets.errors import DatasetError, choices
from wolfepack_datasets.readers.packing import Content, check_expansion
from wolfepack_datasets.readers.tables.headings import find_columns

_DAMAGE = (
    *(ValueError, KeyError, TypeError, OSError, EOFError, RuntimeError, OverflowError),
    *(MemoryError, SyntaxError, TokenError, zipfile.BadZipFile, zlib.error, struct.error),
    *(AttributeError, IndexError),
)
_OBJECTS = re.compile(rb"'descr': [^}]*'\|O'")
_ADJACENCY = ("adj", "adjacency", "network", "problem.a")


def read_array(content: Content, member: str | None) -> Any:
    """A dense, sparse or record array."""
    file = content.seekable()
    try:
        return _load(file, content.size, member)
    except DatasetError:
        raise
    except _DAMAGE as error:
        raise DatasetError(
            f"is not a whole NumPy or SciPy file ({str(error)[:80]}); get a whole copy."
        ) from None


def choose_array(shapes: Mapping[str, tuple[int, ...]], member: str | None) -> str:
    """The name of the array that is meant: the one named, the only matrix, or the adjacency."""
    matrices = [name for name, shape in shapes.items() if len(shape) == 2 and min(shape) > 1]
    usual = [name for name in matrices if name.lower() in _ADJACENCY]
    if member in shapes:
        return str(member)
    for names in (list(shapes), matrices, usual):
        if len(names) == 1 and (member is None or len(shapes) == 1):
            return names[0]
    if not shapes:
        raise DatasetError("holds no matrix of real numbers; save one in it.")
    if member:
        raise DatasetError(f"holds no array {member!r}; {choices(member, shapes)}", option="member")
    raise DatasetError(
        f"holds {len(shapes)} arrays ({', '.join(list(shapes)[:12])}); "
        "name one, as in FILE:member=NAME.",
        option="member",
    )


def check_sparse(matrix: Any) -> Any:
    check_declared(max(matrix.shape), matrix.data.size)
    # SciPy's conversions trust the indices.
    getattr(matrix, "check_format", lambda: None)()
    if hasattr(matrix, "indptr") and np.any(matrix.indptr[1:] < matrix.indptr[:-1]):
        raise ValueError("its rows or columns overlap")
    return matrix


def _load(file: io.BufferedIOBase, size: int, member: str | None) -> Any:
    _refuse_objects(file.read(4096))
    file.seek(0)
    loaded = np.load(file, allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        return loaded
    with loaded:
        check_expansion(sum(each.file_size for each in loaded.zip.infolist()), size)
        for each in loaded.zip.infolist():
            with loaded.zip.open(each) as array:
                _refuse_objects(array.read(4096))
        if {"format", "data", "shape"} <= set(loaded.files):
            file.seek(0)
            return check_sparse(sparse.load_npz(file))
        arrays = {name: np.asarray(loaded[name]) for name in loaded.files}
    if member is None and (edges := _edges(arrays)) is not None:
        return edges
    return arrays[choose_array({name: array.shape for name, array in arrays.items()}, member)]


def _edges(arrays: dict[str, Any]) -> Any:
    """The records of arrays named like src, dst and weight, or PyG's edge_index and edge_weight."""
    if (index := arrays.get("edge_index")) is not None and index.ndim == 2 and 2 in index.shape:
        arrays = arrays | dict(
            zip(("source", "target"), index if len(index) == 2 else index.T, strict=True)
        )
    vectors = {name: array for name, array in arrays.items() if array.ndim == 1}
    if (columns := find_columns(list(vectors))) is None:
        return None
    count = len(list(vectors.values())[columns.source])
    names = [
        name for at, name in enumerate(vectors) if len(vectors[name]) == count or at in columns
    ]
    types = np.dtype([(name, vectors[name].dtype) for name in names])
    return np.rec.fromarrays([vectors[name] for name in names], types)


def _refuse_objects(start: bytes) -> None:
    if start.startswith(b"\x93NUMPY") and _OBJECTS.search(start):
        raise DatasetError("holds Python objects; save an array of numbers with numpy.save.")
