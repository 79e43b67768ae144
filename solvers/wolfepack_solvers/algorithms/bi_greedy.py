"""The randomized bi-greedy algorithm of Niazadeh, Roughgarden and Wang (2018)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wolfepack_solvers.algorithms.base import Step
from wolfepack_solvers.algorithms.coordinate import CoordinateSolver, gains_at, meet
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.algorithms.linear_form import box_objection
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import require_memory, require_seed
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.objectives.cursors import Cursor

_BYTES_A_PAIR = 40
"""The five matrices in which `lottery` sets each lower level against each higher one."""
_FEW_PAIRS = 10**5
"""So many always fit, and take about as long to weigh as the memory limit takes to read."""


@dataclass(frozen=True)
class BiGreedy(CoordinateSolver):
    """Double greedy that draws each coordinate's level at random (Niazadeh et al.).

    In the mean it reaches 1/2 of the best point on its levels, for any non-negative submodular
    objective on a box. It needs no gradient, and no diminishing returns along a coordinate.

    Args:
        levels: The even steps of each coordinate to try, unless the objective knows its
            breakpoints. By default, 32.
        seed: Seeds the draws. By default, 0.
    """

    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_seed(self.seed)

    def steps(self, objective: Objective, constraint: Constraint) -> Iterator[Step]:
        random = np.random.default_rng(self.seed)

        def level(low: Cursor, high: Cursor, i: int, upper: float) -> float:
            levels = np.union1d(*(self._candidates(each, i, upper)[0] for each in (low, high)))
            lower, higher, chance = lottery(gains_at(low, i, levels), gains_at(high, i, levels))
            return float(levels[lower if random.random() < chance else higher])

        return meet(objective, constraint, level)

    def guarantee(self, objective: Objective, constraint: Constraint) -> Guarantee:
        statement = "E f ≥ 1/2 × the optimum on its levels (Niazadeh et al.)"
        half = Guarantee(0.5, statement, discrete=True)
        return half.given(objective, "submodular", "non_negative")

    def objection(self, objective: Objective, constraint: Constraint) -> str | None:
        return box_objection(constraint) or super().objection(objective, constraint)


def lottery(below: Vector, above: Vector) -> tuple[int, int, float]:
    """Two levels and the chance of the first, from each level's gain at the two corners.

    Of the mixtures that leave both corners equally short of their best, it gains most. The corners
    then gain, together, twice what the optimum can lose by taking the same level.
    """
    first, last = int(above.argmax()), int(below.argmax())
    if last <= first:
        return first, first, 1.0
    gains = below[first : last + 1] - below[last]
    lead = gains - (above[first : last + 1] - above[first])
    behind, ahead = np.flatnonzero(lead <= 0)[:, None], np.flatnonzero(lead >= 0)
    if (pairs := len(behind) * len(ahead)) > _FEW_PAIRS:
        require_memory("levels", len(below) - 1, _BYTES_A_PAIR * pairs)
    spread = lead[ahead] - lead[behind]
    chances = np.divide(lead[ahead], spread, out=np.ones(spread.shape), where=spread > 0)
    means = chances * gains[behind] + (1 - chances) * gains[ahead]
    row, column = np.unravel_index(means.argmax(), means.shape)
    return first + int(behind[row, 0]), first + int(ahead[column]), float(chances[row, column])
