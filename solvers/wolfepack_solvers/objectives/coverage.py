"""Multilinear extensions that are expected maxima or coverage products."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from wolfepack_machine.kernels import kernel
from wolfepack_solvers import subclasses
from wolfepack_solvers.named.labelled import names_in, values_for
from wolfepack_solvers.named.layouts import ByColumn, ByVariable
from wolfepack_solvers.numerics.bits import ALL, ONE, ZERO, Words, count_bits, lowest_bit
from wolfepack_solvers.numerics.blocks import read_only
from wolfepack_solvers.numerics.vectors import Numbers, Vector, as_vector, dot, spread
from wolfepack_solvers.objectives.base import Objective, Properties, Structure
from wolfepack_solvers.objectives.capped_mass import CappedMass
from wolfepack_solvers.objectives.composition import Modular, Sum
from wolfepack_solvers.objectives.inputs import Table, arcs_into, as_graph, as_matrix, as_table
from wolfepack_solvers.objectives.set_functions import ClosedForm
from wolfepack_solvers.objectives.similarities import AS_FEATURES, Metric, similarities
from wolfepack_solvers.sharding.sparse import SparseMatrix
from wolfepack_solvers.sharding.terms import Terms, weight_range
from wolfepack_solvers.sharding.terms_parts import EXPECTED_MAXIMUM, PRODUCTS

COVERAGE = Properties(monotone=True, submodular=True, multilinear=True, non_negative=True)


class ExpectedMaximum(ClosedForm):
    """The sum over terms of the largest weight among the items present, in O(entries)."""

    properties = COVERAGE

    def __init__(self, terms: Terms, table: Table) -> None:
        self.terms, self.dimension, self.variable_names = terms, terms.rows.width, table.rows

    @property
    def runs_on_slices(self) -> bool:
        return subclasses.is_shipped(self)

    def constituents(self) -> list[Terms]:
        return [self.terms]

    def known_structure(self) -> Structure:
        return Structure(relaxation=self._capped_mass, maxima=(self.terms, 0.0))

    def _capped_mass(self, softness: float, above: bool) -> Objective:
        return CappedMass(self.terms, self.dimension, 1.0, softness, above)

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        (value,), gradient = self.terms.sum_of(
            EXPECTED_MAXIMUM, as_vector("x", x, self.dimension, sliced=True)
        )
        return value, gradient


class SetCover(ExpectedMaximum):
    """The expected credit of the columns that a random set of rows covers (equation 45).

    Args:
        matrix: A row for each set and a column for each element, which it covers where the entry
            is above 0. On a graph, a node covers itself and the nodes it points to.
        credits: What covering a column is worth: one number for all, or one each.

    Example:
        >>> cover = wolfepack.SetCover([[1, 1, 0], [0, 1, 1]], credits=[1, 2, 4])
        >>> cover.value(np.array([0.0, 1.0]))
        6.0
    """

    lanes = 64

    def __init__(self, matrix: Any, *, credits: Annotated[Numbers, ByColumn] = 1.0) -> None:
        table = as_table(matrix)
        terms = _columns(table, weighted=False)
        scales: Vector | float
        if np.isscalar(credits):
            scales = float(spread("credits", credits, 1, least=0)[0])
        else:
            scales = values_for("credits", credits, table.columns, terms.rows.height, least=0)
        super().__init__(replace(terms, scales=scales), table)

    def tally(self, words: Words, with_gains: bool) -> tuple[float, Vector]:
        return _tally_unweighted(words, self.terms)


class FacilityLocation(ExpectedMaximum):
    """The expected sum over columns (customers) of their best chosen row (facility) (6.2.2).

    Args:
        matrix: How well each facility serves each customer, zero or more. On a graph, a node also
            serves itself, as well as the heaviest edge does. With `metric`, a row of features for
            each item instead; the items are then both the facilities and the customers.
        metric: How features are compared: cosine or dot (counted as 0 where negative), rbf
            (exp(−d²/2) at distance d) or euclidean (1/(1 + d)).
        neighbours: With `metric`, how many of the nearest other items may serve an item. By
            default all may, which limits the items to 10,000.
        bandwidth: The unit of distance under rbf and euclidean. By default, the root mean square
            distance of the items from their centre.

    Example:
        >>> points = [[1, 0], [1, 0.1], [0, 1]]
        >>> summary = wolfepack.FacilityLocation(points, metric="cosine")
        >>> round(summary.value(np.array([1.0, 0.0, 1.0])), 3)
        2.995
    """

    lanes = 64

    def __init__(
        self,
        matrix: Any,
        *,
        metric: Metric | None = None,
        neighbours: int | None = None,
        bandwidth: float | None = None,
    ) -> None:
        table = similarities(matrix, metric, neighbours, bandwidth)
        super().__init__(_columns(table, weighted=True, cure=AS_FEATURES), table)

    def tally(self, words: Words, with_gains: bool) -> tuple[float, Vector]:
        if self.terms.rows.weights is None:
            return _tally_unweighted(words, self.terms)
        offsets, items, weights, _ = self.terms.listed()
        assert weights is not None
        return _tally_facilities(words, offsets, items, weights)


class Flid(ExpectedMaximum):
    """Facility location diversity: the rows' utilities, less their overlap (equation 44).

    Args:
        matrix: How much of each trait (column) each item (row) has, zero or more. Where chosen
            items share a trait, all but the largest amount is taken off.
        utilities: What each item is worth alone. By default, half the sum of its row.
    """

    def __init__(self, matrix: Any, *, utilities: Annotated[Numbers, ByVariable] = None) -> None:
        table = as_table(matrix)
        super().__init__(_columns(table, weighted=True), table)
        names = self.variable_names = table.rows or names_in("utilities", utilities)
        sums = self.terms.steepest()
        utilities = sums / 2 if utilities is None else utilities
        self.linear = read_only(values_for("utilities", utilities, names, self.dimension) - sums)
        gainful = bool(np.all(self.linear >= 0))
        self.properties = Properties(
            submodular=True, multilinear=True, monotone=gainful, non_negative=gainful
        )

    def known_structure(self) -> Structure:
        linear = Modular(self.linear)
        return Structure(
            relaxation=lambda *how: Sum([self._capped_mass(*how), linear]),
            maxima=(self.terms, self.linear),
        )

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        value, gradient = super().evaluate(x)
        return value + dot(self.linear, x), gradient + self.linear


class Gibbs(ClosedForm):
    """field·x plus, for each column, its coefficient times the product of its rows' x (6.2.1).

    Args:
        matrix: A row for each variable and a column for each product, which holds the variables
            whose entries are above 0.
        coefficients: Of the products: one number for all, or one each. It is submodular if none
            is positive.
        field: Of the variables alone: one number for all, or one each.
    """

    def __init__(
        self,
        matrix: Any,
        *,
        coefficients: Annotated[Numbers, ByColumn] = -1.0,
        field: Annotated[Numbers, ByVariable] = 1.0,
    ) -> None:
        table = as_table(matrix)
        terms = _columns(table, weighted=False)
        orders = np.diff(terms.rows.offsets) + bool(terms.loop)
        scales = values_for("coefficients", coefficients, table.columns, len(orders)) * (orders > 0)
        self.terms, self.dimension = replace(terms, scales=scales), terms.rows.width
        self.variable_names = table.rows or names_in("field", field)
        self._field = values_for("field", field, self.variable_names, self.dimension)
        losses = np.minimum(scales, 0)
        # A product of numbers in [0, 1] is at most their mean.
        most, mean = (
            replace(terms, scales=s).steepest() for s in (losses, losses / orders.clip(1))
        )
        self.properties = Properties(
            multilinear=True,
            submodular=bool(np.all(scales[orders > 1] <= 0)),
            supermodular=bool(np.all(scales[orders > 1] >= 0)),
            monotone=bool(np.all(self._field >= most)),
            non_negative=bool(np.all(self._field >= mean)),
        )

    @property
    def runs_on_slices(self) -> bool:
        return subclasses.is_shipped(self)

    def constituents(self) -> list[Terms]:
        return [self.terms]

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        x = as_vector("x", x, self.dimension, sliced=True)
        (value,), gradient = self.terms.sum_of(PRODUCTS, x)
        return dot(self._field, x) + value, gradient + self._field


def _columns(table: Table, *, weighted: bool, cure: str = "") -> Terms:
    """A term for each column. A graph's are its arcs into each node, and are not copied."""
    if not table.graph:
        return Terms.of(as_matrix(table, cure=cure), weighted=weighted)
    into, left = arcs_into(as_graph(table.graph)), table.graph.left
    weights = into.weights if weighted else None
    if left is not None:
        return Terms(SparseMatrix(into.offsets[left:], into.columns, weights, left))
    rows = SparseMatrix(into.offsets, into.columns, weights, into.width)
    return Terms(rows, loop=weight_range(rows)[1])


