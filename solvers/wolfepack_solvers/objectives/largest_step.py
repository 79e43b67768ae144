"""How much a set function can change when one item is drawn differently.

That is what a rare event is worth, which the error of a sampled extension must allow for.
"""

import numpy as np
from numpy.typing import NDArray

from wolfepack_solvers.numerics.bits import draw_sets, stream_key
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.set_functions import SetFunction

_LINKS = 64
"""The most steps in a chain of sets. It then costs far less than the 1,024 sets of an estimate."""
_WORD = 64
"""The lanes of a bit-parallel function, which takes no longer for that many sets than for one."""


def largest_step(function: SetFunction, x: Vector) -> float:
    """The largest change of F by one item, among the sets that x can draw; 0 at a corner.

    A submodular function's gains are greatest at the smallest of those sets and least at the
    largest, so for one of those this is exact. Any other may jump in between, as a threshold does,
    and is also followed along one chain of sets from the smallest to the largest.

    Args:
        function: F.
        x: Each item's probability.
    """
    smallest = x >= 1
    largest = x > 0
    uncertain = np.flatnonzero(largest & ~smallest)
    if not len(uncertain):
        return 0.0
    steps = [_gains(function, corner)[uncertain] for corner in (smallest, largest)]
    if not function.properties.submodular:
        chosen = smallest.copy()
        values = [function(np.flatnonzero(chosen))]
        for link in np.array_split(uncertain, min(len(uncertain), _LINKS)):
            chosen[link] = True
            values.append(function(np.flatnonzero(chosen)))
        steps.append(np.diff(_finite(np.array(values, np.float64))))
    return float(np.abs(_finite(np.concatenate(steps))).max(initial=0))


def _gains(function: SetFunction, chosen: NDArray[np.bool_]) -> Vector:
    # A set that is never drawn in practice may be worth −∞, as a singular one is to a determinant.
    with np.errstate(all="ignore"):
        if function.lanes == _WORD:
            words = draw_sets(chosen.astype(np.float64), stream_key(0))
            return function.tally(words, True)[1] / _WORD
        return np.asarray(function.gains(np.flatnonzero(chosen)), np.float64)


def _finite(numbers: Vector) -> Vector:
    return numbers[np.isfinite(numbers)]
