"""The softmax extension, for the most probable set of a determinantal point process."""

from typing import Any

import numpy as np
from scipy import sparse

from wolfepack_solvers.errors import InputError, require_non_negative
from wolfepack_solvers.numerics.vectors import Vector, as_vector
from wolfepack_solvers.objectives.base import Objective, Properties, Structure
from wolfepack_solvers.objectives.cursors import Cursor, GradientCursor
from wolfepack_solvers.objectives.definiteness import least_eigenvalue, units_of
from wolfepack_solvers.objectives.determinants import DenseKernel, LowRankKernel
from wolfepack_solvers.objectives.inputs import Table, as_square, as_table, square_table
from wolfepack_solvers.objectives.similarities import AS_FEATURES, Features, Metric, features_of

LARGEST = 20_000
"""The most items of a kernel whose entries are all written out."""
_FEW = 500
"""Up to this many items, a kernel is written out even if it has a low rank."""
_ROUNDING = 1e-5
"""A flaw below this share of an entry's scale is put down to float32, or to a file's digits."""
_COARSEST = 2e-3
"""The same for a kernel that is seen to have been written with three to five decimals."""


class Softmax(Objective):
    """A diverse set of good items: log det(diag(x)(L − I) + I) for a kernel L (6.5).

    At a corner it is the log-determinant of the chosen items' kernel, which grows with their own
    entries and falls as they resemble each other.

    Args:
        matrix: The kernel, symmetric and positive semidefinite but for rounding, of at most 20,000
            items. With `metric`, a row of features for each item instead.
        ridge: Added to the diagonal. With 1 or more, adding an item never lowers the value.
        metric: How features are compared: cosine, dot, rbf or euclidean. Under the first two, any
            number of items is held exactly, as its features.
        neighbours: With `metric`, how many similarities to keep for each item; by default all. A
            kernel cut down to nearest neighbours is not semidefinite, so they are those to as many
            well-spread items, from which the rest are inferred.
        bandwidth: The unit of distance under rbf and euclidean. By default, the root mean square
            distance of the items from their centre.

    Example:
        >>> diversity = wolfepack.Softmax([[4, 2], [2, 4]])
        >>> round(float(np.exp(diversity.value(np.ones(2)))), 6)
        12.0
    """

    upper = 1.0

    def __init__(
        self,
        matrix: Any,
        *,
        ridge: float = 0.0,
        metric: Metric | None = None,
        neighbours: int | None = None,
        bandwidth: float | None = None,
    ) -> None:
        require_non_negative("ridge", ridge)
        table = as_table(matrix) if metric else square_table(matrix)
        self.variable_names = table.rows
        self._kernel: DenseKernel | LowRankKernel
        if features := features_of(table, metric, neighbours, bandwidth):
            self._kernel = self._from_features(features, ridge, neighbours)
            diagonal, growing = features.diagonal() + ridge, ridge >= 1
        else:
            entries = self._from_entries(table, ridge)
            self._kernel = DenseKernel(entries)
            diagonal, growing = entries.diagonal(), _exceeds_identity(entries, ridge)
        if diagonal.max() <= 1 + 1e-12:
            self.notices += (
                "No diagonal entry of the kernel is above 1, so no set is worth more than the "
                "empty one; to choose a diverse set that fills the budget, add ridge=1.",
            )
        self.dimension = len(diagonal)
        self.properties = Properties(dr_submodular=True, monotone=growing, non_negative=growing)

    def kernel(self) -> Vector:
        """L, with its ridge."""
        return self._kernel.dense()

    def known_structure(self) -> Structure:
        return Structure(kernel=self.kernel if isinstance(self._kernel, DenseKernel) else None)

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        return self._kernel.evaluate(as_vector("x", x, self.dimension))

    def value(self, x: Vector) -> float:
        return self._kernel.value(as_vector("x", x, self.dimension))

    def cursor(self, x: Vector) -> Cursor:
        return _DeterminantCursor(x, self.evaluate)

    def _from_entries(self, table: Table, ridge: float) -> Vector:
        """The kernel with its ridge, made symmetric and semidefinite if only rounding is amiss."""
        square = as_square(table, "The kernel", signed=True, cure=AS_FEATURES)
        if square.shape[0] > LARGEST:
            raise InputError(f"softmax takes a kernel of at most {LARGEST:,} items. {AS_FEATURES}")
        entries = square.toarray()
        units = units_of(entries)
        slack = _ROUNDING * np.maximum(np.outer(units, units), np.abs(entries).max() / 10)
        if np.any(np.abs(entries - entries.T) > slack):
            row, column = np.unravel_index(np.argmax(np.abs(entries - entries.T)), entries.shape)
            raise InputError(
                f"The kernel must be symmetric, but has {entries[row, column]:g} in row {row + 1}, "
                f"column {column + 1} and {entries[column, row]:g} opposite; check that its rows "
                f"and columns are in the same order. {AS_FEATURES}"
            )
        step = _last_decimal(entries)
        entries = (entries + entries.T) / 2 + ridge * np.eye(len(units))
        units = units_of(entries)
        least, error = least_eigenvalue(entries, units)
        # Independent errors of size ε move an eigenvalue by about ε√n.
        written = min(step * np.mean(units**-2.0) if step else 0.0, _COARSEST)
        if least < -max(_ROUNDING, written) * np.sqrt(len(units)):
            least = np.linalg.eigvalsh(entries)[0]
            raise InputError(
                f"The kernel is not positive semidefinite: it has the eigenvalue {least:.4g}; "
                f"correct it, or add ridge={ridge + 1.01 * abs(least):.4g}.",
                option="ridge",
            )
        if least < -error:
            entries += np.diag(-2 * least * units**2)
            self.notices += (
                "The kernel is positive semidefinite but for rounding; raised its diagonal by "
                f"{-2 * least:.1e} of itself.",
            )
        return np.asarray(entries)

    def _from_features(
        self, features: Features, ridge: float, neighbours: int | None
    ) -> DenseKernel | LowRankKernel:
        count, width = features.vectors.shape
        if (
            features.is_linear
            and count > max(_FEW, 2 * width)
            and width <= (neighbours or _FEW * 4)
        ):
            vectors = features.vectors
            factor = vectors.toarray() if sparse.issparse(vectors) else vectors
            return LowRankKernel(np.full(count, float(ridge)), factor)
        if neighbours and neighbours < count - 1:
            left, factor = _pivoted_cholesky(features, neighbours)
            if (share := left.sum() / (features.diagonal().sum() or 1)) > 1e-9:
                self.notices += (
                    f"softmax compares the items through {neighbours:,} well-spread ones, which "
                    f"leaves out {share:.1%} of the kernel's trace; more would leave out less.",
                )
            return LowRankKernel(left + ridge, factor)
        if count > LARGEST:
            raise InputError(
                f"softmax compares every pair of at most {LARGEST:,} items, not {count:,}; "
                "add neighbours=100."
            )
        entries = features.rows(0, count)
        return DenseKernel((entries + entries.T) / 2 + ridge * np.eye(count))


