"""Vector-valued maps, the inner functions of a composition."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal, SupportsIndex

import numpy as np

from wolfepack_solvers.errors import InputError, require_count, require_probabilities
from wolfepack_solvers.numerics.vectors import Numbers, Vector, spread
from wolfepack_solvers.objectives.base import Composite, Objective, Properties
from wolfepack_solvers.objectives.inputs import as_matrix
from wolfepack_solvers.sharding.sparse import SparseMatrix

Pullback = Callable[[Vector], Vector]
"""Takes a gradient with respect to a map's outputs to one with respect to its inputs."""

CONCAVE = Properties(monotone=True, dr_submodular=True, concave=True, non_negative=True)
AFFINE = replace(CONCAVE, ir_supermodular=True, multilinear=True)


class Map(Composite, ABC):
    """A function from `dimension` variables to `width`, whose every output has the `properties`."""

    dimension: int
    width: int
    properties: Properties
    upper: float | Vector = math.inf
    ceiling: float | Vector = math.inf
    """No output exceeds it."""

    @abstractmethod
    def apply(self, x: Vector) -> tuple[Vector, Pullback]: ...


class Coordinatewise(Map):
    """A map whose output i depends on input i alone."""

    @abstractmethod
    def at(self, levels: Vector, index: int | slice = slice(None)) -> Vector:
        """The outputs for a whole vector, or those of one coordinate at several levels."""


@dataclass(frozen=True)
class Curve:
    """A function of one number from 0 to `upper`, and its derivative, both applied to arrays.

    In one variable, DR-submodular means concave and IR-supermodular means convex.
    """

    function: Callable[[Vector], Vector]
    slope: Callable[[Vector], Vector]
    properties: Properties
    upper: float = math.inf
    ceiling: float = math.inf

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        """A named curve is pickled as its name, since its functions have none."""
        name = next((name for name, curve in CURVES.items() if curve is self), None)
        return (_named_curve, (name,)) if name else super().__reduce_ex__(protocol)


def _named_curve(name: str) -> Curve:
    return CURVES[name]


CurveName = Literal["linear", "sqrt", "log", "saturate"]
CURVES = {
    "linear": Curve(np.positive, np.ones_like, AFFINE),
    # Shifted, so that the slope at 0 is finite.
    "sqrt": Curve(lambda x: np.sqrt(1 + x) - 1, lambda x: 0.5 / np.sqrt(1 + x), CONCAVE),
    "log": Curve(np.log1p, lambda x: 1 / (1 + x), CONCAVE),
    "saturate": Curve(lambda x: -np.expm1(-x), lambda x: np.exp(-x), CONCAVE, ceiling=1.0),
    "square": Curve(
        np.square,
        lambda x: 2 * x,
        Properties(monotone=True, ir_supermodular=True, non_negative=True),
    ),
    "complement": Curve(
        lambda x: 1 - x,
        lambda x: -np.ones_like(x),
        replace(AFFINE, monotone=False, decreasing=True),
        upper=1.0,
        ceiling=1.0,
    ),
}


class Separable(Coordinatewise):
    """One curve on each coordinate, up to `upper`: a `Curve`, or the name of one.

    The names are linear, sqrt (√(1 + x) − 1), log (ln(1 + x)), saturate (1 − e⁻ˣ), square and
    complement (1 − x).
    """

    def __init__(self, curve: Curve | str, dimension: int, *, upper: float = math.inf) -> None:
        require_count("dimension", dimension)
        if not isinstance(curve, Curve) and curve not in CURVES:
            raise InputError(f"There is no curve {curve!r}; choose from {', '.join(CURVES)}.")
        self._curve = curve = CURVES[curve] if isinstance(curve, str) else curve
        self.dimension = self.width = dimension
        self.properties, self.ceiling = curve.properties, curve.ceiling
        self.upper = min(upper, curve.upper)
        if curve.properties.monotone and self.upper < math.inf:
            self.ceiling = float(curve.function(np.array([self.upper], float))[0])

    def at(self, levels: Vector, index: int | slice = slice(None)) -> Vector:
        return self._curve.function(levels)

    def apply(self, x: Vector) -> tuple[Vector, Pullback]:
        return self.at(x), lambda gradient: gradient * self._curve.slope(x)


