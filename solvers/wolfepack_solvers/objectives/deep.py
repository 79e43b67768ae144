"""Deep submodular functions."""

from typing import Any

import numpy as np

from wolfepack_solvers.errors import require_count, require_memory, require_seed
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.objectives.composition import Compose, Modular
from wolfepack_solvers.objectives.inputs import is_networkx
from wolfepack_solvers.objectives.maps import CurveName, Linear, Separable

_DEEPEST = 200
"""Each layer nests up to four calls, and Python allows a thousand, the caller's among them."""
_BYTES_A_WEIGHT = 64
"""A weight is drawn in a dense matrix, checked, and kept in two sparse ones."""


class Deep(Compose):
    """A network of non-negative weights and concave curves, summed at the top (4.2).

    Args:
        matrix: The weights from the variables (rows) to the first layer (columns); or a list of
            matrices, one for each layer.
        curve: What each unit applies: linear, sqrt, log or saturate.
        depth: The number of layers, up to 200. After a single matrix, the others are random.
        width: The number of units in each random layer.
        seed: Of the random layers.
    """

    def __init__(
        self,
        matrix: Any,
        *,
        curve: CurveName = "log",
        depth: int = 2,
        width: int = 16,
        seed: int = 0,
    ) -> None:
        require_count("depth", depth, most=_DEEPEST)
        require_count("width", width)
        require_seed(seed)
        if isinstance(matrix, list | tuple) and matrix and not _is_row(matrix[0]):
            layers = [Linear(layer) for layer in matrix]
        else:
            layers, random = [Linear(matrix)], np.random.default_rng(seed)
            if depth > 1:
                weights = int(width) * (layers[0].width + (depth - 2) * int(width))
                require_memory("width", width, _BYTES_A_WEIGHT * weights)
            for _ in range(depth - 1):
                inputs = layers[-1].width
                layers.append(Linear(random.random((inputs, width)) * 2 / inputs))
        above: Objective = Modular(np.ones(layers[-1].width))
        for layer in reversed(layers[1:]):
            above = Compose(Compose(above, Separable(curve, layer.width)), layer)
        super().__init__(Compose(above, Separable(curve, layers[0].width)), layers[0])


def _is_row(data: Any) -> bool:
    """NumPy would take a NetworkX graph for a row of its nodes."""
    return not is_networkx(data) and np.ndim(data) == 1
