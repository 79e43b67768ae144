"""The fast path: a block of plain numbers, read in one pass over its bytes.

It decides nothing. A block with anything unusual in it, right or wrong, is left to the general
path, which gives the same edges for every block that this one accepts.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wolfepack_datasets.graph import MOST_NODES, Weights
from wolfepack_datasets.store.streams import Edges
from wolfepack_machine.kernels import kernel

_SOURCE, _TARGET, _WEIGHT, _OTHER = range(4)
_TAB, _FEED, _RETURN, _SPACE, _COMMA, _MINUS, _POINT, _ZERO, _SEMICOLON = b"\t\n\r ,-.0;"
_LAST_MARK = ord("%")
"""Other fields hold nothing up to this: no space, quotation mark or comment mark."""
_EXACT_DIGITS = 15
"""So many digits, and such a power of ten, are exact floats, so their ratio rounds rightly."""


class Scanned(NamedTuple):
    edges: Edges
    lines: int
    has_points: bool


def scan(
    block: bytes, separator: str | None, columns: Sequence[int | None], width: int
) -> Scanned | None:
    """The edges of a block whose rows all have `width` fields, or None if it is not that plain.

    `columns` are those of the source, the target and the weight.
    """
    if not block.endswith((b"\n", b"\r")) or max(column or 0 for column in columns) >= width:
        return None
    roles = np.full(width, _OTHER)
    for role, column in enumerate(columns):
        if column is not None:
            roles[column] = role
    most = len(block) // (2 * width) + 1
    ends, weights = np.empty((2, most), np.int32), np.empty(most * (columns[2] is not None))
    mark = ord(separator or "\0")
    count, lines, points = _scan(np.frombuffer(block, np.uint8), mark, roles, ends, weights)
    if count < 0:
        return None
    edges = Edges(ends[0, :count], ends[1, :count], weights[:count] if len(weights) else None)
    return Scanned(edges, lines, points)


@kernel
def _scan(
    text: NDArray[np.uint8],
    separator: int,
    roles: NDArray[np.int64],
    ends: NDArray[np.int32],
    weights: Weights,
) -> tuple[int, int, bool]:
    """Count the edges, or give −1, and the lines. The last line end stops every inner loop."""
    one, tab = np.uint64(1), _SPACE if separator else _TAB
    at, count, lines, points = np.uint64(0), 0, 0, False
    while at < np.uint64(len(text)):
        byte = text[at]
        filled = byte != _FEED and byte != _RETURN
        for field in range(len(roles) if filled else 0):
            start = at
            while byte == _SPACE or byte == tab:  # noqa: SIM109
                at += one
                byte = text[at]
            if field and (byte != separator if separator else at == start):
                return -1, 0, False
            if field and separator:
                at += one
                while text[at] == _SPACE:
                    at += one
                byte = text[at]
            role, start, value = roles[field], at, np.int64(0)
            if role == _OTHER:
                while (
                    _LAST_MARK < byte < 127
                    and byte != separator
                    and byte != _COMMA
                    and byte != _SEMICOLON
                ):
                    at += one
                    byte = text[at]
                if at == start:
                    return -1, 0, False
                continue
            scale = 1.0
            if role == _WEIGHT and byte == _MINUS:
                at += one
                byte, start, scale = text[at], at, -1.0
            while _ZERO <= byte <= _ZERO + 9:
                value = 10 * value + (np.int64(byte) - _ZERO)
                at += one
                byte = text[at]
            digits = np.int64(at - start)
            if role != _WEIGHT:
                padded = digits > 1 and text[start] == _ZERO
                if not 0 < digits <= 10 or padded or value > MOST_NODES:
                    return -1, 0, False
                ends[role, count] = value
                continue
            if byte == _POINT:
                points = True
                at += one
                while _ZERO <= text[at] <= _ZERO + 9:
                    value = 10 * value + (np.int64(text[at]) - _ZERO)
                    at, digits, scale = at + one, digits + 1, 10 * scale
                byte = text[at]
            if not 0 < digits <= _EXACT_DIGITS:
                return -1, 0, False
            weights[count] = value / scale
        while text[at] == _SPACE or text[at] == _TAB:
            at += one
        if text[at] == _RETURN and at + one < np.uint64(len(text)) and text[at + one] == _FEED:
            at += one
        if text[at] != _FEED and text[at] != _RETURN:
            return -1, 0, False
        at, count, lines = at + one, count + filled, lines + 1
    return count, lines, points
