"""New objectives from old (Section 4). What they declare is derived from their parts."""

from collections.abc import Sequence

import numpy as np

from wolfepack_solvers import subclasses
from wolfepack_solvers.errors import InputError
from wolfepack_solvers.named.labelled import names_in, values_for
from wolfepack_solvers.numerics.blockwise import beside
from wolfepack_solvers.numerics.vectors import Numbers, Vector, as_vector, dot
from wolfepack_solvers.objectives.base import Composite, Estimate, Objective, Properties, Structure
from wolfepack_solvers.objectives.cursors import Cursor, FormulaCursor
from wolfepack_solvers.objectives.maps import Activation, Coordinatewise, Map, shared_declarations
from wolfepack_solvers.objectives.reordering import in_one_order, notices_of, reordered
from wolfepack_solvers.objectives.structure import concave_above, structure_of


class Modular(Objective):
    """A linear function, weights·x.

    Args:
        weights: What a unit of each variable is worth. A Series or a dict also names them.

    Example:
        >>> wolfepack.Modular([1, 2]).value(np.array([3.0, 1.0]))
        5.0
    """

    def __init__(self, weights: Numbers) -> None:
        self.variable_names = names_in("weights", weights)
        self.dimension = len(self.variable_names) if self.variable_names else np.size(weights)
        self._weights = values_for("weights", weights, self.variable_names, self.dimension)
        rising = bool(np.all(self._weights >= 0))
        self.properties = Properties(
            monotone=rising,
            non_negative=rising,
            decreasing=bool(np.all(self._weights <= 0)),
            submodular=True,
            supermodular=True,
            multilinear=True,
            concave=True,
        )

    @property
    def runs_on_slices(self) -> bool:
        return subclasses.is_shipped(self)

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        return dot(self._weights, x), beside(self._weights, x).copy()

    def cursor(self, x: Vector) -> Cursor:
        return FormulaCursor(x, lambda x, i, levels: self._weights[i] * (levels - x[i]))


class Sum(Objective):
    """A sum of objectives with weights of zero or more. It has the properties they all have.

    Args:
        objectives: Functions of the same variables. Those with names are matched by name.
        weights: One number for all the objectives, or one each.

    Example:
        >>> worth, cost = wolfepack.Modular({"a": 3, "b": 1}), wolfepack.Modular({"b": -2, "a": -1})
        >>> wolfepack.Sum([worth, cost]).evaluate(np.zeros(2))[1]
        array([ 2., -1.])
    """

    def __init__(self, objectives: Sequence[Objective], weights: Numbers = 1.0) -> None:
        self.objectives, self.variable_names = in_one_order(objectives)
        self.notices = notices_of(self.objectives, self.variable_names)
        self.dimension, self.upper, self.properties = shared_declarations(self.objectives)
        self.weights = values_for("weights", weights, None, len(self.objectives), least=0)

    @property
    def runs_on_slices(self) -> bool:
        return subclasses.is_shipped(self) and all(each.runs_on_slices for each in self.objectives)

    def constituents(self) -> list[Objective]:
        return self.objectives

    def known_structure(self) -> Structure:
        return Structure(relaxation=self._relaxed)

    def _relaxed(self, softness: float, above: bool) -> Objective | None:
        terms = [concave_above(term, softness, above) for term in self.objectives]
        return Sum(list(filter(None, terms)), self.weights) if all(terms) else None

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        values, gradients = zip(*(each.evaluate(x) for each in self.objectives), strict=True)
        first, *rest = map(np.multiply, self.weights, gradients)
        return dot(self.weights, np.array(values)), sum(rest, first)

    def value(self, x: Vector) -> float:
        return dot(self.weights, np.array([each.value(x) for each in self.objectives]))

    def estimate(self, x: Vector) -> Estimate:
        # Terms may share a seed, so errors are added in full, as if they were correlated.
        estimates = [each.estimate(x) for each in self.objectives]
        return Estimate(*np.einsum("k,ki->i", self.weights, estimates).tolist())

    def cursor(self, x: Vector) -> Cursor:
        return _SumCursor(x, [each.cursor(x) for each in self.objectives], self.weights)


class _SumCursor(Cursor):
    def __init__(self, x: Vector, cursors: list[Cursor], weights: Vector) -> None:
        super().__init__(x)
        self._cursors, self._weights = cursors, weights

    def gains(self, index: int, levels: Vector) -> Vector:
        gains = [cursor.gains(index, levels) for cursor in self._cursors]
        return np.asarray(np.einsum("k,ki->i", self._weights, gains))

    def move(self, index: int, level: float) -> None:
        super().move(index, level)
        for cursor in self._cursors:
            cursor.move(index, level)