class _DeterminantCursor(GradientCursor):
    """The determinant is linear in each coordinate. Where it vanishes, the gain is −∞."""

    def gains(self, index: int, levels: Vector) -> Vector:
        shares = super().gains(index, levels)
        return np.asarray(np.log1p(shares, where=shares > 1e-13 - 1, out=shares * 0 - np.inf))


def _last_decimal(entries: Vector) -> float:
    """The unit to which all entries were rounded, if that is 10⁻³, 10⁻⁴ or 10⁻⁵; otherwise 0."""
    some = entries[:100]
    for decimals in range(2, 6):
        if np.array_equal(np.round(some, decimals), some):
            return 10.0**-decimals if decimals > 2 else 0.0
    return 0.0


def _exceeds_identity(entries: Vector, ridge: float) -> bool:
    """Whether L ⪰ I, so that adding an item never lowers the determinant."""
    if entries.diagonal().min() < 1:
        return False
    if np.min(2 * entries.diagonal() - np.abs(entries).sum(axis=1)) >= 1:
        return True
    least, error = least_eigenvalue(entries - np.eye(len(entries)), units_of(entries))
    # Without a ridge of 1, rounding could hide the whole of I in a large kernel.
    return least >= (-error if ridge >= 1 else error)


def _pivoted_cholesky(features: Features, rank: int) -> tuple[Vector, Vector]:
    """A diagonal and a factor, such that diag + ΦΦᵀ has the kernel's diagonal and pivots' rows."""
    left, factor = features.diagonal(), np.zeros((features.count, rank), order="F")
    noise = 1e-12 * left
    for column in range(rank):
        pivot = int(np.argmax(left))
        if left[pivot] == 0:
            return left, factor[:, : max(column, 1)]
        row = features.rows(pivot, pivot + 1)[0] - factor[:, :column] @ factor[pivot, :column]
        factor[:, column] = row / np.sqrt(left[pivot])
        left -= factor[:, column] ** 2
        left[left <= noise] = 0
    return left, factor
