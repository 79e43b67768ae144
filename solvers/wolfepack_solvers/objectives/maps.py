"""Vector-valued maps, the inner functions of a composition."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal, SupportsIndex

import numpy as np
from numpy.typing import NDArray

from wolfepack_solvers import subclasses
from wolfepack_solvers.errors import InputError, require_probabilities
from wolfepack_solvers.named.alignable import Alignable
from wolfepack_solvers.named.index import Names, Positions
from wolfepack_solvers.numerics.blocks import is_uniform
from wolfepack_solvers.numerics.blockwise import beside
from wolfepack_solvers.numerics.vectors import Numbers, Vector, require_dimension, spread
from wolfepack_solvers.objectives.base import Composite, Objective, Properties
from wolfepack_solvers.objectives.inputs import as_matrix, as_table
from wolfepack_solvers.objectives.reordering import in_one_order
from wolfepack_solvers.sharding.sparse import SparseMatrix

Pullback = Callable[[Vector], Vector]
"""Takes a gradient with respect to a map's outputs to one with respect to its inputs."""

CONCAVE = Properties(monotone=True, dr_submodular=True, concave=True, non_negative=True)
AFFINE = replace(CONCAVE, ir_supermodular=True, multilinear=True)


class Map(Composite, ABC):
    """A function from vectors to vectors: the inner function of a `Compose`.

    Set the first three attributes, and define `apply`.

    Attributes:
        dimension: The number of inputs.
        width: The number of outputs.
        properties: What is true of every output. It must be `non_negative` to be composed.
        upper: The inputs' upper bound: one for all, or one each. By default there is none.
        ceiling: No output exceeds it. It must lie within the outer objective's box.
        variable_names: The inputs' names, if they have any.
        output_names: The outputs' names, if they have any.

    Example:
        >>> class Total(wolfepack.Map):
        ...     dimension, width = 3, 1
        ...     properties = wolfepack.Properties(monotone=True, non_negative=True)
        ...
        ...     def apply(self, x):
        ...         return x.sum(keepdims=True), lambda gradient: np.repeat(gradient, 3)
        >>> wolfepack.Compose(wolfepack.Modular([2]), Total()).evaluate(np.ones(3))
        (6.0, array([2., 2., 2.]))
    """

    dimension: int
    width: int
    properties: Properties
    upper: float | Vector = math.inf
    ceiling: float | Vector = math.inf
    variable_names: Names = None
    output_names: Names = None

    def __repr__(self) -> str:
        try:
            return f"<{type(self).__name__}: {self.dimension:,} inputs, {self.width:,} outputs>"
        except AttributeError:
            return super().__repr__()

    @property
    def runs_on_slices(self) -> bool:
        """Whether it can work on vectors that shards hold. If not, it is given whole arrays."""
        return False

    @abstractmethod
    def apply(self, x: Vector) -> tuple[Vector, Pullback]:
        """The outputs, and a function that takes a gradient in them to the gradient in x.

        Args:
            x: The inputs.
        """


class Coordinatewise(Map):
    """A map whose output i depends on input i alone. Define `at` as well as `apply`.

    Composing with one keeps submodularity, the variables' names and a cheap cursor.
    """

    @abstractmethod
    def at(self, levels: Vector, index: int | slice = slice(None)) -> Vector:
        """The outputs for a whole vector, or those of one coordinate at several levels.

        Args:
            levels: The inputs.
            index: The one coordinate, if they are all its levels.
        """