class Activation(Coordinatewise):
    """aᵢ = 1 − (1 − pᵢ)^xᵢ: each unit spent on i activates it with probability pᵢ (6.3.1).

    Where pᵢ = 1 that would jump at 0, so aᵢ = xᵢ up to one unit instead.
    """

    properties = CONCAVE
    ceiling = 1.0

    def __init__(self, probabilities: Numbers, dimension: int) -> None:
        chances = spread("activation", probabilities, dimension)
        require_probabilities("activation", chances)
        self.dimension = self.width = dimension
        self._sure = chances == 1
        self.rates = -np.log1p(-np.where(self._sure, 0.0, chances))
        if self._sure.any():
            self.upper = 1.0

    def at(self, levels: Vector, index: int | slice = slice(None)) -> Vector:
        return np.asarray(self._sure[index] * levels - np.expm1(-self.rates[index] * levels))

    def apply(self, x: Vector) -> tuple[Vector, Pullback]:
        slopes = self._sure + self.rates * np.exp(-self.rates * x)
        return self.at(x), lambda gradient: gradient * slopes


class Linear(Map):
    """Output j is Σᵢ Wᵢⱼxᵢ, for a matrix W with no negative entry. It is sharded by rows."""

    properties = AFFINE

    def __init__(self, matrix: Any) -> None:
        weights = as_matrix(matrix, loops=True)
        self.dimension, self.width = weights.shape
        self._forward, self._backward = SparseMatrix.of(weights.T), SparseMatrix.of(weights)

    def constituents(self) -> list[SparseMatrix]:
        return [self._forward, self._backward]

    def apply(self, x: Vector) -> tuple[Vector, Pullback]:
        return self._forward.times(x), self._backward.times


class BipartiteActivation(Map):
    """aₜ = 1 − Πₛ (1 − pₛₜ)^xₛ, for a matrix of actions s by customers t (6.3.1)."""

    properties = CONCAVE
    ceiling = 1.0

    def __init__(self, probabilities: Any) -> None:
        rates = as_matrix(probabilities, "The matrix of probabilities")
        if rates.max() >= 1:
            raise InputError(
                f"The matrix holds {rates.max():g}, but the probability that one unit activates "
                "a customer must be from 0 to below 1."
            )
        rates.data = -np.log1p(-rates.data)
        self._exposure = Linear(rates)
        self.dimension, self.width = rates.shape

    def constituents(self) -> list[Linear]:
        return [self._exposure]

    def apply(self, x: Vector) -> tuple[Vector, Pullback]:
        exposure, pullback = self._exposure.apply(x)
        return -np.expm1(-exposure), lambda gradient: pullback(gradient * np.exp(-exposure))


class Stack(Map):
    """Several objectives of the same variables, as the outputs of one map."""

    def __init__(self, objectives: Sequence[Objective]) -> None:
        self._objectives = list(objectives)
        self.dimension, self.upper, self.properties = shared_declarations(self._objectives)
        self.width = len(self._objectives)
        if self.properties.sampled:
            raise InputError("A function of sampled values is biased; stack closed forms only.")
        if self.properties.monotone and np.all(np.isfinite(self.upper)):
            self.ceiling = self.apply(spread("upper", self.upper, self.dimension))[0]

    def constituents(self) -> list[Objective]:
        return self._objectives

    def apply(self, x: Vector) -> tuple[Vector, Pullback]:
        values, gradients = zip(*(each.evaluate(x) for each in self._objectives), strict=True)
        return np.array(values), lambda gradient: np.einsum("k,ki->i", gradient, gradients)


def shared_declarations(objectives: list[Objective]) -> tuple[int, float | Vector, Properties]:
    """Their one dimension, the box that all are defined on, and what all of them declare."""
    dimensions = sorted({each.dimension for each in objectives})
    if len(dimensions) != 1:
        raise InputError(f"Give one or more objectives of one dimension, not of {dimensions}.")
    upper: Any = math.inf
    for each in objectives:
        upper = np.minimum(upper, each.upper)
    declared = {
        name: (any if name in ("sampled", "noisy") else all)(
            getattr(each.properties, name) for each in objectives
        )
        for name in asdict(Properties())
    }
    return dimensions[0], upper, Properties(**declared)
