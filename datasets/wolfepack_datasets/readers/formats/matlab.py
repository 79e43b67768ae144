"""MATLAB's .mat files of versions 5 to 7.

SciPy reads them, but trusts the sizes and types in them, so those are checked first.
"""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat

from wolfepack_datasets.errors import DatasetError
from wolfepack_datasets.readers.formats.arrays import check_sparse, choose_array
from wolfepack_datasets.readers.formats.network import MOST_DEPTH
from wolfepack_datasets.readers.packing import Content, check_held

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBERS = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
"""The types of element that hold numbers or text."""
_CELL, _STRUCT, _SPARSE, _LAST_NUMERIC = 1, 2, 5, 15
_COMPLEX = 0x800


def read_matlab(content: Content, member: str | None) -> Any:
    """A dense or sparse matrix. One within a struct is named like Problem.A."""
    data = content.whole()
    if data[124:128] in (b"\x00\x02IM", b"\x02\x00MI"):
        raise DatasetError("is a MATLAB 7.3 file; save it again with save(..., '-v7').")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            variables = loadmat(io.BytesIO(_checked(data, content.size)), spmatrix=False)
        matrices = {name: matrix for each in variables.items() for name, matrix in _matrices(*each)}
        matrix = matrices[
            choose_array({name: each.shape for name, each in matrices.items()}, member)
        ]
        return check_sparse(matrix) if sparse.issparse(matrix) else matrix
    except DatasetError:
        raise
    # SciPy lets through whatever a damaged file makes its own code raise.
    except Exception as error:
        raise DatasetError(
            f"is not a whole MATLAB file ({str(error)[:80]}); get a whole copy."
        ) from None


def _matrices(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if sparse.issparse(value) or isinstance(value, np.ndarray):
        if value.dtype.kind in "biuf":
            yield name, value
        for field in value.dtype.names if value.dtype.names and value.size == 1 else ():
            yield from _matrices(f"{name}.{field}", value[field].item())


def _checked(data: bytes, size: int) -> bytes:
    """The file uncompressed, with only those variables that hold nothing but arrays."""
    order = "<" if data[126:128] == b"IM" else ">"
    kept, total = [data[:_HEADER]], 0
    for kind, body in _elements(memoryview(data)[_HEADER:], order):
        elements = [(kind, body)]
        if kind == _COMPRESSED:
            # It is measured before it is held.
            unpacker = zlib.decompressobj()
            for start in range(0, len(body), 1 << 12):
                total += len(unpacker.decompress(body[start : start + (1 << 12)]))
                check_held(total, size)
            elements = list(_elements(memoryview(zlib.decompress(body)), order))
        for inner, array in elements:
            if inner == _MATRIX and _is_plain(array, order, 0):
                kept += [struct.pack(f"{order}II", _MATRIX, len(array)), bytes(array)]
    return b"".join(kept)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(data):
        kind, length = struct.unpack_from(f"{order}II", data, at)
        # Up to four bytes are packed into the tag itself.
        start, step = at + 8, 8 + length + (-length % 8) * (kind != _COMPRESSED)
        if kind >> 16:
            kind, length, start, step = kind & 0xFFFF, kind >> 16, at + 4, 8
        if start + length > min(len(data), at + step):
            raise ValueError("an element is cut short")
        yield kind, data[start : start + length]
        at += step


def _is_plain(array: memoryview, order: str, depth: int) -> bool:
    """Whether it is numbers or text, or cells and structs of those. Damage is an error."""
    if not len(array):
        return depth > 0
    if depth > MOST_DEPTH:
        raise DatasetError(f"nests arrays over {MOST_DEPTH} deep; flatten them.")
    (tag, flags), (_, sizes), *rest = _elements(array, order)
    (word,) = struct.unpack_from(f"{order}I", flags)
    kind = word & 0xFF
    if kind not in (_CELL, _STRUCT, *range(4, _LAST_NUMERIC + 1)):
        return False
    count = math.prod(shape := np.frombuffer(sizes, f"{order}i4").tolist())
    # After its name, a struct has the length and the names of its fields, and then their values.
    own = {_CELL: 1, _STRUCT: 3}.get(kind, 2 + 2 * (kind == _SPARSE) + bool(word & _COMPLEX))
    children = [0, count][kind == _CELL]
    if kind == _STRUCT:
        children = count * (len(rest[2][1]) // struct.unpack_from(f"{order}i", rest[1][1])[0])
    types = [each in _NUMBERS for each, _ in rest[:own]] + [
        each == _MATRIX for each, _ in rest[own:]
    ]
    sound = (tag, len(flags)) == (6, 8) and len(shape) > 1 and min(shape) >= 0 and all(types)
    if not sound or len(rest) != own + children or (kind != _SPARSE and count > len(array)):
        raise ValueError("an array is not as its tag says")
    return all(_is_plain(child, order, depth + 1) for _, child in rest[own:])