class Compose(Objective):
    """outer(inner(x)), for an objective and a map whose outputs lie in the objective's box.

    Args:
        outer: The objective. If it and the map's outputs both have names, they are matched.
        inner: The map, whose inputs are the new variables.

    Example:
        >>> cover = wolfepack.SetCover([[1, 1], [0, 1]])
        >>> wolfepack.Compose(cover, wolfepack.Activation(0.5, 2))
        <Compose: 2 variables, monotone, DR-submodular>
    """

    def __init__(self, outer: Objective, inner: Map) -> None:
        if not isinstance(outer, Objective):
            raise InputError(f"The outer function must be an objective, not {outer!r}.")
        if not isinstance(inner, Map):
            raise InputError("The inner function must be a map; wrap objectives in Stack([...]).")
        separable = isinstance(inner, Coordinatewise)
        if isinstance(inner, Activation):
            inner = inner.for_variables(outer.variable_names)
        outer = reordered(outer, inner.output_names, "The outer objective")
        if inner.width != outer.dimension:
            raise InputError(
                f"The inner map has {inner.width:,} outputs, but the objective takes "
                f"{outer.dimension:,} variables; make the shapes match."
            )
        if not inner.properties.non_negative or np.any(inner.ceiling > outer.upper):
            raise InputError(
                "The inner map is not known to stay inside the objective's box; "
                "bound it, as with Separable('saturate', ...)."
            )
        self.outer, self.map = outer, inner
        self.dimension, self.upper = inner.dimension, inner.upper
        self.notices, self.variable_names = outer.notices, inner.variable_names
        if separable and outer.variable_names is not None:
            self.variable_names = outer.variable_names
        self.properties = _composed(outer.properties, inner.properties, separable)

    @property
    def runs_on_slices(self) -> bool:
        return subclasses.is_shipped(self) and self.map.runs_on_slices and self.outer.runs_on_slices

    def constituents(self) -> list[Composite]:
        return [self.outer, self.map]

    def known_structure(self) -> Structure:
        outer, form = structure_of(self.outer), None
        plain = outer.quadratic if outer.quadratic and not np.any(outer.quadratic.rates) else None
        if plain and type(self.map) is Activation and self.map.rates.all():
            form = plain._replace(rates=self.map.rates)
        return Structure(quadratic=form, relaxation=self._relaxed, covered_sets=outer.covered_sets)

    def _relaxed(self, softness: float, above: bool) -> Objective | None:
        inner, outer = self.map.properties, concave_above(self.outer, softness, above)
        if outer and outer.properties.monotone and inner.concave and inner.smooth:
            return Compose(outer, self.map)
        return None

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        y, pullback = self.map.apply(as_vector("x", x, self.dimension, sliced=True))
        value, gradient = self.outer.evaluate(y)
        return value, pullback(gradient)

    def value(self, x: Vector) -> float:
        return self.outer.value(self.map.apply(as_vector("x", x, self.dimension, sliced=True))[0])

    def estimate(self, x: Vector) -> Estimate:
        return self.outer.estimate(
            self.map.apply(as_vector("x", x, self.dimension, sliced=True))[0]
        )

    def cursor(self, x: Vector) -> Cursor:
        if isinstance(self.map, Coordinatewise):
            return MappedCursor(x, self.outer, self.map)
        return super().cursor(x)


class MappedCursor(Cursor):
    """The cursor of an objective, seen through a coordinatewise map."""

    def __init__(self, x: Vector, outer: Objective, inner: Coordinatewise) -> None:
        super().__init__(x)
        self._outer, self._inner = outer.cursor(inner.at(self.x)), inner

    def gains(self, index: int, levels: Vector) -> Vector:
        return self._outer.gains(index, self._inner.at(levels, index))

    def move(self, index: int, level: float) -> None:
        super().move(index, level)
        self._outer.move(index, self._inner.at(np.array([level]), index)[0])


def _composed(f: Properties, h: Properties, separable: bool) -> Properties:
    """Theorem 12 and Lemma 13, by the signs of the two terms of the Hessian (equation 13)."""
    # The first term, ∇hᵀ∇²f∇h, has the sign of ∇²f if all outputs of h move the same way.
    one_way = h.monotone or h.decreasing
    # The second, Σ ∂ₖf ∇²hᵏ, is zero for an affine h, and diagonal for a separable one.
    affine = h.dr_submodular and h.ir_supermodular
    bends_down = affine or (f.monotone and h.dr_submodular) or (f.decreasing and h.ir_supermodular)
    bends_up = affine or (f.monotone and h.ir_supermodular) or (f.decreasing and h.dr_submodular)
    return Properties(
        monotone=(f.monotone and h.monotone) or (f.decreasing and h.decreasing),
        decreasing=(f.monotone and h.decreasing) or (f.decreasing and h.monotone),
        dr_submodular=one_way and f.dr_submodular and bends_down,
        ir_supermodular=one_way and f.ir_supermodular and bends_up,
        submodular=one_way and separable and f.submodular,
        supermodular=one_way and separable and f.supermodular,
        concave=f.concave and (affine or (f.monotone and h.concave)),
        multilinear=f.multilinear and affine and separable,
        non_negative=f.non_negative,
        smooth=f.smooth and h.smooth,
        sampled=f.sampled,
        noisy=f.noisy,
    )
