"""Mean-field inference in probabilistic log-submodular models."""

from typing import ClassVar, cast

import numpy as np
from scipy.special import entr, logit, xlog1py

from wolfepack_solvers.numerics.vectors import Vector, total
from wolfepack_solvers.objectives.base import Objective, Properties
from wolfepack_solvers.objectives.composition import Sum
from wolfepack_solvers.objectives.cursors import Cursor, FormulaCursor
from wolfepack_solvers.objectives.multilinear import Multilinear
from wolfepack_solvers.objectives.set_functions import ClosedForm, SetFunction, as_set_function

_EDGE = 2.0**-53
"""The entropy's slope is infinite at 0 and 1, so there it is taken this far inside."""


class MeanField(Sum):
    """A lower bound on log Σ exp F(S): the multilinear extension of F plus the entropy (6.6).

    Its maximizer approximates each item's marginal probability. The extension is exact where it
    has a closed form, and is otherwise sampled.

    Args:
        function: F, as a `SetFunction` or as a plain function of an array of members.
        dimension: The number of items, if F is a plain function.
        samples: The random sets that each call draws, if F has no closed form.
        seed: Of those sets.
    """

    defaults: ClassVar = {"budget": "100%"}

    def __init__(
        self,
        function: SetFunction,
        *,
        dimension: int | None = None,
        samples: int = 256,
        seed: int = 0,
    ) -> None:
        function = as_set_function(function, dimension)
        closed = function if isinstance(function, ClosedForm) else None
        extension = closed or Multilinear(function, samples=samples, seed=seed)
        super().__init__([extension, _Entropy(function.dimension)])


class _Entropy(Objective):
    upper = 1.0
    properties = Properties(dr_submodular=True, concave=True, non_negative=True)

    def __init__(self, dimension: int) -> None:
        self.dimension = dimension

    @property
    def runs_on_slices(self) -> bool:
        return True

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        return total(_entropies(x)), -logit(np.where(x > 0, np.minimum(x, 1 - _EDGE), _EDGE))

    def cursor(self, x: Vector) -> Cursor:
        return FormulaCursor(x, lambda x, i, levels: _entropies(levels) - _entropies(x[i]))


def _entropies(x: Vector) -> Vector:
    # Rounding can leave x a hair outside [0, 1], where entr is −∞.
    x = np.clip(x, 0, 1)
    return cast(Vector, entr(x) - xlog1py(1 - x, -x))
