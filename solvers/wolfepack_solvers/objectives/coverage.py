"""Multilinear extensions that are expected maxima or coverage products."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wolfepack_solvers.numerics.bits import ALL, ONE, ZERO, Words, count_bits, lowest_bit
from wolfepack_solvers.numerics.kernels import kernel
from wolfepack_solvers.numerics.vectors import Numbers, Vector, as_vector, dot, spread
from wolfepack_solvers.objectives.base import Objective, Properties, Structure
from wolfepack_solvers.objectives.capped_mass import CappedMass
from wolfepack_solvers.objectives.composition import Modular, Sum
from wolfepack_solvers.objectives.inputs import as_matrix
from wolfepack_solvers.objectives.set_functions import ClosedForm
from wolfepack_solvers.sharding.terms import Terms, add_terms

COVERAGE = Properties(monotone=True, submodular=True, multilinear=True, non_negative=True)


class ExpectedMaximum(ClosedForm):
    """The sum over terms of the largest weight among the items present, in O(entries)."""

    properties = COVERAGE

    def __init__(self, terms: Terms, dimension: int) -> None:
        self.dimension = dimension
        self.terms, self._bound = terms, terms.bound()

    def constituents(self) -> list[Terms]:
        return [self.terms]

    def known_structure(self) -> Structure:
        return Structure(relaxation=self._capped_mass)

    def _capped_mass(self, softness: float, above: bool) -> Objective:
        return CappedMass(self.terms, self.dimension, self._bound, 1.0, softness, above)

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        x = as_vector("x", x, self.dimension)
        sums = add_terms(self.terms, "expected maximum", x, self._bound)
        return float(sums[-1]), sums[:-1]


class SetCover(ExpectedMaximum):
    """The expected credit of the columns that a random set of rows covers (equation 45).

    On a graph, a node covers itself and the nodes it points to.
    """

    lanes = 64

    def __init__(self, matrix: Any, *, credits: Numbers = 1.0) -> None:
        covers = as_matrix(matrix, loops=True)
        scales = spread("credits", credits, covers.shape[1], least=0)
        super().__init__(Terms.of(covers, scales, weighted=False), covers.shape[0])

    def tally(self, words: Words, with_gains: bool) -> tuple[float, Vector]:
        terms = self.terms
        assert terms.scales is not None
        return _tally_coverage(words, terms.offsets, terms.items, terms.scales)


class FacilityLocation(ExpectedMaximum):
    """The expected sum over columns (customers) of their best chosen row (facility) (6.2.2)."""

    lanes = 64

    def __init__(self, matrix: Any) -> None:
        services = as_matrix(matrix, loops=True)
        super().__init__(Terms.of(services, weighted=True), services.shape[0])

    def tally(self, words: Words, with_gains: bool) -> tuple[float, Vector]:
        terms = self.terms
        assert terms.weights is not None
        return _tally_facilities(words, terms.offsets, terms.items, terms.weights)


class Flid(ExpectedMaximum):
    """Facility location diversity: the rows' utilities, less their overlap (equation 44).

    A row's utility defaults to half the sum of its entries.
    """

    def __init__(self, matrix: Any, *, utilities: Numbers = None) -> None:
        features = as_matrix(matrix, loops=True)
        super().__init__(Terms.of(features, weighted=True), features.shape[0])
        sums = features.sum(axis=1)
        utilities = sums / 2 if utilities is None else utilities
        self.linear = spread("utilities", utilities, self.dimension) - sums
        gainful = bool(np.all(self.linear >= 0))
        self.properties = Properties(
            submodular=True, multilinear=True, monotone=gainful, non_negative=gainful
        )

    def known_structure(self) -> Structure:
        linear = Modular(self.linear)
        return Structure(relaxation=lambda *how: Sum([self._capped_mass(*how), linear]))

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        value, gradient = super().evaluate(x)
        return value + dot(self.linear, x), gradient + self.linear


class Gibbs(ExpectedMaximum):
    """field·x plus, for each column, its coefficient times the product of its rows' x (6.2.1).

    Since Π xᵢ = 1 − (the coverage of 1 − x), terms of any order share the coverage kernel.
    """

    def __init__(self, matrix: Any, *, coefficients: Numbers = -1.0, field: Numbers = 1.0) -> None:
        members = (as_matrix(matrix, loops=True) > 0).astype(np.float64)
        orders = members.sum(axis=0)
        scales = spread("coefficients", coefficients, members.shape[1]) * (orders > 0)
        super().__init__(Terms.of(members, scales, weighted=False), members.shape[0])
        self._field, self._at_one = spread("field", field, self.dimension), float(scales.sum())
        losses = np.minimum(scales, 0)
        self.properties = Properties(
            multilinear=True,
            submodular=bool(np.all(scales[orders > 1] <= 0)),
            supermodular=bool(np.all(scales[orders > 1] >= 0)),
            monotone=bool(np.all(self._field + members @ losses >= 0)),
            # A product of numbers in [0, 1] is at most their mean.
            non_negative=bool(np.all(self._field + members @ (losses / orders.clip(1)) >= 0)),
        )

    def known_structure(self) -> Structure:
        return Structure()

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        covered, gradient = super().evaluate(1 - np.asarray(x))
        return dot(self._field, x) + (self._at_one - covered), gradient + self._field


@kernel
def _tally_coverage(
    words: Words, offsets: NDArray[np.int64], items: NDArray[np.int32], credits: Vector
) -> tuple[float, Vector]:
    """An item gains a column in the sets where no other item covers it."""
    total, gains = 0.0, np.zeros(len(words))
    for term in range(len(credits)):
        covering = items[offsets[term] : offsets[term + 1]].view(np.uint32)
        once = twice = ZERO
        for item in covering:
            twice |= once & words[item]
            once |= words[item]
        credit, bare, alone = credits[term], count_bits(~once), once & ~twice
        total += credit * (64 - bare)
        for item in covering:
            gains[item] += credit * (bare + count_bits(alone & words[item]))
    return total, gains


@kernel
def _tally_facilities(
    words: Words, offsets: NDArray[np.int64], items: NDArray[np.int32], weights: Vector
) -> tuple[float, Vector]:
    """Where no better facility is chosen, one gains its weight less that of the next one chosen."""
    total, gains = 0.0, np.zeros(len(words))
    best = np.empty(64, np.int64)
    for term in range(len(offsets) - 1):
        stop, unserved, served_once, served = offsets[term], ALL, ZERO, 0.0
        while stop < offsets[term + 1] and unserved | served_once:
            word, weight = words[items[stop]], weights[stop]
            second, first = served_once & word, unserved & word
            served_once, unserved = (served_once & ~word) | first, unserved & ~word
            served += weight * count_bits(first)
            # The weight of those chosen later is taken off below, once it is known.
            gains[items[stop]] += weight * count_bits(unserved | first) + served
            while second:
                gains[best[lowest_bit(second)]] -= weight
                second &= second - ONE
            while first:
                best[lowest_bit(first)] = items[stop]
                first &= first - ONE
            stop += 1
        for entry in range(offsets[term], stop):
            gains[items[entry]] -= served
        total += served
    return total, gains
