"""Adding up the parts' replies, in an order that does not depend on how many parts there are."""

from collections.abc import Iterable, Sequence
from functools import reduce

import numpy as np

from wolfepack_solvers.numerics.blocks import Array

Subtotal = tuple[int, int, Array]
"""The sum of some blocks: the first of them, how many they are, and their sum."""
Addend = Array | list[Subtotal]
"""One part's share of a sum: integers, which add exactly in any order, or else subtotals."""


def add(addends: Sequence[Addend]) -> Array:
    """The sum of the shares of all parts, given in the parts' order."""
    exact = [addend for addend in addends if isinstance(addend, np.ndarray)]
    subtotals = merge(each for addend in addends if isinstance(addend, list) for each in addend)
    return reduce(np.add, exact or [total for _, _, total in subtotals])


def cut(addend: Addend, entries: slice) -> Addend:
    """The share of some entries of the sum."""
    if isinstance(addend, np.ndarray):
        return addend[entries]
    return [(first, size, total[entries]) for first, size, total in addend]


def merge(subtotals: Iterable[Subtotal]) -> list[Subtotal]:
    """Add up neighbours that are siblings in a fixed binary tree, as far as that goes."""
    stack: list[Subtotal] = []
    for first, size, total in subtotals:
        while stack and stack[-1][1] == size and stack[-1][0] % (2 * size) == 0:
            first, _, left = stack.pop()
            size, total = 2 * size, left + total
        stack.append((first, size, total))
    return stack
