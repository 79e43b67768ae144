"""Random bits for kernels. A stream is keyed by what it is for, never by who draws it."""

import numpy as np
from numpy.typing import NDArray

from wolfepack_machine.kernels import kernel
from wolfepack_solvers.numerics.vectors import Vector

Words = NDArray[np.uint64]
"""Sixty-four sets at once: bit s of word i says whether item i is in set s."""

ZERO, ONE, ALL = np.uint64(0), np.uint64(1), np.uint64(2**64 - 1)
STRIDE = np.uint64(0x9E3779B97F4A7C15)
"""A SplitMix64 stream adds this to its state, and returns the state scrambled."""


def stream_key(*purpose: int) -> np.uint64:
    return np.uint64(
        np.random.SeedSequence([len(purpose), *purpose]).generate_state(1, np.uint64)[0]
    )


@kernel
def scramble(state: np.uint64) -> np.uint64:
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@kernel
def substream(key: np.uint64, index: int) -> np.uint64:
    """The first state of the stream for one item or one sample."""
    return scramble(key + np.uint64(index) * STRIDE)


@kernel
def uniform(state: np.uint64) -> float:
    """A number in [0, 1) from one state of a stream."""
    return float(np.int64(scramble(state) >> np.uint64(11))) * 2.0**-53


@kernel
def count_bits(word: np.uint64) -> int:
    """The compiler knows this sequence, and emits one instruction for it."""
    word -= (word >> ONE) & np.uint64(0x5555555555555555)
    pairs = np.uint64(0x3333333333333333)
    word = (word & pairs) + ((word >> np.uint64(2)) & pairs)
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64((word * np.uint64(0x0101010101010101)) >> np.uint64(56))  # type: ignore[return-value]


@kernel
def lowest_bit(word: np.uint64) -> int:
    return count_bits(~word & (word - ONE))


@kernel
def draw_sets(x: Vector, key: np.uint64) -> Words:
    """Sixty-four sets, each holding item i with probability xᵢ.

    Sixty-four uniform numbers are compared with xᵢ one binary digit at a time. Half are settled
    by each digit, so about eight random words settle them all.
    """
    words = np.empty(len(x), np.uint64)
    for i in range(len(x)):
        rest, state = x[i], substream(key, i)
        below, unsettled = (ALL, ZERO) if rest >= 1 else (ZERO, ALL)
        while unsettled and rest > 0:
            state += STRIDE
            digits, rest = scramble(state), 2 * rest
            if rest >= 1:
                below |= unsettled & ~digits
                unsettled &= digits
                rest -= 1
            else:
                unsettled &= ~digits
        words[i] = below
    return words
