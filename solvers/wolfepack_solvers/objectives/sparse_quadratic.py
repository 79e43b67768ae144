"""Quadratics on a sparse matrix, and those that a graph gives: cuts and the Ising model."""

from functools import cached_property
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from wolfepack_machine.kernels import kernel
from wolfepack_solvers import subclasses
from wolfepack_solvers.errors import require_non_negative
from wolfepack_solvers.named.labelled import values_for
from wolfepack_solvers.named.layouts import ByVariable
from wolfepack_solvers.numerics.bits import Words, count_bits
from wolfepack_solvers.numerics.blocks import is_long, read_only
from wolfepack_solvers.numerics.blockwise import beside, space_of, sum_blocks
from wolfepack_solvers.numerics.vectors import Numbers, Vector, as_vector, dot
from wolfepack_solvers.objectives.base import (
    Objective,
    Properties,
    QuadraticForm,
    RowSummary,
    Structure,
)
from wolfepack_solvers.objectives.cursors import Cursor
from wolfepack_solvers.objectives.inputs import (
    arcs_of,
    as_graph,
    is_signed,
    node_names,
    symmetric_part,
)
from wolfepack_solvers.objectives.set_functions import ClosedForm
from wolfepack_solvers.sharding.sparse import SparseMatrix


class SparseQuadratic(Objective):
    """½ xᵀHx + h·x + c, where H is `multiple` times a symmetric sparse matrix."""

    _rows: RowSummary | None = None
    """Set by a subclass whose matrix may have a diagonal, which a graph's has not."""

    def __init__(
        self, matrix: SparseMatrix, multiple: float, linear: Vector, constant: float = 0.0
    ) -> None:
        self.dimension = matrix.height
        self.matrix, self.multiple, self.linear, self.constant = matrix, multiple, linear, constant

    @property
    def runs_on_slices(self) -> bool:
        return subclasses.is_shipped(self)

    def constituents(self) -> list[SparseMatrix]:
        return [self.matrix]

    def known_structure(self) -> Structure:
        return Structure(quadratic=QuadraticForm(self, self, 0.0))

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        x = as_vector("x", x, self.dimension, sliced=True)
        vectors = x, self.linear_like(x), self.matrix.times(x)
        value, gradient = sum_blocks(
            _finish, vectors, float(self.multiple), outputs=1, sampled=True
        )
        return value + self.constant, gradient

    def cursor(self, x: Vector) -> Cursor:
        return _RowCursor(self, x)

    def linear_like(self, like: Vector) -> Vector:
        """The linear term.

        Args:
            like: A vector. If it is on shards, so is the result.
        """
        return beside(self.linear, like)

    def rows(self, like: Vector | None = None) -> RowSummary:
        """Each row of H: its diagonal entry, and the sums of its other entries and of their sizes.

        Args:
            like: A vector. If it is on shards, so are the results. By default they are arrays.
        """
        if self._rows:
            return RowSummary(*(beside(each, like) for each in self._rows))
        sums = self.multiple * self.matrix.row_sums(like)
        return RowSummary(
            np.zeros_like(sums), sums, abs(self.multiple) * self.matrix.row_sizes(like)
        )


class _RowCursor(Cursor):
    """Along one coordinate a quadratic is a parabola, which one row of H gives."""

    def __init__(self, quadratic: SparseQuadratic, x: Vector) -> None:
        super().__init__(x)
        self._quadratic = quadratic

    def gains(self, index: int, levels: Vector) -> Vector:
        slope, curvature = self._parabola(index)
        change = levels - self.x[index]
        return np.asarray(change * (slope + curvature * change / 2))

    def breakpoints(self, index: int) -> Vector | None:
        return None if self._parabola(index)[1] else np.empty(0)

    def _parabola(self, index: int) -> tuple[float, float]:
        columns, entries = self._quadratic.matrix.row(index)
        entries = self._quadratic.multiple * entries
        slope = self._quadratic.linear[index] + dot(entries, self.x[columns])
        return slope, entries[columns == index].sum()