def _tally_unweighted(words: Words, terms: Terms) -> tuple[float, Vector]:
    rows = terms.rows
    credits = np.broadcast_to(terms.scales, rows.height)
    return _tally_coverage(words, rows.offsets, rows.columns, credits, bool(terms.loop))


@kernel
def _tally_coverage(
    words: Words, offsets: NDArray[np.int64], items: NDArray[np.int32], credits: Vector, loops: bool
) -> tuple[float, Vector]:
    """An item gains a column in the sets where no other item covers it."""
    total, gains = 0.0, np.zeros(len(words))
    for term in range(len(credits)):
        covering = items[offsets[term] : offsets[term + 1]].view(np.uint32)
        once, twice = words[term] if loops else ZERO, ZERO
        for item in covering:
            twice |= once & words[item]
            once |= words[item]
        credit, bare, alone = credits[term], count_bits(~once), once & ~twice
        total += credit * (64 - bare)
        for item in covering:
            gains[item] += credit * (bare + count_bits(alone & words[item]))
        if loops:
            gains[term] += credit * (bare + count_bits(alone & words[term]))
    return total, gains


@kernel
def _tally_facilities(
    words: Words, offsets: NDArray[np.int64], items: NDArray[np.int32], weights: Vector
) -> tuple[float, Vector]:
    """Where no better facility is chosen, one gains its weight less that of the next one chosen."""
    total, gains = 0.0, np.zeros(len(words))
    best, served = np.empty(64, np.int64), np.empty(len(words))
    for term in range(len(offsets) - 1):
        start = stop = offsets[term]
        unserved, served_once = ALL, ZERO
        while stop < offsets[term + 1] and unserved | served_once:
            word, weight = words[items[stop]], weights[stop]
            second, first = served_once & word, unserved & word
            served_once, unserved = (served_once & ~word) | first, unserved & ~word
            served[stop - start] = weight * count_bits(first)
            # The weight of those chosen later is taken off below, once it is known.
            gains[items[stop]] += weight * count_bits(unserved | first)
            while second:
                gains[best[lowest_bit(second)]] -= weight
                second &= second - ONE
            while first:
                best[lowest_bit(first)] = items[stop]
                first &= first - ONE
            stop += 1
        behind = 0.0
        for entry in range(stop - 1, start - 1, -1):
            gains[items[entry]] -= behind
            behind += served[entry - start]
        total += behind
    return total, gains
