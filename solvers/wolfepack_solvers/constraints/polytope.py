"""Sparse polytopes, on the HiGHS solver."""

from typing import Any, Self

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.optimize import Bounds, minimize
from scipy.sparse.linalg import lsqr, norm

from wolfepack_solvers.constraints.box import Box
from wolfepack_solvers.errors import InputError, RunError
from wolfepack_solvers.numerics.vectors import Vector, as_vector, dot, spread
from wolfepack_solvers.objectives.inputs import as_matrix

PROJECTION_SECONDS = 60.0
_SMALL = 10_000
"""With more entries than this, a projection costs many linear programs."""
_STATUS = highspy.HighsModelStatus


class Polytope(Box):
    """0 ≤ x ≤ upper and Ax ≤ b. It is down-closed if A has no negative entry.

    The linear program is built once, shared with capped copies, and solved from its last basis.
    """

    def __init__(self, a: Any, b: ArrayLike, upper: ArrayLike = 1.0) -> None:
        self.a = as_matrix(a, "The constraint matrix", signed=True)
        rows, columns = self.a.shape
        super().__init__(upper, dimension=columns)
        self.b = spread("b, with a limit for each row of A,", b, rows)
        self.down_closed = bool(self.a.min() >= 0)
        self.projects_cheaply = self.a.nnz <= _SMALL
        # Rows of unit length suit the dual, and HiGHS, which drops entries below 1e-9.
        lengths = norm(self.a, axis=1)
        scales = 1 / np.where(lengths > 0, lengths, 1)
        self._rows, self._limits = sparse.csr_array(self.a * scales[:, None]), self.b * scales
        self._columns = np.arange(columns, dtype=np.int32)
        self._programs: dict[str, highspy.Highs] = {}
        model = self._program("oracle")
        model.run()
        if model.getModelStatus() == _STATUS.kInfeasible:
            raise InputError(
                "The polytope is empty: no x between 0 and upper has Ax ≤ b; "
                "check the signs of A and b, or raise upper."
            )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_programs"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _programs={})

    def __copy__(self) -> Self:
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    def prepare(self) -> None:
        # Ties depend on the basis, so each run starts without one.
        self._programs.pop("bound", None)
        self._program("oracle").clearSolver()

    def maximize_linear(self, gradient: Vector) -> Vector:
        gradient = as_vector("The gradient", gradient, self.dimension)
        # HiGHS's tolerances are absolute.
        return self._solve(self._program("oracle"), -gradient / (np.abs(gradient).max() or 1.0))

    def linear_bound(self, gradient: Vector) -> float:
        """By duality, which holds whatever HiGHS's tolerances, and from a basis of its own."""
        model, scale = self._program("bound"), np.abs(gradient).max() or 1.0
        self._solve(model, -gradient / scale)
        prices = scale * np.maximum(-np.array(model.getSolution().row_dual), 0)
        profits = np.maximum(gradient - self._rows.T @ prices, 0)
        return dot(prices, self._limits) + dot(profits, self.upper)

    def project(self, y: Vector) -> Vector:
        """Through the dual, which is fast; by HiGHS if that answer cannot be proved right."""
        y = as_vector("The point", y, self.dimension)
        prices = self._prices(y)
        relaxed = super().project(y - self._rows.T @ prices)
        x = self._snap(relaxed, prices > 0)
        # The duality gap bounds half the squared distance from x to the projection.
        gap = dot(x - relaxed, (x + relaxed) / 2 - y) - dot(
            prices, self._rows @ relaxed - self._limits
        )
        if self.contains(x, 1e-12) and gap <= 1e-11 * dot(np.abs(x - y), self.upper):
            return x
        model, size = self._model(), self.dimension
        starts = np.arange(size + 1, dtype=np.int32)
        model.passHessian(size, size, 1, starts, self._columns, np.ones(size))
        model.setOptionValue("qp_regularization_value", 0.0)
        model.setOptionValue("time_limit", PROJECTION_SECONDS)
        return self._solve(model, -y)

    def start(self) -> Vector:
        if np.all(self.b >= 0):
            return np.zeros(self.dimension)
        return self.maximize_linear(-np.ones(self.dimension))

    def inequalities(self) -> tuple[sparse.csr_array, Vector]:
        return self._rows, self._limits

    def lowest(self) -> Vector:
        """With one more variable t, the least t for which some member has x ≤ t × upper."""
        if np.all(self.b >= 0):
            return self.start()
        size = self.dimension
        rows = sparse.block_array([[self.a, None], [sparse.eye_array(size), -self.upper[:, None]]])
        lifted = Polytope(rows, np.append(self.b, np.zeros(size)), np.append(self.upper, 1.0))
        return lifted.maximize_linear(np.append(np.zeros(size), -1.0))[:-1]

    def contains(self, x: Vector, tolerance: float = 1e-9) -> bool:
        x = as_vector("The point", x, self.dimension)
        slack = tolerance * (abs(self.a) @ self.upper + np.abs(self.b))
        return super().contains(x, tolerance) and bool(np.all(self.a @ x <= self.b + slack))

    def _prices(self, y: Vector) -> Vector:
        """The λ ≥ 0 that maximizes the least ½‖x − y‖² + λ·(Ax − b) over the box."""

        def loss(prices: Vector) -> tuple[float, Vector]:
            x = Box.project(self, y - self._rows.T @ prices)
            slack = self._limits - self._rows @ x
            return dot(prices, slack) - dot(x, x / 2 - y), slack

        start, options = np.zeros(len(self.b)), {"ftol": 0, "gtol": 1e-12, "maxls": 60}
        bounds = Bounds(0, np.inf)
        return np.asarray(minimize(loss, start, jac=True, bounds=bounds, options=options).x)

    def _snap(self, x: Vector, binding: NDArray[np.bool_]) -> Vector:
        """Move x the least distance, within its face of the box, onto the rows that bind."""
        for _ in range(5):
            slack, free = self._limits - self._rows @ x, (x > 0) & (x < self.upper)
            binding = binding | (slack < 0)
            if not (binding.any() and free.any()):
                break
            change = np.zeros(self.dimension)
            change[free] = lsqr(
                self._rows[binding][:, free], slack[binding], atol=1e-14, btol=1e-14
            )[0]
            if self.contains(x := Box.project(self, x + change), 1e-13):
                break
        return x

    def _program(self, purpose: str) -> highspy.Highs:
        if purpose not in self._programs:
            self._programs[purpose] = self._model()
        return self._programs[purpose]

    def _model(self) -> highspy.Highs:
        model = highspy.Highs()
        model.silent()
        model.setOptionValue("primal_feasibility_tolerance", 1e-9)
        model.setOptionValue("dual_feasibility_tolerance", 1e-9)
        model.addVars(self.dimension, np.zeros(self.dimension), self.upper)
        rows, count = self._rows, len(self.b)
        starts, columns = rows.indptr.astype(np.int32), rows.indices.astype(np.int32)
        model.addRows(
            count, np.full(count, -np.inf), self._limits, rows.nnz, starts, columns, rows.data
        )
        return model

    def _solve(self, model: highspy.Highs, costs: Vector) -> Vector:
        model.changeColsCost(self.dimension, self._columns, costs)
        model.changeColsBounds(self.dimension, self._columns, np.zeros(self.dimension), self.upper)
        model.run()
        if (status := model.getModelStatus()) != _STATUS.kOptimal:
            task, cure = (
                ("maximize over", "rescale the constraint")
                if model in self._programs.values()
                else ("project onto", "use a Frank-Wolfe solver, which needs no projection")
            )
            reason = model.modelStatusToString(status)
            raise RunError(f"HiGHS could not {task} the polytope ({reason}); {cure}.")
        return Box.project(self, np.array(model.getSolution().col_value))


class Matching(Polytope):
    """Variable k is the edge between `ends[k]`, and each node's edges add up to at most 1.

    On a bipartite graph this is the matching polytope; on another it is the fractional one. With
    `bipartite`, the two ends are named from separate sets.
    """

    def __init__(self, ends: ArrayLike, *, bipartite: bool = False) -> None:
        pairs = np.asarray(ends)
        if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
            raise InputError(f"A matching needs two ends for each edge, not shape {pairs.shape}.")
        nodes = np.unique(pairs, return_inverse=True)[1].reshape(pairs.shape)
        if bipartite:
            nodes[:, 1] += nodes.max() + 1
        edges = np.repeat(np.arange(len(pairs)), 2)
        super().__init__(sparse.coo_array((np.ones(nodes.size), (nodes.ravel(), edges))), 1.0)