class MaxCut(SparseQuadratic, ClosedForm):
    """The expected weight of the arcs that leave a random set; directed if the graph is (6.2.1).

    Node i is in the set with probability xᵢ. Weights may be negative, but the cut is then neither
    submodular nor sure to be zero or more, and solvers give no guarantee.

    Args:
        graph: A graph, or anything that `load_graph` takes.

    Example:
        >>> wolfepack.MaxCut("karate-club").value(np.zeros(34))
        0.0
    """

    properties = Properties(submodular=True, multilinear=True, non_negative=True)
    lanes = 64

    def __init__(self, graph: Any) -> None:
        graph = as_graph(graph, signed=True)
        self._arcs = arcs_of(graph, signed=True)
        self.matrix, multiple = symmetric_part(graph, signed=True)
        self.dimension, self.multiple, self.constant = self.matrix.height, -multiple, 0.0
        self.variable_names = node_names(graph)
        if not graph.directed:
            self._arcs = self.matrix
        if not (is_long(self.dimension) and self.runs_on_slices):
            self.linear = self._arcs.row_sums()
        if is_signed(graph):
            self.properties = Properties(supermodular=not self._arcs.signs[1], multilinear=True)

    @cached_property
    def linear(self) -> Vector:  # type: ignore[override]
        """The weighted out-degrees. Shards make their own, so long ones are made on demand."""
        return read_only(self._arcs.row_sums())

    def linear_like(self, like: Vector) -> Vector:
        return self._arcs.row_sums(like) if space_of(like) else self.linear

    def tally(self, words: Words, with_gains: bool) -> tuple[float, Vector]:
        return _tally_cuts(words, self._arcs.offsets, self._arcs.columns, self._arcs.weights)


class Ising(SparseQuadratic, ClosedForm):
    """Σ fieldᵢ xᵢ − coupling × Σ wᵢⱼ xᵢ xⱼ over the edges: an antiferromagnet (equation 43).

    It is submodular unless some edge has a negative weight.

    Args:
        graph: A graph, or anything that `load_graph` takes.
        field: What each node gains alone: one number for all, one each, or a Series or dict of
            them by name. By default, 1.
        coupling: What a unit of weight between two chosen nodes loses; zero or more. By default, 1.
    """

    def __init__(
        self, graph: Any, *, field: Annotated[Numbers, ByVariable] = 1.0, coupling: float = 1.0
    ) -> None:
        require_non_negative("coupling", coupling)
        graph = as_graph(graph, signed=True)
        matrix, multiple = symmetric_part(graph, signed=True)
        self.variable_names = node_names(graph)
        fields = values_for("field", field, self.variable_names, matrix.height)
        # An undirected edge is two arcs, and counts once.
        super().__init__(matrix, multiple * -(coupling if graph.directed else coupling / 2), fields)
        monotone = non_negative = True
        for rows, sums, sizes in matrix.runs():
            pull = self.multiple * (sums + sizes) / 2  # The sum of a row's negative entries in H.
            monotone &= bool(np.all(fields[rows] + pull >= 0))
            non_negative &= bool(np.all(fields[rows] + pull / 2 >= 0))
        negative, positive = matrix.signs
        self.properties = Properties(
            submodular=not (negative and coupling),
            supermodular=negative and not positive,
            multilinear=True,
            monotone=monotone,
            non_negative=non_negative,
        )


@kernel
def _finish(x: Vector, linear: Vector, product: Vector, multiple: float, gradient: Vector) -> float:
    """Return Σ xᵢ(hᵢ + ½(Hx)ᵢ), and set the gradient h + Hx."""
    value = 0.0
    for i in range(len(x)):
        gradient[i] = linear[i] + multiple * product[i]
        value += x[i] * (gradient[i] + linear[i])
    return value / 2


@kernel
def _tally_cuts(
    words: Words, offsets: NDArray[np.int64], targets: NDArray[np.int32], weights: Vector | None
) -> tuple[float, Vector]:
    """An arc i → j is cut where i is in and j is out: i gains by it where j is out, and j loses."""
    total, gains = 0.0, np.zeros(len(words))
    for i in range(len(words)):
        inside, gained = count_bits(words[i]), 0.0
        for arc in range(offsets[i], offsets[i + 1]):
            j, weight = targets[arc], 1.0 if weights is None else weights[arc]
            total += weight * count_bits(words[i] & ~words[j])
            gained += weight * count_bits(~words[j])
            gains[j] -= weight * inside
        gains[i] += gained
    return total, gains