@dataclass(frozen=True)
class Curve:
    """A function of one number, with its derivative, for `Separable`.

    Attributes:
        function: Applied to each entry of an array.
        slope: Its derivative, applied likewise.
        properties: What is true of it. In one variable, DR-submodular means concave and
            IR-supermodular means convex.
        upper: It is defined from 0 to here; by default without end.
        ceiling: No value exceeds it.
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
    # √(1 + x) − 1: shifted, so that the slope at 0 is finite, and written so as not to cancel.
    "sqrt": Curve(lambda x: x / (np.sqrt(1 + x) + 1), lambda x: 0.5 / np.sqrt(1 + x), CONCAVE),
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
    """One curve on each coordinate.

    Args:
        curve: A `Curve`, or a name: linear, sqrt (√(1 + x) − 1), log (ln(1 + x)), saturate
            (1 − e⁻ˣ), square or complement (1 − x).
        dimension: The number of coordinates.
        upper: The most that each may be. By default, as much as the curve allows.

    Example:
        >>> wolfepack.Separable("square", 2).at(np.array([2.0, 3.0]))
        array([4., 9.])
    """

    def __init__(self, curve: Curve | str, dimension: int, *, upper: float = math.inf) -> None:
        require_dimension(dimension)
        if not isinstance(curve, Curve) and curve not in CURVES:
            raise InputError(
                f"There is no curve {curve!r}; choose from {', '.join(CURVES)}.", option="curve"
            )
        self._curve = curve = CURVES[curve] if isinstance(curve, str) else curve
        self.dimension = self.width = dimension
        self.properties, self.ceiling = curve.properties, curve.ceiling
        self.upper = min(upper, curve.upper)
        if curve.properties.monotone and self.upper < math.inf:
            self.ceiling = float(curve.function(np.array([self.upper], float))[0])

    @property
    def runs_on_slices(self) -> bool:
        return subclasses.is_shipped(self) and self._curve in CURVES.values()

    def at(self, levels: Vector, index: int | slice = slice(None)) -> Vector:
        return self._curve.function(levels)

    def apply(self, x: Vector) -> tuple[Vector, Pullback]:
        return self.at(x), lambda gradient: gradient * self._curve.slope(x)


class Activation(Coordinatewise, Alignable):
    """aᵢ = 1 − (1 − pᵢ)^xᵢ: each unit spent on i activates it with probability pᵢ (6.3.1).

    Where pᵢ = 1 that would jump at 0, so aᵢ = xᵢ up to one unit instead.

    Args:
        probabilities: The pᵢ: one number for all, or one each.
        dimension: The number of coordinates.

    Example:
        >>> wolfepack.Activation(0.5, 2).at(np.array([1.0, 2.0]))
        array([0.5 , 0.75])
    """

    properties = CONCAVE
    ceiling = 1.0
    _sure: NDArray[np.bool_] | None = None

    def __init__(self, probabilities: Numbers, dimension: int) -> None:
        (probabilities,) = self._take(probabilities=probabilities)
        dimension = self._counted(dimension) or dimension
        require_dimension(dimension)
        chances = spread("activation", probabilities, dimension)
        # One number for all of a large graph's nodes stays one number.
        chances = chances[:1] if is_uniform(chances) else chances
        require_probabilities("activation", chances)
        self.dimension = self.width = dimension
        sure = chances == 1
        self.rates = np.broadcast_to(-np.log1p(-np.where(sure, 0.0, chances)), dimension)
        if sure.any():
            self.upper, self._sure = 1.0, np.broadcast_to(sure, dimension)

    def _rearrange(self, order: Positions) -> None:
        self.rates = self._moved("probabilities", self.rates, order)
        if self._sure is not None:
            self._sure = self._moved("probabilities", self._sure, order)

    @property
    def runs_on_slices(self) -> bool:
        return subclasses.is_shipped(self)

    def at(self, levels: Vector, index: int | slice = slice(None)) -> Vector:
        sure = 0 if self._sure is None else self._sure[index]
        return np.asarray(sure * levels - np.expm1(-self.rates[index] * levels))

    def apply(self, x: Vector) -> tuple[Vector, Pullback]:
        rates = self._rates_like(x)
        exponents = -(rates * x)
        active, slopes = -np.expm1(exponents), rates * np.exp(exponents)
        if self._sure is not None:
            active, slopes = active + x * self._sure, slopes + self._sure
        return active, lambda gradient: gradient * slopes

    def _rates_like(self, like: Vector) -> Vector:
        return beside(self.rates, like)


class Linear(Map):
    """Output j is Σᵢ Wᵢⱼxᵢ, for a matrix W with no negative entry. It is sharded by rows.

    Args:
        matrix: W, with a row for each input and a column for each output. In a graph, each node
            is also tied to itself, as heavily as by the heaviest edge.
    """

    properties = AFFINE

    def __init__(self, matrix: Any) -> None:
        table = as_table(matrix)
        weights = as_matrix(table, loops=True)
        self.variable_names, self.output_names = table.rows, table.columns
        self.dimension, self.width = weights.shape
        self._forward, self._backward = SparseMatrix.of(weights.T), SparseMatrix.of(weights)

    def constituents(self) -> list[SparseMatrix]:
        return [self._forward, self._backward]

    def apply(self, x: Vector) -> tuple[Vector, Pullback]:
        return self._forward.times(x), self._backward.times


class BipartiteActivation(Map):
    """aₜ = 1 − Πₛ (1 − pₛₜ)^xₛ, for a matrix of actions s by customers t (6.3.1).

    Args:
        probabilities: That one unit of each action (row) activates each customer (column), from
            0 to below 1.
    """

    properties = CONCAVE
    ceiling = 1.0

    def __init__(self, probabilities: Any) -> None:
        table = as_table(probabilities)
        self.variable_names, self.output_names = table.rows, table.columns
        rates = as_matrix(table, "The matrix of probabilities")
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
    """Several objectives of the same variables, as the outputs of one map.

    Args:
        objectives: One for each output, none of them sampled. Those with names are matched by name.
    """

    def __init__(self, objectives: Sequence[Objective]) -> None:
        self._objectives, self.variable_names = in_one_order(objectives)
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
